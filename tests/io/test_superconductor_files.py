"""Superconductors in decks, TOML, saved results, Touchstone and SPICE."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from superconductors import (
    COPPER,
    DEPTH,
    LINE,
    LOSSLESS,
    LOSSY,
    MU0,
    UM,
    ladder,
    microstrip,
    seam,
    side_by_side,
)
from test_saved_results import content, rewrite
from test_spice import needs_ngspice, simulated_impedance
from zc_mat import PUBLIC_DECKS, read_zc_mat

import fastpeec as fp

STRIP = """* strip
.units um
{}
n1 x=0 y=0 z=0
n2 x=50 y=0 z=0
e1 n1 n2 w=0.2 h=0.05 {}
.external n1 n2
.freq fmin=1e9 fmax=1e9
.end
"""
PLANE = "g1 x1=0 y1=0 z1=-1 x2=9 y2=0 z2=-1 x3=9 y3=9 z3=-1 thick=0.1 seg1=1 seg2=1"
TOML = """units = "um"
frequencies = [0]
{}
[[conductor]]
name = "film"
shape = "circle"
radius = 1
{}
"""


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model_of(name, text):
    Path(name).write_text(text)
    return fp.read(name).model


def test_lambda_adds_the_kinetic_inductance():
    pairs, metal = (
        fp.solve(model_of("a.inp", STRIP.format("", each)), 1e9) for each in ("lambda=0.09", "")
    )
    assert pairs.resistance.item() == 0
    kinetic = MU0 * DEPTH**2 * 50 * UM / (0.2 * 0.05 * UM**2)
    assert_allclose(pairs.inductance - metal.inductance, kinetic, rtol=1e-9)


@pytest.mark.parametrize(
    ("before", "own", "expected"),
    [
        (".default lambda=0.09", "", (0, DEPTH)),
        (".default lambda=0.09", "lambda=0", (5.8e7, 0)),
        (".default sigma=3", "lambda=0.09", (3e6, DEPTH)),
        (".default sigma=3", "lambda=0.09 sigma=0", (0, DEPTH)),
        ("", "rho=0.5 lambda=0.09", (2e6, DEPTH)),
        (f".default lambda=0.09\n{PLANE}", "", (0, DEPTH)),
        (f"{PLANE} lambda=0.09", "lambda=0.09", (0, DEPTH)),
    ],
)
def test_a_deck_superconductor_is_lossless_unless_a_conductivity_is_written(before, own, expected):
    for material in model_of("a.inp", STRIP.format(before, own))._layout().materials.tolist():
        assert_allclose(material[:2], expected)


@pytest.mark.skipif(not PUBLIC_DECKS.is_dir(), reason="the public decks are not here")
def test_a_squid_matches_the_result_published_with_it():
    job = fp.read(PUBLIC_DECKS / "squid_sc.inp")
    expected = read_zc_mat(PUBLIC_DECKS / "squid_sc.Zc.mat")[-1]
    assert_allclose(fp.solve(job.model, job.frequencies).z, expected, rtol=1e-5)


@pytest.mark.validation
def test_a_remeshed_plane_still_superconducts():
    plane = PLANE.replace("seg1=1 seg2=1", "seg1=3 seg2=3 lambda=0.09 na (3,3,-1) nb (6,6,-1)")
    lines = ["* posts", ".units um", ".default w=1 h=1", plane]
    for k, at in enumerate((3, 6)):
        lines += [f"nf{k} x={at} y={at} z=-1", f"nt{k} x={at} y={at} z=4", f"e{k} nf{k} nt{k}"]
    lines += [".equiv na nf0", ".equiv nb nf1", ".external nt0 nt1", ".freq fmin=0 fmax=0", ".end"]
    Path("a.inp").write_text("\n".join(lines))
    solution = fp.solve(fp.read("a.inp", remesh=True).model, 0, rtol=0.03)
    assert solution.excite(0, currents=[1]).current_density.ndim == 2
    assert_allclose(solution.resistance.item(), 10 / (5.8e7 * UM), rtol=1e-6)


def test_a_deck_is_cut_at_0_hz_as_for_a_slow_current():
    """The return changes sides half way along, and the screening current must follow it."""
    points = [
        "0 y=0 z=0",
        "99 y=0 z=0",
        "99 y=4 z=.3",
        "50 y=4 z=.3",
        "50 y=-4 z=.3",
        "0 y=-4 z=.3",
    ]
    lines = ["* swerve", ".units um", ".default lambda=0.05 w=1 h=0.1"]
    lines += [f"n{k} x={point}" for k, point in enumerate(points)]
    lines += ["e0 n0 n1 w=10 nwinc=9 rw=1", *(f"e{k} n{k} n{k + 1}" for k in (2, 3, 4))]
    lines += [".equiv n1 n2", ".external n0 n5", ".freq fmin=0 fmax=0", ".end"]
    direct, slow = (fp.solve(model_of("a.inp", "\n".join(lines)), each) for each in (0, 1e3))
    assert direct.n_subbars > 12
    assert_allclose(direct.inductance, slow.inductance, rtol=1e-8)


def test_a_written_deck_keeps_the_materials():
    net = ladder([LOSSLESS, LOSSY, COPPER])
    fp.io.write_deck("a.inp", net, 1e9)
    assert fp.read("a.inp").model._layout().materials.tolist() == net._layout().materials.tolist()


@pytest.mark.parametrize(
    ("top", "own", "expected"),
    [
        ("", "penetration_depth = 0.09", (0, DEPTH)),
        ("penetration_depth = 0.09\nconductivity = 1e7", "", (1e7, DEPTH)),
        ('material = "copper"', "penetration_depth = 0.09\nconductivity = 0", (0, DEPTH)),
        ("conductivity = 5e7", "penetration_depth = 0.09", (0, DEPTH)),
        ("penetration_depth = 0.09", 'material = "copper"', (58e6, None)),
    ],
)
def test_toml_takes_a_whole_material_from_one_place(top, own, expected):
    (film,) = model_of("a.toml", TOML.format(top, own)).conductors
    assert (film.conductivity, film.penetration_depth) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", TOML.format("", "penetration_depth = 0"), "line 8.* must be positive"),
        ("a.toml", TOML.format("", "conductivity = 0"), "line 8.*conductivity must be"),
        ("a.toml", TOML.format("", 'penetration_depth = 1\nmaterial = "copper"'), "no material"),
        ("a.toml", TOML.format("", "penetration_depth = 1\nconductivity = -1"), "line 9"),
        ("a.inp", STRIP.format("", "lambda=-1"), "line 6: lambda must be 0 or positive"),
        ("a.inp", STRIP.format("", "sigma=0"), "line 6: sigma must be positive"),
    ],
)
def test_bad_materials_in_files_are_refused_by_line(name, text, message):
    with pytest.raises(fp.InputError, match=message):
        model_of(name, text)


SOLVES = {
    "section": lambda: fp.solve(microstrip(1, 0.2, (4, 0.2), LOSSY, COPPER), 1e11).reduce(LINE),
    "lossless": lambda: fp.solve(microstrip(1, 0.2, (4, 0.2)), 1e11).reduce(LINE),
    "subbars": lambda: fp.solve(ladder([LOSSY, COPPER, LOSSLESS], (1, 1)), 1e11),
    "dense": lambda: fp.solve(ladder([LOSSY, COPPER]), 1e11, method="dense"),
    "wire": lambda: fp.solve(side_by_side(fp.Circle(DEPTH), {"a": LOSSY})[0], 1e11, rtol=0.01),
    "wires": lambda: fp.solve(
        side_by_side(fp.Circle(DEPTH), {"a": LOSSY, "b": COPPER})[0], 1e11, rtol=0.01
    ),
    "plates": lambda: fp.solve(seam(LOSSY, COPPER), 1e11, rtol=0.05),
    "shorted": lambda: fp.solve(
        side_by_side(fp.Circle(0.5 * UM), {"a": LOSSY, "b": COPPER, "c": LOSSLESS})[1], 1e11
    ).reduce(fp.Circuit({"all": ["b", "a", "c"]})),
}


@pytest.mark.parametrize("kind", SOLVES)
def test_saved_results_do_all_that_they_did(kind):
    solution = SOLVES[kind]()
    fp.io.write_solution("a.npz", solution)
    saved = fp.io.read_solution("a.npz")
    assert content("a.npz")[0]["version"] == 3
    assert_allclose(saved.at([0, 1e11]).z, solution.at([0, 1e11]).z, rtol=1e-12)
    assert (saved.error is None) == (solution.error is None)
    loads = [each.excite(1e11, currents=np.ones(len(each.ports))) for each in (saved, solution)]
    assert_allclose(loads[0].subbar_losses, loads[1].subbar_losses, rtol=1e-5)


def test_a_saved_result_with_other_depths_is_refused():
    fp.io.write_solution("a.npz", SOLVES["subbars"]())
    header, arrays = content("a.npz")
    arrays["mesh0/penetration_depths"] *= 2
    rewrite("a.npz", header, arrays)
    with pytest.raises(fp.InputError, match="do not agree with its penetration_depths"):
        fp.io.read_solution("a.npz")


def test_touchstone_reflects_all_power_from_a_lossless_line():
    fp.io.write_touchstone("a.s1p", SOLVES["lossless"]().at([0, 1e9, 1e11]))
    _, real, imaginary = np.loadtxt("a.s1p", comments=["!", "#"]).T
    assert_allclose(np.hypot(real, imaginary), 1, rtol=1e-12)
    assert real[0] == -1


@needs_ngspice
@pytest.mark.parametrize("kind", [kind for kind in SOLVES if kind != "dense"])
def test_ngspice_gives_the_solution(kind):
    solution = SOLVES[kind]()
    metres = 100 * UM if solution.per_metre else 1
    fp.io.write_spice("model.cir", solution, length=metres if solution.per_metre else None)
    ports = len(solution.ports)
    direct = simulated_impedance(ports, "op")[1]
    assert_allclose(direct, metres * solution.at(0).resistance, rtol=1e-7, atol=1e-11)
    frequencies, z = simulated_impedance(ports, "ac dec 3 1e7 1e11")
    expected = metres * solution.at(np.minimum(frequencies, 1e11)).z
    for part in (np.real, np.imag):
        own = np.sqrt(np.diagonal(part(expected), axis1=1, axis2=2))
        assert (abs(part(z - expected)) <= 1e-3 * own[:, None] * own[:, :, None] + 1e-14).all()
