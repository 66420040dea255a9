"""The map G from a rectangle's A × B modes to sums along its sides, from which its sheets follow.

G has two sets of A rows that each weigh one row of the modes, two sets of B rows that each weigh
one column, and four rows that weigh all of them. Its weights are (8, A, B), in that order.
"""

from fastpeec._simd.table cimport Matrix
from fastpeec.solver.rows cimport add_multiple, dot, matrix_of

import numpy as np


def side_weights(along, inward, double width, double height):
    """From the `LineModes` of two sides: docs/theory/sections.md#one-region.

    At node (i, j), mode (a, b) has M[i, a]·M[j, b] − (K[i, a]·M[j, b] + M[i, a]·K[j, b])/λ.
    Inside a line K[i, a] is λₐ·M[i, a], so along a side only M depends on the node.
    """
    cdef const double[:, ::1] first = along.at_ends, second = inward.at_ends
    cdef Py_ssize_t a, b, i, j
    result = np.empty((8, first.shape[1], second.shape[1]))
    cdef double[:, :, ::1] weights = result
    cdef double root = (width * height) ** 0.5, p, q, inverse
    cdef double[2] first_slopes, second_slopes
    for a in range(first.shape[1]):
        for b in range(second.shape[1]):
            p, q = first[4, a] * width**2, second[4, b] * height**2
            inverse = p * q / (p + q + 1e-300)
            p, q = 1 - inverse / (p + 1e-300), 1 - inverse / (q + 1e-300)
            for i in range(2):
                first_slopes[i] = first[2 + i, a] * (inverse / width**2)
                second_slopes[i] = second[2 + i, b] * (inverse / height**2)
                weights[i, a, b] = root * (second[i, b] * p - second_slopes[i])
                weights[2 + i, a, b] = root * (first[i, a] * q - first_slopes[i])
            for i in range(2):
                for j in range(2):
                    weights[4 + 2 * i + j, a, b] = root * (
                        (first[i, a] - first_slopes[i]) * second[j, b]
                        - first[i, a] * second_slopes[j]
                    )
    return result


cdef void add_sums(
    const double* modes, const double* weights, Py_ssize_t rows, Py_ssize_t columns, double* sums
) noexcept nogil:
    cdef Py_ssize_t size = rows * columns, k, a, b
    cdef const double* weight
    cdef const double* line
    cdef double* own
    for k in range(2):
        own = sums + 2 * rows + k * columns
        for a in range(rows):
            line, weight = modes + a * columns, weights + k * size + a * columns
            sums[k * rows + a] += dot(weight, line, columns)
            for b in range(columns):
                own[b] += weight[2 * size + b] * line[b]
    for k in range(4):
        sums[2 * (rows + columns) + k] += dot(weights + (4 + k) * size, modes, size)


cdef void add_spread(
    double* modes, const double* weights, Py_ssize_t rows, Py_ssize_t columns, const double* sums
) noexcept nogil:
    cdef Py_ssize_t size = rows * columns, k, a, b
    cdef const double* across = sums + 2 * rows
    cdef const double* weight
    cdef double* line
    cdef double first, second
    for a in range(rows):
        line, weight = modes + a * columns, weights + a * columns
        first, second = sums[a], sums[rows + a]
        for b in range(columns):
            line[b] += (
                weight[b] * first + weight[size + b] * second
                + weight[2 * size + b] * across[b] + weight[3 * size + b] * across[columns + b]
            )
    for k in range(4):
        add_multiple(sums[2 * (rows + columns) + k], weights + (4 + k) * size, modes, size)


def add_side_sums(modes, weights, const Py_ssize_t[:, ::1] shapes, sums, bint transposed):
    """sums += modes·Gᵀ, or modes += sums·G, for regions that follow each other in contiguous rows.

    `shapes` has each region's (A, B), and the one row of `weights` all their weights. A region of
    (0, n) is no rectangle, and has n modes that are their own sums.
    """
    cdef Matrix grids = matrix_of(modes), totals = matrix_of(sums)
    cdef const double* weight = matrix_of(weights).data
    cdef double* grid
    cdef double* total
    cdef Py_ssize_t k, v, rows, columns
    with nogil:
        for k in range(shapes.shape[0]):
            rows, columns = shapes[k, 0], shapes[k, 1]
            for v in range(grids.rows):
                grid, total = grids.data + v * grids.down, totals.data + v * totals.down
                if rows and transposed:
                    add_spread(grid, weight, rows, columns, total)
                elif rows:
                    add_sums(grid, weight, rows, columns, total)
                elif transposed:
                    add_multiple(1, total, grid, columns)
                else:
                    add_multiple(1, grid, total, columns)
            weight += 8 * rows * columns
            grids.data += rows * columns if rows else columns
            totals.data += 2 * (rows + columns) + 4 if rows else columns
