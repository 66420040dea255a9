"""Constrained Delaunay triangles of given sizes, which stay long in narrow channels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pythoncdt
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..._base import limits
from ..._base.common import Complexes, Floats, Indices
from .prisms import NEXT, PREVIOUS
from .sizes import Sizes, as_xy

Mask = NDArray[np.bool_]
Inside = Callable[[Complexes], Mask]


# Triangulating a slightly sheared plane settles ties alike on plates that face each other.
_SHEAR = np.array([[1.0, 0.0], [3.1e-4, 1.00017]])
# The cosine of the largest angle left opposite a line. Wider ones spoil the approximation.
_WIDEST = -0.75
# Among rows, only an angle with this cosine is worth the triangles that remove it.
_CAP = -0.985
# A sliver between two lines is cut up if it is this many times as long as it is wide.
SLENDEREST = 2e5
# A segment is split above this part of the size. Chords are shorter, and so stay on their arcs.
_SPLIT_ABOVE = 0.85
_MOST_PASSES = 80
_SMOOTHINGS = 3
# The triangles at a point may be this many times as long as is demanded there, where demands spread
# with this gradation.
_AT_POINT, _STEEP_GRADATION = 1.3, 5.0


@dataclass(frozen=True, eq=False)
class Graph:
    """Points, and the (S, 2) segments between them that triangles must not cross."""

    points: Complexes
    segments: Indices

    def distinct(self) -> "Graph":
        """With each segment once, and none from a point to itself."""
        count = len(self.points)
        low, high = np.divmod(np.unique(np.sort(self.segments, axis=1) @ [count, 1]), count)
        return Graph(self.points, np.column_stack([low, high])[low != high])

    def split(self, segments: Indices, shares: Floats, slack: float = 0) -> tuple["Graph", Indices]:
        """With a point at each of the `shares` of the `segments`; also those points' numbers.

        Shares are one if they differ by no more than `slack` of the way to the nearer end.
        """
        order = np.lexsort((shares, segments))
        segments, shares = segments[order], shares[order]
        fresh = np.ones(len(order), bool)
        fresh[1:] = (np.diff(segments) > 0) | (
            np.diff(shares) > slack * np.minimum(shares, 1 - shares)[1:]
        )
        numbers = np.empty(len(order), np.intp)
        numbers[order] = len(self.points) + np.cumsum(fresh) - 1
        segments, shares = segments[fresh], shares[fresh]
        tails, heads = self.segments[segments].T
        added = self.points[tails] + shares * (self.points[heads] - self.points[tails])
        new = len(self.points) + np.arange(len(added))
        first = np.diff(segments, prepend=-1) > 0
        last = np.roll(first, -1)
        kept = self.segments.copy()
        kept[segments[first], 1] = new[first]
        pieces = np.column_stack([new, np.where(last, heads, new + 1)])
        return Graph(np.append(self.points, added), np.vstack([kept, pieces])), numbers


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Anticlockwise `triangles` (T, 3) on a graph's points. Side i is opposite corner i."""

    graph: Graph
    triangles: Indices

    @cached_property
    def corners(self) -> Complexes:
        return self.graph.points[self.triangles]

    @cached_property
    def centres(self) -> Complexes:
        return self.corners.sum(axis=1) / 3

    @cached_property
    def heights(self) -> Floats:
        return 2 * self.areas[:, None] / abs(self.sides)

    def borders(self, chosen: Mask | slice) -> Mask:
        """The graph's segments that have one of the chosen triangles on one hand only."""
        count = len(self.graph.segments)
        return np.bincount(self.side_segments[chosen].ravel() + 1, minlength=count + 1)[1:] == 1

    @cached_property
    def sides(self) -> Complexes:
        return self.corners[:, PREVIOUS] - self.corners[:, NEXT]

    @cached_property
    def areas(self) -> Floats:
        return (self.sides[:, 0].conj() * self.sides[:, 1]).imag / 2

    @cached_property
    def side_segments(self) -> Indices:
        """The graph's segment on each side, or −1."""
        count = len(self.graph.points)
        keys = np.sort(self.graph.segments, axis=1) @ [count, 1]
        ends = self.triangles[:, NEXT], self.triangles[:, PREVIOUS]
        wanted = np.minimum(*ends) * count + np.maximum(*ends)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)


def triangulate(graph: Graph, inside: Inside) -> Triangulation:
    """The triangles whose centres are `inside`. Segments that cross get a point there."""
    points, numbers = np.unique(graph.points, return_inverse=True)
    segments = Graph(points, numbers[graph.segments]).distinct().segments
    cdt = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    # Arrays are buffers, though NumPy's annotations say so only from Python 3.12.
    cdt.insert_vertices(cast(Any, np.ascontiguousarray(as_xy(points) @ _SHEAR)))
    cdt.insert_edges(cast(Any, np.ascontiguousarray(segments, np.uintc)))
    cdt.erase_super_triangle()
    if cdt.vertices_count() > len(points) or cdt.fixed_edges_count() != len(segments):
        added = cdt.vertices_array()[len(points) :]
        crossings = np.column_stack([added["x"], added["y"]]) @ np.linalg.inv(_SHEAR)
        points = np.append(points, crossings @ [1, 1j])
        segments = np.array(sorted((edge.v1, edge.v2) for edge in cdt.fixed_edges_iter()), np.intp)
    triangles = cdt.triangles_array()["vertices"].astype(np.intp).reshape(-1, 3)
    # One order of the corners, so that equal triangles of two plates are equal arrays.
    turns = (np.argmin(triangles, axis=1)[:, None] + np.arange(3)) % 3
    whole = Triangulation(Graph(points, segments), np.take_along_axis(triangles, turns, axis=1))
    # Rounding leaves flat triangles between a straight outline and its hull.
    solid = whole.areas > 1e-13 * abs(points).max() * abs(whole.sides).max(axis=1)
    kept = solid & inside(whole.centres)
    return Triangulation(whole.graph, whole.triangles[kept])


def _feet(mesh: Triangulation, cosine: float) -> tuple[Indices, Floats]:
    """Where to split segments that are seen at a wide angle: below the corner that sees them."""
    after, before = mesh.sides[:, PREVIOUS], -mesh.sides[:, NEXT]
    wide = (after * before.conj()).real < cosine * abs(after * before)
    if not wide.any():
        return np.empty(0, np.intp), np.empty(0)
    wide &= mesh.side_segments >= 0
    segments = mesh.side_segments[wide]
    tails, heads = mesh.graph.points[mesh.graph.segments[segments].T]
    # One split of a segment at a time: the corners on its two sides may be nearly opposite.
    segments, first = np.unique(segments, return_index=True)
    return segments, ((mesh.corners[wide] - tails) / (heads - tails)).real[first]


def spread(points: Complexes, radii: Floats) -> Mask:
    """Those of the points that are not within the radius of an earlier one that is kept."""
    kept = np.ones(len(points), bool)
    places = as_xy(points)
    for index, near in enumerate(KDTree(places).query_ball_point(places, radii)):
        if kept[index]:
            kept[[other for other in near if other > index]] = False
    return kept


def _refined(mesh: Triangulation, sizes: Sizes, inside: Inside) -> Graph | None:
    """One pass of Delaunay refinement, or None if no triangle is too long."""
    graph = mesh.graph
    segments, shares = _feet(mesh, _WIDEST)
    if len(segments):
        return graph.split(segments, shares)[0]
    lengths = abs(mesh.sides).max(axis=1)
    # A size that is demanded at a corner holds for its triangles, though their centres are far.
    at_points = _AT_POINT * sizes(graph.points, _STEEP_GRADATION)
    at_corners = at_points[mesh.triangles].min(axis=1)
    # The tip between two lines that cross keeps its shape, however it is cut.
    lined = (mesh.side_segments >= 0) & (abs(mesh.sides) > lengths[:, None] / 2)
    slender = (lengths**2 > 2 * SLENDEREST * mesh.areas) & (lined.sum(axis=1) < 2)
    slender &= lengths > 100 * sizes.smallest
    long = np.flatnonzero(slender | (lengths > np.minimum(sizes(mesh.centres), at_corners)))
    if not len(long):
        return None
    long = long[np.argsort(-lengths[long], kind="stable")]
    b, c = mesh.sides[long, 2], -mesh.sides[long, 1]
    centres = mesh.corners[long, 0] + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (4j * mesh.areas[long])
    radii = abs(centres - mesh.corners[long, 0])

    # A centre that is close to a segment splits that instead, if it is long enough to matter.
    tails, heads = graph.points[graph.segments.T]
    middles, spans = (tails + heads) / 2, abs(heads - tails)
    near = KDTree(as_xy(centres)).query_ball_point(as_xy(middles), 0.5001 * spans)
    crowded = np.array([len(each) > 0 for each in near])
    free = inside(centres)
    free[np.concatenate([[], *near[crowded]]).astype(np.intp)] = False
    limits = np.minimum(sizes(middles[crowded]), at_points[graph.segments[crowded]].min(axis=1))
    crowded[crowded] = spans[crowded] > _SPLIT_ABOVE * limits
    crowded[mesh.side_segments[slender[:, None] & lined]] = True
    added = centres[free][spread(centres[free], 0.8 * radii[free])]
    if not (len(added) or crowded.any()):
        return None
    graph = graph.split(np.flatnonzero(crowded), np.full(crowded.sum(), 0.5))[0]
    return Graph(np.append(graph.points, added), graph.segments)


def without_caps(
    graph: Graph, inside: Inside, cosine: float = _CAP, kept: Callable[[Graph], Mask] | None = None
) -> Triangulation:
    """Triangles on a graph, with no wider angle opposite a segment that is not `kept`."""
    mesh = triangulate(graph, inside)
    for _ in range(_MOST_PASSES):
        segments, shares = _feet(mesh, cosine)
        if kept and len(segments):
            free = ~kept(mesh.graph)[segments]
            segments, shares = segments[free], shares[free]
        if not len(segments):
            break
        mesh = triangulate(mesh.graph.split(segments, shares)[0], inside)
        check_count(len(mesh.triangles))
    return mesh


def smoothed(mesh: Triangulation, sizes: Sizes, inside: Inside) -> Triangulation:
    """With each point that is on no segment moved toward the middle of its triangles."""
    points, corners = mesh.graph.points, mesh.triangles.ravel()
    free = np.bincount(corners, minlength=len(points)) > 0
    free[mesh.graph.segments] = False
    if not free.any():
        return mesh
    densities = sizes(mesh.centres) ** -3
    for _ in range(_SMOOTHINGS):
        weights, centres = np.repeat(mesh.areas * densities, 3), np.repeat(mesh.centres, 3)
        totals, x, y = (
            np.bincount(corners, weights * each, len(points))
            for each in (1, centres.real, centres.imag)
        )
        points, moving = mesh.graph.points, free.copy()
        targets = (x + 1j * y) / np.where(free, totals, 1)
        while True:
            graph = Graph(np.where(moving, targets, points), mesh.graph.segments)
            moved = Triangulation(graph, mesh.triangles)
            if not (crushed := moved.areas < 0.3 * mesh.areas).any():
                break
            moving[mesh.triangles[crushed]] = False
        mesh = moved
    return without_caps(mesh.graph, inside, _WIDEST)


def check_count(count: int) -> None:
    advice = "simplify the outlines, or move small parts away from the plates"
    limits.check_count("triangles", count, limits.TRIANGLES, advice)


def refine(graph: Graph, sizes: Sizes, inside: Inside) -> Triangulation:
    """Triangles no longer than `sizes`."""
    mesh = triangulate(graph, inside)
    for _ in range(_MOST_PASSES):
        check_count(len(mesh.triangles))
        if (finer := _refined(mesh, sizes, inside)) is None:
            break
        mesh = triangulate(finer, inside)
    return smoothed(mesh, sizes, inside)
