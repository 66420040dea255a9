"""A function ψ on a piece's boundary, its magnetic charge ∂ψ/∂s, and their field outside.

Points are complex numbers, and ψ has the shapes of the piece's sheets.
See docs/theory/magnetic.md#the-coupling.
"""

import math
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._base.common import Complexes, Floats, Indices
from ...mesh.patches import Sector
from ...mesh.pieces import Piece
from ..sections.chains import assembled
from ..sections.lines import gauss_rule, reference
from ..sections.quads import open_sides
from ..sections.section import rounded_line

# Within this many half lengths of a panel's middle its pole is integrated exactly. Beyond them the
# Gauss rule is good to 3e-8.
_NEAR = 2.5
# A panel is cut opposite singular points within this many half lengths of it.
_CLOSE = 0.4


class Samples(NamedTuple):
    """A rule of N points. `sheets` and `charges`, (N, m), hold what each shape puts at each."""

    points: Complexes
    sheets: Floats
    charges: Floats


class Rim(ABC):
    """`curves` and `charge_rows` are as `Sheets` takes them, for the shapes of the charge.

    `constant` is ψ = 1, and `joints` are where the field outside is singular.
    """

    curves: Complexes
    charge_rows: Indices
    constant: Floats
    joints: Complexes

    @abstractmethod
    def mass(self) -> Floats:
        """∮ sheet·ψ between the shapes."""

    @abstractmethod
    def charges(self) -> Floats:
        """Each shape's charge, as a row."""

    @abstractmethod
    def lower(self) -> Floats:
        """Rows that span the shapes of two degrees less."""

    @abstractmethod
    def samples(self, joints: Complexes) -> Samples:
        """For integrands that are singular at `joints`."""

    @abstractmethod
    def potentials(self, points: Complexes, derivative: bool = False) -> Complexes:
        """The analytic function whose real part is each shape's A/μ0, (N, m), or its derivative.

        Strictly within the piece, A/μ0 is ψ more than that.
        """


class Panels(Rim):
    """A closed anticlockwise chain. Points within `touching` of it count as outside."""

    def __init__(self, curves: Complexes, degree: int, touching: float) -> None:
        self.curves, self._degree, self._touching = curves, degree, touching
        self._centres, self._halves, self._sweeps = curves[:, 0], curves[:, 1], curves[:, 2].real
        self._sizes = abs(self._halves * np.where(self._sweeps == 0, 1, self._sweeps)).astype(float)
        self._all = np.arange(len(curves))
        firsts = (degree + 1) * self._all
        self.charge_rows = np.column_stack(
            [0 * firsts - 1, firsts, 0 * firsts - 1, firsts + degree]
        )
        self.constant = np.ones(degree * len(curves))
        self.joints = self._positions(self._all, -np.ones(len(curves)))

    def _positions(self, panels: Indices, t: Floats) -> Complexes:
        sweeps = self._sweeps[panels]
        offsets = np.where(sweeps == 0, t, np.exp(1j * sweeps * t))
        return self._centres[panels] + self._halves[panels] * offsets

    def _tangents(self, panels: Indices, points: Complexes) -> Complexes:
        sweeps = self._sweeps[panels]
        turning = 1j * sweeps * (points - self._centres[panels])
        return np.where(sweeps == 0, self._halves[panels], turning)

    def _parameters(self, points: Complexes) -> Complexes:
        """The complex t at which each panel would pass through each point, (N, panels)."""
        t, arcs = (points[:, None] - self._centres) / self._halves, self._sweeps != 0
        t[:, arcs] = np.log(t[:, arcs] + 1e-300) / (1j * self._sweeps[arcs])
        return t

    def _shapes(self, t: np.ndarray, derivative: bool = False) -> np.ndarray:
        series = legendre.legder(reference(self._degree).legendre, int(derivative))
        return legendre.legvander(t, len(series) - 1) @ series

    def _spread(self, panels: Indices, local: Floats) -> Floats:
        """Rows over all shapes, from rows over those of one panel each."""
        count = len(self.constant)
        rows = np.zeros((len(panels), count))
        columns = (self._degree * panels[:, None] + np.arange(self._degree + 1)) % count
        np.put_along_axis(rows, columns, local, axis=1)
        return rows

    def mass(self) -> Floats:
        return assembled(reference(self._degree).mass, self._sizes, closed=True)

    def charges(self) -> Floats:
        series = reference(self._degree).legendre
        slopes = np.linalg.inv(series)[:, :-1] @ legendre.legder(series)
        local = (slopes / self._sizes[:, None, None]).reshape(-1, len(series))
        return self._spread(self._all.repeat(len(series)), local).T.copy()

    def lower(self) -> Floats:
        degree, low, count = self._degree, self._degree - 2, len(self._all)
        local = np.linalg.inv(reference(degree).legendre)[:-1, : low + 1] @ reference(low).legendre
        rows = np.zeros((low * count, degree * count))
        for k in range(count):
            own = (low * k + np.arange(low + 1)) % len(rows)
            rows[own, degree * k : degree * (k + 1)] = local.T
        return rows

    def samples(self, joints: Complexes) -> Samples:
        spans = []
        for panel, t in enumerate(self._parameters(joints).T):
            cuts, close = [-1.0, 1.0], t[(abs(t.real) < 1) & (abs(t.imag) < _CLOSE)]
            for joint in close[np.argsort(abs(close.imag))].tolist():
                if min(abs(joint.real - cut) for cut in cuts) > max(abs(joint.imag), 1e-4):
                    cuts.append(joint.real)
            spans += [(panel, low, high) for low, high in pairwise(sorted(cuts))]
        owners, lows, highs = np.array(spans).T[..., None]
        # This map crowds the nodes toward the ends, and turns their x·ln x into x³·ln x.
        s, weights = gauss_rule(2 * self._degree + 6)
        t = (lows + (highs - lows) * (2 + 3 * s - s**3) / 4).ravel()
        weights = ((highs - lows) * 0.75 * (1 - s**2) * weights).reshape(-1, 1)
        panels = owners.astype(np.intp).repeat(len(s))
        return Samples(
            self._positions(panels, t),
            self._spread(panels, self._shapes(t) * weights * self._sizes[panels, None]),
            self._spread(panels, self._shapes(t, True) * weights),
        )

    def potentials(self, points: Complexes, derivative: bool = False) -> Complexes:
        """Cauchy's integral (j/2π)·∮ψ·dx/(x − y). By parts, its derivative has dψ for ψ·dx."""
        # An even rule has no node in the middle, where a point is likely to lie.
        nodes, weights = gauss_rule(2 * (self._degree // 2 + 2))
        sources = self._positions(self._all[:, None], nodes)
        tangents = 1 if derivative else self._tangents(self._all[:, None], sources)
        kernel = (weights * tangents) / (sources - points[:, None, None])
        shapes = self._shapes(nodes, derivative).astype(complex)
        local = (kernel.reshape(-1, len(nodes)) @ shapes).reshape(*kernel.shape[:2], -1)

        # Near a panel, add what the rule misses of the pole alone, times its residue.
        t = self._parameters(points)
        rows, panels = np.nonzero(abs(t) < _NEAR)
        t = t[rows, panels]
        logarithms = np.log((t - 1 + 1e-300) / (t + 1 + 1e-300))
        on_it = (abs(t.imag) * self._sizes[panels] < self._touching) & (abs(t.real) < 1)
        logarithms.imag -= math.tau * (on_it & (logarithms.imag > 0))
        missed = logarithms - (weights / (nodes - t[:, None])).sum(axis=1)
        if derivative:
            missed /= self._tangents(panels, points[rows])
        local[rows, panels] += missed[:, None] * self._shapes(t, derivative)

        local[:, :, 0] += np.roll(local[:, :, -1], 1, axis=1)
        return local[:, :, :-1].reshape(len(points), -1) * (1j / math.tau)


def waves(angles: Floats, harmonics: int) -> tuple[Floats, Floats]:
    """1, √2·cos θ, √2·sin θ, √2·cos 2θ and so on, as columns, and their slopes."""
    places = np.arange(1, 2 * harmonics + 2)
    phases = np.outer(angles, places // 2) - np.pi / 2 * (places % 2)
    values = math.sqrt(2) * np.cos(phases)
    values[:, 0] = 1
    return values, -math.sqrt(2) * (places // 2) * np.sin(phases)


class Circles(Rim):
    """The outer circle of a ring, and its inner one if any. Their shapes alternate.

    Two degrees less have `fewer` harmonics.
    """

    def __init__(self, curves: Complexes, harmonics: int, fewer: int, touching: float) -> None:
        self.curves, self._harmonics, self._fewer = curves, harmonics, fewer
        self._centre, self._radii, sides = curves[0, 0], curves[:, 1].real, len(curves)
        self._senses = np.array([1.0, -1])[:sides]
        self._bounds = self._radii - touching * self._senses
        self.charge_rows = np.array([(harmonics, side, sides, 0) for side in range(sides)])
        self.constant = (np.arange(sides * (2 * harmonics + 1)) < sides).astype(float)
        self.joints = np.zeros(0, complex)

    def mass(self) -> Floats:
        return np.eye(len(self.constant))

    def charges(self) -> Floats:
        orders = np.arange(1, self._harmonics + 1)
        slopes = np.zeros((2 * self._harmonics + 1,) * 2)
        slopes[2 * orders, 2 * orders - 1] = math.tau * orders
        return np.kron(slopes - slopes.T, np.diag(self._senses)).astype(float)

    def lower(self) -> Floats:
        return self.mass()[: len(self._radii) * (2 * self._fewer + 1)]

    def energies(self) -> Floats:
        """∫∇h·∇h′ between the harmonic functions that have the shapes on the circles."""
        orders = np.arange(1, 2 * self._harmonics + 2) // 2
        if len(self._radii) == 1:
            return np.diag(math.tau * orders)
        depth = math.log(self._radii[0] / self._radii[1])
        x = np.maximum(orders * depth, 1e-30)
        own, across = x / np.tanh(x), 2 * x * np.exp(-x) / np.expm1(-2 * x)
        both = np.kron(np.diag(own), np.eye(2)) + np.kron(np.diag(across), 1 - np.eye(2))
        return math.tau / depth * both

    def samples(self, joints: Complexes) -> Samples:
        count = 4 * self._harmonics + 96
        angles = math.tau * (np.arange(count) + 0.5) / count
        values, slopes = waves(angles, self._harmonics)
        return Samples(
            self._centre + np.outer(np.exp(1j * angles), self._radii).ravel(),
            np.kron(values / count, np.eye(len(self._radii))).astype(float),
            np.kron(slopes * math.tau / count, np.diag(self._senses)).astype(float),
        )

    def potentials(self, points: Complexes, derivative: bool = False) -> Complexes:
        z, orders = (points - self._centre)[:, None, None], np.arange(1, self._harmonics + 1)
        within = abs(z) < self._bounds
        beyond = np.where(within, 1, z)
        ratios = np.where(within, z / self._radii, self._radii / beyond)
        ones = np.ones_like(ratios)
        powers = np.concatenate([ones, ratios.repeat(self._harmonics, axis=1)], 1).cumprod(axis=1)
        if derivative:
            factors = np.where(within, 1 / self._radii, -ratios / beyond)
            terms = powers[:, :-1] * orders[:, None] * factors
        else:
            terms = powers[:, 1:]
        found = np.zeros((len(points), 2 * self._harmonics + 1, len(self._radii)), complex)
        found[:, :1] = within * (0 if derivative else -1)
        found[:, 1::2] = terms * np.where(within, -1, 1) / math.sqrt(2)
        found[:, 2::2] = terms * 1j / math.sqrt(2)
        return (found * self._senses).reshape(len(points), -1)


def rim_of(piece: Piece, degree: int, harmonics: int, touching: float) -> Rim:
    patch = piece.patch
    if piece.along is None:
        assert isinstance(patch, Sector)
        radii = (patch.outer, patch.inner)[: 2 if patch.inner else 1]
        curves = np.array([(patch.centre, radius, 0) for radius in radii], complex)
        return Circles(curves, harmonics, piece.harmonics(degree - 2), touching)
    along, inward = (rounded_line(cuts, degree).cuts for cuts in (piece.along, piece.inward))
    return Panels(patch.panels(along, inward, open_sides(patch))[0], degree, touching)
