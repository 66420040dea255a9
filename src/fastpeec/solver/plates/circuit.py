"""All the unknowns of a meshed assembly: its resistance, its loops and its ports' paths.

A vector holds each group's unknowns, function by function in the plane, then the bars' currents.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import block_diag, csc_array, csc_matrix, csr_array, hstack
from scipy.sparse.linalg import splu

from ..._base.common import Floats, Indices
from ..._base.errors import InputError
from ..._base.threads import thread_count
from ...geometry.union_find import components
from ...mesh.plates.prisms import side_corners
from ...mesh.subbars import Mesh
from .currents import Currents
from .loops import Forest, loops_of
from .products import in_batches
from .shapes import diagonal


def fans_of(group: Currents) -> Indices:
    """For each corner, (3T,), the lowest one that links join it to round their vertex."""
    paired = np.flatnonzero(group.seconds[: group.free] >= 0)
    one, other = side_corners(group.firsts[paired]), side_corners(group.seconds[paired])
    vertices = group.prisms.vertices.ravel()
    other = np.where((vertices[one] == vertices[other]), other, other[:, ::-1])
    return components(len(vertices), np.column_stack([one.ravel(), other.ravel()]))


class Vectors:
    """Where the `groups` and so many bars lie in a vector."""

    def __init__(self, groups: Sequence[Currents], bars: int) -> None:
        self.groups = groups
        self.starts = np.cumsum([0, *(np.prod(group.shape) for group in groups)])
        self.size = int(self.starts[-1]) + bars
        self.bars = slice(self.starts[-1], self.size)

    def view(self, rows: Floats, index: int) -> Floats:
        """One group's part of the rows, as (n, V, M)."""
        own = rows[:, self.starts[index] : self.starts[index + 1]]
        return own.reshape(len(rows), *self.groups[index].shape).swapaxes(0, 1)

    def part(self, rows: Floats, index: int) -> Floats:
        return np.ascontiguousarray(self.view(rows, index))


class PlateCircuit(Vectors):
    """`bars` has the plain subbars, perhaps none, and the ports, on `node_count` nodes.

    The mean currents are the entries `means` of a vector. Among those, the columns of `coarse` are
    loops that are uniform in each triangle, the first `small` of them round one vertex each. The
    columns of `fine` complete them, and each lies in one or two triangles.

    The mean currents `crossing` flow in the `links` between triangles and nodes, which have the
    `fans` that `loops_of` takes. Inductances and the preconditioner work in the `dtype`.
    """

    def __init__(
        self, groups: Sequence[Currents], bars: Mesh, node_count: int, dtype: DTypeLike = float
    ) -> None:
        super().__init__(groups, len(bars.subbars))
        self.dtype = np.dtype(dtype)
        self.bar_mesh, self._bar_resistances = bars, bars.resistances
        links, fans, nodes = [], [], node_count
        for group in groups:
            prisms = group.prisms
            own = nodes + np.arange(len(prisms))
            heads = np.where(group.seconds >= 0, own[group.seconds // 3], group.nodes)
            links.append(np.column_stack([own[group.firsts // 3], heads]))
            ends = 1 + 3 * (nodes - node_count) + fans_of(group)[side_corners(group.firsts)]
            fans.append(np.where(prisms.senses[group.firsts // 3, None] > 0, ends, ends[:, ::-1]))
            nodes += len(prisms)
        sides, count = sum(map(len, links)), len(bars.subbars)
        self.links = np.vstack([*links, bars.nodes])
        self.fans = np.vstack([*fans, np.zeros((count, 2), np.intp)])
        forest = Forest(nodes, self.links)
        for port, (plus, minus) in zip(bars.ports, forest.pieces[bars.terminals], strict=True):
            if plus != minus:
                raise InputError(
                    f"port {port!r} has no conducting path: its metal meets only at a point, or "
                    "across less than a millionth of its plate"
                )
        loops = loops_of(forest, self.links, self.fans)

        steps = [np.arange(0, np.prod(group.shape), len(group.depth)) for group in groups]
        steps.append(np.arange(count))
        self.means = np.concatenate(
            [start + step for start, step in zip(self.starts, steps, strict=True)]
        )
        unit = diagonal(np.ones(len(self.means))).tocsc()
        self.crossing = np.append(np.arange(0, 2 * sides, 2), 2 * sides + np.arange(count))
        fluxes = unit[:, self.crossing]
        self.small = loops.small.shape[1]
        self.coarse = csc_array(fluxes @ hstack([loops.small, loops.large]))
        odd = block_diag([*(group.odd_loops() for group in groups), csr_array((count, 0))])
        self.fine = csc_array(hstack([odd, fluxes @ loops.shorted]))
        self._paths = fluxes @ forest.paths(bars.terminals)

    @cached_property
    def mean_resistance(self) -> csr_array:
        """Of the mean currents, as if no prism were tilted."""
        parts = [group.assemble(group.resistances[0]) for group in self.groups]
        return csr_array(block_diag([*parts, diagonal(self._bar_resistances)]))

    def drops(self, rows: Floats) -> Floats:
        """R times each row."""
        rows, out = np.ascontiguousarray(rows), np.empty(rows.shape)

        def multiply(some: slice) -> None:
            for index, group in enumerate(self.groups):
                group.drops(self.view(rows[some], index), self.view(out[some], index))

        in_batches(multiply, len(rows), -(-len(rows) // thread_count()))
        out[:, self.bars] = rows[:, self.bars] * self._bar_resistances
        return out

    @cached_property
    def _loop_factors(self) -> tuple[csc_array, Any]:
        loops = csc_array(hstack([self.coarse, self.fine]))
        matrix = csc_matrix(loops.T @ self.mean_resistance @ loops)
        symmetric = {"SymmetricMode": True}
        return loops, splu(matrix, "MMD_AT_PLUS_A", 0, options=symmetric) if matrix.nnz else None

    def eddies(self, drives: Floats) -> Floats:
        """The mean currents that these voltages, as columns, drive against resistance alone."""
        loops, factors = self._loop_factors
        return loops @ factors.solve(loops.T @ drives) if factors else np.zeros(drives.shape)

    def direct(self) -> Floats:
        """Unit port currents at 0 Hz, (P, N); exact but for what leans at the folds."""
        currents = self._paths.toarray()
        # The paths cross thin triangles, and removing that much loss takes a second pass.
        for _ in range(2):
            currents -= self.eddies(self.mean_resistance @ currents)
        out = np.zeros((currents.shape[1], self.size))
        out[:, self.means] = currents.T
        return out
