"""The error that a mesh leaves, judged from its own currents: docs/theory/plates.md#the-error.

Z is stationary, so its error is about the energy of what the currents lack. That is judged from the
part that varies within each triangle, times a weight for how much more a finer mesh would find.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._base.common import MU0, Floats, Indices
from ..._kernels import surface_variant
from ...mesh.grading import skin_depth
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import side_corners
from ..band import Band
from ..extrapolation import whitening_rows
from .currents import Currents
from .expansion import PlateExpansion
from .products import in_batches
from .surroundings import Surroundings
from .weights import DEPTH, EDGE, MEAN, SLOPES, Energies, Fineness, wall_inductances, weights_of

# A conductor's own loss is refined for as well, down to this share of the total. The estimate's
# margin is not asked of it.
LEAST_SHARE, _LOSS_LENIENCE = 0.03, 0.5
# Numbers that one pass handles at a time, so that the next finds them in the cache.
_CACHED, _PRISMS_A_TASK = 50_000, 500


@dataclass(frozen=True, eq=False)
class Estimate:
    """At one frequency: `measures` (2, P, P) of the errors of R and L.

    `error` is the worst relative one, of a loop or of a conductor's loss. `causes` (causes, T)
    shares it out among the prisms, before they offset each other.
    """

    measures: Floats
    error: float
    causes: Floats


class Doubts(NamedTuple):
    """The errors of loss and of inductance in T prisms, between P currents.

    `forms` is (2, T, P, P), and `shares` (2, causes, T, P) has the causes of its diagonals.
    `losses` (T,) is summed over the currents.
    """

    forms: Floats
    shares: Floats
    losses: Floats


def _weighted(weights: Floats, parts: Floats) -> Floats:
    """(C, T, K) and (T, K, ...) give (C, T, ...)."""
    sums = weights.swapaxes(0, 1) @ parts.reshape(*parts.shape[:2], -1)
    return sums.swapaxes(0, 1).reshape(*weights.shape[:2], *parts.shape[2:])


def _jumps(group: Currents, densities: Floats, marked: np.ndarray) -> Floats:
    """The squared jumps of the current at the ends of each prism's `marked` sides."""
    prisms = group.prisms
    sides = np.flatnonzero(marked & (prisms.partners > np.arange(len(marked))))
    own, other = side_corners(sides), side_corners(prisms.partners[sides])
    vertices, corners = prisms.vertices.ravel(), densities.reshape(len(marked), -1)
    other, squares = (
        np.where(vertices[own] == vertices[other], other, other[:, ::-1]),
        np.empty(len(sides)),
    )

    def square(some: slice) -> None:
        jumps = corners[own[some]]
        jumps -= corners[other[some]]
        squares[some] = np.einsum("sek,sek->s", jumps, jumps)

    in_batches(square, len(sides), 1 + _CACHED // (2 * corners.shape[1]))
    both = np.append(sides, prisms.partners[sides]) // 3
    return np.bincount(both, np.tile(squares, 2), len(prisms)).astype(float)


def _worst(measure: Floats, shares: Floats, scales: Floats) -> tuple[float, Floats]:
    """The worst loop's error, and its causes, from each port current's `shares` (causes, T, P)."""
    roots = np.sqrt(scales)
    error = float(np.linalg.eigvalsh(measure / roots / roots[:, None])[-1])
    # Port currents that are good already have little say in where to refine.
    totals = (shares / scales).sum(axis=(0, 1))
    causes = (shares @ (totals / scales)).clip(0)
    return error, causes * error / (causes.sum() + 1e-300)


def _offsetting(causes: Floats) -> float:
    """The part of these errors of a loss that remains when they are added.

    An unresolved free edge mostly lowers the loss, coarse triangles raise it, and the functions of
    depth do either. So these three add as squares.
    """
    totals = causes.sum(axis=1)
    apart = totals[[EDGE, DEPTH]]
    return math.hypot(*apart, totals.sum() - apart.sum()) / (totals.sum() + 1e-300)


class Estimator:
    """Rows along the edges grow by `ratio`. The densities are judged in the `dtype`."""

    def __init__(
        self, expansion: PlateExpansion, mesh: PlateMesh, ratio: float, dtype: DTypeLike = float
    ) -> None:
        self._expansion, self._mesh, self._ratio, self._dtype = expansion, mesh, ratio, dtype
        self._groups: list[tuple[Currents, Indices]] = [
            *zip(expansion.vectors.groups, expansion.members, strict=True)
        ]
        self.surroundings = Surroundings(mesh, expansion.vectors.groups, expansion.members)
        # A slope's field reaches about a tenth of its triangle, or to the facing plate.
        heights, spacings = mesh.prisms.heights.min(axis=1), mesh.gaps + mesh.prisms.thicknesses
        self.reaches: Floats = np.minimum(0.1 * heights, spacings / 2)

    def _grams(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Of each prism's parts, (T, 6, P, P); of the first four, summed over depth; its jumps."""
        prisms, near, ports = self._mesh.prisms, self.surroundings, len(rows) // 2
        parts, nets = (np.empty((len(prisms), terms, ports, ports)) for terms in (6, 4))
        jumps, edges = np.empty((2, len(prisms))), prisms.sides.reshape(-1, 3)[near.edges]
        across = np.cross(prisms.normals, edges) / np.linalg.norm(edges, axis=1)[:, None]
        directions = np.stack([prisms.normals, across], axis=1)

        def measure(group: Currents, chosen: Indices, densities: Floats, some: slice) -> None:
            own = chosen[some]
            found = [np.empty((len(own), *each.shape[1:])) for each in (parts, nets)]
            means = np.ascontiguousarray(group.depth.to_densities[0])
            surface_variant().prism_grams(densities[some], directions[own], means, *found)
            parts[own], nets[own] = found

        for index, (group, chosen) in enumerate(self._groups):
            densities = group.densities(self._expansion.vectors.view(rows, index), self._dtype)
            in_batches(partial(measure, group, chosen, densities), len(chosen), _PRISMS_A_TASK)
            for own, sides in zip(jumps, (near.smooth_sides, near.core_sides), strict=True):
                own[chosen] = _jumps(group, densities, sides.reshape(-1, 3)[chosen].ravel())
        return parts, nets, jumps

    def _weights(self, frequency: float, conductivities: Floats, energies: Energies) -> Floats:
        depths = skin_depth(frequency, conductivities)
        finest = np.array([depth.green.min() ** 0.5 for depth in self._expansion.depths])
        fineness = Fineness(self._ratio, finest[self._expansion.groups])
        weights = weights_of(self._mesh, self.surroundings, fineness, depths, energies)
        skins = self._mesh.prisms.thicknesses / depths
        for group, chosen in self._groups if frequency else ():
            ratios, back = np.unique(skins[chosen].round(4), return_inverse=True)
            weights[DEPTH, chosen, MEAN] = group.depth.error(ratios)[back]
        return weights

    def _conductors(self, doubts: Floats, losses: Floats, total: float) -> tuple[float, Floats]:
        """The worst error of a conductor's loss, and its causes."""
        owners = self._expansion.mesh.owners[: len(losses)]
        causes = (
            _LOSS_LENIENCE * doubts / np.bincount(owners, losses).clip(LEAST_SHARE * total)[owners]
        )
        errors = np.bincount(owners, causes.sum(axis=0))
        return float(errors.max()), causes * (errors / (errors.max() + 1e-300))[owners] ** 2

    def doubts(self, rows: Floats, frequency: float, conductivities: Floats) -> Doubts:
        """Of P currents in prisms with these conductivities. Each has two rows, for its phases."""
        mesh, prisms = self._mesh, self._mesh.prisms
        parts, nets, jumps = self._grams(rows)
        diagonals, net_diagonals = (np.einsum("tkpp->tkp", each) for each in (parts, nets))
        traces = diagonals.sum(axis=2)
        weights = self._weights(frequency, conductivities, Energies(traces, *jumps))

        squares, reach = prisms.areas / (conductivities * prisms.thicknesses), self.reaches
        times = MU0 * conductivities * np.minimum(prisms.thicknesses, 10 * reach) ** 2 / 6
        lost = weights * squares[:, None]
        inner = lost * (times / (1 + 2 * math.pi * frequency * times))[:, None]
        inner /= weights.clip(1)
        outer = (
            weights[:, :, :4].clip(max=[1, 0.1, 0.1, 0.1]) * (MU0 * reach * prisms.areas)[:, None]
        )
        outer[DEPTH] = 0
        outer[EDGE, :, MEAN] += wall_inductances(mesh)

        forms = np.array([_weighted(each.sum(axis=0)[None], parts)[0] for each in (lost, inner)])
        forms[1] += _weighted(outer.sum(axis=0)[None], nets)[0]
        shares = np.array([_weighted(each, diagonals) for each in (lost, inner)])
        shares[1] += _weighted(outer, net_diagonals)
        losses = squares * (traces[:, MEAN] + traces[:, SLOPES].sum(axis=1) / 36)
        return Doubts(forms, shares, losses)

    def judged(self, measures: Floats, shares: Floats, losses: Floats, stored: Floats) -> Estimate:
        """For port currents of unit loss, with the inductances `stored` and none between them.

        `measures` are the sums of the `Doubts`' forms.
        """
        found = [
            _worst(measures[0], shares[0], np.ones(len(stored))),
            _worst(measures[1], shares[1], stored),
            self._conductors(shares[0].sum(axis=2).clip(0), losses, len(stored)),
        ]
        factors = np.array([_offsetting(causes) for _, causes in found])
        factors[1] = 1
        errors = factors * [each for each, _ in found]
        error = float(errors.max())
        says = (errors / (error + 1e-300)) ** 2
        causes = np.max(
            [say * causes for say, (_, causes) in zip(says, found, strict=True)], axis=0
        )
        return Estimate(measures * factors[:2, None, None], error, causes)

    def __call__(self, band: Band, frequency: float) -> Estimate:
        # Port currents of unit loss, between which there is no inductance.
        mixes, z = band.solve(frequency)
        resistance = (z.real + z.real.T) / 2
        white = whitening_rows(resistance)
        stored, turn = np.linalg.eigh(white @ band.energies(mixes) @ white.T)
        white = turn.T @ white
        rows = band.currents(white @ mixes, paired=True)
        forms, shares, losses = self.doubts(rows, frequency, self._mesh.prisms.conductivities)
        found, back = self.judged(forms.sum(axis=1), shares, losses, stored), resistance @ white.T
        return replace(found, measures=back @ found.measures @ back.T)
