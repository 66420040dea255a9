# A sparse matrix times a dense one with long rows. SciPy's loop rewrites a row of the result for
# every entry, uses no wide registers, and cannot add to an array that exists.

cdef enum:
    ROW_VECTORS = 6  # sums held at a time; 16 registers have room for no more


cdef inline void add_weighted_rows(
    const int* columns, const double* weights, Py_ssize_t count, const double* x,
    Py_ssize_t width, double* out, bint adding, int vectors
) noexcept nogil:
    cdef vec[ROW_VECTORS] sums
    cdef const double* row
    cdef Py_ssize_t k
    cdef int v
    for v in range(vectors):
        sums[v] = load(out + v * LANES) if adding else splat(0)
    for k in range(count):
        row = x + columns[k] * width
        for v in range(vectors):
            sums[v] = sums[v] + splat(weights[k]) * load(row + v * LANES)
    for v in range(vectors):
        store(out + v * LANES, sums[v])


def sparse_product(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    const double[:, ::1] x, double[:, ::1] out, bint adding, Py_ssize_t top, Py_ssize_t bottom
):
    """Set, or add to, out[top:bottom] those rows of a CSR matrix times x."""
    cdef Py_ssize_t width = x.shape[1], i, j, k, count
    cdef const int* own
    cdef const double* values
    cdef vec total
    cdef int rest
    with nogil:
        for i in range(top, bottom):
            own, values = &columns[0] + starts[i], &weights[0] + starts[i]
            count, j = starts[i + 1] - starts[i], 0
            if adding and not count:
                continue
            while j + ROW_VECTORS * LANES <= width:
                add_weighted_rows(
                    own, values, count, &x[0, j], width, &out[i, j], adding, ROW_VECTORS
                )
                j += ROW_VECTORS * LANES
            while j + 2 * LANES <= width:
                add_weighted_rows(own, values, count, &x[0, j], width, &out[i, j], adding, 2)
                j += 2 * LANES
            while j < width:
                rest = <int>min(<Py_ssize_t>LANES, width - j)
                total = load_first(&out[i, j], rest, 0) if adding else splat(0)
                for k in range(count):
                    total = total + splat(values[k]) * load_first(&x[own[k], j], rest, 0)
                store_first(&out[i, j], rest, total)
                j += LANES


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
    bint adding, bint inward, int sides
) noexcept nogil:
    cdef vec[ROW_VECTORS] sums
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
                sums[v] = splat(0)
            elif inward:
                sums[v] = load(target + v * LANES)
            else:
                sums[v] = load_span(target + firsts[v], counts[v])
        for k in range(matrix.starts[i], matrix.starts[i + 1]):
            row = x + matrix.columns[k] * x_width
            ahead = x + matrix.columns[min(k + 16, last)] * x_width
            for v in range(sides):
                if inward:
                    prefetch(ahead + firsts[v])
                    sums[v] = sums[v] + matrix.weights[k] * load_span(row + firsts[v], counts[v])
                else:
                    prefetch(ahead + v * LANES)
                    sums[v] = sums[v] + matrix.weights[k] * load(row + v * LANES)
        for v in range(sides):
            if inward:
                store(target + v * LANES, sums[v])
            else:
                store_first(target + firsts[v], counts[v], sums[v])


cdef inline void multiply_sides(
    SparseRows matrix, const double* x, double* out, Py_ssize_t width, const Py_ssize_t* spans,
    bint adding, bint inward, int sides
) noexcept nogil:
    """`sides` reaches the loops as a constant, so that they are unrolled."""
    if sides == 1:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 1)
    elif sides == 2:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 2)
    elif sides == 3 or LANES < 8:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 3)
    elif sides == 4:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 4)
    elif sides == 5:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 5)
    else:
        multiply_lanes(matrix, x, out, width, spans, adding, inward, 6)


def into_lanes(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    const double[:, ::1] x, const Py_ssize_t[:, ::1] spans, double[::1] work, bint adding
):
    """Set `work` to a CSR matrix times the spans of x, or add that."""
    cdef SparseRows matrix = SparseRows(starts.shape[0] - 1, &starts[0], &columns[0], &weights[0])
    with nogil:
        multiply_sides(
            matrix, &x[0, 0], &work[0], x.shape[1], &spans[0, 0], adding, True, spans.shape[0]
        )


def from_lanes(
    const int[::1] starts, const int[::1] columns, const double[::1] weights,
    double[:, ::1] out, const Py_ssize_t[:, ::1] spans, const double[::1] work, bint adding
):
    """Set the spans of `out` to a CSR matrix times `work`, or add that."""
    cdef SparseRows matrix = SparseRows(starts.shape[0] - 1, &starts[0], &columns[0], &weights[0])
    with nogil:
        multiply_sides(
            matrix, &work[0], &out[0, 0], out.shape[1], &spans[0, 0], adding, False, spans.shape[0]
        )
