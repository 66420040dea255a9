"""The triangular prisms of all slabs, and how they are joined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._base.common import Floats, Indices

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]


def side_corners(sides: Indices) -> Indices:
    """The corners at which sides begin and end, numbered as sides are, (K, 2)."""
    return (sides - sides % 3)[:, None] + np.array([NEXT, PREVIOUS]).T[sides % 3]


@dataclass(frozen=True, eq=False)
class Prisms:
    """T prisms. The point at depth ζ, from −½ to ½, below a corner is corner + ζ·director.

    `corners` and `directors` are (T, 3, 3), and corners count from the mesh's origin. A director is
    the thickness along the normal, but leans near a fold so that the two plates meet in a mitre.

    Side i of prism t is opposite its corner i, and has the number 3t + i. `vertices` (T, 3) numbers
    the corners so that neighbours agree. `partners` (3T,) has the side that each is joined to, or
    −1. At a tee, `branches` (B, 2) pairs a further side with one of those. `pads` (T,) and
    `terminals` (3T,) have the node of the contact that a prism or a side lies on, or −1.
    """

    corners: Floats
    directors: Floats
    conductivities: Floats
    vertices: Indices
    partners: Indices
    branches: Indices
    pads: Indices
    terminals: Indices

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def sides(self) -> Floats:
        """As vectors, (T, 3, 3)."""
        return self.corners[:, PREVIOUS] - self.corners[:, NEXT]

    @cached_property
    def lengths(self) -> Floats:
        """Of the sides, (T, 3)."""
        return np.linalg.norm(self.sides, axis=2)

    @cached_property
    def _vector_areas(self) -> Floats:
        # The shortest side keeps the digits of a needle.
        shortest, each = self.lengths.argmin(axis=1), np.arange(len(self))
        return np.cross(self.sides[each, shortest], self.sides[each, (shortest + 1) % 3]) / 2

    @cached_property
    def areas(self) -> Floats:
        return np.linalg.norm(self._vector_areas, axis=1)

    @cached_property
    def heights(self) -> Floats:
        """Of each corner over its side, (T, 3)."""
        return 2 * self.areas[:, None] / self.lengths

    @cached_property
    def senses(self) -> Floats:
        """1 where the corners run anticlockwise about the director, and else −1."""
        return np.sign((self._vector_areas * self.directors[:, 0]).sum(axis=1))

    @cached_property
    def normals(self) -> Floats:
        return self._vector_areas * (self.senses / self.areas)[:, None]

    @cached_property
    def thicknesses(self) -> Floats:
        return (self.normals * self.directors[:, 0]).sum(axis=1)

    @cached_property
    def tilted(self) -> NDArray[np.bool_]:
        lean = self.directors - (self.normals * self.thicknesses[:, None])[:, None]
        return abs(lean).max(axis=(1, 2)) > 1e-4 * self.thicknesses

    @cached_property
    def side_vertices(self) -> Indices:
        """Where each side begins and ends, (3T, 2)."""
        return np.stack([self.vertices[:, NEXT], self.vertices[:, PREVIOUS]], axis=2).reshape(-1, 2)

    def growth(self, depths: Floats, chosen: NDArray[np.bool_] | slice) -> Floats:
        """The area of the chosen prisms at each depth, over that at mid-thickness."""
        leans = self.directors[chosen, 1:] - self.directors[chosen, :1]
        sides = self.corners[chosen, 1:] - self.corners[chosen, :1]
        moved = sides[:, None] + depths[:, None, None] * leans[:, None]
        areas = np.cross(moved[:, :, 0], moved[:, :, 1]) @ self.normals[chosen, :, None]
        # Only mitres that crowd each other can fold a prism over.
        return (areas[..., 0] * (self.senses / 2 / self.areas)[chosen, None]).clip(0.1)

    def take(self, chosen: Indices) -> "Prisms":
        """Some of them, which must be joined to no others."""
        sides = (3 * chosen[:, None] + np.arange(3)).ravel()
        numbers = np.full(3 * len(self) + 1, -1)
        numbers[sides] = np.arange(len(sides))
        branches = numbers[self.branches]
        return Prisms(
            self.corners[chosen],
            self.directors[chosen],
            self.conductivities[chosen],
            self.vertices[chosen],
            numbers[self.partners[sides]],
            branches[branches[:, 0] >= 0],
            self.pads[chosen],
            self.terminals[sides],
        )
