"""Plates that mesh themselves and share volume, or that cannot be welded, and why."""

import numpy as np
import shapely

from .edges import from_xy, to_xy
from .free_plates import FreePlate, in_plane, in_space
from .meetings import (
    PARALLEL,
    SHALLOW,
    are_near,
    common,
    crossing,
    meetings,
    reach_of,
    rounding,
    sine_between,
)
from .regions import Geometry, chord_error

# Rounding never excuses more than this share of a thickness, so that foils are checked too.
_MOST_ROUNDING = 0.05
# Points along each outline from which a gap is measured.
_SAMPLES = 2000


def clash(plate: FreePlate, other: FreePlate) -> str | None:
    """What to say if plates share more volume than a fold or a tee does."""
    if not are_near(plate, other):
        return None
    sine = sine_between(plate, other)
    if sine >= PARALLEL and (_pierces(plate, other) or _pierces(other, plate)):
        return (
            f"{plate.what} and {other.what} pass through each other, so the metal that they "
            "share would count twice; cut a hole in one, or make it two plates and join all three"
        )
    thinner = min(plate.slab.thickness, other.slab.thickness)
    depth = min(rounding(plate, other), _MOST_ROUNDING * thinner)
    stacked = sine < SHALLOW and _stacked(plate, other, depth)
    if stacked and (sine < PARALLEL or not meetings(plate, other)):
        return (
            f"{plate.what} overlaps {other.what}, so the metal that they share would count "
            "twice; move or trim one, or cut a hole in it. Positions are at mid-thickness"
        )
    return None


def _pierces(plate: FreePlate, other: FreePlate) -> bool:
    """Whether each goes on beyond both faces of the other, and no hole lets `plate` through."""
    shared, slack = crossing(plate, other), rounding(plate, other)
    own, theirs = shared.trace(plate.slab), shared.trace(other.slab)
    spans = own.spans(plate.metal)
    for trace, one, two in ((own, plate, other), (theirs, other, plate)):
        for offset in (-reach_of(one, two), reach_of(one, two)):
            spans = spans and common(spans, trace.spans(one.metal, offset), slack)
    inside = max(plate.slab.thickness / 2 - slack, 0) / sine_between(plate, other)
    return bool(spans) and any(
        common(spans, theirs.spans(other.metal, offset), slack) for offset in (0, -inside, inside)
    )


def _seen_from(plate: FreePlate, other: FreePlate, area: Geometry) -> Geometry:
    """An area of `other`, projected on the plane of `plate`."""
    return shapely.transform(
        area, lambda xy: to_xy(in_plane(plate.slab, in_space(other.slab, from_xy(xy))))
    )


def _stacked(one: FreePlate, two: FreePlate, depth: float) -> bool:
    """Whether nearly parallel plates have an area over which they are `depth` into each other."""
    limit = (one.slab.thickness + two.slab.thickness) / 2 - depth

    def heights(plate: FreePlate, other: FreePlate, area: Geometry) -> np.ndarray:
        points = in_space(plate.slab, from_xy(shapely.get_coordinates(area)))
        return (points - other.slab.origin) @ other.slab.axes[2]

    def reaches(values: np.ndarray) -> bool:
        return bool(len(values) and values.min() < limit and values.max() > -limit)

    if not reaches(heights(two, one, two.outline)):
        return False
    margin = rounding(one, two) + chord_error([*one.curves, *two.curves])
    shared = one.metal.intersection(shapely.make_valid(_seen_from(one, two, two.metal)))
    parts = shapely.get_parts(shared.buffer(-margin / 2))
    return any(reaches(heights(one, two, part)) for part in parts)


def gap_between(one: FreePlate, two: FreePlate) -> float:
    """About the distance from the metal of one plate to that of the other."""
    gaps = []
    for plate, other in ((one, two), (two, one)):
        edge = shapely.segmentize(plate.metal.boundary, plate.metal.length / _SAMPLES)
        middles = in_space(plate.slab, from_xy(shapely.get_coordinates(edge)))
        normal, half = other.slab.axes[2], plate.slab.thickness / 2
        heights = (middles - other.slab.origin) @ normal
        reach = other.slab.thickness / 2 + half * abs(plate.slab.axes[2] @ normal)
        places = shapely.points(to_xy(in_plane(other.slab, middles)))
        shapely.prepare(other.metal)
        beside = shapely.length(shapely.shortest_line(other.metal, places))
        beside = np.maximum(beside - half * sine_between(plate, other), 0)
        gaps.append(np.hypot(np.maximum(np.abs(heights) - reach, 0), beside).min())
    return float(min(gaps))


def why_unweldable(one: FreePlate, two: FreePlate) -> str:
    """Why two plates have no meeting, as the end of a sentence about them."""
    slack = rounding(one, two)
    if (gap := gap_between(one, two)) > slack:
        return f"there is a gap of {gap:.3g} m between them"
    if sine_between(one, two) < PARALLEL:
        if _stacked(one, two, -2 * slack):
            return (
                "they are stacked face to face, which cannot be welded; link them with contacts "
                "and connect, or draw one thicker plate"
            )
        offset = abs(
            (in_space(two.slab, two.slab.outline[0].points[0]) - one.slab.origin) @ one.slab.axes[2]
        )
        if offset > slack:
            return f"a seam needs one mid-plane, but theirs are {offset:.3g} m apart"
    return (
        "they touch only at a point, along a curve or askew, and a weld must be a straight side "
        "of one of them; curved welds cannot be made"
    )
