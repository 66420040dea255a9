"""An approximate solve with R + κ·L on the currents that obey Kirchhoff's law.

Currents without a mean through the thickness have little outer field, so a sparse matrix serves for
each function of depth. The mean currents get dense solves: one on the loops that are uniform in
each triangle, and one on the other loops of each of some patches. Those are screened by the earlier
loops near them, so that the solves add up to a sparse approximation of the inverse Cholesky factor.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.sparse import block_diag, csc_array, csr_array, hstack, kron

from ..._base.common import Floats, Indices
from ..._base.threads import run_tasks
from ...kernels.sheets import loop_matrix
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import Prisms
from ...mesh.subbars import Bars
from ..algebra import Cholesky
from .circuit import PlateCircuit
from .inductance import anchors_of
from .layers import Layers
from .patches import carrying, screened_patches
from .products import in_batches
from .ribbons import ribbons
from .shapes import diagonal

Solve = Callable[[Floats], Floats]
Made = TypeVar("Made")

# The most triangles in a mesh that is solved whole.
_WHOLE = 400
# Of more coarse loops than the first, those between rows under the second part of a thickness wide
# go to the patches.
_MANY_LOOPS, _THIN = 1000, 0.5
# The solves overlap each other, so their sum overshoots: that of the patches always, and that of
# all mean currents where inductance ties them to the layers. These weights took the fewest steps.
_PATCH_WEIGHT, _INDUCTIVE_WEIGHT = 0.8, 0.75
# Currents that crowd on walls keep some resistance, so no part is taken to have a larger ωτ.
_LONGEST_LAG = 10.0
# Vectors in one solve for the layers, which fill its registers.
_BATCH = 6


def _side_by_side(makers: Sequence[Callable[[], Made]]) -> list[Made]:
    """The first, which is large, with all threads, and then the rest with one each."""
    made = {index: make() for index, make in enumerate(makers[:1])}

    def run(some: slice) -> None:
        made[some.stop] = makers[some.stop]()

    in_batches(run, len(makers[1:]), 1)
    return [made[index] for index in range(len(makers))]


def _turn(rows: Floats, lags: Floats) -> None:
    """Delay each column as its ωτ would. The rows are the real parts, and then the imaginary."""
    tangents = lags / (1 + lags / _LONGEST_LAG)
    cosines = 1 / np.hypot(1, tangents)
    sines, count = tangents * cosines, len(rows) // 2

    def turn(index: int) -> None:
        real, imaginary = rows[index], rows[count + index]
        lost = real * sines
        real *= cosines
        real += imaginary * sines
        imaginary *= cosines
        imaginary -= lost

    run_tasks(turn, count)


class _Block:
    """Some loops, as columns, with their dense inductance and their resistance.

    The first `given` belong to earlier blocks, and only screen the field of the others here.
    """

    def __init__(
        self, loops: csc_array, given: int, inductance: Floats, resistance: csr_array
    ) -> None:
        self.loops, self._given, self._inductance = loops, given, inductance
        self._resistance = (loops.T @ resistance @ loops).tocoo()

    def with_resistance(self, resistance: csr_array) -> "_Block":
        return _Block(self.loops, self._given, self._inductance, resistance)

    def factor(self, shift: float) -> Solve:
        resistance = self._resistance
        # The inductance is approximate, and may need a little help to stay definite.
        for safety in 10.0 ** np.arange(-7, 1):
            matrix = shift * self._inductance
            matrix[resistance.row, resistance.col] += resistance.data
            matrix.flat[:: len(matrix) + 1] *= 1 + safety
            try:
                return partial(Cholesky(matrix).solve, given=self._given)
            except np.linalg.LinAlgError:
                continue
        raise np.linalg.LinAlgError("the inductances of the mean currents are not definite")


def _levels(
    circuit: PlateCircuit, prisms: Prisms, reached: csr_array
) -> tuple[csc_array, int, csc_array]:
    """The coarse loops, how many of them go round a vertex, and the fine ones.

    `reached` tells which mean currents each triangle has.
    """
    coarse, small = circuit.coarse, circuit.small
    touched = csr_array(reached[: len(prisms)] @ abs(coarse[:, :small]) > 0).T.astype(float)
    thin = touched @ (prisms.heights.min(axis=1) > _THIN * prisms.thicknesses) == 0
    if small <= _MANY_LOOPS or not 0 < thin.sum() < small:
        return coarse, small, circuit.fine
    chosen, sheets = np.flatnonzero(thin), 1 / (prisms.conductivities * prisms.thicknesses)
    squares = (touched @ sheets / (touched @ np.ones(len(prisms))))[chosen]
    others = coarse[:, np.setdiff1d(np.arange(coarse.shape[1]), chosen)]
    others = carrying(others, coarse[:, chosen], circuit.mean_resistance, squares)
    return others, small - len(chosen), csc_array(hstack([coarse[:, chosen], circuit.fine]))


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
    levels = diagonal(mesh.prisms.areas[order].repeat(9)) @ block_diag(
        [g.level for g in circuit.groups]
    )
    thrice = np.ones((3, 1))
    linear = [
        csr_array(block_diag([csr_array(levels)[axis::3], kron(moments[axis], thrice)]))
        for axis in range(3)
    ]
    totals = csr_array(kron(diagonal(np.ones(len(corners))), thrice.T / 3))

    def block(loops: csc_array, triangles: Indices, whole: bool, given: int = 0) -> _Block:
        rows = (3 * triangles[:, None] + np.arange(3)).ravel()
        currents = [csr_array((axis[rows] if whole else totals @ axis) @ loops) for axis in linear]
        shapes = corners[triangles], anchors[triangles], thicknesses[triangles]
        return _Block(loops, given, loop_matrix(*shapes, whole, currents), circuit.mean_resistance)

    every = np.arange(len(corners))
    if len(corners) <= _WHOLE:
        loops = csc_array(hstack([circuit.coarse, circuit.fine]))
        return [block(loops, every, True)] if loops.shape[1] else []
    reached = totals @ (abs(linear[0]) + abs(linear[1]) + abs(linear[2]))
    coarse, small, fine = _levels(circuit, mesh.prisms.take(order), csr_array(reached))
    local = csc_array(hstack([coarse[:, :small], fine]))
    touched = csc_array(reached @ abs(local) > 0)
    makers = [partial(block, coarse, every, False)] if coarse.shape[1] else []
    for given, own in screened_patches(touched, small, anchors):
        chosen = np.append(given, own)
        triangles = np.unique(touched[:, chosen].indices).astype(np.intp)
        makers.append(partial(block, local[:, chosen], triangles, True, len(given)))
    return _side_by_side(makers)


class Preconditioner:
    """If `turning`, solves at a shift take `Band`'s own residuals, and turn their phases in place.

    Each part then lags as R + jωL would make it: docs/theory/plates.md#the-preconditioner.
    """

    def __init__(
        self, circuit: PlateCircuit, mesh: PlateMesh, members: Sequence[Indices], turning: bool
    ) -> None:
        self._circuit, self._mesh, self._members, self._turning = circuit, mesh, members, turning
        # A frequency is often solved roughly first, and then further.
        self._last: dict[float, Callable[..., Floats]] = {}
        self._layers = {
            index: Layers(group, circuit.dtype)
            for index, group in enumerate(circuit.groups)
            if len(group.depth) > 1 and group.free
        }

    def with_circuit(self, circuit: PlateCircuit) -> "Preconditioner":
        """For the same unknowns with other conductivities. It shares the dense inductances."""
        other = Preconditioner(circuit, self._mesh, self._members, self._turning)
        other._blocks = [block.with_resistance(circuit.mean_resistance) for block in self._blocks]
        return other

    @cached_property
    def _blocks(self) -> list[_Block]:
        return _mean_blocks(self._circuit, self._mesh, self._members)

    @cached_property
    def _loops(self) -> csc_array:
        none = csc_array((len(self._circuit.means), 0))
        return csc_array(hstack([none, *(block.loops for block in self._blocks)]))

    def _means(self, shift: float) -> Solve:
        """For mean currents as columns."""
        if not shift:
            return self._circuit.eddies
        solves = _side_by_side([partial(block.factor, shift) for block in self._blocks])

        loops, ends = self._loops, np.cumsum([block.loops.shape[1] for block in self._blocks])

        def solve(drives: Floats) -> Floats:
            # Each task reads and writes its own rows.
            parts = loops.T @ drives
            own = np.split(parts, ends)

            def run(index: int) -> None:
                own[index][:] = (_PATCH_WEIGHT if index else 1) * solves[index](own[index].T).T

            run_tasks(run, len(solves))
            return loops @ parts

        return solve

    def at(self, shift: float, real: bool = False) -> Solve:
        """If `real`, the residuals are those of a real shift, and have no phases."""
        if shift not in self._last:
            self._last.clear()
            self._last[shift] = self._factored(shift)
        return partial(self._last[shift], turning=self._turning and not real)

    def _factored(self, shift: float) -> Callable[..., Floats]:
        circuit, means = self._circuit, self._means(shift)
        layers = {index: each.factor(shift) for index, each in self._layers.items()}
        lags = np.zeros((1, circuit.size))
        for index, each in self._layers.items():
            circuit.view(lags, index)[..., 1:] = each.lags(shift)

        def solve_layers(rows: Floats, out: Floats, some: slice) -> None:
            for index, each in layers.items():
                free = slice(2 * circuit.groups[index].free)
                each(*(circuit.view(array[some], index)[free, :, 1:] for array in (rows, out)))

        def solve(rows: Floats, turning: bool) -> Floats:
            drives = np.ascontiguousarray(rows[:, circuit.means].T)
            currents, out = means(drives), np.zeros(rows.shape)
            if shift and turning:
                lost = (currents * (circuit.mean_resistance @ currents)).sum()
                resistive = float(np.clip(lost / ((currents * drives).sum() + 1e-300), 1e-3, 1))
                lags[0, circuit.means] = lag = 1 / resistive - 1
                currents *= resistive + _INDUCTIVE_WEIGHT * (1 - resistive)
                _turn(currents.T, np.array(lag))
                _turn(rows, lags[0])
            in_batches(partial(solve_layers, rows, out), len(rows), _BATCH)
            out[:, circuit.means] = currents.T
            return out

        return solve
