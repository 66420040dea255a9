# The kernel between the points of triangles as blocks, each dense or of low rank, and its products
# with many vectors. These lie across the lanes, so that one loop serves a block and its transpose.
# With a matrix of floats, each double of the vectors holds two floats instead.
# Widths still count doubles.
# Theory: docs/theory/triangles.md#compression

cdef enum:
    # A tile of doubles and its rows of the vectors stay in the first cache.
    TILE_ROWS = 24
    TILE_COLUMNS = 48
    STRIP = 3  # registers across a row of the vectors

# What is left to fetch of the next block. Blocks are too short for the processor to foresee them.
ctypedef struct Ahead:
    const char* start
    const char* end


cdef inline void fetch_ahead(Ahead* ahead, Py_ssize_t lines) noexcept nogil:
    while lines > 0 and ahead.start < ahead.end:
        prefetch(ahead.start)
        ahead.start += 64
        lines -= 1


cdef inline void sum_rows(
    const real* matrix, Py_ssize_t down, Py_ssize_t across, Py_ssize_t depth, const double* x,
    double* y, Py_ssize_t width, int rows, int strip, lanes zero
) noexcept nogil:
    cdef lanes[8][STRIP] sums
    cdef vec[STRIP] right
    cdef Py_ssize_t k
    cdef int i, v
    for i in range(rows):
        for v in range(strip):
            sums[i][v] = typed(load(y + i * width + v * LANES), zero)
    for k in range(depth):
        for v in range(strip):
            right[v] = load(x + k * width + v * LANES)
        for i in range(rows):
            for v in range(strip):
                sums[i][v] = add_scaled(sums[i][v], matrix[i * down + k * across], right[v])
    for i in range(rows):
        for v in range(strip):
            store(y + i * width + v * LANES, untyped(sums[i][v]))


cdef inline void add_rows(
    const real* matrix, Py_ssize_t down, Py_ssize_t across, Py_ssize_t depth, const double* x,
    double* y, Py_ssize_t width, int rows, int strip
) noexcept nogil:
    if real is float:
        sum_rows(matrix, down, across, depth, x, y, width, rows, strip, no_floats())
    else:
        sum_rows(matrix, down, across, depth, x, y, width, rows, strip, splat(0))


cdef inline void add_strip(
    const real* matrix, Py_ssize_t down, Py_ssize_t across, Py_ssize_t rows, Py_ssize_t depth,
    const double* x, double* y, Py_ssize_t width, int strip, Ahead* ahead
) noexcept nogil:
    """The number of rows must reach the loops as a constant. Eight need 32 registers."""
    cdef Py_ssize_t i = 0
    while LANES == 8 and rows - i >= 8:
        fetch_ahead(ahead, 2 + depth // 3)
        add_rows(matrix + i * down, down, across, depth, x, y + i * width, width, 8, strip)
        i += 8
    while rows - i >= 4:
        fetch_ahead(ahead, 1 + depth // 6)
        add_rows(matrix + i * down, down, across, depth, x, y + i * width, width, 4, strip)
        i += 4
    if rows - i == 3:
        add_rows(matrix + i * down, down, across, depth, x, y + i * width, width, 3, strip)
    elif rows - i == 2:
        add_rows(matrix + i * down, down, across, depth, x, y + i * width, width, 2, strip)
    elif rows - i == 1:
        add_rows(matrix + i * down, down, across, depth, x, y + i * width, width, 1, strip)


cdef inline void add_tile(
    const real* matrix, Py_ssize_t down, Py_ssize_t across, Py_ssize_t rows, Py_ssize_t depth,
    const double* x, double* y, Py_ssize_t width, Ahead* ahead
) noexcept nogil:
    """y += matrix·x, where the rows of x and y are `width` long, in whole registers."""
    cdef Py_ssize_t v = 0
    while width - v >= 3 * LANES:
        add_strip(matrix, down, across, rows, depth, x + v, y + v, width, 3, ahead)
        v += 3 * LANES
    while width - v >= 2 * LANES:
        add_strip(matrix, down, across, rows, depth, x + v, y + v, width, 2, ahead)
        v += 2 * LANES
    if width - v == LANES:
        add_strip(matrix, down, across, rows, depth, x + v, y + v, width, 1, ahead)


cdef inline void widen_tile(
    const char* start, bint single, Py_ssize_t down, Py_ssize_t rows, Py_ssize_t columns,
    double* tile
) noexcept nogil:
    """Copy it as doubles. Blocks are padded, so that whole registers may be read."""
    cdef Py_ssize_t i, j
    for i in range(rows):
        for j from 0 <= j < columns by LANES:
            if single:
                store(tile + i * TILE_COLUMNS + j, load_floats(<const float*>start + i * down + j))
            else:
                store(tile + i * TILE_COLUMNS + j, load(<const double*>start + i * down + j))


cdef inline void narrow_tile(
    const char* start, bint single, Py_ssize_t down, Py_ssize_t rows, Py_ssize_t columns,
    float* tile
) noexcept nogil:
    """The same, as floats."""
    cdef Py_ssize_t i, j
    for i in range(rows):
        if single:
            for j from 0 <= j < columns by 2 * LANES:
                memcpy(tile + i * TILE_COLUMNS + j, <const float*>start + i * down + j, 8 * LANES)
        else:
            for j in range(columns):
                tile[i * TILE_COLUMNS + j] = <float>(<const double*>start)[i * down + j]


cdef void multiply_both_ways(
    const Block* block, Py_ssize_t index, Py_ssize_t rows, Py_ssize_t columns, const double* right,
    double* straight, const double* left, double* transposed, Py_ssize_t width, Ahead* ahead,
    real* tile
) noexcept nogil:
    """straight += A·right and transposed += Aᵀ·left, for the matrix A at `index` in the block.

    A NULL `right` or `left` leaves its product out. The type of `tile` sets the arithmetic.
    """
    cdef const char* start
    cdef Py_ssize_t i, j, m, n
    for i from 0 <= i < rows by TILE_ROWS:
        m = min(<Py_ssize_t>TILE_ROWS, rows - i)
        for j from 0 <= j < columns by TILE_COLUMNS:
            n = min(<Py_ssize_t>TILE_COLUMNS, columns - j)
            start = <const char*>entry_at(block, index + i * columns + j)
            if real is float:
                narrow_tile(start, block.single, columns, m, n, tile)
            else:
                widen_tile(start, block.single, columns, m, n, tile)
            if right:
                add_tile(
                    tile, TILE_COLUMNS, 1, m, n, right + j * width, straight + i * width, width,
                    ahead
                )
            if left:
                add_tile(
                    tile, 1, TILE_COLUMNS, n, m, left + i * width, transposed + j * width, width,
                    ahead
                )


cdef void apply_block(
    const Block* block, const double* x, double* y_top, double* y_left, Py_ssize_t width,
    double* sums, Ahead* ahead, real* tile
) noexcept nogil:
    """Add B·x to `y_top` and, off the diagonal, Bᵀ·x to `y_left`."""
    cdef Py_ssize_t m = block.rows, n = block.columns, rank = block.rank
    cdef const double* x_top = x + block.top * width
    cdef const double* x_left = x + block.left * width
    if block.form == DENSE:
        if block.top == block.left:
            x_top = NULL
        multiply_both_ways(block, 0, m, n, x_left, y_top, x_top, y_left, width, ahead, tile)
        return
    cdef double* backward = sums + rank * width
    memset(sums, 0, 2 * rank * width * sizeof(double))
    multiply_both_ways(block, rank * m, rank, n, x_left, sums, NULL, NULL, width, ahead, tile)
    multiply_both_ways(block, 0, rank, m, x_top, backward, sums, y_top, width, ahead, tile)
    multiply_both_ways(block, rank * m, rank, n, NULL, NULL, backward, y_left, width, ahead, tile)


def to_points(const Py_ssize_t[::1] order, const double[:, :] x, real[:, ::1] out):
    """Triangle t of `out` gets the charges at the points of triangle order[t] of x."""
    cdef Py_ssize_t t, v
    cdef double total, charge
    cdef int p
    with nogil:
        for t in range(order.shape[0]):
            memset(&out[3 * t, 0], 0, 3 * out.shape[1] * sizeof(real))
            for v in range(x.shape[1]):
                total = x[3 * order[t], v] + x[3 * order[t] + 1, v] + x[3 * order[t] + 2, v]
                for p in range(3):
                    charge = (1.0 / 6) * x[3 * order[t] + p, v] + (1.0 / 18) * total
                    # Floats that are not normal would be slow.
                    if real is float:
                        charge = 0 if fabs(charge) < 1e-27 else charge
                    out[3 * t + p, v] = <real>charge


def from_points(
    const Py_ssize_t[::1] order, const Py_ssize_t[:, ::1] slots, const real[:, ::1] y,
    double[:, :] out
):
    """The reverse, of the sum over the rows slots[t] of y that are not negative."""
    cdef Py_ssize_t t, v, run, width = y.shape[1]
    cdef double[::1] sums = np.empty(3 * width)
    cdef const real* own
    cdef double total
    cdef int p
    with nogil:
        for t in range(order.shape[0]):
            memset(&sums[0], 0, 3 * width * sizeof(double))
            for run in range(slots.shape[1]):
                if slots[t, run] >= 0:
                    own = &y[slots[t, run], 0]
                    for v in range(3 * width):
                        sums[v] += own[v]
            for v in range(out.shape[1]):
                total = sums[v] + sums[width + v] + sums[2 * width + v]
                for p in range(3):
                    out[3 * order[t] + p, v] = MU0_OVER_4PI * (
                        (1.0 / 6) * sums[p * width + v] + (1.0 / 18) * total
                    )


cdef class SheetBlocks:
    """`table` has a row (top, rows, left, columns, apart) for each block, counted in stacks.

    Dense blocks marked in `single` are rounded to floats.
    """

    cdef Sheets sheets
    cdef const Py_ssize_t[:, ::1] table
    cdef Block* blocks
    cdef Py_ssize_t count
    cdef double tolerance

    def __cinit__(
        self, Sheets sheets, const Py_ssize_t[:, ::1] table, const unsigned char[::1] single,
        double tolerance
    ):
        self.sheets, self.table, self.tolerance = sheets, table, tolerance
        self.blocks = <Block*>allocated(table.shape[0] * sizeof(Block))
        self.count = table.shape[0]
        cdef Block* block
        cdef Py_ssize_t k
        for k in range(self.count):
            block = &self.blocks[k]
            block.top = 3 * sheets.stacks[table[k, 0]].first
            block.rows = 3 * sheets.stacks[table[k, 0] + table[k, 1]].first - block.top
            block.left = 3 * sheets.stacks[table[k, 2]].first
            block.columns = 3 * sheets.stacks[table[k, 2] + table[k, 3]].first - block.left
            block.form = LOW_RANK if table[k, 4] else DENSE
            block.rank, block.single, block.owned = 0, single[k], False

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            if self.blocks[k].owned:
                free(self.blocks[k].values)
        free(self.blocks)

    cdef int fill_block(self, Py_ssize_t k) except -1 nogil:
        cdef Block* block = &self.blocks[k]
        cdef const Py_ssize_t* row = &self.table[k, 0]
        cdef Py_ssize_t m = block.rows, n = block.columns
        cdef int most = <int>min(<Py_ssize_t>MOST_RANK, m * n // (m + n))
        cdef double* work = NULL
        cdef char* used
        try:
            if block.form == LOW_RANK:
                work = <double*>allocated((m + n) * most * sizeof(double) + m)
                used = <char*>(work + (m + n) * most)
                memset(used, 0, m)
                block.rank = cross_approximation(
                    block, self.sheets.fields, point_row, NULL, self.tolerance, most, work,
                    work + m * most, used
                )
                if block.rank < 0:
                    free(work)
                    block.form, work = DENSE, NULL
            block.values = allocated(bytes_of(block) + 64)
            block.owned = True
            if block.form == DENSE:
                work = <double*>allocated(m * n * sizeof(double))
                self.sheets.fill_block(row[0], row[0] + row[1], row[2], row[2] + row[3], work)
                keep(block, 0, work, m * n)
            else:
                keep(block, 0, work, block.rank * m)
                keep(block, block.rank * m, work + m * most, block.rank * n)
        finally:
            free(work)
        return 0

    def fill(self, Py_ssize_t start, Py_ssize_t stop):
        """Compute a run of blocks, and return how many bytes they hold."""
        cdef Py_ssize_t k, total = 0
        with nogil:
            for k in range(start, stop):
                self.fill_block(k)
                total += bytes_of(&self.blocks[k])
        return total

    def entries(self):
        """How many numbers each filled block holds."""
        return np.array([stored(&self.blocks[k]) for k in range(self.count)])

    def multiply(
        self, Py_ssize_t start, Py_ssize_t stop, const Py_ssize_t[:] slots, const real[:, ::1] x,
        real[:, ::1] y
    ):
        """Add a run of blocks times x to y, in which triangle t has three rows from slots[t]."""
        cdef Py_ssize_t k, width = x.shape[1] * sizeof(real) // sizeof(double)
        cdef double[::1] tile = aligned_empty(TILE_ROWS * TILE_COLUMNS)
        cdef double[::1] sums = aligned_empty(2 * MOST_RANK * width)
        cdef const Block* block
        cdef Ahead ahead
        with nogil:
            for k in range(start, stop):
                block = &self.blocks[min(k + 1, stop - 1)]
                ahead.start = <const char*>block.values
                ahead.end = ahead.start + bytes_of(block)
                block = &self.blocks[k]
                apply_block(
                    block, <const double*>&x[0, 0], <double*>&y[slots[block.top // 3], 0],
                    <double*>&y[slots[block.left // 3], 0], width, &sums[0], &ahead,
                    <real*>&tile[0]
                )
