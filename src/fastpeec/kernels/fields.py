"""The vector potential and the flux density of a network's currents: docs/theory/fields.md."""

from collections.abc import Callable

import numpy as np

from .._base.common import MU0, Complexes, Floats, Indices
from .._base.memory import require_memory
from .._base.threads import run_tasks
from .field_tree import Tree
from .layers import Layers
from .sources import Sources

# Lobatto's rules of one to four nodes: LOBATTO in field_formulas.pxi.
_SHEETS = [0], [-1, 1], [-1, 0, 1], [-1, -(0.2**0.5), 0.2**0.5, 1]
# At worst a point meets every element, so a task takes from a few milliseconds to about a second.
_POINTS_PER_TASK, _PAIRS_PER_TASK = 256, 10_000_000
_BYTES_PER_BOX, _BYTES_PER_PRISM = 1200, 6000


def _reals(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, complex).view(float)


def _packed_boxes(sources: Sources, unit: float) -> Floats:
    boxes = sources.boxes
    order = np.argsort(-boxes.halves, axis=1)
    axes = np.take_along_axis(boxes.axes, order[..., None], axis=1).reshape(-1, 9)
    halves = np.take_along_axis(boxes.halves, order, axis=1)
    columns = [sources.box_centres, axes, halves, _reals(boxes.moments) / unit]
    return np.hstack(columns)


class Field:
    """Points count from the sources' origin.

    If it is `by_conductor`, each point can go `without` the field of one conductor. Otherwise go
    and return currents share clusters, which keeps more digits where their fields cancel.
    """

    def __init__(self, sources: Sources, *, by_conductor: bool = False) -> None:
        prisms, self._size = sources.prisms, len(sources.owners)
        what = f"the field of {self._size:,} elements"
        boxes = len(sources.boxes.owners)
        needed = _BYTES_PER_BOX * boxes + _BYTES_PER_PRISM * (self._size - boxes)
        require_memory(what, needed, "use a coarser mesh")
        layers = prisms.layers if prisms else Layers([])
        shapes = prisms.shapes if prisms else np.empty((0, 2, 3, 3))
        moments = prisms.turned_moments if prisms else np.empty((0, 1, 3, 3), complex)
        largest = max(abs(each).max(initial=0) for each in (sources.boxes.moments, moments))
        self._unit = float(largest) or 1.0
        centres = np.concatenate([sources.box_centres, shapes[:, 0].mean(axis=1)])
        owners = sources.owners * by_conductor
        hubs = np.column_stack([np.bincount(owners, axis) for axis in centres.T])
        self._tree = Tree(
            _packed_boxes(sources, self._unit),
            shapes.reshape(-1, 18),
            _reals(moments).reshape(-1, layers.functions, 18) / self._unit,
            np.array(prisms.groups if prisms else [], np.intp),
            layers.spans,
            np.concatenate([layers.weights(np.array(nodes)) for nodes in _SHEETS], axis=2),
            centres,
            owners,
            hubs / np.bincount(owners).clip(1)[:, None],
        )

    def potentials(self, points: Floats) -> Complexes:
        """A in T·m, (P, 3)."""
        return self._phasors(self._run(self._tree.sum, points, None, 6))

    def gradients(self, points: Floats, without: Indices | None = None) -> Complexes:
        """∂A[k]/∂x[j] in T, (P, j, k)."""
        return self._phasors(self._run(self._tree.sum, points, without, 18)).reshape(-1, 3, 3)

    def flux_densities(self, points: Floats) -> Complexes:
        """In T, (P, 3)."""
        gradients = self.gradients(points)
        return gradients[:, [1, 2, 0], [2, 0, 1]] - gradients[:, [2, 0, 1], [1, 2, 0]]

    def clearances(self, points: Floats, without: Indices) -> Floats:
        """Roughly each point's distance from all conductors but one, (P,)."""
        return self._run(self._tree.clearances, points, without, 1)[:, 0]

    def _phasors(self, sums: Floats) -> Complexes:
        if not np.isfinite(sums).all():
            raise FloatingPointError("the field at a point is not finite")
        sums *= self._unit * MU0 / (4 * np.pi)
        return sums.view(complex)

    def _run(
        self,
        kernel: Callable[[Floats, Indices, Floats], None],
        points: Floats,
        without: Indices | None,
        width: int,
    ) -> Floats:
        points, out = np.ascontiguousarray(points, float), np.empty((len(points), width))
        owners = np.full(len(points), -1, np.intp) if without is None else without.astype(np.intp)
        step = min(_POINTS_PER_TASK, 1 + _PAIRS_PER_TASK // self._size)

        def run(index: int) -> None:
            some = slice(index * step, (index + 1) * step)
            kernel(points[some], owners[some], out[some])

        run_tasks(run, -(-len(points) // step))
        return out
