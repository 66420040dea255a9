# Products of a few long rows with a basis that is far larger than the cache. A tile of the few
# stays in the first cache, while the basis streams past it once, unpacked.

cdef enum:
    CACHED_COLUMNS = 256
    # Rows of the basis at a time, which fill the registers.
    MIXED_ROWS = 4 + 4 * (LANES // 8)
    DOTTED_ROWS = 2 + 2 * (LANES // 8)


cdef inline void fetch_columns(
    const real* basis, Py_ssize_t stride, Py_ssize_t rows, Py_ssize_t column
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(rows):
        prefetch(basis + k * stride + column)


cdef inline vec load_widened(const real* values) noexcept nogil:
    if real is float:
        return load_floats(values)
    else:
        return load(values)


cdef inline void mix_tile(
    const double* mixes, Py_ssize_t mix_stride, Py_ssize_t count, const real* basis,
    double* out, Py_ssize_t stride, Py_ssize_t columns, Py_ssize_t later, int rows
) noexcept nogil:
    """`later` rows of the basis follow these, and are fetched meanwhile."""
    cdef vec[8][2] entries
    cdef vec first, second, weight
    cdef Py_ssize_t j, v
    cdef int k
    for j from 0 <= j < columns by 2 * LANES:
        fetch_columns(basis + rows * stride, stride, later, j)
        if LANES == 8 and real is double:
            fetch_columns(basis + rows * stride, stride, later, j + LANES)
        for k in range(rows):
            entries[k][0] = load_widened(basis + k * stride + j)
            entries[k][1] = load_widened(basis + k * stride + j + LANES)
        for v in range(count):
            first, second = load(out + v * stride + j), load(out + v * stride + j + LANES)
            for k in range(rows):
                weight = splat(mixes[v * mix_stride + k])
                first, second = first + weight * entries[k][0], second + weight * entries[k][1]
            store(out + v * stride + j, first)
            store(out + v * stride + j + LANES, second)


def add_mixes(
    const double[:, ::1] mixes, const real[:, ::1] basis, double[:, ::1] out, Py_ssize_t start,
    Py_ssize_t stop
):
    """Add these columns of mixes·basis to `out`. Both it and `basis` are contiguous."""
    cdef Py_ssize_t size = basis.shape[0], stride = basis.shape[1], count = mixes.shape[0]
    cdef Py_ssize_t whole = stop - (stop - start) % (2 * LANES), j, k, v, columns
    with nogil:
        for j from start <= j < whole by CACHED_COLUMNS:
            columns, k = min(<Py_ssize_t>CACHED_COLUMNS, whole - j), 0
            while k + MIXED_ROWS <= size:
                mix_tile(
                    &mixes[0, k], size, count, &basis[k, j], &out[0, j], stride, columns,
                    min(<Py_ssize_t>MIXED_ROWS, size - k - MIXED_ROWS), MIXED_ROWS
                )
                k += MIXED_ROWS
            for k in range(size - size % MIXED_ROWS, size):
                mix_tile(&mixes[0, k], size, count, &basis[k, j], &out[0, j], stride, columns, 0, 1)
        for j in range(whole, stop):
            for v in range(count):
                for k in range(size):
                    out[v, j] += mixes[v, k] * basis[k, j]


cdef inline void dot_tile(
    const double* few, const double* basis, Py_ssize_t stride, Py_ssize_t columns, double* out,
    Py_ssize_t out_stride, Py_ssize_t later, int count, int rows
) noexcept nogil:
    cdef vec[4][4] sums
    cdef vec[4] entries
    cdef vec own
    cdef Py_ssize_t j
    cdef int v, k
    for v in range(count):
        for k in range(rows):
            sums[v][k] = splat(0)
    for j from 0 <= j < columns by LANES:
        fetch_columns(basis + rows * stride, stride, later, j)
        for k in range(rows):
            entries[k] = load(basis + k * stride + j)
        for v in range(count):
            own = load(few + v * stride + j)
            for k in range(rows):
                sums[v][k] = sums[v][k] + own * entries[k]
    for v in range(count):
        for k in range(rows):
            out[v * out_stride + k] += lane_sum(sums[v][k])


cdef inline void dot_rows(
    const double* few, Py_ssize_t count, const double* basis, Py_ssize_t stride,
    Py_ssize_t columns, double* out, Py_ssize_t out_stride, Py_ssize_t later, int rows
) noexcept nogil:
    cdef Py_ssize_t v = 0
    while v < count:
        if count - v >= 4:
            dot_tile(few, basis, stride, columns, out, out_stride, later, 4, rows)
            v, few, out = v + 4, few + 4 * stride, out + 4 * out_stride
        elif count - v >= 2:
            dot_tile(few, basis, stride, columns, out, out_stride, later, 2, rows)
            v, few, out = v + 2, few + 2 * stride, out + 2 * out_stride
        else:
            dot_tile(few, basis, stride, columns, out, out_stride, later, 1, rows)
            v += 1
        later = 0


def add_dots(
    const double[:, ::1] few, const double[:, ::1] basis, double[:, ::1] out, Py_ssize_t start,
    Py_ssize_t stop
):
    """Add few·basisᵀ, over these columns, to `out`. All three are contiguous."""
    cdef Py_ssize_t size = basis.shape[0], stride = basis.shape[1], count = few.shape[0]
    cdef Py_ssize_t whole = stop - (stop - start) % LANES, j, k, v, columns
    with nogil:
        for j from start <= j < whole by 2 * CACHED_COLUMNS:
            columns, k = min(<Py_ssize_t>(2 * CACHED_COLUMNS), whole - j), 0
            while k + DOTTED_ROWS <= size:
                dot_rows(
                    &few[0, j], count, &basis[k, j], stride, columns, &out[0, k], size,
                    min(<Py_ssize_t>DOTTED_ROWS, size - k - DOTTED_ROWS), DOTTED_ROWS
                )
                k += DOTTED_ROWS
            for k in range(size - size % DOTTED_ROWS, size):
                dot_rows(&few[0, j], count, &basis[k, j], stride, columns, &out[0, k], size, 0, 1)
        for j in range(whole, stop):
            for v in range(count):
                for k in range(size):
                    out[v, k] += few[v, j] * basis[k, j]
