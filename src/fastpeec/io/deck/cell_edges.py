"""The nodes at the corners of a nonuniform plane's cells, and the bars along their edges."""

from typing import NamedTuple

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.grid import Mask


class EdgeBars(NamedTuple):
    """Bars between `nodes` (N, 2), whose metal reaches `below` and `above` the line between."""

    nodes: Indices
    below: Floats
    above: Floats


class CellEdges:
    """`boxes` (N, 2, 2) are the lowest and highest corners of cells that tile a rectangle.

    Coordinates within `rounding` of each other are the same.
    Nodes are numbered by x and then by y, and `points` (M, 2) are their places.
    """

    def __init__(self, boxes: Floats, metal: Mask, rounding: float) -> None:
        self._boxes = boxes[metal]
        self._lines = []
        for axis in range(2):
            values = np.unique(boxes[:, :, axis])
            self._lines.append(values[np.diff(values, append=np.inf) > rounding])
        x, y = self._ranks(boxes)
        keys = np.unique(x[:, :, None] * len(self._lines[1]) + y[:, None])
        self._node_ranks = np.divmod(keys, len(self._lines[1]))
        self.points = np.column_stack([self._lines[k][self._node_ranks[k]] for k in range(2)])

    def bars(self, direction: int) -> EdgeBars:
        """The bars along x (0) or y (1). Each reaches halfway into the metal on either side."""
        across, stride = 1 - direction, len(self._lines[direction])
        keys = self._node_ranks[across] * stride + self._node_ranks[direction]
        order = np.argsort(keys)
        ranks = self._ranks(self._boxes)
        halves = (self._boxes[:, 1, across] - self._boxes[:, 0, across]) / 2
        # In this order the nodes on one side of a cell are a run, and bar k follows node k.
        above, below = reaches = np.zeros((2, len(keys)))
        for side in range(2):
            corners = ranks[across][:, side, None] * stride + ranks[direction]
            first, last = np.searchsorted(keys[order], corners).T
            counts = last - first
            runs = np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)
            reaches[side, runs] = np.repeat(halves, counts)
        kept = np.flatnonzero(above + below)
        return EdgeBars(np.column_stack([order[kept], order[kept + 1]]), below[kept], above[kept])

    def columns(self, low: float, high: float) -> slice:
        """The nodes whose x is from `low` to `high`."""
        x, lines = self._node_ranks[0], self._lines[0]
        first, last = np.searchsorted(lines, low), np.searchsorted(lines, high, "right")
        return slice(int(np.searchsorted(x, first)), int(np.searchsorted(x, last)))

    def _ranks(self, boxes: Floats) -> list[Indices]:
        """The number of the line on which each edge lies, in x and in y."""
        return [np.searchsorted(self._lines[axis], boxes[:, :, axis]) for axis in range(2)]
