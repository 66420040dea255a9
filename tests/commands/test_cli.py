"""The `fastpeec` command, and the CSV tables that it writes."""

import csv
import io
import json
import math
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import fastpeec as fp
from fastpeec._commands.running import run_command
from fastpeec.cli import main

MU0 = 4e-7 * math.pi
SIGMA, SIDE, SPACING = 5e7, 2e-3, 0.1
RESISTANCE = 1 / (SIGMA * SIDE**2)
# Maxwell's geometric mean distance of a square is 0.44705 of its side.
INDUCTANCE = MU0 / (2 * math.pi) * math.log(SPACING / (0.44705 * SIDE))
DECK = """\
a bar
.units mm
N1 x=0 y=0 z=0
N2 x=1000 y=0 z=0
E1 N1 N2 w=2 h=2 sigma=5e4 nwinc=2 nhinc=2
.external N1 N2 bar
.freq fmin=1 fmax=100 ndec=1
.end
"""


def model(places, rest=""):
    bars = "".join(
        f'[[conductor]]\nname = "{name}"\nshape = "rectangle"\nwidth = 2\nheight = 2\nat = {at}\n'
        for name, at in places.items()
    )
    return f'units = "mm"\nfrequencies = [0, 50]\nconductivity = 5e7\n{bars}{rest}'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.toml").write_text(model({"go": [0, 0], "back": [100, 0]}))
    Path("bar.inp").write_text(DECK)


@pytest.fixture
def run(capsys):
    def solve(*arguments):
        assert main(["solve", *arguments]) == 0
        out, err = capsys.readouterr()
        assert not err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in arguments else out

    return solve


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_json_of_a_two_wire_line(run):
    result = run("pair.toml", "--json")
    assert (result["frequencies"], result["ports"]) == ([0, 50], ["go", "back"])
    np.testing.assert_allclose(result["resistance"][0], RESISTANCE * np.eye(2), atol=1e-15)
    x = np.array(result["reactance"][1])
    assert x[0, 0] - x[0, 1] == pytest.approx(100 * math.pi * INDUCTANCE, rel=1e-3)
    assert result["loop"]["inductance"] == pytest.approx([2 * INDUCTANCE] * 2, rel=1e-3)
    assert max(result["error"]) <= 1e-3


def test_tables_are_in_readable_units(run):
    text = run("pair.toml", "--current", "go=10", "--current", "back=10@180", "--field-at=50mm,0")
    for expected in ("per metre", "Loop", "10.000 mΩ/m", "estimated error", "80.000 µT"):
        assert expected in text


def test_options_override_the_file(run):
    result = run("pair.toml", "--json", "--cell-size", "0.5mm", "--frequencies", "60", "1e3")
    assert (result["frequencies"], result["n_subbars"], result["error"]) == ([60, 1000], 32, None)
    dense = run(
        *["pair.toml", "--json", "--cell-size=5e-4", "--method=dense", "--threads=1"],
        *["--frequencies", "60", "1e3"],
    )
    np.testing.assert_allclose(dense["reactance"], result["reactance"], rtol=1e-8)
    Path("fixed.toml").write_text("cell_size = 1\n" + Path("pair.toml").read_text())
    assert max(run("fixed.toml", "--json", "--rtol", "1e-4")["error"]) <= 1e-4


def test_three_phases_in_a_triangle_round_a_neutral(run):
    places = {"a": [-50, 0], "b": [50, 0], "c": [0, 50 * 3**0.5], "n": [0, 50 / 3**0.5]}
    circuit = '[circuit]\nreturn_path = "n"\nports = { A = "a", B = "b", C = "c" }\n'
    Path("three.toml").write_text(model(places, circuit + "[currents]\nA = 10\n"))
    result = run("three.toml", "--json")
    assert result["ports"] == ["A", "B", "C"]
    assert result["without_circuit"]["ports"] == list(places)
    positive, zero = result["sequence"]["positive"], result["sequence"]["zero"]
    assert positive["reactance"][1] == pytest.approx(100 * math.pi * INDUCTANCE, rel=1e-3)
    assert zero["resistance"][0] == pytest.approx(4 * RESISTANCE)
    currents = result["excitations"][1]["conductor_currents"]
    np.testing.assert_allclose(currents, [[10, 0], [0, 0], [0, 0], [-10, 0]], atol=1e-9)
    assert "Sequence" in run("three.toml")


def test_csv_tables(run):
    Path("odd.toml").write_text(
        model({"=1+1": [0, 0], 'Rück,\\"x\\"\\n': [100, 0], "idle": [0, 900]}), encoding="utf-8"
    )
    drive = ["--current", "=1+1=100", "--current", 'Rück,"x"\n=-100']
    run("odd.toml", *drive, "--csv", "z.csv", "--losses-csv", "losses.csv")
    matrix, losses = rows("z.csv"), rows("losses.csv")
    assert (len(matrix), len(losses)) == (2 * 9, 2 * 3)
    assert (matrix[1]["row_port"], matrix[1]["column_port"]) == ("'=1+1", 'Rück,"x"\n')
    assert float(matrix[0]["resistance_ohm_per_m"]) == pytest.approx(RESISTANCE)
    assert float(losses[3]["loss_W_per_m"]) == pytest.approx(1e4 * RESISTANCE, rel=1e-3)
    repulsion = MU0 * 1e4 / (2 * math.pi * SPACING)
    assert float(losses[3]["mean_force_x_N_per_m"]) == pytest.approx(-repulsion, rel=1e-3)
    assert not {"nan", "inf"} & {cell for row in losses for cell in row.values()}


@pytest.mark.parametrize("result", [[], "text", 3, [None]])
def test_csv_of_something_else_leaves_no_file(result):
    with pytest.raises(fp.InputError, match="result must be"):
        fp.io.write_csv("out.csv", result)
    assert not os.path.exists("out.csv")


def test_a_deck_and_its_copy(run):
    result = run("bar.inp", "--json", "--deck=copy.inp", "--current=bar=2", "--losses-csv=l.csv")
    assert float(rows("l.csv")[0]["loss_W"]) == pytest.approx(4 * RESISTANCE, rel=1e-6)
    assert result["resistance"][0][0][0] == pytest.approx(RESISTANCE, rel=1e-6)
    assert sum(result["excitations"][0]["losses"]) == pytest.approx(4 * RESISTANCE, rel=1e-6)
    np.testing.assert_allclose(run("copy.inp", "--json")["reactance"], result["reactance"])


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ("pair.toml --plot out.PNG", b"\x89PNG"),
        ("pair.toml --current go=1 --frequencies 50 --plot out.pdf", b"%PDF"),
        ("bar.inp --current bar=1 --plot out.svg", b"<?xml"),
    ],
)
def test_pictures(run, arguments, start):
    run(*arguments.split())
    assert Path(arguments.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize("source", ["pair.toml", "bar.inp"])
def test_exports(run, source):
    import skrf

    touchstone = "z.s2p" if source == "pair.toml" else "z.s1p"
    files = ["--touchstone", touchstone, "--spice", "z.cir", "--vtk", "z.vtu", "--save", "z.npz"]
    result = run(source, "--json", *files)
    z = np.array(result["resistance"]) + 1j * np.array(result["reactance"])
    np.testing.assert_array_equal(fp.io.read_solution("z.npz").z, z)
    np.testing.assert_allclose(skrf.Network(touchstone).z, z, atol=1e-9 * RESISTANCE)
    assert ".subckt" in Path("z.cir").read_text().lower()
    assert b"vtk" in Path("z.vtu").read_bytes()[:200].lower()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("solve missing.toml", "missing.toml: cannot read"),
        ("solve bad.toml --json", "bad.toml, line 7: "),
        ("solve pair.toml --jsno", "--jsno"),
        ("solve pair.toml --rtol 0,001", "decimal point"),
        ("solve pair.toml --rtol 2", "rtol must be"),
        ("solve pair.toml --rtol 0.1 --cell-size 1mm", "not both"),
        ("solve pair.toml --cell-size 1parsec", "unit of length"),
        ("solve pair.toml --frequencies -50", "between 0"),
        ("solve pair.toml --frequencies nan", "finite"),
        ("solve pair.toml --threads 0", "--threads"),
        ("solve pair.toml --current bakc=1", "did you mean 'back'"),
        ("solve pair.toml --current 100", "L1=100"),
        ("solve pair.toml --losses-csv l.csv", "needs currents"),
        ("solve bar.inp --current bar=1 --field-at 0,0", "needs a busduct"),
        ("solve pair.toml --deck out.inp", "needs a network"),
        ("solve pair.toml --csv ./pair.toml", "overwrite the input"),
        ("solve pair.toml --csv a --save a", "overwrite the file of --csv"),
        ("solve pair.toml --csv no/such.csv", "folder does not exist"),
        ("solve pair.toml --csv .", "not the name of a file"),
        ("solve pair.toml --plot out.doc", ".png"),
        ("solve pair.toml --touchstone z.s1p", ".s2p"),
        ("solve pair.toml --vtk out.txt", ".vtu"),
    ],
)
def test_bad_input_is_one_line_before_any_solve(capsys, monkeypatch, arguments, cause):
    monkeypatch.setattr("fastpeec._solving.solve", lambda *_, **__: pytest.fail("solved"))
    Path("bad.toml").write_text(model({"a": [0, 0]}).replace("width = 2", "width = 2,5"))
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("fastpeec: error: ")
    assert err.count("\n") == 1
    assert cause in err


def test_a_mesh_too_large_names_the_file(capsys):
    assert main(["solve", "pair.toml", "--cell-size", "1e-9"]) == 1
    assert "error: pair.toml: " in capsys.readouterr().err


def test_a_cell_size_meant_in_millimetres_is_a_warning(capsys):
    assert main(["solve", "pair.toml", "--json", "--cell-size", "0.5"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["n_subbars"] == 2
    assert err.startswith("fastpeec: warning: --cell-size is 0.5 m")


@pytest.mark.parametrize("keep", ["--as-written", "--method=sweep"])
@pytest.mark.parametrize("option", ["--rtol", "--cell-size"])
def test_refining_a_decks_own_filaments_is_a_warning(capsys, option, keep):
    assert main(["solve", "bar.inp", keep, option, "1e-4"]) == 0
    assert f"warning: {option} does not refine" in capsys.readouterr().err


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"fastpeec {fp.__version__}\n"


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    assert main(["solve", "pair.toml"]) == 0
    *shown, wipe, end = sys.stderr.getvalue().split("\r")
    assert "%" in shown[-1]
    assert (wipe, end) == (" " * len(shown[-1]), "")


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (MemoryError, 1)])
def test_interruptions_and_warnings_are_plain_lines(capsys, fault, status):
    def action():
        warnings.warn("not reached", fp.AccuracyWarning, stacklevel=1)
        raise fault

    assert run_command("x", action) == status
    warning, last = capsys.readouterr().err.splitlines()
    assert warning == "x: warning: not reached"
    assert last.startswith("x: ")


def command(**options):
    arguments = [sys.executable, "-m", "fastpeec", "solve", "pair.toml"]
    return subprocess.run(arguments, stderr=subprocess.PIPE, timeout=120, check=False, **options)


def test_an_ascii_terminal():
    done = command(stdout=subprocess.PIPE, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"10.000 mohm/m" in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = command(stdout=pipe)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("pair.toml", "did you mean `fastpeec solve pair.toml`"),
        ("--frequencies 50 pair.toml", "`fastpeec solve pair.toml --frequencies 50`"),
        ("solve --frequencies 50 pair.toml", "put FILE first"),
    ],
)
def test_a_misplaced_file_gets_advice(capsys, arguments, advice):
    assert main(arguments.split()) == 2
    assert advice in capsys.readouterr().err


def test_text_json_and_pictures_show_the_loop_of_any_two_ports(run, monkeypatch):
    circuit = '[circuit]\nreturn_path = "n"\nports = { a = "a", b = "b" }\n'
    Path("three.toml").write_text(model({"a": [0, 0], "b": [9, 0], "n": [18, 0]}, circuit))
    Path("two.inp").write_text(
        DECK.replace(".freq", "N3 x=2000 y=0 z=0\nE2 N2 N3 w=2 h=2\n.external N2 N3\n.freq")
    )
    Path("trio.toml").write_text(model({"a": [0, 0], "b": [9, 0], "n": [18, 0]}))
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    for name in ("pair.toml", "three.toml", "two.inp", "trio.toml"):
        text = run(name, "--frequencies", "1", "50", "--plot", "out.png")
        labels = " ".join(label.get_text() for label in figures.pop().findobj(Text))
        shown = ["Loop out" in text, "loop" in run(name, "--json"), "loop" in labels]
        assert shown == [name != "trio.toml"] * 3
