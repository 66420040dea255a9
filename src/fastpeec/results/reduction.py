"""The matrix reductions behind circuits, for lines, busducts and networks alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base.common import Complexes, Floats
from .._base.errors import InputError, bad_input, unknown_name
from ..geometry.circuit import Branch, Circuit, Series, conductors_of

# A loop impedance this far below its conductors' own impedances is rounding noise.
_SINGULAR = 1e-14

# Complex entries in one batch of frequencies: 16 MB an array.
_BATCH = 2**20

_TURN = np.exp(2j * np.pi / 3)
_SEQUENCES = np.array([[1, 1, 1], [1, _TURN.conjugate(), _TURN], [1, _TURN, _TURN.conjugate()]])


def complex_impedance(
    frequencies: Floats, resistance: ArrayLike, inductance: ArrayLike
) -> Complexes:
    """R + jωL, where frequency runs along the first axis."""
    omega = 2 * np.pi * frequencies.reshape(-1, *[1] * (np.ndim(inductance) - 1))
    return np.asarray(resistance, complex) + 1j * (omega * np.asarray(inductance))


def connection_matrix(circuit: Circuit, ports: Sequence[str], includes_return: bool) -> Floats:
    """The currents of the old `ports` for each unit current of the circuit, (P, P' + M).

    The first P' columns are the circuit's ports; the other M are its internal loops, round
    which the voltage is zero. `includes_return` says that the old ports already include a return.
    """
    if not isinstance(circuit, Circuit):
        raise bad_input("circuit", "a Circuit", circuit)
    rows = {name: row for row, name in enumerate(ports)}
    loops: list[Floats] = []

    def trace(branch: Branch, signs: Floats) -> Floats:
        """One path through the branch. Every other path closes a loop with it."""
        if isinstance(branch, str):
            path = np.zeros(len(rows))
            path[rows[branch]] = signs[rows[branch]]
            return path
        if isinstance(branch, Series):
            signs = signs.copy()
            signs[[rows[name] for name in branch.reverse]] *= -1
            return np.sum([trace(part, signs) for part in branch.parts], axis=0)
        first, *others = (trace(part, signs) for part in branch)
        loops.extend(other - first for other in others)
        return first

    branches = tuple(circuit.ports.values())
    returns = circuit.bonded
    if circuit.return_path is not None:
        returns = (circuit.return_path, *returns)
    for name in conductors_of((branches, returns)):
        if name not in rows:
            raise unknown_name("conductor or port", name, ports)

    forward = np.ones(len(rows))
    paths = [trace(branch, forward) for branch in branches]
    if includes_return and circuit.return_path is None:
        through_earth = [trace(branch, forward) for branch in returns]
        loops.extend(through_earth)
    elif returns:
        back = trace(returns, forward)
        paths = [path - back for path in paths]
    return np.column_stack(paths + loops)


def includes_return_after(circuit: Circuit, includes_return: bool) -> bool:
    """Whether the circuit's ports include a return, given whether the old ports did."""
    return includes_return or circuit.return_path is not None or bool(circuit.bonded)


def eliminate(
    frequencies: Floats, resistance: Floats, inductance: Floats, connection: Floats, kept: int
) -> tuple[Floats, Floats, Complexes]:
    """Short the internal loops of `connection` and keep its first `kept` columns as ports.

    Returns their resistance and inductance, (F, P', P'), and the old port currents for each
    unit new port current, T, (F, P, P').

    Z' = TᴴZT, since T is real on the ports and the loops have no voltage. So R' and L' come
    from R and L separately, and neither drowns in the other at any frequency, 0 Hz included.
    """
    transfer = np.empty((len(frequencies), len(connection), kept), complex)
    reduced = np.empty((2, len(frequencies), kept, kept))
    step = max(1, _BATCH // len(connection) ** 2)
    for start in range(0, len(frequencies), step):
        batch = slice(start, start + step)
        z = complex_impedance(frequencies[batch], resistance[batch], inductance[batch])
        moving = np.ones(len(z), bool)
        for k in np.flatnonzero(frequencies[batch] == 0):
            slow = _slow_currents(z[k].real, inductance[start + k], connection, kept)
            if slow is not None:
                transfer[start + k], moving[k] = slow, False
        transfer[batch][moving] = _currents(frequencies[batch][moving], z[moving], connection, kept)
        for out, matrix in zip(reduced, (resistance, inductance), strict=True):
            out[batch] = _hermitian_form(matrix[batch], transfer[batch]).real
    return reduced[0], reduced[1], transfer


def symmetrical_components(matrix: Floats) -> Complexes:
    """A real symmetric phase matrix (..., 3, 3) in zero, positive and negative sequence."""
    return _hermitian_form(matrix, _SEQUENCES) / 3


def _hermitian_form(matrix: Floats, basis: Complexes) -> Complexes:
    form = basis.conj().swapaxes(-1, -2) @ matrix @ basis
    return (form + form.conj().swapaxes(-1, -2)) / 2


def lossless_loops(resistance: Floats, loops: Floats) -> tuple[Floats, Floats]:
    """Columns that span the `loops`: those without resistance, and the others."""
    sizes = np.sqrt(abs(resistance.diagonal()) @ abs(loops))
    idle, loops = loops[:, sizes == 0], loops[:, sizes > 0] / sizes[sizes > 0]
    values, vectors = np.linalg.eigh(loops.T @ resistance @ loops)
    lossless = abs(values) <= _SINGULAR
    found = loops @ vectors[:, lossless]
    found /= abs(found).max(axis=0, initial=0)
    # The loops' own entries are whole numbers, so anything this small is rounding.
    found[abs(found) < 1e-13] = 0
    return np.hstack([idle, found]), loops @ vectors[:, ~lossless]


def _slow_currents(
    resistance: Floats, inductance: Floats, connection: Floats, kept: int
) -> Floats | None:
    """The limit at 0 Hz if superconductors take part: the least loss, and then the least energy."""
    currents, loops = connection[:, :kept], connection[:, kept:]
    if not loops.size:
        return None
    screens, lossy = lossless_loops(resistance, loops)
    if not screens.size and resistance.diagonal().all():
        return None
    for matrix, own in ((resistance, lossy), (inductance, screens)):
        if own.size:
            # Unit columns, since the test for a singular loop takes them as whole numbers.
            stage = np.hstack([currents, own / abs(own).max(axis=0)])
            currents = _currents(np.zeros(1), matrix[None].astype(complex), stage, kept)[0].real
    # What rounding leaves in a shorted metal would give the short a resistance.
    return np.where(abs(currents) < 1e-14, 0, currents)


def _currents(frequencies: Floats, z: Complexes, connection: Floats, kept: int) -> Complexes:
    paths, loops = connection[:, :kept], connection[:, kept:]
    currents = np.broadcast_to(paths.astype(complex), (len(z), *paths.shape))
    if loops.size:
        admittance = _loop_admittance(frequencies, z, loops)
        # The second pass restores the digits lost when the loops share a poor conductor.
        for _ in range(2):
            currents = currents - loops @ (admittance @ (loops.T @ (z @ currents)))
    return currents


def _loop_admittance(frequencies: Floats, z: Complexes, loops: Floats) -> Complexes:
    size = np.sqrt(np.abs(np.diagonal(z, axis1=1, axis2=2)) @ np.abs(loops))
    size[size == 0] = 1
    scale = size[:, :, None] * size[:, None, :]
    scaled = loops.T @ z @ loops / scale
    regular = np.linalg.svd(scaled, compute_uv=False)[:, -1] > _SINGULAR
    if not regular.all():
        raise InputError(
            "every loop that a circuit closes must have an impedance, but at "
            f"{frequencies[np.argmin(regular)]:g} Hz one has none, so its current is undetermined; "
            "are two parallel or bonded ports the same path?"
        )
    return np.linalg.inv(scaled) / scale
