"""Bars as slabs: each flat run of a path is one, with a line contact across each end."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from .._base.common import Complexes, Floats
from .layout import Segments
from .materials import Material
from .paths import Vector, cross
from .plates import SLACK
from .regions import closed, line, polygon_of
from .slabs import Curve, Slab, Terminal

# An outline that comes within this share of the bar's width of itself counts as crossing.
_CLEARANCE = 1e-6


def bar_slabs(what: str, bars: Segments, chain: range, through: Vector | None) -> Iterator[Slab]:
    """The slabs of consecutive segments, which are the chords of an arc if it runs `through`."""
    if through is not None and (slab := _arc(what, bars, chain, through)) is not None:
        yield slab
        return
    if (slab := _run(what, bars, chain)) is not None:
        yield slab
        return
    first = chain.start
    while first < chain.stop:
        # One piece is always a slab. Double the run until it is none, and then bisect.
        good, bad = 1, chain.stop - first + 1
        while bad - good > 1:
            count = min(2 * good, (good + bad) // 2)
            sound = _run(what, bars, range(first, first + count)) is not None
            good, bad = (count, bad) if sound else (good, count)
        slab = _run(what, bars, range(first, first + good))
        assert slab is not None
        yield slab
        first += good


def frame_of(bars: Segments, k: int) -> Floats:
    """Unit vectors along a segment's axis, width and height, as rows."""
    along = bars.ends[k] - bars.starts[k]
    along /= np.linalg.norm(along)
    return np.array([along, bars.width_directions[k], cross(along, bars.width_directions[k])])


def _faces(bars: Segments, k: int) -> list[tuple[float, float, Floats]]:
    """The two ways to see a segment as a slab: thickness, breadth and normal, thinner first."""
    _, across, up = frame_of(bars, k)
    width, height = float(bars.widths[k]), float(bars.heights[k])
    return sorted([(height, width, up), (width, height, across)], key=lambda face: face[0])


def _shared(
    faces: list[tuple[float, float, Floats]], bars: Segments, k: int
) -> list[tuple[float, float, Floats]]:
    """Those of `faces` that segment k has too."""
    own = _faces(bars, k)
    return [
        face
        for face in faces
        if any(face[0] == size and 1 - abs(face[2] @ normal) < SLACK**2 for size, _, normal in own)
    ]


def _run(what: str, bars: Segments, run: range) -> Slab | None:
    """The mitred slab of a run; None if that is not flat, or its outline would cross itself."""
    faces = _faces(bars, run[0])
    for k in run[1:]:
        if not (faces := _shared(faces, bars, k)):
            return None
    thickness, breadth, normal = faces[0]
    along = frame_of(bars, run[0])[0]
    axes = np.array([along, cross(normal, along), normal])
    ends = bars.ends[run.start : run.stop] - bars.starts[run[0]]
    spine = np.append(0, ends @ (axes[0] + 1j * axes[1]))
    if len(run) == 1:
        spine = spine.real + 0j
    headings = np.diff(spine) / np.abs(np.diff(spine))
    bisectors = np.append(headings[0], headings) + np.append(headings, headings[-1])
    if np.abs(bisectors).min() < SLACK:  # it doubles back
        return None
    offsets = 1j * breadth / bisectors.conj()
    right, left = spine - offsets, spine + offsets
    if min((np.diff(side) / headings).real.min() for side in (right, left)) <= 0:
        return None
    if len(run) > 1:
        loop = np.concatenate([right, left[::-1]])
        polygon = polygon_of([Curve(np.append(loop, loop[0]), np.zeros(len(loop)))])
        if not polygon.is_valid or shapely.minimum_clearance(polygon) < _CLEARANCE * breadth:
            return None
    return _slab(what, bars, run, axes, thickness, right, left, 0.0)


def _arc(what: str, bars: Segments, chain: range, through: Vector) -> Slab | None:
    """The slab between two true arcs; None if the bar leans, or is too broad for its radius."""
    start = bars.starts[chain[0]]
    near, far = through - start, bars.ends[chain[-1]] - start
    normal = np.cross(near, far)
    normal /= np.linalg.norm(normal)
    faces = [face for face in _faces(bars, chain[0]) if 1 - abs(face[2] @ normal) < SLACK**2]
    if not faces:
        return None
    thickness, breadth, _ = faces[0]
    along = far / np.linalg.norm(far)
    axes = np.array([along, np.cross(normal, along), normal])
    middle, end = complex(*(axes[:2] @ near)), float(np.linalg.norm(far))
    # The path turns at any point of an arc by half the arc's angle.
    angle = 2 * float(np.angle((end - middle) / middle))
    radius = end / (2 * math.sin(angle / 2))
    if radius - breadth / 2 < _CLEARANCE * breadth:
        return None
    count = math.ceil(angle / (math.pi / 2) - 1e-9)
    turns = np.linspace(0, angle, count + 1)
    spine = -1j * radius * np.exp(-0.5j * angle) * np.expm1(1j * turns)
    offsets = 0.5j * breadth * np.exp(1j * (turns - angle / 2))
    right, left = spine - offsets, spine + offsets
    return _slab(what, bars, chain, axes, thickness, right, left, angle / count)


def _slab(
    what: str,
    bars: Segments,
    run: range,
    axes: Floats,
    thickness: float,
    right: Complexes,
    left: Complexes,
    turn: float,
) -> Slab:
    """The slab between two sides, each piece of which turns by `turn`."""
    turns = np.append(np.full(len(right) - 1, turn), 0)
    outline = closed(np.concatenate([right, left[::-1]]), np.concatenate([turns, 0 - turns]))
    first, last = run[0], run[-1]
    terminals = (
        Terminal(f"the start of {what}", int(bars.nodes[first, 0]), (line(left[0], right[0]),)),
        Terminal(f"the end of {what}", int(bars.nodes[last, 1]), (line(right[-1], left[-1]),)),
    )
    material = Material(*bars.materials[first].tolist())
    owner = int(bars.owners[first])
    return Slab(
        what, owner, bars.starts[first], axes, thickness, material, (outline,), (), terminals
    )
