"""Continuous piecewise polynomials on [0, 1], with their values at Lobatto points as unknowns."""

import functools
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ..._base.common import Floats
from ..algebra import inverse_factor, product
from ..spectra import eigh
from .chains import assembled, stacked

# Cells shown along a line, at least.
SHOWN = 16
# The weight of the second-highest degree in `tails`, about the factor by which each degree cuts
# the error. The highest alone would vanish for currents of the opposite symmetry.
_SECOND_DEGREE = 0.1
# In `coarse`, a thin skin keeps a group of its own, this much shorter than others, and the groups
# behind it may be this much longer. R follows the slope of the ends' flux at the surface.
_SKIN_GROUP, _BEHIND_SKIN = 0.2, 3.0


@dataclass(frozen=True, eq=False)
class Reference:
    """The degree + 1 shape functions of one element on [−1, 1], one to a column."""

    legendre: Floats  # their Legendre coefficients
    nodes: Floats  # a Gauss rule, and their values and slopes at its nodes
    weights: Floats
    values: Floats
    slopes: Floats
    mass: Floats
    stiffness: Floats


gauss_rule = functools.cache(legendre.leggauss)


@functools.cache
def reference(degree: int) -> Reference:
    lobatto = np.concatenate([[-1], legendre.Legendre.basis(degree).deriv().roots().real, [1]])
    coefficients = np.linalg.inv(legendre.legvander(lobatto, degree))
    nodes, weights = gauss_rule(degree + 3)
    values, slopes = (
        legendre.legval(nodes, legendre.legder(coefficients, m)).T.astype(float) for m in (0, 1)
    )
    mass, stiffness = ((each.T * weights) @ each for each in (values, slopes))
    return Reference(coefficients, nodes, weights, values, slopes, mass, stiffness)


@functools.cache
def _steps(count: int, terms: int) -> tuple[Floats, Floats]:
    """`count` cells of [0, 2]: where each begins, and their heights for `terms` Legendre series.

    The steps are the flattest that keep those terms' moments, so that their field is that of the
    polynomial to high order. Plain averages are right to second order only.
    """
    edges = np.concatenate([[-1], np.cumsum(gauss_rule(count)[1]) - 1])
    moments = np.diff(legendre.legval(edges, legendre.legint(np.eye(terms))).T, axis=0)
    averages = moments / np.diff(edges)[:, None]
    return edges[:-1] + 1, averages @ np.linalg.inv(moments.T @ averages) / (np.arange(terms) + 0.5)


def _edges(cuts: Floats, starts: Floats) -> Floats:
    halves = [(low, (high - low) / 2) for low, high in pairwise(cuts.tolist())]
    steps = starts.tolist()
    return np.array([low + half * step for low, half in halves for step in steps] + [1.0])


def dirichlet_modes(stiffness: Floats, mass: Floats, inner: int) -> tuple[Floats, Floats]:
    """Functions orthonormal in `mass`, as columns, and the inverse eigenvalue of each.

    The first `inner` unknowns lie inside, and the first `inner` functions are the eigenfunctions
    that vanish on the boundary. The rest are orthogonal to those, and get the value zero.
    """
    modes, inverses = inverse_factor(mass).T.copy(), np.zeros(len(mass))
    # Inverse eigenvalues keep the slow modes accurate, however thin the thinnest element is.
    moments = product(mass[:inner, :inner], modes[:inner, :inner])
    root = product(inverse_factor(stiffness[:inner, :inner]), moments)
    inverses[:inner], rotation = eigh(product(root.T, root))
    modes[:, :inner] = product(modes[:, :inner], rotation)
    return modes, np.maximum(inverses, 0)


@dataclass(frozen=True, eq=False)
class LineModes:
    """`dirichlet_modes` of a line, and their products with its mass matrix.

    `at_ends` has five rows: those products at both ends, the same for the stiffness matrix, and the
    inverse eigenvalues.
    """

    values: Floats
    inverse_eigenvalues: Floats
    masses: Floats
    at_ends: Floats


class Line:
    """Elements of one degree between ascending `cuts`. Made by `line_of`, and never changed."""

    def __init__(self, cuts: tuple[float, ...], degree: int) -> None:
        self.cuts, self.degree, self.reference = np.array(cuts), degree, reference(degree)
        self.halves = (self.cuts[1:] - self.cuts[:-1]) / 2
        self.size = degree * len(self.halves) + 1
        self._coarse: dict[tuple[float, ...], tuple[Floats, Floats]] = {}

    @cached_property
    def modes(self) -> LineModes:
        mass = assembled(self.reference.mass, self.halves)
        stiffness = assembled(self.reference.stiffness, 1 / self.halves)
        order = np.arange(1, self.size + 1) % self.size  # the two ends last
        values, inverses = dirichlet_modes(
            stiffness[order[:, None], order], mass[order[:, None], order], self.size - 2
        )
        values = values[order - 2]
        masses, ends = product(mass, values), slice(None, None, self.size - 1)
        at_ends = np.concatenate([masses[ends], product(stiffness[ends], values), inverses[None]])
        return LineModes(values, inverses, masses, at_ends)

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Q Gauss points and weights, and each unknown's value and slope there, (Q, size)."""
        rule, halves = self.reference, self.halves[:, None]
        points = self.cuts[:-1, None] + halves * (rule.nodes + 1)
        values = stacked(rule.values, len(halves))
        slopes = stacked(rule.slopes, len(halves)) / halves.repeat(len(rule.nodes), axis=0)
        return points.ravel(), (halves * rule.weights).ravel(), values, slopes

    @cached_property
    def tails(self) -> tuple[Floats, Floats, Floats]:
        """Rows that give each element's two highest Legendre coefficients; the elements' middles;
        and what each coefficient's square adds to ∫f² and to ∫f′², (2, rows)."""
        orders, shares = self.degree - np.arange(2), np.array([2, 2 * _SECOND_DEGREE])
        rows = stacked(self.reference.legendre[orders], len(self.halves))
        halves = self.halves[:, None]
        squares = np.array([halves * shares / (2 * orders + 1), shares * (2 * orders - 1) / halves])
        return rows, (self.cuts[:-1] + self.halves).repeat(2), squares.reshape(2, -1)

    @cached_property
    def shown(self) -> tuple[Floats, Floats]:
        """The edges of the cells on which results are given, and each unknown's height on each."""
        elements = len(self.halves)
        count = 2 * -(-max(self.degree + 1, SHOWN // elements) // 2)
        starts, heights = _steps(count, self.degree + 1)
        return _edges(self.cuts, starts), stacked(heights @ self.reference.legendre, elements)

    @cached_property
    def shown_modes(self) -> Floats:
        """Each mode's height on those cells."""
        return product(self.shown[1], self.modes.values)

    @cached_property
    def mode_tails(self) -> Floats:
        """Each mode's `tails`, whose squares add to ∫f² and to ∫f′², (2, size, rows)."""
        rows, _, squares = self.tails
        return np.multiply(product(rows, self.modes.values).T, np.sqrt(squares[:, None]), order="C")

    def coarse(self, shortest: float, count: int) -> tuple[Floats, Floats]:
        """The same with `count` cells for each group of elements that together are short."""
        kept, cuts = [0.0], self.cuts.tolist()
        skin = _SKIN_GROUP * shortest
        longest = shortest * (_BEHIND_SKIN if min(cuts[1], 1 - cuts[-2]) < skin else 1)
        for before, cut, following in zip(cuts, cuts[1:], cuts[2:], strict=False):
            bounds_skin = cut < skin <= following or 1 - cut < skin <= 1 - before
            if bounds_skin or following - kept[-1] > longest:
                kept.append(cut)
        key = (count, *kept)
        if key not in self._coarse:
            self._coarse[key] = self._grouped(np.array([*kept, 1.0]), count)
        return self._coarse[key]

    def _grouped(self, groups: Floats, count: int) -> tuple[Floats, Floats]:
        starts, heights = _steps(count, count)
        if len(groups) == len(self.cuts):
            local = heights[:, : self.degree + 1] @ self.reference.legendre[:count]
            return _edges(groups, starts), stacked(local, len(self.halves))
        points, weights, values, _ = self.quadrature
        owners = groups.searchsorted(points) - 1
        sizes = groups[owners + 1] - groups[owners]
        series = legendre.legvander(2 * (points - groups[owners]) / sizes - 1, count - 1)
        series = (series * (2 * np.arange(count) + 1)) @ heights.T * (weights / sizes)[:, None]
        spread = np.zeros((len(points), len(groups) - 1, count))
        spread[np.arange(len(points)), owners] = series
        return _edges(groups, starts), product(spread.reshape(len(points), -1).T, values)


@functools.lru_cache(maxsize=128)
def line_of(cuts: tuple[float, ...], degree: int) -> Line:
    """Opposite sides and equal conductors share their lines."""
    return Line(cuts, degree)
