"""The mesh of a whole assembly, made anew as the error estimate asks for more."""

from dataclasses import dataclass

import numpy as np

from ..._base import limits
from ..._base.common import Complexes, Floats, Indices
from ...geometry.slabs import Assembly
from ...geometry.union_find import components
from ..grading import skin_depth
from .drawing import contains
from .neighbours import demand_for_neighbours
from .plane import LARGEST_ASPECT, Plane
from .prisms import NEXT, PREVIOUS, Prisms
from .stacks import stacks_of
from .triangulation import Graph, Triangulation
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
        self._plane_welds: dict[Plane, list[int]] = {}
        for stack in stacks_of(slabs):
            own = [k for k, weld in enumerate(welds) if np.isin(weld.slabs, stack.numbers).any()]
            ends = np.array([welds[k].ends for k in own]).reshape(-1, 2, 3)
            plane = Plane(stack, stack.flatten(ends), _check_count)
            self._planes.append(plane)
            self._plane_welds[plane] = own
            self._places |= {int(slab): (plane, k) for k, slab in enumerate(stack.numbers)}
        self.origin = self._planes[0].stack.origin
        if frequency:
            demand_for_neighbours(self._planes, assembly, self.bodies)

    def demand_sizes(self, slabs: Indices, points: Complexes, sizes: Floats) -> None:
        for plane in self._planes:
            own = np.isin(slabs, plane.stack.numbers)
            plane.sizes.demand(points[own], sizes[own])

    def demand_rows(self, slabs: Indices, ends: Complexes, widths: Floats) -> None:
        """Rows down to these widths along the sides between `ends` (K, 2)."""
        middles, lengths = ends.mean(axis=1), abs(ends[:, 1] - ends[:, 0])
        self.demand_sizes(slabs, middles, LARGEST_ASPECT * widths)
        for slab in np.unique(slabs):
            plane, place = self._places[slab]
            own = slabs == slab
            plane.demand_rows(place, middles[own], lengths[own] / 2, widths[own])

    def _weld_places(self, weld: int) -> list[tuple[int, Plane, int]]:
        """Each of its slabs, with that one's plane and the weld's number there."""
        planes = {slab: self._places[slab][0] for slab in self.assembly.welds[weld].slabs}
        return [(slab, p, self._plane_welds[p].index(weld)) for slab, p in planes.items()]

    def _matched(self, graphs: dict[int, Graph]) -> dict[int, Graph]:
        """The slabs' graphs, each with all the points that any has on its welds."""
        graphs = dict(graphs)
        for weld in range(len(self.assembly.welds)):
            places = self._weld_places(weld)
            shares = np.sort(np.concatenate([p.weld_shares(graphs[s], k) for s, p, k in places]))
            length = np.linalg.norm(np.diff(self.assembly.welds[weld].ends, axis=0))
            slack = max(plane.drawing.tolerance for _, plane, _ in places) / length
            shares = shares[np.diff(shares, prepend=-1) > slack]
            for slab, plane, number in places:
                graphs[slab] = plane.with_weld_points(graphs[slab], number, shares)
        return graphs

    def _triangulations(self) -> list[Triangulation]:
        for plane in self._planes:
            plane.draw(self._widest_chord)
        for _ in range(_WELD_ROUNDS):
            bases = {slab: plane.base.graph for slab, (plane, _) in self._places.items()}
            for slab, graph in self._matched(bases).items():
                plane = self._places[slab][0]
                if len(graph.points) > len(bases[slab].points) and plane.base.graph is bases[slab]:
                    plane.refine(graph)
        graphs = {}
        for plane in self._planes:
            numbers = plane.stack.numbers
            widths = self.edge_widths[numbers], self.weld_widths[numbers]
            graphs |= zip(
                numbers.tolist(), plane.graphs_with_rows(*widths, self.ratio), strict=True
            )
        graphs = self._matched(graphs)
        return [plane.triangles(k, graphs[s]) for s, (plane, k) in sorted(self._places.items())]

    def mesh(self) -> PlateMesh:
        meshes = self._triangulations()
        counts = [len(mesh.triangles) for mesh in meshes]
        _check_count(sum(counts))
        slabs, starts = np.repeat(np.arange(len(meshes)), counts), np.cumsum([0, *counts])
        firsts = np.cumsum([0, *(len(mesh.graph.points) for mesh in meshes)])
        vertices = np.vstack([mesh.triangles + firsts[k] for k, mesh in enumerate(meshes)])
        corners, anchors, pads, terminals, gaps, turns, lined = map(
            np.concatenate, zip(*map(self._describe, range(len(meshes)), meshes), strict=True)
        )
        seams, welded = [], np.zeros(vertices.size, bool)
        for number, weld in enumerate(self.assembly.welds):
            places = self._weld_places(number)
            sides = [
                3 * starts[s] + np.flatnonzero(plane.sides_on(plane.welds[k], meshes[s]))
                for s, plane, k in places
            ]
            tolerance = 2 * max(plane.drawing.tolerance for _, plane, _ in places)
            seams.append(Seam(weld.ends - self.origin, np.concatenate(sides), tolerance))
            welded[seams[-1].sides] = True
        normals = [self._places[slab][0].stack.axes[2] for slab in range(len(meshes))]
        joints = join(corners, vertices, slabs, self.thicknesses[:, None] * normals, seams)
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
        flat = np.vstack([mesh.corners for mesh in meshes])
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

    def _describe(self, slab: int, mesh: Triangulation) -> tuple[np.ndarray, ...]:
        plane, place = self._places[slab]
        stack, centres = plane.stack, mesh.corners.mean(axis=1)
        shift = stack.origin - self.origin
        gaps = np.full(len(centres), np.inf)
        for other, drawn in enumerate(plane.drawing.slabs):
            if other != place:
                facing = contains(drawn.metal, centres)
                gaps[facing] = np.minimum(gaps[facing], stack.gaps[place, other])
        middles = (mesh.corners[:, NEXT] + mesh.corners[:, PREVIOUS]) / 2
        return (
            shift + stack.offsets(mesh.corners, stack.heights[place]),
            shift + stack.offsets(mesh.corners, 0.0),
            *plane.contacts(place, mesh),
            gaps,
            plane.turns(place, mesh),
            plane.on_edges(middles) & (mesh.side_segments >= 0),
        )


def _check_count(count: int) -> None:
    advice = "simplify the outlines, or move small parts away from the plates"
    limits.check_count("triangles", count, limits.TRIANGLES, advice)
