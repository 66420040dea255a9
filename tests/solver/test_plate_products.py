"""The plates' compiled products against NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fastpeec._base.threads import using_threads
from fastpeec.solver.algebra import Cholesky
from fastpeec.solver.plates.factors import SparseFactors
from fastpeec.solver.plates.products import Pencil, dots, in_depth, mixed


def normal(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scattered(*shape):
    values = normal(*shape)
    return np.where(abs(values) > 1, values, 0)


@pytest.mark.parametrize(("few", "rows", "size"), [(1, 1, 3), (7, 19, 1001), (12, 8, 40_005)])
def test_long_rows(variant, few, rows, size):
    mixes, basis, others = normal(few, rows), normal(rows, size), normal(few, size)
    assert_allclose(mixed(mixes, basis, others.copy()), others + mixes @ basis, atol=1e-12)
    assert_allclose(dots(others, basis), others @ basis.T, atol=1e-10)


def test_threads_do_not_change_long_sums():
    basis, found = normal(5, 70_000), []
    for threads in (1, 3):
        with using_threads(threads):
            found.append(dots(basis, basis))
    assert_array_equal(*found)


@pytest.mark.parametrize("count", [1, 6, 8, 14])
def test_products_on_views_of_rows(variant, count):
    values, out = normal(3, 21, count).swapaxes(0, 1), np.empty((3, 21, count)).swapaxes(0, 1)
    matrix, scales = normal(count, count), normal(count)
    in_depth(values, matrix, out)
    assert_allclose(out, values @ matrix, atol=1e-13)
    first, second = scattered(21, 21), scattered(21, 21).T
    Pencil(sparse.csr_array(first), sparse.csr_array(second), scales)(values, out)
    expected = np.tensordot(first, values, 1) + scales * np.tensordot(second, values, 1)
    assert_allclose(out, expected, atol=1e-13)


@pytest.mark.parametrize(("vectors", "count"), [(1, 1), (5, 3), (7, 14)])
def test_solve_between_sparse_matrices_in_place(variant, vectors, count):
    matrix = scattered(15, 15) @ scattered(15, 15).T + np.eye(15)
    rows, columns = np.nonzero(matrix)
    pattern, scales = SparseFactors(rows, columns, 15), 1.0 + np.arange(count)
    first, second, x, y = (
        scattered(15, 9),
        scattered(15, 4),
        *(normal(n, vectors, count) for n in (9, 4)),
    )
    solved = np.tensordot(
        np.linalg.inv(matrix), np.tensordot(first, x, 1) + np.tensordot(second, y, 1), 1
    )
    expected = x + np.tensordot(first.T, solved, 1) / scales
    sources = (pattern.reading(first), x), (pattern.reading(second), y)
    factors = pattern.factor(np.outer(matrix[rows, columns], scales))
    factors.between(sources, [(pattern.writing(first.T), x)])
    assert_allclose(x, expected, atol=1e-12)


def test_cholesky_leaves_out_the_given_unknowns_own_inverse():
    matrix = normal(150, 200) @ normal(150, 200).T
    expected = np.linalg.inv(matrix)
    expected[:90, :90] -= np.linalg.inv(matrix[:90, :90])
    assert_allclose(Cholesky(matrix).solve(np.eye(150), given=90), expected, atol=1e-13)
