"""Plates that the mesh and the error estimate were not tuned on, against other solvers.

tools/varied_plates.py makes the data, and says what to do after any tuning on them.
"""

import numpy as np
import pytest
from plates import COPPER, between_contacts, rings, stored, strips, strips_per_metre

import fastpeec as fp

CASES = {case["name"]: case for case in stored("varied_plates")}
RTOL = 1e-2  # the default
QUICK_AT_1E_3 = ["heptagon, parts of two sides", "skewed U, whole ends", "star, round pads"]
# Its error is the most sensitive to the mesh, so it gets a second one.
SENSITIVE = ("thick ring, smaller thick disc", 6e-3)


def having(key):
    return [name for name, case in CASES.items() if key in case]


def parts(solution):
    return np.array([solution.resistance.item(), solution.inductance.item()])


@pytest.fixture
def check(record_property):
    """Asserts the bounds, and keeps the figures of docs/validation.md for `--junitxml`."""

    def run(found, expected, uncertainty, estimate, rtol=RTOL):
        error = np.abs(found / expected - 1).max()
        record_property(
            "estimate, error, uncertainty", f"{estimate:.1e} {error:.1e} {uncertainty:.0e}"
        )
        assert error + uncertainty <= rtol
        assert error <= estimate + uncertainty

    return run


@pytest.mark.parametrize(
    ("name", "rtol"),
    [(name, RTOL) for name in having("outline")] + [(name, 1e-3) for name in QUICK_AT_1E_3],
)
def test_direct_current(check, name, rtol):
    case = CASES[name]
    solution = fp.solve(between_contacts(case, case["thickness"]), 0, rtol=rtol)
    squares = solution.resistance.item() * COPPER * case["thickness"]
    check(squares, case["squares"], case["uncertainty"], solution.error.item(), rtol)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "rtol"), [*((name, RTOL) for name in having("conductors")), SENSITIVE]
)
def test_a_ring_by_discs_and_washers(check, name, rtol):
    case = CASES[name]
    solution = fp.solve(rings(case), case["frequency"], rtol=rtol)
    expected = case["resistance"], case["inductance"]
    check(parts(solution), expected, case["uncertainty"], solution.error.item(), rtol)


@pytest.mark.validation
@pytest.mark.parametrize("name", having("sections"))
def test_two_lengths_of_a_strip_pair_differ_by_the_busduct(check, name):
    sections, frequency, turn = (CASES[name][key] for key in ("sections", "frequency", "turn"))
    # At twenty widths the two ends hardly see each other, so their effects cancel.
    length = 20 * sections[0][0]
    short, long = (
        fp.solve(strips(sections, each, np.array(turn)), frequency) for each in (length, 3 * length)
    )
    found = (parts(long) - parts(short)) / (2 * length)
    expected = strips_per_metre(sections, frequency)[:, 0]
    # The reference is solved to its default rtol.
    check(found, expected, 1e-3, max(short.error.item(), long.error.item()))
