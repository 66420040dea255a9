"""An approximate solve with R + κ·L for the currents of beams: docs/theory/beams.md#the-band.

Each piece is taken as straight and alone. The section then has modes that do not couple, and each
is a ladder along the beam.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from ..._base.common import Floats
from ..algebra import add_to, product
from ..spectra import eigh
from .pieces import Pieces
from .section import Section
from .sides import complement


class _Spectra:
    """The axial currents without a net part, and the cross ones, that do not couple.

    Both are orthonormal rows. `changes` are those of the first that go with each of the second.
    """

    def __init__(self, section: Section) -> None:
        def diagonalised(columns: Floats) -> tuple[Floats, Floats]:
            parts = np.split(columns, len(columns) // len(section))
            matrix = sum(
                product(part.T.copy(), product(section.inductance, part)) for part in parts
            )
            values, turn = eigh(np.asarray(matrix)) if columns.size else (np.empty(0), np.eye(0))
            return values.clip(0), turn

        eddies = complement(np.sqrt(section.areas))
        self.axial_values, axial = diagonalised(eddies)
        self.cross_values, cross = diagonalised(section.flows)
        self.axial, self.cross = product(axial.T, eddies.T), product(cross.T, section.flows.T)
        self.changes = product(self.axial, product(section.changes, cross))


_spectra_of = lru_cache(maxsize=4)(_Spectra)


class SectionModes:
    """Of a long beam with the impedance A = (1 + `shift`·inductance) for each metre, in its ρ.

    A net current of 1 A has the `shape` and the `impedance`. The `modes` have none, and unit A, as
    have the cross currents in `flows`. Those go with the `changes` of the modes. A unit change of a
    mode takes the mix of them in that row of `needed`, whose A is its `stiffness`.
    """

    def __init__(self, section: Section, shift: float) -> None:
        spectra = _spectra_of(section)
        uniform = np.sqrt(section.areas) / section.areas.sum()
        linked = shift * (section.inductance * uniform).sum(axis=1)
        axial, cross = (1 + shift * v for v in (spectra.axial_values, spectra.cross_values))
        drives = (spectra.axial * linked).sum(axis=1)
        self.shape = uniform - (spectra.axial * (drives / axial)[:, None]).sum(axis=0)
        self.impedance = uniform @ (uniform + linked) - drives @ (drives / axial)
        self.flows = spectra.cross / np.sqrt(cross)[:, None]
        # In orthonormal currents on both sides, the singular vectors of the changes are the modes.
        changes = np.sqrt(axial)[:, None] * spectra.changes / np.sqrt(cross)
        squares, turn = eigh(product(changes, changes.T)) if len(axial) else (axial, np.eye(0))
        self.modes = product(turn.T / np.sqrt(axial), spectra.axial)
        self.changes, self.stiffness = product(turn.T, changes), 1 / squares
        needed = self.changes / squares[:, None]
        # One step of refinement, since the squares span many orders.
        self.needed = needed - product(product(needed, self.changes.T) - np.eye(len(axial)), needed)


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
        flows = product(cross, modes.flows.T)
        pulls = product(flows, modes.needed.T).reshape(len(rows), -1, count - 1)
        drives[:, pieces.firsts + 1] += pulls
        drives[:, pieces.firsts] -= pulls
        ladders = dpttrs(*self._factors, drives.swapaxes(1, 2).reshape(len(rows), -1).T)[0]
        amounts = np.ascontiguousarray(ladders.T.reshape(len(rows), count - 1, -1).swapaxes(1, 2))
        axial = product(amounts.reshape(-1, count - 1), modes.modes)
        out[:, pieces.start : pieces.middle] = axial.reshape(len(rows), -1)
        swirls = add_to(flows, pulls.reshape(-1, count - 1), modes.changes, -1)
        swirls *= np.tile(pieces.lengths, len(rows))[:, None]
        changes = (amounts[:, pieces.firsts + 1] - amounts[:, pieces.firsts]).reshape(-1, count - 1)
        cross = product(add_to(swirls, changes, modes.needed), modes.flows)
        out[:, pieces.middle : pieces.stop] = cross.reshape(len(rows), -1)
