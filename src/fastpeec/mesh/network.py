"""The meshes of a network: each segment cut across its width and height."""

import numpy as np

from .._base.common import Floats, Indices
from .._base.errors import InputError, InputWarning, warn
from ..geometry.layout import Layout
from ..geometry.network import Network
from ..geometry.paths import cross
from .grading import (
    LEVELS,
    field_depths,
    geometric_depth,
    graded_depth,
    resolved,
    side_counts,
    side_stretch,
    surface_scale,
)
from .subbars import Bars, Mesh

# A thinner layer than this part of its segment has no position in double precision.
_THINNEST = 1e-13


class NetworkMesher:
    """Segments keep their own divisions; the rest follow `cell_size` or the skin depth."""

    def __init__(
        self, network: Network | Layout, frequency: float, cell_size: float | None, rtol: float
    ) -> None:
        layout = network if isinstance(network, Layout) else network._layout()
        self.ports = len(layout.ports)
        self._layout = layout
        self._sizes = np.column_stack([layout.widths, layout.heights])
        self._free = layout.divisions == 0
        self._counts = layout.divisions.astype(float)
        self._ratios = np.where(self._free, 1, layout.gradings)
        if cell_size is not None:
            uniform = np.ceil(self._sizes / cell_size * (1 - 1e-9))
            self._warn_of_given_divisions(cell_size, uniform)
            self._counts = np.where(self._free, uniform, self._counts)
            self._free = np.zeros_like(self._free)
        depths = field_depths(frequency, layout.materials)[:, None]
        surface = surface_scale(depths, self._sizes)
        self._stretches = side_stretch(self._sizes, surface)
        self._counts = np.where(self._free, side_counts(self._stretches), self._counts)
        self.fixed = not self._free.any()
        # Where the skin depth exceeds every side, even one subbar a segment is a useful level.
        self.levels = LEVELS if (self._sizes < 2 * surface)[self._free].all() else LEVELS[1:]
        if not resolved(depths, self._sizes * self._free):
            self.levels = self.levels[:3]
        self._check_gradings()

    def _warn_of_given_divisions(self, cell_size: float, wanted: Floats) -> None:
        coarser = (~self._free & (self._counts < wanted)).any(axis=1)
        if coarser.any() or not self._free.any():
            name = self._layout.conductors[self._layout.owners[np.argmax(coarser)]]
            warn(
                f"cell_size = {cell_size:g} m does not refine the filaments that a deck, a grid or "
                f"divisions fix, such as those of {name!r}; change them there",
                InputWarning,
            )

    def _check_gradings(self) -> None:
        too_thin = (self._counts - 1) // 2 * np.log(self._ratios) > -np.log(_THINNEST)
        if too_thin.any():
            segment, side = np.argwhere(too_thin)[0]
            name = self._layout.conductors[self._layout.owners[segment]]
            raise InputError(
                f"the thinnest layer of {name!r} must be at least {_THINNEST:g} of the thickest, "
                f"but it has {self._counts[segment, side]:.0f} layers at the ratio "
                f"{self._ratios[segment, side]:g}; use fewer layers or a smaller ratio"
            )

    def _level_counts(self, level: int) -> Floats:
        return self._counts * np.where(self._free, level, 1)

    def count(self, level: int) -> int:
        return int(self._level_counts(level).prod(axis=1).sum())

    def _layers(
        self, segments: Indices, side: int, places: Indices, counts: Indices
    ) -> tuple[Floats, Floats]:
        """Offsets from the axis and thicknesses, measured from the nearer face for precision."""
        outer = np.minimum(places, counts - 1 - places)
        layers = outer + np.array([[0.0], [1.0]])
        depths = geometric_depth(layers, counts, self._ratios[segments, side])
        if not self.fixed:
            graded = graded_depth(layers, counts, self._stretches[segments, side])
            depths = np.where(self._free[segments, side], graded, depths)
        signs = np.sign(2 * places - (counts - 1))
        thickness = np.where(signs, depths[1] - depths[0], 1 - 2 * depths[0])
        sizes = self._sizes[segments, side]
        return signs * (0.5 - depths[0] - thickness / 2) * sizes, thickness * sizes

    def mesh(self, level: int) -> Mesh:
        layout = self._layout
        counts = self._level_counts(level).astype(np.intp)
        totals = counts.prod(axis=1)
        segments = np.repeat(np.arange(len(layout)), totals)
        places = np.arange(len(segments)) - (np.cumsum(totals) - totals)[segments]
        column, row = np.divmod(places, counts[segments, 1])
        across, widths = self._layers(segments, 0, column, counts[segments, 0])
        up, heights = self._layers(segments, 1, row, counts[segments, 1])

        spans = layout.ends - layout.starts
        lengths = np.linalg.norm(spans, axis=1)
        directions = spans / lengths[:, None]
        origin = layout.starts[0] if len(layout) else np.zeros(3)
        offsets = (layout.starts - origin + spans / 2)[segments]
        offsets += across[:, None] * layout.width_directions[segments]
        offsets += (
            up[:, None] * np.array(cross(directions.T, layout.width_directions.T)).T[segments]
        )
        lengths = lengths[segments]
        if layout.mitres is not None:
            slopes = layout.mitres[segments]
            start, end = (slopes[..., 0] * across[:, None] + slopes[..., 1] * up[:, None]).T
            lengths += end - start
            offsets += (start + end)[:, None] / 2 * directions[segments]
        bars = Bars(
            origin=origin,
            offsets=offsets,
            directions=directions[segments],
            width_directions=layout.width_directions[segments],
            widths=widths,
            heights=heights,
            lengths=lengths,
        )
        return Mesh(
            subbars=bars,
            conductivities=layout.conductivities[segments],
            owners=layout.owners[segments],
            conductors=layout.conductors,
            nodes=layout.nodes[segments],
            ports=layout.ports,
            terminals=layout.terminals,
        ).made_of(layout.materials, segments)
