"""Nonuniform planes: their cells, results, tree files and refusals.

tools/nonuniform_decks.py made the seeded decks, and stored FastHenry's results for them.
"""

import contextlib
import json
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from zc_mat import FASTHENRY, differences, read_zc_mat, run_fasthenry

import fastpeec as fp
from fastpeec._base import limits
from fastpeec.io.deck.reader import parse_deck

pytestmark = pytest.mark.filterwarnings("error::fastpeec.InputWarning")

DATA = Path(__file__).parents[1] / "data"
SEEDED = json.loads((DATA / "nonuniform_decks.json").read_text())
PLANE = """A nonuniform plane
G1 x1=0 y1=0 z1=0 x2=8 y2=0 z2=0 x3=8 y3=4 z3=0 thick=0.1
+ file=NONE
+ CLAUSES
+ Na (0,0,0) Nb (8,4,0)
.external Na Nb
.freq fmin=1 fmax=1
.end
"""
# Full-height terminals at both ends, between which the current is uniform.
STRIP = PLANE.replace(
    "Na (0,0,0) Nb (8,4,0)", "contact equiv_rect Na (0,2,0,0,5) contact equiv_rect Nb (8,2,0,0,5)"
)


def model(clauses, deck=PLANE, source="d.inp"):
    return parse_deck(deck.replace("CLAUSES", clauses), source, cut=False).model


@contextlib.contextmanager
def round_numbers():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*rounding decides")
        yield


def bars(found):
    """Which bars run along x, and each one's lowest and highest x and y."""
    layout = found._layout()
    half = abs(layout.width_directions) * layout.widths[:, None] / 2
    boxes = np.stack([layout.starts - half, layout.ends + half], axis=1)[:, :, :2]
    return layout.ends[:, 0] > layout.starts[:, 0], boxes


def solved(found, frequencies):
    return fp.solve(found, frequencies).z


@pytest.mark.parametrize("case", SEEDED, ids=lambda case: case["deck"].split("\n")[0])
def test_seeded_decks_have_fasthenrys_filaments_and_impedance(case, tmp_path):
    (tmp_path / "Zc.mat").write_text(case["Zc.mat"])
    frequencies, expected = read_zc_mat(tmp_path / "Zc.mat")
    solution = fp.solve(model("", case["deck"]), frequencies)
    assert solution.n_subbars == case["filaments"]
    assert np.max(differences(solution.z, expected)) < 0.01


@pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set")
@pytest.mark.parametrize("name", ["template", "together_nonuni", "tree_sample"])
def test_fasthenrys_examples(name, tmp_path):
    examples = Path(FASTHENRY).resolve().parents[1] / "examples"
    if not examples.is_dir():
        pytest.skip("FastHenry's examples are not beside it")
    (tmp_path / "tree_sample.hier").write_bytes((examples / "tree_sample.hier").read_bytes())
    frequencies, expected = run_fasthenry(examples / f"{name}.inp", tmp_path)
    with warnings.catch_warnings(action="ignore"):  # of fmin=0
        found = solved(fp.read(examples / f"{name}.inp", as_written=True).model, frequencies)
    assert np.max(differences(found, expected)) < 0.01


# The numbers of bars are FastHenry's. Each line runs along edges or through corners of cells.
@pytest.mark.parametrize(
    ("clauses", "count"),
    [
        ("contact point (4,2,0,2,1)", 16),
        ("contact line (0,2,0,8,2,0,2,1)", 21),
        ("contact line (4,0,0,4,4,0,2,1)", 37),
        ("contact line (4,4,0,4,0,0,2,1)", 34),
        ("contact line (0,0,0,8,4,0,2,1)", 32),
        ("contact line (8,0,0,0,4,0,2,1)", 28),
        ("contact rect (4,2,0,4,2,2,1)", 36),
        ("contact initial_grid (4,2) contact point (2,2,0,1,0.5)", 31),
        ("contact trace (1,2,0,7,2,0,0.5,1)", 32),
        ("contact trace (2,1,0,3,3,0,0.5,1.5)", 1715),
        ("contact line (1.5,2.75,0,6,2,0,0.5,0.5)", 62),
        ("contact decay_rect (6.5,2.75,0,1.5,0.75,0.25,0.5,0.5,-1)", 163),
        ("contact point (1,1,0,4,0.25) contact point (1,1,0,0.25,4)", 31),
        ("contact point (1,1,0,0.25,4) contact line (0,1,0,8,1,0,8,0.25)", 31),
    ],
)
def test_ties_go_as_in_fasthenry(clauses, count):
    with round_numbers():
        assert len(model(clauses)._layout()) == count


@pytest.mark.parametrize(
    ("clauses", "area"),
    [
        ("", 32),
        ("contact decay_rect (1,3,0,3,0.5,0.2,0.1,-1,-1) contact line (8,4,0,0,0,0,0.3,1)", 32),
        ("contact initial_grid (7,3) contact trace (0,0.1,0,8,3,0,0.4,2)", 32),
        ("contact initial_mesh_grid (5,5) contact rect (4,2,0,5,3,0.3,0.3)", 32 * 21 / 25),
        ("contact initial_mesh_grid (4,2)", 24),
    ],
)
def test_the_bars_of_each_direction_cover_the_metal_once(clauses, area):
    along_x, boxes = bars(model(clauses, PLANE.replace("(8,4,0)", "(0,4,0)")))
    areas = (boxes[:, 1] - boxes[:, 0]).prod(axis=1)
    assert_allclose([areas[along_x].sum(), areas[~along_x].sum()], area)
    assert_allclose([boxes.min(axis=(0, 1)), boxes.max(axis=(0, 1))], [(0, 0), (8, 4)], atol=1e-14)


def test_a_strip_has_its_resistance_and_kinetic_inductance():
    grid, squares = "contact initial_grid (3,5)", 8 / 4
    assert_allclose(solved(model(grid + " sigma=1e6", STRIP), 0).real, squares / (1e6 * 0.1))
    # At this depth the kinetic inductance is 1e8 times the magnetic one.
    z = solved(model(grid + " lambda=1e4", STRIP), 1)
    assert_allclose(z.imag / (2 * np.pi), 4e-7 * np.pi * 1e8 * squares / 0.1, rtol=1e-6)


def test_two_round_contacts_have_the_resistance_of_theory():
    radius, angles = 0.05, np.linspace(0, 2 * np.pi, 60, endpoint=False)
    clauses, shorts = "", ""
    for name, x in ("Na", 3.7), ("Nb", 4.3):
        clauses += f" contact decay_rect ({x},2,0,0.12,0.12,0.012,0.012,-1,-1) {name} ({x},2,0)"
        for k, angle in enumerate(angles):
            clauses += f" {name}{k} ({x + radius * np.cos(angle)},{2 + radius * np.sin(angle)},0)"
            shorts += f".equiv {name} {name}{k}\n"
    deck = PLANE.replace("+ Na (0,0,0) Nb (8,4,0)\n", shorts)
    expected = np.arccosh(0.6 / (2 * radius)) / (np.pi * 5.8e7 * 0.1)
    assert_allclose(solved(model(clauses, deck), 0).real, expected, rtol=0.02)


def test_a_shift_moves_later_contacts_and_all_named_nodes():
    shifted = model("relx=-1 contact point (2,1,0,1,1)", PLANE.replace("(0,0,0)", "(1,0,0)"))
    assert_allclose(bars(shifted)[1], bars(model("contact point (1,1,0,1,1)"))[1])


def test_a_plane_is_written_exported_and_drawn(tmp_path):
    with round_numbers():
        job = fp.read(DATA / "decks" / "meshed_plane.inp", as_written=True)
    solution = fp.solve(job.model, job.frequencies)
    fp.io.write_deck(tmp_path / "copy.inp", job.model, job.frequencies)
    copy = fp.read(tmp_path / "copy.inp", as_written=True)
    assert_allclose(solved(copy.model, copy.frequencies), solution.z, rtol=1e-4)
    load = solution.excite(1e6, currents=[1, 0])
    fp.io.write_vtk(tmp_path / "plane.vtu", load)
    assert f'NumberOfCells="{solution.n_subbars}"'.encode() in (tmp_path / "plane.vtu").read_bytes()
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert fp.plot.network(job.model, ax=figure.add_subplot(projection="3d")).collections


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        ("contact piont (1,1,0,1,1)", "did you mean 'point'"),
        ("contact point (1,1,0,1)", "must have 5 numbers"),
        ("contact point (9,1,0,1,1)", r"contact point of plane 'g1'.*within.*\(9, 1, 0\)"),
        ("contact point (1,1,0,0,1)", "cx of contact point must be positive, but is 0"),
        ("contact point (1,1,0,1e-20,1)", "cells must be at least"),
        ("contact point Nc (1,1,0,1,1)", "must name no node"),
        ("contact connection (1,1,0,1,1,2)", "must name a node"),
        ("contact trace (1,1,0,2,2,0,1,0.5)", "scale of contact trace must be at least 1"),
        ("contact trace (1,1,0,1.01,3,0,0.1,5)", "steeper than 45°"),
        ("contact initial_grid (2.5,2)", "whole number"),
        ("contact initial_grid (2,2) contact initial_grid (3,3)", "one initial grid"),
        ("contact initial_grid (2000000,2000000)", "subbars must be at most 2,000,000"),
        ("contact rect (4,2,0,8,4,1e-9,1e-9)", "subbars must be at most 2,000,000"),
        ("nhinc=1000 rh=1 contact rect (4,2,0,8,4,0.01,0.01)", "subbars must be at most"),
        ("contact equiv_rect Nc (4,2,0,1,1)", "'nc' holds no node"),
        ("contact equiv_rect Na (0,0,0,1,1)", "'na' is defined twice"),
        ("Nc (-1,0,0)", "node 'nc' of plane 'g1'.*within"),
        ("contact initial_mesh_grid (2,2) Nc (8,0,0)", "'nc'.*lies in a hole"),
        ("seg1=4", "either file= or seg1="),
    ],
)
def test_a_faulty_clause_is_refused_on_its_line(clauses, message):
    with pytest.raises(fp.InputError, match=f"d.inp, line 4: .*{message}"):
        model(clauses)


def test_endless_refinement_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "CELL_VISITS", 10**5)
    with pytest.raises(fp.InputError, match=r"line 4: contact decay_rect.*visit at most 100,000"):
        model("contact decay_rect (4,2,0,1,1,1e-4,0.9,-1,-1)")


def test_a_segment_ends_at_the_centre_of_a_rectangle():
    deck = STRIP.replace(".external Na", "N1 x=0 y=2 z=3\nE1 N1 Na w=1 h=1\n.external N1")
    with pytest.warns(fp.InputWarning, match="line 7: .*ends where 'na' is written"):
        found = model("", deck)
    assert_allclose(solved(found, 0).real, (3 + 8 / (4 * 0.1)) / 5.8e7)


@pytest.mark.parametrize(
    "clauses",
    [
        "contact initial_grid (5,3) Nc (2.4,2.1,0)",
        "contact initial_grid (8,4) contact equiv_rect Nc (6.5,1.25,0,1,1.7)",
        "contact connection Nc (4,2,0,0.75,1,2.5)",
    ],
)
def test_a_result_that_hangs_on_rounding_draws_a_warning(clauses):
    with pytest.warns(fp.InputWarning, match="rounding"):
        model(clauses)
    model(clauses.replace("2.4", "2.5").replace("0,1,", "0,1.1,").replace("0.75,1", "0.77,1.1"))


@pytest.mark.parametrize(
    ("clauses", "message"),
    [
        ("hole point (4,2,0)", "hole has no effect"),
        ("segwid1=0.1", "no effect"),
        ("contact rect (20,2,0,1,1,1,1)", "lies outside"),
        ("Nc (0,0,20)", "lies 20 off"),
        ("contact point (1,1,0,1,1) relz=0.01", "not earlier contacts"),
        ("contact decay_rect (4,2,0,1,1,1,1,3,3)", "no smaller than its rectangle"),
        ("contact initial_grid (3,5) contact equiv_rect Nc (0,2,0,0,4)", "leaves 1 of its 6"),
    ],
)
def test_a_doubtful_clause_draws_one_warning(clauses, message):
    with pytest.warns(fp.InputWarning, match=message) as caught, round_numbers():
        model(clauses)
    assert len(caught) == 1


HALVES = "3\n1 B EW 2 3\n2 NONE\n3 NONE\n"


def from_tree(folder, name="cells.tree"):
    return model("", PLANE.replace("NONE", name), str(folder / "d.inp"))


def test_a_tree_file_is_found_in_any_case_here_or_beside_the_deck(tmp_path, monkeypatch):
    (tmp_path / "Trees").mkdir()
    (tmp_path / "Trees" / "Cells.Tree").write_text(HALVES.replace("\n", "\r\n\r\n"), "utf-16")
    assert len(from_tree(tmp_path, "Trees/Cells.Tree")._layout()) == 7
    monkeypatch.chdir(tmp_path / "Trees")
    (tmp_path / "cells.tree").write_text("1\n1 NONE")
    assert len(from_tree(tmp_path)._layout()) == 7


CHAIN = "".join(f"{k} B EW {k + 1} {k + 2}\n{k + 1} NONE\n" for k in range(1, 200, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "must be a file"),
        ("", "must begin with the number"),
        ("3\n1 B EW 2 3\n2 B NS 1 3\n3 NONE", "cycle"),
        ("1\n1 B EW 1 1", "cycle"),
        ("3\n1 NONE\n2 B EW 3 3\n3 B EW 2 2", "cell 2 is not in it"),
        ("2\n1 B EW 2 3\n2 NONE", "no line for cell 3"),
        ("3\n1 B EW 2 3\n2 NONE", "stops after 2"),
        ("3\n1 B EW 2 3\n2 NONE\n2 NONE", "line 4 .* cell 2 a second time"),
        ("3\n1 B XY 2 3\n2 NONE\n3 NONE", "line 2 .* must be INDEX NONE"),
        ("999999999999\n1 NONE", "at most 2,000,000"),
        (f"201\n{CHAIN}201 NONE", "40 times"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_faulty_tree_file_is_refused_by_name(tmp_path, text, message):
    if text is not None:
        (tmp_path / "cells.tree").write_text(text)
    with pytest.raises(fp.InputError, match=f"line 3: .*{message}") as caught:
        from_tree(tmp_path)
    assert "'cells.tree'" in str(caught.value)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_or_a_huge_file_is_not_read_as_a_tree(tmp_path):
    os.mkfifo(tmp_path / "pipe.tree")
    with pytest.raises(fp.InputError, match=r"'pipe\.tree' must be a file"):
        from_tree(tmp_path, "pipe.tree")
    with (tmp_path / "cells.tree").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(fp.InputError, match=r"cells\.tree.*at most 64 MiB"):
        from_tree(tmp_path)


EVERY_CLAUSE = (
    "contact initial_mesh_grid (5,3) contact point (1,1,0,1,1) contact line (1,1,0,7,3,0,1,1)\n"
    "+ contact rect (4,2,0,2,2,1,1) contact decay_rect (4,2,0,2,2,1,1,-1,3) relx=0\n"
    "+ contact trace (1,1,0,7,2,0,1,2) contact connection Nc (7,3,0,2,2,2)\n"
    "+ contact equiv_rect Nd (4,0,0,2,1)"
)
ODD_NUMBERS = "0 -1 1 2 3 4 8 0.5 1e-14 1e-11 1e-320 1e11 -1e12 1e308 1e999 2000000"
ODD_WORDS = "= ( ) , \0 ß n Na file= file=. contact hole point connection rely= seg1=2"


def fuzz(count, seed):
    """How many changed decks are read. The others must raise InputError."""
    rng, accepted = random.Random(seed), 0
    for _ in range(count):
        tokens = re.findall(r"[\w.]+|.|\n", PLANE.replace("CLAUSES", EVERY_CLAUSE))
        numbers = [k for k, token in enumerate(tokens) if token[0].isdigit()]
        for _ in range(rng.randint(1, 3)):
            if rng.random() < 0.8:
                tokens[rng.choice(numbers)] = rng.choice(ODD_NUMBERS.split())
            else:
                tokens[rng.randrange(len(tokens))] = rng.choice(["", *ODD_WORDS.split()])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.InputWarning)
            try:
                found = model("", "".join(tokens))._layout()
            except fp.InputError:
                continue
        sizes = [np.linalg.norm(found.ends - found.starts, axis=1), found.widths]
        assert np.isfinite(sizes).all()
        assert np.min(sizes) > 0
        accepted += 1
    return accepted


def test_any_clauses_give_a_model_or_an_input_error(monkeypatch):
    monkeypatch.setattr(limits, "SUBBARS", 5_000)
    monkeypatch.setattr(limits, "CELL_VISITS", 100_000)
    assert 15 < fuzz(150, seed=0) < 135
