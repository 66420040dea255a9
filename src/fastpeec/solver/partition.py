"""Ordering subbars and tiling the upper triangle of their inductance matrix into blocks."""

from dataclasses import dataclass

import numpy as np

from .._base.common import Floats, Indices
from ..geometry.paths import cross
from ..kernels.elements import Elements
from .blocks import FORM_DENSE, FORM_LOW_RANK, FORM_UNDIRECTED
from .clusters import Tree

# Families 0, 1 and 2 run along three perpendicular directions, so their mutual blocks are zero.
_OTHER = 3

# Chosen by timing a busduct, a coil and a plane; the optimum is flat.
_TILE_ROWS, _TILE_COLUMNS = 64, 256
_LEAF = 48
_LEAST_GAIN = 20  # entries of a block for each row and column, below which it stays dense
_SEPARATION = 2.5  # a cluster may be this many times as large as its distance from the other


@dataclass(frozen=True, eq=False)
class Partition:
    """`table` has a row (top, rows, left, columns, form) for each block of the reordered matrix."""

    order: Indices
    table: Indices


def _families(directions: Floats) -> Indices:
    components = directions.T.copy()
    if (components == components[:, :1]).all():
        return np.zeros(len(directions), np.intp)
    families = np.full(len(directions), _OTHER)
    open_ = np.ones(len(directions), bool)
    for family in range(_OTHER):
        places = np.flatnonzero(open_)
        if not len(places):
            break
        # The commonest direction in a sample of those perpendicular to the earlier families.
        sample = directions[places[:: 1 + len(places) // 128]]
        axis = sample[np.argmax((abs(sample @ sample.T.copy()) > 1 - 1e-12).sum(axis=1))]
        members = open_ & (np.abs(cross(components, axis)).max(axis=0) < 1e-13)
        if np.count_nonzero(members) < 0.05 * len(places):
            break
        families[members] = family
        open_ &= abs(directions @ axis) < 1e-13
    return families


def _family_pairs(present: Indices) -> list[tuple[int, int]]:
    """Positions in `present` of the families that couple."""
    count = len(present)
    pairs = [(i, j) for i in range(count) for j in range(i, count)]
    return [(i, j) for i, j in pairs if i == j or present[j] == _OTHER]


def dense_partition(elements: Elements) -> Partition:
    families = _families(elements.directions())
    present, counts = np.unique(families, return_counts=True)
    ends = np.cumsum(counts)
    starts, table = ends - counts, []
    for i, j in _family_pairs(present):
        for top in range(starts[i], ends[i], _TILE_ROWS):
            rows = min(_TILE_ROWS, ends[i] - top)
            if i == j:
                table.append((top, rows, top, rows, FORM_DENSE))
            for left in range(top + rows if i == j else starts[j], ends[j], _TILE_COLUMNS):
                table.append((top, rows, left, min(_TILE_COLUMNS, ends[j] - left), FORM_DENSE))
    return Partition(np.argsort(families, kind="stable"), np.array(table, np.intp))


def compressed_partition(elements: Elements) -> Partition:
    families = _families(elements.directions())
    present, counts = np.unique(families, return_counts=True)
    order, tables = np.argsort(families, kind="stable"), []
    tree = Tree(elements.bounds(), order, counts, _LEAF)
    for i, j in _family_pairs(present):
        table = tree.blocks(i, j, _SEPARATION, _LEAST_GAIN)
        # Zeros between perpendicular bars would defeat cross approximation.
        low_rank = FORM_UNDIRECTED if present[j] == _OTHER else FORM_LOW_RANK
        table[:, -1] = np.where(table[:, -1], low_rank, FORM_DENSE)
        tables.append(table)
    return Partition(order, np.concatenate(tables))
