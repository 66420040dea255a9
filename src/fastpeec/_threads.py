"""How many threads to use, and running GIL-free tasks on them.

The threads are Python's, not OpenMP's: they sleep rather than spin beside BLAS, survive a fork,
exist in every build, and let the caller see Ctrl-C between two tasks. OpenMP, where the build has
it, only supplies the limit that threadpoolctl and host programs set.
"""

import functools
import itertools
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from . import _checks, _kernels

_MOST_THREADS = 256

_limit: ContextVar[int | None] = ContextVar("fastpeec_threads", default=None)
_blas_owner = threading.Lock()


@functools.cache
def _container_quota() -> int:
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            words = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files).split()
            if int(words[0]) > 0:
                return math.ceil(int(words[0]) / int(words[1]))
        except (OSError, ValueError, IndexError):
            continue
    return _MOST_THREADS


@functools.lru_cache(maxsize=1)
def _find_blas(modules: int) -> Any:
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


def _blas() -> Any:
    # The search is slow, and only an import can bring another BLAS.
    return _find_blas(len(sys.modules))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread: after each small product its idle ones would spin on our cores.

    The setting belongs to the process, so only the first thread in changes and restores it.
    """
    if not _blas_owner.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _blas_owner.release()


def _outside_limit() -> int:
    if limit := _kernels.openmp_threads():
        return limit
    setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    limits = [int(setting)] if setting.isdecimal() and int(setting) else []
    if "threadpoolctl" in sys.modules:
        limits += [library.num_threads for library in _blas().lib_controllers]
    return min(limits, default=_MOST_THREADS)


def thread_count() -> int:
    """The threads that a call made here and now should use."""
    if limit := _limit.get():
        return limit
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _container_quota(), _outside_limit())


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Apply a user's `threads` argument to all the work that this thread starts inside."""
    count = thread_count() if threads is None else _checks.count("threads", threads)
    token = _limit.set(min(count, _MOST_THREADS))
    try:
        yield
    finally:
        _limit.reset(token)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="fastpeec")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_tasks(
    task: Callable[[int], object], count: int, report: Callable[[float], object] | None = None
) -> None:
    """Call task(0) to task(count − 1), shared between this thread and the pool's.

    `report` gets the fraction done, in this thread. No task is still running on return.
    """
    tickets = itertools.count()
    stopped = threading.Event()

    def work(report: Callable[[float], object] | None) -> None:
        try:
            while not stopped.is_set() and (index := next(tickets)) < count:
                task(index)
                if report:
                    report((index + 1) / count)
        finally:
            stopped.set()

    helpers = []
    try:
        try:
            for _ in range(min(thread_count(), count) - 1 if count > 1 else 0):
                helpers.append(_pool().submit(work, None))
        except RuntimeError:
            pass  # No new threads at interpreter shutdown: this one does all the work.
        work(report)
    finally:
        stopped.set()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
