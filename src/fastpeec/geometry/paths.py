"""Straight pieces, polylines and arcs: where each piece lies and which way its width points."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import limits
from .._base.errors import InputError, bad_input
from .shapes import Circle, Tube
from .windings import Winding

Vector: TypeAlias = tuple[float, ...]

# A piece within one degree of vertical counts as vertical, so that rounded coordinates
# cannot turn its section.
_VERTICAL = math.sin(math.radians(1))
# The sine below which two directions count as the same.
_PARALLEL = 1e-6
# Distances below this fraction of the coordinates are rounding.
_ROUNDING = 1e-15
# Chords of 5° are 0.03 % shorter than their arc.
_CHORD_ANGLE = math.radians(5)


class Chain(NamedTuple):
    """A path of so many `segments`.

    If the user left their number open, they stand for a `winding`, and an arc also has a point
    `through`. If the user gave it, they are chords `inscribed` in a curve. Those of a `round`
    section are recorded as squares of its diameter.
    """

    what: str
    segments: int
    through: Vector | None = None
    winding: Winding | None = None
    round: Circle | Tube | None = None
    inscribed: Winding | None = None

    @property
    def curve(self) -> Winding | None:
        return self.winding or self.inscribed

    def along(self, curve: Winding, chords: int | None) -> "Chain":
        """This chain on a curve, for which the user gave so many `chords` or none."""
        return self._replace(winding=curve) if chords is None else self._replace(inscribed=curve)


def axis(what: str, start: Vector, end: Vector) -> Vector:
    """The unit vector from `start` to `end`."""
    x, y, z = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    length = math.hypot(x, y, z)
    if length < limits.SMALLEST_LENGTH or length <= _ROUNDING * math.hypot(*start):
        place = ", ".join(f"{coordinate:g}" for coordinate in start)
        raise InputError(f"{what} has zero length: both ends are at ({place}) m")
    return x / length, y / length, z / length


def across(what: str, along: Vector, wanted: Vector) -> Vector:
    """The unit vector nearest to `wanted` that is perpendicular to the unit vector `along`."""
    (a, b, c), (x, y, z) = along, wanted
    scale = max(abs(x), abs(y), abs(z)) or 1.0
    x, y, z = x / scale, y / scale, z / scale
    # Two cross products stay perpendicular to rounding where a subtracted projection does not.
    x, y, z = b * z - c * y, c * x - a * z, a * y - b * x
    x, y, z = y * c - z * b, z * a - x * c, x * b - y * a
    size = math.hypot(x, y, z)
    if size < _PARALLEL:
        raise bad_input(f"the width direction of {what}", "across its axis, not along it", wanted)
    return x / size, y / size, z / size


def level_width(along: Vector, vertical: float = _VERTICAL) -> Vector:
    """The default width direction: level, or along x if the lean is below `vertical`."""
    lean = math.hypot(along[0], along[1])
    if lean < vertical:
        return across("a vertical segment", along, (1.0, 0.0, 0.0))
    return -along[1] / lean, along[0] / lean, 0.0


def polyline_widths(what: str, points: Sequence[Vector], first: Vector | None) -> list[Vector]:
    """The width direction of each piece, given that of the first or none."""
    single = len(points) == 2
    axes = [
        axis(what if single else f"piece {number} of {what}", start, end)
        for number, (start, end) in enumerate(pairwise(points), 1)
    ]
    leaning = [first is None and math.hypot(x, y) >= _VERTICAL for x, y, _ in axes]
    if first is not None:
        width = across(what, axes[0], first)
    elif not leaning[0] and any(leaning):
        later = axes[leaning.index(True)]
        width = _bend(level_width(later), later, axes[0])
    else:
        width = level_width(axes[0])
    widths = [width]
    for (before, after), level in zip(pairwise(axes), leaning[1:], strict=True):
        widths.append(level_width(after) if level else _bend(widths[-1], before, after))
    return widths


def _bend(width: Vector, before: Vector, after: Vector) -> Vector:
    """Carry a width direction round a bend without twisting it."""
    mitre = [a + b for a, b in zip(before, after, strict=True)]
    square = dot(mitre, mitre)
    if square > _PARALLEL**2:  # a hairpin keeps its width direction
        factor = 2 * dot(width, mitre) / square
        width = tuple(w - factor * m for w, m in zip(width, mitre, strict=True))
    return across("a bend", after, width)


def arc(
    what: str, corners: Sequence[Vector], chords: int | None, first: Vector | None
) -> tuple[list[Vector], list[Vector], Winding]:
    """The ends and width directions of the chords of the arc through three points, and itself."""
    start, through, end = corners
    if start == end:
        raise InputError(f"{what} must end elsewhere than it starts; make a ring from two arcs")
    near, far = np.subtract(through, start), np.subtract(end, start)
    normal = np.cross(near, far)
    if np.linalg.norm(normal) <= _PARALLEL * np.linalg.norm(near) * np.linalg.norm(far):
        raise bad_input(f"the point through which {what} runs", "off the line of its ends", through)
    inward = np.cross(near @ near * far - far @ far * near, normal) / (2 * normal @ normal)
    radius = np.linalg.norm(inward)
    inward /= radius
    normal /= np.linalg.norm(normal)
    tangent = np.cross(inward, normal)
    angle = 2 * math.atan2(far @ inward, far @ tangent)
    chords = chords or usual_chords(angle)

    turns = np.linspace(0, angle, chords + 1)[:, None]
    inner = start + radius * (np.sin(turns) * tangent + 2 * np.sin(turns / 2) ** 2 * inward)
    points = [start, *map(tuple, inner[1:-1].tolist()), end]
    width = inward if first is None else across(what, tuple(tangent), first)
    middles = (turns[1:] + turns[:-1]) / 2
    radials = np.cos(middles) * inward - np.sin(middles) * tangent
    turned = (inward @ width) * radials + (normal @ width) * normal
    widths = [
        across(what, axis(f"a chord of {what}", *ends), wanted)
        for ends, wanted in zip(pairwise(points), turned.tolist(), strict=True)
    ]
    axes, lean = np.array([-inward, tangent, normal]), math.atan2(normal @ width, inward @ width)
    return points, widths, Winding(start + radius * inward, axes, float(radius), angle, lean=lean)


def usual_chords(angle: float) -> int:
    return math.ceil(angle / _CHORD_ANGLE - 1e-9) or 1


def chords_of(what: str, winding: Winding, count: int) -> tuple[list[Vector], list[Vector]]:
    """The ends and width directions of so many chords, each over the same angle."""
    shares = np.linspace(0, 1, count + 1)
    points = list(map(tuple, (winding.centre + winding.points(shares)).tolist()))
    turned = winding.frames((shares[1:] + shares[:-1]) / 2)[:, 0]
    return points, [
        across(what, axis(f"a chord of {what}", *ends), wanted)
        for ends, wanted in zip(pairwise(points), turned.tolist(), strict=True)
    ]


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector | np.ndarray, b: Vector | np.ndarray) -> tuple[Any, ...]:
    """Of three numbers or three arrays each, in a tenth of the time of np.cross for few."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
