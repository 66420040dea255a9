# A sparse matrix times a dense one with long rows. SciPy's loop rewrites a row of the result for
# every entry, uses no wide registers, and cannot add to an array that exists.

cdef enum:
    ROW_VECTORS = 6  # sums held at a time; 16 registers have room for no more


cdef inline void add_weighted_rows(
    const int* columns, const double* weights, Py_ssize_t count, const double* x,
    Py_ssize_t width, double* out, bint adding, int vectors, lanes zero
) noexcept nogil:
    cdef lanes[ROW_VECTORS] sums
    cdef const double* row
    cdef Py_ssize_t k
    cdef int v
    for v in range(vectors):
        sums[v] = typed(load(out + v * LANES), zero) if adding else zero
    for k in range(count):
        row = x + columns[k] * width
        for v in range(vectors):
            sums[v] = add_scaled(sums[v], weights[k], load(row + v * LANES))
    for v in range(vectors):
        store(out + v * LANES, untyped(sums[v]))


cdef inline void multiply_row(
    const int* columns, const double* weights, Py_ssize_t count, const double* x,
    Py_ssize_t width, double* out, bint adding, lanes zero
) noexcept nogil:
    cdef Py_ssize_t j = 0, k
    cdef lanes total
    cdef vec entries
    cdef int rest
    while j + ROW_VECTORS * LANES <= width:
        add_weighted_rows(
            columns, weights, count, x + j, width, out + j, adding, ROW_VECTORS, zero
        )
        j += ROW_VECTORS * LANES
    while j + 2 * LANES <= width:
        add_weighted_rows(columns, weights, count, x + j, width, out + j, adding, 2, zero)
        j += 2 * LANES
    while j < width:
        rest = <int>min(<Py_ssize_t>LANES, width - j)
        total = typed(load_first(out + j, rest, 0), zero) if adding else zero
        for k in range(count):
            entries = load_first(x + columns[k] * width + j, rest, 0)
            total = add_scaled(total, weights[k], entries)
        store_first(out + j, rest, untyped(total))
        j += LANES


def sparse_product(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    const double[:, ::1] x, double[:, ::1] out, bint adding, bint narrow, Py_ssize_t top,
    Py_ssize_t bottom
):
    """Set, or add to, out[top:bottom] those rows of a CSR matrix times x."""
    cdef Py_ssize_t width = x.shape[1], i, count
    cdef const int* own
    cdef const double* values
    cdef unsigned before
    with nogil:
        before = flush_subnormals()
        for i in range(top, bottom):
            own, values = &columns[0] + starts[i], &weights[0] + starts[i]
            count = starts[i + 1] - starts[i]
            if adding and not count:
                continue
            if narrow:
                multiply_row(own, values, count, &x[0, 0], width, &out[i, 0], adding, no_floats())
            else:
                multiply_row(own, values, count, &x[0, 0], width, &out[i, 0], adding, splat(0))
        restore_subnormals(before)


# The same into and out of the rows that `LaneFactors` solves. Their vector v stands for
# spans[v, 1] columns of the dense matrix, from spans[v, 0] on.

ctypedef struct SparseRows:
    Py_ssize_t count
    const int* starts
    const int* columns
    const double* weights


cdef inline vec load_span(const double* values, int count) noexcept nogil:
    # Only the widest registers have a cheap partial load.
    return load(values) if LANES < 8 and count == LANES else load_first(values, count, 0)


cdef inline void multiply_lanes(
    SparseRows matrix, const double* x, double* out, Py_ssize_t width, const Py_ssize_t* spans,
    bint adding, bint inward, int sides, lanes zero
) noexcept nogil:
    cdef vec entries
    cdef lanes[ROW_VECTORS] sums
    cdef Py_ssize_t[ROW_VECTORS] firsts
    cdef int[ROW_VECTORS] counts
    cdef Py_ssize_t x_width = width if inward else sides * LANES, i, k
    cdef Py_ssize_t last = matrix.starts[matrix.count] - 1
    cdef const double* row
    cdef const double* ahead
    cdef double* target
    cdef int v
    for v in range(sides):
        firsts[v], counts[v] = spans[2 * v], spans[2 * v + 1]
    for i in range(matrix.count):
        if adding and matrix.starts[i] == matrix.starts[i + 1]:
            continue
        target = out + i * (sides * LANES if inward else width)
        for v in range(sides):
            if not adding:
                sums[v] = zero
            elif inward:
                sums[v] = typed(load(target + v * LANES), zero)
            else:
                sums[v] = typed(load_span(target + firsts[v], counts[v]), zero)
        for k in range(matrix.starts[i], matrix.starts[i + 1]):
            row = x + matrix.columns[k] * x_width
            ahead = x + matrix.columns[min(k + 16, last)] * x_width
            for v in range(sides):
                if inward:
                    prefetch(ahead + firsts[v])
                    entries = load_span(row + firsts[v], counts[v])
                else:
                    prefetch(ahead + v * LANES)
                    entries = load(row + v * LANES)
                sums[v] = add_scaled(sums[v], matrix.weights[k], entries)
        for v in range(sides):
            if inward:
                store(target + v * LANES, untyped(sums[v]))
            else:
                store_first(target + firsts[v], counts[v], untyped(sums[v]))


cdef inline void multiply_sides(
    SparseRows matrix, const double* x, double* out, Py_ssize_t width, const Py_ssize_t* spans,
    bint adding, bint inward, int sides, bint narrow
) noexcept nogil:
    """`sides` reaches the loops as a constant, so that they are unrolled."""
    cdef unsigned before = flush_subnormals()
    if narrow and (sides == 3 or LANES < 8):
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 3, no_floats())
    elif narrow:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 6, no_floats())
    elif sides == 1:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 1, splat(0))
    elif sides == 2:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 2, splat(0))
    elif sides == 3 or LANES < 8:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 3, splat(0))
    elif sides == 4:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 4, splat(0))
    elif sides == 5:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 5, splat(0))
    else:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 6, splat(0))
    restore_subnormals(before)


def into_lanes(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    const double[:, ::1] x, const Py_ssize_t[:, ::1] spans, double[::1] work, bint adding,
    bint narrow
):
    """Set `work` to a CSR matrix times the spans of x, or add that."""
    cdef SparseRows matrix = SparseRows(starts.shape[0] - 1, &starts[0], &columns[0], &weights[0])
    with nogil:
        multiply_sides(
            matrix, &x[0, 0], &work[0], x.shape[1], &spans[0, 0], adding, True, spans.shape[0],
            narrow
        )


def from_lanes(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    double[:, ::1] out, const Py_ssize_t[:, ::1] spans, const double[::1] work, bint narrow
):
    """Add a CSR matrix times `work` to the spans of `out`."""
    cdef SparseRows matrix = SparseRows(starts.shape[0] - 1, &starts[0], &columns[0], &weights[0])
    with nogil:
        multiply_sides(
            matrix, &work[0], &out[0, 0], out.shape[1], &spans[0, 0], True, False, spans.shape[0],
            narrow
        )
