"""Products of a few long rows with a basis that is far larger than the cache."""

from collections.abc import Callable

import numpy as np

from .._base.common import Floats
from .._base.threads import run_tasks
from .._kernels import surface_variant

# Columns in one task. Their sums are added in order, whatever the threads.
_TASK_COLUMNS = 16_384


def _column_tasks(task: Callable[[int, int, int], object], size: int) -> None:
    def run(index: int) -> None:
        task(index, index * _TASK_COLUMNS, min((index + 1) * _TASK_COLUMNS, size))

    run_tasks(run, -(-size // _TASK_COLUMNS))


def mixed(mixes: Floats, basis: Floats, out: Floats | None = None) -> Floats:
    """mixes·basis, added to `out`, for contiguous rows. The basis may hold floats."""
    target = np.zeros((len(mixes), basis.shape[1])) if out is None else out
    mixes, add = np.ascontiguousarray(mixes), surface_variant().add_mixes
    if mixes.size:
        _column_tasks(lambda _, *ends: add(mixes, basis, target, *ends), basis.shape[1])
    return target


def dots(few: Floats, basis: Floats) -> Floats:
    """few·basisᵀ, for contiguous rows."""
    size, add = basis.shape[1], surface_variant().add_dots
    sums = np.zeros((-(-size // _TASK_COLUMNS), len(few), len(basis)))
    _column_tasks(lambda index, *ends: add(few, basis, sums[index], *ends), size)
    return sums.sum(axis=0)
