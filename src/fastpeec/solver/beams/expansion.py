"""From the solved state of beams to their losses and to the currents that make their field."""

from dataclasses import dataclass

import numpy as np

from ..._base.common import Floats, Indices
from ...mesh.subbars import Bars, Mesh


@dataclass(frozen=True, eq=False)
class BeamExpansion:
    """The last `cells` elements of the mesh belong to beams, and those before are plain.

    A state holds the current along each element. Then come four numbers for each cell, whose squares
    add up to its loss: three for its mean current as a vector, and one for the slope along it. Last
    are three components of current times length in each of the `carriers`, which make the outer field.
    """

    mesh: Mesh
    cells: int
    carriers: Bars
    carrier_owners: Indices

    @property
    def size(self) -> int:
        """Of the part of a state that follows the elements' currents."""
        return 4 * self.cells + 3 * len(self.carriers)

    def _fields(self, states: np.ndarray) -> np.ndarray:
        return states[..., -self.size : -3 * len(self.carriers)].reshape(*states.shape[:-1], 4, -1)

    def cell_losses(self, states: Floats) -> Floats:
        """Summed over the rows."""
        return (self._fields(states) ** 2).sum(axis=(0, 1))

    def cell_moments(self, state: np.ndarray) -> np.ndarray:
        """Current times length in each cell, (cells, 3)."""
        own, subbars = slice(-self.cells, None), self.mesh.subbars
        volumes = subbars.areas[own] * subbars.lengths[own]
        return (self._fields(state)[:3] * np.sqrt(volumes * self.mesh.conductivities[own])).T

    def carrier_moments(self, state: np.ndarray) -> np.ndarray:
        return state[-3 * len(self.carriers) :].reshape(3, -1).T

    def element_losses(self, states: Floats) -> Floats:
        plain = slice(len(self.mesh.subbars) - self.cells)
        squares = (states[:, plain] ** 2).sum(axis=0)
        return np.append(squares * self.mesh.resistances[plain], self.cell_losses(states))

    def losses(self, unknowns: Floats) -> Floats:
        """Of each conductor, summed over the rows."""
        losses = self.element_losses(unknowns)
        return np.bincount(self.mesh.owners, losses, len(self.mesh.conductors)).astype(float)

    def currents(self, unknowns: Floats, nets: Floats) -> Floats:
        return unknowns
