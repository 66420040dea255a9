"""A stack's outlines, pads and welds as straight segments that meet only at their ends."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats, Indices
from ...geometry.slabs import Curve
from ...geometry.union_find import components
from .sizes import Sizes, as_xy
from .stacks import Stack, coarse_points
from .triangulation import Graph, Mask

# Points closer than this part of the smallest slab are one. Geometry refuses features of 1e-6.
_ONE_PLACE = 4e-7
# An arc's chords stay this part of the way to a neighbouring curve.
_BULGE = 0.15
_MOST_CHORDS = 720


class Drawn(NamedTuple):
    """One slab: its metal and pads as shapely regions, and its line contacts, by node."""

    metal: Any
    pads: list[tuple[int, Any]]
    lines: list[tuple[int, Complexes]]
    # Its arcs' chords, (K, 2), and the angle that each spans.
    chords: Complexes
    turns: Floats


def contains(region: Any, points: Complexes) -> Mask:
    return shapely.contains_xy(region, points.real, points.imag)


def distances_to(line: Complexes, points: Complexes) -> Floats:
    """From the straight segment between `line[0]` and `line[-1]`."""
    span = line[-1] - line[0]
    return abs(points - line[0] - ((points - line[0]) / span).real.clip(0, 1) * span)


def _radii(curve: Curve) -> Floats:
    return abs(np.diff(curve.points) / (2 * np.sin(np.where(curve.turns, curve.turns, 1) / 2)))


def _piece(curve: Curve, index: int) -> Curve:
    return Curve(curve.points[index : index + 2], curve.turns[index : index + 1])


def _chord_angles(curves: Sequence[Curve], sizes: Sizes, widest: float) -> list[Floats]:
    """For each piece of the curves, the angle that a chord may span."""
    angles = [np.full(len(curve.turns), widest) for curve in curves]
    arcs = [(c, k) for c, curve in enumerate(curves) for k in np.flatnonzero(curve.turns)]
    if not arcs:
        return angles
    radii = np.array([_radii(curves[c])[k] for c, k in arcs])
    turns = np.array([curves[c].turns[k] for c, k in arcs])
    samples = np.array([_piece(curves[c], k).chords(np.array([16])) for c, k in arcs])
    steps = samples[:, 1] - samples[:, 0]
    centres = samples[:, 0] - steps / np.expm1(1j * turns / 16)
    allowed = np.sort(sizes(samples.ravel()).reshape(samples.shape), axis=1)[:, 4] / radii

    # The nearest curve that the arc does not end on, seen from its middle part.
    pieces = [
        _piece(curve, k).chords(np.array([64 if curve.turns[k] else 1]))
        for curve in curves
        for k in range(len(curve.turns))
    ]
    tree = shapely.STRtree([shapely.linestrings(as_xy(piece)) for piece in pieces])
    probes = shapely.linestrings(as_xy(samples))
    arc, other = tree.query(probes, "dwithin", radii * widest**2 / (8 * _BULGE))
    gaps = shapely.distance(probes[arc], tree.geometries[other])
    apart = gaps > 1e-4 * radii[arc]
    np.minimum.at(allowed, arc[apart], np.sqrt(8 * _BULGE * gaps / radii[arc])[apart])

    # The two edges of a curved track get the same chords, or their corners would interleave.
    pairs = KDTree(np.column_stack([as_xy(centres), radii])).query_ball_point(
        np.column_stack([as_xy(centres), radii]), 0.3 * radii
    )
    for (c, k), near in zip(arcs, pairs, strict=True):
        angles[c][k] = np.clip(allowed[near].min(), 2 * np.pi / _MOST_CHORDS, widest)
    return angles


def _polyline(curve: Curve, angles: Floats) -> tuple[Complexes, Floats]:
    """The curve's corners, and each chord's turn. Chords cut their arcs and keep their area."""
    counts = np.ceil(abs(curve.turns) / angles - 1e-6).clip(1).astype(np.intp)
    counts[curve.turns != 0] = counts[curve.turns != 0].clip(2)
    points, turns = curve.chords(counts), np.repeat(curve.turns / counts, counts)
    if not turns.any():
        return points, turns
    outward = np.diff(points) / np.expm1(1j * np.where(turns, turns, 1))
    # A regular polygon has its circle's area if its radius is √(θ/sin θ) times as long.
    growth = np.sinc(turns / np.pi) ** -0.5 - 1
    if not turns.all():
        growth *= np.repeat(counts / (counts - 1).clip(1), counts)
        growth[np.cumsum(counts) - counts] = 0
    moved = points[:-1] + growth * outward
    return np.append(moved, moved[0]), turns


def _polygon(loops: Sequence[Complexes]) -> Any:
    region = shapely.make_valid(shapely.Polygon(as_xy(loops[0])))
    for loop in loops[1:]:
        region = region.difference(shapely.make_valid(shapely.Polygon(as_xy(loop))))
    return _areas_of(region)


def _areas_of(region: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(region))
    return shapely.multipolygons(parts[shapely.get_dimensions(parts) == 2])


def _draw(stack: Stack, place: int, sizes: Sizes, widest: float) -> Drawn:
    slab = stack.slabs[place]
    pads = [t for t in slab.terminals if t.curves[0].points[0] == t.curves[0].points[-1]]
    regions = [slab.outline, *slab.holes, *(pad.curves for pad in pads)]
    curves = [stack.curve(slab, curve) for region in regions for curve in region]
    polylines = [*map(_polyline, curves, _chord_angles(curves, sizes, widest))]
    loops = iter(points for points, _ in polylines)
    outline, *others = (_polygon([next(loops) for _ in region]) for region in regions)
    metal = _areas_of(outline.difference(shapely.union_all(others[: len(slab.holes)])))
    clipped = [_areas_of(metal.intersection(pad)) for pad in others[len(slab.holes) :]]
    lines = [
        (terminal.node, stack.curve(slab, terminal.curves[0]).points)
        for terminal in slab.terminals
        if terminal.curves[0].points[0] != terminal.curves[0].points[-1]
    ]
    turns = np.concatenate([turns for _, turns in polylines])
    chords = np.vstack([np.column_stack([points[:-1], points[1:]]) for points, _ in polylines])
    nodes = [pad.node for pad in pads]
    return Drawn(
        metal,
        [*zip(nodes, clipped, strict=True)],
        lines,
        chords[turns != 0],
        abs(turns[turns != 0]),
    )


class Drawing:
    """`graph` has every line of the stack, and `slabs` what each of its slabs covers."""

    def __init__(self, stack: Stack, welds: Complexes, sizes: Sizes, widest: float) -> None:
        self.tolerance = _ONE_PLACE * stack.extents.min()
        self.slabs = [_draw(stack, place, sizes, widest) for place in range(len(stack.slabs))]
        lines = [each.metal.boundary for each in self.slabs]
        lines += [pad.boundary for each in self.slabs for _, pad in each.pads]
        lines += [shapely.linestrings(as_xy(line)) for each in self.slabs for _, line in each.lines]
        lines += [shapely.linestrings(as_xy(weld)) for weld in welds]
        self.graph = self._merged(shapely.union_all(lines, grid_size=self.tolerance * 2**-20))
        self.union = shapely.union_all([each.metal for each in self.slabs])
        shapely.prepare([self.union, *(each.metal for each in self.slabs)])

    def _merged(self, noded: Any) -> Graph:
        """Points within the tolerance made one, and put on the segments that pass as near."""
        xy, parts = shapely.get_coordinates(shapely.get_parts(noded), return_index=True)
        pairs = KDTree(xy).query_pairs(self.tolerance, output_type="ndarray")
        kept, numbers = np.unique(components(len(xy), pairs), return_inverse=True)
        points = xy[kept] @ [1, 1j]
        segments = np.column_stack([numbers[:-1], numbers[1:]])[parts[:-1] == parts[1:]]
        segments = segments[segments[:, 0] != segments[:, 1]]
        tree = shapely.STRtree(shapely.points(xy[kept]))
        lines = shapely.linestrings(as_xy(points[segments]))
        line, point = tree.query(lines, "dwithin", self.tolerance)
        tails, heads = points[segments[line].T]
        order = np.lexsort((((points[point] - tails) / (heads - tails)).real, line))
        line, point = line[order], point[order]
        chains: Indices = np.column_stack([point[:-1], point[1:]])[line[:-1] == line[1:]]
        return Graph(points, np.unique(np.sort(chains, axis=1), axis=0))


def feature_sizes(stack: Stack) -> tuple[Complexes, Floats]:
    """Where current must bend sharply, and over what length: pads, holes and inner corners."""
    points, sizes = [np.empty(0, complex)], [np.empty(0)]
    for slab in stack.slabs:
        inner = [*slab.outline[1:], *(curve for hole in slab.holes for curve in hole)]
        inner += [curve for terminal in slab.terminals for curve in terminal.curves]
        for curve in [slab.outline[0], *inner]:
            if curve.points[0] != curve.points[-1]:
                continue
            corners = coarse_points(stack.curve(slab, curve))[:-1]
            after = np.roll(corners, -1) - corners
            turns = np.angle(after / np.roll(after, 1))
            # A gentle turn is part of a longer bend.
            lengths = np.minimum(abs(after), abs(np.roll(after, 1))) * 1.2 / abs(turns).clip(0.1, 1)
            bends = turns * turns.sum() < -0.1 if curve is slab.outline[0] else abs(turns) > 0.01
            points.append(corners[bends])
            sizes.append(lengths[bends])
    return np.concatenate(points), np.concatenate(sizes)
