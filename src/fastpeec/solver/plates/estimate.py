"""The error that a mesh leaves, judged from its own currents: docs/theory/plates.md#the-error.

Z is stationary, so its error is about the energy of what the currents lack. That is judged from the
part that varies within each triangle, times a weight for how much more a finer mesh would find.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base.common import MU0, Floats, Indices
from ...mesh.grading import skin_depth
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import NEXT, PREVIOUS, side_corners
from ..extrapolation import whitening_rows
from .band import Band
from .currents import Currents
from .expansion import PlateExpansion
from .products import in_batches, in_depth
from .surroundings import Surroundings
from .weights import DEPTH, EDGE, MEAN, SLOPES, Energies, Fineness, wall_inductances, weights_of

# From the values at the corners to their mean and their differences along the sides.
_TERMS = np.vstack([np.full(3, 1 / 3), np.eye(3)[PREVIOUS] - np.eye(3)[NEXT]])
# A conductor's own loss is refined for as well, down to this share of the total. The estimate's
# margin is not asked of it.
LEAST_SHARE, _LOSS_LENIENCE = 0.03, 0.5
# Numbers that one pass handles at a time, so that the next finds them in the cache.
_CACHED = 50_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """At one frequency: `measures` (2, P, P) of the errors of R and L.

    `error` is the worst relative one, of a loop or of a conductor's loss. `causes` (causes, T)
    shares it out among the prisms, before they offset each other.
    """

    measures: Floats
    error: float
    causes: Floats


def _gram(values: Floats) -> Floats:
    """Re Σ a·b* between V vectors, from (..., 2V, M) with each one's two parts side by side."""
    rows = values.reshape(*values.shape[:-2], values.shape[-2] // 2, -1)
    return rows @ rows.swapaxes(-1, -2)


def _jumps(group: Currents, densities: Floats, smooth: np.ndarray) -> Floats:
    """The squared jumps of the current at the ends of each prism's `smooth` sides."""
    prisms = group.prisms
    sides = np.flatnonzero(smooth & (prisms.partners > np.arange(len(smooth))))
    own, other = side_corners(sides), side_corners(prisms.partners[sides])
    vertices, corners = prisms.vertices.ravel(), densities.reshape(len(smooth), -1)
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
    """Rows along the edges grow by `ratio`."""

    def __init__(self, expansion: PlateExpansion, mesh: PlateMesh, ratio: float) -> None:
        self._expansion, self._mesh, self._ratio = expansion, mesh, ratio
        self._groups: list[tuple[Currents, Indices]] = [
            *zip(expansion.vectors.groups, expansion.members, strict=True)
        ]
        self.surroundings = Surroundings(mesh, expansion.vectors.groups, expansion.members)

    def _grams(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Of each prism's parts, (T, 6, P, P); of the first four, summed over depth; its jumps."""
        prisms, near, ports = self._mesh.prisms, self.surroundings, len(rows) // 2
        parts, nets = (np.empty((len(prisms), terms, ports, ports)) for terms in (6, 4))
        jumps, edges = np.empty(len(prisms)), prisms.sides.reshape(-1, 3)[near.edges]
        across = np.cross(prisms.normals, edges) / np.linalg.norm(edges, axis=1)[:, None]
        directions = np.stack([prisms.normals, across], axis=1)

        def measure(group: Currents, chosen: Indices, densities: Floats, some: slice) -> None:
            own, tail = chosen[some], densities.shape[3:]
            values = (_TERMS @ densities[some].reshape(len(own), 3, -1)).reshape(-1, 4, 3, *tail)
            parts[own, :4] = _gram(values).sum(axis=2)
            net = in_depth(values, group.depth.to_densities[:1].T)
            nets[own] = _gram(
                net.reshape(-1, 4, 3, ports, 2).swapaxes(2, 3).reshape(-1, 4, 2 * ports, 3)
            )
            directed = directions[own] @ values[:, MEAN].reshape(len(own), 3, -1)
            parts[own, 4:] = _gram(directed.reshape(-1, 2, *tail))

        for index, (group, chosen) in enumerate(self._groups):
            densities = group.densities(self._expansion.vectors.view(rows, index))
            size = 1 + _CACHED // densities[0].size
            in_batches(partial(measure, group, chosen, densities), len(chosen), size)
            smooth = near.smooth_sides.reshape(-1, 3)[chosen].ravel()
            jumps[chosen] = _jumps(group, densities, smooth)
        return parts, nets, jumps

    def _weights(self, frequency: float, energies: Energies) -> Floats:
        prisms = self._mesh.prisms
        finest = np.array([depth.green.min() ** 0.5 for depth in self._expansion.depths])
        fineness = Fineness(self._ratio, finest[self._expansion.groups])
        weights = weights_of(self._mesh, self.surroundings, fineness, frequency, energies)
        skins = prisms.thicknesses / skin_depth(frequency, prisms.conductivities)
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

    def __call__(self, band: Band, frequency: float) -> Estimate:
        mesh, prisms = self._mesh, self._mesh.prisms
        # Port currents of unit loss, between which there is no inductance.
        mixes, z = band.solve(frequency)
        resistance = (z.real + z.real.T) / 2
        white = whitening_rows(resistance)
        stored, turn = np.linalg.eigh(white @ band.energies(mixes) @ white.T)
        white = turn.T @ white
        parts, nets, jumps = self._grams(band.currents(white @ mixes, paired=True))
        diagonals, net_diagonals = (np.einsum("tkpp->tkp", each) for each in (parts, nets))
        traces = diagonals.sum(axis=2)
        weights = self._weights(frequency, Energies(traces, jumps))

        # A slope's field reaches about a tenth of its triangle, or to the facing plate.
        squares = prisms.areas / (prisms.conductivities * prisms.thicknesses)
        reach = np.minimum(0.1 * prisms.heights.min(axis=1), (mesh.gaps + prisms.thicknesses) / 2)
        times = MU0 * prisms.conductivities * np.minimum(prisms.thicknesses, 10 * reach) ** 2 / 6
        lost = weights * squares[:, None]
        inner = lost * (times / (1 + 2 * math.pi * frequency * times))[:, None]
        inner /= weights.clip(1)
        outer = (
            weights[:, :, :4].clip(max=[1, 0.1, 0.1, 0.1]) * (MU0 * reach * prisms.areas)[:, None]
        )
        outer[DEPTH] = 0
        outer[EDGE, :, MEAN] += wall_inductances(mesh)

        measures = np.array([np.tensordot(each.sum(axis=0), parts, 2) for each in (lost, inner)])
        measures[1] += np.tensordot(outer.sum(axis=0), nets, 2)
        doubts, shares = (np.einsum("ctk,tkp->ctp", each, diagonals) for each in (lost, inner))
        shares += np.einsum("ctk,tkp->ctp", outer, net_diagonals)
        losses = squares * (traces[:, MEAN] + traces[:, SLOPES].sum(axis=1) / 36)
        found = [
            _worst(measures[0], doubts, np.ones(len(white))),
            _worst(measures[1], shares, stored),
            self._conductors(doubts.sum(axis=2).clip(0), losses, len(white)),
        ]
        factors = np.array([_offsetting(causes) for _, causes in found])
        factors[1] = 1
        errors, back = factors * [each for each, _ in found], resistance @ white.T
        error = float(errors.max())
        says = (errors / (error + 1e-300)) ** 2
        causes = np.max(
            [say * causes for say, (_, causes) in zip(says, found, strict=True)], axis=0
        )
        measures *= factors[:2, None, None]
        return Estimate(back @ measures @ back.T, error, causes)
