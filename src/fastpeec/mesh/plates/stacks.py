"""Slabs that face each other closely. They share one plane and one triangulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ...geometry.slabs import Curve, Slab
from ...geometry.union_find import components

_PARALLEL = 1e-5  # radians
# Slabs are stacked if their gap is under this part of the typical side of the smaller one.
_CLOSE = 0.25
_COARSE_TURN = np.pi / 8


def coarse_counts(curve: Curve) -> Indices:
    return np.ceil(abs(curve.turns) / _COARSE_TURN).clip(1).astype(np.intp)


def coarse_points(curve: Curve) -> Complexes:
    return curve.chords(coarse_counts(curve)) if curve.turns.any() else curve.points


def in_space(slab: Slab, points: Complexes) -> Floats:
    return slab.origin + np.stack([points.real, points.imag], axis=-1) @ slab.axes[:2]


@dataclass(frozen=True, eq=False)
class Stack:
    """The slabs with these `numbers`. Points of its plane are x + jy along `axes` from `origin`."""

    numbers: Indices
    slabs: tuple[Slab, ...]

    @property
    def axes(self) -> Floats:
        return self.slabs[0].axes

    @cached_property
    def outlines(self) -> list[Floats]:
        return [in_space(slab, coarse_points(slab.outline[0])) for slab in self.slabs]

    @cached_property
    def origin(self) -> Floats:
        local = np.vstack(self.outlines) @ self.axes.T
        return (local.min(axis=0) + local.max(axis=0)) / 2 @ self.axes

    @cached_property
    def extents(self) -> Floats:
        """Each slab's diameter, roughly."""
        return np.array([np.linalg.norm(np.ptp(each, axis=0)) for each in self.outlines])

    @cached_property
    def diameter(self) -> float:
        return 2 * float(np.linalg.norm(np.vstack(self.outlines) - self.origin, axis=1).max())

    @cached_property
    def breadths(self) -> Floats:
        """Twice each outline's area over its length, which is the width of a strip."""
        loops = [self.flatten(each) for each in self.outlines]
        return np.array([abs(np.vdot(p[:-1], p[1:]).imag) / abs(np.diff(p)).sum() for p in loops])

    @cached_property
    def heights(self) -> Floats:
        """Of each slab's mid-plane above the stack's."""
        return np.array(
            [(each.mean(axis=0) - self.origin) @ self.axes[2] for each in self.outlines]
        )

    @cached_property
    def gaps(self) -> Floats:
        """Between the faces of each pair of slabs."""
        halves = np.array([slab.thickness / 2 for slab in self.slabs])
        return (abs(self.heights - self.heights[:, None]) - halves - halves[:, None]).clip(0)

    def distances(self, points: Floats) -> Floats:
        """From the nearest mid-plane, but at least that slab's thickness."""
        heights = abs(((points - self.origin) @ self.axes[2])[..., None] - self.heights)
        return np.maximum(heights, [slab.thickness for slab in self.slabs]).min(axis=-1)

    def flatten(self, points: Floats) -> Complexes:
        return np.asarray((points - self.origin) @ (self.axes[0] + 1j * self.axes[1]), complex)

    def offsets(self, points: Complexes, height: float) -> Floats:
        """From `origin` to these points at a height above the plane."""
        x, y, z = self.axes
        return points.real[..., None] * x + points.imag[..., None] * y + height * z

    def curve(self, slab: Slab, curve: Curve) -> Curve:
        """A slab's curve in the stack's plane."""
        sense = np.sign(slab.axes[2] @ self.axes[2])
        # Not by way of space, where a model far from the origin has fewer digits.
        x, y = slab.axes[:2] @ self.axes[:2].T @ [1, 1j]
        points = self.flatten(slab.origin) + x * curve.points.real + y * curve.points.imag
        return Curve(points, sense * curve.turns)


def stacks_of(slabs: tuple[Slab, ...]) -> list[Stack]:
    flat = [coarse_points(slab.outline[0]) for slab in slabs]
    outlines = [in_space(slab, points) for slab, points in zip(slabs, flat, strict=True)]
    sides = [abs(np.diff(points)) for points in flat]
    typical = np.array([each @ each / each.sum() for each in sides])
    low, high = (np.array([pick(each, axis=0) for each in outlines]) for pick in (np.min, np.max))
    normals = np.array([slab.axes[2] for slab in slabs])
    halves = np.array([slab.thickness / 2 for slab in slabs])
    links = []
    for index, slab in enumerate(slabs):
        reach = _CLOSE * np.minimum(typical, typical[index]) + halves + halves[index]
        near = np.maximum(low - high[index], low[index] - high).max(axis=1) < reach
        near &= np.linalg.norm(np.cross(normals, normals[index]), axis=1) < _PARALLEL
        own = outlines[index] @ slab.axes.T
        for other in np.flatnonzero(near[:index]):
            seen = outlines[other] @ slab.axes.T
            apart = np.maximum(
                seen.min(axis=0) - own.max(axis=0), own.min(axis=0) - seen.max(axis=0)
            )
            # Slabs in one plane do not face each other.
            facing = apart[2] > min(halves[index], halves[other])
            if facing and apart[2] < reach[other] and apart[:2].max() < apart[2]:
                links.append((index, int(other)))
    labels = components(len(slabs), links)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return [Stack(group, tuple(slabs[number] for number in group)) for group in groups]
