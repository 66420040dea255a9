"""Triangles that can feel the conductors nearby, before any current is known.

An estimate made from a mesh's own currents cannot see a source much smaller than its triangles.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..._base.common import Floats, Indices
from ...geometry.slabs import Assembly
from ..beams.runs import half_sizes
from .guides import guides_for
from .noding import distances_to
from .plane import Plane
from .sizes import GRADATION, as_xy
from .stacks import coarse_counts, coarse_points, in_space

# A triangle may be this many times as long as a conductor is far from it. Such a mesh sees enough
# of the eddy currents for the estimate to ask for the rest.
_SIZE_BY_DISTANCE = 3.0
# A welded slab counts as a neighbour where it is nearer than this part of the way to the weld.
_FOLDED_BACK = 0.5
_CORNERS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
_SHARES = np.array([0.125, 0.375, 0.625, 0.875])


class _Sides(NamedTuple):
    """The `ends` (K, 2, 3) of the slabs' outlines and of the bars, and each one's slab or −1.

    `halves` (K, 2, 3) reach from a side to the faces of its conductor.
    """

    ends: Floats
    halves: Floats
    slabs: Indices
    straight: np.ndarray


def _sides(assembly: Assembly) -> _Sides:
    layout = assembly.layout
    ups = np.cross(layout.ends - layout.starts, layout.width_directions)
    ups *= (layout.heights / np.linalg.norm(ups, axis=1))[:, None]
    halves = np.stack([layout.widths[:, None] * layout.width_directions, ups], axis=1) / 2
    ends = np.stack([layout.starts, layout.ends], axis=1)
    sides = [(ends, halves, np.full(len(layout), -1), np.ones(len(layout), bool))]
    for wire in assembly.beams:
        ends, across = np.stack([wire.points[:-1], wire.points[1:]], axis=1), wire.width_directions
        ups = np.cross(np.diff(wire.points, axis=0), across)
        halves = np.stack([across, ups / np.linalg.norm(ups, axis=1, keepdims=True)], axis=1)
        halves *= np.sqrt(np.pi) / 2 * half_sizes(wire)[0]
        sides.append((ends, halves, np.full(len(ends), -1), np.ones(len(ends), bool)))
    for number, slab in enumerate(assembly.slabs):
        outline = slab.outline[0]
        points = in_space(slab, coarse_points(outline))
        halves = np.zeros((len(points) - 1, 2, 3))
        halves[:, 1] = slab.thickness / 2 * slab.axes[2]
        straight = np.repeat(outline.turns == 0, coarse_counts(outline))
        ends = np.stack([points[:-1], points[1:]], axis=1)
        sides.append((ends, halves, np.full(len(ends), number), straight))
    return _Sides(*map(np.concatenate, zip(*sides, strict=True)))


def demand_for_neighbours(planes: Sequence[Plane], assembly: Assembly, bodies: Indices) -> None:
    sides = _sides(assembly)
    spans = sides.ends[:, 1] - sides.ends[:, 0]
    lengths, middles = np.linalg.norm(spans, axis=1), sides.ends.mean(axis=1)
    owners = np.append(bodies, -1)[sides.slabs]
    for plane in planes:
        stack = plane.stack
        reach = stack.diameter / 2 + plane.sizes.largest / GRADATION + lengths / 2
        near = np.flatnonzero(np.linalg.norm(middles - stack.origin, axis=1) < reach)
        near = near[(sides.slabs[near, None] != stack.numbers).all(axis=1)]
        points = sides.ends[near, :1] + _SHARES[:, None] * spans[near, None]
        flat, heights = stack.flatten(points), stack.distances(points)
        felt = np.ones(flat.shape, bool)
        if welds := [ends for own in plane.sketch.welds for ends in own.values()]:
            outlines = [stack.flatten(each) for each in stack.outlines]
            metal = shapely.geometrycollections([shapely.polygons(as_xy(o)) for o in outlines])
            beside = shapely.distance(metal, shapely.points(as_xy(flat)))
            along = distances_to(np.array(welds), flat[..., None]).min(axis=-1)
            felt = np.hypot(heights, beside) < _FOLDED_BACK * np.hypot(heights, along)
            felt |= ~np.isin(owners[near], bodies[stack.numbers])[:, None]
        # Currents follow a side along its length, so no demand is under that.
        sizes = np.maximum(_SIZE_BY_DISTANCE * heights, lengths[near, None])
        # The end of a via has the rings round its pad.
        asked = felt & ~plane.features.cover(flat)
        if plane.small:
            # A short bar's eddy currents close across its width, which its triangles resolve.
            asked &= sizes < stack.breadths.max()
        plane.sizes.demand(flat[asked], sizes[asked])
        long = near[felt.any(axis=1) & sides.straight[near]]
        edges = sides.ends[long, None] + (_CORNERS @ sides.halves[long])[:, :, None]
        plane.guides = guides_for(plane.sketch, edges.reshape(-1, 2, 3))
