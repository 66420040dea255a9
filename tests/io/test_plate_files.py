"""Every kind of file, from solutions with plates."""

import csv
import json
import multiprocessing
import pickle
import re
import shutil
import subprocess
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from plate_outputs import COPPER, LENGTH, THICKNESS, TOP, WIDTH, bracket, laminate, solved, strip

import fastpeec as fp

# Never write this again: it stands for the files that users have kept.
STORED = Path(__file__).parents[1] / "data" / "plates_version_3.npz"
SECTION = WIDTH * THICKNESS


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reloaded(solution):
    fp.io.write_solution("result.npz", solution)
    return fp.io.read_solution("result.npz")


def content(source):
    with np.load(source, allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header.json")), arrays


@pytest.mark.parametrize(("model", "top"), [(laminate, TOP), (bracket, 2e3), (laminate, 0)])
def test_a_solution_loads_whole(model, top):
    saved = solved(model, top)
    loaded = pickle.loads(pickle.dumps(reloaded(saved)))
    header, arrays = content("result.npz")
    assert (header["version"], arrays["mesh0/mode_currents"].dtype) == (3, np.float32)
    np.testing.assert_array_equal(loaded.subbars.corners, saved.subbars.corners)
    circuit = fp.Circuit({"loop": saved.ports[0]}, return_path=saved.ports[1])
    pair = [each.at(top / 2).reduce(circuit) for each in (loaded, saved)]
    for name in ("z", "inductance", "error"):
        np.testing.assert_allclose(*(getattr(each, name) for each in pair), rtol=1e-12)
    loads = [each.excite(top / 2, currents=[3]) for each in (reloaded(pair[0]), pair[1])]
    for name in ("losses", "ac_ratios", "current_density", "subbar_losses"):
        found, expected = (getattr(each, name) for each in loads)
        np.testing.assert_allclose(found, expected, atol=1e-5 * abs(expected).max())
    assert loads[0].losses.sum() == pytest.approx(9 * pair[0].resistance.item(), rel=1e-4)


def test_version_3_plates():
    """The bracket of plate_outputs.py, solved to 2 kHz."""
    solution = fp.io.read_solution(STORED)
    assert solution.conductors == ("strip", "tab", "bar")
    assert solution.at(0).resistance[0, 1, 1] == pytest.approx(LENGTH / (COPPER * 2e-6))
    assert 0 < solution.error.max() < 0.05
    load = solution.excite(1500, currents=[10, -3j])
    assert load.losses.sum() == pytest.approx(np.vdot(load.currents, load.voltages).real, rel=1e-4)
    # The integral of J over the volume is the current times the step between its terminals.
    volumes = load.subbars.areas * load.subbars.lengths * (load.owners == 1)
    assert volumes @ load.current_density[:, 2] == pytest.approx(10 * -0.01, rel=0.02)


def changed(name, change):
    def spoil(_, arrays):
        arrays["mesh0/" + name] = change(arrays["mesh0/" + name])

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda header, _: header.update(version=2), "must have version 3"),
        (lambda header, _: header.update(response="samples"), "and modes"),
        (lambda _, arrays: arrays.pop("mesh0/depth0/breaks"), "is missing"),
        (changed("prisms/corners", lambda a: a[:0]), "number of mesh0/prisms/corners"),
        (changed("prisms/corners", lambda a: 0 * a), "areas .* positive"),
        (changed("prisms/directors", lambda a: 0 * a), "thicknesses .* positive"),
        (changed("prisms/partners", lambda a: np.roll(a, 1)), "must pair sides"),
        (changed("prisms/partners", lambda a: a - 1), "from -1 to"),
        (changed("prisms/vertices", lambda a: a[::-1]), "same vertices"),
        (changed("prisms/contacts", lambda a: 0 * a), "shape of mesh0/dc_currents"),
        (changed("prisms/groups", lambda a: a + 1), "skip no number"),
        (changed("prisms/groups", lambda a: np.arange(len(a)) % 2), "prisms that are joined"),
        (changed("depth0/breaks", lambda a: a[::-1]), "ascending from -0.5"),
        (changed("depth0/functions", lambda a: a * np.arange(1, a.shape[1] + 1)), "orthonormal"),
        (changed("mode_currents", lambda a: a.astype(float)), "float32"),
        (changed("mode_currents", lambda a: a * np.float32("nan")), "finite"),
        (changed("error_frequencies", lambda a: a + 1), "ascending from 0"),
        (changed("gains", lambda a: 2 * a), "does not agree"),
    ],
)
def test_an_inconsistent_file_is_refused(spoil, cause):
    header, arrays = content(STORED)
    spoil(header, arrays)
    np.savez("spoilt.npz", **arrays)
    with zipfile.ZipFile("spoilt.npz", "a") as archive:
        archive.writestr("header.json", json.dumps(header))
    with pytest.raises(fp.InputError, match=cause):
        fp.io.read_solution("spoilt.npz")


@pytest.fixture(params=["mesh.vtu", "mesh.vtk"])
def vtk(request):
    def write_and_read(subject):
        fp.io.write_vtk(request.param, subject)
        mesh = pytest.importorskip("meshio").read(request.param)
        corners = {kind: mesh.points[cells] for kind, cells in mesh.cells_dict.items()}
        return corners, {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items()}

    return write_and_read


def test_wedges_fill_the_plates_and_carry_their_current(vtk):
    corners, data = vtk(solved(laminate).excite(0, currents=[10j, 0]))
    wedges = corners["wedge"]  # which meshio turns anticlockwise
    volumes = np.linalg.det(wedges[:, 1:4] - wedges[:, :1]) / 2
    assert (volumes > 0).all()
    np.testing.assert_allclose(np.bincount(data["conductor"], volumes), LENGTH * SECTION)
    expected = np.outer(data["conductor"] == 0, [10 / SECTION, 0, 0])
    for name in ("", "lower_", "upper_"):
        np.testing.assert_allclose(data[f"{name}current_density_imag"], expected, atol=1e3)
    assert volumes @ data["loss_density"] == pytest.approx(100 * LENGTH / (COPPER * SECTION))


def test_a_laminate_carries_its_current_on_the_inner_faces(vtk):
    _, data = vtk(solved(laminate).excite(TOP, currents=[1, -1]))
    ratios = data["lower_current_density_rms"] / data["upper_current_density_rms"]
    assert np.median(ratios[data["conductor"] == 0]) > 1.2
    assert np.median(ratios[data["conductor"] == 1]) < 1 / 1.2


def test_bars_follow_the_wedges(vtk):
    solution = fp.io.read_solution(STORED)
    corners, data = vtk(solution.excite(0, currents=[0, 2]))
    assert (len(corners["wedge"]), len(corners["hexahedron"])) == (solution.n_subbars - 2, 2)
    np.testing.assert_allclose(data["current_density_real"][-2:], [[1e6, 0, 0]] * 2, atol=1)
    assert list(vtk(solution)[1]) == ["conductor"]


def test_every_bar_of_a_grid_has_the_whole_vector(vtk):
    _, data = vtk(fp.solve(strip(grid=(5, 3), layers=2), 0).excite(0, currents=[10]))
    assert data["current_density_rms"].min() < 1  # in the bars across the strip
    assert abs(data["full_current_density_real"] - [10 / SECTION, 0, 0]).max() < 1


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_subcircuit_follows_the_solution():
    solution = reloaded(solved(laminate))
    fp.io.write_spice("model.cir", solution)
    Path("test.cir").write_text(
        "test\n.include model.cir\nI1 0 in ac 1\nX1 in far 0 far fastpeec\n.control\n"
        f"set numdgt=12\nac dec 5 1 {TOP}\nwrdata out v(in)\nquit\n.endc\n.end\n"
    )
    run = subprocess.run(["ngspice", "-n", "test.cir"], capture_output=True, text=True, timeout=60)
    assert not re.search("error|warning|singular", run.stdout + run.stderr, re.I), run
    frequencies, *parts = np.loadtxt("out").T
    loop = solution.at(np.minimum(frequencies, TOP)).loop("go", "back")
    np.testing.assert_allclose(parts, [loop.real, loop.imag], rtol=1e-3)


def test_touchstone_csv_and_printed_tables():
    solution = solved(laminate)
    fp.io.write_touchstone("pair.s2p", solution, reference=1e-4)
    row = np.loadtxt("pair.s2p", comments=["!", "#"])[-1]
    s = (row[1::2] + 1j * row[2::2]).reshape(2, 2)
    z = 1e-4 * np.linalg.solve(np.eye(2) - s, np.eye(2) + s)
    np.testing.assert_allclose(z, solution.z[-1], rtol=1e-8)

    load, heat = solution.excite(0, currents=[100, 0]), 100**2 * LENGTH / (COPPER * SECTION)
    fp.io.write_csv("losses.csv", [load])
    with open("losses.csv", newline="", encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    (loss,) = (float(value) for name, value in first.items() if "loss" in name.lower())
    assert loss == pytest.approx(heat)
    assert f"{heat * 1e3:.2f} mW" in str(load)
    assert "back" in str(solution)
    assert "back" in load._repr_html_()


def test_solutions_come_back_from_other_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        solutions = fp.solve_many([strip(), strip("other")], 0, pool)
    for solution in solutions:
        load = pickle.loads(pickle.dumps(solution.excite(0, currents=[10])))
        assert abs(load.current_density - [10 / SECTION, 0, 0]).max() < 1e3


def test_a_deck_cannot_hold_a_plate_without_a_grid():
    with pytest.raises(fp.InputError, match=r"'strip' meshes itself.*give the plate a grid"):
        fp.io.write_deck("strip.inp", strip(), 50)
    assert not Path("strip.inp").exists()
