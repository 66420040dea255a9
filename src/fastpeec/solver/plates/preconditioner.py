"""An approximate solve with R + κ·L on the currents that obey Kirchhoff's law.

Currents without a mean through the thickness have little outer field, so a sparse matrix serves for
each function of depth. The mean currents get dense solves: one on the loops that are uniform in each
triangle, and one on all loops of each of some overlapping patches.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import block_diag, csc_array, csr_array, diags_array, hstack, kron

from ..._base.common import Floats, Indices
from ..._base.threads import run_tasks
from ...kernels.sheets import loop_matrix
from ...mesh.plates.mesher import PlateMesh
from ...mesh.subbars import Bars
from ..algebra import Cholesky
from .circuit import PlateCircuit
from .inductance import anchors_of
from .layers import Layers
from .ribbons import ribbons

Solve = Callable[[Floats], Floats]

# Triangles in a patch before its overlap, and in a mesh that is solved whole.
_PATCH, _WHOLE = 350, 800
# The dense factors of one shift serve others within this ratio.
_REUSE = 6.0


def _patches(centres: Floats, widths: Floats, chosen: Indices) -> list[tuple[Indices, Indices]]:
    """The triangles of each patch, and those together with the ones that reach it."""
    own = centres[chosen]
    if len(chosen) > _PATCH:
        along = own[:, np.ptp(own, axis=0).argmax()]
        lower = along <= np.median(along)
        if 0.1 < lower.mean() < 0.9:
            return [p for half in (lower, ~lower) for p in _patches(centres, widths, chosen[half])]
    apart = np.maximum(own.min(axis=0) - centres, centres - own.max(axis=0)).max(axis=1) / widths
    near = np.argsort(apart, kind="stable")[: 2 * len(chosen)]
    return [(chosen, np.union1d(chosen, near[apart[near] < 0.35]))]


class _Block:
    """Some loops, as columns, with their dense inductance and their resistance."""

    def __init__(self, loops: csc_array, inductance: Floats, resistance: csr_array) -> None:
        self.loops, self._inductance = loops, inductance
        self._resistance = (loops.T @ resistance @ loops).tocoo()

    def factor(self, shift: float) -> Solve:
        resistance = self._resistance
        # The inductance is approximate, and may need a little help to stay definite.
        for safety in 10.0 ** np.arange(-7, 1):
            matrix = shift * self._inductance
            matrix[resistance.row, resistance.col] += resistance.data
            matrix.flat[:: len(matrix) + 1] *= 1 + safety
            try:
                return Cholesky(matrix).solve
            except np.linalg.LinAlgError:
                continue
        raise np.linalg.LinAlgError("the inductances of the mean currents are not definite")


def _mean_blocks(
    circuit: PlateCircuit, mesh: PlateMesh, members: Sequence[Indices]
) -> list[_Block]:
    bars, order = circuit.bar_mesh.subbars, np.concatenate(members)
    assert isinstance(bars, Bars)
    flat, thin, moments = ribbons(bars, mesh.origin, 1)
    middles = mesh.prisms.corners[order]
    corners = np.concatenate([middles, flat])
    anchors = np.concatenate([anchors_of(mesh, order, middles), flat])
    thicknesses = np.append(mesh.prisms.thicknesses[order], thin)
    levels = diags_array(mesh.prisms.areas[order].repeat(9)) @ block_diag(
        [g.level for g in circuit.groups]
    )
    thrice = np.ones((3, 1))
    linear = [
        csr_array(block_diag([csr_array(levels)[axis::3], kron(moments[axis], thrice)]))
        for axis in range(3)
    ]
    totals = csr_array(kron(diags_array(np.ones(len(corners))), thrice.T / 3))

    def block(loops: csc_array, triangles: Indices, whole: bool) -> _Block:
        rows = (3 * triangles[:, None] + np.arange(3)).ravel()
        currents = [csr_array((axis[rows] if whole else totals @ axis) @ loops) for axis in linear]
        shapes = corners[triangles], anchors[triangles], thicknesses[triangles]
        return _Block(loops, loop_matrix(*shapes, whole, currents), circuit.mean_resistance)

    every = np.arange(len(corners))
    if len(corners) <= _WHOLE:
        loops = csc_array(hstack([circuit.coarse, circuit.fine]))
        return [block(loops, every, True)] if loops.shape[1] else []
    blocks = [block(circuit.coarse, every, False)] if circuit.coarse.shape[1] else []
    local = csc_array(hstack([circuit.coarse[:, : circuit.small], circuit.fine]))
    touched = csc_array(
        totals @ (abs(linear[0]) + abs(linear[1]) + abs(linear[2])) @ abs(local) > 0
    )
    counts, by_triangle = np.diff(touched.indptr), csr_array(touched)
    longest = np.linalg.norm(anchors - anchors[:, [1, 2, 0]], axis=2).max(axis=1)
    for core, near in _patches(anchors.mean(axis=1), longest, every):
        near = np.union1d(near, touched[:, np.unique(by_triangle[core].indices)].indices)
        within = np.bincount(by_triangle[near].indices, minlength=len(counts)) == counts
        if within.any():
            blocks.append(block(local[:, np.flatnonzero(within)], near, True))
    return blocks


class Preconditioner:
    def __init__(self, circuit: PlateCircuit, mesh: PlateMesh, members: Sequence[Indices]) -> None:
        self._circuit, self._mesh, self._members = circuit, mesh, members
        self._layers = {
            index: Layers(group)
            for index, group in enumerate(circuit.groups)
            if len(group.depth) > 1 and group.free
        }
        self._mean_shift, self._mean_solves = 0.0, list[Solve]()

    @cached_property
    def _blocks(self) -> list[_Block]:
        return _mean_blocks(self._circuit, self._mesh, self._members)

    def _means(self, shift: float) -> Solve:
        """For mean currents as columns."""
        if not shift:
            return self._circuit.eddies
        if not self._mean_shift / _REUSE <= shift <= _REUSE * self._mean_shift:
            self._mean_shift, self._mean_solves = shift, []
            self._mean_solves = [block.factor(shift) for block in self._blocks]
        solves = self._mean_solves

        def solve(drives: Floats) -> Floats:
            parts = [np.zeros(drives.shape)] * (len(solves) + 1)

            def run(index: int) -> None:
                loops = self._blocks[index].loops
                parts[index] = loops @ solves[index](np.ascontiguousarray((loops.T @ drives).T)).T

            run_tasks(run, len(solves))
            return np.sum(parts, axis=0)

        return solve

    def at(self, shift: float) -> Solve:
        circuit, means = self._circuit, self._means(shift)
        layers = {index: each.factor(shift) for index, each in self._layers.items()}

        def solve(rows: Floats) -> Floats:
            out = np.zeros(rows.shape)
            for index, each in layers.items():
                free = slice(2 * circuit.groups[index].free)
                drives = np.ascontiguousarray(circuit.view(rows, index)[free, :, 1:])
                circuit.view(out, index)[free, :, 1:] = each(drives)
            out[:, circuit.means] = means(np.ascontiguousarray(rows[:, circuit.means].T)).T
            return out

        return solve
