"""From the solved state of beams to their losses, and to the currents that make their field."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ...mesh.subbars import Bars, Mesh, joined_bars
from .bodies import Body

# Round wires are cut up for their field until they have about this many boxes.
_MOST_BOXES = 300_000


@dataclass(frozen=True, eq=False)
class BeamStates:
    """The last `cells` bars of a mesh belong to beams. A state ends with `size` numbers for them.

    First come four rows over the cells, whose squares add up to their losses: three for the mean
    current as a vector, and one for its slope. Then come three rows of current times length over
    the `carriers`. Those at a beam's ends have its `nodes`, (K, 2), and the rest −1.
    The cells fill the `bodies` in turn, which are measured from the carriers' origin.
    """

    bodies: tuple[Body, ...]
    carriers: Bars
    owners: Indices
    nodes: Indices

    @cached_property
    def cells(self) -> int:
        return sum(body.cells for body in self.bodies)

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

    def by_body(self, values: np.ndarray) -> Iterator[tuple[Body, np.ndarray]]:
        """Each body with its part of the cells' values."""
        ends = np.cumsum([body.cells for body in self.bodies])
        return zip(self.bodies, np.split(values, ends[:-1]), strict=True)

    def boxes(self, state: Complexes, mesh: Mesh, bars: Bars) -> tuple[Bars, Complexes, Indices]:
        """Boxes that fill the bodies, their moments, and their owners. `bars` ends in the cells."""
        moments, owners = self.cell_moments(state, mesh), mesh.owners[-self.cells :]
        parts = []
        for body, own in self.by_body(np.arange(self.cells)):
            boxes, shares = bars._take(own - self.cells), moments[own]
            if body.round:
                boxes, shares = body.sectors(shares, self.carriers.origin, _MOST_BOXES / self.cells)
            pieces = owners[own].reshape(len(body.frames), -1)[:, 0]
            parts.append((boxes, shares, pieces.repeat(len(boxes) // len(pieces))))
        every, *rest = zip(*parts, strict=True)
        return joined_bars(every), np.concatenate(rest[0]), np.concatenate(rest[1])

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
