"""From the unknowns of pieces to their currents in space: docs/theory/beams.md#the-current.

A row holds n numbers for each station from `stations` on, and 2n for each piece from `pieces` on.
Piece p lies between the stations firsts[p] and the next. shapes[p] has the changes along it of the
centre and of the section's x and y, then the means of that x and y, and its unit axis.
"""

cdef double SLOPE = 12 ** -0.5  # the root mean square of a straight line with a rise of 1


cdef inline void find_factors(
    const double[:, :, ::1] shapes, Py_ssize_t p, double* out
) noexcept nogil:
    """For each of four fields: the factors of u, x·u and y·u, and of the two cross currents."""
    cdef int d, k
    for k in range(5):
        out[15 + k] = 0
        for d in range(3):
            out[5 * d + k] = shapes[p, k, d]
            out[15 + k] += SLOPE * shapes[p, k if k < 3 else k - 2, d] * shapes[p, 5, d]


def to_fields(
    const double[:, ::1] rows, Py_ssize_t stations, Py_ssize_t pieces,
    const Py_ssize_t[::1] firsts, const double[:, :, ::1] shapes, const double[:, ::1] points,
    const double[:, ::1] scales, double[:, :, :, ::1] out
):
    """out[d, vector, piece]: the mean current's three components, and the axial one's slope."""
    cdef Py_ssize_t p, vector, d, q, n = points.shape[1]
    cdef double[20] factors
    cdef double a, b, c, e, f, behind, ahead
    cdef const double* x = &points[0, 0]
    cdef const double* y = &points[1, 0]
    cdef const double* u
    cdef const double* v
    cdef const double* scale
    cdef double* field
    with nogil:
        for p in range(firsts.shape[0]):
            find_factors(shapes, p, factors)
            scale = &scales[p, 0]
            for vector in range(rows.shape[0]):
                u, v = &rows[vector, stations + firsts[p] * n], &rows[vector, pieces + 2 * p * n]
                for d in range(4):
                    a, b, c = factors[5 * d], factors[5 * d + 1], factors[5 * d + 2]
                    e, f, field = factors[5 * d + 3], factors[5 * d + 4], &out[d, vector, p, 0]
                    behind, ahead = (0.5, 0.5) if d < 3 else (-1.0, 1.0)
                    for q in range(n):
                        field[q] = scale[q] * (
                            (behind * u[q] + ahead * u[n + q]) * (a + b * x[q] + c * y[q])
                            + e * v[q] + f * v[n + q]
                        )


def add_tested(
    double[:, ::1] rows, Py_ssize_t stations, Py_ssize_t pieces,
    const Py_ssize_t[::1] firsts, const double[:, :, ::1] shapes, const double[:, ::1] points,
    const double[:, ::1] scales, const double[:, :, :, ::1] fields
):
    """Add the transpose of `to_fields`, applied to `fields`, to the rows."""
    cdef Py_ssize_t p, vector, d, q, n = points.shape[1]
    cdef double[20] factors
    cdef double a, b, c, e, f, behind, ahead, value
    cdef const double* x = &points[0, 0]
    cdef const double* y = &points[1, 0]
    cdef const double* scale
    cdef const double* field
    cdef double* u
    cdef double* v
    with nogil:
        for p in range(firsts.shape[0]):
            find_factors(shapes, p, factors)
            scale = &scales[p, 0]
            for vector in range(rows.shape[0]):
                u, v = &rows[vector, stations + firsts[p] * n], &rows[vector, pieces + 2 * p * n]
                for d in range(4):
                    a, b, c = factors[5 * d], factors[5 * d + 1], factors[5 * d + 2]
                    e, f, field = factors[5 * d + 3], factors[5 * d + 4], &fields[d, vector, p, 0]
                    behind, ahead = (0.5, 0.5) if d < 3 else (-1.0, 1.0)
                    for q in range(n):
                        value = scale[q] * field[q] * (a + b * x[q] + c * y[q])
                        u[q] += behind * value
                        u[n + q] += ahead * value
                    for q in range(n):
                        v[q] += e * scale[q] * field[q]
                        v[n + q] += f * scale[q] * field[q]
