"""Plates that mesh themselves, their contacts, and bars, as the slabs of an assembly."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import fastpeec as fp
from fastpeec.geometry.edges import signed_area
from fastpeec.geometry.free_plates import in_space
from fastpeec.geometry.regions import metal_of, polygon_of, region_of

METAL = {"conductivity": 5e7}
T = 0.1
BAR = fp.Rectangle(0.4, 0.2)
SHAPES = [
    fp.Rectangle(3, 2),
    fp.HollowRectangle(3, 2, 0.5),
    fp.Circle(1),
    fp.Tube(1, 0.25),
    fp.RoundedBar(3, 2, 0.5),
    fp.RoundedBar(3, 2, 1),
    fp.RoundedBar(2, 2, 1),
    fp.Channel(3, 2, 0.5),
    fp.Angle(3, 2, 0.5),
    fp.Polygon([(0, 0), (1, 0), (3, 0), (0, 3)], holes=[[(0.5, 0.5), (1, 0.5), (0.5, 1)]]),
]


def area(region):
    """The exact area: that of the polygon of corners, and a circular segment on each arc."""
    total = 0.0
    for points, turns in region:
        chords, angles = np.abs(np.diff(points))[turns != 0], turns[turns != 0]
        segments = (chords / (2 * np.sin(angles / 2))) ** 2 * (angles - np.sin(angles)) / 2
        total += signed_area(points[:-1]) + segments.sum()
    return total


def sheet(**options):
    """A plate of 10 × 8 m about the origin, with a port between its ends."""
    net = fp.Network()
    net.add_plate("sheet", fp.Rectangle(10, 8), T, **METAL, **options)
    net.add_contact("a", "sheet", (-5, -4, 0), to=(-5, 4, 0))
    net.add_contact("b", "sheet", (5, -4, 0), to=(5, 4, 0))
    net.add_port("p", "a", "b")
    return net


def last_terminal(net):
    return net._assembly().slabs[0].terminals[-1].curves


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_an_outline_a_hole_and_a_pad(shape):
    net = sheet(holes=[(shape, (-3, 0, T / 2))])
    net.add_contact("pad", "sheet", (1.8, 0, -T / 2), shape=shape)
    net.add_plate("other", shape, T, at=(1, 2, 5), axes=((0, 3, 0), (0, 0, -2)), **METAL)
    first, second = net._assembly().slabs
    for region in (first.holes[0], first.terminals[-1].curves, second.outline):
        assert area(region) == pytest.approx(shape.area, rel=1e-13)
        assert polygon_of(region).is_valid
    assert metal_of(first).area == pytest.approx(80 - shape.area, rel=2e-4)
    assert_equal(second.origin, (1, 2, 5))
    assert_equal(second.axes, [(0, 1, 0), (0, 0, -1), (-1, 0, 0)])
    assert (second.what, second.owner, second.thickness) == ("plate 'other'", 1, T)


def test_a_polygon_has_the_chords_asked_for():
    polygon = polygon_of(region_of(fp.Circle(1)), [np.full(4, 3)])
    assert polygon.area == pytest.approx(3)  # of a regular dodecagon


def test_corners_give_the_axes():
    net = sheet()
    net.add_plate("wall", [(0, 9, 1), (0, 9, 4), (2, 9, 4)], T, **METAL)
    slab = net._assembly().slabs[1]
    assert_equal(slab.axes, [(0, 0, 1), (1, 0, 0), (0, 1, 0)])
    corners = [(0, 9, 1), (0, 9, 4), (2, 9, 4), (2, 9, 1), (0, 9, 1)]
    assert_allclose(in_space(slab, slab.outline[0].points), corners)


def test_a_rectangle_may_have_a_grid():
    net = sheet(grid=(5, 4))
    assert not net._meshes_itself
    assert fp.solve(net, 0).resistance.item() == pytest.approx(10 / 8 / (5e7 * T))
    with pytest.raises(fp.InputError, match="grid of plate 'sheet' cannot follow"):
        net.add_contact("c", "sheet", (0, 0, 0), shape=fp.Circle(1))


def test_overlapping_a_grid_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="plate 'disc' overlaps plate 'sheet'"):
        sheet(grid=(5, 4)).add_plate("disc", fp.Circle(1), T, **METAL)
    with pytest.warns(fp.InputWarning, match="plate 'sheet' overlaps plate 'tile'"):
        sheet().add_plate("tile", fp.Rectangle(1, 1), T, grid=(2, 2), **METAL)


def test_a_slip_of_units_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="MS/m"):
        fp.Network().add_plate("disc", fp.Circle(1), T, conductivity=58)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "sheet"}, "'sheet' is repeated"),
        ({"grid": (2, 2)}, "'new' must be a rectangle to have a grid, but is a Circle"),
        ({"layers": 2}, "layers and grading .* 'new'"),
        ({"grading": 2}, "layers and grading .* 'new'"),
        ({"corners": [(0, 0, 5), (1, 0, 5), (1, 1, 5)]}, "at and axes .* 'new'"),
        ({"corners": "disc"}, "'new' must be three points or a shape"),
        ({"axes": ((1, 0, 0), (1, 1, 0))}, "axes of plate 'new' must be perpendicular"),
        ({"axes": ((1, 0, 0), (0, 0, 0))}, "axes of plate 'new' must be .* not zero"),
        ({"thickness": 1e-7}, "thickness of plate 'new' must be at least 1e-07 of its size"),
        ({"corners": fp.Rectangle(1, 1e-7)}, "outline is too fine for plate 'new'"),
        ({"holes": [(fp.Circle(1e-7), (0, 0, 5))]}, r"holes\[0\] is too fine for plate 'new'"),
        ({"holes": [(fp.Circle(1), (2, 0, 5))]}, r"holes\[0\] of plate 'new' must cut the plate"),
        ({"holes": [(fp.Circle(0.1), (0, 0, 0))]}, "within the thickness of plate 'new'"),
        ({"holes": [(fp.Circle(1), (0, 0, 5))]}, "holes of plate 'new' must leave some metal"),
        ({"holes": [(0.1, (0, 0, 5))]}, r"shape of holes\[0\] of plate 'new'"),
    ],
)
def test_a_bad_plate_changes_nothing(changes, message):
    net = sheet()
    good = {"name": "new", "corners": fp.Circle(1), "thickness": T, "at": (0, 0, 5)}
    with pytest.raises(fp.InputError, match=message):
        net.add_plate(**good | changes, **METAL)
    assembly = net._assembly()
    assert (len(assembly.slabs), assembly.layout.conductors) == (1, ("sheet",))


def test_holes_may_touch_and_cross():
    holes = [
        (fp.Rectangle(2, 2), (0, 3, 0)),
        (fp.Rectangle(2, 2), (1, 2, 0)),
        (fp.Rectangle(2, 2), (0, -4, 0)),
        (fp.Rectangle(2, 1), (-3, 3.5 - 1e-7, 0)),
    ]
    assert metal_of(sheet(holes=holes)._assembly().slabs[0]).area == pytest.approx(80 - 7 - 2 - 2)


@pytest.mark.parametrize(
    ("start", "end", "points"),
    [
        ((1, 1, 0.05), (1.00001, 3, -0.05), [1.000005 + 1j, 1.000005 + 3j]),
        ((1, 1, 0), (2, 3, 0), [2 + 3j, 1 + 3j, 1 + 1j, 2 + 1j, 2 + 3j]),
        ((-1, 4.0001, 0), (2, 3.9999, 0), [-1 + 4j, 2 + 4j]),
        ((-3, -1.0001, 0), (-1.5, -2, 0), [-3 - 1j, -1.5 - 2j]),
        ((-2.5, -1.3333, 0), (-2, -1.6667, 0), [-2.5 - 4j / 3, -2 - 5j / 3]),
    ],
)
def test_two_points_are_a_line_or_a_rectangle(start, end, points):
    net = sheet(holes=[(fp.Polygon([(-3, -1), (-1.5, -2), (-3, -2)]), (0, 0, 0))])
    net.add_contact("c", "sheet", start, to=end)
    (curve,) = last_terminal(net)
    assert_allclose(curve.points, points, atol=2e-5)
    if start[0] < -1:
        assert_allclose(((curve.points + 3 + 1j) / (1.5 - 1j)).imag, 0, atol=1e-15)


@pytest.mark.parametrize(
    ("position", "options", "message"),
    [
        ((0, 0, 0), {}, "must cover some metal of plate 'sheet'"),
        ((0, 0, 0), {"shape": fp.Circle(1)}, "must cover some metal"),
        ((0, 5, 0), {"shape": fp.Rectangle(1, 2)}, "must cover some metal"),
        ((0, 4, 0), {"to": (0, 5, 0)}, "must cover some metal"),
        ((2, 2, 1), {"shape": fp.Circle(1)}, "must be within the thickness"),
        ((2, 2, 0), {"shape": fp.Circle(1e-6)}, "is too fine for plate 'sheet'"),
        ((2, 2, 0), {"shape": 0.1}, "must be a section's shape"),
        ((2, 2, 0), {"shape": BAR, "to": (3, 3, 0)}, "must have either a shape or to"),
    ],
)
def test_a_bad_contact_changes_nothing(position, options, message):
    net = sheet(holes=[(fp.Circle(1), (0, 0, 0))])
    with pytest.raises(fp.InputError, match=f"contact 'c' {message}"):
        net.add_contact("c", "sheet", position, **options)
    net.add_contact("c", "sheet", (0, 0, 0), shape=fp.Tube(1.5, 0.5))
    assert len(net._assembly().slabs[0].terminals) == 3


@pytest.mark.parametrize(("distance", "touch"), [(1.5, True), (2, True), (2.0001, False)])
def test_pads_of_different_nodes_must_be_apart(distance, touch):
    net = sheet()
    net.add_contact("c", "sheet", (0, 0, 0), shape=fp.Circle(1))
    net.add_contact("d", "sheet", (0.6 * distance, 0.8 * distance, 0), shape=fp.Circle(1))
    if touch:
        with pytest.raises(fp.InputError, match="contact 'c' and contact 'd' overlap or touch"):
            net._assembly()
        net.connect("c", "d")
    assert net._assembly().node_count == (3 if touch else 4)


def test_a_bare_point_needs_a_bar():
    net = sheet()
    net.add_contact("c", "sheet", (1, 1, 0))
    assert len(net._assembly().slabs[0].terminals) == 2
    shorted = copy.copy(net)
    shorted.connect("a", "c")
    net.add_port("q", "a", "c")
    for each in (net, shorted):
        with pytest.raises(fp.InputError, match=r"contact 'c' .* bare point.* shape, or .* to"):
            each._assembly()


@pytest.mark.parametrize("divisions", [None, (2, 2)])
@pytest.mark.parametrize(
    ("point", "far", "width", "bounds"),
    [
        ((1, 1, 0), (1, 1, 2), None, (0.8, 0.9, 1.2, 1.1)),
        ((1, 1, 0), (1, 1, -2), (0, 1, 0), (0.9, 0.8, 1.1, 1.2)),
        ((1, 1, 0), (3, 1, 2), None, (0.9, 0.8, 1.1, 1.2)),
        ((1, 4, 0), (1, 6, 0), None, (0.8, 4, 1.2, 4)),
        ((1, 4, 0), (1, 6, 0), (0, 0, 1), (0.9, 4, 1.1, 4)),
    ],
)
def test_a_bar_gives_a_bare_point_its_section(point, far, width, bounds, divisions):
    net = sheet()
    net.add_contact("c", "sheet", point)
    net.add_node("near", point)
    net.add_node("far", far)
    net.add_segment("near", "far", BAR, width_direction=width, divisions=divisions, **METAL)
    net.connect("near", "c")
    assert_allclose(polygon_of(last_terminal(net)).bounds, bounds)


def test_whole_model_errors(tmp_path):
    net = fp.Network()
    net.add_plate("disc", fp.Circle(1), T, **METAL)
    assert net._meshes_itself
    with pytest.raises(fp.InputError, match="at least one port"):
        net._assembly()
    net = sheet()
    with pytest.raises(fp.InputError, match=r"plate 'sheet' meshes itself.* give the plate a grid"):
        fp.io.write_deck(tmp_path / "sheet.inp", net, 0)
    loose = copy.copy(net)
    loose.add_node("c", (0, 0, 1))
    loose.add_port("q", "a", "c")
    with pytest.raises(fp.InputError, match=r"port 'q' .* no conductor ends at node 'c'"):
        loose._assembly()
    net.connect("a", "b")
    with pytest.raises(fp.InputError, match="port 'p' is shorted"):
        net._assembly()


@pytest.mark.parametrize(
    "holes",
    [
        [(fp.Rectangle(1, 8), (0, 0.1 + 0.2 - 0.3 + 1e-15, 0))],
        [(fp.Circle(4), (0, 0, 0))],
        [(fp.Rectangle(1, 4), (0, 2, 0)), (fp.Rectangle(1, 4), (1, -2, 0))],
    ],
)
def test_holes_that_cut_a_plate_in_two(holes):
    net = sheet(holes=holes)
    with pytest.raises(fp.InputError, match=r"port 'p' .* holes cut plate 'sheet' in two"):
        net._assembly()
    net.add_contact("bridge", "sheet", (0, 0, 0), shape=fp.Circle(4.5))
    assert net._assembly().node_count == 3


def with_ends(start=(0, 0, 5), end=(4, 0, 5)):
    net = sheet()
    net.add_node("u", start)
    net.add_node("v", end)
    return net


def check_chain(slabs, start, end):
    """The slabs run from one point to the other, each starting where the last one ends."""
    middles = [
        [in_space(slab, each.curves[0].points.mean()) for each in slab.terminals] for slab in slabs
    ]
    assert_allclose([start, *(m[1] for m in middles)], [*(m[0] for m in middles), end], atol=1e-12)
    nodes = [each.node for slab in slabs for each in slab.terminals]
    assert nodes[1:-1:2] == nodes[2::2]
    assert len(set(nodes)) == len(slabs) + 1
    assert all(polygon_of(slab.outline).is_valid for slab in slabs)


@pytest.mark.parametrize(("section", "normal"), [(BAR, 2), (fp.Rectangle(0.2, 0.4), 1)])
def test_a_segment_is_as_thick_as_its_smaller_side(section, normal):
    net = with_ends()
    net.add_segment("u", "v", section, **METAL)
    _, slab = net._assembly().slabs
    assert (slab.what, slab.thickness, slab.owner) == ("segment 'u-v'", 0.2, 1)
    assert slab.material.conductivity == 5e7
    assert abs(slab.axes[2, normal]) == 1
    assert area(slab.outline) == pytest.approx(4 * 0.4)
    check_chain([slab], (0, 0, 5), (4, 0, 5))


@pytest.mark.parametrize(
    ("through", "thicknesses"),
    [
        ([(1, 0, 5), (1, 2, 5), (3, 3, 5)], [0.2]),
        ([(0, 0, 7), (4, 0, 7)], [0.4]),
        ([(2, 0, 5)], [0.2]),
        ([(2, 0, 5), (2, 2, 5), (2, 2, 7), (2, 0, 7), (2, 0, 6), (4, 0, 6)], [0.2, 0.4, 0.4]),
        ([(2, 0, 5), (2, 2, 5), (1, 2, 5), (1, -2, 5), (4, -2, 5)], [0.2, 0.2]),
        ([(6, 0, 5)], [0.2, 0.2]),
        ([(5, 0, 5), (5, 0.1, 5), (4, 0.1, 5)], [0.2] * 4),
    ],
)
def test_a_polyline_is_its_flat_runs(through, thicknesses):
    net = with_ends()
    net.add_polyline("u", "v", BAR, through=through, name="lead", **METAL)
    _, *slabs = net._assembly().slabs
    assert [slab.thickness for slab in slabs] == thicknesses
    assert {slab.what for slab in slabs} == {"polyline 'lead'"}
    check_chain(slabs, (0, 0, 5), (4, 0, 5))
    # A mitre adds outside a bend what it takes inside.
    length = np.linalg.norm(np.diff([(0, 0, 5), *through, (4, 0, 5)], axis=0), axis=1).sum()
    volume = sum(area(slab.outline) * slab.thickness for slab in slabs)
    assert volume == pytest.approx(length * BAR.area)


@pytest.mark.parametrize(
    ("through", "options", "length", "thickness"),
    [
        ((2, 2, 5), {}, 2 * np.pi, 0.2),
        ((2, -2, 5), {"width_direction": (0, 0, 1)}, 2 * np.pi, 0.4),
        ((0, 0, 9), {}, 1.5 * np.pi * 8**0.5, 0.2),
        ((2, 2, 5), {"chords": 3}, 6, 0.2),
    ],
)
@pytest.mark.filterwarnings("ignore:with chords=3")
def test_an_arc_is_one_slab(through, options, length, thickness):
    net = with_ends()
    net.add_arc("u", "v", BAR, through=through, **options, **METAL)
    _, slab = net._assembly().slabs
    assert (slab.what, slab.thickness) == ("arc 'u-v'", thickness)
    assert area(slab.outline) * thickness == pytest.approx(length * BAR.area, rel=1e-12)
    check_chain([slab], (0, 0, 5), (4, 0, 5))


@pytest.mark.parametrize(
    ("section", "width"), [(BAR, (1, 0, 1)), (fp.Rectangle(5, 0.2), None)], ids=["leans", "broad"]
)
@pytest.mark.filterwarnings("ignore:the radius of arc")
def test_other_arcs_are_their_chords(section, width):
    net = with_ends()
    net.add_arc("u", "v", section, through=(2, 2, 5), width_direction=width, **METAL)
    _, *slabs = net._assembly().slabs
    assert len(slabs) > 1
    volume = sum(area(slab.outline) * slab.thickness for slab in slabs)
    assert volume == pytest.approx(36 * 4 * np.sin(np.pi / 72) * section.area)
    check_chain(slabs, (0, 0, 5), (4, 0, 5))


def test_divided_bars_and_grids_share_the_nodes_of_slabs():
    net = fp.Network()
    net.add_plate("grid", fp.Rectangle(2, 2), T, at=(0, 0, 3), grid=(1, 1), **METAL)
    net.add_contact("g", "grid", (1, 1, 3))
    net.add_contact("h", "grid", (-1, -1, 3))
    net.add_node("unused", (9, 9, 9))
    net.add_node("top", (1, 1, 6))
    net.add_polyline("g", "top", BAR, through=[(2, 1, 4)], name="lead", **METAL)
    net.add_plate("disc", fp.Circle(3), T, **METAL)
    net.add_contact("c", "disc", (-1, -1, 0))
    net.add_contact("d", "disc", (1, 1, 0), shape=fp.Circle(0.5))
    net.add_segment("h", "c", BAR, divisions=(None, 2), name="via", **METAL)
    net.add_port("p", "top", "d")
    for each in (net, copy.deepcopy(net), pickle.loads(pickle.dumps(net))):
        assembly = each._assembly()
        (disc, lead), layout = assembly.slabs, assembly.layout
        assert layout.conductors == ("grid", "lead", "disc", "via")
        assert (disc.owner, lead.owner, layout.owners.tolist()) == (2, 1, [0, 0, 0, 0, 3])
        assert assembly.node_count == 7
        assert layout.nodes[-1, 1] == disc.terminals[0].node
        assert lead.terminals[0].node in layout.nodes[:4]
        assert layout.terminals.tolist() == [[lead.terminals[1].node, disc.terminals[1].node]]


def test_other_networks_do_not_load_shapely():
    script = (
        "import sys, fastpeec as fp; net = fp.Network(); "
        "net.add_plate('a', fp.Rectangle(1, 1), 0.1, conductivity=5e7, grid=(1, 1)); "
        "net.add_contact('b', 'a', (0.5, 0.5, 0)); print('shapely' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
