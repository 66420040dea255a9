"""Products with arrays (n, V, M): n functions in the plane, V vectors and M functions of depth.

They may hold floats if M is even: docs/theory/plates.md#floats.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from ..._base.common import Floats
from ..._base.threads import run_tasks, thread_count, using_threads
from ..._kernels import surface_variant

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


def in_depth(
    values: Floats, matrix: Floats, out: Floats | None = None, dtype: DTypeLike = float
) -> Floats:
    """The last axis of `values` times a matrix. Any `out` is (n, V, K), with contiguous rows."""
    if out is None:
        out = np.empty((*values.shape[:-1], matrix.shape[1]), dtype)
    if out.size:
        if values.strides[-1] != values.itemsize:
            values = np.ascontiguousarray(values)
        x, target = (each.reshape(-1, *each.shape[-2:]) for each in (values, out))
        mixes = np.ascontiguousarray(matrix, out.dtype).view(float)
        surface_variant().depth_product(x, mixes, target.view(float), out.itemsize == 4)
    return out


class Pencil:
    """The sparse matrices first + scales[m]·second, one for each function of depth."""

    def __init__(self, first: Any, second: Any, scales: Floats) -> None:
        both = csr_array(first + 1j * second)
        pattern = both.indptr.astype(np.intc), both.indices.astype(np.intc)
        self._arrays = *pattern, both.data.real.copy(), both.data.imag.copy(), scales

    def __call__(self, values: Floats, out: Floats) -> None:
        """Set `out` to the product. Each vector of both is contiguous by itself."""
        for vector in range(values.shape[1]):
            surface_variant().pencil_product(*self._arrays, values[:, vector], out[:, vector])


class InPlane:
    """A sparse matrix that acts on the leading axes of an array; the last two stay."""

    def __init__(self, matrix: Any) -> None:
        matrix = csr_array(matrix)
        self.shape = matrix.shape
        self.arrays = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data

    def __call__(self, values: Floats, out: Floats | None = None) -> Floats:
        """The product, added to `out`."""
        adding, (rows, columns), tail = out is not None, self.shape, values.shape[-2:]
        out = np.empty((rows, *tail), values.dtype) if out is None else out
        if not (values.size and rows):
            return out if adding else np.zeros_like(out)
        x, target = np.ascontiguousarray(values).reshape(columns, -1), out.reshape(rows, -1)
        x, target, flags = x.view(float), target.view(float), (adding, x.itemsize == 4)
        tasks = min(1 + len(self.arrays[2]) * x.shape[1] // _SHORTEST_TASK, 2 * thread_count())
        bounds, multiply = rows * np.arange(tasks + 1) // tasks, surface_variant().sparse_product
        run_tasks(lambda k: multiply(*self.arrays, x, target, *flags, *bounds[k : k + 2]), tasks)
        return out
