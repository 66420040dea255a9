"""What every mesh of plates must be, on seeded models, and the resistances that theory gives."""

import numpy as np
import pytest
import shapely
from drawn_plates import COPPER, FAMILIES, Sketchpad, X, Y, Z, log_uniform, pick
from scipy.spatial import KDTree

import fastpeec as fp
from fastpeec.geometry.regions import chord_counts, is_line, polygon_of, size_of
from fastpeec.geometry.union_find import components
from fastpeec.mesh.plates.mesher import PlateMesher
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
    assert (prisms.lengths / prisms.heights).max() < 1e6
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
@pytest.mark.parametrize("seed", range(3, 100))
def test_many_more_meshes_are_sound(family, seed):
    check_family(family, seed)
