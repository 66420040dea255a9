"""The slanted ends that give each subbar of a bent bar its own length, shorter on the inside."""

import math
from collections.abc import Mapping

import numpy as np

from .._base.common import Floats
from .layout import Segments
from .paths import Chain

# A bend of over 100° stays square, since its mitre would be a spike of metal that is not there.
_SHARPEST = math.cos(math.radians(100) / 2)
# The share of a segment's length that its mitres may take from any edge.
_MOST = 0.999


def mitres_of(bars: Segments, chains: Mapping[int, Chain]) -> Floats | None:
    """The `mitres` of a `Layout`, or None if nothing bends. `chains` are keyed by first segment.

    A curve is cut at right angles to itself, and a polyline midway between its legs.
    """
    bent = {k: chain for k, chain in chains.items() if chain.segments > 1 or chain.curve}
    if not bent:
        return None
    spans = bars.ends - bars.starts
    lengths = np.linalg.norm(spans, axis=1)
    along = spans / lengths[:, None]
    normals = np.stack([along, along], axis=1)
    corners = np.zeros(len(bars), bool)  # the legs that another follows
    for first, chain in bent.items():
        stop = first + chain.segments
        if chain.curve is None:
            corners[first : stop - 1] = True
        else:
            tangents = chain.curve.velocities(np.linspace(0, 1, chain.segments + 1))
            normals[first:stop, 0], normals[first:stop, 1] = tangents[:-1], tangents[1:]
    before = np.flatnonzero(corners)
    normals[before, 1] = normals[before + 1, 0] = along[before] + along[before + 1]

    frames = np.stack([bars.width_directions, np.cross(along, bars.width_directions), along], 2)
    local = normals @ frames
    # The sum of the two directions at a hairpin is all rounding.
    blunt = local[..., 2:] > np.maximum(_SHARPEST * np.linalg.norm(local, axis=2)[..., None], 1e-6)
    slopes = np.divide(-local[..., :2], local[..., 2:], np.zeros((len(bars), 2, 2)), where=blunt)
    halves = np.column_stack([bars.widths, bars.heights])[:, None] / 2

    def excess() -> Floats:
        return (abs(slopes) * halves).sum(axis=(1, 2)) / (_MOST * lengths)

    short = excess() > 1
    square = before[short[before] | short[before + 1]]
    slopes[square, 1] = slopes[square + 1, 0] = 0
    # The chords of a curve that all but reaches its centre keep as much as they can.
    return slopes / np.maximum(excess(), 1)[:, None, None]
