"""Patches: four-sided pieces of a section that are cut into a grid of cells.

Points are complex numbers. In each patch u runs along the surface and v into the metal.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from .._base.common import Complexes, Floats
from .features import Features
from .grading import GROWTH, Spacing, cells_across, graded, uniform

# The widest arc of a level-1 cell, in radians.
_WIDEST_ARC = math.pi / 4
# The errors of chords and of layers have opposite signs and hide each other from the estimate,
# so round conductors get finer layers.
_RADIAL = 0.7


def _smooth_minimum(first: Floats, second: Floats) -> Floats:
    """The lesser of two depths, without the kink that would tell odd levels from even ones."""
    return 1 / (1 / (first + 1e-300) + 1 / (second + 1e-300) + 1e-300)


def _rim(u: Floats, v: Floats, side: int) -> tuple[Floats, Floats]:
    """The cuts of one side, anticlockwise."""
    cuts = (u, v)[side % 2][:: 1 if side < 2 else -1]
    fixed = np.full(len(cuts), float(side in (1, 2)))
    return (fixed, cuts) if side % 2 else (cuts, fixed)


def _chords(starts: Complexes, ends: Complexes) -> Complexes:
    return np.array([(starts + ends) / 2, (ends - starts) / 2, 0 * starts]).T


@dataclass(frozen=True, eq=False)
class Quad:
    """A convex patch with anticlockwise corners; u runs from the first to the second.

    `depths` is how far below the surface its four sides lie, starting with the side v = 0.
    `square` is the size of the blocks that a uniform mesh first cuts a wall into.
    `was_rectangle` outlasts the rounding of a move, which would skew a thin or distant one.
    """

    corners: Complexes
    depths: tuple[float, float, float, float]
    square: float = math.inf
    was_rectangle: bool = False

    def placed(self, place: Callable[[Complexes], Complexes]) -> "Quad":
        return Quad(place(self.corners), self.depths, self.square, self.is_rectangle())

    def point(self, u: Floats, v: Floats) -> Complexes:
        a, b, c, d = self.corners
        return a + u * (b - a) + v * (d - a) + u * v * ((a - b) + (c - d))

    def tangents(self, u: Floats, v: Floats) -> tuple[Complexes, Complexes]:
        a, b, c, d = self.corners
        twist = (a - b) + (c - d)
        return b - a + v * twist, d - a + u * twist

    def sides(self) -> list[float]:
        a, b, c, d = self.corners.tolist()
        return [abs(b - a), abs(c - b), abs(d - c), abs(a - d)]

    def panels(self, u: Floats, v: Floats, sides: list[int]) -> tuple[Complexes, Floats]:
        """A row (centre, half, 0) for each element's edge round `sides`, and its half length."""
        a, b, c, d = self.corners.tolist()
        along, inward = u.tolist(), v.tolist()
        starts = (
            [a + (b - a) * t for t in along[:-1]],
            [b + (c - b) * t for t in inward[:-1]],
            [d + (c - d) * t for t in along[:0:-1]],
            [a + (d - a) * t for t in inward[:0:-1]],
        )
        points = [point for side in sides for point in starts[side]]
        rows = np.array([((p + q) / 2, (q - p) / 2, 0) for p, q in pairwise(points + points[:1])])
        return rows, np.abs(rows[:, 1])

    def is_rectangle(self) -> bool:
        if self.was_rectangle:
            return True
        a, b, c, d = self.corners.tolist()
        along, inward = abs(b - a), abs(d - a)
        skew = abs(((b - a) * (d - a).conjugate()).real)
        return skew < 1e-9 * along * inward and abs(a - b + c - d) < 1e-9 * min(along, inward)

    def grid(self, u: Floats, v: Floats) -> Complexes:
        return self.point(u[:, None], v)

    def _lengths(self) -> tuple[float, float]:
        a, b, c, d = self.corners
        return max(abs(b - a), abs(c - d)), max(abs(d - a), abs(c - b))

    def uniform(self, cell_size: float) -> tuple[Spacing, Spacing]:
        def count(length: float) -> int:
            blocks = cells_across(length, self.square) if self.square >= cell_size else 1
            return blocks * cells_across(length / blocks, cell_size)

        along, inward = self._lengths()
        return uniform(count(along)), uniform(count(inward))

    def graded(
        self, features: Features, surface: float, negligible: float
    ) -> tuple[Spacing, Spacing]:
        a, b, c, d = self.corners
        along, inward = self._lengths()
        features = features.near((a + b + c + d) / 4, along + inward)

        def scale_along(u: Floats) -> Floats:
            depth = _smooth_minimum(self.depths[3] + u * along, self.depths[1] + (1 - u) * along)
            nearest = features.across(a + u * (b - a), d + u * (c - d))
            return (surface + np.minimum(depth, nearest)) / along

        def scale_inward(v: Floats) -> Floats:
            depth = _smooth_minimum(self.depths[0] + v * inward, self.depths[2] + (1 - v) * inward)
            nearest = features.across(a + v * (d - a), b + v * (c - b))
            return (surface + np.minimum(depth, nearest)) / inward

        return graded(scale_along, negligible), graded(scale_inward)


@dataclass(frozen=True, eq=False)
class Sector:
    """Part of a ring: anticlockwise by `sweep` from the unit direction `start`."""

    centre: complex
    start: complex
    sweep: float
    outer: float
    inner: float

    def placed(self, place: Callable[[Complexes], Complexes]) -> "Sector":
        centre, tip = place(np.array([self.centre, self.centre + self.outer * self.start]))
        return replace(self, centre=centre, start=(tip - centre) / abs(tip - centre))

    def point(self, u: Floats, v: Floats) -> Complexes:
        return self.centre + self._ray(u) * (self.outer * (1 - v) + self.inner * v)

    def _ray(self, u: Floats) -> Complexes:
        return self.start * np.exp(1j * self.sweep * u)

    def tangents(self, u: Floats, v: Floats) -> tuple[Complexes, Complexes]:
        along = 1j * self.sweep * (self.point(u, v) - self.centre)
        return along, self._ray(u) * (self.inner - self.outer)

    def sides(self) -> list[float]:
        wall = self.outer - self.inner
        return [self.sweep * self.outer, wall, self.sweep * self.inner, wall]

    def panels(self, u: Floats, v: Floats, sides: list[int]) -> tuple[Complexes, Floats]:
        """As a `Quad`'s, but an arc's row is its centre, its middle radius and half its angle."""
        found = []
        for side in sides:
            along, inward = _rim(u, v, side)
            if side % 2:
                points = self.point(along, inward)
                found.append(_chords(points[:-1], points[1:]))
            else:
                radii = self.point((along[1:] + along[:-1]) / 2, inward[1:]) - self.centre
                sweeps = self.sweep * np.diff(along) / 2
                found.append(np.array([0 * radii + self.centre, radii, sweeps]).T)
        rows = np.concatenate(found)
        return rows, np.abs(rows[:, 1] * np.where(rows[:, 2] == 0, 1, rows[:, 2]))

    def is_rectangle(self) -> bool:
        return False

    def grid(self, u: Floats, v: Floats) -> Complexes:
        """Corners lie just outside the arc, so that each chord encloses the arc's area."""
        steps = np.diff(u) * self.sweep
        bulge = np.concatenate([steps[-1:], steps]) ** 2 + np.concatenate([steps, steps[:1]]) ** 2
        if self.sweep < 2 * math.pi:
            bulge[[0, -1]] = 0  # to meet the straight sides
        # The area is quadratic in the factor on the bulges.
        sines = np.sin(steps)
        square, linear = sines @ (bulge[:-1] * bulge[1:]), sines @ (bulge[:-1] + bulge[1:])
        missing = (steps - sines).sum()
        factor = 2 * missing / (linear + math.sqrt(linear**2 + 4 * square * missing))
        rays = self.start * np.exp(1j * self.sweep * u) * (1 + factor * bulge)
        return self.centre + rays[:, None] * (self.outer * (1 - v) + self.inner * v)

    def uniform(self, cell_size: float) -> tuple[Spacing, Spacing]:
        least = round(2 * self.sweep / _WIDEST_ARC)
        # The corners bulge by up to 2 %.
        around = cells_across(1.02 * self.sweep * self.outer, cell_size)
        layers = cells_across(1.02 * (self.outer - self.inner), cell_size)
        return uniform(max(least, around)), uniform(layers)

    def graded(
        self, features: Features, surface: float, negligible: float
    ) -> tuple[Spacing, Spacing]:
        features = features.near(self.centre, self.outer)
        wall = self.outer - self.inner

        def scale_along(u: Floats) -> Floats:
            rays = self.start * np.exp(1j * self.sweep * u)
            nearest = features.across(
                self.centre + self.outer * rays, self.centre + self.inner * rays
            )
            # Summing densities keeps the spacing smooth where the two limits meet.
            density = np.hypot(self.outer / (surface + nearest), GROWTH / _WIDEST_ARC)
            return 1 / (self.sweep * density)

        def scale_inward(v: Floats) -> Floats:
            return _RADIAL * (surface / wall + (_smooth_minimum(v, 1 - v) if self.inner else v))

        return graded(scale_along), graded(scale_inward)


Patch: TypeAlias = Quad | Sector


def grid_cells(grid: Complexes) -> Complexes:
    """The (n, 4) corners of a grid's cells."""
    corners = np.array([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]])
    return corners.reshape(4, -1).T.copy()
