"""Saved results load again whole, and nothing else loads."""

import contextlib
import io
import json
import math
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from export_models import COPPER, ODD_NAMES, PHASES, fork, row, three_phases, twin

import fastpeec as fp

DATA = Path(__file__).parents[1] / "data"
# Never write these again: they stand for the files that users have kept.
BUSDUCT, NETWORK = DATA / "busduct_version_1.npz", DATA / "network_version_1.npz"

CASES = {
    "polynomials": lambda: fp.solve(twin(), [1e3, 0, 50]),
    "refined": lambda: fp.solve(twin(), [1e3, 0, 50], method="sweep"),
    "circuit": lambda: fp.solve(three_phases(), [50, 1e3], cell_size=1e-3).reduce(PHASES),
    "network": lambda: fp.solve(fork(dependent=True), [50, 1e3], rtol=1e-2),
    "dense": lambda: fp.solve(fork(divisions=(2, 2)), [50, 1e3], method="dense"),
    "odd names": lambda: fp.solve(row(ODD_NAMES), 1e3, cell_size=1e-3).at([50]),
    "no modes": lambda: fp.solve(row("ab"), [50, 1e3], cell_size=1),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.npz"


def reloaded(path, result):
    fp.io.write_solution(path, result)
    return fp.io.read_solution(path)


@pytest.mark.parametrize("case", CASES)
def test_a_solution_loads_whole(path, case):
    saved = CASES[case]()
    loaded = pickle.loads(pickle.dumps(reloaded(path, saved)))
    for name in ("frequencies", "z", "inductance", "error", "owners"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(saved, name))
    assert (loaded.ports, loaded.conductors) == (saved.ports, saved.conductors)
    np.testing.assert_array_equal(loaded.subbars.corners, saved.subbars.corners)
    circuit = fp.Circuit({"x": saved.ports[0]}, bonded=[saved.ports[1]])
    pair = [each.at(1e3).reduce(circuit) for each in (loaded, saved)]
    np.testing.assert_array_equal(pair[0].z, pair[1].z)
    loads = [each.excite(1e3, voltages=[1]) for each in pair]
    np.testing.assert_allclose(loads[0].subbar_currents, loads[1].subbar_currents, atol=1e-9)
    np.testing.assert_allclose(loads[0].losses, loads[1].losses)
    with pytest.raises(fp.InputError, match="at most 1000 Hz"):
        loaded.at(2e3)
    if case != "dense":
        for name, each in (("loaded", loaded), ("saved", saved)):
            fp.io.write_spice(path.with_name(name), each)
        assert path.with_name("loaded").read_text() == path.with_name("saved").read_text()


def test_an_impedance_remembers_its_return(path):
    solution = fp.solve(three_phases(), 50, cell_size=2e-3)
    parts = (solution.frequencies, solution.ports, solution.resistance, solution.inductance)
    saved = fp.Impedance(*parts, per_metre=True).reduce(PHASES)
    loaded = reloaded(path, saved)
    assert type(loaded) is fp.Impedance
    assert loaded.per_metre
    circuit = fp.Circuit({"x": "A"}, bonded=["B"])
    np.testing.assert_array_equal(loaded.reduce(circuit).z, saved.reduce(circuit).z)
    with np.load(path, allow_pickle=False) as arrays:
        np.testing.assert_array_equal(arrays["resistance"], saved.resistance)


def test_version_1_busduct():
    """Square copper bars of 2 mm, 0.1 m apart, per metre, wired as a loop."""
    solution = fp.io.read_solution(BUSDUCT)
    assert (solution.ports, solution.conductors) == (("loop",), ("go", "return"))
    assert solution.error.max() < 1e-2
    direct = solution.at(0)
    assert direct.resistance.item() == pytest.approx(2 / (COPPER * 4e-6))
    assert direct.inductance.item() == pytest.approx(4e-7 * math.log(0.1 / 0.8941e-3), rel=1e-4)
    load = solution.excite(700, currents=[10])
    assert load.losses.sum() == pytest.approx(100 * solution.at(700).resistance.item())
    assert load.mean_forces[1, 0] == pytest.approx(2e-7 * 100 / 0.1, rel=1e-3)


def test_version_1_network():
    loaded = fp.io.read_solution(NETWORK)
    fresh = fp.solve(fork(divisions=(2, 1)), [0, 1e3])
    np.testing.assert_allclose(loaded.z, fresh.z, rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(loaded.subbars.corners, fresh.subbars.corners, atol=1e-15)
    losses = [each.excite(1e3, currents=[1, 2, 3]).losses for each in (loaded, fresh)]
    np.testing.assert_allclose(*losses, rtol=1e-5)


def content(source):
    with np.load(source) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header.json")), arrays


def rewrite(path, header, arrays):
    np.savez(path, **arrays)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("header.json", json.dumps(header))


@pytest.mark.parametrize("source", [BUSDUCT, NETWORK], ids=["busduct", "network"])
def test_every_field_is_checked(path, source):
    header, arrays = content(source)
    faults = [({**header, key: [[]]}, arrays) for key in header.keys() - {"writer", "length"}]
    for name, array in arrays.items():
        if name.startswith(("mesh1", "mesh2")):
            continue
        faults.append((header, {key: arrays[key] for key in arrays.keys() - {name}}))
        wrong = [array[None], array.astype(object)]
        wrong += [np.full_like(array, -1 if array.dtype.kind == "i" else np.nan)] * bool(array.size)
        faults += [(header, arrays | {name: each}) for each in wrong]
    for fault in faults:
        rewrite(path, *fault)
        with pytest.raises(fp.InputError, match=r"result\.npz: "):
            fp.io.read_solution(path)


@pytest.mark.parametrize(
    ("changes", "factors", "cause"),
    [
        ({"version": 4}, {}, "version 4.*newer fastpeec"),
        ({"format": "other"}, {}, "not a saved fastpeec result"),
        ({"band": 1}, {}, "band must"),
        ({"length": 2}, {}, "do not agree"),
        ({}, {"resistance": 2}, "resistance does not agree"),
        ({}, {"weights": 2}, "sum of weights"),
        ({}, {"mesh0/owners": 2}, "from 0 to 1"),
        ({}, {"mesh0/gains": 1e200}, "not those of a solve"),
    ],
)
def test_inconsistent_files(path, changes, factors, cause):
    header, arrays = content(BUSDUCT)
    rewrite(
        path, header | changes, arrays | {name: arrays[name] * k for name, k in factors.items()}
    )
    with pytest.raises(fp.InputError, match=cause):
        fp.io.read_solution(path)


def test_later_additions_are_ignored(path):
    header, arrays = content(BUSDUCT)
    rewrite(path, header | {"note": 1}, arrays | {"more": np.ones(3)})
    assert fp.io.read_solution(path).ports == ("loop",)


def test_cut_and_damaged_files(path):
    data, z = NETWORK.read_bytes(), fp.io.read_solution(NETWORK).z
    for place in range(0, len(data), 37):
        path.write_bytes(data[:place])
        with pytest.raises(fp.InputError):
            fp.io.read_solution(path)
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        with contextlib.suppress(fp.InputError):
            np.testing.assert_array_equal(fp.io.read_solution(path).z, z)


def test_foreign_and_missing_files(path):
    with pytest.raises(fp.InputError, match="cannot read"):
        fp.io.read_solution(path)
    arrays = io.BytesIO()
    np.savez(arrays, z=np.eye(2))
    for data in (arrays.getvalue(), pickle.dumps(fp.io.read_solution(BUSDUCT)), b"text"):
        path.write_bytes(data)
        with pytest.raises(fp.InputError, match="not a saved fastpeec result"):
            fp.io.read_solution(path)
    with pytest.raises(fp.InputError, match="a Solution or an Impedance"):
        fp.io.write_solution(path, twin())
    assert path.read_bytes() == b"text"


def test_reading_a_model_loads_no_solver():
    model = DATA.parents[1] / "examples" / "twin_busduct.toml"
    code = "import sys, fastpeec as fp; fp.read(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, model], text=True).split()
    assert not {"scipy", "fastpeec.solver"} & set(modules)
