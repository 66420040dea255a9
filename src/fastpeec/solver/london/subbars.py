"""Plain subbars, some of which superconduct."""

from collections.abc import Callable

import numpy as np

from ..._base.common import MU0, Complexes, Floats
from ...geometry.two_fluids import REFERENCE_RATE, relaxation_times, superconducting
from ...mesh.subbars import Cells, Mesh
from ..algebra import product
from ..kirchhoff import contrast_error
from ..system import System
from .paths import ContrastError, Paths


def metal_time(mesh: Mesh) -> float:
    """About the longest time constant of one ordinary subbar, or 0 without any."""
    assert mesh.materials is not None
    times = MU0 * mesh.conductivities * mesh.subbars.areas
    return float(times[~superconducting(mesh.materials)].max(initial=0))


def least_loss_currents(mesh: Mesh, currents: Complexes) -> Complexes:
    """How the subbars would carry at DC what `currents` bring into their nodes."""
    assert mesh.materials is not None
    ends, nodes = mesh.nodes, int(mesh.nodes.max()) + 1
    supplied = [
        np.bincount(ends.ravel(), np.outer(part, [1, -1]).ravel(), nodes)
        for part in (currents.real, currents.imag)
    ]
    paths = Paths(ends, mesh.resistances, superconducting(mesh.materials), nodes)
    real, imaginary = paths.carrying(np.array(supplied))
    return real + 1j * imaginary


def _least_over_kinetic(mesh: Mesh) -> Floats:
    """The least inductance that each superconducting subbar adds, over its kinetic one; else 1.

    Cells h thick that alternate in sign keep their field to themselves, and have at least
    μ0·h²/24 beside μ0·λ². Bars may overlap, and then have none.
    """
    assert mesh.materials is not None
    cells, depths = mesh.subbars, mesh.materials["penetration_depth"]
    if not isinstance(cells, Cells):
        return np.ones(len(depths))
    longest = np.linalg.norm(cells.corners - np.roll(cells.corners, 1, axis=1), axis=2).max(axis=1)
    return 1 + (cells.areas / longest / np.where(depths > 0, depths, np.inf)) ** 2 / 24


class SubbarCircuit:
    """A `LondonCircuit` whose corrections leave out the field between subbars.

    They, and the nearest loops, are found with the resistances `weights`.
    """

    def __init__(self, system: System, fluxes: Callable[[Floats], Floats]) -> None:
        mesh = system._mesh
        assert mesh.materials is not None
        self.materials, self.time, self._fluxes = mesh.materials, metal_time(mesh), fluxes
        self._resistances, self._paired = system.resistances, superconducting(self.materials)
        self._relaxation = float(relaxation_times(self.materials).max())
        self.weights = self._resistances * _least_over_kinetic(mesh)
        try:
            self._paths = Paths(system._ends, self.weights, self._paired, system._ground + 1)
        except ContrastError:
            raise contrast_error(system) from None
        self.direct = self._paths.direct(system._terminals)

    def drops(self, rows: Floats, factors: Floats) -> Floats:
        return rows * (self._resistances * factors)

    def fluxes(self, rows: Floats) -> Floats:
        return self._fluxes(rows)

    def corrections(self, residuals: Floats, omega: float) -> tuple[Floats, Floats, Floats]:
        screens, eddies = self._paths.driven(residuals)
        least = omega / (REFERENCE_RATE * (1 + omega * self._relaxation))
        both = np.where(self._paired, screens / np.sqrt(least), eddies)
        return screens, eddies, product(both, (both * self.weights).T)

    def cleaned(self, rows: Floats, lossless: bool) -> Floats:
        return self._paths.loops(rows, lossless)
