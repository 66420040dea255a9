"""The error that a mesh leaves, judged from its own currents: docs/theory/plates.md#the-error.

Z is stationary, so its error is the energy of what the currents lack. That is judged from their
*slopes*, the part that varies within a triangle, each times a weight that says how much more a
finer mesh would find there.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.common import MU0, Floats, Indices
from ...mesh.grading import skin_depth
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import NEXT, PREVIOUS, side_corners
from ..extrapolation import whitening_rows
from .band import Band
from .circuit import PlateCircuit, fans_of

K = lambda n, v: float(os.environ.get(n, v))
# A needle's shortest side is under this part of its longest.
_NEEDLE = 0.3
# Where the current is smooth, the next term's energy is this times slope²/mean.
_SMOOTH = K("SMOOTH", 1.5)
_CORNER = K("CORNER", 1.0)
_ROWS = K("ROWS", 0.03)
_SKIN = K("SKIN", 0.25)
_FOIL = K("FOIL", 0.5)
_LAMINATE = K("LAM", 0.3)
_FOLD, _TEE = K("FOLD", 0.3), 0.3
_UPRIGHT = K("UPRIGHT", 0.06)
_LEAST = K("LEAST", 0.02)

# What would remove an error, in the order of `Estimate.causes`.
CAUSES = SIZE, CHORDS, EDGE, ROWS, DEPTH, WELD = range(6)


@dataclass(frozen=True, eq=False)
class Estimate:
    """At one frequency: `measures` (2, P, P) of the errors of R and L, and the worst relative one.

    `causes` (6, T) shares that out among the prisms.
    """

    measures: Floats
    error: float
    causes: Floats


def _gram(values: Floats) -> Floats:
    """Re Σ a·b* between the V vectors of (K, axis, 2V, M), whose imaginary parts come last."""
    count, axes, vectors, size = values.shape
    rows = values.reshape(count, 2 * axes, vectors // 2, size).swapaxes(1, 2)
    rows = rows.reshape(count, vectors // 2, 2 * axes * size)
    return rows @ rows.swapaxes(1, 2)


def _traces(grams: Floats) -> Floats:
    return np.einsum("...ii->...", grams)


class Estimator:
    """`members` lists each group's prisms. Rows along the edges grow by `ratio`."""

    def __init__(
        self, circuit: PlateCircuit, mesh: PlateMesh, members: Sequence[Indices], ratio: float
    ) -> None:
        self._circuit, self._mesh, self._members, self._ratio = circuit, mesh, members, ratio
        prisms = mesh.prisms
        self.needles = prisms.lengths.min(axis=1) < _NEEDLE * prisms.lengths.max(axis=1)
        self.strengths = self._corner_strengths()
        # Each prism's side on an edge or a weld, or for a needle one that it touches; else −1.
        marked = (mesh.lined | mesh.welded) & (prisms.terminals < 0)
        by_vertex = np.full((mesh.slabs.max() + 1) * (prisms.vertices.max() + 1), -1)
        places = prisms.vertices * (mesh.slabs.max() + 1) + mesh.slabs[:, None]
        sides = np.flatnonzero(marked)
        sides = sides[np.argsort(-prisms.heights.ravel()[sides])]
        by_vertex[places.ravel()[side_corners(sides)]] = sides[:, None]
        self.edges = np.where(self.needles, by_vertex[places].max(axis=1), -1)
        self.edges[sides[::-1] // 3] = sides[::-1]
        own = np.zeros(len(prisms), bool)
        own[sides // 3] = True
        self.widths = np.where(own, prisms.heights.ravel()[self.edges], prisms.heights.min(axis=1))
        # A needle is as wide as the row that it is half of, unless it only ends on the edge.
        self.edges[~own & (self.widths < 0.3 * prisms.heights.ravel()[self.edges])] = -1
        self._own = own

    def _corner_strengths(self) -> Floats:
        """For each corner, (T, 3), the power by which the current is singular at its vertex."""
        strengths = np.zeros(self._mesh.turns.shape + (3,))
        for group, chosen in zip(self._circuit.groups, self._members, strict=True):
            prisms, fans = group.prisms, fans_of(group)
            after, before = prisms.sides[:, PREVIOUS], -prisms.sides[:, NEXT]
            angles = np.arctan2(2 * prisms.areas[:, None], (after * before).sum(axis=2))
            angles = np.bincount(fans, angles.ravel())
            closed = np.flatnonzero(group.numbers[:, ::2] < 0)
            ideal = group.firsts[group.seconds < 0]
            walls, contacts = (
                np.bincount(fans[side_corners(each)].ravel(), minlength=len(angles)) > 0
                for each in (closed, ideal)
            )
            powers = (1 - np.where(walls & contacts, 0.5, 1) * np.pi / angles.clip(1)).clip(0)
            powers = (powers * (walls | contacts))[fans].reshape(-1, 3)
            # The corners between an arc's chords are counted with the chords.
            powers[(self._mesh.turns[chosen, None] > 0) & (powers < 0.25)] = 0
            strengths[chosen] = powers * (prisms.pads < 0)[:, None]
        return strengths

    def _grams(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """For each prism: the mean and its three differences along the sides; the same of the
        current summed over the thickness; and the mean's upright part and its part across a weld."""
        circuit, mesh, ports = self._circuit, self._mesh, len(rows) // 2
        count = len(mesh.prisms)
        whole, summed = np.empty((2, count, 4, ports, ports))
        parts = np.zeros((count, 2, ports, ports))
        terms = np.vstack([np.full(3, 1 / 3), np.eye(3)[PREVIOUS] - np.eye(3)[NEXT]])
        for index, (group, chosen) in enumerate(zip(circuit.groups, self._members, strict=True)):
            densities = group.densities(circuit.part(rows, index))
            values = (terms @ densities.reshape(len(chosen), 3, -1)).reshape(
                -1, *densities.shape[2:]
            )
            whole[chosen] = _gram(values).reshape(-1, 4, ports, ports)
            nets = values @ group.depth.to_densities[:1].T
            summed[chosen] = _gram(nets).reshape(-1, 4, ports, ports)
            prisms = group.prisms
            edge = mesh.prisms.sides.reshape(-1, 3)[self.edges[chosen]]
            across = np.cross(prisms.normals, edge) / np.linalg.norm(edge, axis=1)[:, None]
            along = np.stack([prisms.normals, across], axis=1) @ values[::4].reshape(
                len(chosen), 3, -1
            )
            parts[chosen] = _gram(along.reshape(-1, 1, *values.shape[2:])).reshape(
                -1, 2, ports, ports
            )
        return whole, summed, parts

    def _slope_weights(self, slopes: Floats) -> tuple[Floats, Floats]:
        """What each side's squared difference adds to the variance along and across, (T, 3)."""
        prisms, each = self._mesh.prisms, np.arange(len(slopes))
        along, across = np.full(slopes.shape, 1 / 36), np.zeros(slopes.shape)
        # Beside an edge: from the edge's middle to the far corner.
        own = np.flatnonzero(self._own)
        across[own] = 1 / 36
        across[own, self.edges[own] % 3] = -1 / 72
        shortest = prisms.lengths.argmin(axis=1)
        others = slopes.copy()
        others[each, shortest] = np.inf
        along[self.needles] = np.eye(3)[others.argmin(axis=1)[self.needles]] / 18
        across[self.needles] = np.eye(3)[shortest[self.needles]] / 18
        return along, across

    def _weights(self, frequency: float, whole: Floats) -> tuple[Floats, Floats]:
        """For each cause and prism: of the four `whole` terms, and of the two parts."""
        mesh, prisms = self._mesh, self._mesh.prisms
        traces = _traces(whole)
        along, across = self._slope_weights(traces[:, 1:])
        total = traces[:, 0] + traces[:, 1:].sum(axis=1) / 36 + 1e-300
        smooth_along, smooth_across = (
            _SMOOTH * (each * traces[:, 1:]).sum(axis=1) / total for each in (along, across)
        )
        weights, parts = (
            np.zeros((len(CAUSES), len(prisms), 4)),
            np.zeros((len(CAUSES), len(prisms), 2)),
        )
        rough = np.maximum(smooth_along, _CORNER * self.strengths.max(axis=1)).clip(_LEAST, 1)
        weights[SIZE, :, 1:] = rough[:, None] * along
        long = 1 - prisms.lengths.min(axis=1) / prisms.lengths.max(axis=1)
        weights[CHORDS, :, 0] = mesh.turns**2 / 12 * np.where(self.needles, long, 0.15)

        beside, widths, thick = self.edges >= 0, self.widths, prisms.thicknesses
        free = beside & (prisms.partners[self.edges] < 0)
        welded = beside & mesh.welded[self.edges]
        lean = np.linalg.norm(prisms.directors - (prisms.normals * thick[:, None])[:, None], axis=2)
        lean = lean.max(axis=1) / thick
        steps = (math.log(self._ratio) / math.log(4)) ** 4
        weights[ROWS, :, 1:] = (~beside * np.minimum(smooth_across, _ROWS * steps))[
            :, None
        ] * across

        skin = skin_depth(frequency, prisms.conductivities)
        skins, spacing = widths / skin, np.minimum(mesh.gaps, widths) + thick
        # How far inductance, not resistance, decides the current at the scale of the cell.
        inductive = 1 / (1 + (skin**2 / (thick * spacing)).clip(max=1e100) ** 2)
        deep = skins**3 / (skins**3 + 60)
        wall = _SKIN * np.minimum(widths, thick) / skin * deep
        foil = _FOIL * np.log1p((widths / np.maximum(skin**2 / thick, thick)) ** 2 / 9) / 2
        corner = free | (welded & (lean > 0))
        edge = np.where(
            corner, wall + foil, 0.3 * inductive * widths**2 / (widths**2 + 9 * spacing**2)
        )
        edge += (
            np.minimum(
                smooth_across,
                np.where(self.needles & (skins < 3) & (widths < thick), _ROWS * steps, 1),
            )
            * self.needles
        )
        weights[EDGE, :, 1:] = (beside * edge)[:, None] * across
        fringe = (
            _LAMINATE
            * inductive
            * spacing
            * widths
            / (widths**2 + spacing**2)
            * deep.clip(widths > thick)
        )
        weights[EDGE, :, 0] = (
            fringe * (free & np.isfinite(mesh.gaps)) * widths**2 / (widths**2 + 4 * spacing**2)
        )

        # Upright current is uniform across each triangle.
        parts[EDGE, :, 0] = free * np.minimum(widths, thick) / skin * skins / (skins + 6)
        parts[ROWS, :, 0] = ~free * _UPRIGHT * steps**0.5 * np.minimum(thick / skin, 1) ** 2
        strip = np.where(self.needles, 1, 2 * self._own) * thick / widths
        misshapen = welded & mesh.rough[self.edges]
        parts[EDGE, :, 1] += (
            (welded & ~misshapen) * _FOLD * lean * strip * widths / (widths + 3 * thick)
        )
        parts[WELD, :, 1] = misshapen * _TEE * strip
        for group, chosen in zip(self._circuit.groups, self._members, strict=True):
            ratios, back = np.unique((thick / skin)[chosen].round(6), return_inverse=True)
            weights[DEPTH, chosen, 0] = group.depth.error(ratios)[back] if frequency else 0
        return weights, parts

    def __call__(self, band: Band, frequency: float) -> Estimate:
        mesh, prisms = self._mesh, self._mesh.prisms
        mixes, z = band.solve(frequency)
        resistance = (z.real + z.real.T) / 2
        white = whitening_rows(resistance)
        energies, turn = np.linalg.eigh(white @ band.energies(mixes) @ white.T)
        white = turn.T @ white
        whole, summed, parts = self._grams(band.currents(white @ mixes))
        weights, part_weights = self._weights(frequency, whole)

        squares = prisms.areas / (prisms.conductivities * prisms.thicknesses)
        # A slope's field reaches about a tenth of its triangle, or to the facing plate.
        reach = np.minimum(0.1 * prisms.heights.min(axis=1), (mesh.gaps + prisms.thicknesses) / 2)
        outer = MU0 * reach * prisms.areas
        slowest = MU0 * prisms.conductivities * np.minimum(prisms.thicknesses, 10 * reach) ** 2 / 6
        inner = squares * slowest / (1 + 2 * math.pi * frequency * slowest)
        felt = np.minimum(weights, [1, 0.1, 0.1, 0.1])
        felt[DEPTH] = 0

        def terms(weights: Floats, grams: Floats) -> tuple[Floats, Floats]:
            """The sum over all, and each cause's and prism's part of each diagonal entry."""
            total = np.tensordot(weights.sum(axis=0), grams, 2)
            return total, np.einsum("ctk,tkp->ctp", weights, np.einsum("tkpp->tkp", grams))

        losses = (
            terms(weights * squares[:, None], whole),
            terms(part_weights * squares[:, None], parts),
        )
        stored = (
            terms(felt * outer[:, None], summed),
            terms(weights.clip(max=1) * inner[:, None], whole),
        )
        measures = np.array([sum(total for total, _ in each) for each in (losses, stored)])
        errors, causes = [], []
        for measure, pair, scale in zip(measures, (losses, stored), (1, energies), strict=True):
            roots = np.sqrt(np.ones(len(measure)) * scale)
            errors.append(np.linalg.eigvalsh(measure / roots / roots[:, None])[-1])
            shares = (sum(each for _, each in pair) / scale).clip(0)
            # Port currents that are good already have little say in where to refine.
            totals = shares.sum(axis=(0, 1))
            shares = shares @ (totals / (totals.max() + 1e-300))
            causes.append(shares * errors[-1] / (shares.sum() + 1e-300))
        back = resistance @ white.T
        return Estimate(back @ measures @ back.T, float(max(errors)), np.maximum(*causes))
