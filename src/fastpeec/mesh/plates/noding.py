"""Segments cut where they cross, with points that nearly meet made one."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Indices
from ...geometry.union_find import components
from .sizes import as_xy
from .triangulation import Graph

_MOST_PASSES = 30


class Noded(NamedTuple):
    """`pieces` (K, 2) of the graph's points, each part of the given segment `sources[k]`.

    `moved` is the farthest that a point or a segment was moved, and `where` the place of that.
    """

    graph: Graph
    pieces: Indices
    sources: Indices
    moved: float
    where: complex


def distances_to(ends: Complexes, points: Complexes) -> np.ndarray:
    """From the straight segments between `ends[..., 0]` and `ends[..., 1]`."""
    offsets, spans = points - ends[..., 0], ends[..., 1] - ends[..., 0]
    return abs(offsets - (offsets / spans).real.clip(0, 1) * spans)


def _crossings(one: Complexes, other: Complexes) -> Complexes:
    """Of those pairs of segments (K, 2) that cross between their ends."""
    heights, levels = (
        ((b - a[:, :1]) * np.diff(a).conj()).imag for a, b in ((one, other), (other, one))
    )
    cross = (heights.prod(axis=1) < 0) & (levels.prod(axis=1) < 0)
    shares = heights[cross, 0] / (heights[cross, 0] - heights[cross, 1])
    return other[cross, 0] + shares * np.diff(other[cross])[:, 0]


def node(ends: Complexes, tolerance: float) -> Noded | None:
    """No point is left within `tolerance` of another, or of a segment. None if that fails."""
    points, pieces = np.unique(ends, return_inverse=True)
    pieces, sources = pieces.reshape(-1, 2), np.arange(len(ends))
    moves = [(0.0, 0j)]
    for _ in range(_MOST_PASSES):
        pairs = KDTree(as_xy(points)).query_pairs(tolerance, output_type="ndarray")
        if len(pairs):
            lowest = components(len(points), pairs)
            shifts = abs(points - points[lowest])
            moves.append((shifts.max(), points[shifts.argmax()]))
            kept, numbers = np.unique(lowest, return_inverse=True)
            points, pieces = points[kept], numbers[pieces]
        proper = pieces[:, 0] != pieces[:, 1]
        pieces, sources = pieces[proper], sources[proper]

        lines, margin = points[pieces], tolerance * (1 + 1j)
        tree = shapely.STRtree(shapely.linestrings(as_xy(lines)))
        squares = shapely.linestrings(as_xy(points[:, None] + [-margin, margin]))
        point, piece = tree.query(squares)
        shares = ((points[point] - lines[piece, 0]) / np.diff(lines)[piece, 0]).real
        gaps = distances_to(lines[piece], points[point])
        near = (gaps < tolerance) & (pieces[piece] != point[:, None]).all(axis=1)
        if near.any():
            moves.append((gaps[near].max(), points[point[near][gaps[near].argmax()]]))
            piece = np.append(piece[near], np.tile(np.arange(len(pieces)), 2))
            shares = np.append(shares[near], np.repeat([-1, 2], len(pieces)))
            order = np.lexsort((shares, piece))
            piece, point = piece[order], np.append(point[near], pieces.T)[order]
            joined = piece[:-1] == piece[1:]
            pieces = np.column_stack([point[:-1], point[1:]])[joined]
            sources = sources[piece[1:][joined]]
            continue
        one, other = tree.query(tree.geometries)
        apart = (one < other) & (pieces[one, :, None] != pieces[other, None]).all(axis=(1, 2))
        crossings = _crossings(lines[one[apart]], lines[other[apart]])
        if not len(crossings):
            graph = Graph(points, pieces).distinct()
            return Noded(graph, pieces, sources, *max(moves, key=lambda move: move[0]))
        points = np.append(points, crossings)
    return None
