"""Plain subbars round arcs and corners."""

import math
import pickle
import warnings

import numpy as np
import pytest
from networks import SIGMA
from numpy.testing import assert_allclose

import fastpeec as fp

pytestmark = pytest.mark.filterwarnings("error")

# One flat turn of radii 4 and 12 mm, by axisymmetric finite elements.
FLAT, RADIUS, FREQUENCIES = fp.Rectangle(8e-3, 70e-6), 8e-3, [10, 5e5]
RESISTANCES, INDUCTANCES = [1.4087e-3, 2.675e-3], [13.98e-9, 11.75e-9]


def ring(section=FLAT, radius=RADIUS, **options):
    net = fp.Network()
    for name, x in (("a", radius), ("b", -radius), ("c", radius)):
        net.add_node(name, (x, 0, 0))
    options |= {"conductivity": SIGMA, "name": "ring"}
    net.add_arc("a", "b", section, through=(0, radius, 0), **options)
    net.add_arc("b", "c", section, through=(0, -radius, 0), **options)
    net.add_port("p", "a", "c")
    return net


def polyline(points, section=FLAT, **options):
    net = fp.Network()
    net.add_node("a", points[0])
    net.add_node("b", points[-1])
    net.add_polyline("a", "b", section, through=points[1:-1], conductivity=SIGMA, **options)
    net.add_port("p", "a", "b")
    return net


@pytest.mark.parametrize(
    ("options", "method", "rtol"),
    [
        ({"divisions": (31, 1), "grading": (1.3, 1)}, "auto", 2e-3),
        ({"divisions": (None, 1)}, "sweep", 1.5e-3),
    ],
)
def test_a_wide_turn(options, method, rtol):
    solution = fp.solve(ring(**options), FREQUENCIES, method=method)
    assert_allclose(solution.resistance.ravel(), RESISTANCES, rtol)
    assert_allclose(solution.inductance.ravel(), INDUCTANCES, rtol)


def test_a_wide_turn_beside_a_plate():
    net = ring(divisions=(20, 1))
    net.add_plate("far", fp.Rectangle(0.01, 0.01), 1e-4, conductivity=SIGMA, at=(0, 0, 0.1))
    solution = fp.solve(net, 10)
    assert solution.resistance.item() == pytest.approx(RESISTANCES[0], rel=2e-3)
    assert solution.inductance.item() == pytest.approx(INDUCTANCES[0], rel=2e-3)


def test_the_height_is_mitred_too():
    net = ring(fp.Rectangle(70e-6, 8e-3), width_direction=(0, 0, 1), divisions=(1, 20))
    exact = math.tau / (SIGMA * 70e-6 * math.log(3))
    assert fp.solve(net, 0).resistance.item() == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("kind", ["helix", "spiral"])
def test_each_strand_of_a_coil_has_its_own_length(kind):
    net, options = fp.Network(), {"conductivity": SIGMA, "divisions": (2, 1)}
    add = getattr(net, f"add_{kind}")
    add("a", "b", fp.Rectangle(1, 0.1), radius=4, pitch=1, turns=-2, **options)
    net.add_port("p", "a", "b")
    lengths = fp.assemble(net).subbars.lengths.reshape(-1, 2).sum(axis=0)
    radii = np.array([-0.25, 0.25]) + (4 if kind == "helix" else 5)
    assert_allclose(np.sort(lengths), 2 * np.hypot(math.tau * radii, 1), 5e-4)


def test_strands_meet_at_a_corner():
    points = [(0, 0, 0), (4, 0, 0), (4, 3, 0), (4, 3, 5)]
    bars = fp.assemble(polyline(points, fp.Rectangle(1, 0.5), divisions=(3, 2))).subbars
    halves = bars.directions * bars.lengths[:, None] / 2
    assert_allclose((bars.centres + halves)[:-6], (bars.centres - halves)[6:], atol=1e-14)
    assert bars.lengths @ bars.areas == pytest.approx(12 * 0.5)


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0, 0), (4, 0, 0), (0, 1, 0)],
        [(0, 0, 0), (4, 0, 0), (1, 0, 0)],
        [(0, 0, 0), (4, 0, 0), (4, 0.5, 0), (0, 0.5, 0)],
    ],
    ids=["sharp", "hairpin", "short"],
)
def test_a_corner_without_a_mitre_stays_square(points):
    bars = fp.assemble(polyline(points, fp.Rectangle(1, 0.5), divisions=(3, 1))).subbars
    assert_allclose(bars.lengths, np.linalg.norm(np.diff(points, axis=0), axis=1).repeat(3))


def test_an_arc_that_all_but_reaches_its_centre_has_no_negative_length():
    with pytest.warns(fp.InputWarning, match="is wide"):
        net = ring(fp.Rectangle(1.9999, 0.1), 1, divisions=(3001, 1))
    assert fp.assemble(net).subbars.lengths.min() > 0


@pytest.mark.parametrize(("rtol", "chords"), [(1e-2, 72), (None, 72), (1e-4, 228), (1e-5, 720)])
def test_open_chords_follow_rtol(rtol, chords):
    net = ring(fp.Rectangle(1e-3, 1e-3), 1, divisions=(1, 1))
    corners = [(0, 0, 9), (1, 0, 9), (1, 1, 9)]
    net.add_plate("grid", corners, 1e-3, conductivity=SIGMA, grid=(1, 1), layers=1)
    before = pickle.dumps(net)
    solution = fp.solve(net, 0, rtol=rtol)
    assert len(solution.subbars) == chords + 4
    assert solution.resistance.item() == pytest.approx(math.tau / SIGMA / 1e-6, rel=rtol or 1e-3)
    # Of a ring of square section, whose geometric mean distance is 0.44705 of its side.
    exact = 4e-7 * math.pi * (math.log(8 / 0.44705e-3) - 2)
    assert solution.inductance.item() == pytest.approx(exact, rel=rtol or 1e-3)
    assert pickle.dumps(net) == before


def test_chords_have_a_limit_unless_they_are_given():
    options = {"section": fp.Rectangle(1e-3, 1e-3), "radius": 1, "divisions": (1, 1)}
    with pytest.warns(fp.AccuracyWarning, match="chords of arc 'ring' stop at 0.5°"):
        fp.solve(ring(**options), 0, rtol=1e-7)
    assert len(fp.solve(ring(chords=6, **options), 0, rtol=1e-7).subbars) == 12


def test_too_few_parts_draw_a_warning():
    # One strip gives 2π/(σt), which is ln 3 times the truth.
    with pytest.warns(fp.InputWarning, match="arc 'ring' is wide.* 10 % high.*more divisions"):
        ring(divisions=(1, 3))
    with pytest.warns(fp.InputWarning, match="arc 'ring' is wide.*smaller cell_size") as caught:
        fp.solve(ring(), 0, cell_size=4e-3)
    assert len(caught) == 1
    # A square is 2√2/π of its circle.
    with pytest.warns(fp.InputWarning, match="chords=2, arc 'ring' is 10 % shorter"):
        ring(chords=2)


@pytest.mark.parametrize(
    ("radius", "frequency", "warns"),
    [(8e-3, 10, True), (0.08, 10, False), (0.08, 5e5, True), (0.8, 5e5, False)],
)
def test_a_deck_warns_if_it_differs(radius, frequency, warns, tmp_path):
    net = ring(radius=radius, divisions=(9, 1), grading=(1.5, 1), chords=12)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fp.io.write_deck(tmp_path / "ring.inp", net, frequency)
    assert ["bends of 'ring'" in str(each.message) for each in caught] == [True] * warns
    ours, theirs = (
        fp.solve(m, frequency).z.item()
        for m in (net, fp.read(tmp_path / "ring.inp", as_written=True).model)
    )
    assert (max(abs(theirs.real / ours.real - 1), abs(theirs.imag / ours.imag - 1)) > 5e-3) == warns


def test_a_deck_of_a_wide_arc_warns_with_open_divisions(tmp_path):
    with pytest.warns(fp.InputWarning, match="bends of 'ring'"):
        fp.io.write_deck(tmp_path / "ring.inp", ring(), 0)
