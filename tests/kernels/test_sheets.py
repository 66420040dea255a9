"""Inductances of triangles, against the closed forms for boxes and independent quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.integrate import dblquad
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from fastpeec._base.errors import OutOfMemoryError
from fastpeec._base.threads import using_threads
from fastpeec.kernels import mutual_inductance
from fastpeec.kernels.sheets import loop_matrix, slab_matrix
from fastpeec.solver import filling
from fastpeec.solver.plates import potentials
from fastpeec.solver.plates.potentials import SheetPotentials

TURN = Rotation.from_rotvec([0.3, -1, 2]).as_matrix()
TOLERANCES = [1e-3, 3e-5]


def graded(length, cells, least=None):
    """Equal cells, of which the outer two are divided down to `least`."""
    lines = np.linspace(0, length, cells + 1)
    if least is None:
        return lines
    layers = least * 4.0 ** np.arange(np.log(lines[1] / least / 2) // np.log(4) + 1)
    return np.sort(np.concatenate([lines, layers, length - layers]))


def rectangles(xs, ys, zs):
    """Opposite corners, (N, 2, 3), of a grid that has a single x or a single y."""
    ranges = [np.column_stack([v[:-1], v[1:]]) if np.ndim(v) else [[v, v]] for v in (xs, ys, zs)]
    return np.array(
        [np.transpose([x, y, z]) for x in ranges[0] for y in ranges[1] for z in ranges[2]]
    )


def halves(cells):
    """Two triangles for each rectangle, turned out of the axes."""
    low, high = cells[:, 0], cells[:, 1]
    ends = np.where([1, 1, 0], low, high), np.where([1, 1, 0], high, low)
    corners = np.stack([low, ends[0], high, high, ends[1], low], axis=1)
    return corners.reshape(-1, 3, 3) @ TURN + 0.4


def exact(cells, thickness=0):
    """The matrix between unit charges spread over rectangles, or over slabs about them."""
    boxes = np.hstack([cells.mean(axis=1), cells[:, 1] - cells[:, 0] + [0, thickness, 0]])
    return mutual_inductance(boxes[:, None], boxes) / np.outer(boxes[:, 5], boxes[:, 5])


def areas(cells):
    sizes = cells[:, 1] - cells[:, 0]
    return (sizes[:, 0] + sizes[:, 1]) * sizes[:, 2]


def densities(cells):
    """Columns of charges: uniform, wavy, changing sign, and singular at the edges."""
    x, _, z = cells.mean(axis=1).T
    edge = (np.maximum(x * (1 - x), 1e-6) * z * (1 - z)) ** -0.5
    return areas(cells)[:, None] * np.column_stack(
        [x * 0 + 1, np.cos(7 * x + 3 * z), z - 0.5, edge]
    )


def stacked(face, heights):
    cells = np.vstack([face + np.array([0, height, 0]) for height in heights])
    return cells, halves(cells), np.tile(halves(face), (len(heights), 1, 1))


def energies(operator, charges):
    x = charges.repeat(6, axis=0) / 2
    return (x * operator(x)).sum(axis=0)


def forms(matrix, charges):
    return (charges * (matrix @ charges)).sum(axis=0)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_a_face_with_boundary_layers(variant, tolerance):
    cells = rectangles(graded(1, 8, 1e-6), 0, graded(1, 8, 1e-3))
    operator, charges = SheetPotentials(halves(cells), halves(cells), tolerance), densities(cells)
    assert_allclose(energies(operator, charges), forms(exact(cells), charges), tolerance)


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("gap", [1e-5, 1e-3, 2e-2])
def test_opposite_densities_on_stacked_faces(variant, tolerance, gap):
    face = rectangles(graded(1, 8, 1e-5), 0, graded(1, 8))
    cells, corners, anchors = stacked(face, [-gap / 2, gap / 2])
    charges = np.vstack([densities(face), -densities(face)])
    found = energies(SheetPotentials(corners, anchors, tolerance), charges)
    assert_allclose(found, forms(exact(cells), charges), 5 * tolerance)


@pytest.mark.parametrize("thickness", [1e-4, 1e-2, 0.1])
def test_slabs_are_definite_and_close_to_boxes(variant, thickness):
    face = rectangles(graded(1, 4, thickness / 1000), 0, graded(1, 3))
    cells, corners, anchors = stacked(face, [-0.6 * thickness, 0.6 * thickness])
    thicknesses = np.full(len(corners), thickness)
    linear, uniform = (slab_matrix(corners, anchors, thicknesses, each) for each in (True, False))
    assert_array_equal(linear, linear.T)
    np.linalg.cholesky(linear)
    assert_allclose(linear.reshape(len(corners), 3, -1, 3).sum(axis=(1, 3)), uniform, 1e-12)
    found, boxes = uniform.reshape(len(cells), 2, -1, 2).mean(axis=(1, 3)), exact(cells, thickness)
    assert_allclose(found, boxes, 0.1)
    loops = np.vstack([densities(face), -densities(face)])
    assert_allclose(forms(found, loops), forms(boxes, loops), 0.1)


@pytest.mark.parametrize("linear", [True, False])
def test_the_loop_matrix_is_the_projected_slab_matrix(linear):
    _, corners, anchors = stacked(rectangles(graded(1, 5, 1e-2), 0, graded(1, 6)), [-0.01, 0.01])
    arguments = corners, anchors, np.repeat([0.01, 0.02], len(corners) // 2), linear
    matrix, found = slab_matrix(*arguments), []
    currents = [
        sparse.random(len(matrix), 90, density, "csr", random_state=seed)
        for seed, density in enumerate([0.03, 0, 0.02])
    ]
    for threads in (1, 3):
        with using_threads(threads):
            found.append(loop_matrix(*arguments, currents))
    assert_array_equal(*found)
    assert_allclose(found[0], sum(each.T @ matrix @ each for each in currents), 1e-12)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_a_laminate_with_side_walls(variant, tolerance):
    face, step = rectangles(graded(1, 4, 1e-4), 0, graded(1, 5)), 0.01
    cells, corners, anchors = stacked(face, step * np.array([-1.5, -0.5, 0.5, 1.5]))
    heights = graded(step, 2, step / 20)
    walls = np.vstack(
        [rectangles(x, heights + y * step, graded(1, 5)) for x in (0, 1) for y in (-1.5, 0.5)]
    )
    on_walls = -densities(walls)[:, :3] * np.sign(walls[:, :1, 1])
    charges = np.vstack([np.kron([[0.1], [1], [-1], [-0.1]], densities(face)[:, :3]), on_walls])
    corners, anchors = (np.vstack([each, halves(walls)]) for each in (corners, anchors))
    found = energies(SheetPotentials(corners, anchors, tolerance), charges)
    assert_allclose(found, forms(exact(np.vstack([cells, walls])), charges), tolerance)


def test_triangles_that_cross_and_coincide(variant):
    face = rectangles(graded(1, 5), 0, graded(1, 5))
    other = rectangles(graded(1, 3, 1e-4), 0, graded(1, 7))
    upright = rectangles(0.43, graded(1, 4) - 0.37, graded(1, 3, 1e-3))
    cells = np.vstack([face, face, other, upright])
    operator, charges = SheetPotentials(halves(cells), halves(cells), 1e-3), densities(cells)
    assert_allclose(energies(operator, charges), forms(exact(cells), charges), 1e-3)


def test_a_linear_density_on_a_square(variant):
    """The autocorrelation of the density x on [0, 1] is (2 − 3u + u³)/6."""
    corners = halves(rectangles(graded(1, 3, 1e-5), 0, graded(1, 2)))
    sizes = np.linalg.norm(np.cross(*np.diff(corners, axis=1).transpose(1, 0, 2)), axis=1) / 2
    x = (((corners - 0.4) @ TURN[0]) * sizes[:, None]).reshape(-1, 1)

    def integrand(u, slope):
        v = u * slope
        both = (2 - 3 * u + u**3) * (1 - v) + (2 - 3 * v + v**3) * (1 - u)
        return 4 * both / 6 / np.hypot(1, slope)

    found = x.T @ SheetPotentials(corners, corners, 3e-5)(x)
    assert_allclose(found, 1e-7 * dblquad(integrand, 0, 1, 0, 1)[0], 3e-5)


@pytest.mark.parametrize("gap", [0.1, 0.5, 1.5, 4])
@pytest.mark.parametrize("apex", [(0.3, 0.8), (0.4, 1e-5), (1, 1e-5)])
def test_each_entry_of_a_pair_against_plain_quadrature(variant, gap, apex):
    flat = np.array([(0, 0, 0), (1, 0, 0), (*apex, 0)])
    tilted = np.array([(0.6, -0.1, 0), (0.2, 0.5, 0.1), (1.1, 0.4, 0.5)]) + np.array([0, 0, gap])
    nodes, weights = np.polynomial.legendre.leggauss(30)
    s, t = (each.ravel() for each in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    shares = np.column_stack([1 - s, s * (1 - t), s * t])
    weighted = shares * (np.outer(weights, weights).ravel() * s / 2)[:, None]
    expected = 1e-7 * weighted.T @ (1 / cdist(shares @ flat, shares @ tilted)) @ weighted
    corners = np.array([flat, tilted]) @ TURN
    # The rule of three points is exact only to the first order in a linear density.
    found = SheetPotentials(corners, corners, 3e-5)(np.eye(6))[:3, 3:]
    assert_allclose(found, expected, 2e-5 if gap < 1 else 1e-3)


def test_the_operator_is_symmetric_and_definite(variant):
    _, corners, anchors = stacked(rectangles(graded(1, 6, 1e-5), 0, graded(1, 3)), [-2e-5, 2e-5])
    matrix = SheetPotentials(corners, anchors, 1e-3)(np.eye(3 * len(corners)))
    assert_allclose(matrix, matrix.T, 1e-13)
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize("vectors", [1, 17, 53])
def test_rough_products_differ_by_the_rounding_of_floats(variant, vectors):
    corners = halves(rectangles(graded(1, 12), 0, graded(1, 12)))
    x = np.random.default_rng(0).random((3 * len(corners), vectors))
    exact, rough = (SheetPotentials(corners, corners, 5e-4, rough=each) for each in (False, True))
    assert_allclose(rough(x), exact(x), 3e-6)


@pytest.mark.parametrize("vectors", [1, 3, 8, 18, 53])
def test_passive_triangles_do_not_couple_among_themselves(variant, vectors):
    corners = halves(rectangles(graded(1, 9), 0, graded(1, 9)))
    corners = np.vstack([corners, corners[:50]])
    x = np.random.default_rng(0).random((3 * len(corners), vectors))
    only_passive = x * (np.arange(len(x)) >= len(x) - 150)[:, None]
    whole, partial = (SheetPotentials(corners, corners, 1e-4, passive=n) for n in (0, 50))
    expected = whole(x)
    expected[-150:] -= whole(only_passive)[-150:]
    assert_allclose(partial(x), expected, 1e-4)
    assert not partial(only_passive)[-150:].any()


def test_threads_do_not_change_a_product(monkeypatch):
    monkeypatch.setattr(potentials, "_RUN_ENTRIES", 1000)
    monkeypatch.setattr(potentials, "_TASK_ENTRIES", 10_000)
    cells = rectangles(graded(1, 16), 0, graded(1, 16))
    found, fractions = [], []
    for threads in (1, 3):
        with using_threads(threads):
            operator = SheetPotentials(halves(cells), halves(cells), 1e-3, report=fractions.append)
            found.append(energies(operator, densities(cells)))
    assert_array_equal(*found)
    assert_allclose(found[0], forms(exact(cells), densities(cells)), 1e-3)
    assert operator.nbytes < 0.3 * 4 * (6 * len(cells)) ** 2
    assert max(fractions) == 1


def test_running_out_of_memory_is_reported(monkeypatch):
    monkeypatch.setattr(filling, "_BYTES_PER_CHECK", 1000)
    monkeypatch.setattr(filling, "fits", lambda _: False)
    corners = halves(rectangles(graded(1, 4), 0, graded(1, 4)))
    with pytest.raises(OutOfMemoryError, match="32 triangles"):
        SheetPotentials(corners, corners, 1e-3)


def test_degenerate_input():
    corners = halves(rectangles(graded(1, 2), 0, graded(1, 2)))
    assert not SheetPotentials(corners, corners, 1e-3, passive=8)(np.ones((24, 2))).any()
    assert SheetPotentials(corners[:0], corners[:0], 1e-3)(np.ones((0, 2))).shape == (0, 2)
    assert slab_matrix(corners[:0], corners[:0], np.empty(0), True).shape == (0, 0)
    corners[0] = [(0, 0, 0), (1, 0, 0), (0.5, 0, 0)]
    assert np.isfinite(SheetPotentials(corners, corners, 1e-3)(np.eye(24))).all()
    for value in (np.nan, corners[3, 0]):
        corners[3, 1] = value
        with pytest.raises(ValueError, match="corners of triangle 3"):
            SheetPotentials(corners, corners, 1e-3)
