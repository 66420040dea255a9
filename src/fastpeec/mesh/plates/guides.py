"""Lines drawn into a plane along the conductors above it, for the current that returns there.

That current is smooth along its conductor and falls as 1/x² beside it, so long triangles suit it.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ..._base.common import Complexes, Floats
from .drawing import Sketch
from .sizes import Sizes, as_xy
from .stacks import Stack

# An edge is followed if it is this many times as long as it is far.
_LONG = 6.0
# Flanks lie at these multiples of that distance, up to this part of the edge's length. From a scan
# on a bar over a plane, where they halve the triangles.
_FLANKS, _FARTHEST = 1.5 * 2.2 ** np.arange(8), 1 / 8
# A stack's own slab is a track if it is no broader than this many times its distance from the next.
_TRACK = 8.0


class Guides(NamedTuple):
    """`lines` (G, 2) below edges, the `widths` of their rows, and `flanks` (F, 2) beside them."""

    lines: Complexes
    widths: Floats
    flanks: Complexes


def _lengths_over(stack: Stack, lines: Complexes, margins: Floats) -> Floats:
    """How much of each line lies inside the box round a stack, by more than its margin."""
    corners = as_xy(stack.flatten(np.vstack(stack.outlines)))
    low, high = corners.min(axis=0) + margins[:, None], corners.max(axis=0) - margins[:, None]
    tails, spans = as_xy(lines[:, 0]), as_xy(lines[:, 1] - lines[:, 0])
    steps = np.where(abs(spans) > 1e-12 * margins[:, None], spans, 1e-12 * margins[:, None])
    enters, leaves = np.sort([(low - tails) / steps, (high - tails) / steps], axis=0).clip(0, 1)
    shares = (leaves.min(axis=1) - enters.max(axis=1)).clip(0) * (low < high).all(axis=1)
    return shares * np.linalg.norm(spans, axis=1)


def _below(sketch: Sketch, edges: Floats) -> tuple[Complexes, Floats]:
    """The lines below those edges that are long and close, and how far below each is."""
    stack = sketch.stack
    lines, heights = stack.flatten(edges), stack.distances(edges).max(axis=1)
    order = np.argsort(heights, kind="stable")
    order = order[(_lengths_over(stack, lines, heights) > _LONG * heights)[order]]
    if not len(order):
        return lines[order], heights[order]
    slabs = sketch.slabs(sketch.chords(Sizes(0, np.inf), np.pi / 8))
    metal = shapely.union_all([slab.metal for slab in slabs])
    seams = [shapely.linestrings(as_xy(ends)) for own in sketch.welds for ends in own.values()]
    drawn, kept = [*(slab.metal.boundary for slab in slabs), *seams], []
    for index in order:
        line, height = shapely.linestrings(as_xy(lines[index])), heights[index]
        # Rows along a line that is there already serve as well.
        fresh = line.intersection(metal)
        for other in np.array(drawn)[shapely.dwithin(drawn, line, height)]:
            fresh = fresh.difference(other.buffer(height, quad_segs=2))
        if fresh.length > _LONG * height:
            drawn.append(line)
            kept.append(index)
    return lines[kept], heights[kept]


def _tracks(stack: Stack) -> tuple[Complexes, Floats]:
    """The sides of narrow slabs that face broad ones, and their distances from those."""
    lines, heights = [np.empty((0, 2), complex)], [np.empty(0)]
    outlines, breadths = [stack.flatten(each) for each in stack.outlines], stack.breadths
    for points, breadth, level in zip(outlines, breadths, stack.heights, strict=True):
        height = abs(stack.heights - level)[breadths > _TRACK * breadth].min(initial=np.inf)
        if breadth < _TRACK * height < np.inf:
            lines.append(np.column_stack([points[:-1], points[1:]]))
            heights.append(np.full(len(points) - 1, height))
    return np.vstack(lines), np.concatenate(heights)


def _flanks(lines: Complexes, heights: Floats) -> Complexes:
    """Parallels on either hand of the lines, which stay nearer their own than any other."""
    spans, offsets = np.diff(lines)[:, 0], heights[:, None] * _FLANKS
    own, rank = np.nonzero(offsets < _FARTHEST * abs(spans)[:, None])
    steps = np.tile(offsets[own, rank] * spans[own] / abs(spans[own]), 2)[:, None]
    own, aside = np.tile(own, 2), steps * np.repeat([1j, -1j], len(own))[:, None]
    flanks = lines[own] + aside + steps * [1, -1]
    rays = lines[own].mean(axis=1, keepdims=True) + aside * [0, 2.3]
    tree, kept = shapely.STRtree(shapely.linestrings(as_xy(lines))), np.ones(len(own), bool)
    for probes, reach in ((flanks, 0.7), (rays, 0.0)):
        near = shapely.linestrings(as_xy(probes))
        flank, other = tree.query(near, "dwithin", reach * abs(steps[:, 0]))
        kept[flank[other != own[flank]]] = False
    return flanks[kept]


def guides_for(sketch: Sketch, edges: Floats) -> Guides:
    """For the straight `edges` (K, 2, 3) of other conductors, and the stack's own tracks."""
    lines, widths = _below(sketch, edges)
    if not len(lines) and len(sketch.stack.slabs) == 1:
        return Guides(lines, widths, lines)
    sides, heights = _tracks(sketch.stack)
    return Guides(lines, widths, _flanks(np.vstack([lines, sides]), np.append(widths, heights)))
