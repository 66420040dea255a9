"""A shape as few and large patches, for polynomials of high degree.

Every cut between two patches adds unknowns, so walls stay whole, unlike those of `patches_of`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.common import Complexes
from ..geometry.outline import loops
from ..geometry.shapes import Circle, RoundedBar, Shape, Tube
from .patches import Patch, Quad, Sector
from .sections import patches_of

# The slabs below take quadratic time, and a staircase this long is better served by columns.
_MOST_CORNERS = 100
# A blunter corner of a triangle puts a kink in the sheet across from it, which takes a cut there.
_BLUNTEST = math.radians(110)


def blocks_of(shape: Shape, others: Complexes) -> Sequence[Patch]:
    """`others` are points of the other conductors. A hole without any has no field to screen."""
    if isinstance(shape, RoundedBar):
        return _rounded_bar(shape)
    if isinstance(shape, (Circle, Tube)):
        return patches_of(shape)
    outlines = loops(shape)
    if len(outlines) == 1 and len(corners := outlines[0]) <= 4:
        if len(corners) == 3:
            return _triangle(corners)
        sides = corners[[1, 2, 3, 0]] - corners
        if (np.angle(sides[[1, 2, 3, 0]] / sides) > 0.5).all():
            return [Quad(corners, (0, 0, 0, 0))]
    if sum(map(len, outlines)) <= _MOST_CORNERS and (rectangles := _rectangles(outlines, others)):
        return rectangles
    return patches_of(shape)


def _triangle(corners: Complexes) -> list[Quad]:
    opposite = abs(corners[[1, 2, 0]] - corners[[2, 0, 1]])
    blunt, a, b = corners[(np.argmax(opposite) + np.arange(3)) % 3]
    if np.angle((b - blunt) / (a - blunt)) > _BLUNTEST:
        foot = a + (b - a) * ((blunt - a) / (b - a)).real
        return [Quad(np.array(c), (0, 0, 0, 0)) for c in ((foot, blunt, a, a), (blunt, foot, b, b))]
    # The sharpest corner becomes the side without length.
    return [Quad(corners[(np.argmin(opposite) + np.array([1, 2, 0, 0])) % 3], (0, 0, 0, 0))]


def _rectangle(left: float, right: float, low: float, high: float) -> Complexes:
    return np.array(
        [complex(left, low), complex(right, low), complex(right, high), complex(left, high)]
    )


def _rounded_bar(shape: RoundedBar) -> Sequence[Patch]:
    r = shape.radius
    x, y = shape.width / 2 - r, shape.height / 2 - r
    if min(x, y) > 1e-13 * r:
        return patches_of(shape)
    if max(x, y) <= 1e-13 * r:
        return patches_of(Circle(r))
    ends: list[tuple[complex, complex]]
    if x > y:
        ends = [(x, -1j), (-x, 1j)]
        middle = Quad(_rectangle(-x, x, -r, r), (0, math.inf, 0, math.inf))
    else:
        ends = [(1j * y, 1), (-1j * y, -1)]
        middle = Quad(_rectangle(-r, r, -y, y), (math.inf, 0, math.inf, 0))
    return [middle, *(Sector(centre, start, math.pi, r, 0) for centre, start in ends)]


def _may_hold(loop: Complexes, points: Complexes) -> bool:
    within = (points.real >= loop.real.min()) & (points.real <= loop.real.max())
    return bool(
        (within & (points.imag >= loop.imag.min()) & (points.imag <= loop.imag.max())).any()
    )


class _Edge(NamedTuple):
    upright: bool
    place: float
    low: float
    high: float
    has_skin: bool


def _rectangles(outlines: list[Complexes], others: Complexes) -> list[Quad]:
    """Upright slabs, if every edge is level or upright."""
    edges = []
    for loop in outlines:
        has_skin = loop is outlines[0] or _may_hold(loop, others)
        for a, b in pairwise([*loop.tolist(), complex(loop[0])]):
            if a.imag == b.imag:
                edges.append(
                    _Edge(False, a.imag, min(a.real, b.real), max(a.real, b.real), has_skin)
                )
            elif a.real == b.real:
                edges.append(
                    _Edge(True, a.real, min(a.imag, b.imag), max(a.imag, b.imag), has_skin)
                )
            else:
                return []

    skins: dict[tuple[bool, float], list[tuple[float, float]]] = {}
    for edge in edges:
        if edge.has_skin:
            skins.setdefault((edge.upright, edge.place), []).append((edge.low, edge.high))

    def depth(upright: bool, place: float, low: float, high: float) -> float:
        spans = skins.get((upright, place), ())
        return 0 if any(start < high and end > low for start, end in spans) else math.inf

    found = []
    started: dict[tuple[float, ...], float] = {}
    for x in sorted({edge.place for edge in edges if edge.upright}):
        heights = sorted(e.place for e in edges if not e.upright and e.low <= x < e.high)
        spans = list(zip(heights[::2], heights[1::2], strict=True))
        for (low, high), left in started.items():
            if (low, high) not in spans:
                bottom, top = depth(False, low, left, x), depth(False, high, left, x)
                depths = bottom, depth(True, x, low, high), top, depth(True, left, low, high)
                found.append(Quad(_rectangle(left, x, low, high), depths))
        started = {span: started.get(span, x) for span in spans}
    return found
