# Rows of numbers, for the compiled modules of the solver.

cimport numpy as cnp

from fastpeec._simd.table cimport Matrix


cdef inline Matrix matrix_of(cnp.ndarray values) except *:
    """A memoryview would take longer to make than a small product takes."""
    if values is None or values.ndim != 2 or cnp.PyArray_TYPE(values) != cnp.NPY_DOUBLE:
        raise TypeError("a matrix must be a two-dimensional array of float64")
    cdef Matrix matrix
    matrix.data = <double*>cnp.PyArray_DATA(values)
    matrix.rows, matrix.columns = values.shape[0], values.shape[1]
    matrix.down, matrix.across = values.strides[0] // 8, values.strides[1] // 8
    return matrix


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    """Four partial sums, which the compiler may not form by itself."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, k, whole = count - count % 4
    for i in range(0, whole, 4):
        for k in range(4):
            sums[k] += a[i + k] * b[i + k]
    for i in range(whole, count):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_multiple(
    double factor, const double* row, double* out, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] += factor * row[i]
