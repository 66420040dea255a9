"""Weld joined plates: bring each to the line where the mid-planes meet, and list those lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from .._base.common import Floats
from .._base.errors import InputError
from .free_plates import FreePlate, in_plane
from .meetings import Line, Meeting, Spans, common, rounding, sine_between, union
from .moved_sides import Move, move_sides, snap_corners
from .regions import EXACT, metal_of
from .slabs import Weld
from .union_find import UnionFind

Pair: TypeAlias = tuple[int, int]


@dataclass
class _Joint:
    """All that meets on one line, to within `slack`. Spans are measured along `line`."""

    line: Line
    slack: float
    meetings: list[tuple[Pair, Meeting]] = field(default_factory=list)


def weld(
    plates: Sequence[FreePlate], joined: Mapping[Pair, Sequence[Meeting]]
) -> tuple[list[FreePlate], list[Weld]]:
    """The plates, extended or trimmed, and their welds."""
    joints = _joints(plates, joined)
    partners: dict[int, set[int]] = {}
    for first, second in joined:
        partners.setdefault(first, set()).add(second)
        partners.setdefault(second, set()).add(first)
    slacks = {k: min(rounding(plates[k], plates[n]) for n in ns) for k, ns in partners.items()}

    moves: dict[int, list[Move]] = {k: [] for k in partners}
    for joint in joints:
        for pair, meeting in joint.meetings:
            thirds = [plates[k] for k in (partners[pair[0]] | partners[pair[1]]) - {*pair}]
            thickness = max(plates[k].slab.thickness for k in pair)
            span = _through_corners(meeting, thirds, thickness, joint.slack)
            for k, side in zip(pair, meeting.sides, strict=True):
                if side is not None:
                    moves[k].append(Move(side, joint.line.trace(plates[k].slab), span))
    moved = list(plates)
    for k, own in moves.items():
        if own:
            slab = move_sides(plates[k], own, slacks[k])
            moved[k] = FreePlate(slab, metal_of(slab))

    welds = _share_ends([each for joint in joints for each in _welds(moved, joint)], slacks)
    for first, second in joined:
        if not any({first, second} <= {*each.slabs} for each in welds):
            raise InputError(
                f"{plates[first].what} and {plates[second].what} cannot be welded: holes leave "
                "them no metal in common on the line where their mid-planes meet"
            )
    for k, slack in slacks.items():
        ends = np.concatenate([each.ends for each in welds if k in each.slabs])
        slab = snap_corners(moved[k].slab, in_plane(moved[k].slab, ends), slack)
        moved[k] = FreePlate(slab, metal_of(slab))
    return moved, welds


def _joints(plates: Sequence[FreePlate], joined: Mapping[Pair, Sequence[Meeting]]) -> list[_Joint]:
    """The meetings by line. The squarest pair tells a line best, and names settle a tie."""

    def rank(pair: Pair) -> tuple[float, str, str]:
        one, two = plates[pair[0]], plates[pair[1]]
        return -round(sine_between(one, two), 3), one.what, two.what

    joints: list[_Joint] = []
    for pair in sorted(joined, key=rank):
        slack = rounding(plates[pair[0]], plates[pair[1]])
        for meeting in joined[pair]:
            ends = meeting.line.at(meeting.span)
            joint = next((each for each in joints if _off(each.line, ends) <= slack), None)
            if joint is None:
                joints.append(joint := _Joint(meeting.line, slack))
            joint.slack = min(joint.slack, slack)
            low, high = sorted(((ends - joint.line.point) @ joint.line.direction).tolist())
            joint.meetings.append((pair, Meeting(joint.line, (low, high), meeting.sides)))
    return joints


def _off(line: Line, points: Floats) -> float:
    """The greatest distance of points from a line."""
    feet = line.at((points - line.point) @ line.direction)
    return float(np.linalg.norm(points - feet, axis=1).max())


def _through_corners(
    meeting: Meeting, thirds: Sequence[FreePlate], thickness: float, slack: float
) -> tuple[float, float]:
    """A meeting's span, and the thickness of any third plate that it ends in, as in a box."""
    line, (low, high) = meeting.line, meeting.span
    for third in thirds:
        normal = third.slab.axes[2]
        cosine = abs(line.direction @ normal)
        if cosine < 0.1:  # it runs along the line
            continue
        middle = (third.slab.origin - line.point) @ normal / (line.direction @ normal)
        lean = np.sqrt(max(1 - cosine**2, 0))
        half = (third.slab.thickness / 2 + thickness * lean) / cosine + slack
        point, reach = line.at([middle])[0], half + thickness
        beside = (third.bounds[0] - reach <= point) & (point <= third.bounds[1] + reach)
        if beside.all() and any(abs(end - middle) <= half for end in meeting.span):
            low, high = min(low, middle - half), max(high, middle + half)
    return low, high


def _solid(plate: FreePlate, line: Line) -> Spans:
    """Where a plate has metal on a line, or on either hand of it."""
    trace, beside = line.trace(plate.slab), EXACT * plate.size
    spans = union([span for sign in (-1, 1) for span in trace.spans(plate.metal, sign * beside)])
    corners = trace.local(np.concatenate([curve.points for curve in plate.curves]))

    def exact(end: float) -> float:
        """Beside the line, a slanted side is met a little before or after its corner."""
        nearest = corners[np.abs(corners - end).argmin()]
        return float(nearest.real) if abs(nearest - end) <= 100 * beside else end

    return [(exact(low), exact(high)) for low, high in spans]


def _welds(plates: Sequence[FreePlate], joint: _Joint) -> list[Weld]:
    """The stretches of a line that each have one set of plates."""
    members = {k for pair, _ in joint.meetings for k in pair}
    solid = {k: _solid(plates[k], joint.line) for k in members}
    shared = [
        (pair, span)
        for pair, meeting in joint.meetings
        for span in common(solid[pair[0]], solid[pair[1]], joint.slack)
        if common([span], [meeting.span])
    ]
    marks = union([(end, end) for _, span in shared for end in span], joint.slack)
    # A corner can be moved to the end of a weld, but the edge of a plate that is crossed cannot.
    edges = [
        end
        for pair, meeting in joint.meetings
        for k, side in zip(pair, meeting.sides, strict=True)
        if side is None
        for span in solid[k]
        for end in span
    ]
    ends = [
        next((edge for edge in edges if abs(edge - low) <= joint.slack), (low + high) / 2)
        for low, high in marks
    ]
    spans: dict[tuple[int, ...], Spans] = {}
    for low, high in pairwise(ends):
        pairs = [pair for pair, span in shared if span[0] < (low + high) / 2 < span[1]]
        groups = UnionFind()
        for pair in pairs:
            groups.union(pair)
        present = sorted({k for pair in pairs for k in pair})
        for root in {groups.find(k) for k in present}:
            group = tuple(k for k in present if groups.find(k) == root)
            spans.setdefault(group, []).append((low, high))
    return [
        Weld(group, joint.line.at(span)) for group in sorted(spans) for span in union(spans[group])
    ]


def _share_ends(welds: Sequence[Weld], slacks: Mapping[int, float]) -> list[Weld]:
    """Give the welds that end in one corner exactly the same point there."""
    if not welds:
        return []
    ends = np.concatenate([each.ends for each in welds])
    for n, end in enumerate(ends):
        slack = min(slacks[k] for k in welds[n // 2].slabs) / 2
        ends[n] = ends[np.argmax(np.linalg.norm(ends[: n + 1] - end, axis=1) <= slack)]
    return [Weld(each.slabs, ends[2 * n : 2 * n + 2]) for n, each in enumerate(welds)]
