"""Other people's decks, against the results of FastHenry's direct solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import PUBLIC_DECKS, differences, read_zc_mat

import fastpeec as fp

pytestmark = [
    pytest.mark.skipif(not PUBLIC_DECKS.is_dir(), reason="the public decks are not here"),
    pytest.mark.filterwarnings("ignore:.*the first line is the title"),
]


@pytest.mark.parametrize(
    "name",
    [
        "bfhoutput",
        "eightloops",
        "example",
        "example1",
        "example1_rotated",
        "inductor",
        "spiral_inductor_4nh",
        "test",
    ],
)
def test_agreement_with_fasthenry(name):
    job = fp.read(PUBLIC_DECKS / f"{name}.inp")
    frequencies, expected = read_zc_mat(PUBLIC_DECKS / f"{name}.Zc.mat")
    assert_allclose(job.frequencies, frequencies, rtol=1e-5)
    assert np.max(differences(fp.solve(job.model, job.frequencies).z, expected)) < 0.01


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fourloops", "line 88: port 'port_1' has no conducting path"),
        ("try", "line 11: .* no conducting path"),
        ("rs_w1.2_l1.2", "line 34: .* nonuniform plane"),
        ("squid_sc", "line 3: lambda="),
    ],
)
def test_faulty_and_unsupported_decks_are_refused(name, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read(PUBLIC_DECKS / f"{name}.inp")


def test_the_largest_deck_has_as_many_filaments_as_in_fasthenry():
    layout = fp.read(PUBLIC_DECKS / "via_to_plane_docs.inp").model._layout()
    assert layout.divisions.prod(axis=1).sum() == 202_016
