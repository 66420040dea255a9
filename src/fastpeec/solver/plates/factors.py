"""Sparse Cholesky factors of several positive definite matrices with one pattern."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import spilu

from ..._base.common import Floats, Indices
from ..._base.memory import require_memory
from ..._base.threads import run_tasks, thread_count
from ..._kernels import surface_variant
from ..algebra import product
from .elimination import elimination_tree, factor_pattern, postorder
from .products import InPlane

# Multiplications between two looks for Ctrl-C: about a fifth of a second.
_STEP_WORK = 5e7


def _minimum_degree(rows: Indices, columns: Indices, size: int) -> Indices:
    """The place of each unknown in SuperLU's order, from a factorisation that drops everything."""
    pattern = sparse.csc_matrix((np.full(len(rows), 1e-30), (rows, columns)), (size, size))
    factors = spilu(
        pattern + sparse.identity(size, format="csc"),
        drop_tol=0.5,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
    )
    return np.asarray(factors.perm_c, np.intp)


def _lower_rows(rows: Indices, columns: Indices, size: int) -> tuple[Indices, NDArray[np.intc]]:
    lower = rows > columns
    ones = np.ones(np.count_nonzero(lower), bool)
    pattern = sparse.csr_matrix((ones, (rows[lower], columns[lower])), (size, size))
    return pattern.indptr.astype(np.intp), pattern.indices.astype(np.intc)


class SparseFactors:
    """The symbolic factorisation of a symmetric pattern.

    `rows` and `columns` list both triangles, and may repeat an entry.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        rows, columns = np.asarray(rows, np.intp), np.asarray(columns, np.intp)
        self.size, self._triplets = size, len(rows)
        if size == 0:
            self._order = np.empty(0, np.intp)
            return
        places = _minimum_degree(rows, columns, size)
        tree = elimination_tree(*_lower_rows(places[rows], places[columns], size))
        places = postorder(tree)[places]
        rows, columns, self._order = places[rows], places[columns], np.argsort(places)
        self._starts, self._rows = factor_pattern(*_lower_rows(rows, columns, size))
        lower = np.flatnonzero(rows >= columns)
        keys = np.repeat(np.arange(size) * size, np.diff(self._starts)) + self._rows
        entries, repeats = np.unique((columns * size + rows)[lower], return_inverse=True)
        self._places = np.searchsorted(keys, entries)
        shape = len(entries), len(rows)
        self._summing = sparse.csr_array((np.ones(len(lower)), (repeats, lower)), shape)
        # Column j is subtracted, from its entry in row i down, when column i is eliminated.
        lengths = np.repeat(self._starts[1:], np.diff(self._starts)) - np.arange(len(keys))
        steps = np.cumsum(np.bincount(self._rows, lengths)) // _STEP_WORK
        self._steps = [0, *(1 + np.flatnonzero(np.diff(steps))).tolist(), size]

    def reading(self, matrix: Any) -> InPlane:
        """A matrix that gives right-hand sides, for `Factors.between`."""
        return InPlane(sparse.csr_array(matrix)[self._order])

    def writing(self, matrix: Any) -> InPlane:
        """A matrix that takes solutions, for `Factors.between`."""
        return InPlane(sparse.csr_array(matrix)[:, self._order])

    def factor(
        self,
        values: Floats,
        drop: float = 0.0,
        weights: Floats | None = None,
        dtype: DTypeLike = float,
    ) -> "Factors":
        """Factor the M matrices whose triplets have the `values`, (len(rows), M).

        With `weights` (J, M), the values are those of J terms that the matrices are sums of.
        The solves may skip entries of a factor below `drop` times the diagonal of their row. They
        stay symmetric and positive definite. They take arrays of the `dtype`; floats need M even.
        """
        if values.ndim != 2 or len(values) != self._triplets or not values.shape[1]:
            raise ValueError(
                f"values must have the shape ({self._triplets}, M), but have {values.shape}"
            )
        variant, count = surface_variant(), (values if weights is None else weights).shape[1]
        if self.size == 0:
            return Factors(variant, [], self, count, dtype)
        # In floats, two groups of lanes share each register.
        lanes, shared = variant.LANE_COUNT, 8 // np.dtype(dtype).itemsize
        groups = shared * -(-count // (shared * lanes))
        require_memory(
            f"the factors of {count} matrices of {self.size:,} unknowns",
            8.0 * lanes * len(self._rows) * (groups + min(groups, thread_count())),
            "use a larger rtol",
        )
        parts: list[Any] = [None] * groups
        values = np.asarray(self._summing @ values)
        if weights is not None:
            values = product(values, weights)

        def assemble(group: int) -> None:
            # Spare lanes repeat matrices, and take further right-hand sides if a whole set fits.
            first, half = group // shared * shared * lanes, group % shared
            chosen = (half * lanes + np.arange(lanes)) % min(count - first, shared * lanes)
            own = np.ascontiguousarray(values[:, first + chosen], float)
            parts[group] = variant.LaneFactors(self._starts, self._rows, self._places, own)

        run_tasks(assemble, groups)
        for start, stop in zip(self._steps, self._steps[1:], strict=False):
            self._eliminate(parts, start, stop)
        sharing = [parts[first : first + shared] for first in range(0, groups, shared)]
        run_tasks(lambda k: sharing[k][0].pack(drop, *sharing[k][1:]), len(sharing))
        return Factors(variant, parts[::shared], self, count, dtype)

    def _eliminate(self, parts: list[Any], start: int, stop: int) -> None:
        def eliminate(group: int) -> None:
            if (reached := parts[group].eliminate(start, stop)) < stop:
                raise np.linalg.LinAlgError(
                    f"the pivot of unknown {self._order[reached]} is not positive"
                )

        run_tasks(eliminate, len(parts))


class Factors:
    """What `SparseFactors.factor` returns. A solve reads `nbytes` of factors."""

    def __init__(
        self, variant: Any, parts: list[Any], pattern: SparseFactors, count: int, dtype: DTypeLike
    ) -> None:
        self._dtype = np.dtype(dtype)
        self._variant, self._parts, self._pattern, self._count = variant, parts, pattern, count
        self.nbytes: int = sum(part.nbytes for part in parts)
        self._spare: list[Floats] = []  # work arrays, kept because fresh pages are slow

    def solve(self, b: Floats) -> Floats:
        """Solve matrix m for b[:, :, m]. Both `b` and the result are (size, V, M)."""
        pattern, size, count = self._pattern, self._pattern.size, self._count
        if b.ndim != 3 or b.shape[::2] != (size, count):
            raise ValueError(f"b must have the shape ({size}, V, {count}), but has {b.shape}")
        out = np.zeros(b.shape, self._dtype)
        if b.size:
            unit = sparse.identity(size)
            self.between([(pattern.reading(unit), b)], [(pattern.writing(unit), out)])
        return out

    def between(
        self, sources: Sequence[tuple[InPlane, Floats]], targets: Sequence[tuple[InPlane, Floats]]
    ) -> None:
        """Solve for the sum of the sources' products, and add those of the result to the targets.

        Each is a matrix and an array (n, V, M). A contiguous source may be a target too.
        """
        size, variant, dtype = self._pattern.size, self._variant, self._dtype
        inputs = [
            (matrix.arrays, np.ascontiguousarray(x, dtype).reshape(matrix.shape[1], -1).view(float))
            for matrix, x in sources
            if x.size
        ]
        outputs = [(m.arrays, y.reshape(m.shape[0], -1).view(float)) for m, y in targets if y.size]
        if not (size and inputs):
            return
        tasks, narrow = self._spans(inputs[0][1].shape[1]), dtype.itemsize == 4

        def solve(index: int) -> None:
            try:
                work = self._spare.pop()
            except IndexError:
                work = variant.aligned_empty(size * variant.SOLVED_TOGETHER * variant.LANE_COUNT)
            for part, own in zip(self._parts, tasks[index], strict=True):
                for number, (arrays, x) in enumerate(inputs):
                    variant.into_lanes(*arrays, x, own, work, number > 0, narrow)
                part.substitute(work, len(own))
                for arrays, out in outputs:
                    variant.from_lanes(*arrays, out, own, work, narrow)
            self._spare.append(work)

        run_tasks(solve, len(tasks))

    def _spans(self, width: int) -> list[Indices]:
        """For each task, (parts, sides, 2): the first and the count of each register's doubles."""
        lanes, most = self._variant.LANE_COUNT, self._variant.SOLVED_TOGETHER
        count = self._count * self._dtype.itemsize // 8
        step = count * max(lanes // count, 1)
        starts = np.arange(0, width, step) + lanes * np.arange(len(self._parts))[:, None]
        stops = np.minimum(np.minimum(starts + lanes, starts[0] + step), width)
        spans = np.stack([starts, (stops - starts).clip(0)], axis=2)
        # The loops for floats are compiled for threes alone, which empty spans fill up.
        unit = 3 if self._dtype.itemsize == 4 else 1
        sides, threads = -(-starts.shape[1] // unit), thread_count()
        spans = np.pad(spans, [(0, 0), (0, unit * sides - starts.shape[1]), (0, 0)])
        # A task takes neighbouring columns, so that it shares few cache lines with another. No
        # lane's arithmetic depends on the task that it is in.
        pieces = min(threads * -(-unit * sides // (most * threads)), sides)
        tasks = np.array_split(spans.reshape(len(spans), sides, unit, 2), pieces, axis=1)
        return [np.ascontiguousarray(each.reshape(len(spans), -1, 2)) for each in tasks]
