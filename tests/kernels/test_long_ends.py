"""The ends' kernel between upright rectangles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastpeec._base.common import MU0
from fastpeec.kernels.cells import cell_entries
from fastpeec.kernels.fill import fill_matrix
from fastpeec.kernels.long_ends import long_ends
from fastpeec.mesh.subbars import Cells


@pytest.mark.parametrize(
    ("height", "mean"), [(1, (2 + np.sqrt(2) + 5 * np.arcsinh(1)) / 15), (1e-12, 1 / 3)]
)
def test_the_mean_distance_within_a_square_and_a_line(height, mean):
    cell = 1e-12 * np.array([[3], [-2], [1], [height]])
    assert_allclose(long_ends(cell, 0, 1e12), mean, rtol=1e-5 if height < 1 else 1e-11)


@pytest.mark.parametrize("tolerance", [1e-6, 3e-8])
def test_it_is_the_difference_of_the_exact_kernels(tolerance):
    rng = np.random.default_rng(0)
    cells = np.array([*rng.uniform(0, 0.03, (2, 60)), *10 ** rng.uniform(-6, -2, (2, 60))])
    signs = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    corners = cells[:2].T[:, None] + cells[2:].T[:, None] * signs / 2
    finite, endless = (fill_matrix(cell_entries(Cells(corners, each))) for each in (1.0, None))
    expected = (finite - endless) * 2 * np.pi / MU0 - np.log(2) + 1
    assert_allclose(long_ends(cells, tolerance, 1), expected, rtol=0, atol=tolerance)
