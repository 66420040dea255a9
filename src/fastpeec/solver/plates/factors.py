"""Sparse Cholesky factors of several positive definite matrices with one pattern."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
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

    def factor(self, values: Floats, drop: float = 0.0, weights: Floats | None = None) -> "Factors":
        """Factor the M matrices whose triplets have the `values`, (len(rows), M).

        With `weights` (J, M), the values are those of J terms that the matrices are sums of.
        The solves may skip entries of a factor below `drop` times the diagonal of their row. They
        stay symmetric and positive definite.
        """
        if values.ndim != 2 or len(values) != self._triplets or not values.shape[1]:
            raise ValueError(
                f"values must have the shape ({self._triplets}, M), but have {values.shape}"
            )
        variant, count = surface_variant(), (values if weights is None else weights).shape[1]
        if self.size == 0:
            return Factors(variant, [], self, count)
        lanes = variant.LANE_COUNT
        groups = -(-count // lanes)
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
            own = values[:, group * lanes : (group + 1) * lanes]
            own = np.ascontiguousarray(own[:, np.arange(lanes) % own.shape[1]], float)
            parts[group] = variant.LaneFactors(self._starts, self._rows, self._places, own)

        run_tasks(assemble, groups)
        for start, stop in zip(self._steps, self._steps[1:], strict=False):
            self._eliminate(parts, start, stop)
        run_tasks(lambda group: parts[group].pack(drop), groups)
        return Factors(variant, parts, self, count)

    def _eliminate(self, parts: list[Any], start: int, stop: int) -> None:
        def eliminate(group: int) -> None:
            if (reached := parts[group].eliminate(start, stop)) < stop:
                raise np.linalg.LinAlgError(
                    f"the pivot of unknown {self._order[reached]} is not positive"
                )

        run_tasks(eliminate, len(parts))


class Factors:
    """What `SparseFactors.factor` returns. A solve reads `nbytes` of factors."""

    def __init__(self, variant: Any, parts: list[Any], pattern: SparseFactors, count: int) -> None:
        self._variant, self._parts, self._pattern, self._count = variant, parts, pattern, count
        self.nbytes: int = sum(part.nbytes for part in parts)
        self._spare: list[Floats] = []  # work arrays, kept because fresh pages are slow

    def solve(self, b: Floats) -> Floats:
        """Solve matrix m for b[:, :, m]. Both `b` and the result are (size, V, M)."""
        pattern, size, count = self._pattern, self._pattern.size, self._count
        if b.ndim != 3 or b.shape[::2] != (size, count):
            raise ValueError(f"b must have the shape ({size}, V, {count}), but has {b.shape}")
        out = np.zeros(b.shape)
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
        size, count, variant = self._pattern.size, self._count, self._variant
        width = sources[0][1].shape[1] * count
        inputs = [
            (matrix.arrays, np.ascontiguousarray(x, float).reshape(matrix.shape[1], width))
            for matrix, x in sources
            if x.size
        ]
        outputs = [(m.arrays, out.reshape(m.shape[0], width)) for m, out in targets if out.size]
        if not (size and inputs):
            return
        lanes, most = variant.LANE_COUNT, variant.SOLVED_TOGETHER
        step = count * max(lanes // count, 1)
        starts = np.arange(0, width, step) + lanes * np.arange(len(self._parts))[:, None]
        stops = np.minimum(np.minimum(starts + lanes, starts[0] + step), width)
        spans = np.stack([starts, stops - starts], axis=2)
        # A task takes neighbouring columns, so that it shares few cache lines with another. No
        # lane's arithmetic depends on the task that it is in.
        sides, threads = starts.shape[1], thread_count()
        pieces = min(threads * -(-sides // (most * threads)), sides)
        tasks = np.array_split(spans, pieces, axis=1)

        def solve(index: int) -> None:
            try:
                work = self._spare.pop()
            except IndexError:
                work = variant.aligned_empty(size * most * lanes)
            for part, own in zip(self._parts, np.ascontiguousarray(tasks[index]), strict=True):
                for number, (arrays, x) in enumerate(inputs):
                    variant.into_lanes(*arrays, x, own, work, number > 0)
                part.substitute(work, len(own))
                for arrays, out in outputs:
                    variant.from_lanes(*arrays, out, own, work, True)
            self._spare.append(work)

        run_tasks(solve, len(tasks))
