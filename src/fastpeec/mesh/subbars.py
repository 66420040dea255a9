"""Subbars: the pieces of uniform current density that a model is cut into."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._base.checks import ReadOnlyArrays
from .._base.common import Floats, Indices
from .._base.errors import InputError
from ..geometry.materials import Materials
from ..geometry.two_fluids import reference_conductivities

if TYPE_CHECKING:
    from .plates.prisms import Prisms


@dataclass(frozen=True, eq=False)
class Cells(ReadOnlyArrays):
    """The subbars of a busduct: convex cells of its cross-section, all of one length.

    `corners` has shape (N, 4, 2), anticlockwise; a triangle repeats a corner.
    `length` is None for results per metre.
    """

    corners: Floats
    length: float | None

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def areas(self) -> Floats:
        """Cross-sections in m², (N,)."""
        x, y = self.corners.T
        return ((x[2] - x[0]) * (y[3] - y[1]) - (y[2] - y[0]) * (x[3] - x[1])) / 2

    @property
    def lengths(self) -> Floats:
        """Lengths in m, (N,); 1 for results per metre."""
        return np.full(len(self), self.length or 1.0)


@dataclass(frozen=True, eq=False)
class Bars(ReadOnlyArrays):
    """The subbars of a network: rectangular bars that carry current along `directions`.

    Centres are kept as `offsets` from one `origin`, so that a model far away loses no digits.
    These and the unit vectors `directions` and `width_directions` have shape (N, 3).
    `widths`, `heights` and `lengths` have shape (N,).
    """

    origin: Floats
    offsets: Floats
    directions: Floats
    width_directions: Floats
    widths: Floats
    heights: Floats
    lengths: Floats

    def __len__(self) -> int:
        return len(self.offsets)

    def _take(self, chosen: slice | np.ndarray) -> "Bars":
        return Bars(self.origin, *(getattr(self, each.name)[chosen] for each in fields(self)[1:]))

    @property
    def centres(self) -> Floats:
        """In m, (N, 3)."""
        return self.origin + self.offsets

    @property
    def areas(self) -> Floats:
        """Cross-sections in m², (N,)."""
        return self.widths * self.heights

    @property
    def corners(self) -> Floats:
        """Shape (N, 8, 3): the start face, anticlockwise about the current, then the end face."""
        height_directions = np.cross(self.directions, self.width_directions)
        edges = np.stack(
            [
                self.width_directions * self.widths[:, None],
                height_directions * self.heights[:, None],
                self.directions * self.lengths[:, None],
            ],
            axis=1,
        )
        signs = [(u, v, w) for w in (-1, 1) for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        return self.centres[:, None] + np.array(signs) @ edges / 2


def joined_bars(parts: Sequence[Bars]) -> Bars:
    """All of them, from the origin of the last."""
    origin, names = parts[-1].origin, [field.name for field in fields(Bars)[2:]]
    offsets = np.concatenate([each.offsets + (each.origin - origin) for each in parts])
    return Bars(origin, offsets, *(np.concatenate([getattr(p, n) for p in parts]) for n in names))


@dataclass(frozen=True, eq=False)
class Solids(ReadOnlyArrays):
    """The elements of a network with plates that mesh themselves: prisms, and then plain subbars.

    An element's volume is its area times its length, which for a prism is its thickness.
    """

    origin: Floats
    prisms: "Prisms"
    bars: Bars

    def __len__(self) -> int:
        return len(self.prisms) + len(self.bars)

    @property
    def areas(self) -> Floats:
        """Of each prism's triangle and each bar's section in m², (N,)."""
        return np.append(self.prisms.areas, self.bars.areas)

    @property
    def lengths(self) -> Floats:
        """In m, (N,)."""
        return np.append(self.prisms.thicknesses, self.bars.lengths)

    @property
    def corners(self) -> Floats:
        """Shape (N, 8, 3): one face, anticlockwise, then the other. A prism repeats a corner."""
        prisms = self.prisms
        order = np.where(prisms.senses[:, None] > 0, [0, 1, 2, 2], [0, 2, 1, 1])[..., None]
        faces = [prisms.corners + side * prisms.directors for side in (-0.5, 0.5)]
        corners = np.hstack([np.take_along_axis(face, order, axis=1) for face in faces])
        return np.concatenate([self.origin + corners, self.bars.corners])

    @property
    def centres(self) -> Floats:
        """In m, (N, 3)."""
        return np.concatenate([self.origin + self.prisms.corners.mean(axis=1), self.bars.centres])


Subbars: TypeAlias = Cells | Bars | Solids


@dataclass(frozen=True, eq=False)
class Mesh(ReadOnlyArrays):
    """Subbars and how they are joined.

    Subbar k belongs to `conductors[owners[k]]` and runs from node `nodes[k, 0]` to
    `nodes[k, 1]`. Current enters port p at node `terminals[p, 0]` and leaves at `terminals[p, 1]`.
    Only a mesh with superconductors has its subbars' `materials`. Their `conductivities`, and so
    their `resistances`, are then the reference values of `geometry.two_fluids`.
    """

    subbars: Subbars
    conductivities: Floats
    owners: Indices
    conductors: tuple[str, ...]
    nodes: Indices
    ports: tuple[str, ...]
    terminals: Indices
    materials: Materials | None = None

    def made_of(self, materials: Materials, places: Indices) -> "Mesh":
        """The mesh whose subbar k is of `materials[places[k]]`, if any is a superconductor."""
        if not materials["penetration_depth"].any():
            return self
        conductivities = reference_conductivities(materials)[places]
        return replace(self, conductivities=conductivities, materials=materials[places])

    @property
    def resistances(self) -> Floats:
        return self.subbars.lengths / (self.conductivities * self.subbars.areas)


class FlatCellsError(InputError):
    """A mesh is too fine for its coordinates, though another may not be."""


def check_areas(mesh: Mesh) -> None:
    """Refuse cells that the rounding of their corners has flattened."""
    areas = mesh.subbars.areas
    if not (areas > 0).all():
        name = mesh.conductors[mesh.owners[np.argmin(areas)]]
        raise FlatCellsError(
            f"the cells of {name!r} are too small for their distance from the origin; "
            "move the model closer to it, or lower the highest frequency"
        )
