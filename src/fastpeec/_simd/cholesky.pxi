# Sparse Cholesky factors of matrices that share a pattern, one matrix to a lane.
#
# The solves go by panels: up to four neighbouring columns with the same rows below them, so that
# one visit to a row of the solution serves them all. Elimination is in doubles, but two factors can
# then be rounded to floats and share their lanes.

cdef enum:
    PANEL_COLUMNS = 4

# With four columns, the sums of so many right-hand sides fit the registers.
SOLVED_TOGETHER = 6 if LANES == 8 else 3

ctypedef struct Panel:
    int first  # column
    int width
    Py_ssize_t count  # of its rows below the diagonal block
    const int* rows
    # The diagonal block's lower triangle by rows, with reciprocals on its diagonal; then the rows.
    const double* values


cdef inline void forward_panel(
    const Panel* panel, double* x, int width, int sides, lanes zero
) noexcept nogil:
    cdef vec[PANEL_COLUMNS][6] solved
    cdef vec[PANEL_COLUMNS] entries
    cdef lanes total
    cdef const double* values = panel.values
    cdef double* row
    cdef Py_ssize_t k
    cdef int i, j, v
    for i in range(width):
        row = x + <Py_ssize_t>(panel.first + i) * sides * LANES
        for v in range(sides):
            total = typed(load(row + v * LANES), zero)
            for j in range(i):
                total = less_product(total, load(values + j * LANES), solved[j][v])
            solved[i][v] = times(total, load(values + i * LANES))
            store(row + v * LANES, solved[i][v])
        values += (i + 1) * LANES
    for k in range(panel.count):
        row = x + <Py_ssize_t>panel.rows[k] * sides * LANES
        for j in range(width):
            prefetch(values + j * LANES + 256)
            entries[j] = load(values + j * LANES)
        for v in range(sides):
            total = typed(load(row + v * LANES), zero)
            for j in range(width):
                total = less_product(total, entries[j], solved[j][v])
            store(row + v * LANES, untyped(total))
        values += width * LANES


cdef inline void backward_panel(
    const Panel* panel, double* x, int width, int sides, lanes zero
) noexcept nogil:
    cdef lanes[PANEL_COLUMNS][6] sums
    cdef vec[PANEL_COLUMNS] entries
    cdef vec known
    cdef Py_ssize_t length = width * (width + 1) // 2 + panel.count * width
    cdef const double* values = panel.values + length * LANES
    cdef double* own = x + <Py_ssize_t>panel.first * sides * LANES
    cdef const double* row
    cdef Py_ssize_t k
    cdef int i, j, v
    for j in range(width):
        for v in range(sides):
            sums[j][v] = typed(load(own + (j * sides + v) * LANES), zero)
    for k in range(panel.count - 1, -1, -1):
        values -= width * LANES
        row = x + <Py_ssize_t>panel.rows[k] * sides * LANES
        for j in range(width):
            prefetch(values + j * LANES - 256)
            entries[j] = load(values + j * LANES)
        for v in range(sides):
            known = load(row + v * LANES)
            for j in range(width):
                sums[j][v] = less_product(sums[j][v], entries[j], known)
    for i in range(width - 1, -1, -1):
        values -= (i + 1) * LANES
        for v in range(sides):
            known = times(sums[i][v], load(values + i * LANES))
            store(own + (i * sides + v) * LANES, known)
            for j in range(i):
                sums[j][v] = less_product(sums[j][v], load(values + j * LANES), known)


cdef inline void substitute(
    const Panel* panels, Py_ssize_t count, double* x, int sides, lanes zero
) noexcept nogil:
    """Widths and `sides` reach the loops as constants, so that they are unrolled."""
    cdef Py_ssize_t k
    for k in range(count):
        if panels[k].width == 1:
            forward_panel(&panels[k], x, 1, sides, zero)
        elif panels[k].width == 2:
            forward_panel(&panels[k], x, 2, sides, zero)
        elif panels[k].width == 3:
            forward_panel(&panels[k], x, 3, sides, zero)
        else:
            forward_panel(&panels[k], x, 4, sides, zero)
    for k in range(count - 1, -1, -1):
        if panels[k].width == 1:
            backward_panel(&panels[k], x, 1, sides, zero)
        elif panels[k].width == 2:
            backward_panel(&panels[k], x, 2, sides, zero)
        elif panels[k].width == 3:
            backward_panel(&panels[k], x, 3, sides, zero)
        else:
            backward_panel(&panels[k], x, 4, sides, zero)


cdef inline vec side_by_side(vec first, vec second) noexcept nogil:
    cdef float[2 * LANES] halves
    cdef vec both
    cdef int k
    for k in range(LANES):
        halves[k], halves[LANES + k] = <float>lane(first, k), <float>lane(second, k)
    memcpy(&both, halves, sizeof(both))
    return both


cdef class LaneFactors:
    """Call `eliminate` on all columns in order, then `pack`, then `substitute`.

    Column j of the factor has the rows rows[starts[j]:starts[j + 1]]. Row k of `values`, one
    number for each lane, is added to its entry places[k].
    """

    cdef const Py_ssize_t[::1] starts
    cdef const int[::1] rows
    cdef double[::1] entries
    cdef double[::1] column  # the one being eliminated, with all its zeros
    # A finished column waits in the list of the row of its next entry, which is at `cursors`.
    cdef Py_ssize_t[::1] cursors
    cdef int[::1] heads
    cdef int[::1] links
    cdef int[::1] kept_rows
    cdef Panel* panels
    cdef Py_ssize_t size, panel_count
    cdef bint narrow
    cdef readonly Py_ssize_t nbytes

    def __cinit__(self, starts, rows, const Py_ssize_t[::1] places, const double[:, ::1] values):
        self.starts, self.rows, self.size = starts, rows, len(starts) - 1
        self.entries = aligned_empty(len(rows) * LANES)
        self.column = aligned_empty(self.size * LANES)
        self.cursors = np.empty(self.size, np.intp)
        self.heads, self.links = np.full((2, self.size), -1, np.intc)
        cdef Py_ssize_t k
        cdef double* entry
        with nogil:
            self.entries[:] = 0
            for k in range(places.shape[0]):
                entry = &self.entries[places[k] * LANES]
                store(entry, load(entry) + load(&values[k, 0]))

    def __dealloc__(self):
        free(self.panels)

    cdef inline void enlist(self, int column, Py_ssize_t cursor) noexcept nogil:
        if cursor < self.starts[column + 1]:
            self.cursors[column] = cursor
            self.links[column] = self.heads[self.rows[cursor]]
            self.heads[self.rows[cursor]] = column

    cdef bint eliminate_column(self, int j) noexcept nogil:
        """Left-looking: subtract the earlier columns that have an entry in row j."""
        cdef double* entries = &self.entries[0]
        cdef double* column = &self.column[0]
        cdef const int* rows = &self.rows[0]
        cdef double* target
        cdef Py_ssize_t k, cursor
        cdef int earlier
        cdef vec factor
        for k in range(self.starts[j], self.starts[j + 1]):
            store(column + <Py_ssize_t>rows[k] * LANES, load(entries + k * LANES))
        while self.heads[j] >= 0:
            earlier = self.heads[j]
            self.heads[j], cursor = self.links[earlier], self.cursors[earlier]
            factor = load(entries + cursor * LANES)
            for k in range(cursor, self.starts[earlier + 1]):
                target = column + <Py_ssize_t>rows[k] * LANES
                store(target, load(target) - factor * load(entries + k * LANES))
            self.enlist(earlier, cursor + 1)
        cdef vec pivot = load(column + <Py_ssize_t>j * LANES)
        if any_set(~(below(splat(0), pivot) & below(pivot, splat(INFINITY)))):
            return False
        factor = reciprocal(vsqrt(pivot))
        store(entries + self.starts[j] * LANES, factor)
        for k in range(self.starts[j] + 1, self.starts[j + 1]):
            store(entries + k * LANES, factor * load(column + <Py_ssize_t>rows[k] * LANES))
        self.enlist(j, self.starts[j] + 1)
        return True

    def eliminate(self, int start, int stop):
        """Returns the first of these columns whose pivot is not positive, or `stop`."""
        with nogil:
            while start < stop and self.eliminate_column(start):
                start += 1
        return start

    cdef inline vec entry(self, int column, Py_ssize_t below_diagonal) noexcept nogil:
        return load(&self.entries[(self.starts[column] + below_diagonal) * LANES])

    cdef int panel_width(self, int first) noexcept nogil:
        cdef int j = first
        cdef Py_ssize_t count
        while j + 1 < min(first + PANEL_COLUMNS, self.size):
            count = self.starts[j + 1] - self.starts[j]
            if count != self.starts[j + 2] - self.starts[j + 1] + 1:
                break
            if self.rows[self.starts[j] + 1] != j + 1:
                break
            j += 1
        return j + 1 - first

    cdef inline bint exceeds(self, int column, Py_ssize_t place, double drop) noexcept nogil:
        """Beside the diagonal of its own row, an entry's size does not depend on the scaling."""
        cdef vec diagonal = self.entry(self.rows[self.starts[column] + place], 0)
        return any_set(below(splat(drop), vabs(self.entry(column, place)) * diagonal))

    cdef inline vec packed(self, LaneFactors other, int column, Py_ssize_t place) noexcept nogil:
        if self.narrow:
            return side_by_side(self.entry(column, place), other.entry(column, place))
        return self.entry(column, place)

    cdef double* pack_panel(
        self, LaneFactors other, Panel* panel, int* rows, double* out, double drop
    ) noexcept nogil:
        """Returns the end of what it wrote to `out`."""
        cdef int first = panel.first, i, j
        cdef Py_ssize_t k
        cdef bint kept
        panel.rows, panel.values, panel.count = rows, out, 0
        for i in range(panel.width):
            for j in range(i + 1):
                store(out, self.packed(other, first + j, i - j))
                out += LANES
        for k in range(panel.width, self.starts[first + 1] - self.starts[first]):
            kept = False
            for j in range(panel.width):
                store(out + j * LANES, self.packed(other, first + j, k - j))
                kept = kept or self.exceeds(first + j, k - j, drop)
                kept = kept or other.exceeds(first + j, k - j, drop)
            if kept:
                rows[panel.count] = self.rows[self.starts[first] + k]
                panel.count += 1
                out += panel.width * LANES
        return out

    def pack(self, double drop, LaneFactors other=None):
        """Rearrange the factor as panels, without the rows that are below `drop` in all lanes.

        With an `other` of the same pattern, solves take floats, and its lanes follow these.
        """
        cdef double[::1] packed = aligned_empty(self.entries.shape[0])
        self.kept_rows = np.empty(self.rows.shape[0], np.intc)
        self.panels = <Panel*>allocated(self.size * sizeof(Panel))
        self.narrow, other = other is not None, other or self
        cdef double* out = &packed[0]
        cdef int* rows = &self.kept_rows[0]
        cdef Panel* panel
        cdef int first = 0
        with nogil:
            while first < self.size:
                panel = &self.panels[self.panel_count]
                panel.first, panel.width = first, self.panel_width(first)
                out = self.pack_panel(other, panel, rows, out, drop)
                rows += panel.count
                first += panel.width
                self.panel_count += 1
        self.entries, self.column = packed, None
        self.nbytes = (out - &packed[0]) * sizeof(double)

    def substitute(self, double[::1] work, int sides):
        """Solve in place. Each row of `work` has so many vectors: with floats, a multiple of 3."""
        cdef double* x = &work[0]
        cdef unsigned before
        with nogil:
            if self.narrow:
                before = flush_subnormals()
                if sides == 3 or LANES < 8:
                    substitute(self.panels, self.panel_count, x, 3, no_floats())
                else:
                    substitute(self.panels, self.panel_count, x, 6, no_floats())
                restore_subnormals(before)
            elif sides == 1:
                substitute(self.panels, self.panel_count, x, 1, splat(0))
            elif sides == 2:
                substitute(self.panels, self.panel_count, x, 2, splat(0))
            elif sides == 3 or LANES < 8:
                substitute(self.panels, self.panel_count, x, 3, splat(0))
            elif sides == 4:
                substitute(self.panels, self.panel_count, x, 4, splat(0))
            elif sides == 5:
                substitute(self.panels, self.panel_count, x, 5, splat(0))
            else:
                substitute(self.panels, self.panel_count, x, 6, splat(0))
