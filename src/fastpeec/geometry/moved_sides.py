"""Extend or trim a slab, so that stretches of its sides lie on the lines of their welds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.common import Complexes
from .._base.errors import InputError
from .edges import distances, edges_of
from .free_plates import FreePlate
from .meetings import Trace, landing, slides, union
from .regions import EXACT, closed, is_line, line, polygon_of, size_of
from .slabs import Curve, Slab, Terminal


class Move(NamedTuple):
    """The side with this number goes to `trace`, along `span` of that line."""

    side: int
    trace: Trace
    span: tuple[float, float]


class _Piece(NamedTuple):
    """Part of a curve as drawn, and the line that it goes to, if any."""

    start: complex
    end: complex
    turn: float
    trace: Trace | None

    def moved(self, point: complex) -> complex:
        if self.trace is None:
            return point
        origin, direction = self.trace
        return origin + direction * ((point - origin) / direction).real

    @property
    def direction(self) -> complex:
        step = self.moved(self.end) - self.moved(self.start)
        return step / abs(step)


def move_sides(plate: FreePlate, moves: Sequence[Move], slack: float) -> Slab:
    """The plate's slab after the moves. Line contacts follow the sides that they end on."""
    regions = [list(region) for region in (plate.slab.outline, *plate.slab.holes)]
    by_curve: dict[tuple[int, int], dict[int, list[Move]]] = {}
    for move in moves:
        r, c, k = plate.sides.places[move.side].tolist()
        by_curve.setdefault((r, c), {}).setdefault(k, []).append(_to_corners(plate, move, slack))

    terminals = plate.slab.terminals
    for (r, c), by_piece in by_curve.items():
        points, turns = regions[r][c]
        pieces = [
            piece
            for k, turn in enumerate(turns.tolist())
            for piece in _split(
                plate.what, _Piece(points[k], points[k + 1], turn, None), by_piece.get(k, []), slack
            )
        ]
        joints = [_joint(pieces[k - 1], piece) for k, piece in enumerate(pieces)]
        corners = np.array([point for joint in joints for point in joint])
        new_turns = np.array([turn for piece in pieces for turn in (0, piece.turn)], float)
        regions[r][c] = closed(corners, new_turns)
        if len(regions[r][c].turns) < 3 or not polygon_of(regions[r][c : c + 1]).is_valid:
            raise _cannot_move(plate.what, "its outline would cross itself there")
        terminals = tuple(_follow(each, pieces, joints, EXACT * plate.size) for each in terminals)
    if not all(polygon_of(regions[r]).is_valid for r, _ in by_curve):
        raise _cannot_move(plate.what, "its outline would cross one of its own holes there")
    outline, *holes = map(tuple, regions)
    return replace(plate.slab, outline=outline, holes=tuple(holes), terminals=terminals)


def _to_corners(plate: FreePlate, move: Move, slack: float) -> Move:
    """A move takes a corner along if its span reaches where that corner would land."""
    (low, high), (first, last) = move.span, landing(plate, move.side, move.trace)
    span = -np.inf if low <= first + slack else low, np.inf if high >= last - slack else high
    return move._replace(span=span)


def _cannot_move(what: str, reason: str) -> InputError:
    return InputError(
        f"{what} cannot be made to end where its mid-plane meets those of the plates joined to "
        f"it: {reason}; draw it to end on one such line"
    )


def _split(what: str, side: _Piece, moves: Sequence[Move], slack: float) -> list[_Piece]:
    """A side as stretches that move and stretches that stay."""
    length = abs(side.end - side.start)
    stretches = []
    for trace in dict.fromkeys(move.trace for move in moves):
        start, end = trace.local(np.array([side.start, side.end]))
        spans = [
            sorted(np.clip((np.array(move.span) - start.real) / (end - start).real, 0, 1))
            for move in moves
            if move.trace == trace
        ]
        alone = all(move.trace == trace for move in moves)
        if alone and max(abs(start.imag), abs(end.imag)) <= slack:
            # Only rounding is taken up, and a step that small would be of no use.
            return [side._replace(trace=trace)]
        stretches += [(*span, trace) for span in union([(a, b) for a, b in spans], slack / length)]

    def at(share: float) -> complex:
        return side.start * (1 - share) + side.end * share

    pieces, done = [], 0.0
    for low, high, trace in sorted(stretches, key=lambda stretch: stretch[:2]):
        if (done - low) * length > slack:
            raise _cannot_move(what, "one side meets two of them on different lines")
        if (low - done) * length > slack:
            pieces.append(_Piece(at(done), at(low), 0, None))
            done = low
        high = 1.0 if (1 - high) * length <= slack else high
        if high > done:
            pieces.append(_Piece(at(done), at(high), 0, trace))
            done = high
    return [*pieces, side._replace(start=at(done))] if done < 1 else pieces


def _joint(before: _Piece, after: _Piece) -> tuple[complex, complex]:
    """Where one piece ends and the next starts, once both are moved."""
    end, start = before.moved(before.end), after.moved(after.start)
    if end == start or before.turn or after.turn:
        return end, start
    bend = after.direction / before.direction
    if not slides(bend):
        return end, start
    corner = start - after.direction * ((start - end) / before.direction).imag / bend.imag
    return corner, corner


def _follow(
    terminal: Terminal,
    pieces: Sequence[_Piece],
    joints: Sequence[tuple[complex, complex]],
    exact: float,
) -> Terminal:
    if not is_line(terminal.curves):
        return terminal
    drawn = terminal.curves[0].points
    ends = drawn.copy()
    for k, piece in enumerate(pieces):
        if piece.trace is None:
            continue
        on_piece = distances(drawn, np.array([piece.start, piece.end])) <= exact
        alongside = abs(((drawn[1] - drawn[0]) / (piece.end - piece.start)).imag) * abs(
            piece.end - piece.start
        )
        if alongside <= exact and not on_piece.all():
            continue
        corners = {piece.start: joints[k][1], piece.end: joints[(k + 1) % len(pieces)][0]}
        for n in np.flatnonzero(on_piece):
            at_corner = [new for old, new in corners.items() if abs(old - drawn[n]) <= exact]
            ends[n] = at_corner[0] if at_corner else piece.moved(drawn[n])
    return terminal._replace(curves=(line(*ends),))


def snap_corners(slab: Slab, targets: Complexes, slack: float) -> Slab:
    """Put the corners that miss the end of a weld only by rounding exactly on it."""
    regions = slab.outline, *slab.holes
    corners = np.concatenate([curve.points for region in regions for curve in region])
    nearest = corners[np.abs(corners - targets[:, None]).argmin(axis=1)]
    shifts = {
        old: new for old, new in zip(nearest, targets, strict=True) if abs(new - old) <= slack
    }

    def snapped(points: Complexes) -> Complexes:
        return np.array([shifts.get(point, point) for point in points.tolist()])

    sides = edges_of(curve.points[:-1] for region in regions for curve in region)

    def on_snapped_side(point: complex) -> complex:
        gaps = distances(np.array(point), sides)
        if gaps.min() > EXACT * size_of(slab.outline):
            return point
        old = sides[gaps.argmin()]
        share = abs((point - old[0]) / (old[1] - old[0]))
        return complex(point + (snapped(old) - old) @ [1 - share, share])

    terminals = tuple(
        each._replace(curves=(line(*map(on_snapped_side, each.curves[0].points)),))
        if is_line(each.curves)
        else each
        for each in slab.terminals
    )
    outline, *holes = (
        tuple(Curve(snapped(c.points), c.turns) for c in region) for region in regions
    )
    return replace(slab, outline=outline, holes=tuple(holes), terminals=terminals)
