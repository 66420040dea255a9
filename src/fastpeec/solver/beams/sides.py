"""Functions across one side of a section: docs/theory/beams.md#the-section."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property

import numpy as np

from ..._base.common import Floats
from ..algebra import product

_FINE_POINTS = 6
# With this many functions, skins half as thick as the thinnest are followed too. Each further
# degree of polynomial counts the second times as much. The errors hardly depend on either.
_REACH, _FADING = 20.0, 0.3


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def lagrange(count: int, at: Floats) -> Floats:
    """The polynomials that are 1 at one of `count` Gauss points and 0 at the rest, (..., count)."""
    nodes, weights = gauss(count)
    own, wanted = (np.polynomial.legendre.legvander(2 * x - 1, count - 1) for x in (nodes, at))
    return np.einsum("...k,qk->...q", wanted * (2 * np.arange(count) + 1), own) * weights


def complement(vector: Floats) -> Floats:
    """Orthonormal columns that are orthogonal to a vector of positive entries."""
    mirror = vector / np.linalg.norm(vector)
    mirror[0] += 1
    return (np.eye(len(vector)) - np.outer(mirror, mirror) / mirror[0])[:, 1:]


class Quadrature:
    """Gauss `points` and `weights` on each interval between `breaks`."""

    def __init__(self, breaks: Floats) -> None:
        nodes, weights = gauss(_FINE_POINTS)
        self.breaks, self._steps = breaks, np.diff(breaks)[:, None]
        self.points = (breaks[:-1, None] + self._steps * nodes).ravel()
        self.weights = (self._steps * weights).ravel()

    def integrals(self, values: Floats, cuts: Floats) -> Floats:
        """Of columns of values, between consecutive `cuts`, which are among the breaks."""
        starts = _FINE_POINTS * np.searchsorted(self.breaks, cuts[:-1])
        return np.add.reduceat(values * self.weights[:, None], starts)

    def running(self, values: Floats) -> Floats:
        """The integrals of columns of values from the first break to each point."""
        nodes, weights = gauss(_FINE_POINTS)
        partial = weights @ lagrange(_FINE_POINTS, np.outer(nodes, nodes)) * nodes[:, None]
        wholes = self.integrals(values, self.breaks)
        within = partial @ values.reshape(len(wholes), _FINE_POINTS, -1) * self._steps[..., None]
        return (within + (np.cumsum(wholes, axis=0) - wholes)[:, None]).reshape(values.shape)


class Side(ABC):
    """Orthonormal functions, each of which stands for the one of `nodes` that is its centroid.

    The integral of each is the root of its one of `weights`. A `radial` side's measure is r·dr.
    """

    nodes: Floats
    weights: Floats
    breaks: Floats  # between which a few Gauss points integrate the functions
    radial = False

    def __len__(self) -> int:
        return len(self.nodes)

    @abstractmethod
    def values(self, at: Floats) -> Floats: ...

    @cached_property
    def flows(self) -> tuple[Floats, Floats]:
        """Changes of the axial current that add up to 0, and orthonormal cross currents."""
        rule, changes = Quadrature(self.breaks), complement(np.sqrt(self.weights))
        values = self.values(rule.points)
        passed = rule.running(values * (rule.points[:, None] if self.radial else 1))
        if len(self) == 1:
            return changes, changes
        crossing, mixes = np.linalg.qr(-(values.T * rule.weights) @ passed @ changes)
        return np.linalg.solve(mixes.T, changes.T).T, crossing


class Cells(Side):
    """A uniform current between each two `breaks`."""

    def __init__(self, breaks: Floats) -> None:
        self.breaks = breaks
        self.nodes, self.weights = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks)

    def values(self, at: Floats) -> Floats:
        return np.diag(self.weights**-0.5)[np.searchsorted(self.breaks[1:-1], at)]


class Skins(Side):
    """The `count` functions that best span currents which fade from `low` and from `high`.

    The fastest fades within 1/`layers` of the side. The centre of a disc is no surface.
    """

    def __init__(self, low: float, high: float, count: int, layers: float, radial: bool) -> None:
        self.radial, self._ends, self._disc = radial, (low, high), radial and not low
        # The more functions there are, the further beyond both ends of the band they can follow.
        fastest = max(layers, 1.5) * (1 + count / _REACH)
        self._rates = np.geomspace(1, fastest, 3 + math.ceil(2.5 * math.log(fastest)))
        self._degree = 2 + count // 2 if self._disc else count - 1
        self._stretch = 0.5 * math.log(2 * fastest)
        self.breaks = self.place(np.linspace(0, 1, 2 * count + 3))
        self.breaks[[0, -1]] = low, high

        rule = Quadrature(self.breaks)
        roots = np.sqrt(rule.weights * (rule.points if radial else 1))[:, None]
        samples = roots * self._samples(rule.points)
        scales = 1 / np.linalg.norm(samples, axis=0)
        # The uniform current is always among them, and polynomials fill in where skins are few.
        scales[: self._degree + 1] *= np.append(1e6, 3 * _FADING ** np.arange(self._degree) + 1e-4)
        _, sizes, mixes = np.linalg.svd(samples * scales, False)
        mixes = scales[:, None] * mixes[:count].T / sizes[:count]
        mixes[:, 0] = np.eye(len(mixes))[0]
        mixes = mixes @ np.linalg.inv(np.linalg.qr(samples @ mixes, "r"))
        basis = samples @ mixes
        self.nodes, turn = np.linalg.eigh(basis.T * rule.points @ basis)
        totals = roots[:, 0] @ basis @ turn
        self._mixes, self.weights = mixes @ turn * np.sign(totals), totals**2

    def _samples(self, at: Floats) -> Floats:
        low, high = self._ends
        shares = ((at - low) / (high - low))[..., None]
        powers = np.polynomial.legendre.legvander(2 * shares[..., 0] - 1, self._degree)
        # Skin effect fades with a turning phase, and the current by a corner without.
        rates = np.append(self._rates * (1 + 1j), self._rates * 2**0.5)
        if self._disc:
            waves = np.exp(rates * (shares**2 - 1) / 2)
            waves = np.concatenate([waves, waves * shares], axis=-1)
        else:
            waves = np.concatenate([np.exp(-rates * shares), np.exp(rates * (shares - 1))], -1)
        turning = np.tile(rates.imag, 2) > 0
        return np.concatenate([powers, waves.real, waves.imag[..., turning]], axis=-1)

    def values(self, at: Floats) -> Floats:
        samples = self._samples(at)
        flat = product(samples.reshape(-1, samples.shape[-1]), self._mixes)
        return flat.reshape(*at.shape, -1)

    def place(self, shares: Floats) -> Floats:
        """From a coordinate from 0 to 1 that is drawn out near the surfaces."""
        (low, high), first = self._ends, 0 if self._disc else -1
        drawn = np.tanh(self._stretch * (first + (1 - first) * shares)) / np.tanh(self._stretch)
        return low + (high - low) * (drawn - first) / (1 - first)

    def slope(self, shares: Floats) -> Floats:
        """The derivative of `place`."""
        (low, high), first = self._ends, 0 if self._disc else -1
        angles = self._stretch * (first + (1 - first) * shares)
        return (high - low) * self._stretch / np.tanh(self._stretch) / np.cosh(angles) ** 2
