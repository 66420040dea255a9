"""The meshes of a busduct."""

import functools
import math

import numpy as np

from .._base import limits
from ..geometry.busduct import Busduct
from ..geometry.edges import to_xy
from ..geometry.materials import MATERIAL
from .features import features_of, joined, place
from .grading import LEVELS, Spacing, field_depths, resolved, surface_scale
from .patches import Patch, grid_cells
from .sections import patches_of
from .subbars import Cells, Mesh

_MANY_PATCHES = 30


class BusductMesher:
    """Graded meshes for frequencies up to `frequency`, or the one mesh of a `cell_size`."""

    def __init__(
        self, duct: Busduct, frequency: float, cell_size: float | None, rtol: float
    ) -> None:
        self.fixed = cell_size is not None
        self.ports = len(duct.conductors)
        self._duct = duct
        self._materials = np.array([each._material for each in duct.conductors], MATERIAL)
        depths = field_depths(frequency, self._materials)
        self._grids: list[tuple[int, Patch, Spacing, Spacing]] = []
        self.levels = LEVELS[1:]
        areas = np.array([conductor.shape.area for conductor in duct.conductors])
        self._fewest = int(areas.sum() / cell_size**2) if cell_size else 0
        if self._fewest > limits.SUBBARS:
            return  # to be refused, without the wait for a large polygon's patches
        own, seen = zip(*map(features_of, duct.conductors), strict=True)
        everyone = joined(seen)
        feature_owners = np.repeat(np.arange(len(seen)), [len(group.centres) for group in seen])
        for index, conductor in enumerate(duct.conductors):
            features = joined([own[index], everyone[feature_owners != index]])
            size = math.sqrt(areas[index])
            surface = float(surface_scale(depths[index], size))
            patches = patches_of(conductor.shape)
            # An outline of many short edges needs few cells along each, or one where its current
            # is uniform to well within the tolerance.
            negligible = math.sqrt(rtol) / 10 if len(patches) > _MANY_PATCHES else 0
            for patch in patches:
                patch = patch.placed(functools.partial(place, conductor))
                if cell_size is None:
                    spacings = patch.graded(features, surface, negligible)
                else:
                    spacings = patch.uniform(cell_size)
                self._grids.append((index, patch, *spacings))
        halved = any(along.base < 1 for *_, along, _ in self._grids)
        self.levels = tuple(m for m in self.levels if m % 2 == 0 or not halved)
        if not resolved(depths, np.sqrt(areas)):
            self.levels = self.levels[:3]

    def count(self, level: int) -> int:
        counts = (along.count(level) * inward.count(level) for *_, along, inward in self._grids)
        return sum(counts) or self._fewest

    def mesh(self, level: int) -> Mesh:
        cells = [
            grid_cells(patch.grid(along.cuts(level), inward.cuts(level)))
            for _, patch, along, inward in self._grids
        ]
        owners = np.repeat([grid[0] for grid in self._grids], [len(group) for group in cells])
        corners = to_xy(np.concatenate(cells))
        conductors = self._duct.conductors
        names = tuple(conductor.name for conductor in conductors)
        terminals = np.arange(2 * len(conductors)).reshape(-1, 2)
        return Mesh(
            subbars=Cells(corners, self._duct.length),
            conductivities=self._materials["conductivity"][owners],
            owners=owners,
            conductors=names,
            nodes=terminals[owners],
            ports=names,
            terminals=terminals,
        ).made_of(self._materials, owners)
