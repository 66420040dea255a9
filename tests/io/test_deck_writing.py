"""Networks written as decks read back, here and in FastHenry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import FASTHENRY, differences, run_fasthenry

import fastpeec as fp

pytestmark = pytest.mark.filterwarnings("error::fastpeec.InputWarning")

NAMES = ["Go", "go", "a b\n.end", "* größe=1 ;", "\ud800\0" + "x" * 2000]


def bar(**options):
    net = fp.Network()
    net.add_node("a", (0, 0, 0))
    net.add_node("b", (0.1, 0, 0))
    net.add_segment("a", "b", fp.Rectangle(4e-3, 1e-3), conductivity=5.8e7, **options)
    net.add_port("p", "a", "b")
    return net


def assembly():
    """Everything a network can hold, with awkward names."""
    net, section = fp.Network(), fp.Rectangle(2e-3, 1e-3)
    corners, hole = [(0, 0, 0), (0.06, 0, 0), (0.06, 0.04, 0)], (fp.Circle(0.011), (0.03, 0.02, 0))
    net.add_plate(NAMES[2], corners, 1e-3, conductivity=3e7, grid=(6, 4), holes=[hole], layers=2)
    net.add_contact("edge", NAMES[2], (0, 0, 0), to=(0, 0.04, 0))
    net.add_contact("foot", NAMES[2], (0.05, 0.02, 0))
    for name, x in (("top", 0.05), ("far", 0.01), ("ring", 0.2)):
        net.add_node(name, (x, 0.02, 0.02))
    metal = {"conductivity": 5e7, "divisions": (3, 2), "grading": (1.5, 1)}
    net.add_segment("foot", "top", section, width_direction=(1, 2, 0), name=NAMES[3], **metal)
    metal["divisions"] = (1, 1)  # more would be mitred, which a deck cannot hold
    net.add_arc("top", "far", section, through=(0.03, 0.03, 0.03), chords=4, name=NAMES[4], **metal)
    net.add_polyline("ring", "ring", section, through=[(0.1, 0, 0), (0.1, 0.05, 0.01)], **metal)
    pairs = [("far", "edge"), ("top", "far"), ("foot", "top")]
    for name, pair in zip(NAMES, pairs, strict=False):
        net.add_port(name, *pair)
    return net


def test_a_deck_reads_back_to_the_same_impedance(tmp_path):
    net = assembly()
    fp.io.write_deck(tmp_path / "d.inp", net, [1e2, 1e4, 1e6])
    job = fp.read(tmp_path / "d.inp")
    z = fp.solve(job.model, job.frequencies).z
    assert np.max(differences(z, fp.solve(net, [1e2, 1e4, 1e6]).z)) < 1e-9


@pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set")
def test_fasthenry_solves_a_written_deck(tmp_path):
    net = assembly()
    fp.io.write_deck(tmp_path / "d.inp", net, [1e2, 1e4])
    frequencies, z = run_fasthenry(tmp_path / "d.inp", tmp_path)
    assert_allclose(frequencies, [1e2, 1e4])
    assert np.max(differences(fp.solve(net, frequencies).z, z)) < 0.01


def test_any_names_stay_names(tmp_path):
    net = bar(name=NAMES[2])
    for name in NAMES:
        net.add_port(name, "a", "b")
    fp.io.write_deck(tmp_path / "d.inp", net, 50)
    with pytest.warns(fp.InputWarning, match="duplicates"):
        ports = fp.read(tmp_path / "d.inp").model.ports
    assert ports == ("p", "go", "go_3", "a_b_.end", "__größe_1__", "__" + "x" * 58)


@pytest.mark.parametrize(
    "frequencies",
    [[0], [1 / 3], [50, 60], np.logspace(-1, 19, 77), np.geomspace(1000, 1001, 30)],
)
def test_geometric_series_are_kept(tmp_path, frequencies):
    fp.io.write_deck(tmp_path / "d.inp", bar(), frequencies)
    assert_allclose(fp.read(tmp_path / "d.inp").frequencies, frequencies, rtol=1e-11)


@pytest.mark.parametrize(
    ("frequencies", "written"),
    [([0, 50], [50]), ([0, 10, 50, 1000], [10, 100, 1000]), ([100, 10, 10], [10, 100])],
)
def test_other_lists_become_a_series_with_a_warning(tmp_path, frequencies, written):
    with pytest.warns(fp.InputWarning, match="geometric series"):
        fp.io.write_deck(tmp_path / "d.inp", bar(), frequencies)
    assert_allclose(fp.read(tmp_path / "d.inp").frequencies, written)


@pytest.mark.parametrize("frequency", [1e3, 3e4, 1e6])
def test_automatic_divisions_resolve_the_skin_depth(tmp_path, frequency):
    fp.io.write_deck(tmp_path / "d.inp", bar(), frequency)
    z = fp.solve(fp.read(tmp_path / "d.inp").model, frequency).z
    assert np.max(differences(z, fp.solve(bar(), frequency).z)) < 0.015


def test_nothing_is_written_for_a_bad_model(tmp_path):
    duct = fp.Busduct([fp.Conductor("a", fp.Circle(1), at=(0, 0), conductivity=1e7)], length=1)
    for model, message in ((duct, "must be a Network"), (fp.Network(), "at least one port")):
        with pytest.raises(fp.InputError, match=message):
            fp.io.write_deck(tmp_path / "d.inp", model, 50)
    assert not list(tmp_path.iterdir())
