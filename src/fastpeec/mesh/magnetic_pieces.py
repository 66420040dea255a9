"""The pieces of a busduct with magnetic parts: docs/theory/magnetic.md#the-mesh."""

import copy
import functools
from dataclasses import replace

import numpy as np

from .._base.common import Complexes, Floats
from ..geometry.busduct import Busduct
from ..geometry.edges import distances, edges_of
from ..geometry.outline import loops, place
from ..geometry.shapes import Circle, RoundedBar, Tube
from .features import Features
from .pieces import Piece, Pieces
from .point_contacts import touching_at_a_point
from .seams import with_matching_cuts

# The field is singular at corners at any frequency. Elements there start from this part of the
# wall at rtol = 1e-3, and the error goes as its power 4/3. That meets it on the test sections.
_CORNER, _USUAL_RTOL, _FINEST_CORNER = 0.03, 1e-3, 1e-3
# A skin blunts the corners of steel, and slanted pieces cost the cube of their unknowns.
_CONDUCTING, _SLANTED = 2, 4
# A round part resolves this part of the root of the smallest conductor's area.
_ROUND = 0.2
# And its gap to another magnetic part down to this part of its radius: some hundred harmonics.
_LEAST_GAP = 1e-3
# Parts of the section's diameter within which surfaces touch.
_TOUCHING = 3e-9


class MagneticPieces(Pieces):
    """`walls` has each conductor's mean thickness: twice its area over its perimeter.

    `point_contacts` names the parts that meet another magnetic one at a point, or too nearly so.
    """

    magnetic = True

    def __init__(self, duct: Busduct, frequency: float, rtol: float) -> None:
        super().__init__(duct, frequency)
        self.permeabilities = self.materials["permeability"]
        self.touching = _TOUCHING * self.diameter
        self.walls = np.sqrt(self.areas)
        self.point_contacts: list[str] = []
        corner = max(_CORNER * min(rtol / _USUAL_RTOL, 5) ** 0.6, _FINEST_CORNER)
        cornered = []
        for owner in np.flatnonzero(self.permeabilities != 1).tolist():
            shape = duct.conductors[owner].shape
            edges = np.concatenate([loop - np.roll(loop, 1) for loop in loops(shape)])
            if not isinstance(shape, (Circle, Tube)):
                self.walls[owner] = 2 * shape.area / abs(edges).sum()
                cornered.append(owner)
            if isinstance(shape, (Circle, Tube)):
                gap, least = self._gap(owner), _LEAST_GAP * self._own_circles(owner).radii.max()
                scale = min(_ROUND * np.sqrt(self.areas.min()), max(gap, least))
                if gap < least:
                    self.point_contacts.append(self.names[owner])
            elif isinstance(shape, RoundedBar):
                scale = min(shape.radius, _ROUND * np.sqrt(self.areas.min()))
            else:
                scale = corner * self.walls[owner]
                scale *= _CONDUCTING if self.conductivities[owner] else 1
                scale *= _SLANTED if (edges.real * edges.imag).any() else 1
            self._surfaces[owner] = min(self._surfaces[owner], scale)
        self.point_contacts += touching_at_a_point(
            [duct.conductors[k] for k in cornered], self.walls[cornered].min(initial=np.inf)
        )

    def _own_circles(self, owner: int) -> Features:
        return self._everyone[self._owners == owner]

    def _gap(self, owner: int) -> float:
        """From a round part to the nearest other magnetic one that is not concentric with it."""
        own, foreign = self._own_circles(owner), self.permeabilities != 1
        foreign[owner] = False
        others, r = self._everyone[foreign[self._owners]], own.radii[:, None]
        others = others[abs(others.centres - own.centres[0]) > self.touching]
        d, b = abs(others.centres - own.centres[0]), others.radii
        gap = np.minimum(abs(d - r - b), abs(abs(r - b) - d)).min(initial=np.inf)
        for conductor in (self._conductors[k] for k in np.flatnonzero(foreign)):
            if not isinstance(conductor.shape, (Circle, Tube)):
                edges = edges_of([place(conductor, loop) for loop in loops(conductor.shape)])
                gap = min(gap, abs(distances(np.asarray(own.centres[0]), edges) - r[0]).min())
        return float(gap)

    def _features_of(self, owner: int) -> Features:
        if self.permeabilities[owner] == 1:
            return super()._features_of(owner)
        # Flux crowds round a hollow corner, and even a shallow one is singular.
        own = self._own[owner]
        return replace(own, bluntness=np.minimum(own.bluntness, self.walls[owner]))

    @functools.cached_property
    def pieces(self) -> list[Piece]:
        found = [piece for owner in range(len(self.names)) for piece in self._pieces_of(owner)]
        magnetic = [k for k, piece in enumerate(found) if self.permeabilities[piece.owner] != 1]
        matched = with_matching_cuts([found[k] for k in magnetic], self.touching)
        for k, piece in zip(magnetic, matched, strict=True):
            found[k] = piece
        return found

    def sharp_corners(self, owner: int) -> tuple[Complexes, Floats]:
        """Those of one conductor, about `origin`, and for each its wall or longer side, if less."""
        conductor = self._conductors[owner]
        if isinstance(conductor.shape, (Circle, Tube, RoundedBar)):
            return np.zeros(0, complex), np.zeros(0)
        own = loops(conductor.shape)
        sides = [np.maximum(abs(x - np.roll(x, 1)), abs(x - np.roll(x, -1))) for x in own]
        corners = place(conductor, np.concatenate(own)) - self.origin
        return corners, np.minimum(np.concatenate(sides), self.walls[owner])

    def conducting(self) -> Pieces:
        """Those that carry current, numbered as the ports are."""
        kept, ports = self.conductivities > 0, copy.copy(self)
        numbers = (np.cumsum(kept) - 1).tolist()
        ports.pieces = [replace(p, owner=numbers[p.owner]) for p in self.pieces if kept[p.owner]]
        ports.names = tuple(name for name, own in zip(self.names, kept, strict=True) if own)
        ports.materials, ports.areas = self.materials[kept], self.areas[kept]
        ports.conductivities = self.conductivities[kept]
        return ports
