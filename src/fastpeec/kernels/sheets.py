"""Dense inductance matrices of triangular prisms, to about 1 %, for preconditioners.

Theory: docs/theory/triangles.md#slabs
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._base.common import Floats
from .._base.memory import require_memory
from .._base.threads import run_tasks, thread_count
from .triangles import Stacks, longest_sides, quadrature

# The distance u between two heights in a slab, in thicknesses, has the density 2(1 − u). Each of
# these ranges is stood for by its mean.
_RANGES = np.array([0, 0.004, 0.04, 0.25, 1])
_WEIGHTS = np.diff(2 * _RANGES - _RANGES**2)
_SMOOTHING = np.array([np.diff(_RANGES**2 - 2 * _RANGES**3 / 3) / _WEIGHTS, _WEIGHTS])
# The kernel hardly tells apart prisms far narrower than they are thick, so quadrature errors could
# make their matrix indefinite. Each gets this share of its own energy as a local term, which is
# ten times what boundary layers with stacked faces were found to need.
_MARGIN = 0.003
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

    def strip(self, index: int) -> tuple[int, Floats]:
        """Where it starts, and its entries from there down, with the diagonal block halved."""
        left, right = self._bounds[index : index + 2]
        first, last = self._firsts[left], self._firsts[right]
        each, stacks = self._each, len(self._firsts) - 1
        out = np.empty((len(self.unknowns) - each * first, each * (last - first)))
        self._sheets.fill_strip(left, right, stacks, each == 3, out)
        own = out[: out.shape[1]].reshape(last - first, each, last - first, each)
        diagonal = np.arange(last - first)
        extra = self._margins[first:last] * own[diagonal, :, diagonal].sum(axis=(1, 2))
        own[diagonal, :, diagonal] += extra[:, None, None] * (_MASS if each == 3 else 1)
        own /= 2
        return each * first, out


def slab_matrix(corners: Floats, anchors: Floats, thicknesses: Floats, linear: bool) -> Floats:
    """The matrix of `SheetPotentials` for the middle planes of prisms, averaged over their height.

    It is (3T, 3T) if `linear`, and otherwise (T, T), for uniform densities of unit total.
    """
    strips = _Strips(corners, anchors, thicknesses, linear)
    unknowns = strips.unknowns
    require_memory(f"a matrix of {len(corners):,} triangles", 8.0 * len(unknowns) ** 2, _ADVICE)
    out = np.empty((len(unknowns),) * 2)

    def fill(index: int) -> None:
        start, strip = strips.strip(index)
        count = strip.shape[1]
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
    require_memory(f"a matrix of {shape[1]:,} loops", 16.0 * shape[1] ** 2, _ADVICE)
    out = np.zeros((shape[1],) * 2)
    if not parts:
        return out
    joined = sparse.hstack(parts, format="csr")
    found: dict[int, tuple[Any, Floats]] = {}

    def project(index: int) -> None:
        start, strip = strips.strip(index)
        count = strip.shape[1]
        fluxes = (joined[start:].T @ strip).reshape(len(parts), shape[1], count)
        own = sparse.vstack([part[start : start + count] for part in parts], format="csr")
        loops = np.unique(own.indices)
        found[index] = loops, own[:, loops].T @ fluxes.transpose(0, 2, 1).reshape(-1, shape[1])

    # Strips are added in their order, so that the sum does not depend on the threads.
    batch = 4 * thread_count()
    for first in range(0, strips.count, batch):
        indices = range(first, min(first + batch, strips.count))
        run_tasks(lambda k, indices=indices: project(indices[k]), len(indices))  # type: ignore[misc]
        for index in indices:
            loops, rows = found.pop(index)
            out[loops] += rows
    return out + out.T
