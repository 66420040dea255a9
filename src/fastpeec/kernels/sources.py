"""The currents of a driven network, as its fields and forces need them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._base.common import Complexes, Floats, Indices
from ..mesh.subbars import Bars, Mesh, joined_bars
from .layers import Layers

if TYPE_CHECKING:
    from ..mesh.plates.prisms import Prisms

# The closed form of a flatter box, against its longest side, would be lost to rounding.
_FLATTEST = 1e-9


@dataclass(frozen=True, eq=False)
class BoxCurrents:
    """N boxes of uniform current. `moments`, (N, 3), are current times length, in any direction.

    Only forces need `nodes`, (N, 2): those at each box's start and end, or −1 where its current
    just runs on within its conductor. Without them each box is taken by itself, which is slower,
    and forces sum to zero only as far as the boxes' currents join up.
    """

    bars: Bars
    moments: Complexes
    owners: Indices
    nodes: Indices | None = None

    @classmethod
    def of(cls, mesh: Mesh, currents: Complexes) -> "BoxCurrents":
        """Plain subbars, with a current along each."""
        bars = mesh.subbars
        assert isinstance(bars, Bars)
        moments = (currents * bars.lengths)[:, None] * bars.directions
        return cls(bars, moments, mesh.owners, mesh.nodes)

    def plus(self, other: "BoxCurrents") -> "BoxCurrents":
        """Both, without their nodes."""
        moments = np.vstack([self.moments, other.moments])
        bars = joined_bars([self.bars, other.bars])
        return BoxCurrents(bars, moments, np.append(self.owners, other.owners))

    @cached_property
    def axes(self) -> Floats:
        """Unit vectors along the length, the width and the height, (N, 3, 3)."""
        along, across = self.bars.directions, self.bars.width_directions
        return np.stack([along, across, np.cross(along, across)], axis=1)

    @cached_property
    def halves(self) -> Floats:
        """Half of each of those sides, (N, 3)."""
        sides = np.column_stack([self.bars.lengths, self.bars.widths, self.bars.heights])
        return np.maximum(sides, _FLATTEST * sides.max(axis=1, keepdims=True)) / 2


@dataclass(frozen=True, eq=False)
class PrismCurrents:
    """T prisms, each with the functions of depth of its place `groups` among the `layers`.

    `moments`, (T, function, corner, axis), are the density at each corner times the volume.
    """

    prisms: "Prisms"
    moments: Complexes
    groups: Indices
    layers: Layers
    owners: Indices

    @cached_property
    def turns(self) -> Indices:
        """Each prism's corners, from the one opposite its shortest side, (T, 3)."""
        return (self.prisms.lengths.argmin(axis=1)[:, None] + np.arange(3)) % 3

    @cached_property
    def shapes(self) -> Floats:
        """The corners and the directors in that order, (T, 2, 3, 3)."""
        both = np.stack([self.prisms.corners, self.prisms.directors], axis=1)
        return np.take_along_axis(both, self.turns[:, None, :, None], axis=2)

    @cached_property
    def turned_moments(self) -> Complexes:
        return np.take_along_axis(self.moments, self.turns[:, None, :, None], axis=2)


@dataclass(frozen=True, eq=False)
class Sources:
    """Places count from `origin`, as the prisms' corners do.

    `ports`, (P, 2), are pairs of nodes between which the circuit is closed from outside.
    """

    origin: Floats
    boxes: BoxCurrents
    prisms: PrismCurrents | None = None
    ports: Indices | None = None

    @cached_property
    def box_centres(self) -> Floats:
        return self.boxes.bars.offsets + (self.boxes.bars.origin - self.origin)

    @cached_property
    def owners(self) -> Indices:
        """Of the boxes and then of the prisms."""
        parts = [self.boxes.owners, *([self.prisms.owners] if self.prisms else [])]
        return np.concatenate(parts).astype(np.intp)
