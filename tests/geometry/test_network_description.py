"""What a Network lays out, and what it refuses."""

import copy
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation

import fastpeec as fp
from fastpeec.geometry.union_find import components

BAR = fp.Rectangle(0.02, 0.01)
METAL = {"conductivity": 5e7}
CORNERS = np.array([(0, 0, 0), (4, 0, 0), (4, 2, 0)], float)


def two_nodes(end=(1, 0, 0), start=(0, 0, 0)):
    net = fp.Network()
    net.add_node("a", start)
    net.add_node("b", end)
    net.add_port("p", "a", "b")
    return net


def plate(corners=CORNERS, **options):
    """A plate with a port between its two short edges."""
    net = fp.Network()
    net.add_plate("sheet", corners, 0.01, **METAL, **options)
    net.add_contact("left", "sheet", corners[0], to=corners[0] + corners[2] - corners[1])
    net.add_contact("right", "sheet", corners[1], to=corners[2])
    net.add_port("p", "left", "right")
    return net


def lengths(layout):
    return np.linalg.norm(layout.ends - layout.starts, axis=1)


@pytest.mark.parametrize(
    ("end", "given", "expected"),
    [
        ((1, 0, 0), None, (0, 1, 0)),
        ((3, 4, 7), None, (-0.8, 0.6, 0)),
        ((0, 0, -1), None, (1, 0, 0)),
        ((1e-10, 0, 1), None, (1, 0, 0)),
        ((0, 1e-3, 1), None, (1, 0, 0)),
        ((1, 0, 0), (5, 0, 2), (0, 0, 1)),
        ((1, 0, 0), (0, 1e-300, 0), (0, 1, 0)),
    ],
)
def test_width_direction(end, given, expected):
    net = two_nodes(end)
    net.add_segment("a", "b", BAR, **METAL, width_direction=given)
    width = net._layout().width_directions[0]
    assert_allclose(width, expected, atol=1e-9)
    assert abs(width @ end) < 1e-15


def test_shorts_merge_nodes_and_names_merge_conductors():
    net = two_nodes()
    for name, y in (("unused", 1), ("c", 2), ("d", 3)):
        net.add_node(name, (0, y, 0))
    net.add_segment("a", "c", BAR, **METAL, name="x", divisions=(3, None), grading=(2, 1))
    net.add_segment("d", "b", BAR, **METAL, name="x", divisions=(4, 5), grading=1.5)
    net.add_segment("a", "b", BAR, **METAL)
    net.add_segment("a", "b", BAR, **METAL)
    net.connect("c", "d")
    layout = net._layout()
    assert layout.nodes.tolist() == [[0, 2], [2, 1], [0, 1], [0, 1]]
    assert layout.owners.tolist() == [0, 0, 1, 2]
    assert layout.conductors[:2] == ("x", "a-b")
    assert layout.divisions.tolist() == [[3, 0], [4, 5], [0, 0], [0, 0]]
    assert layout.gradings[:2].tolist() == [[2, 1], [1.5, 1.5]]


@pytest.mark.parametrize("seed", range(5))
def test_components_agree_with_scipy(seed):
    links = np.random.default_rng(seed).integers(300, size=(60 * (seed + 1), 2))
    _, labels = connected_components(coo_array((np.ones(len(links)), links.T), shape=(300, 300)))
    assert_equal(components(300, links), np.unique(labels, return_index=True)[1][labels])


@pytest.mark.parametrize(
    ("through", "given", "expected"),
    [
        ([(1, 0, 0), (1, 0, 1)], None, [(0, 1, 0), (0, 1, 0), (1, 0, 0)]),
        ([(0, 0, 1), (1, 0, 1)], None, [(0, 1, 0), (0, 1, 0), (1, 0, 0)]),
        ([(1, 0, 0), (1, 0, 1)], (0, 1, 0), [(0, 1, 0), (0, 1, 0), (0, 0, 1)]),
        ([(1, 0, 0), (1, 1, 0)], (0, 0, 1), [(0, 0, 1), (0, 0, 1), (0, 1, 0)]),
        ([(2, 0, 0), (1, 0, 0)], (0, 1, -1), [(0, 0.5**0.5, 0.5**0.5)] * 3),
    ],
)
def test_a_polyline_carries_its_width_round_bends(through, given, expected):
    net = two_nodes((1, 1, 1))
    net.add_polyline("a", "b", BAR, through=through, width_direction=given, **METAL)
    assert_allclose(np.abs(net._layout().width_directions), expected, atol=1e-15)


@pytest.mark.parametrize("degrees", [1, 90, 180, 350])
@pytest.mark.parametrize("upright", [False, True])
def test_an_arc_is_equal_chords_of_its_circle(degrees, upright):
    frame, centre = Rotation.from_rotvec([0.3, -1, 2]).as_matrix(), np.array([5, -2, 1])
    angle = np.radians(degrees)
    start, through, end = (
        centre + [2 * np.cos(t), 2 * np.sin(t), 0] @ frame for t in (0, angle / 3, angle)
    )
    net = two_nodes(end, start)
    given = frame[2] if upright else None
    net.add_arc("a", "b", BAR, through=through, width_direction=given, **METAL)
    layout = net._layout()
    assert len(layout) == np.ceil(degrees / 5)
    assert_allclose(np.linalg.norm(layout.starts - centre, axis=1), 2)
    assert_allclose(lengths(layout), 4 * np.sin(angle / len(layout) / 2))
    radial = (layout.starts + layout.ends) / 2 - centre
    wanted = frame[2] if upright else radial / np.linalg.norm(radial, axis=1)[:, None]
    assert_allclose(np.abs((layout.width_directions * wanted).sum(axis=1)), 1)


@pytest.mark.parametrize("grid", [(1, 1), (7, 3)])
def test_a_plate_has_its_exact_dc_resistance(grid):
    corners = Rotation.from_rotvec([1, 2, 3]).apply(CORNERS) + 10
    resistance = fp.solve(plate(corners, grid=grid, layers=1), 0).resistance
    assert_allclose(resistance, 4 / (5e7 * 2 * 0.01), rtol=1e-10)


def test_a_slot_along_a_plate_takes_its_share_of_the_section():
    net = plate(grid=(4, 8), layers=1, holes=[(fp.Rectangle(5, 0.5), (2, 0.75, 0))])
    assert_allclose(fp.solve(net, 0).resistance, 4 / (5e7 * 1.5 * 0.01), rtol=1e-10)


ELL = [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)]
ISLAND = [(0.1, 0.1), (0.4, 0.1), (0.4, 0.4), (0.1, 0.4)]


@pytest.mark.parametrize(
    ("shape", "centroid"),
    [
        (fp.Rectangle(1, 0.5), (0, 0)),
        (fp.Circle(0.6), (0, 0)),
        (fp.Polygon([(0, 0), (1.5, 0), (0, 0.9)]), (0.5, 0.3)),
        (fp.Polygon(ELL, holes=[ISLAND]), ((0.3125 - 0.0225) / 0.66,) * 2),
    ],
)
def test_each_family_of_bars_tiles_the_plate_less_its_hole(shape, centroid):
    layout = plate(grid=(400, 200), holes=[(shape, (1, 0.75, 0))])._layout()
    middles, areas = (layout.starts + layout.ends)[:, :2] / 2, lengths(layout) * layout.widths
    for direction in range(2):
        family = np.abs(layout.ends - layout.starts)[:, direction] > 1e-9
        removed = 8 - areas[family].sum()
        assert removed == pytest.approx(shape.area, rel=3e-3)
        moment = 8 * np.array([2, 1]) - areas[family] @ middles[family]
        assert_allclose(moment / removed, np.add(centroid, (1, 0.75)), atol=3e-3)
    for sign in (-0.5, 0.5):
        edges = layout.starts + sign * layout.widths[:, None] * layout.width_directions
        assert (np.abs(edges[:, :2] - (2, 1)) <= np.add((2, 1), 1e-12)).all()


def test_a_contact_stays_where_it_is_put_and_joins_the_nearest_grid_point():
    net = plate(grid=(4, 2))
    net.add_contact("foot", "sheet", (2.1, 0.8, 0.005))
    net.add_node("top", (2.1, 0.8, 1))
    net.add_segment("foot", "top", BAR, **METAL)
    layout = net._layout()
    assert_equal(layout.starts[-1], (2.1, 0.8, 0.005))
    assert_allclose(
        layout.starts[:-1][layout.nodes[:-1, 0] == layout.nodes[-1, 0]], [(2, 1, 0)] * 2
    )


def segment(end="right", section=BAR, **options):
    return lambda net: net.add_segment("left", end, section, **(METAL | options))


def sheet(corners=CORNERS, name="new", **options):
    return lambda net: net.add_plate(name, corners, 0.01, **(METAL | {"grid": (4, 2)} | options))


def arc(end="right", **options):
    return lambda net: net.add_arc("left", end, BAR, **METAL, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: net.add_node("left", (0, 0, 0)), "'left' is repeated"),
        (lambda net: net.add_node("c", (0, np.nan, 0)), "node 'c' must be finite"),
        (lambda net: net.add_node(3, (0, 0, 0)), "name must be a non-empty string"),
        (lambda net: net.connect("left", "rihgt"), "'rihgt'; did you mean 'right'"),
        (lambda net: net.connect("left", ["right"]), "unknown node"),
        (lambda net: net.connect("left"), "two or more"),
        (lambda net: net.add_port("p", "right", "left"), "'p' is repeated"),
        (lambda net: net.add_port("q", "left", "left"), "port 'q' is shorted"),
        (segment("left", name="stub"), "segment 'stub' has zero length"),
        (segment("nowhere"), "unknown node 'nowhere'"),
        (segment(section=fp.Angle(2, 2, 1)), "section of segment 'left-right' must be a Rectangle"),
        (segment(width_direction=(-2, 1e-9, 0)), "width direction of segment 'left-right'"),
        (segment(width_direction=(0, 0, 0)), "width direction of segment 'left-right'"),
        (segment(conductivity=0), "conductivity of segment 'left-right' must be positive"),
        (segment(divisions=3), "divisions .* two numbers"),
        (segment(divisions=(0, 1)), "divisions .* 1 or more"),
        (segment(divisions=(99999, 10**400)), "subbars .* at most"),
        (segment(divisions=(3, 3), grading=0.5), "grading .* 1 or more"),
        (segment(divisions=(3000, 1), grading=2), "ratio nearer 1"),
        (segment(grading=2), "grading .* left to rtol"),
        (
            lambda net: net.add_polyline("left", "right", BAR, through=[(1, 1, 1)] * 2, **METAL),
            "piece 2 of polyline 'left-right' has zero length",
        ),
        (arc(through=(2, 1, 0)), "off the line"),
        (arc("left", through=(2, 2, 0)), "two arcs"),
        (arc(through=(2, 2, 0), chords=10**12), "subbars must be at most"),
        (sheet(name="sheet"), "'sheet' is repeated"),
        (sheet(CORNERS[[1, 0, 2]]), "right angle"),
        (sheet(CORNERS[[0, 0, 2]]), "first edge of plate 'new' has zero length"),
        (sheet(grid=(10**6, 10**6)), "subbars must be at most"),
        (sheet(CORNERS + 1e11, grid=(1000, 1)), "cell size of plate 'new'"),
        (sheet(holes=[fp.Circle(1)]), "pair of a shape and a point"),
        (sheet(holes=[(fp.Circle(0.1), (2, 1, 0))]), r"holes\[0\] .* finer grid"),
        (sheet(holes=[(fp.Circle(9), (2, 1, 0))]), "no metal"),
        (lambda net: net.add_contact("c", "shet", (0, 0, 0)), "did you mean 'sheet'"),
        (lambda net: net.add_contact("c", "sheet", (4.1, 0, 0)), "within the outline"),
        (lambda net: net.add_contact("c", "sheet", (1, 1, 0.1)), "within the thickness"),
        (lambda net: net.add_contact("c", "sheet", (2, 1, 0)), "contact 'c' .* in a hole"),
        (lambda net: net.add_contact("left", "sheet", (4, 0, 0)), "'left' is repeated"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(change, message):
    net = plate(grid=(8, 4), holes=[(fp.Rectangle(1, 1), (2, 1, 0))])
    before = asdict(net._layout())
    with pytest.raises(fp.InputError, match=message):
        change(net)
    assert_equal(asdict(net._layout()), before)


def test_nodes_apart_only_by_rounding_make_a_zero_length_segment():
    net = two_nodes((1000.1 + 0.2, 0, 0), (1000.3, 0, 0))
    with pytest.raises(fp.InputError, match="zero length"):
        net.add_segment("a", "b", BAR, **METAL)


def test_faults_of_the_whole_model_name_the_port():
    with pytest.raises(fp.InputError, match="at least one port"):
        fp.Network()._layout()
    with pytest.raises(fp.InputError, match="port 'p' has no conducting path"):
        two_nodes()._layout()
    with pytest.raises(fp.InputError, match="port 'p' has no conducting path"):
        plate(grid=(8, 4), holes=[(fp.Rectangle(1, 3), (2, 1, 0))])._layout()
    net = plate(grid=(2, 2))
    net.connect("left", "right")
    with pytest.raises(fp.InputError, match="port 'p' is shorted"):
        net._layout()


def test_ports_may_repeat_each_other_up_to_the_limit():
    net = plate(grid=(1, 1))
    for number in range(999):
        net.add_port(str(number), "left", "right")
    assert len(net._layout().ports) == 1000
    with pytest.raises(fp.InputError, match="ports must be at most 1,000"):
        net.add_port("last", "left", "right")


@pytest.mark.parametrize("clone", [copy.copy, lambda net: pickle.loads(pickle.dumps(net))])
def test_copies_are_equal_and_independent(clone):
    net = plate(grid=(3, 2))
    twin = clone(net)
    assert_equal(asdict(twin._layout()), asdict(net._layout()))
    twin.add_port("q", "right", "left")
    assert (net.ports, twin.ports) == (("p",), ("p", "q"))
