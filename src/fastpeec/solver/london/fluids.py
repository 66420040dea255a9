"""From a circuit of two fluids to its modes: docs/theory/superconductors.md#the-modes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ..algebra import product
from ..responses import Modes
from ..spectra import eigh


class Superfluid(NamedTuple):
    """The kinetic inductance, (K, K), of the superconductors with one relaxation `time`."""

    inductance: Floats
    time: float


def _factor(matrix: Floats) -> Floats:
    """F with FᵀF = matrix, without the rows that are rounding."""
    sizes = np.sqrt(abs(matrix.diagonal())) + 1e-150
    values, vectors = eigh(matrix / np.outer(sizes, sizes))
    kept = values > 1e-14
    return (vectors[:, kept] * np.sqrt(values[kept])).T * sizes


def modes_of(
    resistance: Floats,
    inductance: Floats,
    superfluids: Sequence[Superfluid],
    lossless: np.ndarray,
    rows: Floats,
) -> Modes:
    """The modes of K currents, of which the first P are the ports' and the others loops.

    The ports have the `resistance`, (P, P), and share none with any loop. Loops are `lossless`, or
    else have 1 Ω in ordinary metal, and share none with each other. `inductance` is the magnetic
    one, (K, K). The modes' currents are mixes of the `rows`.
    """
    ports, count = len(resistance), len(inductance)
    # Each normal fluid adds loops of 1 Ω, out through its electrons and back through the pairs.
    lossy = [each for each in superfluids if each.time]
    factors = [_factor(each.inductance) for each in lossy]
    times = np.repeat([each.time for each in lossy], [len(each) for each in factors])
    links = -np.sqrt(times)[:, None] * np.vstack([np.empty((0, count)), *factors])
    total = inductance + sum(each.inductance for each in superfluids)
    total = np.block([[total, links.T], [links, np.diag(times)]])

    # A loop without resistance keeps the flux that it had at rest, which is none.
    screens = np.append(lossless, np.zeros(len(times), bool))
    mixes = np.eye(len(total))[~screens]
    mixes[:, screens] = -np.linalg.solve(total[screens][:, screens], total[screens][:, ~screens]).T
    total = product(product(mixes, total), mixes.T)
    total = (total + total.T) / 2

    times, rotation = np.empty(0), np.empty((0, 0))
    if len(total) > ports:
        times, rotation = eigh(total[ports:, ports:].copy())
    # Rounding can leave the fastest modes at or below zero; they stay passive this way.
    times = np.maximum(abs(times), 1e-17 * abs(times).max(initial=0))
    return Modes(
        resistance=(resistance + resistance.T) / 2,
        inductance=total[:ports, :ports].copy(),
        time_constants=times,
        gains=rotation.T @ total[ports:, :ports],
        direct=product(mixes[:ports, :count].copy(), rows),
        basis=rows[ports : count if len(times) else ports].copy(),
        rotation=mixes[ports:, ports : count if len(times) else ports].T @ rotation,
    )
