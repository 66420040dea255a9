"""What the ends add between upright rectangles of a long busduct: docs/theory/sections.md#the-ends.

That is ⟨r⟩/l − ⟨r²⟩/4l² + ⟨r⁴⟩/32l⁴, of which only the mean distance is not a polynomial.
"""

from libc.math cimport fabs, sqrt

from fastpeec._kernels cimport current_variant

import numpy as np

# The series for the mean distance d serves while q, the reach of two cells over d, is below the
# first. Its terms of sixth order are then at most the second times d·q⁶, as for a line and a point.
cdef double WIDEST = 0.6, SIXTH_ORDER = 0.01
# The closed form would lose a thinner side than this part of the longest to rounding. Widening
# that side moves the mean by about the square of this.
cdef double THINNEST = 1e-3


cdef inline void corner_offsets(double apart, double a, double b, double* out) noexcept nogil:
    """Between the ends of two sides. The first two count as positive, the others as negative."""
    a, b = max(a, THINNEST), max(b, THINNEST)
    out[0], out[1] = fabs(apart + (a + b) / 2), fabs(apart - (a + b) / 2)
    out[2], out[3] = fabs(apart + (a - b) / 2), fabs(apart - (a - b) / 2)
    out[4] = a * b


cdef double mean_distance(const double* first, const double* second, Py_ssize_t n) noexcept nogil:
    """In closed form. The fields x, y, width and height of each cell lie `n` apart."""
    cdef double unit = max(first[2 * n], first[3 * n], second[2 * n], second[3 * n])
    cdef double scale = 1 / unit, total = 0, x2, y2
    cdef double[5] x, y
    cdef double[16] r
    cdef double[40] logs
    cdef double[4] signs = [1, 1, -1, -1], sums = [0, 0, 0, 0]
    cdef int i, j
    corner_offsets(scale * (first[0] - second[0]), scale * first[2 * n], scale * second[2 * n], x)
    corner_offsets(scale * (first[n] - second[n]), scale * first[3 * n], scale * second[3 * n], y)
    for i in range(4):
        logs[32 + i], logs[36 + i] = x[i], y[i]
        for j in range(4):
            r[4 * i + j] = sqrt(x[i] * x[i] + y[j] * y[j])
            logs[4 * i + j], logs[16 + 4 * i + j] = y[j] + r[4 * i + j], x[i] + r[4 * i + j]
    current_variant().logarithms(logs, 40, logs)
    for i in range(4):
        for j in range(4):
            x2, y2 = x[i] * x[i], y[j] * y[j]
            sums[j] += signs[i] * (
                2.5 * x2 * x2 * y[j] * (logs[4 * i + j] - logs[32 + i])
                + 2.5 * y2 * y2 * x[i] * (logs[16 + 4 * i + j] - logs[36 + j])
                + r[4 * i + j] * (3 * x2 * y2 - x2 * x2 - y2 * y2)
            )
    for j in range(4):
        total += signs[j] * sums[j]
    return unit * total / (60 * x[4] * y[4])


cdef void series_row(const double* cells, Py_ssize_t n, Py_ssize_t i, double* out) noexcept nogil:
    """The mean distances from cell i to those up to it, to fourth order in their sizes."""
    cdef double x = cells[i], y = cells[n + i], a = cells[2 * n + i]**2, b = cells[3 * n + i]**2
    cdef double square, inverse, c, s, u2, v2, u4, v4, mixed
    cdef Py_ssize_t j
    for j in range(i + 1):
        c, s = (cells[j] - x)**2, (cells[n + j] - y)**2
        square = c + s + 1e-100
        inverse = 1 / square
        c, s, u2, v2 = c * inverse, s * inverse, cells[2 * n + j]**2, cells[3 * n + j]**2
        # The even moments of the difference (u, v) of two points about their centres, over d.
        u4 = (a * a + u2 * u2) * (1.0 / 80) + a * u2 * (1.0 / 24)
        v4 = (b * b + v2 * v2) * (1.0 / 80) + b * v2 * (1.0 / 24)
        u2, v2, mixed = (a + u2) * (1.0 / 12), (b + v2) * (1.0 / 12), 15 * c * s - 2
        out[j] = sqrt(square) * (
            1 + 0.5 * inverse * (
                s * u2 + c * v2
                + 0.25 * inverse * (s * (4 * c - s) * u4 + c * (4 * s - c) * v4)
                - 0.5 * inverse * mixed * u2 * v2
            )
        )


cdef void add_powers(const double* cells, Py_ssize_t n, Py_ssize_t i, double* out) noexcept nogil:
    """−⟨r²⟩/4 + ⟨r⁴⟩/32, the latter to second order in the sizes."""
    cdef double x = cells[i], y = cells[n + i], a = cells[2 * n + i]**2, b = cells[3 * n + i]**2
    cdef double x2, y2, u2, v2, square
    cdef Py_ssize_t j
    for j in range(i + 1):
        x2, y2 = (cells[j] - x)**2, (cells[n + j] - y)**2
        u2, v2 = (a + cells[2 * n + j]**2) * (1.0 / 12), (b + cells[3 * n + j]**2) * (1.0 / 12)
        square = x2 + y2 + u2 + v2
        out[j] += square * (square * 0.03125 - 0.25) + 0.125 * (x2 * u2 + y2 * v2)


cdef void redo_near(
    const double* cells, Py_ssize_t n, Py_ssize_t i, double tolerance, double* out
) noexcept nogil:
    cdef double square, reach
    cdef Py_ssize_t j
    for j in range(i + 1):
        square = (cells[j] - cells[i])**2 + (cells[n + j] - cells[n + i])**2
        reach = (cells[2 * n + i] + cells[2 * n + j])**2 + (cells[3 * n + i] + cells[3 * n + j])**2
        reach *= 0.25
        if reach > WIDEST * WIDEST * square or (
            SIXTH_ORDER * out[j] * reach * reach * reach > tolerance * square * square * square
        ):
            out[j] = mean_distance(&cells[i], &cells[j], n)


def long_ends(const double[:, ::1] cells, double tolerance, double factor):
    """`factor` times the matrix of those sums, each of which is good to `tolerance`.

    `cells` has the rows x, y, width and height, as parts of the length, all within 0.05.
    """
    cdef Py_ssize_t n = cells.shape[1], i, j, top
    result = np.empty((n, n))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(n):
            series_row(&cells[0, 0], n, i, &out[i, 0])
            redo_near(&cells[0, 0], n, i, tolerance, &out[i, 0])
            add_powers(&cells[0, 0], n, i, &out[i, 0])
            for j in range(i + 1):
                out[i, j] *= factor
        for top from 0 <= top < n by 8:  # a cache line of each row at a time
            for j in range(min(top + 8, n)):
                for i in range(max(top, j + 1), min(top + 8, n)):
                    out[j, i] = out[i, j]
    return result
