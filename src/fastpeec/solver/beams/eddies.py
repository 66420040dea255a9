"""An approximate solve with R + κ·L for the currents of beams: docs/theory/beams.md#the-band.

Each piece is taken as straight and alone. The section then has modes that do not couple, and each
is a ladder along the beam.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from ..._base.common import Floats
from ..algebra import add_to, inverse_factor, product
from ..spectra import eigh
from .pieces import Pieces
from .section import Section
from .sides import complement


def _between(factor: Floats, matrix: Floats) -> Floats:
    """factorᵀ·matrix·factor"""
    return product(factor.T.copy(), product(matrix, factor))


class SectionModes:
    """Of a long beam with the impedance A = (1 + `shift`·inductance) for each metre, in its ρ.

    A net current of 1 A has the `shape` and the `impedance`. The `modes` have none, and unit A. A
    unit change of one needs the cross current in that row of `crossing`, whose A is `stiffness`.
    `swirls` are the A-orthonormal cross currents that need no change.
    """

    def __init__(self, section: Section, shift: float) -> None:
        count, nets = len(section), np.sqrt(section.areas)
        matrix = np.eye(count) + shift * section.inductance
        whole = inverse_factor(matrix)
        self.impedance = 1 / ((whole @ nets) ** 2).sum()
        self.shape = self.impedance * whole.T @ (whole @ nets)
        self.modes, self.crossing = np.empty((0, count)), np.empty((0, 2 * count))
        self.stiffness, self.swirls = np.empty(0), np.empty((0, 2 * count))
        if count == 1:
            return
        eddies = complement(nets)
        energy = sum(_between(part, matrix) for part in np.split(section.flows, 2))
        units = inverse_factor(np.asarray(energy))
        flows = product(units, section.flows.T)
        # In orthonormal currents on both sides, the singular vectors of the changes are the modes.
        own = _between(eddies, matrix)
        white = product(inverse_factor(own), eddies.T)
        changes = product(product(white, matrix), product(section.changes, units.T))
        squares, turn = eigh(product(changes, changes.T))
        self.modes, self.stiffness = product(turn.T, white), 1 / squares
        needed = product(turn.T, changes) / squares[:, None]
        # One step of refinement, since the squares span many orders.
        direction = product(turn.T, changes)
        needed -= product(product(needed, direction.T) - np.eye(len(needed)), needed)
        self.crossing = product(needed, flows)
        self.swirls = flows - product(direction.T.copy(), self.crossing)


class Eddies:
    """The solve for the `pieces` of one section, on currents without a net part."""

    def __init__(self, pieces: Pieces, shift: float) -> None:
        self._pieces = pieces
        self.section = modes = SectionModes(pieces.section, shift * pieces.conductivity)
        stations, firsts = (pieces.middle - pieces.start) // len(pieces.section), pieces.firsts
        springs = modes.stiffness[:, None] / pieces.lengths
        diagonal, beside = np.zeros((2, len(modes.modes), stations))
        diagonal[:, firsts] += pieces.lengths / 3 + springs
        diagonal[:, firsts + 1] += pieces.lengths / 3 + springs
        beside[:, firsts] = pieces.lengths / 6 - springs
        if diagonal.size:
            self._factors = dpttrf(diagonal.ravel(), beside.ravel()[:-1])[:2]

    def solve(self, rows: Floats, out: Floats) -> None:
        pieces, modes, count = self._pieces, self.section, len(self._pieces.section)
        if count == 1:
            return
        axial = pieces.conductivity * rows[:, pieces.start : pieces.middle].reshape(-1, count)
        cross = pieces.conductivity * rows[:, pieces.middle : pieces.stop].reshape(-1, 2 * count)
        drives = product(axial, modes.modes.T).reshape(len(rows), -1, count - 1)
        pulls = product(cross, modes.crossing.T).reshape(len(rows), -1, count - 1)
        drives[:, pieces.firsts + 1] += pulls
        drives[:, pieces.firsts] -= pulls
        ladders = dpttrs(*self._factors, drives.swapaxes(1, 2).reshape(len(rows), -1).T)[0]
        amounts = np.ascontiguousarray(ladders.T.reshape(len(rows), count - 1, -1).swapaxes(1, 2))
        axial = product(amounts.reshape(-1, count - 1), modes.modes)
        out[:, pieces.start : pieces.middle] = axial.reshape(len(rows), -1)
        swirls = product(cross, modes.swirls.T) * np.tile(pieces.lengths, len(rows))[:, None]
        changes = (amounts[:, pieces.firsts + 1] - amounts[:, pieces.firsts]).reshape(-1, count - 1)
        cross = add_to(product(swirls, modes.swirls), changes, modes.crossing)
        out[:, pieces.middle : pieces.stop] = cross.reshape(len(rows), -1)
