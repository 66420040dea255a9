"""Giving all the slabs of a weld the same points along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from .plane import Plane
from .triangulation import Graph

# Points of two slabs are one if they are closer than this part of the way to their neighbours.
_ONE_POINT = 0.02
# Up to this part, one is moved onto the other. Both would leave a sliver, beside which no row fits.
_DRAWN_IN = 0.35


class Track(NamedTuple):
    """The `segments` of a graph on a weld, in order, and the share of it at their ends, (K, 2)."""

    segments: Indices
    shares: Floats

    @property
    def marks(self) -> Floats:
        return np.append(self.shares.min(axis=1), 1)


def shares_of(path: Complexes, points: Complexes) -> Floats:
    return ((points - path[0, 0]) / (path[-1, 1] - path[0, 0])).real


def track_of(plane: Plane, path: Complexes, graph: Graph) -> Track:
    ends = graph.points[graph.segments]
    segments = np.flatnonzero(plane.drawing.on_path(path, ends.mean(axis=1)))
    shares = shares_of(path, ends[segments])
    order = np.argsort(shares.sum(axis=1))
    return Track(segments[order], shares[order])


def _nearest(marks: Floats, others: Floats) -> Indices:
    return np.searchsorted((others[1:] + others[:-1]) / 2, marks)


def _spacings(marks: Floats) -> Floats:
    steps = np.diff(marks)
    return np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))


def _common_marks(tracks: Sequence[Track]) -> tuple[Floats, list[Floats]]:
    """The marks of all tracks, and for each track those of them that stand for its own."""
    common, stand_ins = tracks[0].marks, [tracks[0].marks]
    for track in tracks[1:]:
        marks = track.marks
        nearest = _nearest(marks, common)
        slack = _ONE_POINT * np.minimum(_spacings(marks), _spacings(common)[nearest])
        stand_ins.append(np.where(abs(marks - common[nearest]) <= slack, common[nearest], marks))
        common = np.union1d(common, stand_ins[-1])
    return common, stand_ins


def aligned(plane: Plane, path: Complexes, graph: Graph, marks: Floats) -> Graph:
    """The graph with the points that refinement put on a weld moved onto any `marks` close by."""
    track = track_of(plane, path, graph)
    own, nearest = track.marks, _nearest(track.marks, marks)
    numbers = graph.segments[track.segments, track.shares.argmin(axis=1)]
    moves = marks[nearest] - own
    spacings = np.minimum(_spacings(own), _spacings(marks)[nearest])
    chosen = (abs(moves) > _ONE_POINT * spacings) & (abs(moves) < _DRAWN_IN * spacings)
    chosen = chosen[:-1] & ~np.isin(graph.points[numbers], plane.drawing.graph.points)
    if not chosen.any():
        return graph
    points = graph.points.copy()
    along = np.diff(points[graph.segments[track.segments]])[:, 0] / np.diff(track.shares)[:, 0]
    points[numbers[chosen]] += (moves[:-1] * along)[chosen]
    return Graph(points, graph.segments)


def matched(graphs: Sequence[Graph], tracks: Sequence[Track]) -> list[Graph]:
    """The graphs, each with a point on its track wherever another has one."""
    common, stand_ins = _common_marks(tracks)
    split = []
    for graph, track, own in zip(graphs, tracks, stand_ins, strict=True):
        missing = np.setdiff1d(common, own)
        within = (np.searchsorted(own, missing) - 1).clip(0, len(own) - 2)
        parts = (missing - own[within]) / np.diff(own)[within]
        parts = np.where(np.diff(track.shares)[within, 0] > 0, parts, 1 - parts)
        split.append(graph.split(track.segments[within], parts)[0] if len(parts) else graph)
    return split
