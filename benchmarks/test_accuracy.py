"""Time against error on the twin busduct's loop at 10 kHz, with PyPEEC where it is installed."""

import numpy as np
import pytest
from models import twin_busduct
from sections import SECTIONS
from voxels import default_tolerances, loop_impedance, voxel_model

import fastpeec as fp

CONVERGED = complex(SECTIONS[0]["resistance"][-1], SECTIONS[0]["reactance"][-1])


def error_of(loop):
    return max(abs(loop.real / CONVERGED.real - 1), abs(loop.imag / CONVERGED.imag - 1))


@pytest.mark.parametrize(
    "option",
    [{"cell_size": size} for size in (1e-3, 0.5e-3, 0.25e-3, 0.125e-3)]
    + [{"rtol": rtol} for rtol in (1e-2, 1e-3, 1e-4)],
    ids=str,
)
def test_fastpeec(race, record, option):
    duct = twin_busduct()
    (seconds,) = race(lambda: fp.solve(duct, 1e4, **option))
    error = error_of(fp.solve(duct, 1e4, **option).loop("go", "return")[0])
    ((key, value),) = option.items()
    record("accuracy", solver=f"fastpeec, {key}", setting=value, seconds=seconds, error=error)


def voxel_tubes(size, slices):
    x, y, _ = np.indices((round(23e-3 / size), round(13.5e-3 / size), slices))
    x, y = (x + 0.5) * size, (y + 0.5) * size - 6.75e-3
    go, back = (
        (across < 5e-3) & ((across > 3e-3) | (abs(y) > 4.75e-3))
        for across in (abs(x - 5e-3), abs(x - 18e-3))
    )
    return voxel_model(go, back, (size, size, 2.1 / (slices - 1)), 56e6, 1e4)


def test_pypeec(benchmark, record):
    pytest.importorskip("pypeec")
    job = *voxel_tubes(0.5e-3, 22), default_tolerances()
    loop = benchmark.pedantic(loop_impedance, job, rounds=1)
    seconds, error = benchmark.stats.stats.min, error_of(loop)
    record("accuracy", solver="PyPEEC, voxels", setting=0.5e-3, seconds=seconds, error=error)
