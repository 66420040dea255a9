"""Inductances of triangles, against the closed forms for boxes and independent quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.transform import Rotation

from fastpeec._base.threads import using_threads
from fastpeec.kernels import mutual_inductance
from fastpeec.kernels.sheets import loop_matrix, slab_matrix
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
