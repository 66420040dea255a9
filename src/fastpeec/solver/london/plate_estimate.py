"""The error of a mesh of mixed materials: docs/theory/superconductors.md#plates."""

import math

import numpy as np

from ..._base.common import MU0, Complexes, Floats
from ...geometry.materials import Materials
from ...geometry.two_fluids import impedance_factors, reference_conductivities, superconducting
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import side_corners
from ..extrapolation import LEAST_LOSS, whitening_rows
from ..plates.estimate import Doubts, Estimate, Estimator
from ..plates.expansion import PlateExpansion
from ..plates.weights import LINE, ROWS
from .band import Band
from .skins import NEARLY_DIRECT, skin_conductivities

# A loop's resistance is rounding if it is under this part of the largest, for the same inductance.
_NO_LOSS = 1e-12
# A loss that a shield or a symmetry brings under this part of the reactance is as small as what the
# mesh's own faults drive. Its error counts against that part, or less where no eddy current lags.
_LEAST_COUPLING = 1e-5
# With these, the estimate covered the errors of 30 random stacks of strips against their sections.
# Of the energy of a step in the current between rows or across a facing plate's edge, in a
# superconductor and in a metal; and of what the superconductors' errors do to a loss.
_PAIRED_STEP, _METAL_STEP, _COUPLED = 0.025, 0.05, 0.6


def least_loss(band: Band, omega: float) -> float:
    """The least resistance that an error counts against, in ohms for each henry."""
    return omega * max(LEAST_LOSS, _LEAST_COUPLING * min(omega * band.slowest(), 1))


def _port_currents(band: Band, frequency: float) -> tuple[Complexes, Floats]:
    """Mixes of unit loss, or of the least that counts, and their inductances. None is mutual."""
    omega = math.tau * frequency
    mixes, resistance, inductance = band.solve(omega)
    white = whitening_rows(inductance)
    losses, turn = np.linalg.eigh(white @ resistance @ white.T)
    lossy = losses > _NO_LOSS * abs(losses).max()
    least = least_loss(band, omega) or losses[lossy].min(initial=1)
    losses = np.where(lossy, losses, least).clip(least)
    return (turn / np.sqrt(losses)).T @ white @ mixes, 1 / losses


class MixedEstimator:
    """It adds to the `plain` estimator. `materials` are the prisms'."""

    def __init__(
        self, plain: Estimator, expansion: PlateExpansion, mesh: PlateMesh, materials: Materials
    ) -> None:
        self._plain, self._expansion, self._materials = plain, expansion, materials
        prisms, near = mesh.prisms, plain.surroundings
        partners, pads = prisms.partners, prisms.pads.repeat(3)
        contacts = (prisms.terminals >= 0) | (prisms.terminals[partners] >= 0)
        contacts |= pads != pads[partners]
        # These sides include the cores', which would otherwise count twice.
        near.core_sides[:] = False
        self._sides = np.flatnonzero(
            (partners >= 0) & ~(near.smooth_sides | mesh.welded | contacts)
        )
        own, other = side_corners(self._sides), side_corners(partners[self._sides])
        vertices = prisms.vertices.ravel()
        self._corners = own, np.where(vertices[own] == vertices[other], other, other[:, ::-1])
        self._causes = np.where(near.edges >= 0, LINE, ROWS)
        weights = np.where(superconducting(materials), _PAIRED_STEP, _METAL_STEP)
        self._weights = weights * prisms.areas * prisms.thicknesses
        self._fields = MU0 * plain.reaches * prisms.thicknesses

    def _steps(self, rows: Floats) -> Floats:
        """The squared steps of the mean current density round each prism, (T, P, P).

        No slope shows what a prism lacks where the current is even across it, as under a track.
        """
        ports, count = len(rows) // 2, len(self._materials)
        corners = self._expansion.densities(rows)[:, :count].reshape(ports, 2, -1, 3)
        steps = np.moveaxis(corners[:, :, self._corners[0]] - corners[:, :, self._corners[1]], 2, 0)
        steps, out = steps.reshape(len(steps), ports, 12), np.zeros((count, ports, ports))
        np.add.at(out, self._sides // 3, steps @ steps.swapaxes(1, 2))
        return out

    def _doubts(self, rows: Floats, frequency: float) -> Doubts:
        """Those of metals with the same skin, whose loss stands for the kinetic energy too."""
        seen = max(frequency, NEARLY_DIRECT)
        skins = skin_conductivities(self._materials, seen)
        forms, shares, losses = self._plain.doubts(rows, seen, skins)
        steps = self._weights[:, None, None] * self._steps(rows)
        steps = np.array([1 / skins, self._fields])[..., None, None] * steps
        forms += steps
        shares[:, self._causes, np.arange(len(skins))] += np.diagonal(steps, 0, 2, 3)

        ratios = skins / reference_conductivities(self._materials)
        lost, kinetic = (ratios * each for each in impedance_factors(self._materials, frequency))
        forms[1] += kinetic[:, None, None] * forms[0]
        forms[0] *= lost[:, None, None]
        shares[1] += kinetic[:, None] * shares[0]
        shares[0] *= lost[:, None]
        return Doubts(forms, shares, lost * losses)

    def _coupled(self, parts: Floats, frequency: float) -> Floats:
        """The error of one current's loss that the superconductors cause elsewhere, (causes, T).

        It is of first order in the error of each of the current's two `parts`, (2, N).
        """
        apart = np.zeros((4, parts.shape[1]))
        apart[::2] = parts
        forms, shares, _ = self._doubts(apart, frequency)
        errors = (
            2 * math.tau * frequency * abs(forms[1, :, 0, 1]) * superconducting(self._materials)
        )
        causes = np.sqrt(shares[1].clip(0).prod(axis=2))
        return _COUPLED * errors * causes / (causes.sum(axis=0) + 1e-300)

    def __call__(self, band: Band, frequency: float) -> Estimate:
        """Its measures are those of port currents with unit loss."""
        mixes, stored = _port_currents(band, frequency)
        rows = band.currents(mixes)
        forms, shares, losses = self._doubts(rows, frequency)
        found = self._plain.judged(forms.sum(axis=1), shares, losses, stored)
        if not frequency:
            return found
        each = np.array([self._coupled(parts, frequency) for parts in np.split(rows, len(mixes))])
        errors = each.sum(axis=(1, 2))
        # Port currents that are good already have little say in where to refine.
        coupled, causes = float(errors.max()), np.tensordot(errors, each, 1)
        causes *= coupled / (causes.sum() + 1e-300)
        own = float(np.linalg.eigvalsh(found.measures[0])[-1])
        error = max(found.error, own + coupled)
        say = ((own + coupled) / (error + 1e-300)) ** 2
        return Estimate(found.measures, error, found.causes + say * causes)
