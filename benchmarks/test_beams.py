"""Bars and wires that are left to `rtol`: rings, measured coils, and a scan of a coil pair."""

import pytest

SETUP = "import sys; sys.path.append('../tests'); from beams import *; from plates import stored"
RINGS = {
    "One turn of round wire, to 6.78 MHz": 0,
    "Ten turns of round wire, to 1 MHz": 1,
    "The same over an aluminium disc, to 100 kHz": 2,
    "A bar bent on edge into a ring, to 100 kHz": 3,
}
# The rows of pcb_coils.csv with one or two layers.
BOARDS = [*range(11), 15, 16]
SCAN = """
places = [(x * MM, z * MM) for x in (0, 5, 10, 15, 20) for z in (5, 10, 15, 20, 30)]
found = fp.solve_many([coil_pair(*place) for place in places], 6.78e6, rtol=1e-2)
assert all(each.error.max() <= 1e-2 for each in found)
"""


@pytest.fixture
def timed(benchmark, in_new_process):
    def run(statement, setup="pass"):
        return benchmark.pedantic(in_new_process, (statement, f"{SETUP}; {setup}"), rounds=1)

    return run


@pytest.mark.parametrize("name", RINGS)
def test_rings(timed, record, name):
    setup = f"case = stored('rings')[{RINGS[name]}]"
    seconds, peak = timed("fp.solve(rings(case), case['frequencies'])", setup)
    record("Bars and wires", Model=name, Time=f"{seconds:.1f} s", Memory=f"{peak / 1e6:,.0f} MB")


@pytest.mark.parametrize("number", BOARDS)
def test_coils_on_circuit_boards(timed, record, number):
    seconds, _ = timed("fp.solve(pcb_coil(row), 1e5)", f"row = measured_coils()[{number}]")
    record("Coils on circuit boards, at 100 kHz", Row=number + 1, Time=f"{seconds:.1f} s")


def test_a_scan_of_a_coil_pair(timed, record):
    """The memory is the calling process's, which keeps the solutions."""
    seconds, peak = timed(SCAN)
    name = "Two ten-turn wire coils in 25 positions, at 6.78 MHz to 1 %"
    record("Bars and wires", Model=name, Time=f"{seconds:.1f} s", Memory=f"{peak / 1e6:,.0f} MB")
