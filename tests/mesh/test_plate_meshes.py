"""What every mesh of plates must be, on seeded models, and the resistances that theory gives."""

import numpy as np
import pytest
import shapely
from drawn_plates import COPPER, FAMILIES, Sketchpad, X, Y, Z, laminates, log_uniform, pick

import fastpeec as fp
from fastpeec.geometry.regions import chord_counts, is_line, polygon_of, size_of
from fastpeec.geometry.union_find import components
from fastpeec.mesh.plates.mesher import PlateMesher
from fastpeec.mesh.plates.noding import distances_to
from fastpeec.mesh.plates.prisms import NEXT, PREVIOUS, side_corners


def mesher_of(net, frequency=1e6):
    return PlateMesher(net._assembly(), frequency, 4.0, np.pi / 4)


def true_region(curves):
    return polygon_of(curves, [chord_counts(curve, np.pi / 1024) for curve in curves])


def arc_sizes(regions):
    """The length of all arcs, and the sum of their radii times their lengths."""
    curves = [curve for region in regions for curve in region]
    turns = abs(np.concatenate([curve.turns for curve in curves]))
    chords = np.concatenate([abs(np.diff(curve.points)) for curve in curves])[turns > 0]
    radii = chords / (2 * np.sin(turns[turns > 0] / 2))
    return radii @ turns[turns > 0], radii**2 @ turns[turns > 0]


def check_slab(slab, own, mesh, rounding):
    """Its area, the length of its edges, and what its contacts cover."""
    prisms, size = mesh.prisms, size_of(slab.outline)
    holes = shapely.union_all([true_region(hole) for hole in slab.holes])
    metal = true_region(slab.outline).difference(holes)
    metal = metal.buffer(-1e-10 * size, join_style="mitre")
    slack = rounding * size
    # Chords keep the area of a whole arc, but not of the part that another curve cuts off.
    length, area = arc_sizes([slab.outline, *slab.holes])
    expected = pytest.approx(
        metal.area,
        abs=slack * metal.length + 0.01 * area * bool(slab.holes),
        rel=0.03 * bool(length),
    )
    assert prisms.areas[own].sum() == expected

    sides = np.flatnonzero(np.repeat(own, 3))
    partners, lengths = prisms.partners[sides], prisms.lengths.ravel()[sides]
    edges = (partners < 0) | ~own[partners // 3]
    assert mesh.lined[sides[edges]].all()
    assert lengths[edges].sum() == pytest.approx(metal.length, abs=0.1 * length + 2e-2 * size)

    for node in {terminal.node for terminal in slab.terminals}:
        regions = [terminal.curves for terminal in slab.terminals if terminal.node == node]
        pads = shapely.union_all([true_region(each) for each in regions if not is_line(each)])
        lines = shapely.union_all([true_region(each) for each in regions if is_line(each)])
        margin = slack * pads.length + 0.02 * (area + arc_sizes(regions)[1]) if pads.area else 0
        covered = prisms.areas[own & (prisms.pads == node)].sum()
        assert covered == pytest.approx(pads.intersection(metal).area, abs=margin)
        on = lengths * (prisms.terminals[sides] == node) * np.where(edges, 1, 0.5)
        expected = lines.intersection(metal.buffer(slack)).length
        assert on.sum() == pytest.approx(expected, abs=100 * slack + 0.05 * length)


def check_welds(assembly, mesh):
    prisms = mesh.prisms
    joined = np.flatnonzero(prisms.partners >= 0)
    pairs = np.vstack([np.column_stack([joined, prisms.partners[joined]]), prisms.branches])
    one, other = np.sort(prisms.side_vertices[pairs.T], axis=2)
    assert (one == other).all()
    assert (prisms.partners[prisms.partners[joined]] == joined).all()
    assert np.isin(np.flatnonzero(mesh.welded), pairs).all()

    edges = components(len(prisms.partners), pairs)
    welded = np.unique(edges[mesh.welded])
    true = sum(np.linalg.norm(np.diff(weld.ends, axis=0)) for weld in assembly.welds)
    assert prisms.lengths.ravel()[welded].sum() == pytest.approx(true, rel=5e-3)

    # Both prisms at a fold have the same faces there, unless they meet a third in a corner.
    smooth = joined[~mesh.rough[joined] & ~mesh.rough[prisms.partners[joined]]]
    own, other = side_corners(smooth), side_corners(prisms.partners[smooth])
    vertices, directors = prisms.vertices.ravel(), prisms.directors.reshape(-1, 3)
    other = np.where(vertices[own] == vertices[other], other, other[:, ::-1])
    if len(assembly.welds) <= 1:
        thickest = max(slab.thickness for slab in assembly.slabs)
        assert abs(directors[own] - directors[other]).max() < 0.02 * thickest
    assert ((directors[own] * directors[other]).sum(axis=-1) > 0).all()
    volumes = prisms.areas * prisms.thicknesses
    thicknesses = np.array([slab.thickness for slab in assembly.slabs])[mesh.slabs]
    np.testing.assert_allclose(volumes, prisms.areas * thicknesses, rtol=1e-2)


def check_mesh(assembly, mesh):
    prisms = mesh.prisms
    assert len(prisms) < 20_000
    after, before = mesh.flat[:, NEXT] - mesh.flat, mesh.flat[:, PREVIOUS] - mesh.flat
    angles = np.angle(before / after)
    assert angles.min() > 0
    # Between two outlines that cross at a tiny angle, the tip is as slender as they make it.
    tips = mesh.lined.reshape(-1, 3).sum(axis=1) > 1
    assert ((prisms.lengths / prisms.heights).max(axis=1) < np.where(tips, 3e6, 4e5)).all()
    assert prisms.areas[angles.max(axis=1) > np.radians(175)].sum() < 0.01 * prisms.areas.sum()
    for number, slab in enumerate(assembly.slabs):
        check_slab(slab, mesh.slabs == number, mesh, 3e-5 if len(assembly.slabs) > 1 else 1e-6)
    check_welds(assembly, mesh)


def demand_at_random(rng, mesher, mesh):
    sizes = np.array([size_of(slab.outline) for slab in mesher.assembly.slabs])
    chosen = rng.integers(len(mesh.slabs), size=6)
    points = np.where(rng.random(6) < 0.5, mesh.flat[chosen, 0], mesh.flat[chosen].mean(axis=1))
    lengths = mesh.prisms.lengths[chosen].max(axis=1)
    mesher.demand_sizes(mesh.slabs[chosen], points, lengths * 30 ** -rng.random(6))
    sides = rng.choice(np.flatnonzero(mesh.lined | mesh.welded), 8)
    slabs = mesh.slabs[sides // 3]
    widths = sizes[slabs] * 10 ** rng.uniform(-6, -2, 8)
    mesher.demand_rows(slabs, mesh.flat.ravel()[side_corners(sides)], widths)
    mesher.weld_widths = mesher.thicknesses / 2
    mesher.ratio = rng.uniform(2.5, 4)
    if rng.random() < 0.6:
        mesher.edge_widths = sizes * log_uniform(rng, 1e-6, 1e-2)


def check_family(family, seed):
    rng = np.random.default_rng(seed)
    mesher = mesher_of(family(rng))
    check_mesh(mesher.assembly, mesh := mesher.mesh())
    demand_at_random(rng, mesher, mesh)
    check_mesh(mesher.assembly, mesher.mesh())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_meshes_are_sound(family, seed):
    check_family(family, seed)


@pytest.mark.validation
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(3, 7))
def test_many_more_meshes_are_sound(family, seed):
    check_family(family, seed)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_mesh_depends_only_on_the_model_and_the_demands(family):
    """One mesher has made a mesh before the demands, and may keep parts of it."""
    used, fresh = (mesher_of(family(np.random.default_rng(4))) for _ in range(2))
    first = used.mesh()
    for mesher in (used, fresh):
        mesher.demand_sizes(first.slabs[:1], first.flat[0, :1], first.prisms.lengths[0, :1] / 5)
        mesher.edge_widths[-1] = mesher.thicknesses[-1] / 10
    np.testing.assert_array_equal(used.mesh().prisms.corners, fresh.mesh().prisms.corners)


@pytest.mark.parametrize("seed", range(4))
def test_stacked_plates_share_their_triangles_away_from_their_edges(seed):
    mesher = mesher_of(laminates(np.random.default_rng(seed)))
    mesher.edge_widths = mesher.thicknesses / 100
    first = mesher.mesh()
    points = first.flat[first.slabs == 0].mean(axis=1)
    size = size_of(mesher.assembly.slabs[0].outline) / 20
    mesher.demand_sizes(np.zeros(len(points), int), points, np.full(len(points), size))
    mesh = mesher.mesh()
    centres, ends = (
        mesh.flat.mean(axis=1),
        mesh.flat.ravel()[side_corners(np.flatnonzero(mesh.lined))],
    )
    one, other = mesh.slabs == 0, mesh.slabs == 1
    away = distances_to(ends, centres[one, None]).min(axis=1) > mesh.prisms.lengths[one].max(axis=1)
    inner = centres[one][away & (mesh.gaps[one] < mesher.thicknesses[0])]
    assert len(inner) > 20
    assert np.isin(inner, centres[other]).all()


def holed_square():
    net = fp.Network()
    holes = [(fp.Circle(0.2), (0, 0, 0))]
    net.add_plate("plate", fp.Rectangle(1, 1), 1e-3, conductivity=COPPER, holes=holes)
    for name, x in (("a", -0.5), ("b", 0.5)):
        net.add_contact(name, "plate", (x, -0.5, 0), to=(x, 0.5, 0))
    net.add_port("port", "a", "b")
    return net


@pytest.mark.parametrize("place", [0.1 + 0.5j, 0.2 * np.exp(0.4j), 0.2 * np.exp(-0.4j)])
def test_rows_stay_where_they_were_asked_for_when_the_mesh_changes(place):
    def edges(mesh):
        sides = np.flatnonzero(mesh.prisms.partners < 0)
        return sides, mesh.flat.ravel()[side_corners(sides)]

    mesher = mesher_of(holed_square())
    ends = edges(mesher.mesh())[1]
    asked = ends[abs(ends.mean(axis=1) - place).argmin()]
    mesher.demand_rows(np.array([0]), asked[None], np.array([1e-4]))
    mesher.demand_sizes(np.zeros(9, int), np.linspace(*asked, 9), np.full(9, 0.01))
    sides, ends = edges(mesh := mesher.mesh())
    off = abs((ends.mean(axis=1) - asked.mean()) / (asked[1] - asked[0]))
    thin = mesh.prisms.heights.ravel()[sides] <= 1.5e-4
    assert (off < 0.4).sum() > 4
    assert thin[off < 0.4].all()
    assert not thin[off > 0.6].any()


@pytest.mark.parametrize("offset", [0.3e-3, 0.8e-3])
def test_the_points_of_two_plates_leave_no_slivers_on_their_weld(offset):
    # The pad's corner lies so close to the fold that one plate gets a point just off its middle.
    net = fp.Network()
    net.add_plate("flat", [(0, 0, 0), (0.04, 0, 0), (0.04, 0.04, 0)], 1e-4, conductivity=COPPER)
    net.add_plate("up", [(0, 0, 0.04), (0.04, 0, 0.04), (0.04, 0, 0)], 1e-4, conductivity=COPPER)
    net.join("flat", "up")
    tip = np.array([0.02 + offset, 3e-3])
    pad = fp.Polygon([tip, tip + np.array([5e-3, 0.02]), tip + np.array([-5e-3, 0.02])])
    net.add_contact("pad", "flat", (0, 0, 0), shape=pad)
    net.add_contact("top", "up", (0, 0, 0.04), to=(0.04, 0, 0.04))
    net.add_port("port", "pad", "top")
    mesh = mesher_of(net).mesh()
    lengths = mesh.prisms.lengths.ravel()[mesh.welded]
    assert lengths.min() > 0.2 * lengths.max()


def bar_over_plane(divisions):
    net = fp.Network()
    net.add_plate("plane", fp.Rectangle(0.1, 0.06), 1e-4, conductivity=COPPER)
    for name, x in (("start", -0.04), ("end", 0.04)):
        net.add_node(name, (x, x / 4, 1e-3))
        net.add_contact(f"under {name}", "plane", (x, x / 4, 0), shape=fp.Circle(1e-3))
    options = {"width_direction": (0, 0, 1), "divisions": divisions, "conductivity": COPPER}
    net.add_segment("start", "end", fp.Rectangle(1e-3, 2e-4), **options)
    net.connect("end", "under end")
    net.add_port("loop", "start", "under start")
    return net


@pytest.mark.parametrize("divisions", [None, (3, 1)])
def test_a_close_bar_is_drawn_into_the_plane_below_it(divisions):
    mesh = mesher_of(bar_over_plane(divisions)).mesh()
    prisms = mesh.prisms
    inner = mesh.lined & (prisms.partners >= 0) & np.repeat(mesh.slabs == 0, 3)
    assert prisms.lengths.ravel()[inner].sum() / 2 == pytest.approx(np.hypot(0.08, 0.02))
    assert np.average(prisms.heights.ravel()[inner], weights=prisms.lengths.ravel()[inner]) < 1e-3
    assert len(prisms) < 600


def test_the_legs_of_one_body_see_each_other():
    """A tab on a post ends just above the plate that the post stands on."""
    net, metal = fp.Network(), {"thickness": 1e-3, "conductivity": COPPER}
    path = np.array([(0.5, 0), (0.5, 0.3), (0, 0.3), (0, 0.004)])
    net.add_plate("floor", fp.Rectangle(1, 1), **metal)
    for name, (x, z), (u, w) in zip(("post", "roof", "tab"), path, path[1:], strict=False):
        net.add_plate(name, [(x, -0.01, z), (x, 0.01, z), (u, 0.01, w)], **metal)
    net.join("floor", "post", "roof", "tab")
    net.add_contact("a", "floor", (-0.5, -0.5, 0), to=(-0.5, 0.5, 0))
    net.add_contact("b", "tab", (0, -0.01, 0.004), to=(0, 0.01, 0.004))
    net.add_port("port", "a", "b")
    mesh = mesher_of(net).mesh()
    floor = np.flatnonzero(mesh.slabs == 0)
    below = floor[abs(mesh.flat[floor].mean(axis=1)).argmin()]
    assert mesh.prisms.lengths[below].max() < 0.05


def squares(pad, frequency=0, **options):
    solution = fp.solve(pad.net, frequency, **options)
    return solution.resistance.item() * COPPER * pad.thickness * pad.scale


@pytest.mark.parametrize("seed", range(4))
def test_a_strip_has_its_squares_whatever_lies_over_it(seed):
    rng = np.random.default_rng(seed)
    pad, width, off = Sketchpad(rng), log_uniform(rng, 1e-3, 1), log_uniform(rng, 1e-9, 1e-2)
    pad.thickness = min(pad.thickness, width)
    pad.rectangle("strip", 0 * X, X, X + width * Y)
    shift = 1.2 * pad.thickness * Z + off * rng.normal(size=3) * (1, 1, 0)
    pad.rectangle("cover", shift + width * Y, shift + X + width * Y, shift + X)
    for name, x in (("a", 0), ("b", rng.uniform(0.5, 1))):
        pad.line(name, "strip", x * X, x * X + width * Y)
    pad.net.add_port("port", "a", "b")
    assert squares(pad) == pytest.approx(x / width, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_thin_folded_strip_has_the_squares_of_the_flat_one(seed):
    rng = np.random.default_rng(seed)
    pad, lengths = Sketchpad(rng, pick(rng, None, 5)), rng.uniform(0.3, 1, 3)
    pad.thickness = 1e-3
    angles = np.cumsum(rng.uniform(0, 2, 3) * (1, -1, 1))
    steps = lengths[:, None] * (np.cos(angles)[:, None] * X + np.sin(angles)[:, None] * Z)
    path = np.cumsum([0 * X, *steps], axis=0)
    for name, start, end in zip("abc", path, path[1:], strict=False):
        pad.rectangle(name, start + 0.4 * Y, start, end)
    pad.net.join(*"abc")
    pad.line("in", "a", path[0], path[0] + 0.4 * Y)
    pad.line("out", "c", path[-1], path[-1] + 0.4 * Y)
    pad.net.add_port("port", "in", "out")
    assert squares(pad) == pytest.approx(lengths.sum() / 0.4, rel=2e-3)


@pytest.mark.parametrize("radius", [1e-4, 0.02, 0.3])
def test_radial_current_from_a_pad_to_a_ring(radius):
    pad = Sketchpad(np.random.default_rng(1))
    pad.plate("disc", pad.shape(fp.Circle, 0.5))
    pad.pad("middle", "disc", (0, 0), pad.shape(fp.Circle, radius))
    pad.pad("rim", "disc", (0, 0), pad.shape(fp.Tube, 0.6, 0.2))
    pad.net.add_port("port", "middle", "rim")
    assert squares(pad) == pytest.approx(np.log(0.4 / radius) / (2 * np.pi), rel=1e-2)


def necked(gap, hole=None, angle=0.0):
    """A strip with two necks, between its sides and a hole of radius ½ − `gap`."""
    pad = Sketchpad(np.random.default_rng(2))
    x, y = np.cos(angle) * X + np.sin(angle) * Y, np.cos(angle) * Y - np.sin(angle) * X
    outline = pad.shape(
        fp.Polygon, (np.array([(2, 1), (-2, 1), (-2, -1), (2, -1)]) @ [x, y])[:, :2] / 2
    )
    pad.plate("strip", outline, holes=[(pad.shape(*(hole or (fp.Circle, 0.5 - gap))), (0, 0))])
    for name, end in (("a", -x), ("b", x)):
        pad.line(name, "strip", end - y / 2, end + y / 2)
    pad.net.add_port("port", "a", "b")
    return pad


@pytest.mark.parametrize(("gap", "angle"), [(1e-5, 0.3), (1e-4, 0)])
def test_a_neck_beside_a_round_hole_has_its_resistance(gap, angle):
    """Each neck has π√(2r/g) squares, beside which the rest of the strip is small."""
    expected = np.pi * np.sqrt(1 / gap) / 2
    assert squares(necked(gap, angle=angle)) == pytest.approx(expected, rel=6e-3, abs=1)


@pytest.mark.parametrize("hole", [(fp.Circle, 0.5 - 2e-8), (fp.Rectangle, 0.3, 1 - 4e-8)])
def test_a_neck_that_cannot_be_kept_is_refused(hole):
    with pytest.raises(fp.InputError, match=r"plate 'strip' is too fine.*a neck or gap near"):
        squares(necked(0, hole))


@pytest.mark.parametrize("angle", [0, 0.3])
def test_a_round_hole_that_touches_both_sides_cuts_the_strip(angle):
    with pytest.raises(fp.InputError, match="port 'port' has no conducting path"):
        squares(necked(0, angle=angle))


def test_contacts_that_the_mesh_would_short_are_refused():
    net = holed_square()
    net.add_contact("c", "plate", (0.4 - 3e-8, 0, 0), shape=fp.Rectangle(0.2, 0.1))
    net.add_port("other", "c", "b")
    with pytest.raises(fp.InputError, match=r"gap between contact '.' and contact '.'"):
        fp.solve(net, 0)


def test_a_pad_that_the_mesh_would_lose_is_refused():
    net = holed_square()
    net.add_contact("c", "plate", (0, 0.6 - 3e-8, 0), shape=fp.Rectangle(0.2, 0.2))
    net.add_port("other", "c", "b")
    with pytest.raises(fp.InputError, match="the metal under contact 'c'"):
        fp.solve(net, 0)


@pytest.mark.validation
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(1))
def test_drawn_models_solve_at_a_low_frequency(family, seed):
    """The skin is twice as deep as the plate is thick. Eddy currents can only add loss."""
    net = family(np.random.default_rng(seed))
    thickness = net._assembly().slabs[0].thickness
    frequency = 1 / (np.pi * 4e-7 * np.pi * COPPER * (2 * thickness) ** 2)
    direct, alternating = fp.solve(net, [0, frequency], rtol=3e-2).resistance.ravel()
    assert alternating >= direct > 0
