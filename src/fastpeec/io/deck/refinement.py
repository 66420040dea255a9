"""What the `contact` clauses of a nonuniform plane do to its cells.

The rules are those of FastHenry's memo on nonuniform planes. Where the meshes that the program
draws differ from the memo, as noted below, they follow the meshes.
"""

import math
from collections.abc import Sequence

from ..._base.errors import InputError
from .cell_tree import CellTree

Pair = Sequence[float]

# A trace's lines: the offset to its left in widths, and the size of their cells over that of the
# middle line's. The memo has 2 for the last.
_TRACE_LINES = ((0.0, 1), (0.5, 1), (-0.5, 1), (1.5, 2), (-1.5, 3))
# A trace with a smaller slope is along an axis, but for rounding.
_STRAIGHT = 1e-9
# Cells as wide as a decaying rectangle become this share of it.
_WIDEST_CELL = 0.99
# Stops one side of a rectangle from overflowing while the other still grows.
_LONGEST = 1e100
# The cost of a call from Python, in cells visited.
_CALL = 100


class Refiner:
    """Refines a plane from (0, 0) to `size`. No cell may be asked to be under `least`, in m."""

    def __init__(self, tree: CellTree, size: Pair, least: float) -> None:
        self._tree, self._size, self._least = tree, size, least

    def point(self, point: Pair, cell: Pair) -> None:
        self._tree.refine_point(point[0], point[1], *self._checked(cell))

    def line(self, start: Pair, end: Pair, cell: Pair) -> None:
        self._tree.refine_line(start[0], start[1], end[0], end[1], *self._checked(cell))

    def rectangle(self, centre: Pair, widths: Pair, cell: Pair) -> None:
        (x0, x1), (y0, y1) = self._spans(*self._on_plane(centre, widths))
        self._tree.step(_CALL)
        self._tree.refine_rectangle(x0, y0, x1, y1, *self._checked(cell))

    def decay(self, centre: Pair, widths: Pair, cell: Pair, largest: Pair) -> None:
        """Ever larger rectangles of as many cells, until these reach `largest` in x and in y.

        A negative size is no limit. The first rectangle is the part that lies on the plane.
        """
        centre, widths = self._on_plane(centre, widths)
        self._checked(widths)
        shares = [c / w if c < w else _WIDEST_CELL for c, w in zip(cell, widths, strict=True)]
        # FastHenry leaves a cell that is exactly as high as the rectangle.
        if cell[0] >= widths[0]:
            cell = _WIDEST_CELL * widths[0], cell[1]
        if cell[1] > widths[1]:
            cell = cell[0], _WIDEST_CELL * widths[1]
        last = [size if size >= 0 else math.inf for size in largest]
        while True:
            self.rectangle(centre, widths, cell)
            if any(cell[0] >= x and cell[1] >= y for x, y in (last, self._size)):
                return
            widths = [min(widths[k] / (1 - shares[k]), _LONGEST) for k in range(2)]
            cell = [min(cell[k] / (1 - shares[k]), _LONGEST) for k in range(2)]

    def trace(self, start: Pair, end: Pair, width: float, scale: float) -> None:
        """Five lines under and beside a trace."""
        dx, dy = end[0] - start[0], end[1] - start[1]
        length = math.hypot(dx, dy)
        if length == 0:
            return
        cell = [min(size, length) for size in _trace_cell(abs(dx), abs(dy), width / 2, scale)]
        for offset, factor in _TRACE_LINES:
            x, y = -dy / length * offset * width, dx / length * offset * width
            if part := self._clipped((start[0] + x, start[1] + y), (end[0] + x, end[1] + y)):
                self.line(*part, (cell[0] * factor, cell[1] * factor))

    def _on_plane(self, centre: Pair, widths: Pair) -> tuple[Pair, Pair]:
        """The centre and the widths of the part of a rectangle that lies on the plane."""
        (x0, x1), (y0, y1) = self._spans(centre, widths)
        return ((x0 + x1) / 2, (y0 + y1) / 2), (x1 - x0, y1 - y0)

    def _spans(self, centre: Pair, widths: Pair) -> list[tuple[float, float]]:
        """The range of x and of y in which a rectangle covers the plane."""
        return [
            (min(max(middle - width / 2, 0), size), min(max(middle + width / 2, 0), size))
            for middle, width, size in zip(centre, widths, self._size, strict=True)
        ]

    def _clipped(self, start: Pair, end: Pair) -> tuple[Pair, Pair] | None:
        """The part of a line that lies on the plane."""
        first, last = 0.0, 1.0
        for a, b, size in zip(start, end, self._size, strict=True):
            if a != b:
                enters, leaves = sorted((-a / (b - a), (size - a) / (b - a)))
                first, last = max(first, enters), min(last, leaves)
            elif not 0 <= a <= size:
                return None
        if first >= last:
            return None
        axes = list(zip(start, end, self._size, strict=True))
        return (
            [min(max(a + first * (b - a), 0), size) for a, b, size in axes],
            [min(max(b - (1 - last) * (b - a), 0), size) for a, b, size in axes],
        )

    def _checked(self, cell: Pair) -> tuple[float, float]:
        if min(cell) < self._least:
            raise InputError(
                f"its cells must be at least {self._least:.3g} m, but would be {min(cell):.3g} m"
            )
        return cell[0], cell[1]


def _trace_cell(dx: float, dy: float, half_width: float, scale: float) -> Pair:
    """The largest cell under the middle of a trace that runs dx along x and dy along y."""
    if dy <= _STRAIGHT * dx:
        return math.inf, half_width
    if dx <= _STRAIGHT * dy:
        return half_width, math.inf
    slope = dy / dx
    if slope <= 1:
        size = half_width * scale**slope
        return size / slope, size
    # Here FastHenry's cells shrink with the slope and the scale, though the memo has them grow.
    size = half_width * scale**-slope
    return size, size / slope
