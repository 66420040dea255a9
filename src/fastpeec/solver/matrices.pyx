# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Dense matrix algebra without the GIL and without BLAS, whose threads are not ours to limit."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from fastpeec._kernels cimport current_variant, product_of
from fastpeec._simd.table cimport Matrix, submatrix
from fastpeec.solver.rows cimport add_multiple, dot, matrix_of

import numpy as np

# Rows in a panel of a packed triangle. Its squares on the diagonal are read whole.
cdef Py_ssize_t PANEL = 24
# Up to here `solve_shifted` is done sooner than a call of LAPACK.
cdef Py_ssize_t LARGEST_SHIFTED = 40


cdef void add_few_rows(Matrix left, Matrix right, Matrix out) noexcept nogil:
    """out += left·right for a contiguous `right`, which is read as it lies and not packed."""
    cdef Py_ssize_t i
    cdef int vectors
    cdef double* row
    for i in range(0, left.rows, 3):
        vectors, row = <int>min(3, left.rows - i), left.data + i * left.down
        if right.across == 1 and right.down == right.columns:
            current_variant().multiply(
                right.data, right.rows, right.columns,
                product_of(NULL, NULL, row, out.data + i * out.down, vectors, left.down, out.down)
            )
        else:
            current_variant().multiply(
                right.data, right.columns, right.rows,
                product_of(row, out.data + i * out.down, NULL, NULL, vectors, out.down, left.down)
            )


cdef void add_any_product(Matrix a, Matrix b, Matrix c, double factor) noexcept nogil:
    cdef bint contiguous = (
        (b.across == 1 and b.down == b.columns) or (b.down == 1 and b.across == b.rows)
    )
    if a.rows <= 6 and a.across == 1 and contiguous and factor == 1:
        add_few_rows(a, b, c)
    else:
        current_variant().add_product(a, b, c, factor)


def add_product(left, right, out, double factor=1):
    """out += factor·left·right. The rows of `out` are contiguous."""
    cdef Matrix a = matrix_of(left), b = matrix_of(right), c = matrix_of(out)
    if (a.rows, a.columns, b.columns) != (c.rows, b.rows, c.columns):
        raise ValueError("the shapes of a product must agree")
    with nogil:
        add_any_product(a, b, c, factor)


def add_block_products(left, blocks, const Py_ssize_t[:, ::1] table, out, bint transposed):
    """out += left·B, or left·Bᵀ. `table` has a row (top, rows, left, columns) for each block of B.

    `blocks` has one row, with their entries one block after another.
    """
    cdef Matrix a = matrix_of(left), c = matrix_of(out), block = matrix_of(blocks)
    cdef Matrix inputs, outputs
    cdef Py_ssize_t k, i, j, n, first = 2 * transposed, second = 2 - first
    cdef double total
    with nogil:
        for k in range(table.shape[0]):
            block.rows, block.columns = table[k, first + 1], table[k, second + 1]
            block.down = 1 if transposed else block.columns
            block.across = block.rows if transposed else 1
            inputs = submatrix(a, 0, table[k, first], a.rows, block.rows)
            outputs = submatrix(c, 0, table[k, second], a.rows, block.columns)
            if min(block.rows, block.columns) > 2:
                add_any_product(inputs, block, outputs, 1)
            else:  # too thin for a tile
                for n in range(a.rows):
                    for j in range(block.columns):
                        total = 0
                        for i in range(block.rows):
                            total += (
                                inputs.data[n * a.down + i * a.across]
                                * block.data[i * block.down + j * block.across]
                            )
                        outputs.data[n * c.down + j] += total
            block.data += block.rows * block.columns


def packed_triangle(const double[:, ::1] matrix):
    """One row with panels of a symmetric matrix's rows, up to their squares on the diagonal.

    Those squares are halved, so that the panels and their transposes add up to the matrix.
    """
    cdef Py_ssize_t n = matrix.shape[0], done = 0, i, j, top, columns
    result = np.empty((1, n * (n + PANEL) // 2))
    cdef double* out = matrix_of(result).data
    for i in range(n):
        top = i - i % PANEL
        columns = min(top + PANEL, n)
        memcpy(out + done, &matrix[i, 0], top * sizeof(double))
        for j in range(top, columns):
            out[done + j] = matrix[i, j] / 2
        done += columns
    return result


def symmetric_product(left, packed):
    """left·matrix, from its `packed_triangle`."""
    left = np.ascontiguousarray(left)
    cdef Matrix a = matrix_of(left)
    result = np.zeros((a.rows, a.columns))
    cdef Matrix c = matrix_of(result)
    cdef const double* panel = matrix_of(packed).data
    cdef double* given
    cdef double* out
    cdef Py_ssize_t top, end, i
    with nogil:
        for top from 0 <= top < a.columns by PANEL:
            end = min(top + PANEL, a.columns)
            for i in range(0, a.rows, 2):
                given, out = a.data + i * c.down, c.data + i * c.down
                current_variant().multiply(
                    panel, end - top, end,
                    product_of(
                        given, out + top, given + top, out, <int>min(2, a.rows - i), c.down, c.down
                    )
                )
            panel += (end - top) * end
    return result


def inverse_cholesky(const double[:, :] matrix):
    """F, lower triangular, with F·matrix·Fᵀ = 1; for small ones, where NumPy's overhead rules."""
    cdef Py_ssize_t n = matrix.shape[0], i, j, k
    result = np.zeros((n, n))
    cdef double[:, ::1] out = result
    cdef double[::1] lower = np.empty(n)
    cdef double pivot, total
    # Row i of the factor is F·(column i) over the earlier rows, and gives row i of F.
    for i in range(n):
        pivot = matrix[i, i]
        for j in range(i):
            total = 0
            for k in range(j + 1):
                total += out[j, k] * matrix[i, k]
            lower[j] = total
            pivot -= total * total
        if not pivot > 0:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        pivot = 1 / sqrt(pivot)
        for j in range(i):
            total = -pivot * lower[j]
            for k in range(j + 1):
                out[i, k] += total * out[j, k]
        out[i, i] = pivot
    return result


def solve_sparse(double[:, ::1] matrix, double[:, ::1] right):
    """Leave matrix⁻¹·right in `right`, by an elimination that skips zeros and spoils the matrix.

    It must be positive definite.
    """
    cdef Py_ssize_t n = matrix.shape[0], columns = right.shape[1], i, j
    cdef double factor
    for i in range(n):
        if not matrix[i, i] > 0:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        for j in range(i + 1, n):
            if matrix[i, j] != 0:
                factor = -matrix[i, j] / matrix[i, i]
                add_multiple(factor, &matrix[i, j], &matrix[j, j], n - j)
                add_multiple(factor, &right[i, 0], &right[j, 0], columns)
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            if matrix[i, j] != 0:
                add_multiple(-matrix[i, j], &right[j, 0], &right[i, 0], columns)
        factor = 1 / matrix[i, i]
        for j in range(columns):
            right[i, j] *= factor


def solve_shifted(matrix, double omega, right):
    """(1 + j·omega·matrix)⁻¹·right, for a real symmetric matrix. Its real part spares pivoting."""
    cdef Matrix given = matrix_of(matrix), drives = matrix_of(right)
    cdef Py_ssize_t n = given.rows, width = n + drives.columns, i, j
    if n > LARGEST_SHIFTED:
        return np.linalg.solve(np.eye(n) + 1j * omega * matrix, right)
    work = np.zeros((n, width), complex)
    cdef double complex[:, ::1] rows = work
    for i in range(n):
        for j in range(i, n):
            rows[i, j] = (i == j) + 1j * (omega * given.data[i * given.down + j * given.across])
        for j in range(drives.columns):
            rows[i, n + j] = drives.data[i * drives.down + j * drives.across]
    cdef double complex inverse, factor
    cdef Py_ssize_t k
    for i in range(n):
        inverse = 1 / rows[i, i]
        for j in range(i + 1, n):
            factor = rows[i, j] * inverse
            for k in range(j, width):
                rows[j, k] = rows[j, k] - factor * rows[i, k]
        for k in range(i + 1, width):
            rows[i, k] = rows[i, k] * inverse
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            for k in range(n, width):
                rows[i, k] = rows[i, k] - rows[i, j] * rows[j, k]
    return work[:, n:].copy()


def remove_parts(rows, units, const Py_ssize_t[::1] bounds):
    """Make each row orthogonal to the unit vector that the one row of `units` has between each
    two `bounds`. Rows are contiguous."""
    cdef Matrix a = matrix_of(rows)
    cdef const double* unit = matrix_of(units).data
    cdef double* part
    cdef Py_ssize_t i, k, first, count
    with nogil:
        for i in range(a.rows):
            for k in range(bounds.shape[0] - 1):
                first, count = bounds[k], bounds[k + 1] - bounds[k]
                part = a.data + i * a.down + first
                add_multiple(-dot(part, unit + first, count), unit + first, part, count)


def unit_rows(rows):
    """A copy with each row scaled to a norm of 1, if it has any."""
    result = np.array(rows, order="C")
    cdef Matrix a = matrix_of(result)
    cdef double* row
    cdef double factor
    cdef Py_ssize_t i, j
    for i in range(a.rows):
        row = a.data + i * a.down
        factor = 1 / (sqrt(dot(row, row, a.columns)) + 1e-300)
        for j in range(a.columns):
            row[j] *= factor
    return result
