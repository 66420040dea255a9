"""The triangles of one stack, and what the error estimate has asked of them so far."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats, Indices
from .drawing import Drawing, contains, distances_to, feature_sizes
from .prisms import NEXT, PREVIOUS
from .rows import ROOM, wedges_of, with_rows
from .sizes import Sizes, as_xy
from .stacks import Stack
from .triangulation import Graph, Triangulation, refine, triangulate

# The longest triangle, as a part of its stack.
_LONGEST = 0.35
# Longer triangles than this many times their width lose too many digits.
LARGEST_ASPECT = 5e4
# The thinnest row, in tolerances of the drawing.
_THINNEST = 4


class Plane:
    """`welds` (W, 2) are the ends of those that its slabs take part in."""

    def __init__(self, stack: Stack, welds: Complexes, check: Callable[[int], None]) -> None:
        self.stack, self.welds, self._check = stack, welds, check
        self.sizes = Sizes(_LONGEST * stack.extents.max())
        self.sizes.demand(*feature_sizes(stack))
        # For each slab: points on lines, how far along the line each acts, and the width it asks.
        self._demands: list[list[tuple[Complexes, Floats, Floats]]] = [[] for _ in stack.slabs]

    def demand_rows(self, place: int, points: Complexes, reaches: Floats, widths: Floats) -> None:
        self._demands[place].append((points, reaches, widths))

    def draw(self, widest_chord: float) -> None:
        """Make the triangles without rows, which all the slabs share."""
        self.drawing = Drawing(self.stack, self.welds, self.sizes, widest_chord)
        self.refine(self.drawing.graph)

    def refine(self, graph: Graph) -> None:
        self.base = refine(graph, self.sizes, self._inside, self._check)

    def _inside(self, points: Complexes) -> np.ndarray:
        return contains(self.drawing.union, points)

    def on_line(self, line: Complexes, points: Complexes) -> np.ndarray:
        return distances_to(line, points) < 1.5 * self.drawing.tolerance

    def weld_shares(self, graph: Graph, weld: int) -> Floats:
        """How far along a weld each of the graph's points on it is."""
        tail, head = self.welds[weld]
        points = graph.points[np.unique(graph.segments)]
        return ((points[self.on_line(self.welds[weld], points)] - tail) / (head - tail)).real

    def with_weld_points(self, graph: Graph, weld: int, shares: Floats) -> Graph:
        """The graph with a point at each of these shares of a weld."""
        tail, head = self.welds[weld]
        ends = graph.points[graph.segments]
        segments = np.flatnonzero(self.on_line(self.welds[weld], ends).all(axis=1))
        starts, stops = ((ends[segments] - tail) / (head - tail)).real.T[:, :, None]
        slack = self.drawing.tolerance / abs(head - tail)
        within = (shares > np.minimum(starts, stops) + slack) & (
            shares < np.maximum(starts, stops) - slack
        )
        segment, share = np.nonzero(within)
        parts = (shares[share] - starts[segment, 0]) / (stops - starts)[segment, 0]
        return graph.split(segments[segment], parts)[0]

    def _widths(self, place: int, edge: float, weld: float) -> Floats:
        """What one slab asks of the rows beside each of the base's segments."""
        ends = self.base.graph.points[self.base.graph.segments]
        middles, drawn = ends.mean(axis=1), self.drawing.slabs[place]
        points, tolerance = shapely.points(as_xy(middles)), 1.5 * self.drawing.tolerance
        outline = drawn.metal.boundary
        shapely.prepare(outline)
        widths = np.where(shapely.dwithin(outline, points, tolerance), edge, np.inf)
        for line in self.welds:
            widths[
                self.on_line(line, middles) & shapely.dwithin(drawn.metal, points, tolerance)
            ] = weld
        for _, line in drawn.lines:
            widths[self.on_line(line, middles)] = np.inf
        if self._demands[place]:
            places, reaches, asked = map(np.concatenate, zip(*self._demands[place], strict=True))
            count = np.arange(min(6, len(places))) + 1
            nearest = KDTree(as_xy(places)).query(as_xy(middles), count)[1]
            spans = ends[:, 1:] - ends[:, :1]
            seen = (places[nearest] - middles[:, None]) * abs(spans) / spans
            along = abs(seen.real) < 0.98 * np.maximum(reaches[nearest], abs(spans) / 2)
            beside = abs(seen.imag) < 0.15 * np.minimum(reaches[nearest], abs(spans))
            widths = np.minimum(
                widths, np.where(along & beside, asked[nearest], np.inf).min(axis=1)
            )
        return widths

    def graphs_with_rows(self, edges: Floats, welds: Floats, ratio: float) -> list[Graph]:
        """For each slab. `edges` and `welds` are the widths that each has unasked."""
        base, stack = self.base, self.stack
        wedges = wedges_of(base)
        asked = np.array([*map(self._widths, range(len(edges)), edges, welds)])
        thicknesses = np.array([slab.thickness for slab in stack.slabs])
        lined = base.side_segments >= 0
        if len(self.welds):
            # Rows that cross a weld meet those of the other plate.
            anchor = ROOM * thicknesses.min()
        else:
            heights = (2 * base.areas[:, None] / abs(base.sides))[lined]
            order = np.argsort(heights)
            lengths = np.cumsum(abs(base.sides)[lined][order])
            anchor = 0.7 * ROOM * heights[order][np.searchsorted(lengths, lengths[-1] / 2)]
        offsets = anchor * ratio ** np.arange(-24.0, 25)
        offsets = offsets[offsets >= _THINNEST * self.drawing.tolerance]
        graphs = []
        for place, drawn in enumerate(self.drawing.slabs):
            # A facing plate's edge is felt no more sharply than the gap.
            felt = np.maximum(asked, (stack.gaps[place] + thicknesses / 4)[:, None])
            widths = np.minimum(asked[place], felt.min(axis=0))[base.side_segments]
            own = lined & contains(drawn.metal, base.corners.mean(axis=1))[:, None]
            widths = np.where(own, np.maximum(widths, abs(base.sides) / LARGEST_ASPECT), np.inf)
            crossed = np.zeros(lined.shape, bool)
            for line in [*self.welds, *(line for _, line in drawn.lines)]:
                crossed |= self.sides_on(line, base)
            graphs.append(with_rows(base, wedges, widths, offsets, crossed))
        return graphs

    def triangles(self, place: int, graph: Graph) -> Triangulation:
        metal = self.drawing.slabs[place].metal
        return triangulate(graph, lambda points: contains(metal, points))

    def contacts(self, place: int, mesh: Triangulation) -> tuple[Indices, Indices]:
        """The node on which each triangle lies, (T,), and each side, (T, 3); or −1."""
        drawn = self.drawing.slabs[place]
        pads, sides = np.full(len(mesh.triangles), -1), np.full(mesh.triangles.shape, -1)
        if drawn.pads:
            centres = shapely.points(as_xy(mesh.corners.mean(axis=1)))
            pad, triangle = shapely.STRtree(centres).query([p for _, p in drawn.pads], "contains")
            pads[triangle] = np.array([node for node, _ in drawn.pads])[pad]
        for node, line in drawn.lines:
            sides[self.sides_on(line, mesh)] = node
        return pads, sides

    def sides_on(self, line: Complexes, mesh: Triangulation) -> np.ndarray:
        on = self.on_line(line, mesh.corners)
        return on[:, NEXT] & on[:, PREVIOUS] & (mesh.side_segments >= 0)

    def turns(self, place: int, mesh: Triangulation) -> Floats:
        """The angle spanned by the chord that each triangle lies beside, or 0."""
        drawn = self.drawing.slabs[place]
        if not len(drawn.turns):
            return np.zeros(len(mesh.triangles))
        centres = mesh.corners.mean(axis=1)
        chords = shapely.STRtree(shapely.linestrings(as_xy(drawn.chords)))
        nearest = chords.nearest(shapely.points(as_xy(centres)))
        line = drawn.chords[nearest].T
        return np.where(
            distances_to(line, centres) < abs(line[1] - line[0]) / 2, drawn.turns[nearest], 0
        )

    def on_edges(self, points: Complexes) -> np.ndarray:
        """Whether points lie on the edge of any slab of the stack."""
        edges = shapely.union_all([each.metal.boundary for each in self.drawing.slabs])
        shapely.prepare(edges)
        return shapely.dwithin(edges, shapely.points(as_xy(points)), 1.5 * self.drawing.tolerance)
