"""Bars and wires that the mesh and the error estimate were not tuned on, against other solvers.

tools/varied_beams.py makes the data, and says what to do after any tuning on them.
"""

import contextlib

import numpy as np
import pytest
from plates import stored
from varied_networks import coaxial_rings, polylines

import fastpeec as fp

CASES = {case["name"]: case for case in stored("varied_beams")}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("rtol", [1e-2, pytest.param(1e-3, marks=pytest.mark.validation)])
def test_the_estimate_covers_the_error(record_property, name, rtol):
    case = CASES[name]
    net = polylines(case["paths"]) if "paths" in case else coaxial_rings(case["conductors"])
    out_of_reach = (name, rtol) == ("fat ring of wire", 1e-3)
    warning = pytest.warns(fp.AccuracyWarning, match="arc 'ring 0', which is thick for its radius")
    with warning if out_of_reach else contextlib.nullcontext():
        solution = fp.solve(net, case.get("frequency", 0), rtol=rtol)
    parts = [part for part in ("resistance", "inductance") if part in case]
    error = max(abs(getattr(solution, part).item() / case[part] - 1) for part in parts)
    estimate, uncertainty = solution.error.item(), case["uncertainty"]
    # The figures of docs/validation.md, for `--junitxml`.
    record_property("estimate, error, uncertainty", f"{estimate:.1e} {error:.1e} {uncertainty:.0e}")
    assert (estimate > rtol) == out_of_reach
    assert error <= estimate + uncertainty


def test_a_crossing_at_a_slight_angle_is_found():
    # As a plate is no quick reference here, the same bars are cut by hand where they cross.
    size, far = (0.2e-3, 2e-3), (0.03, 0.006, 2.4e-3)
    ends = [[(-0.03, 0, 0), (0.03, 0, 0)], [far, (-far[0], -far[1], far[2])]]
    whole = polylines([{"size": size, "points": points} for points in ends])
    cut = polylines([{"size": size, "points": np.linspace(*points, 25)} for points in ends])
    found, expected = (fp.solve(net, 1e6, rtol=5e-3) for net in (whole, cut))
    for part in ("resistance", "inductance"):
        assert getattr(found, part) == pytest.approx(
            getattr(expected, part), rel=found.error.item()
        )
