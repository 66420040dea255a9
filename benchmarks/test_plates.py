"""Plates that mesh themselves: large jobs, and the time to 1 % beside FastHenry and PyPEEC.

$TIME_LIMIT is the seconds that one run of a rival may take, by default 60.
"""

import multiprocessing
import os
import subprocess
import time

import numpy as np
import pytest
from models import COPPER
from voxels import default_tolerances, loop_impedance, voxel_model
from zc_mat import FASTHENRY, run_fasthenry

import fastpeec as fp

# The model and its frequencies, from tests/plates.py.
JOBS = {
    "DC link, six ports, 0 to 10 MHz": "dc_link(), stored('dc_link')['frequencies']",
    "Board with twenty vias, 0 to 100 MHz": "board(), [0, *np.geomspace(1e3, 1e8, 6)]",
    "Turn over a thick washer, to 50 kHz": "rings(c := stored('rings')[4]), c['frequencies']",
    "Tracks over a foil disc, to 13.56 MHz": "rings(c := stored('rings')[5]), c['frequencies']",
}


@pytest.mark.parametrize("name", JOBS)
def test_time_and_memory(benchmark, in_new_process, record, name):
    setup = f"import sys; sys.path.append('../tests'); from plates import *; job = {JOBS[name]}"
    seconds, peak = benchmark.pedantic(in_new_process, ("fp.solve(*job)", setup), rounds=1)
    record("Plates", Model=name, Time=f"{seconds:.1f} s", Memory=f"{peak / 1e6:,.0f} MB")


# Two plates with a window of half their length and width, three skin depths thick.
LENGTH, WIDTH, THICKNESS, GAP, FREQUENCY = 24e-3, 16e-3, 1e-3, 1e-3, 40e3
# The errors are from fastpeec's own value at a much smaller rtol.
TARGET, REFERENCE_RTOL = 0.01, 2e-3
TIME_LIMIT = float(os.environ.get("TIME_LIMIT", 60))

# Cells along the length, across the width and through the thickness. On every rung the window's
# edges are those of cells.
FASTHENRY_LADDER = [(12, 8, 3), (12, 16, 5), (20, 24, 5), (24, 32, 5), (32, 40, 7), (48, 64, 7)]
PYPEEC_LADDER = [(14, 16, 3), (22, 32, 4), (34, 48, 6), (50, 72, 8), (74, 112, 12), (110, 160, 16)]
# Its fastest preconditioner here. At its default order the multipole product alone is 1 % off.
OPTIONS = ["-a", "off", "-p", "diag", "-o", "4"]


def laminate(**grid):
    """Fed across the whole of one end, and shorted across the whole of the other."""
    net = fp.Network()
    for name, z in (("go", 0), ("back", THICKNESS + GAP)):
        corners = [(0, 0, z), (LENGTH, 0, z), (LENGTH, WIDTH, z)]
        window = fp.Rectangle(LENGTH / 2, WIDTH / 2), (LENGTH / 2, WIDTH / 2, z)
        net.add_plate(name, corners, THICKNESS, conductivity=COPPER, holes=[window], **grid)
        for end, x in (("in", 0), ("out", LENGTH)):
            net.add_contact(f"{name} {end}", name, (x, 0, z), to=(x, WIDTH, z))
    net.connect("go out", "back out")
    net.add_port("loop", "go in", "back in")
    return net


def voxel_laminate(along, across, layers):
    """The ends of the plates are at the centres of the first and last voxels."""
    spacing = WIDTH / across, THICKNESS / layers, LENGTH / along
    i, j, k = np.indices((across, 2 * layers + round(GAP / spacing[1]), along + 1))
    window = (abs((i + 0.5) / across - 0.5) < 0.25) & (abs(k / along - 0.5) < 0.25)
    go = (j < layers) & ~window
    return voxel_model(go, go[:, ::-1], spacing, COPPER, FREQUENCY)


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


@pytest.fixture(scope="module")
def converged():
    return fp.solve(laminate(), FREQUENCY, rtol=REFERENCE_RTOL).z.item()


@pytest.fixture
def climb(benchmark, record, converged):
    """Runs each rung until R and L meet the target or time runs out, and records the best.

    `run` gives a rung's impedance and seconds.
    """

    def rungs(solver, ladder, run):
        for rung in ladder:
            try:
                z, seconds = run(rung)
            except (subprocess.TimeoutExpired, multiprocessing.TimeoutError):
                return
            errors = z.real / converged.real - 1, z.imag / converged.imag - 1
            row = {
                "Solver": solver,
                "Cells in a plate": " × ".join(map(str, rung)) or "its own choice",
                "Time": f"{seconds:.2f} s",
                "Error of R": f"{errors[0]:+.2%}",
                "Error of L": f"{errors[1]:+.2%}",
            }
            record("Plates, every rung", **row)
            error = max(map(abs, errors))
            yield error, row | {"Within 1 %": "yes" if error <= TARGET else "no"}
            # Each rung takes over twice as long as the last.
            if error <= TARGET or seconds > TIME_LIMIT / 2:
                return

    def best(*arguments):
        found = benchmark.pedantic(lambda: list(rungs(*arguments)), rounds=1)
        assert found, f"no run ended within {TIME_LIMIT} s"
        record("Plates, time to 1 %", **min(found, key=lambda each: each[0])[1])

    return best


def test_fastpeec(climb):
    climb("fastpeec", [()], lambda _: timed(lambda: fp.solve(laminate(), FREQUENCY).z.item()))


@pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set")
def test_fasthenry(climb, tmp_path):
    def run(rung):
        deck = tmp_path / "laminate.inp"
        fp.io.write_deck(deck, laminate(grid=rung[:2], layers=rung[2], grading=2), FREQUENCY)
        (_, z), seconds = timed(run_fasthenry, deck, tmp_path, OPTIONS, TIME_LIMIT)
        return z.item(), seconds

    climb("FastHenry", FASTHENRY_LADDER, run)


def test_pypeec(climb):
    pytest.importorskip("pypeec")
    tolerances = default_tolerances()
    # A process of its own can be stopped at the limit.
    with multiprocessing.get_context("spawn").Pool(1) as pool:

        def run(rung):
            job = loop_impedance, *voxel_laminate(*rung), tolerances
            return pool.apply_async(timed, job).get(TIME_LIMIT)

        run((2, 4, 1))  # its imports are not timed
        climb("PyPEEC", PYPEEC_LADDER, run)
