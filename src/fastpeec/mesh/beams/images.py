"""Plates as the neighbours of wires: by their edges, and by the wires' images in them."""

from collections.abc import Sequence

import numpy as np

from ..._base.common import Floats
from ...geometry.slabs import Slab
from .survey import Legs, Neighbours

_EDGE_ANGLE = np.radians(20)


def _corners(slab: Slab) -> list[np.ndarray]:
    curves = [*slab.outline, *(curve for hole in slab.holes for curve in hole)]
    counts = (np.ceil(abs(c.turns) / _EDGE_ANGLE).clip(1).astype(np.intp) for c in curves)
    return [curve.chords(count) for curve, count in zip(curves, counts, strict=True)]


def edges_of(slab: Slab, origin: Floats, path: int) -> Legs:
    """Its outline and holes, as legs as wide as it is thick."""
    loops = [np.column_stack([each.real, each.imag]) @ slab.axes[:2] for each in _corners(slab)]
    starts = np.vstack([loop[:-1] for loop in loops]) + (slab.origin - origin)
    spans = np.vstack([np.diff(loop, axis=0) for loop in loops])
    lengths = np.linalg.norm(spans, axis=1)
    along, up = spans / lengths[:, None], np.broadcast_to(slab.axes[2], spans.shape)
    axes, halves = np.stack([np.cross(up, along), up, along], axis=1), 0 * lengths + slab.thickness
    return Legs(
        starts,
        axes,
        lengths,
        np.outer(halves, [0.5, 0.5]),
        0 * lengths,
        np.full(len(lengths), path),
    )


def with_images(near: Neighbours, legs: Legs, slabs: Sequence[Slab], origin: Floats) -> Neighbours:
    """Where a leg runs along a slab, its image is a neighbour."""
    radii = legs.halves[near.legs].min(axis=1)
    for slab in slabs:
        x, y, z = slab.axes @ (near.middles + (origin - slab.origin)).T
        outline = _corners(slab)[0]
        over = (outline.real.min() < x) & (x < outline.real.max())
        over &= (outline.imag.min() < y) & (y < outline.imag.max())
        over &= abs(legs.axes[near.legs, 2] @ slab.axes[2]) < 0.7
        gaps = 2 * (abs(z) - slab.thickness / 2 - radii).clip(0)
        nearer = over & (gaps < near.gaps)
        near = near._replace(
            gaps=np.where(nearer, gaps, near.gaps), radii=np.where(nearer, radii, near.radii)
        )
    return near
