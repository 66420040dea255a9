"""The sideways step from the centroid of a current to its node: docs/theory/beams.md#ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._base.common import Floats
from ...mesh.subbars import Bars
from .pieces import Pieces

# Of the section's thinner side. A flat cap would be as good, but is slower to integrate.
_THICKNESS = 0.2


class Caps(NamedTuple):
    """A carrier across each capped end. `moments` has a row for each component."""

    bars: Bars
    moments: csr_array


def caps_of(groups: Sequence[Pieces], capped: np.ndarray, origin: Floats) -> Caps:
    frames, sizes, values, columns = [], [], [], []
    for group in groups:
        section, (own, ends) = group.section, np.nonzero(capped[group.runs])
        stations = (np.cumsum(group.counts + 1) - 1)[own] - (1 - ends) * group.counts[own]
        frames.append(group.frames[stations])
        points, squares = section.cells.centres, np.diagonal(section.cells.spreads, 0, 1, 2)
        spans = np.sqrt(12 * section.areas @ (points**2 + squares) / section.areas.sum())
        sizes.append(np.tile(spans, (len(own), 1)))
        offsets = np.sqrt(section.areas)[:, None] * points @ frames[-1][:, 1:]
        values.append(((1 - 2 * ends)[:, None, None] * offsets).reshape(-1, 3))
        columns.append(group.start + len(section) * stations[:, None] + np.arange(len(section)))
    counts = np.concatenate([np.full(len(each), each.shape[1]) for each in columns])
    rows = np.arange(3 * len(counts)).repeat(np.tile(counts, 3))
    places = rows, np.tile(np.concatenate([each.ravel() for each in columns]), 3)
    moments = csr_array((np.vstack(values).T.ravel(), places), (3 * len(counts), groups[-1].stop))

    (centres, across, up), spans = np.concatenate(frames).swapaxes(0, 1), np.vstack(sizes)
    along = np.cross(across, up)
    along, across = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (along, across))
    bars = Bars(
        origin, centres, along, across, spans[:, 0], spans[:, 1], _THICKNESS * spans.min(axis=1)
    )
    return Caps(bars, moments)
