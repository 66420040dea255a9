"""The triangles of one stack, and what the error estimate has asked of them so far."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats, Indices
from .drawing import Drawing, Sketch, contains, too_fine
from .features import Features
from .guides import Guides
from .noding import distances_to
from .rows import ROOM, wedges_of, with_rows
from .sizes import Sizes, as_xy
from .stacks import Stack
from .triangulation import Graph, Mask, Triangulation, refine, without_caps

# The longest triangle, as a part of its stack. It is longer in a stack that is under this part of
# the largest, such as a via.
_LONGEST, _LONGEST_IN_SMALL, _SMALL = 0.35, 0.6, 0.1
# Longer triangles than this many times their width lose too many digits.
LARGEST_ASPECT = 5e4
# The thinnest row and the smallest triangle, in tolerances of the drawing.
_THINNEST, _SMALLEST = 2, 8
# Rows asked for on a side pass to a new one that has more than this part of it.
_OVERLAP = 0.1
# In skin depths: the widest that a wall's last row could come out, and what it is narrowed to. That
# takes half off its error, with no more triangles. It is done where the skin is thinner than
# the third, in thicknesses.
_LAST_ROW, _WALL_ROW, _DEEP = 2.25, 1.4, 0.15


class Sheet(NamedTuple):
    """One slab's triangles, with the node on which each lies, (T,), and each side, (T, 3), or −1.

    `gaps`, `turns` and `lined` are as in `PlateMesh`.
    """

    mesh: Triangulation
    pads: Indices
    terminals: Indices
    gaps: Floats
    turns: Floats
    lined: Mask


class Plane:
    """`welds` has the ends of each slab's, by their numbers. `size` is the largest stack's."""

    base: Triangulation

    def __init__(self, stack: Stack, welds: Sequence[Mapping[int, Complexes]], size: float) -> None:
        self.stack, self.sketch = stack, Sketch(stack, welds)
        extent = stack.extents.max()
        self.small = extent < _SMALL * size
        longest = extent * (_LONGEST_IN_SMALL if self.small else _LONGEST)
        self.sizes = Sizes(_SMALLEST * self.sketch.tolerance, longest)
        self.features = Features(stack, self.sizes)
        self.guides = Guides(np.empty((0, 2), complex), np.empty(0), np.empty((0, 2), complex))
        # For each slab, two stations of the drawing and the width asked for between them.
        self._demands = [np.empty((0, 3)) for _ in stack.slabs]
        self.row_changes = 0
        self._drawn_for: tuple[int, float] | None = None

    def draw(self, widest_chord: float) -> None:
        """Make `base`, the triangles without rows that all the slabs share."""
        if self._drawn_for != (self.sizes.changes, widest_chord):
            lines = np.vstack([self.guides.lines, self.guides.flanks])
            self.drawing = Drawing(self.sketch, lines, self.sizes, widest_chord)
            graph = self.drawing.graph
            rings = self.features.rings(graph, self.sizes)
            self.refine(Graph(np.append(graph.points, rings[self._inside(rings)]), graph.segments))
            self._unwelded, self._drawn_for = self.base, (self.sizes.changes, widest_chord)
        self.base = self._unwelded

    def refine(self, graph: Graph) -> None:
        self.base = refine(graph, self.sizes, self._inside)

    def _inside(self, points: Complexes) -> Mask:
        return contains(self.drawing.union, points)

    def demand_rows(self, place: int, ends: Complexes, widths: Floats) -> None:
        """Along sides (K, 2) of the last mesh."""
        sides, stations = self.drawing.stations(ends)
        stations += np.diff(stations) * [_OVERLAP, -_OVERLAP]
        asked = np.column_stack([stations, widths[sides]])
        self._demands[place] = np.vstack([self._demands[place], asked])
        self.row_changes += 1

    def _segments_on(self, paths: Sequence[Complexes], graph: Graph) -> Mask:
        if not paths:
            return np.zeros(len(graph.segments), bool)
        middles = graph.points[graph.segments].mean(axis=1)
        return self.drawing.on_path(np.vstack(paths), middles)

    def sides_on(self, path: Complexes, mesh: Triangulation) -> Mask:
        return np.append(self._segments_on([path], mesh.graph), False)[mesh.side_segments]

    def _widths(self, owned: Sequence[Mask], edges: Floats, welds: Floats) -> Floats:
        """What each slab asks of the rows beside each of the base's segments."""
        base, graph = self.base, self.base.graph
        widths = np.full((len(owned), len(graph.segments)), np.inf)
        for own, triangles, drawn, edge, weld in zip(
            widths, owned, self.drawing.slabs, edges, welds, strict=True
        ):
            own[base.borders(triangles)] = edge
            own[self._segments_on([*drawn.welds.values()], graph)] = weld
            own[self._segments_on([*drawn.lines.values()], graph)] = np.inf
        if self.row_changes:
            segments, stations = self.drawing.stations(graph.points[graph.segments])
            order = np.argsort(stations[:, 0])
            segments, starts = segments[order], stations[order, 0]
            stops = np.maximum.accumulate(stations[order, 1])
            for own, demands in zip(widths, self._demands, strict=True):
                firsts, lasts = (
                    stops.searchsorted(demands[:, 0]),
                    starts.searchsorted(demands[:, 1]),
                )
                counts = (lasts - firsts).clip(0)
                met = np.arange(counts.sum()) + np.repeat(firsts + counts - counts.cumsum(), counts)
                np.minimum.at(own, segments[met], np.repeat(demands[:, 2], counts))
        return widths

    def _offsets(self, thinnest_slab: float, ratio: float, skin: float) -> Floats:
        """The distances from a line at which rows may lie. One suits the `skin` depth."""
        base, lined = self.base, self.base.side_segments >= 0
        if any(self.sketch.welds):
            # Rows that cross a weld meet those of the other plate.
            anchor = ROOM * thinnest_slab
        else:
            heights = base.heights[lined]
            order = np.argsort(heights)
            lengths = np.cumsum(abs(base.sides)[lined][order])
            anchor = 0.7 * ROOM * heights[order][np.searchsorted(lengths, lengths[-1] / 2)]
        offsets = anchor * ratio ** np.arange(-24.0, 25)
        if skin < _DEEP * thinnest_slab and (near := offsets < _LAST_ROW * skin).any():
            offsets[near] *= min(_WALL_ROW * skin / offsets[near][-1], 1)
        thinnest = _THINNEST * self.drawing.tolerance
        return offsets[(offsets >= thinnest) & (offsets < self.sizes.largest)]

    def graphs_with_rows(
        self, edges: Floats, welds: Floats, skins: Floats, ratio: float
    ) -> list[Graph]:
        """For each slab, which has those skin depths, and unasked those widths of rows."""
        base, stack, slabs = self.base, self.stack, self.drawing.slabs
        owned = [contains(drawn.metal, base.centres) for drawn in slabs]
        asked = self._widths(owned, edges, welds)
        for guide, width in zip(self.drawing.guides, self.guides.widths, strict=False):
            on = self._segments_on([guide], base.graph)
            asked[:, on] = asked[:, on].clip(max=width)
        if np.isinf(asked).all():
            return [base.graph] * len(slabs)
        thicknesses = np.array([slab.thickness for slab in stack.slabs])
        wedges, offsets = wedges_of(base), self._offsets(thicknesses.min(), ratio, skins.min())
        seams = [path for drawn in slabs for path in drawn.welds.values()]
        lined, graphs = base.side_segments >= 0, []
        for place, drawn in enumerate(slabs):
            # A facing plate's edge is felt over a few gaps. The estimate may ask for more.
            felt = np.maximum(asked, 3 * (stack.gaps[place] + thicknesses / 4)[:, None])
            widths = np.minimum(asked[place], felt.min(axis=0))[base.side_segments]
            own = lined & owned[place][:, None]
            widths = np.where(own, np.maximum(widths, abs(base.sides) / LARGEST_ASPECT), np.inf)
            crossed = self._segments_on([*seams, *drawn.lines.values()], base.graph)
            graphs.append(with_rows(base, wedges, widths, offsets, crossed[base.side_segments]))
        return graphs

    def sheet(self, place: int, graph: Graph) -> Sheet:
        drawn, slabs = self.drawing.slabs[place], self.drawing.slabs
        if graph is self.base.graph:
            mesh = Triangulation(
                graph, self.base.triangles[contains(drawn.metal, self.base.centres)]
            )
        else:
            mesh = without_caps(
                graph,
                lambda points: contains(drawn.metal, points),
                kept=lambda graph: self._segments_on([*drawn.welds.values()], graph),
            )
        gaps = np.full(len(mesh.triangles), np.inf)
        for other in range(len(slabs)):
            if other != place:
                facing = contains(slabs[other].metal, mesh.centres)
                gaps[facing] = np.minimum(gaps[facing], self.stack.gaps[place, other])
        return Sheet(mesh, *self._contacts(place, mesh), gaps, self._turns(mesh), self._lined(mesh))

    def _contacts(self, place: int, mesh: Triangulation) -> tuple[Indices, Indices]:
        drawn, slab = self.drawing.slabs[place], self.stack.slabs[place]
        pads, sides = np.full(len(mesh.triangles), -1), np.full(mesh.triangles.shape, -1)
        for number, terminal in enumerate(slab.terminals):
            if number in drawn.pads:
                pads[on := contains(drawn.pads[number], mesh.centres)] = terminal.node
            else:
                sides[on := self.sides_on(drawn.lines[number], mesh)] = terminal.node
            if not on.any():
                feature = f"the metal under {terminal.what}"
                raise too_fine(slab.what, feature, self.drawing.tolerance)
        return pads, sides

    def _turns(self, mesh: Triangulation) -> Floats:
        """The angle spanned by the chord that each triangle lies beside, or 0."""
        bent = self.drawing.turns > 0
        if not bent.any():
            return np.zeros(len(mesh.triangles))
        chords, turns = self.drawing.chords[bent], self.drawing.turns[bent]
        count = np.arange(min(3, len(turns))) + 1
        near = np.asarray(KDTree(as_xy(chords.mean(axis=1))).query(as_xy(mesh.centres), count)[1])
        distances = distances_to(chords[near], mesh.centres[:, None])
        nearest = near[np.arange(len(near)), distances.argmin(axis=1)]
        beside = distances.min(axis=1) < abs(np.diff(chords))[nearest, 0] / 2
        return np.where(beside, turns[nearest], 0)

    def _lined(self, mesh: Triangulation) -> Mask:
        """The sides on a guide, or on the edge of any slab of the stack."""
        graph, slabs = mesh.graph, self.drawing.slabs
        guides = self.drawing.guides[: len(self.guides.lines)]
        lined = mesh.borders(slice(None)) | self._segments_on(guides, graph)
        if len(slabs) > 1:
            edges = shapely.multilinestrings(shapely.get_parts([s.metal.boundary for s in slabs]))
            shapely.prepare(edges)
            middles = shapely.points(as_xy(graph.points[graph.segments].mean(axis=1)))
            lined |= shapely.dwithin(edges, middles, 1e-3 * self.drawing.tolerance)
        return np.append(lined, False)[mesh.side_segments]
