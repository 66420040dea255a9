"""The plates' compiled products against NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fastpeec._base.threads import using_threads
from fastpeec._kernels import surface_variant
from fastpeec.solver.algebra import Cholesky
from fastpeec.solver.long_rows import dots, mixed
from fastpeec.solver.plates.factors import SparseFactors
from fastpeec.solver.plates.patches import carrying
from fastpeec.solver.plates.products import InPlane, Pencil, in_depth


def normal(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def scattered(*shape):
    values = normal(*shape)
    return np.where(abs(values) > 1, values, 0)


@pytest.mark.parametrize(("few", "rows", "size"), [(1, 1, 3), (7, 19, 1001), (12, 8, 40_005)])
def test_long_rows(variant, few, rows, size):
    mixes, basis, others = normal(few, rows), normal(rows, size), normal(few, size)
    assert_allclose(mixed(mixes, basis, others.copy()), others + mixes @ basis, atol=1e-12)
    narrow = basis.astype(np.float32)
    assert_allclose(mixed(mixes, narrow), mixes @ narrow, atol=1e-12)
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


@pytest.mark.parametrize("count", [2, 6, 14, 18, 30])
def test_products_in_floats(variant, count):
    values, matrix, plane = normal(21, 7, count), normal(count, count), scattered(13, 21)
    narrow = in_depth(values, matrix, dtype=np.float32)
    assert narrow.dtype == np.float32
    assert_allclose(narrow, values @ matrix, atol=1e-5)
    assert_allclose(in_depth(narrow, matrix), narrow @ matrix, atol=1e-12)
    assert_allclose(in_depth(narrow, matrix, dtype=np.float32), narrow @ matrix, atol=1e-4)
    assert_allclose(InPlane(plane)(narrow), np.tensordot(plane, narrow, 1), atol=1e-4)


def test_products_leave_subnormal_numbers_switched_on(variant):
    tiny = np.full((1, 1, 2), 5e-324)
    InPlane(np.eye(1))(in_depth(tiny, np.eye(2)))
    assert (2 * tiny).tobytes() == np.full(2, 2, np.int64).tobytes()


@pytest.mark.parametrize(
    ("vectors", "count", "dtype"),
    [
        *((*shape, float) for shape in [(1, 1), (5, 3), (7, 14)]),
        *((*shape, np.float32) for shape in [(1, 2), (9, 4), (5, 6), (7, 14), (3, 18), (4, 30)]),
    ],
)
def test_solve_between_sparse_matrices_in_place(variant, vectors, count, dtype):
    matrix = scattered(15, 15) @ scattered(15, 15).T + np.eye(15)
    rows, columns = np.nonzero(matrix)
    pattern, scales = SparseFactors(rows, columns, 15), 1.0 + np.arange(count)
    first, second, x, y = (
        scattered(15, 9),
        scattered(15, 4),
        *(normal(n, vectors, count).astype(dtype) for n in (9, 4)),
    )
    solved = np.tensordot(
        np.linalg.inv(matrix), np.tensordot(first, x, 1) + np.tensordot(second, y, 1), 1
    )
    expected = x + np.tensordot(first.T, solved, 1) / scales
    sources = (pattern.reading(first), x), (pattern.reading(second), y)
    factors = pattern.factor(np.outer(matrix[rows, columns], scales), dtype=dtype)
    factors.between(sources, [(pattern.writing(first.T), x)])
    assert_allclose(x, expected, atol=1e-12 if dtype is float else 1e-4)


@pytest.mark.parametrize(("ports", "count", "dtype"), [(1, 1, float), (3, 14, np.float32)])
def test_grams_of_the_parts_of_a_current(variant, ports, count, dtype):
    densities = normal(5, 3, 3, 2 * ports, count).astype(dtype)
    directions, means = normal(5, 2, 3), normal(count)
    parts, nets = np.empty((5, 6, ports, ports)), np.empty((5, 4, ports, ports))
    surface_variant().prism_grams(densities, directions, means, parts, nets)
    phasors = densities[..., ::2, :] + 1j * densities[..., 1::2, :].astype(float)
    terms = np.array([[1 / 3] * 3, [0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    values = np.einsum("kc,tcxpm->tkxpm", terms, phasors)
    directed = np.einsum("tkx,txpm->tkpm", directions, values[:, 0])[:, :, None]
    for found, each in (
        (parts[:, :4], values),
        (parts[:, 4:], directed),
        (nets, values @ means[:, None]),
    ):
        assert_allclose(found, np.einsum("tkxpm,tkxqm->tkpq", each, each.conj()).real, atol=1e-10)


def test_loops_that_carry_thin_rows_fall_linearly_across_them():
    # Five rows in parallel; loop k goes out in row k and back in the next.
    widths = np.array([0.01, 0.03, 0.1, 1, 1])
    loops = sparse.csc_array(np.eye(5, 4) - np.eye(5, 4, -1))
    resistance = sparse.csr_array(np.diag(1 / widths))
    wide = carrying(loops[:, 2:], loops[:, :2], resistance, np.full(2, 1e-6)).toarray()
    assert_allclose(wide[:, 0], [*widths[:3] / 0.14, -1, 0])
    assert_allclose(wide[:, 1], [0, 0, 0, 1, -1])


def test_cholesky_leaves_out_the_given_unknowns_own_inverse():
    matrix = normal(150, 200) @ normal(150, 200).T
    expected = np.linalg.inv(matrix)
    expected[:90, :90] -= np.linalg.inv(matrix[:90, :90])
    assert_allclose(Cholesky(matrix).solve(np.eye(150), given=90), expected, atol=1e-13)
