"""A basis of the mean currents that obey Kirchhoff's law, mostly of small loops.

Triangles and contacts are the nodes of a graph, and sides and bars its links. The links round a
vertex close a loop unless they reach a free edge. Trees supply the few loops that those miss: round
holes, through bars and between contacts.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack
from scipy.sparse.csgraph import breadth_first_order

from ..._base.common import Indices
from ...geometry.union_find import components


class Forest:
    """Shortest paths along the (K, 2) `links`, from each node to the lowest that it can reach."""

    def __init__(self, count: int, links: Indices) -> None:
        self.pieces = components(count, links)
        roots = np.flatnonzero(self.pieces == np.arange(count))
        pairs = np.vstack([links, np.column_stack([np.full(len(roots), count), roots])])
        graph = csr_array((np.ones(len(pairs)), pairs.T.astype(np.intc)), (count + 1, count + 1))
        self._parents = breadth_first_order(graph, count, directed=False)[1][:count].astype(np.intp)
        self._parents[roots] = roots
        # Each node's link to its parent, and whether that runs toward the parent.
        self._links, self._signs = np.full(count, -1), np.zeros(count)
        proper = links[:, 0] != links[:, 1]
        for (tail, head), sign in ((links.T, 1), (links.T[::-1], -1)):
            up = np.flatnonzero(proper & (self._parents[tail] == head))
            self._links[tail[up]], self._signs[tail[up]] = up, sign
        self.spans = np.zeros(len(links), bool)
        self.spans[self._links[self._links >= 0]] = True
        self._depths = (self._links >= 0).astype(np.intp)
        above = self._parents
        while (self._depths[above] > 0).any():
            self._depths, above = self._depths + self._depths[above], above[above]

    def paths(self, ends: Indices) -> csc_array:
        """A unit current from the first to the second of each pair of nodes, (links, pairs)."""
        shape, places, paths = (len(self.spans), len(ends)), ends.copy(), np.arange(len(ends))
        rows, columns, signs = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        while len(paths := paths[places[paths, 0] != places[paths, 1]]):
            deeper = self._depths[places[paths]].argmax(axis=1)
            nodes = places[paths, deeper]
            rows.append(self._links[nodes])
            columns.append(paths)
            signs.append(self._signs[nodes] * (1 - 2 * deeper))
            places[paths, deeper] = self._parents[nodes]
        entries = np.concatenate(rows), np.concatenate(columns)
        return csc_array((np.concatenate(signs), entries), shape)


class Loops(NamedTuple):
    """Currents in the links, as columns: round vertices, in shorted bars, and all other loops."""

    small: csc_array
    shorted: csc_array
    large: csc_array


def loops_of(forest: Forest, links: Indices, fans: Indices) -> Loops:
    """The loop round fan `fans[k, 0]` runs forward through link k, and that of `fans[k, 1]` back.

    Fans are numbered from 1, and bars have 0 for both.
    """
    count, each = len(links), np.arange(len(links))
    unit = csc_array((np.ones(count), (each, each)))
    proper = links[:, 0] != links[:, 1]

    def incidence(ends: Indices, size: int) -> csc_array:
        signs = np.tile([1.0, -1.0], count) * np.repeat(proper, 2)
        return csc_array((signs, (np.repeat(each, 2), ends.ravel())), (count, size))

    rings = incidence(fans, fans.max(initial=0) + 1)
    rings.eliminate_zeros()
    leaks = abs(incidence(links, len(forest.pieces)).T @ rings).sum(axis=0)
    closed = leaks == 0
    closed[0] = False
    # A loop is set by its currents in the links off the tree. Each small loop takes one of those.
    spare = np.flatnonzero(proper & ~forest.spans)
    dual = Forest(len(closed), (fans * closed[fans])[spare])
    chosen = np.flatnonzero(dual.pieces != np.arange(len(closed)))
    rest = spare[~dual.spans]
    large = unit[:, rest] + forest.paths(links[rest, ::-1])
    return Loops(rings[:, chosen], unit[:, np.flatnonzero(~proper)], csc_array(hstack([large])))
