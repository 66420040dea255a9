"""Where two plates that mesh themselves meet: at a fold, a tee or a seam."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from .._base.common import Complexes, Floats
from .edges import from_xy
from .free_plates import FreePlate, in_plane, in_space
from .plates import SLACK
from .regions import EXACT, Geometry, line, polygon_of
from .slabs import Slab

# Stretches of a line, from one distance along it to another.
Spans: TypeAlias = list[tuple[float, float]]

# Below this sine, rounded coordinates cannot tell where two planes meet.
PARALLEL = 10 * SLACK
# Below this sine they tell it badly, and plates may lie on each other as a stack does.
SHALLOW = math.sin(math.radians(10))
# A side ends at most this many thicknesses from its weld: enough for the inside of a 10° fold.
_FARTHEST = 6
# A corner slides along the next side unless that leaves the weld at under 30°, and so would take
# it far. It then gets a step.
_STEEP = 0.5
# Rounding never excuses more than this share of a plate's narrower extent.
_MOST_ROUNDING = 0.02


class Line(NamedTuple):
    """A line in space; `direction` is a unit vector."""

    point: Floats
    direction: Floats

    def at(self, distances: Iterable[float]) -> Floats:
        return self.point + np.multiply.outer(list(distances), self.direction)

    def trace(self, slab: Slab) -> "Trace":
        direction = complex(*(slab.axes[:2] @ self.direction))
        return Trace(complex(in_plane(slab, self.point)), direction / abs(direction))


class Trace(NamedTuple):
    """A line in a slab's plane."""

    point: complex
    direction: complex

    def local(self, points: Complexes) -> Complexes:
        """The distance along the line, plus j times that to its left."""
        return (points - self.point) / self.direction

    def spans(self, area: Geometry, offset: float = 0.0) -> Spans:
        """Where the line, moved to its left by `offset`, lies in an area."""
        left, bottom, right, top = area.bounds
        middle = self.local(np.array(complex(left + right, bottom + top) / 2)).real
        reach = np.array([-1, 1]) * math.hypot(right - left, top - bottom)
        cut = line(*(self.point + self.direction * (middle + reach + 1j * offset)))
        parts = shapely.get_parts(area.intersection(polygon_of([cut])))
        ends = (self.local(from_xy(shapely.get_coordinates(part))).real for part in parts)
        return union([(each.min(), each.max()) for each in ends if len(each) > 1])


class Meeting(NamedTuple):
    """Two plates meet along `span` of `line`, which holes may interrupt.

    `sides` has the number of the side with which each ends there, or None where it is crossed.
    """

    line: Line
    span: tuple[float, float]
    sides: tuple[int | None, int | None]


class _Stretch(NamedTuple):
    """Where a plate comes up to a line: as drawn, and where its holes leave metal."""

    side: int | None
    drawn: Spans
    solid: Spans


def union(spans: Spans, gap: float = 0.0) -> Spans:
    """Sorted spans that are more than `gap` apart."""
    merged: Spans = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1] + gap:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged


def common(first: Spans, second: Spans, least: float = 0.0) -> Spans:
    """The overlaps that are longer than `least`."""
    pairs = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return [(low, high) for low, high in pairs if high - low > least]


def without(spans: Spans, gaps: Spans) -> Spans:
    ends = [-math.inf, *(end for gap in union(gaps) for end in gap), math.inf]
    return common(spans, list(zip(ends[::2], ends[1::2], strict=True)))


def rounding(*plates: FreePlate) -> float:
    """How far plates can miss each other because their coordinates were rounded."""
    narrowest = min(np.ptp(np.reshape(p.outline.bounds, (2, 2)), axis=0).min() for p in plates)
    return min(SLACK * max(plate.size for plate in plates), _MOST_ROUNDING * float(narrowest))


def sine_between(one: FreePlate, two: FreePlate) -> float:
    return math.hypot(*(one.slab.axes[:2] @ two.slab.axes[2]))


def are_near(one: FreePlate, two: FreePlate) -> bool:
    """A quick test that all plates which meet pass."""
    reach = _FARTHEST * (one.slab.thickness + two.slab.thickness) + SLACK * (one.size + two.size)
    return bool(np.max([one.bounds[0] - two.bounds[1], two.bounds[0] - one.bounds[1]]) <= reach)


def crossing(one: FreePlate, two: FreePlate) -> Line:
    """The line where two mid-planes meet that are not parallel."""
    first, second = one.slab, two.slab
    direction = np.cross(first.axes[2], second.axes[2])
    direction /= np.linalg.norm(direction)
    toward = np.cross(direction, first.axes[2])
    distance = (second.origin - first.origin) @ second.axes[2] / (toward @ second.axes[2])
    return Line(first.origin + distance * toward, direction)


def reach_of(plate: FreePlate, other: FreePlate) -> float:
    """How far from their `crossing` the end of `plate` still touches a face of `other`."""
    own, others = plate.slab.thickness, other.slab.thickness
    sine, cosine = sine_between(plate, other), abs(plate.slab.axes[2] @ other.slab.axes[2])
    touching = min((others + own * cosine) / (2 * sine), _FARTHEST * max(own, others))
    return float(touching + rounding(plate, other) / max(sine, SHALLOW))


def slides(bend: complex) -> bool:
    """Whether a corner that bends by this unit factor moves along one side when the other moves."""
    # At a sharp corner a step would cut through the next side.
    return abs(bend.imag) >= (_STEEP if bend.real > 0 else EXACT)


def landing(plate: FreePlate, side: int, trace: Trace) -> tuple[float, float]:
    """The span that a side has once all of it is moved to a line."""
    ends = trace.local(plate.sides.ends[side])
    sense, places = np.sign((ends[1] - ends[0]).real), []
    for end, step in zip(ends, plate.sides.neighbours[side] / trace.direction, strict=True):
        sliding = step != 0 and slides(sense * step / abs(step))
        places.append(end.real - (end.imag * step.real / step.imag if sliding else 0))
    return min(places), max(places)


def meetings(one: FreePlate, two: FreePlate) -> list[Meeting]:
    """Every straight stretch along which two plates can be welded."""
    if not are_near(one, two):
        return []
    slack, sine = rounding(one, two), sine_between(one, two)
    seams = _seams(one, two, slack) if sine < SHALLOW else []
    if seams or sine < PARALLEL:
        return seams
    stray = slack / max(sine, SHALLOW)
    shared = crossing(one, two)
    firsts, seconds = (
        _stretches(plate, shared.trace(plate.slab), reach_of(plate, other), stray)
        for plate, other in ((one, two), (two, one))
    )
    return [
        Meeting(shared, span, (first.side, second.side))
        for first in firsts
        for second in seconds
        if first.side is not None or second.side is not None
        for span in common(first.drawn, second.drawn, slack)
        if common(common([span], first.solid), second.solid, slack)
    ]


def _stretches(plate: FreePlate, trace: Trace, reach: float, slack: float) -> list[_Stretch]:
    """The sides that run along a line within `reach` of it, and then where the line crosses."""
    ends = trace.local(plate.sides.ends)
    steps = np.diff(ends)[:, 0]
    parallel = np.abs(steps.imag) <= np.minimum(2 * slack, _MOST_ROUNDING * np.abs(steps.real))
    near = np.flatnonzero(parallel & (np.abs(ends.imag).max(axis=1, initial=0) <= reach)).tolist()
    spans = {k: landing(plate, k, trace) for k in near}
    offsets = np.abs(ends.imag.mean(axis=1))
    of_hole = plate.sides.places[:, 0] > 0

    def yields(k: int, other: int) -> bool:
        """A notch or a slot interrupts a weld, and of two sides of a strip the nearer counts."""
        opposite = steps[k].real * steps[other].real < 0
        if of_hole[k]:
            return bool(opposite or not of_hole[other])
        return bool(opposite and not of_hole[other] and offsets[other] < offsets[k] + slack)

    stretches = []
    for k in near:
        drawn = without([spans[k]], [spans[other] for other in near if yields(k, other)])
        inward = np.sign(steps[k].real) * (abs(steps[k].imag) + EXACT * plate.size)
        solid = trace.spans(plate.metal, ends[k].imag.mean() + inward)
        stretches.append(_Stretch(k, drawn, solid))
    ended = [span for stretch in stretches for span in stretch.drawn]
    crossed = without(trace.spans(plate.outline), ended)
    return [*stretches, _Stretch(None, crossed, trace.spans(plate.metal))]


def _seams(one: FreePlate, two: FreePlate, slack: float) -> list[Meeting]:
    """Sides that face each other, of two plates in one plane or nearly so."""
    if not len(one.sides.ends) or not len(two.sides.ends):
        return []
    theirs = in_space(two.slab, two.sides.ends)
    own, seen = one.sides.ends, in_plane(one.slab, theirs)
    tree = shapely.STRtree(shapely.linestrings(seen.real, seen.imag))
    pairs = tree.query(
        shapely.buffer(shapely.linestrings(own.real, own.imag), 2 * slack, quad_segs=1)
    )
    # Parallel plates whose metal is on the same hand are a stack; others are a hairpin.
    flat = sine_between(one, two) < PARALLEL
    hand = flat * np.sign(one.slab.axes[2] @ two.slab.axes[2])
    found = []
    for i, j in sorted(pairs.T.tolist()):
        if hand * ((own[i, 1] - own[i, 0]) * (seen[j, 1] - seen[j, 0]).conjugate()).real > 0:
            continue
        # The longer side tells the direction better.
        longer, shorter = sorted(
            [in_space(one.slab, own[i]), theirs[j]], key=lambda ends: -math.dist(*ends)
        )
        length = math.dist(*longer)
        shared = Line(longer[0], (longer[1] - longer[0]) / length)
        along = (shorter - shared.point) @ shared.direction
        spans = common([(0, length)], [(along.min(), along.max())], slack)
        if not spans or np.linalg.norm(shorter - shared.at(along), axis=1).max() > slack:
            continue
        solid = spans
        for plate, side in ((one, i), (two, j)):
            trace = shared.trace(plate.slab)
            start, end = trace.local(plate.sides.ends[side])
            inward = np.sign((end - start).real) * (abs((end - start).imag) + EXACT * plate.size)
            solid = common(solid, trace.spans(plate.metal, (start + end).imag / 2 + inward), slack)
        if solid:
            found.append(Meeting(shared, spans[0], (i, j)))
    return found
