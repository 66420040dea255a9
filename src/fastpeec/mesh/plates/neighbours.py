"""Triangles small enough to feel the conductors nearby, before any current is known.

An estimate made from a mesh's own currents cannot see a source much smaller than its triangles.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.slabs import Assembly
from .plane import Plane
from .stacks import coarse_points, in_space

# A triangle may be this many times as long as a conductor is far from it. Such a mesh sees enough
# of the eddy currents for the estimate to ask for the rest.
_SIZE_BY_DISTANCE = 3.0
# And no demand is under this part of the side that makes it, which currents follow along its length.
_SIZE_BY_SIDE = 0.25


def _sides(assembly: Assembly) -> tuple[Floats, Indices]:
    """The ends of the slabs' outlines and of the bars, (K, 2, 3), and each one's slab or −1."""
    layout = assembly.layout
    ends, slabs = [np.stack([layout.starts, layout.ends], axis=1)], [np.full(len(layout), -1)]
    for number, slab in enumerate(assembly.slabs):
        points = in_space(slab, coarse_points(slab.outline[0]))
        ends.append(np.stack([points[:-1], points[1:]], axis=1))
        slabs.append(np.full(len(points) - 1, number))
    return np.vstack(ends), np.concatenate(slabs)


def demand_for_neighbours(planes: Sequence[Plane], assembly: Assembly, bodies: Indices) -> None:
    ends, slabs = _sides(assembly)
    spans = ends[:, 1] - ends[:, 0]
    shares = np.array([0.125, 0.375, 0.625, 0.875])[:, None]
    points = ends[:, None, 0] + shares * spans[:, None]
    for plane in planes:
        stack = plane.stack
        foreign = ~np.isin(np.append(bodies, -1)[slabs], bodies[stack.numbers])
        near = points[foreign].reshape(-1, 3)
        heights = (near - stack.origin) @ stack.axes[2]
        distances = abs(heights[:, None] - stack.heights).min(axis=1)
        least = _SIZE_BY_SIDE * np.repeat(np.linalg.norm(spans[foreign], axis=1), len(shares))
        # The ends of a via are short, but lie on a pad that has its own triangles.
        thinnest = min(slab.thickness for slab in stack.slabs)
        sizes = np.maximum(_SIZE_BY_DISTANCE * np.maximum(distances, thinnest), 4 * least)
        plane.sizes.demand(stack.flatten(near), sizes)
