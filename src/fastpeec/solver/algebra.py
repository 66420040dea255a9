"""Large products and factorisations, the real ones on our own threads.

BLAS starts threads for all but small products. They spin for a while after each one, on the cores
that a fill needs, and can be limited only for the whole process, which belongs to the host.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._base.common import Complexes, Floats
from .._base.threads import run_tasks, thread_count
from .matrices import (
    add_block_products,
    add_product,
    inverse_cholesky,
    packed_triangle,
    symmetric_product,
)

# Multiplications. OpenBLAS keeps to one thread below the first; a task takes about a millisecond
# at the second, and at the third still ends soon after Ctrl-C.
_SMALL = 9_000
_SHORTEST_TASK, _LONGEST_TASK = 3_000_000, 2_000_000_000
# LAPACK keeps to one thread up to the first size. The second was the fastest of 64 to 512.
_SERIAL_FACTOR, _PANEL = 63, 128
# Columns in one step of `solve_symmetric`. One call of LAPACK would be simpler, but Ctrl-C cannot
# stop it: docs/architecture.md#why-the-dense-method-has-its-own-elimination.
_COMPLEX_PANEL = 256
# With up to this many rows, reading a matrix takes longer than multiplying by it. Beyond this size
# several threads read all of it faster than one reads half.
_FEW_ROWS, _LARGEST_PACKED = 6, 2000


def product(left: Floats, right: Floats) -> Floats:
    """left @ right, for two matrices."""
    if left.size * right.shape[1] < _SMALL:
        return left @ right
    return add_to(np.zeros((len(left), right.shape[1])), left, right)


def add_to(out: Floats, left: Floats, right: Floats, factor: float = 1) -> Floats:
    """out += factor·left·right. The rows of `out` are contiguous."""
    work = left.size * right.shape[1]
    if right.flags.f_contiguous:  # with few rows, reading it takes the time
        work = max(work, 8 * right.size)
    if work < 2 * _SHORTEST_TASK:
        add_product(left, right, out, factor)
        return out
    tasks = max(min(work // _SHORTEST_TASK, 2 * thread_count()), work // _LONGEST_TASK)
    # Whole tiles of 8 × 24 go to each task.
    step = 24 * -(-max(out.shape) // (24 * tasks))

    def run(index: int) -> None:
        part = slice(index * step, (index + 1) * step)
        if out.shape[0] > out.shape[1]:
            add_product(left[part], right, out[part], factor)
        else:
            add_product(left, right[:, part], out[:, part], factor)

    run_tasks(run, -(-max(out.shape) // step))
    return out


def row_norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


class SymmetricMatrix:
    """A product with a few rows reads only one triangle of it."""

    def __init__(self, whole: Floats) -> None:
        self.whole = whole

    @cached_property
    def _packed(self) -> Floats:
        return packed_triangle(self.whole)

    def times(self, rows: Floats) -> Floats:
        if len(rows) <= _FEW_ROWS and len(self.whole) <= _LARGEST_PACKED:
            return symmetric_product(rows, self._packed)
        return product(rows, self.whole.T)


class BlockMatrix:
    """Dense blocks that follow each other down the diagonal, though not square themselves.

    Each of `stacks` is (count, rows, columns), for that many blocks of one shape.
    """

    def __init__(self, stacks: Sequence[Floats]) -> None:
        table, top, left = [], 0, 0
        for count, rows, columns in (stack.shape for stack in stacks):
            table += [(top + k * rows, rows, left + k * columns, columns) for k in range(count)]
            top, left = top + count * rows, left + count * columns
        self._table, self.shape = np.array(table, np.intp), (top, left)
        self._entries = np.concatenate(stacks, axis=None)[None]

    def add(self, rows: Floats, out: Floats, transposed: bool = False) -> Floats:
        """out += rows·B, or rows·Bᵀ."""
        if len(rows) * self._entries.size < 2 * _SHORTEST_TASK:
            add_block_products(rows, self._entries, self._table, out, transposed)
            return out
        step = 8 * -(-len(rows) // (8 * thread_count()))

        def run(index: int) -> None:
            part = slice(index * step, (index + 1) * step)
            add_block_products(rows[part], self._entries, self._table, out[part], transposed)

        run_tasks(run, -(-len(rows) // step))
        return out

    def times(self, rows: Floats, transposed: bool = False) -> Floats:
        return self.add(rows, np.zeros((len(rows), self.shape[not transposed])), transposed)


def inverse_factor(matrix: Floats) -> Floats:
    """F, the inverse of the lower Cholesky factor, so that F·matrix·Fᵀ = 1."""
    if len(matrix) <= _SERIAL_FACTOR:
        return inverse_cholesky(matrix)
    half, out = len(matrix) // 2, np.zeros(matrix.shape)
    out[:half, :half] = first = inverse_factor(matrix[:half, :half])
    lower = product(matrix[half:, :half], first.T)
    out[half:, half:] = second = inverse_factor(matrix[half:, half:] - product(lower, lower.T))
    out[half:, :half] = -product(second, product(lower, first))
    return out


class Cholesky:
    """Factors a positive definite matrix, which it overwrites, a panel of columns at a time."""

    def __init__(self, matrix: Floats) -> None:
        matrix, count = np.ascontiguousarray(matrix), len(matrix)
        step = -(-count // -(-count // _PANEL))
        # For each panel of rows: the factor left of the diagonal, and the inverse of that on it.
        self._panels: list[tuple[slice, Floats, Floats]] = []
        for start in range(0, count, step):
            own = slice(start, start + step)
            panel, left = matrix[start:, own], matrix[own, :start].copy()
            if start:
                add_to(panel, matrix[start:, :start], left.T, -1)
            inverse = inverse_factor(panel[:step])
            panel[step:] = product(panel[step:], inverse.T)
            self._panels.append((own, left, inverse))

    def solve(self, rows: Floats, given: int = 0) -> Floats:
        """rows·matrix⁻¹, less the same for the matrix's first `given` rows and columns alone."""
        rows = rows.copy()
        for own, left, inverse in self._panels:
            known = product(rows[:, : own.start], left.T)
            rows[:, own] = product(rows[:, own] - known, inverse.T)
        rows[:, :given] = 0
        for own, left, inverse in reversed(self._panels):
            rows[:, own] = product(rows[:, own], inverse)
            add_to(rows[:, : own.start], -rows[:, own], left)
        return rows


def solve_symmetric(matrix: Complexes, right: Complexes) -> Complexes:
    """matrix⁻¹·right by block elimination, in place. It must be symmetric.

    With a positive real part, as impedances and admittances have, blocks need no pivoting.
    The products are complex and large, and left to BLAS.
    """
    starts, begun = range(0, len(matrix), _COMPLEX_PANEL), 0
    for start in starts:
        panel, rest = slice(start, start + _COMPLEX_PANEL), slice(start + _COMPLEX_PANEL, None)
        # Left of the diagonal stand the eliminated rows, and above it those times their inverse.
        if start:
            matrix[panel, start:] -= matrix[panel, :start] @ matrix[:start, start:]
            right[panel, :begun] -= matrix[panel, :start] @ right[:start, :begun]
        # A port's column is zero down to its own conductor.
        begun = max(begun, np.flatnonzero(right[panel].any(axis=0)).max(initial=-1) + 1)
        right[panel] = np.linalg.solve(matrix[panel, panel], right[panel])
        if rest.start < len(matrix):
            matrix[rest, panel] = matrix[panel, rest].T
            matrix[panel, rest] = np.linalg.inv(matrix[panel, panel]) @ matrix[panel, rest]
    for start in reversed(starts):
        panel, rest = slice(start, start + _COMPLEX_PANEL), slice(start + _COMPLEX_PANEL, None)
        right[panel] -= matrix[panel, rest] @ right[rest]
    return right
