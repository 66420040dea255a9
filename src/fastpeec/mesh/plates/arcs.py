"""Chords for a stack's arcs, which keep their areas, their necks and the points that they touch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats, Indices
from ...geometry.slabs import Curve
from ...geometry.union_find import components
from .sizes import Sizes, as_xy

_TURN = 2 * np.pi
_DIRECTIONS = np.arange(48) * _TURN / 48
_MOST_CHORDS = 720
# A chord is this part of the size asked for, so that refinement does not split it.
_CHORD_SIZE = 0.8
# A circle's chords are equal unless the sizes asked for differ by more than the first. They then
# suit the second part of it. Unequal ones broke up the rings of triangles round a hole.
_EVEN, _EVEN_QUANTILE = 2.5, 0.7
# Arcs whose centres and radii differ by less than these parts of a radius have parallel chords.
_SAME_CENTRE, _LIKE_RADIUS = 0.05, 0.3
# A gap g under this part of the radius r is a neck, √(2g/r) radians long.
_NECK = 0.25
# A chord spans this part of that angle, for each radian that the widest chord may span. At π/4 a
# neck's resistance is then within 0.1 %.
_NECK_CHORD = 0.5
# Geometry finds the end of a weld on chords that lie up to 0.12 % of the radius from their arc.
WELD_OFF_ARC = 3e-3
# A corner that is nearer than this to an arc's end, in radians, is that end.
_AT_END = 1e-4


class Polyline(NamedTuple):
    """A curve's corners, and the angle that each chord spans.

    `stations` (K, 2) tell where each chord begins and ends, whatever the other chords are: twice
    the number of its line or arc in the stack, plus the share of that.
    """

    points: Complexes
    turns: Floats
    stations: Floats


def _centres(tails: Complexes, heads: Complexes, turns: Floats) -> Complexes:
    return tails - (heads - tails) / np.expm1(1j * np.where(turns, turns, 1))


def _whole_arcs(curve: Curve) -> Curve:
    """With consecutive pieces of one circle made one."""
    points, turns = curve
    if not turns.any():
        return curve
    centres = _centres(points[:-1], points[1:], turns)
    same = abs(np.diff(centres)) < 1e-7 * abs(np.diff(points))[1:]
    firsts = np.flatnonzero(np.append(True, ~(same & (turns[1:] * turns[:-1] > 0))))
    return Curve(np.append(points[firsts], points[-1]), np.add.reduceat(turns, firsts))


def _swelling(turns: Floats, periodic: bool) -> Floats:
    """The radius of each chord's first corner, over the arc's, that keeps the arc's area."""
    firsts = turns * np.roll(turns, 1)
    firsts[0] *= periodic
    seconds, sines = np.roll(firsts, -1), np.sin(turns)
    linear, square = sines @ (firsts + seconds), sines @ (firsts * seconds)
    lost = (turns - sines).sum()
    scale = 2 * lost / (linear + np.sqrt(linear**2 + 4 * square * lost)) if linear else 0
    return 1 + scale * firsts


class Chords:
    """For `curves`, each of which is part of one of the `slabs`; some are `welds`.

    Curves of one slab touch if they are no more than `exact` apart.
    """

    def __init__(
        self, curves: Sequence[Curve], slabs: Indices, welds: np.ndarray, exact: float
    ) -> None:
        self._curves = [_whole_arcs(curve) for curve in curves]
        counts = [len(curve.turns) for curve in self._curves]
        self._firsts = np.cumsum([0, *counts])
        self._turns = np.concatenate([curve.turns for curve in self._curves])
        self._arcs = np.flatnonzero(self._turns)
        if not len(self._arcs):
            return
        self._tails = np.concatenate([curve.points[:-1] for curve in self._curves])
        self._heads = np.concatenate([curve.points[1:] for curve in self._curves])
        self._circles = (self._tails == self._heads) & (self._turns != 0)
        self._centres = _centres(self._tails, self._heads, np.where(self._circles, 0, self._turns))
        for curve, first in zip(curves, self._firsts, strict=False):
            if self._circles[first]:
                self._centres[first] = _centres(
                    curve.points[:1], curve.points[1:2], curve.turns[:1]
                )[0]
        self._radii = abs(self._tails - self._centres) * (self._turns != 0)

        centres, radii = self._centres[self._arcs], self._radii[self._arcs]
        near = KDTree(as_xy(centres)).query_ball_point(as_xy(centres), _SAME_CENTRE * radii)
        one, other = np.repeat(np.arange(len(near)), [*map(len, near)]), np.concatenate([*near])
        alike = abs(radii[one] - radii[other]) < _LIKE_RADIUS * radii[one]
        # Each arc's lowest relative, and −1 for a line.
        self._families = np.full(len(self._turns), -1)
        links = np.column_stack([one, other])[alike]
        self._families[self._arcs] = self._arcs[components(len(near), links)]
        self._find_necks(np.repeat(slabs, counts), np.repeat(welds, counts), exact)

    def _shares(self, arcs: Indices, angles: Floats) -> Floats:
        """How far along arcs these directions from their centres are; over 1 is off them."""
        turns, starts = self._turns[arcs], np.angle(self._tails[arcs] - self._centres[arcs])
        return (angles - starts) * np.sign(turns) % _TURN / abs(turns)

    def _find_necks(self, slabs: Indices, welds: np.ndarray, exact: float) -> None:
        """Where an arc passes a corner, or runs along a line or an arc, and how closely."""
        straight = self._turns == 0
        reach = (1 + _NECK) * self._radii * (1 + 1j)
        ends = np.where(
            straight, [self._tails, self._heads], [self._centres - reach, self._centres + reach]
        )
        boxes = shapely.linestrings(as_xy(ends.T))
        arc, other = shapely.STRtree(boxes).query(boxes[self._arcs])
        arc = self._arcs[arc]
        arc, other = (each[(slabs[arc] == slabs[other]) & (arc != other)] for each in (arc, other))
        centres, radii = self._centres[arc], self._radii[arc]
        tails, heads, line = self._tails[other], self._heads[other], straight[other]

        spans = np.where(line, heads - tails, 1)
        feet = tails + ((centres - tails) / spans).real.clip(0, 1) * spans
        apart = self._centres[other] - centres
        outward = self._radii[other] * np.exp(1j * np.angle(apart))
        points = np.array(
            [tails, heads, feet, centres + apart + outward, centres + apart - outward]
        )
        gaps, angles = abs(abs(points - centres) - radii), np.angle(points - centres)
        real = np.array([line, line, line, ~line, ~line]) & (gaps < _NECK * radii)
        bent = np.flatnonzero(~line)
        seen = np.angle(points[3:, bent] - self._centres[other[bent]])
        real[3:, bent] &= self._shares(other[bent], seen) <= 1
        # Parallel chords keep the gap between concentric arcs.
        real[3:] &= gaps[3:] < abs(apart) - exact
        shares = self._shares(arc, angles) * abs(self._turns[arc])
        real &= self._circles[arc] | (shares > _AT_END) & (shares < abs(self._turns[arc]) - _AT_END)
        touching = gaps <= exact
        touching[:2] |= welds[other] & (gaps[:2] < WELD_OFF_ARC * radii)
        self._neck_families = np.broadcast_to(self._families[arc], real.shape)[real]
        self._neck_angles = angles[real] % _TURN
        self._neck_lengths = np.where(touching, 0, np.sqrt(2 * gaps / radii))[real]

    def _corners(self, family: int, densities: Floats, widest: float) -> tuple[Floats, Floats]:
        """The directions and relative radii of a family's corners, for chords per radian."""
        own = self._neck_families == family
        necks, lengths = self._neck_angles[own], self._neck_lengths[own]
        arcs = np.flatnonzero((self._families == family) & ~self._circles)
        ends = np.angle(np.array([self._tails[arcs], self._heads[arcs]]) - self._centres[arcs])
        pins = np.sort(np.append(ends % _TURN, necks[lengths == 0]))
        pins = pins[np.diff(pins, append=pins[:1] + _TURN) > 1e-7]
        necks, lengths = necks[lengths > 0], lengths[lengths > 0]
        graded = necks[:, None] + lengths[:, None] * np.sinh(np.arange(-12, 12.1, 0.5))
        samples = np.append(_DIRECTIONS, graded[abs(graded - necks[:, None]) < 1])

        marks = np.append(pins, pins[0] + _TURN) if len(pins) else np.array([0, _TURN])
        samples = np.sort(np.append((samples - marks[0]) % _TURN + marks[0], marks))
        middles = (samples[1:] + samples[:-1]) / 2
        wanted = np.interp(middles, _DIRECTIONS, densities, period=_TURN).clip(1 / widest)
        if not len(pins) and wanted.max() < _EVEN * wanted.min():
            wanted[:] = np.quantile(wanted, _EVEN_QUANTILE)
        for neck, length in zip(necks, lengths, strict=True):
            away = (middles - neck + np.pi) % _TURN - np.pi
            wanted = np.maximum(wanted, 1 / (_NECK_CHORD * widest * np.hypot(length, away)))
        counts = np.append(0, np.cumsum(wanted * np.diff(samples)))
        bounds, angles, radii = np.interp(marks, samples, counts), [], []
        for low, high in pairwise(bounds):
            count = max(int(np.ceil(high - low - 1e-6)), 2 if high - low > 0.2 else 1)
            corners = np.interp(np.linspace(low, high, count + 1), counts, samples)
            angles.append(corners[:-1])
            radii.append(_swelling(np.diff(corners), not len(pins)))
        return np.concatenate(angles), np.concatenate(radii)

    def _arc(self, arc: int, angles: Floats, radii: Floats) -> tuple[Complexes, Floats]:
        """An arc's corners but the last, and their shares of it."""
        points = self._centres[arc] + self._radii[arc] * radii * np.exp(1j * angles)
        if self._circles[arc]:
            return points, (angles - angles[0]) / _TURN
        shares, margin = self._shares(np.array(arc), angles), _AT_END / abs(self._turns[arc])
        order = np.argsort(shares)
        order = order[(shares[order] > margin) & (shares[order] < 1 - margin)]
        return np.append(self._tails[arc], points[order]), np.append(0, shares[order])

    def _arcs_for(self, sizes: Sizes, widest: float) -> dict[int, tuple[Complexes, Floats]]:
        if not len(arcs := self._arcs):
            return {}
        radii = self._radii[arcs, None]
        points = self._centres[arcs, None] + radii * np.exp(1j * _DIRECTIONS)
        densities = (radii / _CHORD_SIZE / sizes(points.ravel()).reshape(points.shape)).clip(
            max=_MOST_CHORDS / _TURN
        )
        # The directions just past an arc's ends count, so that a short one has some.
        step, turns = _DIRECTIONS[1], self._turns[arcs, None]
        shares = self._shares(arcs[:, None], _DIRECTIONS + step * np.sign(turns))
        densities *= shares <= 1 + 2 * step / abs(turns)
        chords: dict[int, tuple[Complexes, Floats]] = {}
        for family in np.unique(self._families[arcs]):
            members = self._families[arcs] == family
            corners = self._corners(family, densities[members].max(axis=0), widest)
            chords |= {arc: self._arc(arc, *corners) for arc in arcs[members].tolist()}
        return chords

    def __call__(self, sizes: Sizes, widest: float) -> list[Polyline]:
        """The curves with chords no longer than `sizes`, each of `widest` radians at most."""
        arcs, polylines = self._arcs_for(sizes, widest), []
        for (points, turns), first in zip(self._curves, self._firsts.tolist(), strict=False):
            pieces, starts = np.arange(len(turns)), np.zeros(len(turns))
            if turns.any():
                parts = [arcs.get(first + k, (points[k : k + 1], np.zeros(1))) for k in pieces]
                pieces = np.repeat(pieces, [len(shares) for _, shares in parts])
                corners, starts = map(np.concatenate, zip(*parts, strict=True))
                points = np.append(corners, corners[0])
            stops = np.append(starts[1:], 0)
            stops[stops == 0] = 1
            stations = 2.0 * (first + pieces)[:, None] + np.column_stack([starts, stops])
            polylines.append(Polyline(points, abs(turns[pieces]) * (stops - starts), stations))
        return polylines

    @property
    def largest_radius(self) -> float:
        return float(self._radii.max()) if len(self._arcs) else 0.0
