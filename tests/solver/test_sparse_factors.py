"""Sparse Cholesky factors against dense solves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

from fastpeec._base.threads import using_threads
from fastpeec.solver.plates import factors
from fastpeec.solver.plates.factors import SparseFactors

SIZE = 201


def problem(stiffnesses):
    """Two meshes and a lone unknown, with rows scaled over twelve decades."""
    rng = np.random.default_rng(1)
    cells = np.vstack([Delaunay(rng.random((100, 2))).simplices + first for first in (0, 100)])
    rows = np.append(np.repeat(cells, 3, axis=1), 200)
    columns = np.append(np.tile(cells, 3), 200)
    mass, stiffness = (
        np.append(np.tile(local, (len(cells), 1)), 1)
        for local in (np.eye(3) + 1, 3 * np.eye(3) - 1)
    )
    scales = 10 ** rng.uniform(-6, 6, SIZE)
    values = mass[:, None] + np.outer(stiffness, stiffnesses)
    dense = np.zeros((SIZE, SIZE, len(stiffnesses)))
    np.add.at(dense, (rows, columns), values)
    values *= (scales[rows] * scales[columns])[:, None]
    return SparseFactors(rows, columns, SIZE), values, dense.T, scales[:, None, None]


@pytest.mark.parametrize(
    ("sides", "count"), [(1, 1), (40, 1), (7, 3), (4, 5), (5, 8), (18, 14), (2, 30)]
)
def test_solves_match_dense_ones(variant, sides, count, monkeypatch):
    monkeypatch.setattr(factors, "_STEP_WORK", 1000)
    pattern, values, dense, scales = problem(np.geomspace(1e-2, 1e3, count))
    b = np.random.default_rng(2).normal(size=(SIZE, sides, count))
    expected = np.linalg.solve(dense, b.transpose(2, 0, 1)).transpose(1, 2, 0)
    assert_allclose(pattern.factor(values).solve(b * scales) * scales, expected, atol=1e-12)


def test_dropping_saves_memory_and_keeps_symmetry(variant):
    pattern, values, dense, scales = problem([0.1, 0.3])
    whole, dropped = pattern.factor(values), pattern.factor(values, drop=1e-3)
    assert dropped.nbytes < whole.nbytes
    inverse = (dropped.solve(np.eye(SIZE)[:, :, None].repeat(2, axis=2) * scales) * scales).T
    assert_allclose(inverse, inverse.transpose(0, 2, 1), atol=1e-14)
    assert_allclose(np.linalg.eigvals(inverse @ dense), 1, atol=1e-2)


def test_threads_do_not_change_the_result():
    pattern, values, _, _ = problem(np.arange(14.0))
    b, found = np.random.default_rng(2).normal(size=(SIZE, 18, 14)), []
    for threads in (1, 3):
        with using_threads(threads):
            found.append(pattern.factor(values).solve(b))
    assert_array_equal(*found)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf])
def test_a_bad_pivot_is_refused(variant, value):
    pattern, values, _, _ = problem(np.arange(11.0))
    values[-1, -1] = value
    with pytest.raises(np.linalg.LinAlgError, match="unknown 200"):
        pattern.factor(values)


def test_shapes_are_checked():
    pattern, values, _, _ = problem([1, 2])
    with pytest.raises(ValueError, match="values must have the shape"):
        pattern.factor(values[1:])
    with pytest.raises(ValueError, match="b must have the shape"):
        pattern.factor(values).solve(np.ones((SIZE, 2, 3)))


def test_no_unknowns():
    none = np.empty(0, np.intp)
    empty = SparseFactors(none, none, 0).factor(np.empty((0, 2)))
    assert empty.solve(np.empty((0, 3, 2))).shape == (0, 3, 2)
