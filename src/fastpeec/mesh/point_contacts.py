"""Magnetic parts that meet at a point: docs/theory/magnetic.md#the-error."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.common import Complexes
from ..geometry.conductor import Conductor
from ..geometry.edges import close_pairs, edges_of
from ..geometry.outline import outline
from ..geometry.shapes import RoundedBar

# Between two corners the estimate covers the error of finite elements down to a gap of this part of
# the wall, and is half of it with none.
_LEAST_GAP = 1e-3
# A contact that goes on for this part of the wall, or of a rounded corner's radius, is a joint.
_JOINT = 0.1


def _near(points: Complexes, edges: Complexes, gap: float) -> NDArray[np.bool_]:
    near = np.zeros(len(points), bool)
    for _, found in close_pairs(edges, np.stack([points, points], 1), np.full(len(points), gap)):
        near[found] = True
    return near


def touching_at_a_point(parts: Sequence[Conductor], wall: float) -> list[str]:
    """The names of those with a corner on another. `wall` is the thinnest among them."""
    if len(parts) < 2:
        return []
    outlines, gap, names = [outline(part) for part in parts], _LEAST_GAP * wall, []
    edges = [edges_of(loops) for loops in outlines]
    for k, part in enumerate(parts):
        others = np.concatenate(edges[:k] + edges[k + 1 :])
        step = _JOINT * max(wall, part.shape.radius if isinstance(part.shape, RoundedBar) else 0)
        for loop in outlines[k]:
            closed = np.append(loop, loop[0])
            travelled = np.append(0, abs(np.diff(closed)).cumsum())
            alone = _near(loop, others, 0.99 * gap)
            for way in (step, -step):
                beside = np.interp((travelled[:-1] + way) % travelled[-1], travelled, closed)
                alone &= ~_near(beside.astype(complex), others, 2 * gap)
            if alone.any():
                names.append(part.name)
                break
    return names
