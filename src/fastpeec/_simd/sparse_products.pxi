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
