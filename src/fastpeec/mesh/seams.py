"""Cuts that agree wherever two pieces share a straight side: docs/theory/magnetic.md#the-mesh."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.common import Floats
from .patches import Quad
from .pieces import Piece

# Parts of a side within which two cuts are one.
_SAME = 1e-9
# A cut is left out if another lies within this part of the shorter element beside it.
_NEAR = 0.5


class _Seam(NamedTuple):
    """The cut t of one line is the cut `start` + t·`span` of the line `other`."""

    other: int
    start: float
    span: float


def _seams(pieces: Sequence[Piece], touching: float) -> list[list[_Seam]]:
    """For each line: a piece's cuts along, and then its cuts inward."""
    lines, sides = [], []
    for k, piece in enumerate(pieces):
        if piece.along is not None:
            a, b, c, d = piece.patch.point(np.array([0.0, 1, 1, 0]), np.array([0.0, 0, 1, 1]))
            straight = [(1, a, d), (1, b, c), (0, a, b), (0, d, c)]
            for direction, start, end in straight[: 4 if isinstance(piece.patch, Quad) else 2]:
                if abs(end - start) > touching:
                    lines.append(2 * k + direction)
                    sides.append((start, end))
    seams: list[list[_Seam]] = [[] for _ in range(2 * len(pieces))]
    ends = np.array(sides)
    for other, (start, end) in zip(lines, sides, strict=True):
        places = (ends - start) / (end - start)
        in_line = abs(places.imag).max(axis=1) * abs(end - start) <= touching
        overlap = np.ptp(places.real.clip(0, 1), axis=1) * abs(end - start) > touching
        for side in np.flatnonzero(in_line & overlap):
            if lines[side] // 2 != other // 2:
                first, last = places[side].real.tolist()
                seams[lines[side]].append(_Seam(other, first, last - first))
    return seams


def with_matching_cuts(pieces: Sequence[Piece], touching: float) -> list[Piece]:
    """Sides within the distance `touching` of each other are shared."""
    seams = _seams(pieces, touching)
    cuts = [[0.0, 1.0] for _ in seams]

    def clearance(line: int, cut: float) -> float:
        return min(abs(cut - each) for each in cuts[line])

    def pass_on(line: int, cut: float) -> None:
        waiting = [(line, cut)]
        # Round a loop of slanted pieces a cut may never meet itself.
        for _ in range(2 * len(seams)):
            if not waiting:
                break
            line, cut = waiting.pop(0)
            for other, start, span in seams[line]:
                if 0 < (place := start + cut * span) < 1 and clearance(other, place) > _SAME:
                    cuts[other].append(place)
                    waiting.append((other, place))

    wanted = []
    for line in range(len(seams)):
        piece = pieces[line // 2]
        own = piece.inward if line % 2 else piece.along
        if own is not None:
            pass_on(line, 0)
            pass_on(line, 1)
            length, sizes = max(piece.patch.sides()[line % 2 :: 2]), np.diff(own)
            for cut, size in zip(own[1:-1], np.minimum(sizes[:-1], sizes[1:]), strict=True):
                wanted.append((size * length, line, cut, size))
    for _, line, cut, size in sorted(wanted):
        if clearance(line, cut) > _NEAR * size:
            cuts[line].append(cut)
            pass_on(line, cut)
    found: list[Floats] = [np.sort(each) for each in cuts]
    return [
        piece if piece.along is None else replace(piece, along=along, inward=inward)
        for piece, along, inward in zip(pieces, found[::2], found[1::2], strict=True)
    ]
