"""The solver's own matrix algebra against NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastpeec.solver.algebra import SymmetricMatrix
from fastpeec.solver.matrices import solve_shifted, solve_sparse
from fastpeec.solver.sections.chains import assembled


def positive_definite(size):
    root = np.random.default_rng(size).normal(size=(size, size + 2))
    return root @ root.T


@pytest.mark.parametrize("size", [1, 23, 24, 25, 100])
@pytest.mark.parametrize("count", [1, 2, 5, 7])
def test_symmetric_products(size, count):
    matrix, rows = positive_definite(size), np.random.default_rng(0).normal(size=(size, count)).T
    assert_allclose(SymmetricMatrix(matrix).times(rows), rows @ matrix, atol=1e-11)


@pytest.mark.parametrize("omega", [0, 0.1, 1e9])
@pytest.mark.parametrize("size", [1, 40, 41])
def test_shifted_solves(size, omega):
    matrix, right = positive_definite(size), np.random.default_rng(0).normal(size=(3, size)).T
    found = solve_shifted(matrix, omega, right)
    assert_allclose(found + 1j * omega * matrix @ found, right, atol=1e-10)


def test_a_closed_chain_is_solved():
    matrix = assembled(positive_definite(4), np.logspace(-6, 0, 7), closed=True)
    right = np.random.default_rng(0).normal(size=(21, 5))
    expected = np.linalg.solve(matrix, right)
    assert matrix[0, -1] != 0
    solve_sparse(matrix, right)
    assert_allclose(right, expected, rtol=1e-8)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        solve_sparse(np.array([[1.0, 2], [2, 1]]), np.ones((2, 1)))
