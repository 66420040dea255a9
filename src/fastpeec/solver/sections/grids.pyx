"""Grids of cells on the regions, and the modes' current densities there."""

from libc.string cimport memset

from fastpeec._kernels cimport current_variant, matrix_at
from fastpeec._simd.table cimport Matrix
from fastpeec.solver.rows cimport matrix_of

import numpy as np


def parallelogram_cells(corners, const double[:] u, const double[:] v):
    """The (n, 4) corners of its cells between the cuts u and v, in the order of `grid_cells`."""
    cdef double complex a, b, d
    a, b, _, d = corners.tolist()
    result = np.empty(((u.shape[0] - 1) * (v.shape[0] - 1), 8))
    cdef double* out = matrix_of(result).data
    cdef double along, inward
    cdef Py_ssize_t i, j, k
    b, d = b - a, d - a
    for i in range(u.shape[0] - 1):
        for j in range(v.shape[0] - 1):
            for k in range(4):
                along, inward = u[i + (k == 1 or k == 2)], v[j + (k >= 2)]
                out[0] = a.real + along * b.real + inward * d.real
                out[1] = a.imag + along * b.imag + inward * d.imag
                out += 2
    return result.view(complex)


cdef inline Matrix transpose(Matrix matrix) noexcept nogil:
    matrix.rows, matrix.columns = matrix.columns, matrix.rows
    matrix.down, matrix.across = matrix.across, matrix.down
    return matrix


cdef inline void add_mapped(Matrix given, Matrix factor, Matrix found, bint back) noexcept nogil:
    """found += given·factorᵀ, or given += found·factor."""
    if back:
        current_variant().add_product(found, factor, given, 1)
    else:
        current_variant().add_product(given, transpose(factor), found, 1)


cdef void add_in_depth(
    Matrix modes, Matrix inward, Py_ssize_t terms, bint shared, double* layers, bint back
) noexcept nogil:
    """Between the rows of `modes`, each of `terms` runs, and `layers`, (rows, terms, B)."""
    cdef Py_ssize_t k, count = inward.rows, depth = inward.columns
    if shared and terms > modes.rows:
        for k in range(modes.rows):
            add_mapped(
                matrix_at(modes.data + k * modes.down, terms, depth, depth), inward,
                matrix_at(layers + k * terms * count, terms, count, count), back
            )
        return
    for k in range(terms):
        add_mapped(
            matrix_at(modes.data + k * depth, modes.rows, depth, modes.down), inward,
            matrix_at(layers + k * count, modes.rows, count, terms * count), back
        )
        inward.data += 0 if shared else count * depth


cdef class Densities:
    """The map that a `Profiles` for each region makes from the modes to all cells.

    A region's modes begin at its entry of `starts`. Vectors are contiguous rows.
    """

    cdef const double[::1] entries
    cdef const Py_ssize_t[:, ::1] table
    cdef Py_ssize_t cells, most_layers

    def __init__(self, profiles, starts):
        self.entries = np.concatenate([part for each in profiles for part in each], axis=None)
        table = []
        for (along, inward), start in zip(profiles, starts):
            table.append((start, *along.shape, *inward.shape))
            self.cells += len(along) * inward.shape[1]
            self.most_layers = max(self.most_layers, along.shape[1] * inward.shape[1])
        self.table = np.array(table, np.intp)

    def of(self, modes):
        densities = np.zeros((len(modes), self.cells))
        self.add(matrix_of(modes), matrix_of(densities), False)
        return densities

    def add_transposed(self, values, modes):
        """modes += what the transposed map makes of `values` on the cells."""
        self.add(matrix_of(modes), matrix_of(values), True)

    cdef add(self, Matrix modes, Matrix cells, bint back):
        space = np.empty((modes.rows, self.most_layers))
        cdef double* layers = matrix_of(space).data
        cdef Matrix along, inward, own = modes, grid, terms
        cdef Py_ssize_t k, v, stack, count
        cdef double* entry = <double*>&self.entries[0]
        with nogil:
            for k in range(self.table.shape[0]):
                own.data, stack = modes.data + self.table[k, 0], self.table[k, 3]
                along = matrix_at(entry, self.table[k, 1], self.table[k, 2], self.table[k, 2])
                entry, count = entry + along.rows * along.columns, self.table[k, 4]
                inward = matrix_at(entry, count, self.table[k, 5], self.table[k, 5])
                entry += stack * count * inward.columns
                memset(layers, 0, modes.rows * along.columns * count * sizeof(double))
                if not back:
                    add_in_depth(own, inward, along.columns, stack == 1, layers, back)
                for v in range(modes.rows):
                    grid = matrix_at(cells.data + v * cells.down, along.rows, count, count)
                    terms = matrix_at(
                        layers + v * along.columns * count, along.columns, count, count
                    )
                    if back:
                        current_variant().add_product(transpose(along), grid, terms, 1)
                    else:
                        current_variant().add_product(along, terms, grid, 1)
                if back:
                    add_in_depth(own, inward, along.columns, stack == 1, layers, back)
                cells.data += along.rows * count
