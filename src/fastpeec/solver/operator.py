"""Products with the partial inductance matrix, held whole or compressed."""

import math
from collections.abc import Callable

import numpy as np

from .._base.common import Floats, Indices
from .._base.threads import run_tasks, thread_count
from ..kernels.elements import FULL_ACCURACY, Elements
from .blocks import FORM_DENSE, FORM_UNDIRECTED, Blocks
from .filling import fill_blocks
from .partition import compressed_partition, dense_partition

# A task starts with an empty cache of close pairs, so large fills take longer ones, of up to about
# a quarter of a second. They do not depend on the number of threads, so neither does the result.
_FILL_TASKS, _LEAST_TASK_ENTRIES, _MOST_TASK_ENTRIES = 24, 32_000, 2_000_000
_VECTORS_PER_PASS = 16
_TYPICAL_RANK = 10
# Below this many bytes times vectors a second thread takes longer to wake than it saves.
_THREADED_PRODUCT = 4_000_000
# Dense blocks are rounded to floats, by 3e-8, only beside errors that are far larger.
_SINGLE_KERNEL, _SINGLE_COMPRESSION = 1e-5, 5e-7


def operator_bytes(count: int, compressed: bool) -> float:
    """The memory of `count` subbars' operator; if compressed, as measured on planes and coils."""
    dense = 4.0 * count * (count + 64)
    # Models of over 2 GB are networks with given divisions, whose blocks are mostly floats.
    doubles, floats = (each * count * math.log2(count + 1) for each in (1000.0, 350.0))
    return min(dense, doubles, max(floats, 2e9)) if compressed else dense


def _runs(work: Floats, count: int) -> Indices:
    """Bounds of at most `count` runs. The last are short, so that threads finish together."""
    totals = np.cumsum(work)
    inner = np.searchsorted(totals, totals[-1] * (1 - (np.arange(1, count) / count) ** 1.5))
    return np.array(sorted({0, *inner.tolist(), len(work)}), np.intp)


class Inductances:
    """An exactly symmetric operator. With a `tolerance`, distant blocks are of low rank."""

    def __init__(
        self,
        elements: Elements,
        kernel_tolerance: float = FULL_ACCURACY,
        tolerance: float | None = None,
        report: Callable[[float], object] | None = None,
    ) -> None:
        partition = (compressed_partition if tolerance else dense_partition)(elements)
        self._order, self._table = partition.order, partition.table
        self._places = np.empty_like(self._order)
        self._places[self._order] = np.arange(len(self._order))
        _, rows, _, columns, forms = partition.table.T
        work = np.where(forms == FORM_DENSE, rows * columns, _TYPICAL_RANK * (rows + columns))
        self._directions = np.empty((0, len(self._order)))
        if (forms == FORM_UNDIRECTED).any():
            components = elements.directions().T.take(self._order, axis=1)
            self._directions = components[components.any(axis=1)]
        entries = elements.entries(kernel_tolerance).take(self._order)
        single = kernel_tolerance >= _SINGLE_KERNEL and (tolerance or 0) >= _SINGLE_COMPRESSION
        self._blocks = Blocks(entries, partition.table, tolerance or 0, single)
        each = np.clip(work.sum() / _FILL_TASKS, _LEAST_TASK_ENTRIES, _MOST_TASK_ENTRIES)
        self.nbytes = fill_blocks(
            lambda start, stop: self._blocks.fill(start, stop),
            _runs(work, 1 + int(work.sum() / each)),
            report,
            release=lambda: delattr(self, "_blocks"),
            what=f"{len(self._order):,} subbars",
            advice="use fewer subbars or a larger rtol",
        )
        # Each run sums into its own array, in an order that no race can change.
        runs = max(8, thread_count()) if self.nbytes > 2 * _THREADED_PRODUCT else 4
        runs = runs if self.nbytes > _THREADED_PRODUCT / 8 else 1
        self._runs = _runs(np.where(forms == FORM_UNDIRECTED, 2 * work, work), runs)

    def matrix(self) -> Floats:
        """The whole matrix, of an operator that is not compressed."""
        out, start = np.zeros((len(self._order),) * 2), 0
        for top, rows, left, columns, _ in self._table:
            block = self._blocks.dense_values[start : start + rows * columns].reshape(rows, columns)
            down, across = self._order[top : top + rows], self._order[left : left + columns]
            out[np.ix_(down, across)], out[np.ix_(across, down)] = block, block.T
            start += block.size
        return out

    def __call__(self, currents: Floats) -> Floats:
        """L times each row of `currents`, (V, N)."""
        out = np.empty(currents.shape)
        # Passes stay short enough for Ctrl-C to be seen between them.
        step = int(min(max(2e10 // self.nbytes, 1), _VECTORS_PER_PASS))
        for start in range(0, len(currents), step):
            rows = slice(start, start + step)
            ordered = self._multiply(currents[rows].take(self._order, axis=1))
            out[rows] = ordered.take(self._places, axis=1)
        return out

    def _multiply(self, currents: Floats) -> Floats:
        x = np.empty((1 + len(self._directions), *currents.shape))
        x[0] = currents
        np.multiply(self._directions[:, None], currents, out=x[1:])
        parts, taken = np.empty((len(self._runs) - 1, *currents.shape)), np.zeros(1, np.intp)
        threads = thread_count() if self.nbytes * len(currents) > _THREADED_PRODUCT else 1
        run_tasks(
            lambda _: self._blocks.multiply(self._runs, taken, x, self._directions, parts), threads
        )
        return parts.sum(axis=0)
