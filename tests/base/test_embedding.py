"""Living inside other programs: imports, threads, forks and interrupts."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal
from sections import TWIN

import fastpeec as fp
from fastpeec import _kernels
from fastpeec._base import threads
from fastpeec.solver import filling

BOXES = np.random.default_rng(0).uniform(0.01, 1, (400, 6)) * [30, 30, 30, 1, 1, 1]


def work(_=None):
    return fp.inductance_matrix(BOXES), fp.solve(TWIN, 1e3, cell_size=0.5e-3).z


@pytest.mark.parametrize("use", ["fp.self_inductance(1, 1, 1)", "fp.read, fp.Busduct, fp.Network"])
def test_importing_loads_neither_scipy_nor_plotting(use):
    script = f"import sys, fastpeec as fp; {use}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "matplotlib"} & set(loaded)


def test_calls_from_many_threads_agree():
    expected, settings = work(), threadpoolctl.threadpool_info()
    with ThreadPoolExecutor(8) as pool:
        for matrix, z in pool.map(work, range(16)):
            assert_array_equal(matrix, expected[0])
            assert_allclose(z, expected[1], rtol=1e-12)
    assert threadpoolctl.threadpool_info() == settings


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_agree_after_the_parent_used_threads():
    expected = work()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for matrix, z in pool.map_async(work, range(2)).get(timeout=120):
            assert_array_equal(matrix, expected[0])
            assert_allclose(z, expected[1], rtol=1e-12)


@pytest.fixture
def filling_threads(monkeypatch):
    seen, fill = set(), _kernels.fill

    def watched(*arguments):
        seen.add(threading.get_ident())
        return fill(*arguments)

    monkeypatch.setattr(_kernels, "fill", watched)
    return seen


def test_threadpoolctl_limits_are_honoured(filling_threads, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)  # which would explain the limit
    with threadpoolctl.threadpool_limits(1):
        fp.inductance_matrix(np.tile(BOXES, (3, 1)))
    assert filling_threads == {threading.get_ident()}


def test_tasks_really_run_side_by_side():
    meeting = threading.Barrier(3, timeout=60)
    with threads.using_threads(3):
        threads.run_tasks(lambda index: meeting.wait(), 3)
    assert not meeting.broken


def test_an_interrupt_leaves_the_rest_of_a_fill_undone(monkeypatch):
    fill = _kernels.fill

    def interrupted(*arguments):
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        return fill(*arguments)

    monkeypatch.setattr(_kernels, "fill", interrupted)
    out = np.zeros((8000, 8000))
    with pytest.raises(KeyboardInterrupt):
        fp.inductance_matrix(np.tile(BOXES, (20, 1)), out=out, threads=2)
    assert out[-1, -1] == 0


def test_an_interrupt_ends_the_fill_of_a_solve():
    fractions = []

    def interrupt(stage, fraction):
        assert stage.startswith("filling")
        fractions.append(fraction)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.solve(TWIN, 50, cell_size=0.25e-3, method="sweep", threads=2, progress=interrupt)
    assert len(fractions) == 1
    assert fractions[0] < 1


def test_running_out_of_memory_in_a_fill_is_explained(monkeypatch):
    monkeypatch.setattr(filling, "fits", lambda needed: False)
    with pytest.raises(fp.InputError, match=r"would need about .* GB"):
        fp.solve(TWIN, 50, cell_size=0.14e-3, method="sweep")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("spare", [20, 90])
def test_a_tight_address_space_is_refused_before_blas_meets_it(spare):
    script = f"""
import resource, fastpeec as fp
duct = fp.Busduct([fp.Conductor("a", fp.Rectangle(0.01, 0.01), conductivity=5e7)])
fp.solve
used = int(open("/proc/self/status").read().split("VmSize:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + {spare} * 2**20,) * 2)
try:
    fp.solve(duct, 50, method="dense")
except fp.InputError as error:
    print(error)
"""
    assert "GB of memory" in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize("command", ["henry plane.inp", "cli solve plane.inp --threads 1"])
def test_a_deck_with_a_large_plane_is_solved_without_slow_imports(tmp_path, command):
    (tmp_path / "plane.inp").write_text(
        "title\ng1 x1=0 y1=0 z1=0 x2=1 y2=0 z2=0 x3=1 y3=1 z3=0 thick=0.01 seg1=45 seg2=45\n"
        "+ na (0,0,0) nb (1,1,0)\n.external na nb\n.freq fmin=1 fmax=1\n.end\n"
    )
    module, *arguments = command.split()
    script = (
        f"import sys, numpy; from fastpeec.{module} import main; known = set(sys.modules); "
        "assert main() == 0; print(*sys.modules.keys() - known)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, text=True
    )
    assert not {"scipy", "numpy.ma"} & set(loaded.split())


def test_ac_ratios_need_no_scipy():
    script = (
        "import sys, fastpeec as fp; bar = fp.Conductor('a', fp.Circle(0.01), conductivity=5e7); "
        "fp.solve(fp.Busduct([bar]), 50).excite(50, currents=[1]).ac_ratios; print(*sys.modules)"
    )
    assert "scipy" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()


def test_a_bad_file_is_refused_before_scipy_loads(tmp_path):
    (deck := tmp_path / "huge.inp").write_text("title\n.freq fmin=1 fmax=1e9 ndec=1e9\n.end\n")
    script = "import sys; from fastpeec.cli import main; print(main(), 'scipy' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script, "solve", deck], text=True)
    assert printed.split() == ["2", "False"]
