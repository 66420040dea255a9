"""Other people's decks, against the results of FastHenry's direct solver."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import FASTHENRY, PUBLIC_DECKS, differences, read_zc_mat, run_fasthenry

import fastpeec as fp

pytestmark = [
    pytest.mark.skipif(not PUBLIC_DECKS.is_dir(), reason="the public decks are not here"),
    pytest.mark.filterwarnings("ignore:.*the first line is the title"),
]


@pytest.mark.parametrize(
    "name",
    [
        "eightloops",
        "example",
        "example1",
        "example1_rotated",
        "inductor",
        "rs_w1.2_l1.2",
        "spiral_inductor_4nh",
        "test",
    ],
)
def test_agreement_with_fasthenry(name):
    job = fp.read(PUBLIC_DECKS / f"{name}.inp", as_written=True)
    frequencies, expected = read_zc_mat(PUBLIC_DECKS / f"{name}.Zc.mat")
    assert_allclose(job.frequencies, frequencies, rtol=1e-5)
    assert np.max(differences(fp.solve(job.model, job.frequencies).z, expected)) < 0.01


def test_bond_wires_differ_only_in_their_self_inductance():
    job = fp.read(PUBLIC_DECKS / "bfhoutput.inp")
    z = fp.solve(job.model, job.frequencies).z
    _, expected = read_zc_mat(PUBLIC_DECKS / "bfhoutput.Zc.mat")
    assert differences(z, expected)[0].max() < 1e-4
    assert_allclose(z.imag * (1 - np.eye(6)), expected.imag * (1 - np.eye(6)), rtol=0.01)
    # FastHenry is up to 2.3 % low here; the next test shows that the error is its own.
    assert_allclose(z.imag, expected.imag, rtol=0.025)


@pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set")
def test_fasthenry_converges_to_our_bond_wires(tmp_path):
    # At 1 Hz the current is uniform, so more filaments change only FastHenry's integration.
    wires = re.sub(r"(?m)^(GFHPlane0|\+).*", "", (PUBLIC_DECKS / "bfhoutput.inp").read_text())
    wires = wires.replace("fmin=100000 fmax=100000", "fmin=1 fmax=1")
    (tmp_path / "one.inp").write_text(wires)
    (tmp_path / "five.inp").write_text(wires.replace("nwinc=1 rh=2 rw=2", "nwinc=5 rw=1"))
    _, finer = run_fasthenry(tmp_path / "five.inp", tmp_path)
    assert np.max(differences(fp.solve(fp.read(tmp_path / "one.inp").model, 1).z, finer)) < 0.005


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fourloops", "line 88: port 'port_1' has no conducting path"),
        ("try", "line 11: .* no conducting path"),
    ],
)
def test_faulty_and_unsupported_decks_are_refused(name, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read(PUBLIC_DECKS / f"{name}.inp")


def test_the_largest_deck_has_as_many_filaments_as_in_fasthenry():
    layout = fp.read(PUBLIC_DECKS / "via_to_plane_docs.inp").model._layout()
    assert layout.divisions.prod(axis=1).sum() == 202_016
