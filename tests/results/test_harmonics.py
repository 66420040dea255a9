"""The losses of a spectrum of currents, from Python, TOML and the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import fastpeec as fp
from fastpeec.cli import main

MU0, SIGMA, RADIUS = 4e-7 * np.pi, 5e7, 0.01
NAMES = ["a", "b", "c", "=n"]
# So far apart that each wire has only its own skin effect.
MODEL = f"conductivity = {SIGMA}\n" + "".join(
    f'[[conductor]]\nname = "{name}"\nshape = "circle"\nradius = {RADIUS}\nat = [{20 * k}, 0]\n'
    for k, name in enumerate(NAMES)
)
MODEL += '[circuit]\nreturn_path = "=n"\nports = { a = "a", b = "b", c = "c" }\n'
HARMONICS = """\
[harmonics]
fundamental = 50
orders = [1, 3, 5]
currents.a = [100, 30, 20]
currents.b = { rms = [100, 30, 20], phase_degrees = -120 }
currents.c = { rms = [100, 30, 20], phase_degrees = [120, 0, -120] }
"""
CURRENTS = np.array([[100, 100, 100, 0], [30, 30, 30, 90], [20, 20, 20, 0]])
DECK = """\
a bar
.units mm
N1 x=0 y=0 z=0
N2 x=1000 y=0 z=0
E1 N1 N2 w=2 h=2 sigma=5e4
.external N1 N2 bar
.freq fmin=1 fmax=1 ndec=1
.end
"""


def resistance(frequencies):
    k = np.sqrt(2j * np.pi * np.array(frequencies) * MU0 * SIGMA) * RADIUS
    return (k / 2 * special.iv(0, k) / special.iv(1, k)).real / (SIGMA * np.pi * RADIUS**2)


LOSSES = CURRENTS**2 * resistance([50, 150, 250])[:, None]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.toml").write_text(MODEL + HARMONICS)


def read(text):
    Path("other.toml").write_text(text)
    return fp.read("other.toml")


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.fixture(scope="module")
def wire():
    return fp.solve(fp.Busduct([fp.Conductor("w", fp.Circle(RADIUS), conductivity=SIGMA)]), 1000)


def test_losses_add_with_the_skin_effect_of_each(wire):
    found = wire.harmonic_losses({0: [-5], 50: {"w": 10j}, 950: [3 + 4j]})
    expected = 25 / (SIGMA * np.pi * RADIUS**2) + resistance([50, 950]) @ [100, 25]
    assert_allclose(found, [expected], rtol=1e-3)


@pytest.mark.parametrize(
    ("spectrum", "message"),
    [
        ({}, "spectrum must be a non-empty dict"),
        ([(50, [1])], "spectrum must be"),
        ({"w": [1]}, "each frequency of the spectrum must be a number"),
        ({50: [1], 2000: [1]}, "at 2000 Hz.*the highest frequency solved"),
        ({-50: [1]}, "at -50 Hz"),
        ({50: {"v": 1}}, "at 50 Hz: unknown port 'v'"),
        ({50: [np.nan]}, "at 50 Hz.*finite"),
    ],
)
def test_a_bad_spectrum_is_named(wire, spectrum, message):
    with pytest.raises(fp.InputError, match=message):
        wire.harmonic_losses(spectrum)


def test_third_harmonics_add_in_the_neutral():
    job = fp.read("model.toml")
    line = fp.solve(job.model, job.frequencies).reduce(job.circuit)
    assert_allclose(line.harmonic_losses(job.harmonics), LOSSES.sum(axis=0), rtol=1e-3)


def test_harmonics_join_the_frequencies():
    job = read("frequencies = [50.1, 0]\n" + MODEL + HARMONICS.replace("= 50", "= 16.7"))
    assert job.frequencies.tolist() == [50.1, 0, 16.7, 83.5]
    assert read("frequencies = 50\n" + MODEL).harmonics is None


def test_the_report_and_its_tables(capsys):
    files = ["--harmonics-csv", "totals.csv", "--losses-csv", "each.csv"]
    assert main(["solve", "model.toml", "--frequencies", "0", *files]) == 0
    printed = capsys.readouterr().out.partition("Conductors, with all harmonics")[2].split()
    assert float(printed[-2]) == pytest.approx(LOSSES.sum(), rel=1e-3)
    assert printed[printed.index("=n") + 1] == "90.000"
    totals = rows("totals.csv")
    assert [row["conductor"] for row in totals] == ["a", "b", "c", "'=n"]
    columns = {
        "current_rms_A": np.linalg.norm(CURRENTS, axis=0),
        "total_loss_W_per_m": LOSSES.sum(axis=0),
        "loss_at_150_Hz_W_per_m": LOSSES[1],
    }
    for column, expected in columns.items():
        assert_allclose([float(row[column]) for row in totals], expected, rtol=1e-3)
    each = [float(row["loss_W_per_m"]) for row in rows("each.csv")]
    assert_allclose(each, LOSSES.ravel(), rtol=1e-3, atol=1e-6)


def test_a_network_takes_the_table_from_a_file(capsys):
    Path("bar.inp").write_text(DECK)
    table = "[harmonics]\nfundamental = 60\norders = [0, 1, 2.5]\ncurrents.bar = [-1, 2, 3]\n"
    Path("load.toml").write_text(table)
    command = ["solve", "bar.inp", "--harmonics", "load.toml"]
    assert main([*command, "--json", "--harmonics-csv", "totals.csv"]) == 0
    found = json.loads(capsys.readouterr().out)["harmonics"]
    assert found["frequencies"] == [0, 60, 150]
    assert_allclose(found["losses"], [[5e-3], [20e-3], [45e-3]])  # one filament of 5 mΩ
    assert_allclose([*found["total_losses"], float(rows("totals.csv")[0]["total_loss_W"])], 0.07)
    assert main(command) == 0
    assert "Total loss: 70.000 mW." in capsys.readouterr().out
    assert main([*command, "--csv", "load.toml"]) == 2
    assert main(["solve", "bar.inp", "--harmonics-csv", "totals.csv"]) == 2
    errors = capsys.readouterr().err
    assert "would overwrite the file of --harmonics" in errors
    assert "needs a spectrum" in errors


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 50", "= 0", "line 26: fundamental must be above 0 Hz"),
        ("fundamental", "fundamentals", "did you mean 'fundamental'"),
        ("[1, 3, 5]", "[1, 3, 3.0]", "3 is repeated"),
        ("[1, 3, 5]", "[1, -3, 5]", r"orders\[1\] must be between 0"),
        ("[1, 3, 5]", "[1, 3, 1e308]", r"orders\[2\] must be between 0"),
        ("[1, 3, 5]", "[]", "at least one order"),
        ("[1, 3, 5]", "5", "orders must be a list"),
        ("[1, 3, 5]", "[0, 3, 5]", "0 or 180 for order 0"),
        ("a = [100, 30, 20]", "a = [100, 30,5, 20]", "each of the 3 orders, but has 4"),
        ("a = [100, 30, 20]", "a = 100", "a number for each order"),
        ("currents.a", "currents.d", "unknown port 'd'"),
        ("b = { rms = [100", "b = { rms = [-100", r"rms\[0\] must be zero or more"),
        ("= -120 }", "= 1e308 }", "between -360 and 360"),
        ("orders", "rtol = 1e-3\norders", "must stand at the top"),
    ],
)
def test_a_bad_table_is_named(old, new, message):
    with pytest.raises(fp.InputError, match=message):
        read(MODEL + HARMONICS.replace(old, new))
