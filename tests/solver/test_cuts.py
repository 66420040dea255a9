"""Cuts along a deck's segments, and decks solved to a tolerance.

NAME.cut.Zc.mat is from `fasthenry -s ludecomp`, which cuts. The others add `-m direct -a off`, and
NAME.i2.Zc.mat also `-i 2`.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from zc_mat import differences, read_zc_mat

import fastpeec as fp
from fastpeec import cli, henry
from fastpeec.geometry.cuts import cut_evenly
from fastpeec.io.deck.reader import parse_deck
from fastpeec.solver.cuts import rounds
from fastpeec.solver.cuts.potentials import add_potentials

DECKS = Path(__file__).parents[1] / "data" / "decks"
SWERVING = DECKS / "swerving_return.inp"
PAIR = """Two long bars
.units mm
.default w=10 h=2 y=0 {filaments}
N1 x=0 z=0
N2 x=5000 z=0
N3 x=5000 z=4
N4 x=0 z=4
E1 N1 N2
E2 N3 N4
.equiv N2 N3
.external N1 N4
.freq fmin=1e4 fmax=1e4
.end
"""
VIAS = """Two vias on a coarse plane
.units mm
G1 x1=0 y1=0 z1=0 x2=20 y2=0 z2=0 x3=20 y3=10 z3=0 thick=0.1 seg1=4 seg2=2
+ na (3,4,0) nb (16,4,0) {plane}
.default y=4 w=1 h=1
N1 x=3 z=0
N2 x=3 z=1
N3 x=16 z=0
N4 x=16 z=1
E1 N1 N2
E2 N3 N4
.equiv N1 na
.equiv N3 nb
.external N2 {minus}
.freq fmin=0 fmax=0
.end
"""


def off(z, name):
    return np.max(differences(z, read_zc_mat(DECKS / f"{name}.Zc.mat")[1]))


@pytest.mark.parametrize("name", ["stepped_busbar", "swerving_return"])
def test_agreement_with_fasthenry_with_and_without_cuts(name):
    job, written = (fp.read(DECKS / f"{name}.inp", as_written=w) for w in (False, True))
    assert off(fp.solve(job.model, job.frequencies).z, f"{name}.cut") < 0.01
    uncut = fp.solve(written.model, job.frequencies).z
    assert off(uncut, name) < 0.005
    assert off(uncut, f"{name}.cut") > 0.03


@pytest.mark.parametrize(("options", "result"), [("", ".cut"), ("-aoff", ""), ("-aoff -i2", ".i2")])
def test_fasthenrys_options(options, result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert henry.main([str(SWERVING), *options.split()]) == 0
    assert off(read_zc_mat("Zc.mat")[1], f"swerving_return{result}") < 0.01


@pytest.mark.parametrize(("options", "result"), [([], ".cut"), (["--as-written"], "")])
def test_our_own_options(options, result, capsys):
    assert cli.main(["solve", str(SWERVING), "--json", *options]) == 0
    found = json.loads(capsys.readouterr().out)
    z = np.array(found["resistance"]) + 1j * np.array(found["reactance"])
    assert off(z, f"swerving_return{result}") < 0.01


def test_no_cut_where_it_changes_nothing():
    job = parse_deck(PAIR.format(filaments="nwinc=7 nhinc=4"), "d.inp")
    assert fp.solve(job.model, job.frequencies).n_subbars == 2 * 28
    assert fp.solve(fp.read(SWERVING).model, [0, 50]).n_subbars == 15


@pytest.mark.parametrize("method", ["dense", "compressed"])
def test_other_methods_cut_too(method):
    job = fp.read(SWERVING)
    z = fp.solve(job.model, job.frequencies, method=method).z
    assert off(z, "swerving_return.cut") < 0.01


@pytest.mark.parametrize("divisions", [(1, 1), None])
def test_a_deck_is_still_cut_with_parts_added(divisions):
    job = fp.read(SWERVING)
    job.model.add_node("a", (0, 1, 0))
    job.model.add_node("b", (0.01, 1.01, 0))
    wire = fp.Rectangle(1e-5, 1e-5)
    job.model.add_polyline(
        "a", "b", wire, through=[(0.01, 1, 0)], conductivity=1e7, divisions=divisions
    )
    z = fp.solve(job.model, job.frequencies, rtol=0.01).z
    assert off(z, "swerving_return.cut") < 0.01


def test_a_superconductor_is_cut_at_any_frequency():
    model = parse_deck(SWERVING.read_text().replace("w=1 ", "w=1 lambda=1e-3 "), "d.inp").model
    finely = fp.solve(cut_evenly(model, 4), 1).inductance
    assert_allclose(fp.solve(model, 1).inductance, finely, atol=0.005 * finely.max())


def test_cuts_that_are_left_out_draw_a_warning(monkeypatch):
    monkeypatch.setattr(rounds, "_MOST_ROUNDS", 0)
    with pytest.warns(fp.AccuracyWarning, match="further cuts"):
        fp.solve(fp.read(SWERVING).model, 1e7)


@pytest.mark.parametrize("size", [0.01, 10])
def test_potentials_of_an_oblique_line(size):
    # The source is far if the sections are small, and close if they are large.
    target = [0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 2, size]
    source = [0.5, 1, 0.5, 0.6, 0.8, 0, -0.8, 0.6, 0, 0, 0, 1, 3, size]
    cells, currents = np.full((2, 3, 3), 1e-9), np.zeros((2, 3, 2))
    cells[0, 1, 0] = cells[0, 2, 1] = 1e-4
    currents[1, 0, 0], found = 1, np.zeros((4, 3, 2))
    axes, counts, both = np.array([target, source], float), np.array([3, 1]), np.arange(2)
    totals = currents.sum(axis=1)
    add_potentials(axes, cells, counts, currents, totals, both[:1], 4 * both, both, found)

    def potential(*point):
        offset = np.subtract(point, source[:3])
        return 0.6 * quad(lambda s: 1 / np.linalg.norm(offset - s * axes[1, 3:6]), 0, 3)[0]

    for m, x in enumerate([0.25, 0.75, 1.25, 1.75]):
        if size > 1:
            assert found[m, 0, 0] == pytest.approx(potential(x, 0, 0), rel=1e-6)
        else:
            steps = 1e-4 * np.eye(2)
            expected = [(potential(x, *step) - potential(x, *-step)) / 2e-4 for step in steps]
            assert_allclose(found[m, 1:, 0] / 1e-4, expected, rtol=1e-4)


def test_a_deck_solved_to_a_tolerance_meets_its_section(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("d.inp").write_text(PAIR.format(filaments=""))
    shape = fp.Rectangle(0.01, 0.002)
    bars = [fp.Conductor(f"{y}", shape, at=(0, y), conductivity=5.8e7) for y in (0, 0.004)]
    (expected,) = 5 * fp.solve(fp.Busduct(bars), 1e4).loop("0", "0.004")

    solution = fp.solve(fp.read("d.inp", remesh=True).model, 1e4, rtol=0.005)
    assert solution.error.max() <= 0.005
    assert cli.main(["solve", "d.inp", "--rtol", "0.005", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert henry.main(["d.inp", "--rtol", "0.005"]) == 0
    assert capsys.readouterr().out.startswith("Filling")
    parts = [np.ravel(printed[key])[0] for key in ("resistance", "reactance")]
    for z in solution.z.item(), complex(*parts), read_zc_mat("Zc.mat")[1].item():
        assert_allclose([z.real, z.imag], [expected.real, expected.imag], rtol=0.005)
    # Its one filament has no skin effect.
    assert fp.solve(fp.read("d.inp").model, 1e4, rtol=0.005).z.real < 0.8 * expected.real


def test_a_plane_that_bars_end_on_becomes_a_plate():
    net = fp.Network()
    net.add_plate("plane", [(0, 0, 0), (0.02, 0, 0), (0.02, 0.01, 0)], 1e-4, conductivity=5.8e7)
    for name, x in (("a", 0.003), ("b", 0.016)):
        net.add_contact(name, "plane", (x, 0.004, 0))
        net.add_node(f"{name} top", (x, 0.004, 0.001))
        net.add_segment(name, f"{name} top", fp.Rectangle(1e-3, 1e-3), conductivity=5.8e7)
    net.add_port("p", "a top", "b top")
    deck = parse_deck(VIAS.format(plane="", minus="n4"), "d.inp", remesh=True).model
    found, expected = (fp.solve(model, 0, rtol=0.02) for model in (deck, net))
    assert_allclose(found.resistance, expected.resistance, rtol=0.02)
    assert_allclose(found.inductance, expected.inductance, rtol=0.02)


@pytest.mark.parametrize(
    ("plane", "minus", "reason"),
    [
        ("nc (0,0,0)", "nc", "no bar ends on node 'nc'"),
        ("segwid1=1", "n4", "narrow bars"),
    ],
)
def test_planes_that_cannot_be_plates(plane, minus, reason):
    with pytest.warns(fp.InputWarning, match=f"keep their grids.*{reason}"):
        parse_deck(VIAS.format(plane=plane, minus=minus), "d.inp", remesh=True)


def test_a_planes_grid_is_not_refined():
    with pytest.warns(fp.InputWarning, match="keep their grids.* plane 'g1' has holes"):
        fp.read(DECKS / "three_ports.inp", remesh=True)


def test_a_skin_that_is_out_of_reach_is_refused_at_once(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("d.inp").write_text(PAIR.format(filaments="").replace("fmax=1e4", "fmax=1e19"))
    # The skin of copper is a thousandth of 10 mm at 44 MHz.
    assert henry.main(["d.inp", "--rtol", "0.01"]) == 2
    assert (
        "skin of 'e1' is 2e-09 of its size; end the sweep at about 4e+07" in capsys.readouterr().err
    )
    with warnings.catch_warnings(action="error"), pytest.raises(fp.InputWarning, match="minutes"):
        fp.solve(fp.read("d.inp", remesh=True).model, 5e7)


def test_the_options_are_true_or_false_and_exclude_each_other():
    with pytest.raises(fp.InputError, match="either as_written or remesh"):
        fp.read(SWERVING, as_written=True, remesh=True)
    with pytest.raises(fp.InputError, match="as_written must be True or False"):
        fp.read(SWERVING, as_written="on")
