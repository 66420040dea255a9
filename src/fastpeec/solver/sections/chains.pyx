"""The matrices of a chain of elements, each of which shares its last unknown with the next."""

import numpy as np


def assembled(const double[:, :] local, const double[:] factors, bint closed=False):
    """Each element has `local` times its factor. A `closed` chain ends on its first unknown."""
    cdef Py_ssize_t degree = local.shape[0] - 1, k, i, j, row, column
    cdef Py_ssize_t size = degree * factors.shape[0] + (not closed)
    result = np.zeros((size, size))
    cdef double[:, ::1] out = result
    for k in range(factors.shape[0]):
        for i in range(degree + 1):
            for j in range(degree + 1):
                row, column = k * degree + i, k * degree + j
                out[row * (row < size), column * (column < size)] += factors[k] * local[i, j]
    return result


def stacked(const double[:, :] local, Py_ssize_t elements):
    """The rows `local` of each element in turn, with their columns in that element's place."""
    cdef Py_ssize_t rows = local.shape[0], degree = local.shape[1] - 1, k, i, j
    result = np.zeros((rows * elements, degree * elements + 1))
    cdef double[:, ::1] out = result
    for k in range(elements):
        for i in range(rows):
            for j in range(degree + 1):
                out[k * rows + i, k * degree + j] = local[i, j]
    return result
