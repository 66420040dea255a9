"""Dense inductance matrices of triangular prisms, to about 1 %, for preconditioners.

Theory: docs/theory/triangles.md#slabs
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._base.common import Floats, Indices
from .._base.memory import require_memory
from .._base.threads import run_tasks, thread_count
from .._kernels import surface_variant
from .triangles import Stacks, longest_sides, quadrature

# The distance u between two heights in a slab, in thicknesses, has the density 2(1 − u). Each of
# these ranges is stood for by its mean.
_RANGES = np.array([0, 0.004, 0.04, 0.25, 1])
_WEIGHTS = np.diff(2 * _RANGES - _RANGES**2)
_SMOOTHING = np.array([np.diff(_RANGES**2 - 2 * _RANGES**3 / 3) / _WEIGHTS, _WEIGHTS])
# The kernel hardly tells apart prisms far narrower than they are thick, so quadrature errors could
# make their matrix indefinite. Each gets this share of its own energy as a local term, which is
# four times what stacked and crossing plates with boundary layers were found to need.
_MARGIN = 0.005
_MASS = (1 + np.eye(3)) / 12  # the means of products of barycentric functions
_STRIP_TRIANGLES = 32
_ADVICE = "use a larger rtol"


class _Strips:
    """The lower triangle of the matrix, in the order `members`, a strip of columns at a time."""

    def __init__(self, corners: Floats, anchors: Floats, thicknesses: Floats, linear: bool) -> None:
        stacks, thicknesses = Stacks(corners, anchors), np.asarray(thicknesses, float)
        count = len(stacks.corners)
        if (
            thicknesses.shape != (count,)
            or not (np.isfinite(thicknesses) & (thicknesses >= 0)).all()
        ):
            raise ValueError(f"thicknesses must be {count} finite numbers, none negative")
        order = np.arange(len(stacks.anchors))
        members, self._firsts = stacks.arrange(order)
        self._each = 3 if linear else 1
        self.unknowns = (self._each * members[:, None] + np.arange(self._each)).ravel()
        self._bounds = np.unique(
            np.append(
                np.searchsorted(self._firsts, np.arange(0, count, _STRIP_TRIANGLES)), len(order)
            )
        )
        self.count = len(self._bounds) - 1
        if count:
            self._sheets = stacks.compiled(order, quadrature(1e-2), (thicknesses, _SMOOTHING))
        own = stacks.corners[members]
        areas = np.linalg.norm(np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0]), axis=1)
        widths = areas / longest_sides(own)
        self._margins = _MARGIN * thicknesses[members] / (thicknesses[members] + widths + 1e-300)

    def strip(self, index: int, multiple: int = 1) -> tuple[int, int, Floats]:
        """Its first column, how many it has, and its entries from the diagonal down.

        The diagonal block is halved, and zeros pad the width to a `multiple`.
        """
        left, right = self._bounds[index : index + 2]
        first, last, each = int(self._firsts[left]), int(self._firsts[right]), self._each
        count = each * (last - first)
        out = np.empty((len(self.unknowns) - each * first, count + -count % multiple))
        out[:, count:] = 0
        self._sheets.fill_strip(left, right, len(self._firsts) - 1, each == 3, out)
        own = np.arange(count).reshape(-1, each)
        blocks = own[:, :, None], own[:, None, :]
        extra = self._margins[first:last] * out[blocks].sum(axis=(1, 2))
        out[blocks] += extra[:, None, None] * (_MASS if each == 3 else 1)
        out[:count] /= 2
        return each * first, count, out


def slab_matrix(corners: Floats, anchors: Floats, thicknesses: Floats, linear: bool) -> Floats:
    """The matrix of `SheetPotentials` for the middle planes of prisms, averaged over their height.

    It is (3T, 3T) if `linear`, and otherwise (T, T), for uniform densities of unit total.
    """
    strips = _Strips(corners, anchors, thicknesses, linear)
    unknowns = strips.unknowns
    require_memory(f"a matrix of {len(corners):,} triangles", 8.0 * len(unknowns) ** 2, _ADVICE)
    out = np.empty((len(unknowns),) * 2)

    def fill(index: int) -> None:
        start, count, strip = strips.strip(index)
        strip[:count] += strip[:count].T.copy()
        rows, columns = unknowns[start:], unknowns[start : start + count]
        out[np.ix_(rows, columns)], out[np.ix_(columns, rows)] = strip, strip.T

    run_tasks(fill, strips.count)
    return out


def loop_matrix(
    corners: Floats, anchors: Floats, thicknesses: Floats, linear: bool, currents: Sequence[Any]
) -> Floats:
    """Σ Cᵀ·V·C over the sparse matrices C in `currents`, where V is the `slab_matrix`."""
    strips = _Strips(corners, anchors, thicknesses, linear)
    shape = len(strips.unknowns), currents[0].shape[1]
    if any(each.shape != shape for each in currents):
        shapes = [each.shape for each in currents]
        raise ValueError(f"currents must all have the shape {shape}, but have {shapes}")
    parts = [sparse.csr_matrix(each, dtype=float)[strips.unknowns] for each in currents]
    parts = [part for part in parts if part.count_nonzero()]
    size, variant = shape[1], surface_variant()
    require_memory(f"a matrix of {size:,} loops", 8.0 * size**2, _ADVICE)
    out = np.zeros((size, size))
    if not parts:
        return out
    by_rows = sparse.hstack(parts, format="csr")
    by_columns = by_rows.tocsc()
    right = by_columns.indptr.astype(np.intp), by_columns.indices.astype(np.intp), by_columns.data
    rows = np.repeat(np.arange(shape[0]), np.diff(by_rows.indptr))
    components, loops = np.divmod(by_rows.indices.astype(np.intp), size)
    found: dict[int, tuple[Indices, Floats]] = {}

    def project(first: int, offset: int) -> None:
        start, count, strip = strips.strip(first + offset, variant.STRIP_MULTIPLE)
        own = np.arange(by_rows.indptr[start], by_rows.indptr[start + count])
        own = own[np.argsort(loops[own], kind="stable")]
        touched, starts = np.unique(loops[own], return_index=True)
        places = components[own] * strip.shape[1] + rows[own] - start
        left = np.append(starts, len(own)), places, by_rows.data[own]
        found[offset] = touched, np.empty((len(touched), size))
        variant.project_strip(strip, start, right, left, found[offset][1])

    # Strips are added in their order, so that the sum does not depend on the threads.
    batch = 8 * thread_count()
    for first in range(0, strips.count, batch):
        run_tasks(functools.partial(project, first), min(batch, strips.count - first))
        for offset in sorted(found):
            for loop, row in zip(*found.pop(offset), strict=True):
                out[loop] += row
    variant.add_transpose(out)
    return out
