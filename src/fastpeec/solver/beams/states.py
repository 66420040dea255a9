"""From the solved state of beams to their losses, and to the currents that make their field."""

from dataclasses import dataclass

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ...mesh.subbars import Bars, Mesh


@dataclass(frozen=True, eq=False)
class BeamStates:
    """The last `cells` bars of a mesh belong to beams. A state ends with `size` numbers for them.

    First come four rows over the cells, whose squares add up to their losses: three for the mean
    current as a vector, and one for its slope. Then come three rows of current times length over
    the `carriers`. Those at a beam's ends have its `nodes`, (K, 2), and the rest −1.
    """

    cells: int
    carriers: Bars
    owners: Indices
    nodes: Indices

    @property
    def size(self) -> int:
        return 4 * self.cells + 3 * len(self.carriers)

    def _fields(self, states: np.ndarray) -> np.ndarray:
        own = states[..., -self.size : -3 * len(self.carriers)]
        return own.reshape(*states.shape[:-1], 4, self.cells)

    def losses(self, states: Floats) -> Floats:
        """Of each cell, summed over the rows."""
        return (self._fields(states) ** 2).sum(axis=(0, 1))

    def cell_moments(self, state: Complexes, mesh: Mesh) -> Complexes:
        """Current times length in each cell, (cells, 3)."""
        own, subbars = slice(-self.cells, None), mesh.subbars
        volumes = subbars.areas[own] * subbars.lengths[own]
        return (self._fields(state)[:3] * np.sqrt(volumes * mesh.conductivities[own])).T

    def carrier_moments(self, state: Complexes) -> Complexes:
        return state[-3 * len(self.carriers) :].reshape(3, -1).T


@dataclass(frozen=True, eq=False)
class BeamExpansion:
    """Of a network without free plates. A state begins with the current along each of its bars."""

    mesh: Mesh
    beams: BeamStates

    def element_losses(self, states: Floats) -> Floats:
        plain = slice(len(self.mesh.subbars) - self.beams.cells)
        squares = (states[:, plain] ** 2).sum(axis=0)
        return np.append(squares * self.mesh.resistances[plain], self.beams.losses(states))

    def losses(self, unknowns: Floats) -> Floats:
        """Of each conductor, summed over the rows."""
        losses = self.element_losses(unknowns)
        return np.bincount(self.mesh.owners, losses, len(self.mesh.conductors)).astype(float)

    def currents(self, unknowns: Floats, nets: Floats) -> Floats:
        return unknowns
