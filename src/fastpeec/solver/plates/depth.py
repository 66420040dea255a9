"""The shapes of current through a plate's thickness: docs/theory/plates.md#through-the-thickness.

The depth ζ runs from −½ to ½. Functions of it are held as their values at Gauss points.
"""

import functools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..._base.common import Floats

_NODES = 8
_UNIT_NODES, _UNIT_WEIGHTS = legendre.leggauss(_NODES)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_UNIT_NODES, _NODES - 1))
_RUNNING_INTEGRAL = legendre.legval(_UNIT_NODES, legendre.legint(_TO_LEGENDRE, lbnd=-1)).T
_MOST_PAIRS = 14


@dataclass(frozen=True, eq=False)
class DepthBasis:
    """M orthonormal functions, the first constant, in the columns of `unknowns`.

    Each row is a Gauss point of the cells between the `breaks`. The current's unknowns count these
    functions. Densities count the same space in the eigenfunctions of its Green's operator.
    """

    breaks: Floats
    unknowns: Floats

    def __len__(self) -> int:
        return self.unknowns.shape[1]

    @cached_property
    def nodes(self) -> Floats:
        return _nodes(self.breaks)[0]

    @cached_property
    def weights(self) -> Floats:
        return _nodes(self.breaks)[1]

    @cached_property
    def _green(self) -> tuple[Floats, Floats, Floats]:
        fluxes = _integrals(self.breaks, self.unknowns)
        fluxes -= self.weights @ fluxes
        values, vectors = np.linalg.eigh(fluxes.T * self.weights @ fluxes)
        return values, vectors, fluxes @ vectors

    @property
    def green(self) -> Floats:
        """Each density function's inner inductance, in μ0·t for each square."""
        return self._green[0]

    @property
    def to_densities(self) -> Floats:
        return self._green[1]

    @property
    def fluxes(self) -> Floats:
        """Each density function's integral, less the mean of that."""
        return self._green[2]

    @cached_property
    def densities(self) -> Floats:
        return self.unknowns @ self.to_densities

    def moments(self, functions: Floats) -> Floats:
        """The integrals of the density functions times each column, (M, K)."""
        return self.densities.T * self.weights @ functions

    @cached_property
    def vertical(self) -> Floats:
        """From each unknown to the densities of its integral; the mean current has none."""
        integrals = _integrals(self.breaks, self.unknowns)
        integrals[:, 0] = 0
        return self.moments(integrals).T

    @cached_property
    def cosines(self) -> tuple[Floats, Floats]:
        """Mixes of the unknowns but the first, as columns, whose integrals are orthogonal too.

        The mean squares of those integrals come first. Unlike `vertical`, they are not projected.
        """
        integrals = _integrals(self.breaks, self.unknowns[:, 1:])
        squares, mixes = np.linalg.eigh(integrals.T * self.weights @ integrals)
        return squares, mixes

    @cached_property
    def faces(self) -> Floats:
        """The part of each density function that acts as a sheet on the lower and upper face."""
        return self.moments(0.5 + np.outer(self.nodes, [-1, 1]))

    def at(self, depths: Floats) -> Floats:
        """The density functions at these depths, (K, M)."""
        cells = (np.searchsorted(self.breaks, depths) - 1).clip(0, len(self.breaks) - 2)
        local = 2 * (depths - self.breaks[cells]) / np.diff(self.breaks)[cells] - 1
        rows = legendre.legvander(local, _NODES - 1) @ _TO_LEGENDRE
        return np.einsum("kn,knm->km", rows, self.densities.reshape(-1, _NODES, len(self))[cells])

    def error(self, skins: Floats) -> Floats:
        """The relative error of one face's impedance, for thicknesses of so many skin depths."""
        # A field on one face alone: the inner inductance is that of the current below each depth.
        below = _integrals(self.breaks, self.unknowns)
        values, vectors = np.linalg.eigh(below.T * self.weights @ below)
        squares = 2j * np.maximum(skins, 1e-3) ** 2
        found = 1 / (vectors[0] ** 2 / (1 + squares[:, None] * values)).sum(axis=1)
        exact = np.sqrt(squares) / np.tanh(np.sqrt(squares))
        return np.maximum(
            abs(found.real / exact.real - 1), abs(found.imag - exact.imag) / abs(exact)
        )


def _nodes(breaks: Floats) -> tuple[Floats, Floats]:
    halves = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + halves * (1 + _UNIT_NODES)).ravel(), (
        halves * _UNIT_WEIGHTS
    ).ravel()


def _integrals(breaks: Floats, values: Floats) -> Floats:
    """Of each column, from ζ = −½."""
    cells = values.reshape(-1, _NODES, values.shape[1]) * np.diff(breaks)[:, None, None] / 2
    totals = _UNIT_WEIGHTS @ cells
    return (_RUNNING_INTEGRAL @ cells + (totals.cumsum(axis=0) - totals)[:, None]).reshape(
        values.shape
    )


def _spanning(rates: Floats, size: int) -> DepthBasis:
    """The first `size` of 1, ζ, and the even and odd function that fade at each rate."""
    fastest = max(rates, default=1.0)
    depths = 0.5 * 2.0 ** -np.arange(max(1, math.ceil(math.log2(fastest))), 0, -1)
    breaks = np.concatenate([[-0.5], depths - 0.5, [0], 0.5 - depths[::-1], [0.5]])
    nodes, weights = _nodes(breaks)
    upper, lower = (np.exp(np.outer(side * nodes - 0.5, rates)) for side in (1, -1))
    pairs = np.stack([upper + lower, upper - lower], axis=2).reshape(len(nodes), -1)
    functions = np.column_stack([np.ones_like(nodes), nodes, pairs])[:, :size]
    roots = np.sqrt(weights)[:, None]
    values = np.linalg.qr(roots * functions)[0] / roots
    values[:, 0] = 1
    # Turn the rest so that their vertical currents are orthogonal too: they resemble cosines.
    vertical = values.T * weights @ _integrals(breaks, values)[:, 1:]
    values[:, 1:] = values[:, 1:] @ np.linalg.eigh(vertical.T @ vertical)[1]
    return DepthBasis(breaks, values)


@functools.lru_cache(maxsize=64)
def depth_basis(skins: float, tolerance: float, least: int) -> DepthBasis:
    """The fewest functions, from `least` on, for a thickness of up to so many skin depths."""
    checked = skins * np.geomspace(min(1, 0.3 / max(skins, 1e-9)), 1, 60)
    for size in (1, *range(2, 2 * _MOST_PAIRS + 3, 2)):
        if size < least:
            continue
        # The best ends of the range of rates depend on the count, so a few are tried.
        tried = [
            _spanning(np.geomspace(fastest, slowest, max(size // 2 - 1, 0)), size)
            for fastest in (max(factor * skins, 4.0) for factor in (1.0, 1.4, 1.9))
            for slowest in {min(rate, fastest / 2) for rate in (14.0, 22.0)}
        ]
        errors = [each.error(checked).max() for each in tried]
        if min(errors) <= tolerance:
            break
    return tried[int(np.argmin(errors))]
