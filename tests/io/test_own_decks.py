"""Decks of our own, against the stored results of FastHenry 3.0.1's direct solver.

Each NAME.Zc.mat is the Zc.mat of `fasthenry NAME.inp -s ludecomp -m direct -a off`.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import differences, read_zc_mat

import fastpeec as fp

DECKS = Path(__file__).parents[1] / "data" / "decks"


@pytest.mark.parametrize(
    "name",
    [
        "graded_bars",
        "halved_plane",
        "meshed_plane",
        "oblique_bars",
        "package_leads",
        "plane_pair",
        pytest.param("round_holes", marks=pytest.mark.filterwarnings("ignore:.*on the rim")),
        "slotted_plane",
        "spiral_and_ring",
    ],
)
def test_agreement_with_fasthenry(name):
    job = fp.read(DECKS / f"{name}.inp", as_written=True)
    frequencies, expected = read_zc_mat(DECKS / f"{name}.Zc.mat")
    assert_allclose(job.frequencies, frequencies, rtol=1e-5)
    assert np.max(differences(fp.solve(job.model, job.frequencies).z, expected)) < 0.01
