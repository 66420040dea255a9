"""Every kind of file, from solutions with bars and wires that are left to `rtol`."""

import json
import pickle
import zipfile

import numpy as np
import pytest
from beams import MM, WIRE, pair, pair_as_busduct
from plates import COPPER, DATA

import fastpeec as fp

# Never write this again: it stands for the files that users have kept.
STORED = DATA / "wires_version_3.npz"
MODEL = WIRE, fp.Rectangle(MM, 0.2 * MM), (3 * MM, 0)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def solution():
    return fp.solve(pair(*MODEL, 1), [0, 1e5], rtol=1e-2)


def test_a_solution_loads_whole(solution):
    fp.io.write_solution("result.npz", solution)
    loaded = pickle.loads(pickle.dumps(fp.io.read_solution("result.npz")))
    np.testing.assert_allclose(loaded.at(3e4).z, solution.at(3e4).z, rtol=1e-12)
    np.testing.assert_allclose(loaded.error, solution.error, rtol=1e-12)
    loads = [each.excite(3e4, currents=[2j]) for each in (loaded, solution)]
    for name in ("losses", "ac_ratios", "subbar_currents", "subbar_losses", "mean_forces"):
        found, expected = (getattr(each, name) for each in loads)
        np.testing.assert_allclose(found, expected, atol=1e-9 * abs(expected).max())
    found, expected = (each.flux_density((0.3 * MM, 0, 0.5)) for each in loads)
    np.testing.assert_allclose(found, expected, atol=1e-9 * abs(expected).max())


def test_version_3_wires():
    """The model above, 1 m long, solved to 100 kHz and 1 %."""
    load = fp.io.read_solution(STORED).excite(5e4, currents=[1])
    section = fp.solve(pair_as_busduct(*MODEL), 5e4).excite(5e4, currents=[1, -1])
    assert load.losses == pytest.approx(section.losses, rel=0.01)
    assert load.mean_forces[:, 0] == pytest.approx(section.mean_forces[:, 0], rel=0.01)
    expected = section.flux_density((MM, 0))[1]
    assert load.flux_density((MM, 0, 0.5))[1] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("beam_cells", lambda count: count - 1, "beam_cells"),
        ("beam_cells", lambda _: "many", "beam_cells"),
        ("mesh0/round_bodies", lambda flags: flags[:1], "number in the bodies"),
        ("mesh0/round_bodies", lambda flags: flags | 1, "radii of 0 or more"),
        ("mesh0/body0/rows", lambda cuts: cuts[::-1], "ascending"),
        ("mesh0/body0/frames", lambda frames: 0 * frames, "each with a volume"),
        ("mesh0/carriers/owners", lambda owners: owners + 2, "carriers/owners"),
        ("mesh0/carriers/sizes", lambda sizes: -sizes, "positive"),
        ("mesh0/mode_currents", lambda rows: rows[:, 1:], "shape of mesh0/mode_currents"),
    ],
)
def test_an_inconsistent_file_is_refused(name, change, cause):
    with np.load(STORED) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header.json"))
    holder = header if name in header else arrays
    holder[name] = change(holder[name])
    np.savez("spoilt.npz", **arrays)
    with zipfile.ZipFile("spoilt.npz", "a") as archive:
        archive.writestr("header.json", json.dumps(header))
    with pytest.raises(fp.InputError, match=cause):
        fp.io.read_solution("spoilt.npz")


def test_vtk_has_the_uniform_density_and_the_loss_of_direct_current(solution):
    fp.io.write_vtk("wires.vtu", solution.excite(0, currents=[3]))
    cells = pytest.importorskip("meshio").read("wires.vtu").cell_data
    areas = np.array([section.area for section in MODEL[:2]])
    expected = 3 / areas[cells["conductor"][0].ravel()]
    np.testing.assert_allclose(cells["current_density_rms"][0].ravel(), expected, rtol=1e-4)
    assert cells["loss"][0].sum() == pytest.approx((9 / (COPPER * areas)).sum())
