"""Contacts on plates that mesh themselves: pads, lines, and the ends of bars."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from .._base.common import Floats
from .._base.errors import InputError
from .edges import distances, from_xy
from .free_plates import FreePlate, check_sides, locate
from .outline import box
from .part_checks import Section, sizes_of
from .paths import Vector
from .plates import SLACK
from .regions import (
    EXACT,
    Region,
    chord_counts,
    chord_error,
    closed,
    footprint,
    line,
    polygon_of,
    region_of,
)
from .shapes import Rectangle, Shape
from .slabs import Terminal

# Rounding never excuses more than this share of a contact's own length.
_MOST_ROUNDING = 0.02
# A bar within 5° of a plate lies in its plane; the last chord of an arc leans by 2.5°.
_IN_PLANE = math.sin(math.radians(5))
# Chords of this angle lie within 3e-7 of the radius from their arc.
_FINE_ANGLE = math.pi / 2048


def contact_curves(
    what: str, plate: FreePlate, first: Vector, second: Vector, shape: Shape | None
) -> Region | complex:
    """The pad or line that `add_contact` was given, or the place of a bare point."""
    start = locate(what, first, plate.slab, plate.size)
    end = locate(what, second, plate.slab, plate.size)
    if shape is not None:
        curves = region_of(shape, start)
    elif abs(end - start) <= _MOST_ROUNDING * min(math.dist(first, second), plate.slab.thickness):
        if not plate.meets(shapely.Point(start.real, start.imag).buffer(SLACK * plate.size)):
            raise _off_the_metal(what, plate, first)
        return start
    else:
        curves = _line_or_rectangle(plate, start, end)
    check_sides(what, curves, plate.what, plate.size)
    if not plate.meets(footprint(curves, plate.size)):
        raise _off_the_metal(what, plate, first)
    return curves


def _off_the_metal(what: str, plate: FreePlate, point: Vector) -> InputError:
    return InputError(
        f"{what} must cover some metal of {plate.what}, but at {point} it lies in a hole "
        "or outside the outline"
    )


def _line_or_rectangle(plate: FreePlate, start: complex, end: complex) -> Region:
    step, middle = end - start, (start + end) / 2
    slack = min(SLACK * plate.size, _MOST_ROUNDING * abs(step))
    if (along := _along_side(plate, start, end, slack)) is not None:
        return along
    if min(abs(step.real), abs(step.imag)) > slack:
        return (closed(middle + box(abs(step.real), abs(step.imag))),)
    half = (step.real if abs(step.real) > abs(step.imag) else 1j * step.imag) / 2
    return (line(middle - half, middle + half),)


def _along_side(plate: FreePlate, start: complex, end: complex, slack: float) -> Region | None:
    """The line between two points if they lie on one straight side, moved exactly onto it."""
    sides, points = plate.sides.ends, np.array([start, end])
    # Each end may lie on a stretch of its own, where a notch divides the side.
    gaps = distances(points[:, None], sides)
    if not len(sides) or gaps.min(axis=1).max() > slack:
        return None
    directions = np.diff(sides)[:, 0] / np.abs(np.diff(sides)[:, 0])
    local = (points[:, None] - sides[:, 0]) / directions
    errors = np.maximum(np.abs(local.imag).max(axis=0), gaps.min(axis=0))
    k = errors.argmin()
    if errors[k] > slack:
        return None
    corners = np.concatenate([sides.ravel(), from_xy(shapely.get_coordinates(plate.metal))])
    on_side = np.abs(((corners - sides[k, 0]) / directions[k]).imag) <= EXACT * plate.size
    # The sides' own corners come first, since those of the metal are rounded.
    corners = corners[on_side]
    ends = []
    for point in sides[k, 0] + local[:, k].real * directions[k]:
        gaps = np.abs(corners - point)
        nearest = np.argmax(gaps <= gaps.min() + EXACT * plate.size)
        ends.append(corners[nearest] if gaps[nearest] <= slack else point)
    return (line(*ends),)


def bar_end(plate: FreePlate, at: complex, frame: Floats, section: Section) -> Region:
    """The contact of a bar whose axis, width and height lie along the rows of `frame`."""
    along, across, up = frame @ plate.slab.axes.T
    sides, (width, height) = plate.sides.ends, sizes_of(section)
    if abs(along[2]) < _IN_PLANE and len(sides):
        heading = complex(*along[:2])
        sideways = np.array([-along[1], along[0], 0]) / abs(heading)
        span = width
        if isinstance(section, Rectangle):
            span = width * abs(across @ sideways) + height * abs(up @ sideways)
        slack = min(SLACK * plate.size, _MOST_ROUNDING * span)
        steps = np.diff(sides)[:, 0]
        facing = np.abs((steps / np.abs(steps) / heading).imag)
        facing[distances(np.array(at), sides) > slack] = 0
        k = facing.argmax()
        if facing[k] > _IN_PLANE:
            length = abs(steps[k])
            shares = ((at - sides[k, 0]) / steps[k]).real + np.array([-0.5, 0.5]) * span / length
            shares[shares < slack / length] = 0
            shares[shares > 1 - slack / length] = 1
            return (line(*(sides[k, 0] * (1 - shares) + sides[k, 1] * shares)),)
    if not isinstance(section, Rectangle):
        return region_of(section, at)
    # The least turn that stands the bar upright on the plate lays its section in the plane.
    mitre = along + np.array([0, 0, math.copysign(1, along[2])])
    turned = across - 2 * (across @ mitre) / (mitre @ mitre) * mitre
    return (closed(at + complex(*turned[:2]) * box(width, height)),)


def check_apart(plate: FreePlate, terminals: Sequence[Terminal]) -> None:
    """Refuse contacts of different nodes that overlap or touch on the plate's metal."""
    if len(terminals) < 2:
        return
    areas = np.array([polygon_of(terminal.curves) for terminal in terminals])
    reach = EXACT * plate.size + 2 * max(chord_error(terminal.curves) for terminal in terminals)
    for i, j in (
        shapely.STRtree(areas).query(shapely.buffer(areas, 2 * reach, quad_segs=1)).T.tolist()
    ):
        pair = terminals[i], terminals[j]
        if i >= j or pair[0].node == pair[1].node:
            continue
        first, second = (
            polygon_of(curves, [chord_counts(c, _FINE_ANGLE) for c in curves]).buffer(
                EXACT * plate.size + chord_error(curves, _FINE_ANGLE)
            )
            for _, _, curves in pair
        )
        if plate.meets(first.intersection(second)):
            raise InputError(
                f"{pair[0].what} and {pair[1].what} overlap or touch on {plate.what}, which "
                "would short them; move them apart, or connect them if they are one node"
            )
