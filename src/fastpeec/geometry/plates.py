"""Plates: rectangles of cells, less those that holes take, with no metal outside the outline."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._common import Floats
from .._errors import InputError, bad_input
from .grid import Grid, Mask
from .layout import Segments
from .paths import Vector, axis, dot
from .shapes import Circle, Polygon, Rectangle
from .wiring import Profile

Hole = tuple[Rectangle | Circle | Polygon, Vector]

# Angles and relative distances that coordinates rounded to five digits can be off by.
_SLACK = 1e-4


def plate_grid(
    what: str, corners: Sequence[Vector], cells: tuple[int, int], first_node: int
) -> Grid:
    """The grid from the first corner, along the first edge and then along the second."""
    first = axis(f"the first edge of {what}", corners[0], corners[1])
    second = axis(f"the second edge of {what}", corners[1], corners[2])
    if abs(dot(first, second)) > _SLACK:
        raise bad_input(f"the corners of {what}", "at a right angle round the second", corners)
    edges = np.diff(corners, axis=0)
    edges[1] -= (edges[1] @ first) * np.array(first)
    grid = Grid(np.array(corners[0]), edges / np.array(cells)[:, None], cells, first_node)
    grid.check(what)
    return grid


@dataclass(frozen=True, eq=False)
class Plate:
    """`metal` tells, for each cell of the grid, whether it is there."""

    what: str
    grid: Grid
    thickness: float
    metal: Mask

    def cut(self, holes: Iterable[Hole]) -> None:
        """Remove each cell whose centre lies in a hole."""
        centres = [
            (np.arange(count) + 0.5) * pitch
            for count, pitch in zip(self.grid.cells, self.grid.pitches, strict=True)
        ]
        for number, (shape, at) in enumerate(holes):
            what = f"holes[{number}] of {self.what}"
            origin = self._in_plane(f"the position of {what}", at)
            low, high = _bounds(shape)
            window = tuple(
                slice(*np.searchsorted(centres[k], origin[k] + np.array([low[k], high[k]])))
                for k in range(2)
            )
            inside = _inside(shape, *(centres[k][window[k]] - origin[k] for k in range(2)))
            if not inside.any():
                raise InputError(
                    f"{what} covers the centre of no cell: it is off the plate, "
                    "or needs a finer grid"
                )
            self.metal[window] &= ~inside
        if not self.metal.any():
            raise InputError(f"the holes of {self.what} leave no metal")

    def bars(self, direction: int, profile: Profile, owner: int) -> Segments:
        """The bars along one direction; each reaches halfway into the cells beside it."""
        if direction == 0:
            padded = np.pad(self.metal, ((0, 0), (1, 1))).astype(np.int8)
            before, after = padded[:, :-1], padded[:, 1:]
        else:
            padded = np.pad(self.metal, ((1, 1), (0, 0))).astype(np.int8)
            before, after = padded[:-1], padded[1:]
        present = before + after > 0
        return self.grid.bars(
            direction,
            present,
            profile._replace(width=self.grid.pitches[1 - direction]),
            owner,
            shares=(before + after)[present] / 2,
            shifts=(after - before)[present] / 4,
        )

    def nodes_between(self, what: str, first: Vector, second: Vector) -> list[int]:
        """The nodes in metal of the rectangle between the nodes nearest to two points."""
        low, high = np.sort([self._nearest(what, first), self._nearest(what, second)], axis=0)
        i, j = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1]
        in_metal = np.zeros(i.shape, bool)
        for cell_i in (np.maximum(i - 1, 0), np.minimum(i, self.grid.cells[0] - 1)):
            for cell_j in (np.maximum(j - 1, 0), np.minimum(j, self.grid.cells[1] - 1)):
                in_metal |= self.metal[cell_i, cell_j]
        if not in_metal.any():
            raise InputError(f"{what} must touch metal, but lies in a hole of {self.what}")
        return self.grid.node(i, j)[in_metal].tolist()

    def _nearest(self, what: str, point: Vector) -> list[int]:
        indices = self._in_plane(what, point) / self.grid.pitches
        if (np.abs(indices / self.grid.cells - 0.5) > 0.5 + _SLACK).any():
            raise bad_input(what, f"within the outline of {self.what}", point)
        # The excess over one half sends ties the same way whatever the rounding.
        return np.clip(np.floor(indices + 0.500001), 0, self.grid.cells).astype(int).tolist()

    def _in_plane(self, what: str, point: Vector) -> Floats:
        place = self.grid.project(point)
        if abs(place[2]) > self.thickness / 2 + _SLACK * max(self.grid.pitches * self.grid.cells):
            raise bad_input(what, f"within the thickness of {self.what}", point)
        return place[:2]


def _bounds(shape: Rectangle | Circle | Polygon) -> tuple[Floats, Floats]:
    if isinstance(shape, Polygon):
        return np.min(shape.vertices, axis=0), np.max(shape.vertices, axis=0)
    if isinstance(shape, Circle):
        half = np.array([shape.radius, shape.radius])
    else:
        half = np.array([shape.width, shape.height]) / 2
    return -half, half


def _inside(shape: Rectangle | Circle | Polygon, x: Floats, y: Floats) -> Mask:
    """Which points of the ascending grid x × y, all within the shape's bounds, are in it."""
    if isinstance(shape, Rectangle):
        return np.ones((len(x), len(y)), bool)
    if isinstance(shape, Circle):
        return np.hypot(x[:, None], y) < shape.radius
    # A point is inside if the outlines cross its column an odd number of times below it.
    crossings = np.zeros((len(x), len(y) + 1), bool)
    for outline in (shape.vertices, *shape.holes):
        for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
            columns = np.arange(*np.searchsorted(x, sorted((x0, x1))))
            heights = y0 + (x[columns] - x0) / (x1 - x0) * (y1 - y0)
            crossings[columns, np.searchsorted(y, heights)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
