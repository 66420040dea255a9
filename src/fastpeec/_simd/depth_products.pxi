# Products with arrays (n, V, M) whose last axis, of functions of depth, is short and contiguous.
# The other two may have any strides, so that a vector's unknowns need not be transposed first.


cdef inline void mix_depths(
    const real* x, Py_ssize_t x_step, double* out, Py_ssize_t out_step, const double* matrix,
    Py_ssize_t size, Py_ssize_t width, int rows, lanes zero
) noexcept nogil:
    cdef lanes[8] sums
    cdef vec entries
    cdef Py_ssize_t j, m
    cdef int i, count
    for j from 0 <= j < width by LANES:
        count = <int>min(<Py_ssize_t>LANES, width - j)
        for i in range(rows):
            sums[i] = zero
        for m in range(size):
            entries = load_span(matrix + m * width + j, count)
            for i in range(rows):
                sums[i] = add_scaled(sums[i], x[i * x_step + m], entries)
        for i in range(rows):
            store_first(out + i * out_step + j, count, untyped(sums[i]))


cdef inline void mix_all_depths(
    const real[:, :, :] x, const double[:, ::1] matrix, double[:, :, :] out, lanes zero
) noexcept nogil:
    cdef Py_ssize_t size = matrix.shape[0], width = matrix.shape[1], i, v
    cdef Py_ssize_t x_step = x.strides[0] // <Py_ssize_t>sizeof(real), step = out.strides[0] // 8
    cdef Py_ssize_t whole = x.shape[0] - x.shape[0] % 8
    cdef const double* entries = &matrix[0, 0]
    for i from 0 <= i < whole by 8:
        for v in range(x.shape[1]):
            mix_depths(&x[i, v, 0], x_step, &out[i, v, 0], step, entries, size, width, 8, zero)
    for i in range(whole, x.shape[0]):
        for v in range(x.shape[1]):
            mix_depths(&x[i, v, 0], 0, &out[i, v, 0], 0, entries, size, width, 1, zero)


def depth_product(
    const real[:, :, :] x, const double[:, ::1] matrix, double[:, :, :] out, bint narrow
):
    """Set `out` to the last axis of x times the matrix. If `narrow`, those two hold floats."""
    cdef unsigned before
    with nogil:
        before = flush_subnormals()
        if narrow:
            mix_all_depths(x, matrix, out, no_floats())
        else:
            mix_all_depths(x, matrix, out, splat(0))
        restore_subnormals(before)


def pencil_product(
    const int[::1] starts, const int[::1] columns, const double[::1] first,
    const double[::1] second, const double[::1] scales, const double[:, ::1] x, double[:, ::1] out
):
    """Set column m of `out` to (first + scales[m]·second) times that of x; the matrices are CSR."""
    cdef Py_ssize_t width = x.shape[1], i, j, k
    cdef vec one, other, entries
    cdef int count
    with nogil:
        for i in range(out.shape[0]):
            for j from 0 <= j < width by LANES:
                count = <int>min(<Py_ssize_t>LANES, width - j)
                one = other = splat(0)
                for k in range(starts[i], starts[i + 1]):
                    entries = load_span(&x[columns[k], j], count)
                    one, other = one + first[k] * entries, other + second[k] * entries
                store_first(&out[i, j], count, one + load_span(&scales[j], count) * other)
