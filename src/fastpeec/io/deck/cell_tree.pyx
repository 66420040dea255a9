"""The cells of a nonuniform plane: a grid, each of whose cells is the root of a binary tree.

Which cell a line enters along an edge or through a corner decides which cells are halved, and
round numbers put lines there. The rules for such ties, and the order of the arithmetic that rounds
them, were fitted to the meshes that FastHenry draws; tests/io/test_nonuniform_planes.py has some.
"""

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport INFINITY, sqrt

import numpy as np


class TooManyCells(Exception):
    """The tree would have more leaves than it may."""


class TooManySteps(Exception):
    """The clauses have visited more cells than they may."""


cdef enum:
    METAL = -1
    HOLE = -2

# A line that ends on an edge does not cross it, whichever way that rounds.
cdef double ARRIVED = 1 - 1e-12


cdef struct Cell:
    double low[2]
    double high[2]
    int first  # the west or south half, which the other follows; or METAL or HOLE for a leaf
    int axis  # across which it was halved: 0 for x, 1 for y


_CELL = np.dtype([("box", float, (2, 2)), ("first", np.intc), ("axis", np.intc)])


cdef class CellTree:
    """A rectangle from (0, 0) to `size`, cut into `counts` cells. Cell 0 is at the origin.

    If `meshed`, the cells of every second column and every second row from the top are holes.
    The edges of neighbours in the grid agree only to rounding.
    """

    cdef Cell *cells
    cdef int count, capacity, most_cells
    cdef int counts[2]
    cdef double pitches[2]
    cdef readonly long long steps_left

    def __init__(self, size, counts, bint meshed, int most_leaves, long long most_steps):
        cdef int i, j, columns = counts[0], rows = counts[1]
        cdef double width = size[0], height = size[1]
        cdef Cell *cell
        if counts[0] * counts[1] > most_leaves:
            raise TooManyCells
        self.most_cells, self.steps_left = 2 * most_leaves - columns * rows, most_steps
        self.counts[0], self.counts[1] = columns, rows
        self.pitches[0], self.pitches[1] = width / columns, height / rows
        self.append(columns * rows)
        for i in range(columns):
            for j in range(rows):
                cell = &self.cells[i * rows + j]
                cell.low[0] = i * self.pitches[0]
                cell.high[0] = cell.low[0] + self.pitches[0]
                cell.high[1] = height - (rows - 1 - j) * self.pitches[1]
                cell.low[1] = cell.high[1] - self.pitches[1]
                cell.first = HOLE if meshed and i % 2 == 1 and (rows - j) % 2 == 0 else METAL

    def __dealloc__(self):
        PyMem_Free(self.cells)

    def leaves(self):
        """The lowest and highest corners of the leaves, (N, 2, 2), and which of them are metal."""
        cells = np.frombuffer((<char *>self.cells)[:self.count * sizeof(Cell)], _CELL)
        cells = cells[cells["first"] < 0]
        return cells["box"], cells["first"] == METAL

    def box_at(self, double x, double y):
        """The lowest and the highest corner of the leaf that holds a point."""
        cdef Cell *cell = &self.cells[self.leaf_under(self.root_at(x, y), x, y)]
        return (cell.low[0], cell.low[1]), (cell.high[0], cell.high[1])

    cpdef int halve(self, int number, int axis) except -1:
        """Cut a leaf in two, and return the number of the west or south half."""
        cdef int first = self.count
        cdef Cell *cell
        cdef Cell *halves
        if not (0 <= number < first and self.cells[number].first == METAL and 0 <= axis <= 1):
            raise ValueError("only a leaf of metal can be halved, and only in x or y")
        self.append(2)
        cell, halves = &self.cells[number], &self.cells[first]
        halves[0] = halves[1] = cell[0]
        halves[0].high[axis] = halves[1].low[axis] = (cell.low[axis] + cell.high[axis]) / 2
        cell.first, cell.axis = first, axis
        return first

    def refine_point(self, double x, double y, double cx, double cy):
        """Halve the cell that holds a point until it is no larger than cx by cy."""
        self.refine(self.root_at(x, y), x, y, cx, cy)

    cpdef int refine_line(
        self, double xa, double ya, double xb, double yb, double cx, double cy
    ) except -1:
        """Refine each cell on the way from a to b, both of which must be on the plane."""
        cdef double dx = xb - xa, dy = yb - ya, x = xa, y = ya, edge_x, edge_y, tx, ty
        cdef double length = sqrt(dx * dx + dy * dy), met
        cdef int number, left
        self.step(1)
        if length == 0:
            return 0
        number = self.root_at(x, y)
        while True:
            number = left = self.refine(number, x, y, cx, cy)
            edge_x = self.cells[number].high[0] if dx > 0 else self.cells[number].low[0]
            edge_y = self.cells[number].high[1] if dy > 0 else self.cells[number].low[1]
            tx = (edge_x - xa) / dx if (xb - edge_x) * dx > 0 else INFINITY
            ty = (edge_y - ya) / dy if (yb - edge_y) * dy > 0 else INFINITY
            if min(tx, ty) >= ARRIVED:
                return 0
            self.step(1)
            if dx == 0:
                y = edge_y
            elif dy == 0:
                x = edge_x
            else:
                # Rounding must not carry the walk backward, or past an edge.
                met = y + (edge_x - x) / (dx / length) * (dy / length)
                if (met - edge_y) * dy <= 0:
                    x, y = edge_x, between(met, y, edge_y)
                else:
                    met = x + (edge_y - y) / (dy / length) * (dx / length)
                    x, y = between(met, x, edge_x), edge_y
            number = self.leaf_beyond(x, y, dx >= 0, dy > 0)
            if number == left:  # the plane's border, which rounding put before the line's end
                return 0

    def refine_rectangle(self, double x0, double y0, double x1, double y1, double cx, double cy):
        """Refine along lines one cell apart, and along the four sides."""
        cdef double x = x0, y = y0
        while x < x1:
            self.refine_line(x, y0, x, y1, cx, cy)
            x += cx
        self.refine_line(x1, y0, x1, y1, cx, cy)
        while y < y1:
            self.refine_line(x0, y, x1, y, cx, cy)
            y += cy
        self.refine_line(x0, y1, x1, y1, cx, cy)

    cpdef int step(self, long long count) except -1:
        """Count work against the limit."""
        self.steps_left -= count
        if self.steps_left < 0:
            raise TooManySteps
        return 0

    cdef int append(self, int count) except -1:
        """Add cells for the caller to fill. It may move the others."""
        cdef int total = self.count + count
        cdef void *memory
        if total > self.most_cells:
            raise TooManyCells
        if total > self.capacity:
            memory = PyMem_Realloc(self.cells, 2 * total * sizeof(Cell))
            if memory == NULL:
                raise MemoryError
            self.cells, self.capacity = <Cell *>memory, 2 * total
        self.count = total
        return 0

    cdef int refine(self, int number, double x, double y, double cx, double cy) except -1:
        """The leaf under a cell that holds the point, once it is small enough."""
        cdef double width, height
        cdef Cell *cell
        while True:
            number = self.leaf_under(number, x, y)
            cell = &self.cells[number]
            width, height = cell.high[0] - cell.low[0], cell.high[1] - cell.low[1]
            if cell.first == HOLE or (width <= cx and height <= cy):
                return number
            self.halve(number, 0 if width / cx > height / cy else 1)

    cdef int leaf_under(self, int number, double x, double y) noexcept:
        """The leaf under a cell that holds the point; on a cut, the west or the south one."""
        cdef Cell *cell = &self.cells[number]
        cdef double offset
        while cell.first >= 0:
            offset = (y if cell.axis else x) - cell.low[cell.axis]
            number = cell.first + (offset > (cell.high[cell.axis] - cell.low[cell.axis]) / 2)
            cell = &self.cells[number]
        return number

    cdef int leaf_beyond(self, double x, double y, bint east, bint north) noexcept:
        """The leaf that a line enters at a point, on its way east or west, and north or south."""
        cdef int number = self.strip_beyond(0, x, east) * self.counts[1]
        cdef Cell *cell
        cdef double cut
        number += self.strip_beyond(1, y, north)
        cell = &self.cells[number]
        while cell.first >= 0:
            cut = self.cells[cell.first].high[cell.axis]
            number = cell.first + (past(y, cut, north) if cell.axis else past(x, cut, east))
            cell = &self.cells[number]
        return number

    cdef int root_at(self, double x, double y) noexcept:
        return self.strip(0, x) * self.counts[1] + self.strip(1, y)

    cdef int strip(self, int axis, double place) noexcept:
        """The grid's column or row that holds a place, but for rounding."""
        return <int>between(place / self.pitches[axis], 0, self.counts[axis] - 1)

    cdef int strip_beyond(self, int axis, double place, bint upward) noexcept:
        cdef int k = self.strip(axis, place)
        if k > 0 and not past(place, self.edge(axis, k, upward), upward):
            return k - 1
        if k + 1 < self.counts[axis] and past(place, self.edge(axis, k + 1, upward), upward):
            return k + 1
        return k

    cdef double edge(self, int axis, int k, bint upward) noexcept:
        """The grid's line k, as the cell that a line leaves there has it."""
        cdef Cell *cell = &self.cells[(k - upward) * (1 if axis else self.counts[1])]
        return cell.high[axis] if upward else cell.low[axis]


cdef inline bint past(double place, double edge, bint upward) noexcept:
    return place > edge or (upward and place == edge)


cdef inline double between(double value, double one, double other) noexcept:
    return min(max(value, min(one, other)), max(one, other))
