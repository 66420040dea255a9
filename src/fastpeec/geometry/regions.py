"""Regions of a slab's plane: closed curves from shapes, and polygons from curves."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from .._base.common import Complexes, Floats, Indices
from .edges import to_xy
from .outline import box, loops
from .shapes import Circle, RoundedBar, Shape, Tube
from .slabs import Curve, Slab

Region: TypeAlias = tuple[Curve, ...]
Geometry: TypeAlias = Any  # of shapely, which has no annotations

# Distances below this share of a plate's size are the rounding of arithmetic.
EXACT = 1e-9
_QUARTER = math.pi / 2
# Such chords stay within 0.12 % of the radius from their arc.
_CHORD_ANGLE = _QUARTER / 16
_COMPASS = np.array([1, 1j, -1, -1j, 1])


def region_of(shape: Shape, at: complex = 0) -> Region:
    """A shape with its origin at `at`: anticlockwise outside, and clockwise round its holes."""
    curves: Sequence[Curve]
    if isinstance(shape, Circle):
        curves = [_circle(shape.radius)]
    elif isinstance(shape, Tube):
        bore = _circle(shape.outer_radius - shape.wall)
        curves = [_circle(shape.outer_radius), Curve(bore.points[::-1], -bore.turns)]
    elif isinstance(shape, RoundedBar):
        centres = box(shape.width - 2 * shape.radius, shape.height - 2 * shape.radius)
        ends = centres[:, None] + shape.radius * np.column_stack([_COMPASS[:-1], _COMPASS[1:]])
        curves = [closed(ends.ravel(), np.tile([_QUARTER, 0], 4))]
    else:
        curves = [closed(loop) for loop in loops(shape)]
    return tuple(Curve(curve.points + at, curve.turns) for curve in curves)


def _circle(radius: float) -> Curve:
    return Curve(radius * _COMPASS, np.full(4, _QUARTER))


def line(start: complex, end: complex) -> Curve:
    return Curve(np.array([start, end], complex), np.zeros(1))


def closed(corners: Complexes, turns: Floats | None = None) -> Curve:
    """The loop through `corners`, less repeated ones and those in the middle of a straight side."""
    turns = np.zeros(len(corners)) if turns is None else turns
    steps = np.diff(corners, append=corners[0])
    kept = np.abs(steps) > 1e-12 * np.abs(corners).max()
    corners, turns, steps = corners[kept], turns[kept], steps[kept]
    before = np.arange(len(corners)) - 1
    kept = (np.abs(np.angle(steps / steps[before])) > 1e-11) | (turns != 0) | (turns[before] != 0)
    corners = corners[kept]
    return Curve(np.append(corners, corners[:1]), turns[kept])


def chord_counts(curve: Curve, angle: float = _CHORD_ANGLE) -> Indices:
    """The chords for each piece, so that none spans more than `angle` radians of an arc."""
    return np.maximum(np.ceil(np.abs(curve.turns) / angle - 1e-9), 1).astype(np.intp)


def chord_error(curves: Sequence[Curve], angle: float = _CHORD_ANGLE) -> float:
    """How far chords that span `angle` can lie from the arcs of these curves."""
    turns = np.concatenate([curve.turns for curve in curves])
    lengths = np.concatenate([np.abs(np.diff(curve.points)) for curve in curves])
    radii = lengths[turns != 0] / (2 * np.abs(np.sin(turns[turns != 0] / 2)))
    return float(radii.max(initial=0)) * (1 - math.cos(angle / 2))


def polygon_of(curves: Sequence[Curve], counts: Sequence[Indices] | None = None) -> Geometry:
    """The shapely Polygon of a region, or the LineString of one open curve.

    Piece k of curve c becomes `counts[c][k]` chords; by default arcs get 16 to a quarter turn.
    """
    counts = [chord_counts(curve) for curve in curves] if counts is None else counts
    first, *rest = (to_xy(curve.chords(n)) for curve, n in zip(curves, counts, strict=True))
    return shapely.LineString(first) if is_line(curves) else shapely.Polygon(first, rest)


def is_line(curves: Sequence[Curve]) -> bool:
    return bool(curves[0].points[0] != curves[0].points[-1])


def size_of(region: Region) -> float:
    """The longer side of a region's bounding box, as far as its corners show it."""
    return float(np.ptp(to_xy(region[0].points), axis=0).max())


def metal_of(slab: Slab, holes: Sequence[Geometry] | None = None) -> Geometry:
    """What the holes leave of a slab, in one part or several. `holes` are their polygons."""
    outline = polygon_of(slab.outline)
    if not slab.holes:
        return outline
    cuts = np.array([polygon_of(hole) for hole in slab.holes] if holes is None else holes)
    # A hole that reaches an edge to within rounding must not leave a bridge of metal there.
    margin = EXACT * size_of(slab.outline) / 16
    first, second = shapely.STRtree(cuts).query(
        shapely.buffer(shapely.envelope(cuts), margin, quad_segs=1)
    )
    crowded = np.zeros(len(cuts), bool)
    crowded[first[first != second]] = True
    inner = outline.buffer(-margin)
    shapely.prepare(inner)
    crowded |= ~shapely.contains_properly(inner, cuts)
    cuts[crowded] = shapely.buffer(cuts[crowded], margin, join_style="mitre")
    # Holes that stand alone need no union, which would take most of the time.
    metal = outline.difference(shapely.multipolygons(cuts[~crowded])) if any(~crowded) else outline
    return metal.difference(shapely.union_all(cuts[crowded])) if crowded.any() else metal


def footprint(curves: Sequence[Curve], size: float) -> Geometry:
    """An area that meets a plate's metal if this pad covers some, or this line runs along some."""
    if not is_line(curves):
        return polygon_of(curves).buffer(-EXACT * size, join_style="mitre")
    start, end = curves[0].points
    inset = (end - start) * min(100 * EXACT * size / abs(end - start), 0.25)
    return polygon_of([line(start + inset, end - inset)]).buffer(EXACT * size, cap_style="flat")
