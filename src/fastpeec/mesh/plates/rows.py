"""Rows of thin triangles along lines, for the current that crowds at edges and folds."""

from typing import NamedTuple

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.union_find import components
from .prisms import NEXT, PREVIOUS
from .triangulation import SLENDEREST, Graph, Mask, Triangulation

# Rows take at most this part of the room before a corner, so those from two sides cannot meet.
ROOM = 0.4
# Below this angle a row runs into the next line, if that has no row to meet it.
_RUNS_INTO = 0.75 * np.pi
# Rows from the two hands of a line end in one point if they miss each other by under this part.
_ONE_END = 0.2
# A row turns by at most this at one point.
_SHARPEST = 0.56 * np.pi


class Wedges(NamedTuple):
    """The angles between consecutive segments round each point, anticlockwise.

    Triangles' sides are numbered 3·triangle + side. A wedge opens at its `first` side, which leaves
    its point, and closes at its `last`, which arrives there.
    """

    points: Indices
    first: Indices
    last: Indices
    angles: Floats
    room: Floats


def wedges_of(mesh: Triangulation) -> Wedges:
    count = mesh.triangles.size
    places = np.arange(count).reshape(-1, 3)
    leaving, arriving = places[:, PREVIOUS].ravel(), places[:, NEXT].ravel()
    fixed, size = mesh.side_segments.ravel() >= 0, len(mesh.graph.points)
    # Two corners are of one wedge if a free side leaves the one and arrives at the other.
    out = (mesh.triangles * size + mesh.triangles[:, NEXT]).ravel()
    back = (mesh.triangles * size + mesh.triangles[:, PREVIOUS]).ravel()
    _, one, other = np.intersect1d(out, back, assume_unique=True, return_indices=True)
    wedge = components(count, np.column_stack([one, other])[~fixed[leaving[one]]])

    after, before = mesh.sides[:, PREVIOUS], -mesh.sides[:, NEXT]
    angles = np.bincount(wedge, abs(np.angle(before / after)).ravel(), count).astype(float)
    distances = abs(after - (after / -mesh.sides).real.clip(0, 1) * -mesh.sides).ravel()
    room = np.full(count, np.inf)
    np.minimum.at(room, wedge, distances)
    first, last = np.full(count, -1), np.full(count, -1)
    first[wedge[fixed[leaving]]] = leaving[fixed[leaving]]
    last[wedge[fixed[arriving]]] = arriving[fixed[arriving]]
    kept = np.flatnonzero((first >= 0) & (last >= 0))
    points = mesh.triangles.ravel()[kept]
    return Wedges(points, first[kept], last[kept], angles[kept], room[kept])


def with_rows(
    mesh: Triangulation, wedges: Wedges, widths: Floats, offsets: Floats, crossed: Mask
) -> Graph:
    """The graph with rows at those `offsets` from each side that fit, down to its width.

    `widths` (T, 3) is infinite where a side has no rows. One offset below a width is taken too, if
    the next is over 1.5 times as wide. Current flows through the `crossed` sides, so rows run on
    into those, and do not turn the corner.
    """
    graph, sides = mesh.graph, mesh.sides.ravel()
    heights = mesh.heights.ravel()
    outer = np.append(offsets[1:], np.inf)
    wanted = (outer > 1.5 * widths.reshape(-1, 1)) & (offsets <= ROOM * heights[:, None])
    opens, closes = wanted[wedges.first], wanted[wedges.last]
    through = crossed.ravel()[wedges.first] | crossed.ravel()[wedges.last]
    both = opens & closes & (through & (wedges.angles < _RUNS_INTO))[:, None]
    wedge, row = np.hstack([np.nonzero(opens | closes), np.nonzero(both)])
    opens = np.append(opens[opens | closes], np.zeros(both.sum(), bool))
    closes = np.where(both[wedge, row], ~opens, closes[wedge, row])
    angles = wedges.angles[wedge]

    # A row turns at one mitre, or at two round a sharp tip, or ends on the other line.
    ends = (opens != closes) & (angles < _RUNS_INTO)
    twice = angles > np.pi + _SHARPEST
    half = np.where(twice, (angles + np.pi) / 4, angles / 2)
    reach = offsets[row] / np.sin(np.where(ends, angles, half))
    fit = reach <= ROOM * np.where(ends, 1, 1.42) * wedges.room[wedge]
    met = np.where(opens, wedges.last[wedge], wedges.first[wedge])
    # An end near the tip of a sliver would cut a needle from that.
    sharpest = np.ones(len(graph.points))
    np.minimum.at(sharpest, wedges.points, wedges.angles)
    fit &= ~ends | (SLENDEREST * reach * sharpest[wedges.points[wedge]] > abs(sides[met]))
    wedge, row, opens, closes, angles, ends, twice, half, reach, met = (
        each[fit] for each in (wedge, row, opens, closes, angles, ends, twice, half, reach, met)
    )

    met = met[ends]
    segments = mesh.side_segments.ravel()[met]
    shares = reach[ends] / abs(sides[met])
    forward = graph.segments[segments, 0] == wedges.points[wedge[ends]]
    graph, cuts = graph.split(segments, np.where(forward, shares, 1 - shares), _ONE_END)

    apexes, along = mesh.graph.points[wedges.points[wedge]], sides[wedges.first[wedge]]
    along = reach * along / abs(along)
    mitres = (apexes + along * np.exp(1j * half))[~ends]
    seconds = (apexes + along * np.exp(1j * (angles - half)))[twice]
    starts = np.empty(len(wedge), np.intp)
    starts[ends], starts[~ends] = cuts, len(graph.points) + np.arange(len(mitres))
    stops = starts.copy()
    stops[twice] = len(graph.points) + len(mitres) + np.arange(len(seconds))

    tails, heads = np.full(wanted.shape, -1), np.full(wanted.shape, -1)
    tails[wedges.first[wedge[opens]], row[opens]] = starts[opens]
    heads[wedges.last[wedge[closes]], row[closes]] = stops[closes]
    whole = (tails >= 0) & (heads >= 0)
    rows = [np.column_stack([tails[whole], heads[whole]]), np.column_stack([starts, stops])[twice]]
    return Graph(
        np.concatenate([graph.points, mitres, seconds]), np.vstack([graph.segments, *rows])
    )
