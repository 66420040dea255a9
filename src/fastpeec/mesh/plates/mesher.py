"""The mesh of a whole assembly, made anew as the error estimate asks for more."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ..._base.errors import InputError
from ...geometry.slabs import Assembly
from ...geometry.union_find import components
from ..grading import skin_depth
from .neighbours import demand_for_neighbours
from .plane import LARGEST_ASPECT, Plane, Sheet
from .prisms import Prisms, side_corners
from .seams import aligned, matched, shares_of, track_of
from .sizes import as_xy
from .stacks import stacks_of
from .triangulation import Graph, check_count
from .welds import Seam, join

# Splitting a weld for one slab can call for more splits in it; this many rounds settle that.
_WELD_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class PlateMesh:
    """Prisms, with what the solver and the error estimate need to know of each."""

    origin: Floats
    prisms: Prisms
    slabs: Indices
    # The corners in the stack's plane, (T, 3), and in its middle plane in space, (T, 3, 3).
    flat: Complexes
    anchors: Floats
    # To the nearest facing slab, or infinite.
    gaps: Floats
    # The angle of the arc's chord beside it, or 0.
    turns: Floats
    # Of the sides, (3T,): on a line of the drawing, on a weld, and on a weld of the wrong shape.
    lined: np.ndarray
    welded: np.ndarray
    rough: np.ndarray


class PlateMesher:
    """Rows along a line grow by `ratio`, and an arc's chords span `widest_chord` at most."""

    def __init__(
        self, assembly: Assembly, frequency: float, ratio: float, widest_chord: float
    ) -> None:
        self.assembly, self.ratio, self._widest_chord = assembly, ratio, widest_chord
        slabs, welds = assembly.slabs, assembly.welds
        self.thicknesses = np.array([slab.thickness for slab in slabs])
        self.conductivities = np.array([slab.material.conductivity for slab in slabs])
        self.skin_depths = skin_depth(frequency, self.conductivities)
        links = [(weld.slabs[0], other) for weld in welds for other in weld.slabs[1:]]
        # The lowest slab that each is welded to, directly or not.
        self.bodies = components(len(slabs), links)
        # The width of the thinnest row along each slab's edges and welds, where none is asked.
        self.edge_widths = np.full(len(slabs), np.inf)
        self.weld_widths = np.full(len(slabs), np.inf)

        self._planes: list[Plane] = []
        self._places: dict[int, tuple[Plane, int]] = {}
        own: list[dict[int, Floats]] = [{} for _ in slabs]
        for number, weld in enumerate(welds):
            for slab in weld.slabs:
                own[slab][number] = weld.ends
        stacks = stacks_of(slabs)
        size = max(stack.extents.max() for stack in stacks)
        for stack in stacks:
            ends = [{k: stack.flatten(each) for k, each in own[s].items()} for s in stack.numbers]
            self._planes.append(plane := Plane(stack, ends, size))
            self._places |= {int(slab): (plane, k) for k, slab in enumerate(stack.numbers)}
        self.origin = self._planes[0].stack.origin
        # Planes that welds tie together are meshed together, and only when their demands change.
        links += [(p.stack.numbers[0], other) for p in self._planes for other in p.stack.numbers]
        groups = components(len(slabs), links)
        self._groups: dict[int, list[Plane]] = {}
        for plane in self._planes:
            self._groups.setdefault(groups[plane.stack.numbers[0]], []).append(plane)
        self._meshed_for: dict[int, object] = {}
        self._sheets: dict[int, Sheet] = {}
        if frequency:
            demand_for_neighbours(self._planes, assembly, self.bodies)

    def demand_sizes(self, slabs: Indices, points: Complexes, sizes: Floats) -> None:
        for plane in dict.fromkeys(self._places[slab][0] for slab in np.unique(slabs)):
            own = np.isin(slabs, plane.stack.numbers)
            plane.sizes.demand(points[own], sizes[own])

    def demand_rows(self, slabs: Indices, ends: Complexes, widths: Floats) -> None:
        """Rows down to these widths along the last mesh's sides between `ends` (K, 2)."""
        self.demand_sizes(slabs, ends.mean(axis=1), LARGEST_ASPECT * widths)
        for slab in np.unique(slabs):
            plane, place = self._places[slab]
            plane.demand_rows(place, ends[slabs == slab], widths[slabs == slab])

    def _path(self, weld: int, slab: int) -> tuple[Plane, Complexes]:
        """A slab's plane, and the segments of a weld there."""
        plane, place = self._places[slab]
        if not len(path := plane.drawing.slabs[place].welds[weld]):
            raise self._unweldable(weld)
        return plane, path

    def _unweldable(self, weld: int) -> InputError:
        slabs, ends = self.assembly.welds[weld]
        names = " and ".join(self.assembly.slabs[slab].what for slab in slabs)
        first, second = (", ".join(f"{x:.6g}" for x in end) for end in ends)
        return InputError(
            f"{names} cannot be welded from ({first}) to ({second}): each must have metal all "
            "along that line, but it is too short or grazes an edge"
        )

    def _matched(self, weld: int, graphs: list[Graph]) -> list[Graph]:
        """The graphs of a weld's slabs, each with all the points that any has on it."""
        slabs = zip(self.assembly.welds[weld].slabs, graphs, strict=True)
        return matched(graphs, [track_of(*self._path(weld, slab), graph) for slab, graph in slabs])

    def _aligned(self, weld: int, graphs: list[Graph]) -> list[Graph]:
        """The graphs of a weld's slabs, with points that nearly meet on it made to meet."""
        paths = [self._path(weld, slab) for slab in self.assembly.welds[weld].slabs]
        graphs = list(graphs)
        # A point of the drawing stays, so then the other one has to move.
        for fixed, moved in permutations(range(len(graphs)), 2):
            if paths[fixed][0] is not paths[moved][0]:
                marks = track_of(*paths[fixed], graphs[fixed]).marks
                graphs[moved] = aligned(*paths[moved], graphs[moved], marks)
        return graphs

    def _match_bases(self, planes: list[Plane], welds: list[int]) -> None:
        for _ in range(_WELD_ROUNDS):
            graphs = {plane: plane.base.graph for plane in planes}
            for weld in welds:
                own = [self._places[slab][0] for slab in self.assembly.welds[weld].slabs]
                graphs |= zip(own, self._aligned(weld, [graphs[p] for p in own]), strict=True)
                graphs |= zip(own, self._matched(weld, [graphs[p] for p in own]), strict=True)
            if not (changed := [p for p in planes if graphs[p] is not p.base.graph]):
                break
            for plane in changed:
                plane.refine(graphs[plane])

    def _mesh_group(self, planes: list[Plane]) -> None:
        for plane in planes:
            plane.draw(self._widest_chord)
        welds = sorted({weld for plane in planes for own in plane.sketch.welds for weld in own})
        self._match_bases(planes, welds)
        graphs: dict[int, Graph] = {}
        for plane in planes:
            numbers = plane.stack.numbers
            widths = self.edge_widths[numbers], self.weld_widths[numbers]
            with_rows = plane.graphs_with_rows(*widths, self.skin_depths[numbers], self.ratio)
            graphs |= zip(numbers.tolist(), with_rows, strict=True)
        for weld in welds:
            slabs = self.assembly.welds[weld].slabs
            graphs |= zip(slabs, self._matched(weld, [graphs[s] for s in slabs]), strict=True)
        for slab, graph in graphs.items():
            plane, place = self._places[slab]
            self._sheets[slab] = plane.sheet(place, graph)

    def _current_sheets(self) -> list[Sheet]:
        for group, planes in self._groups.items():
            numbers = np.concatenate([plane.stack.numbers for plane in planes])
            demands = (
                [(plane.sizes.changes, plane.row_changes) for plane in planes],
                self.edge_widths[numbers].tolist(),
                self.weld_widths[numbers].tolist(),
                self.ratio,
            )
            if self._meshed_for.pop(group, None) != demands:
                self._mesh_group(planes)
            self._meshed_for[group] = demands
        return [self._sheets[slab] for slab in range(len(self._sheets))]

    def _seam(self, weld: int, starts: Indices, vertices: Indices) -> Seam:
        """`starts` has each slab's first triangle."""
        sides, rows = [], []
        for slab in self.assembly.welds[weld].slabs:
            (plane, path), mesh = self._path(weld, slab), self._sheets[slab].mesh
            own = np.flatnonzero(plane.sides_on(path, mesh))
            corners = side_corners(own).ravel()
            along, first = np.unique(vertices.ravel()[3 * starts[slab] + corners], True)
            if len(along) != len(track_of(plane, path, mesh.graph).marks):
                raise self._unweldable(weld)
            rows.append(along[np.argsort(shares_of(path, mesh.corners.ravel()[corners[first]]))])
            sides.append(3 * starts[slab] + own)
        if len({*map(len, rows)}) > 1:
            raise self._unweldable(weld)
        ends = self.assembly.welds[weld].ends - self.origin
        return Seam(ends, np.concatenate(sides), np.array(rows))

    def mesh(self) -> PlateMesh:
        meshes, *fields = zip(*self._current_sheets(), strict=True)
        pads, terminals, gaps, turns, lined = map(np.concatenate, fields)
        counts = [len(mesh.triangles) for mesh in meshes]
        check_count(sum(counts))
        slabs, starts = np.repeat(np.arange(len(meshes)), counts), np.cumsum([0, *counts])
        firsts = np.cumsum([0, *(len(mesh.graph.points) for mesh in meshes)])
        vertices = np.vstack([mesh.triangles + firsts[k] for k, mesh in enumerate(meshes)])
        flat = np.vstack([mesh.corners for mesh in meshes])

        places = [(plane.stack, place) for _, (plane, place) in sorted(self._places.items())]
        axes = np.array([stack.axes for stack, _ in places])
        shifts = np.array([stack.origin - self.origin for stack, _ in places])
        heights = np.array([stack.heights[place] for stack, place in places])
        anchors = shifts[slabs, None] + as_xy(flat) @ axes[slabs, :2]
        corners = anchors + (heights[:, None] * axes[:, 2])[slabs, None]

        seams = [self._seam(weld, starts, vertices) for weld in range(len(self.assembly.welds))]
        welded = np.zeros(vertices.size, bool)
        for seam in seams:
            welded[seam.sides] = True
        joints = join(corners, vertices, slabs, self.thicknesses[:, None] * axes[:, 2], seams)
        prisms = Prisms(
            corners,
            joints.directors,
            self.conductivities[slabs],
            joints.vertices,
            joints.partners,
            joints.branches,
            pads,
            terminals.ravel(),
        )
        return PlateMesh(
            self.origin,
            prisms,
            slabs,
            flat,
            anchors,
            gaps,
            turns,
            lined.ravel(),
            welded,
            joints.rough,
        )
