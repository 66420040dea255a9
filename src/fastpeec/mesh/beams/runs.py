"""A beam as runs of legs that meet in mitres: docs/theory/beams.md#the-body."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ...geometry.beams import Beam
from ...geometry.shapes import Circle, Rectangle

# A corner is mitred up to this turn, and up to this twist between its two sections.
_SHARPEST, _MOST_TWIST = math.radians(150), math.radians(12)
# A mitre must leave every edge of a leg this part of its length.
_SHORTEST_EDGE = 0.02
# The legs that stand for a winding when its surroundings are looked at.
_SURVEY_ANGLE = math.radians(12)


class Stations(NamedTuple):
    """S sections along a run. The point (x, y) of one lies at centre + x·across + y·up.

    `frames` holds those three vectors, (S, 3, 3). A piece between two stations has `stretches`
    times the resistance of its straight shape, (S − 1,). The path through (x, y) of its leg or
    winding is 1 + `curvatures`·(x, y) times as long as the centre line, (S − 1, 2).
    """

    frames: Floats
    stretches: Floats
    curvatures: Floats


def half_sizes(beam: Beam) -> Floats:
    section = beam.section
    if isinstance(section, Rectangle):
        return np.array([section.width, section.height]) / 2
    return np.full(2, section.radius if isinstance(section, Circle) else section.outer_radius)


def reaches(beam: Beam, slopes: Floats) -> Floats:
    """The largest of slope·(x, y) over the section, for `slopes` (..., 2)."""
    parts = abs(slopes) * half_sizes(beam)
    return parts.sum(axis=-1) if isinstance(beam.section, Rectangle) else np.hypot(*parts.T).T


@dataclass(frozen=True, eq=False)
class Run:
    """K legs between `points`, with unit vectors along width, height and axis as `axes`, (K, 3, 3).

    Each leg ends in planes that are `skews`·(x, y) ahead of its end points, (K, 2, 2).
    """

    beam: Beam
    nodes: tuple[int, int]
    points: Floats
    axes: Floats
    skews: Floats

    @property
    def lengths(self) -> Floats:
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1)

    @property
    def turns(self) -> Floats:
        """The angle of each corner, (K − 1,). A winding has none."""
        return 2 * np.arctan(np.hypot(*self.skews[1:, 0].T))

    def free_spans(self) -> Floats:
        """Where each leg is clear of its mitres, from its start, (K, 2); it may be reversed."""
        ends = reaches(self.beam, self.skews)
        return np.column_stack([ends[:, 0], self.lengths - ends[:, 1]])

    def along_legs(self, legs: np.ndarray, shares: Floats) -> Stations:
        """Stations at these shares of the legs' free spans, from 0 up to but excluding 1.

        They fan out from the inside of a corner, and are square a width away from it.
        """
        legs, shares = np.append(legs, legs[-1]), np.append(shares, 1.0)
        (low, high), length = self.free_spans()[legs].T, self.lengths[legs]
        span = (high - low)[:, None]
        both = np.column_stack([shares, 1 - shares])
        fan = np.minimum(2 * half_sizes(self.beam).max(), abs(span) / 2) + 1e-300
        kept = 1 - np.where(span > 0, np.sqrt(np.minimum(both * abs(span) / fan, 1)), both)
        places = low * (1 - kept[:, 0]) + shares * (high - low) + (length - high) * kept[:, 1]
        places = np.where(high > low, places, shares * length)
        skews = np.einsum("se,sed->sd", kept, self.skews[legs])
        axes = self.axes[legs]
        frames = np.empty((len(legs), 3, 3))
        frames[:, 0] = self.points[legs] + places[:, None] * axes[:, 2]
        frames[:, 1:] = axes[:, :2] + skews[:, :, None] * axes[:, 2:]
        # Each leg takes half of any twist at its corners, spread over its length.
        ends = self.axes[:, None, :2] + self.skews[..., None] * self.axes[:, None, 2:]
        mismatch = np.zeros((len(ends) + 1, 2, 3))
        mismatch[1:-1] = (ends[:-1, 1] - ends[1:, 0]) / 2
        frames[:, 1:] += (1 - shares)[:, None, None] * mismatch[legs]
        frames[:, 1:] -= shares[:, None, None] * mismatch[legs + 1]
        curvatures = np.diff(self.skews[legs], axis=1)[:, 0] / length[:, None]
        return Stations(frames, np.ones(len(legs) - 1), curvatures[:-1])

    def along_winding(self, shares: Floats) -> Stations:
        """Stations at these shares of the angle, moved outward so that chords keep the area."""
        winding = self.beam.winding
        assert winding is not None

        def true_frames(at: Floats) -> Floats:
            frames = np.concatenate([winding.points(at)[:, None], winding.frames(at)[:, :2]], 1)
            if not isinstance(self.beam.section, Rectangle):
                frames[:, 1:] = _untwisted(frames[:, 1:], self._twist(at))
            return frames

        steps = np.pad(np.diff(shares), 1)
        reach = np.sqrt((steps[1:] ** 3 + steps[:-1] ** 3) / (steps[1:] + steps[:-1]))
        frames = true_frames(shares)
        frames -= (true_frames(shares + reach) + true_frames(shares - reach) - 2 * frames) / 12
        chords, means = np.diff(frames[:, 0], axis=0), (frames[1:] + frames[:-1]) / 2
        growth = np.einsum(
            "pkd,pd->pk", np.diff(frames, axis=0), np.cross(means[:, 1], means[:, 2])
        )
        stretches = winding.lengths(shares) * growth[:, 0] / (chords**2).sum(axis=1)
        # From the start, so that an arc with a distant centre loses no digits.
        frames[:, 0] += self.points[0] - winding.points(np.zeros(1))
        return Stations(frames, stretches, growth[:, 1:] / growth[:, :1])

    def _twist(self, shares: Floats) -> Floats:
        """How far a level width has turned about the winding itself."""
        winding = self.beam.winding
        assert winding is not None
        speeds = np.linalg.norm(winding.velocities(shares / 2), axis=1)
        return winding.angle * shares * winding.rise / speeds


def _untwisted(pairs: Floats, angles: Floats) -> Floats:
    """Pairs of unit vectors, (K, 2, 3), turned back by `angles` in their own planes."""
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.moveaxis(np.array([[cosines, -sines], [sines, cosines]]), 2, 0) @ pairs


def _winding_run(beam: Beam, origin: Floats) -> Run:
    winding = beam.winding
    assert winding is not None
    shares = np.linspace(0, 1, 1 + math.ceil(winding.angle / _SURVEY_ANGLE))
    points = winding.points(shares)
    axes = winding.frames((shares[1:] + shares[:-1]) / 2)
    points += beam.points[0] - origin - points[0]
    return Run(beam, beam.nodes, points, axes, np.zeros((len(axes), 2, 2)))


def _matched_axes(beam: Beam) -> tuple[Floats, Floats]:
    """The legs' axes, turned as far as the section's symmetry allows to follow each other.

    Also the twist that is left at each corner.
    """
    along = np.diff(beam.points, axis=0)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = beam.width_directions
    up, mitres = np.cross(along, across), along[1:] + along[:-1]
    parts = 2 * (across[:-1] * mitres).sum(axis=1) / ((mitres**2).sum(axis=1) + 1e-300)
    carried = across[:-1] - parts[:, None] * mitres
    twists = -np.arctan2((carried * up[1:]).sum(axis=1), (carried * across[1:]).sum(axis=1))
    removed, section = twists, beam.section
    if isinstance(section, Rectangle):
        square = section.width == section.height and len({*beam.divisions}) == 1
        symmetry = np.pi / 2 if square else np.pi
        removed = np.round(twists / symmetry) * symmetry
    pairs = _untwisted(np.stack([across, up], axis=1), np.append(0, np.cumsum(removed)))
    return np.concatenate([pairs, along[:, None]], axis=1), twists - removed


def runs_of(beam: Beam, origin: Floats, first_node: int) -> list[Run]:
    """Corners that no mitre can make become ideal nodes, numbered from `first_node`."""
    if beam.winding is not None:
        return [_winding_run(beam, origin)]
    axes, twists = _matched_axes(beam)
    whole = Run(beam, beam.nodes, beam.points - origin, axes, np.zeros((len(axes), 2, 2)))
    if len(axes) == 1:
        return [whole]
    mitres, skews = axes[1:, 2] + axes[:-1, 2], whole.skews
    ideal = np.linalg.norm(mitres, axis=1) < 2 * math.cos(_SHARPEST / 2)
    ideal |= abs(twists) > _MOST_TWIST
    for end, legs in ((0, slice(1, None)), (1, slice(-1))):
        normals = np.einsum("kad,kd->ka", axes[legs], mitres)
        skews[legs, end] = -normals[:, :2] / np.where(ideal, 1, normals[:, 2])[:, None]
    while True:
        skews[1:, 0][ideal] = skews[:-1, 1][ideal] = 0
        short = reaches(beam, skews[:, 1] - skews[:, 0]) > (1 - _SHORTEST_EDGE) * whole.lengths
        if not short.any():
            break
        ideal |= short[1:] | short[:-1]
    bounds = [0, *(1 + np.flatnonzero(ideal)).tolist(), len(axes)]
    nodes = [beam.nodes[0], *range(first_node, first_node + len(bounds) - 2), beam.nodes[1]]
    return [
        replace(whole, nodes=ends, points=whole.points[a : b + 1], axes=axes[a:b], skews=skews[a:b])
        for (a, b), ends in zip(pairwise(bounds), pairwise(nodes), strict=True)
    ]
