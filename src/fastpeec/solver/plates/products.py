"""Products with arrays (n, V, M): n functions in the plane, V vectors and M functions of depth."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._base.common import Floats
from ..._base.threads import run_tasks, thread_count, using_threads
from ..._kernels import surface_variant
from ..algebra import add_to

# Multiplications that are worth another thread.
_SHORTEST_TASK = 500_000


def in_batches(task: Callable[[slice], object], count: int, size: int) -> None:
    """Call `task` on slices of so many vectors, which share the threads.

    NumPy's passes then run side by side too, on arrays that are small enough to be reused.
    """
    starts = range(0, count, size)
    threads = max(thread_count() // max(len(starts), 1), 1)

    def run(index: int) -> None:
        with using_threads(threads):
            task(slice(starts[index], min(starts[index] + size, count)))

    run_tasks(run, len(starts))


def in_depth(values: Floats, matrix: Floats, out: Floats | None = None) -> Floats:
    """The last axis of `values` times a matrix, added to `out`."""
    if out is None:
        out = np.zeros((*values.shape[:-1], matrix.shape[1]))
    if out.size:
        add_to(out.reshape(-1, matrix.shape[1]), values.reshape(-1, len(matrix)), matrix)
    return out


class InPlane:
    """A sparse matrix that acts on the leading axes of an array; the last two stay."""

    def __init__(self, matrix: Any) -> None:
        matrix = csr_array(matrix)
        self.shape = matrix.shape
        self.arrays = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data

    def __call__(self, values: Floats, out: Floats | None = None) -> Floats:
        """The product, added to `out`."""
        adding, (rows, columns), tail = out is not None, self.shape, values.shape[-2:]
        out = np.empty((rows, *tail)) if out is None else out
        if not (values.size and rows):
            return out if adding else np.zeros(out.shape)
        x, target = np.ascontiguousarray(values).reshape(columns, -1), out.reshape(rows, -1)
        tasks = min(1 + len(self.arrays[2]) * x.shape[1] // _SHORTEST_TASK, 2 * thread_count())
        bounds, multiply = rows * np.arange(tasks + 1) // tasks, surface_variant().sparse_product
        run_tasks(lambda k: multiply(*self.arrays, x, target, adding, *bounds[k : k + 2]), tasks)
        return out
