"""Installed copies work outside the checkout, for Python and for other extensions."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastpeec as fp

ROOT = Path(__file__).resolve().parents[2]
PYTHONS = os.environ.get("PYTHONS", sys.executable).split()

USE_EXTENSION = """
import math, sys
import numpy as np
import fastpeec as fp, loops, plain

assert fp.__file__.startswith(sys.prefix)
assert abs(plain.bar(1, 1, 1) / 1.88231264438966e-7 - 1) < 1e-10
# Published exact values for bars of 80 mm × 7 mm, 0.8 m long, two widths apart.
found = loops.loop_inductances(0.08, 0.007, 0.8, np.full(1000, 0.16))
assert np.allclose(found, 2e-9 * (550.9117 - 242.24919), rtol=1e-6, atol=0)
boxes = np.random.default_rng(0).uniform(0.01, 1, (300, 6))
assert np.allclose(loops.matrix(boxes), fp.inductance_matrix(boxes), rtol=2e-10, atol=0)
forms = fp.kernels.F, fp.kernels.F1, fp.kernels.F2
assert loops.closed_forms(1, 2, 3) == tuple(form(1, 2, 3) for form in forms)

assert math.isnan(plain.bar(-1, 1, 1)) and math.isnan(plain.bar(1, 1, math.nan))
assert plain.bar(0, 0, 1) == math.inf
for bad in ([0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 0, 1]):
    try:
        loops.matrix(np.array([bad], float))
    except ValueError:
        continue
    raise AssertionError(bad)
"""


def run(*command, cwd=None, **settings):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def new_environment(folder, python=sys.executable, *options):
    run(python, "-m", "venv", *options, folder / "venv")
    return folder / "venv" / "bin" / "python"


def check_main_job(python, folder):
    shutil.copy(ROOT / "examples" / "twin_busduct.toml", folder)
    printed = run(python.with_name("fastpeec"), "solve", "twin_busduct.toml", "--json", cwd=folder)
    loop = np.array(json.loads(printed)["resistance"][-1]) @ [1, -1] @ [1, -1]
    assert loop == pytest.approx(4.5367e-3, rel=1e-3)


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder / "source", ignore=leftovers)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", folder, folder / "source")
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="module")
def installed(sdist, tmp_path_factory):
    """A wheel made from the sdist, in an environment that borrows our NumPy."""
    folder = tmp_path_factory.mktemp("wheel")
    pip = [sys.executable, "-m", "pip"]
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", folder, sdist)
    python = new_environment(folder, sys.executable, "--without-pip")
    run(*pip, "--python", python, "install", "--no-deps", "--no-index", *folder.glob("*.whl"))
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(packages, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return python


@pytest.mark.packaging_matrix
def test_the_wheel_runs_the_main_job(installed, tmp_path):
    check_main_job(installed, tmp_path)


@pytest.mark.packaging_matrix
def test_the_wheel_takes_its_version_from_the_package(installed):
    script = "import fastpeec, importlib.metadata as m; print(m.version('fastpeec'))"
    assert run(installed, "-c", script).strip() == fp.__version__


@pytest.mark.packaging_matrix
def test_other_extensions_build_and_run_against_the_wheel(installed, tmp_path):
    shutil.copytree(ROOT / "examples" / "extension", tmp_path, dirs_exist_ok=True)
    run(installed, "setup.py", "build_ext", "--inplace", cwd=tmp_path)
    run(installed, "-c", USE_EXTENSION, cwd=tmp_path)


@pytest.mark.packaging_matrix
@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_a_clean_environment_installs_and_runs(sdist, python, source, tmp_path):
    inside = new_environment(tmp_path, python)
    wanted = [f"git+{ROOT.as_uri()}" if source == "git" else sdist]
    if source == "wheel":
        run(inside, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir", "-w", tmp_path, sdist)
        wanted = list(tmp_path.glob("*.whl"))
    run(inside, "-m", "pip", "install", "--no-cache-dir", *wanted)
    check_main_job(inside, tmp_path)


@pytest.mark.packaging_matrix
def test_the_oldest_declared_dependencies_pass_the_solver_tests(sdist, tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [requirement.replace(">=", "==") for requirement in declared]
    inside = new_environment(tmp_path, PYTHONS[0])
    run(inside, "-m", "pip", "install", sdist, *oldest, "pytest", "mpmath", "hypothesis")
    check_main_job(inside, tmp_path)
    names = "box_kernels busduct circuits compression excitation formulas network_physics system"
    files = [next((ROOT / "tests").rglob(f"test_{name}.py")) for name in names.split()]
    run(inside, "-m", "pytest", *files)
