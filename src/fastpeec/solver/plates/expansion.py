"""From the unknowns of a solved assembly to the current and the loss in each element."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..._base.common import Floats, Indices
from ...mesh.subbars import Mesh, Solids
from ..beams.states import BeamStates
from .circuit import Vectors
from .currents import Currents
from .depth import DepthBasis


@dataclass(frozen=True, eq=False)
class PlateExpansion:
    """Prism t of the mesh's `Solids` has the functions `depths[groups[t]]`.

    Methods take rows of unknowns, (V, N). The elements are the prisms and then the bars.
    The last of those may be the cells of `beams`, whose states then end each row.
    """

    mesh: Mesh
    groups: Indices
    depths: tuple[DepthBasis, ...]
    beams: BeamStates | None = None

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def solids(self) -> Solids:
        assert isinstance(self.mesh.subbars, Solids)
        return self.mesh.subbars

    @cached_property
    def members(self) -> list[Indices]:
        return [np.flatnonzero(self.groups == group) for group in range(len(self.depths))]

    @cached_property
    def bar_mesh(self) -> Mesh:
        bars = slice(len(self.groups), None)
        conductivities, owners = self.mesh.conductivities[bars], self.mesh.owners[bars]
        return replace(
            self.mesh, subbars=self.solids.bars, conductivities=conductivities, owners=owners
        )

    @cached_property
    def vectors(self) -> Vectors:
        pairs = zip(self.members, self.depths, strict=True)
        groups = [Currents(self.solids.prisms.take(chosen), depth) for chosen, depth in pairs]
        return Vectors(groups, len(self.solids.bars))

    def element_losses(self, unknowns: Floats) -> Floats:
        """Summed over the rows."""
        vectors, losses = self.vectors, np.empty(len(self.solids))
        for index, (group, chosen) in enumerate(zip(vectors.groups, self.members, strict=True)):
            losses[chosen] = group.losses(group.densities(vectors.part(unknowns, index)))
        squares = (unknowns[:, vectors.bars] ** 2).sum(axis=0)
        losses[len(self.groups) :] = squares * self.bar_mesh.resistances
        if self.beams:
            losses[-self.beams.cells :] = self.beams.losses(unknowns)
        return losses

    def losses(self, unknowns: Floats) -> Floats:
        """Of each conductor, summed over the rows."""
        losses = self.element_losses(unknowns)
        return np.bincount(self.mesh.owners, losses, len(self.mesh.conductors)).astype(float)

    def currents(self, unknowns: Floats, nets: Floats) -> Floats:
        return unknowns

    def densities(self, unknowns: Floats, depth: float | None = None) -> Floats:
        """In A/m² at each element's three corners, (V, elements, corner, axis).

        `depth` is −½ on the lower face and ½ on the upper, and None gives the mean. A bar's density
        is the same everywhere.
        """
        vectors, bars = self.vectors, self.solids.bars
        out = np.empty((len(unknowns), len(self.solids), 3, 3))
        for index, (group, chosen) in enumerate(zip(vectors.groups, self.members, strict=True)):
            basis = group.depth
            profile = basis.to_densities[0] if depth is None else basis.at(np.array([depth]))[0]
            values = group.densities(vectors.part(unknowns, index)) @ profile
            growth = group.prisms.growth(np.array([depth or 0]), slice(None))[:, 0]
            values /= (group.prisms.thicknesses * growth)[:, None, None, None]
            out[:, chosen] = np.moveaxis(values, 3, 0)
        along = unknowns[:, vectors.bars, None] * (bars.directions / bars.areas[:, None])
        out[:, len(self.groups) :] = along[:, :, None]
        return out

    def moments(self, unknowns: Floats) -> Floats:
        """Density times volume, in A·m, (V, prisms, function of depth, corner, axis).

        The functions are those of `DepthBasis.at`, padded with zeros to the most in any group.
        """
        vectors = self.vectors
        out = np.zeros((len(unknowns), len(self.groups), max(map(len, self.depths)), 3, 3))
        for index, (group, chosen) in enumerate(zip(vectors.groups, self.members, strict=True)):
            values = group.densities(vectors.part(unknowns, index)).transpose(3, 0, 4, 1, 2)
            out[:, chosen, : len(group.depth)] = values * group.prisms.areas[:, None, None, None]
        return out
