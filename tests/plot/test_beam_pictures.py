"""Pictures of solved bars and wires have their true surfaces, and the current on them."""

import numpy as np
import pytest
from beams import MM, U_TURN, WIRE, pair, path

import fastpeec as fp
from fastpeec.plot.scene import Scene


def faces_of(subject):
    (scene,) = [each for each in fp.plot.network(subject).artists if isinstance(each, Scene)]
    return scene.faces


@pytest.mark.parametrize("section", [WIRE, fp.Tube(MM, 0.3 * MM), fp.Rectangle(2 * MM, MM)])
def test_the_faces_enclose_the_metal(section):
    corners = faces_of(fp.solve(path(U_TURN + 1, section), 0, rtol=1e-2)).corners - 1
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(45 * MM * section.area, rel=0.015)


def test_a_wire_shows_the_proximity_effect():
    load = fp.solve(pair(WIRE, WIRE, (2.5 * MM, 0), 1), 1e8, rtol=1e-2).excite(1e8, currents=[1])
    faces = faces_of(load)
    (x, y, z), values = faces.corners.reshape(-1, 3).T, faces.values.ravel()
    middle = z[abs(z - 0.5).argmin()]
    own = (z == middle) & np.isclose(np.hypot(x, y), WIRE.radius, atol=0)
    # Under a deep skin, the density on each of two wires is as 1/(d/2 − a·cos θ).
    uniform = values[own] * (1.25 * MM - x[own])
    assert own.sum() > 20
    assert uniform == pytest.approx(uniform.mean(), rel=0.05)
