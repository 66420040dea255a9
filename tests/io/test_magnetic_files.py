"""Magnetic parts in models, saved results, exports and pictures."""

import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from magnetic import choke, wire
from numpy.testing import assert_allclose
from test_saved_results import content, rewrite
from test_spice import check_in_ngspice, needs_ngspice

import fastpeec as fp
from fastpeec.cli import main

MODEL = """units = "mm"
frequencies = 50
{top}
[[conductor]]
name = "go"
shape = "circle"
radius = 2
material = "copper"
[[conductor]]
name = "ring"
shape = "tube"
outer_radius = 10
wall = 4
{own}
"""
FERRITE = "conductivity = 0\npermeability = 2000"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@functools.cache
def line():
    return fp.solve(choke(), [50, 1e3]).reduce(fp.Circuit({"line": "go"}, return_path="back"))


def read(own, top=""):
    Path("model.toml").write_text(MODEL.format(top=top, own=own))
    return fp.read("model.toml")


@pytest.mark.parametrize(
    ("top", "own", "expected"),
    [
        ("", FERRITE, (0, 2000)),
        ("", 'material = "Mild Steel"', (7e6, 500)),
        ("", 'material = "mild steel"\npermeability = 200', (7e6, 200)),
        ("conductivity = 5e6\npermeability = 300", "", (5e6, 300)),
        ('material = "mild steel"', "conductivity = 5e6", (5e6, 1)),
    ],
)
def test_toml_gives_the_permeability_of_a_metal_to_that_metal_alone(top, own, expected):
    go, ring = read(own, top).model.conductors
    assert (go.permeability, ring.conductivity, ring.permeability) == (1, *expected)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ("conductivity = 7e6\npermeability = 0", "15.*must be positive"),
        ("penetration_depth = 1e-4\npermeability = 5", "14.*takes no permeability"),
        (FERRITE + "\n[currents]\nring = 1", "17.*'ring' has no conductivity"),
        (FERRITE + '\n[circuit]\nports = { a = ["go", "ring"] }', "17.*'ring' has no conductivity"),
        (FERRITE + "\n[harmonics]\ncurrents.ring = [1]", "17.*'ring' has no conductivity"),
    ],
)
def test_toml_mistakes_are_refused_by_line(own, message):
    with pytest.raises(fp.InputError, match=message):
        read(own)


def test_an_unused_permeability_must_be_positive_too():
    with pytest.raises(fp.InputError, match="line 3: permeability must be positive"):
        read(FERRITE, "permeability = -1")


def test_a_core_that_inherits_copper_is_warned_of():
    with pytest.warns(fp.InputWarning, match="line 14.*'copper' is not magnetic"):
        read("permeability = 2000", 'material = "copper"')


def test_the_command_reports_the_peak_and_writes_its_files(capsys):
    read(FERRITE + "\n[currents]\ngo = 2")
    files = ["--losses-csv", "a.csv", "--vtk", "a.vtk"]
    assert main(["solve", "model.toml", "--json", *files]) == 0
    (load,) = json.loads(capsys.readouterr().out)["excitations"]
    peak = 2**0.5 * 4e-7 * 2000 / 0.006
    assert load["peak_flux_densities"] == pytest.approx({"ring": peak}, rel=2e-3)
    assert all(Path(name).stat().st_size for name in files[1::2])


def test_saved_and_pickled_results_do_all_that_they_did():
    fp.io.write_solution("a.npz", line())
    assert content("a.npz")[0]["version"] == 3
    points, load = [(0.008, 0), (0.031, 0.003), (0, 0.03)], line().excite(300, currents=[2])
    for again in (fp.io.read_solution("a.npz"), pickle.loads(pickle.dumps(line()))):
        assert_allclose(again.error, line().error, rtol=1e-6)
        other = again.excite(300, currents=[2])
        assert_allclose(other.losses, load.losses)
        assert_allclose(other.mean_forces, load.mean_forces)
        assert_allclose(other.flux_density(points), load.flux_density(points))
        assert other.peak_flux_densities == pytest.approx(load.peak_flux_densities)


def test_every_magnetic_array_of_a_saved_result_is_checked():
    fp.io.write_solution("a.npz", fp.solve(read(FERRITE).model, 0))
    header, arrays = content("a.npz")
    for name in ("counts", "values", "patch", "inward"):
        key = f"mesh0/magnetic0/{name}"
        rewrite("a.npz", header, arrays | {key: -arrays[key] - 1})
        with pytest.raises(fp.InputError, match=key):
            fp.io.read_solution("a.npz")


@needs_ngspice
def test_ngspice_gives_the_solution():
    fp.io.write_spice("model.cir", line())
    check_in_ngspice(line())


def test_flux_lines_round_a_wire_in_a_ring_are_circles():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    load = fp.solve(read(FERRITE).model, 0).excite(0, currents=[1])
    ax = fp.plot.flux_density(load, log=True)
    lines = [path.vertices for path in ax.collections[0].get_paths() if len(path.vertices)]
    pyplot.close(ax.figure)
    assert len(lines) > 10
    assert max(np.ptp(np.linalg.norm(each, axis=1)) for each in lines) < 2e-4


def test_a_square_picture_that_fills_its_figure_keeps_its_labels():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    load = fp.solve(fp.Busduct([wire("go", (0, 0))]), 0, cell_size=2e-3).excite(0, currents=[2])
    with pyplot.rc_context({"figure.figsize": (5.5, 4.8)}):
        figure = fp.plot.flux_density(load, extent=(-0.15, 0.15) * 2, log=True).figure
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    pyplot.close(figure)
    assert 0 <= drawn.x0 < drawn.x1 <= 5.5


def test_pictures_frame_a_core_that_has_no_subbars():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = fp.plot.current_density(line().excite(50, currents=[2]))
    assert ax.get_xlim()[0] < -0.01
    pyplot.close(ax.figure)
