"""The field of boxes and prisms, alone and through the tree."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import fastpeec as fp
from fastpeec.kernels.fields import Field
from fastpeec.kernels.layers import Layers, Profile
from fastpeec.kernels.sources import BoxCurrents, PrismCurrents, Sources
from fastpeec.mesh.plates.prisms import Prisms
from fastpeec.mesh.subbars import Bars
from fastpeec.results.forces import network_forces

ORIGIN = np.zeros(3)


def boxes(centres, sizes, moments, axes=None, owners=None):
    """Sizes are along the rows of `axes`: the length, the width and the height."""
    count = len(centres)
    axes = np.broadcast_to(np.eye(3) if axes is None else axes, (count, 3, 3))
    lengths, widths, heights = np.broadcast_to(sizes, (count, 3)).T.astype(float)
    bars = Bars(ORIGIN, np.array(centres, float), axes[:, 0], axes[:, 1], widths, heights, lengths)
    owners = np.zeros(count, np.intp) if owners is None else np.array(owners)
    return Sources(ORIGIN, BoxCurrents(bars, np.array(moments, complex), owners))


def point_sums(places, moments, points):
    """A and its gradient by Biot and Savart."""
    offsets = places - points[:, None]
    inverse = 1 / np.linalg.norm(offsets, axis=2)
    return 1e-7 * inverse @ moments, 1e-7 * (offsets * inverse[..., None] ** 3).swapaxes(
        1, 2
    ) @ moments


def cube_rule(order):
    nodes, weights = leggauss(order)
    grid = np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    return grid / 2, np.einsum("i,j,k", weights, weights, weights).ravel() / 8


def assert_rows_close(found, expected, rtol):
    errors, sizes = (
        np.linalg.norm(a.reshape(len(a), -1), axis=1) for a in (found - expected, expected)
    )
    assert (errors / sizes).max() < rtol


@pytest.mark.parametrize("sizes", [(1, 1, 1), (0.3, 1, 1e-6), (1e-3, 1e-5, 1), (1, 0.2, 0.5)])
def test_a_box_from_every_distance(sizes):
    rng, axes = np.random.default_rng(1), Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix()
    points = rng.normal(size=(60, 3))
    points *= (np.geomspace(1, 100, 60) / np.linalg.norm(points, axis=1))[:, None]
    moment, (grid, weights) = np.array([1, 2j, -1 + 1j]), cube_rule(14)
    field = Field(boxes([ORIGIN], sizes, [moment], axes))
    potentials, gradients = point_sums(grid * sizes @ axes, np.outer(weights, moment), points)
    assert_rows_close(field.potentials(points), potentials, 5e-4)
    assert_rows_close(field.gradients(points), gradients, 3e-3)


def test_a_cube_at_its_centre_and_its_corner():
    field = Field(boxes([ORIGIN], (1, 1, 1), [(1e7, 0, 0)]))
    points = np.array([ORIGIN, (0.5, 0.5, 0.5)])
    centre = 3 * np.log(2 + 3**0.5) - np.pi / 2
    assert_allclose(field.potentials(points)[:, 0], [centre, centre / 2], rtol=1e-7)
    corner = np.pi / 6 + 2 * np.log((1 + 2**0.5) * 2**0.5 / (1 + 3**0.5))
    assert_allclose(field.gradients(points)[:, :, 0], [ORIGIN, [-corner] * 3], atol=1e-7)


def test_the_tree_against_all_pairs_and_without_a_conductor():
    rng = np.random.default_rng(2)
    centres, owners = rng.uniform(size=(3000, 3)) * (1, 1, 0.1), rng.integers(0, 40, 3000)
    moments = rng.normal(size=(3000, 3, 2)) @ [1, 1j] + 1
    sources = boxes(centres, (1e-6, 1e-6, 1e-6), moments, owners=owners)
    points = rng.uniform(-0.5, 1.5, (100, 3)) * (1, 1, 0.1)
    potentials, gradients = point_sums(centres, moments, points)
    assert_rows_close(Field(sources).potentials(points), potentials, 1e-4)
    assert_rows_close(Field(sources).gradients(points), gradients, 2e-3)
    _, others = point_sums(centres[owners != 7], moments[owners != 7], points)
    found = Field(sources, by_conductor=True).gradients(points, np.full(100, 7))
    assert_rows_close(found, others, 2e-3)


@pytest.mark.parametrize("thickness", [0.01, 2])
def test_prisms_with_a_skin_against_thin_boxes(thickness):
    """A unit square carries (1 + x)·exp(20ζ) along y."""
    corners = np.array(
        [[(0, 0, 0), (1, 0, 0), (1, 1, 0)], [(0, 0, 0), (0, 1, 0), (1, 1, 0)]], float
    )
    unused = [np.empty(0)] * 6
    prisms = Prisms(corners, np.broadcast_to([0, 0, thickness], corners.shape), *unused)
    breaks = np.array([-0.5, 0, 0.25, 0.375, 0.44, 0.5])
    layers = Layers([Profile(breaks, lambda depths: np.exp(20 * depths)[:, None])])
    moments = (1 + corners[:, None, :, :1]) * np.array([0, 0.5, 0j])
    zeros, none = np.zeros(2, np.intp), boxes(np.empty((0, 3)), (1, 1, 1), np.empty((0, 3)))
    field = Field(replace(none, prisms=PrismCurrents(prisms, moments, zeros, layers, zeros)))

    x, depths = (a.ravel() for a in np.meshgrid(*[(np.arange(n) + 0.5) / n for n in (55, 400)]))
    depths = depths - 0.5
    centres = np.column_stack([x, 0 * x + 0.5, depths * thickness])
    currents = np.outer((1 + x) * np.exp(20 * depths), [0, 1, 0]) / len(x)
    sliced = Field(boxes(centres, (1 / 55, 1, thickness / 400), currents))
    # Inside, on a face, on the side that they share, on a wall, on a corner, and outside.
    places = [(0.5, 0.6, 0.45), (0.5, 0.2, 0.5), (0.5, 0.5, 0.49), (0.5, 0.6, -0.2)]
    places += [(0.5, 0, 0.4), (1, 1, 0.5), (0.4, 0.3, 0.6), (1.2, 0.5, 0), (3, 1, 2), (9, 9, 9)]
    points = np.array(places) * (1, 1, thickness)
    assert_rows_close(field.potentials(points), sliced.potentials(points), 1e-3)
    assert_rows_close(field.gradients(points), sliced.gradients(points), 1e-2)


def test_boxes_with_currents_across_them_feel_the_lorentz_force():
    rng, (grid, weights) = np.random.default_rng(3), cube_rule(8)
    centres = np.array([(0, 0, 0), (1.3, 0.2, 0), (0, 0.3, 1.4)])
    sizes = np.array([(1, 0.5, 1e-6), (0.02, 0.7, 0.6), (0.6, 0.5, 0.7)])
    moments = rng.normal(size=(3, 3, 2)) @ [1, 1j]
    found = network_forces(boxes(centres, sizes, moments, owners=[0, 1, 2]), 3)
    places, parts = centres[:, None] + grid * sizes[:, None], weights[:, None] * moments[:, None]
    for k in range(3):
        others = (np.delete(each, k, axis=0).reshape(-1, 3) for each in (places, parts))
        g = point_sums(*others, places[k])[1]
        flux = g[:, [1, 2, 0], [2, 0, 1]] - g[:, [2, 0, 1], [1, 2, 0]]
        expected = np.array([np.cross(j, flux).sum(axis=0) for j in (parts[k].conj(), parts[k])])
        expected[0].imag = 0
        assert_allclose(found[:, k], expected, atol=5e-3 * abs(expected).max())


def test_flat_boxes_that_lie_on_solid_ones():
    """Each of two parallel bars has a ribbon on its face. The force is the energy's gradient."""

    def rows(apart):
        bar = [(0, 0, 0, 1, 1, 20), (0, 0.5, 0, 1, 1e-6, 20)]
        return np.array(bar), np.add(bar, (0, apart, 0, 0, 0, 0))

    both = np.vstack(rows(1.2))
    sources = boxes(both[:, :3], both[:, 3:], [(0, 0, 20)] * 4, owners=[0, 0, 1, 1])
    near, far = (fp.inductance_matrix(*rows(1.2 + step)).sum() for step in (-1e-3, 1e-3))
    expected = (far - near) / 2e-3 * np.array([(0, -1, 0), (0, 1, 0)])
    assert_allclose(network_forces(sources, 2)[0], expected, atol=3e-3 * abs(expected).max())
