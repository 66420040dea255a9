"""A busduct as pieces with a few large elements each: docs/theory/sections.md#the-mesh.

Elements grow geometrically away from surfaces and corners. The mesh is made once, and the degree
of the polynomials on it is raised instead.
"""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.common import Complexes, Floats
from ..geometry.busduct import Busduct
from ..geometry.conductor import Conductor
from ..geometry.edges import distances, edges_of
from ..geometry.materials import MATERIAL
from ..geometry.outline import loops, place
from ..geometry.shapes import Circle, Tube
from ..geometry.two_fluids import reference_conductivities
from .blocks import blocks_of
from .features import Features, features_of, joined
from .grading import GROWTH, Spacing, field_depths, graded
from .marching import march
from .patches import Patch, Quad, Sector

# An element is up to exp(ELEMENT_GROWTH) times its neighbour, from a scale of SURFACE skin depths
# or THICKNESS times its piece's thickness, whichever is less. A ring gets HARMONICS for each degree
# and each unit of sharpness. All come from a scan for the fewest unknowns that meet rtol = 1e-3 at
# degree 5, over tests/varied_ducts.py at three frequencies each.
ELEMENT_GROWTH, SURFACE, THICKNESS, HARMONICS = 1.3, 1.1, 1.2, 0.8
# The errors of many elements add up, so a line of over DEEP_SCALES scales is graded more gently.
DEEP_SCALES, DEEP_GROWTH = 8.0, 1.2
# A rectangle over DEEP_THICKNESS scales thick starts finer too. On bars in enclosures up to 3 MHz,
# that adds a tenth to the unknowns and spares the solve at a second degree.
DEEP_THICKNESS, DEEP_SURFACE = 6.0, 0.7
# Slanted pieces stand at sharp corners, and taper their layers.
SLANTED = 0.6
# A hollow corner is as blunt as HOLLOW walls are thick. Near another conductor, elements shrink
# to NEIGHBOUR times the root of its area. Both were checked on 260 random sections.
HOLLOW, NEIGHBOUR = 1.0, 1.5
# A thinner skin than this part of its conductor is lost in rounding.
_THINNEST = 1e-6
# A thicker one than this leaves the current fairly even.
_SHALLOW = 0.3
# Length over thickness at which rounding costs L about 2e-7. A slanted piece feels its square.
_MOST_SLENDER, _MOST_SLENDER_SLANTED = 1e12, 2e5


@dataclass(frozen=True, eq=False)
class Piece:
    """A patch and its cuts of [0, 1]. A whole ring has harmonics in place of cuts `along` it.

    `sharpness` is how many harmonics it takes for the ring's current to fall by a factor e.
    """

    owner: int
    patch: Patch
    along: Floats | None
    inward: Floats
    sharpness: float = 0.0

    @property
    def is_too_slender(self) -> bool:
        patch, sides = self.patch, self.patch.sides()
        if isinstance(patch, Quad) and not patch.is_rectangle():
            a, b, c, d = patch.corners
            area = abs(((c - a).conjugate() * (d - b)).imag) / 2
            return bool(max(sides) ** 2 > _MOST_SLENDER_SLANTED * area)
        return max(sides) > _MOST_SLENDER * min(max(sides[::2]), max(sides[1::2]))

    def harmonics(self, degree: int) -> int:
        if not self.sharpness:
            return 0
        return math.ceil(degree * HARMONICS * self.sharpness) + max(1, degree - 4)

    def sizes(self, degree: int) -> tuple[int, int]:
        """The number of unknowns inside it and on its boundary, at most."""
        depth = degree * (len(self.inward) - 1)
        if self.along is None:
            around = 2 * self.harmonics(degree) + 1
            return around * (depth + 1), around * (2 if getattr(self.patch, "inner", 0) else 1)
        length = degree * (len(self.along) - 1)
        return (length + 1) * (depth + 1), 2 * (length + depth)


class Pieces:
    """The pieces of a busduct for frequencies up to `frequency`, about their own `origin`.

    `resolved` tells whether they follow the skin depth, so that a higher degree can help, and
    `shallow` whether there is little skin effect to follow.
    """

    magnetic = False

    def __init__(self, duct: Busduct, frequency: float) -> None:
        conductors = duct.conductors
        self.length = duct.length
        self.names = tuple(conductor.name for conductor in conductors)
        self.materials = np.array([conductor._material for conductor in conductors], MATERIAL)
        self.conductivities = reference_conductivities(self.materials)
        self.areas = np.array([conductor.shape.area for conductor in conductors])
        self._conductors = conductors
        self._own, seen = zip(*map(features_of, conductors), strict=True)
        self._everyone = everyone = joined(seen)
        self._owners = np.repeat(np.arange(len(seen)), [len(group.centres) for group in seen])
        self.origin = complex(everyone.centres.mean())
        self.diameter = 2 * float((abs(everyone.centres - self.origin) + everyone.radii).max())
        skins, least = SURFACE * field_depths(frequency, self.materials), np.sqrt(self.areas)
        self.resolved = bool((skins >= _THINNEST * least).all())
        self.shallow = bool((skins >= _SHALLOW * least).all())
        self._surfaces = np.maximum(skins, _THINNEST * least)
        self.corners = int(np.bincount(self._owners).max())  # of any one conductor

    @functools.cached_property
    def pieces(self) -> list[Piece]:
        return [piece for owner in range(len(self.names)) for piece in self._pieces_of(owner)]

    def _features_of(self, owner: int) -> Features:
        return _own_features(self._conductors[owner], self._own[owner])

    def _pieces_of(self, owner: int) -> list[Piece]:
        conductor, surface = self._conductors[owner], float(self._surfaces[owner])
        foreign = self._owners != owner
        own, others = self._features_of(owner), self._everyone[foreign]
        features, found = joined([own, others]), []
        reaches = NEIGHBOUR * np.sqrt(self.areas[self._owners[foreign]])
        reaches = np.concatenate([np.full(len(own.centres), np.inf), reaches])
        zero, one = place(conductor, np.array([0j, 1])).tolist()
        for patch in blocks_of(conductor.shape, (others.centres - zero) / (one - zero)):
            patch = patch.placed(functools.partial(place, conductor))
            moved = patch.placed(lambda points: points - self.origin)
            if isinstance(patch, Sector) and patch.sweep == math.tau:
                found.append(Piece(owner, moved, None, *_ring(patch, others, self._edges, surface)))
            else:
                found.append(Piece(owner, moved, *_four_sided(patch, features, reaches, surface)))
        return found

    @functools.cached_property
    def _edges(self) -> Complexes:
        """Of all conductors but the round ones."""
        outlines = [
            place(conductor, loop)
            for conductor in self._conductors
            if not isinstance(conductor.shape, (Circle, Tube))
            for loop in loops(conductor.shape)
        ]
        return edges_of(outlines) if outlines else np.zeros((0, 2), complex)


def _cuts(samples: Floats, scales: Floats, least: int = 1) -> Floats:
    """`scales` counts the length scales up to each sample. Elements get equally many."""
    total = float(scales[-1])
    growth = ELEMENT_GROWTH if total < DEEP_SCALES else DEEP_GROWTH
    count = max(least, math.ceil(total / growth - 0.1))
    places = [k * (total / count) for k in range(count)]
    cuts = [*np.interp(places, scales, samples).tolist(), 1.0]
    # Where the integral's own error is all that breaks the symmetry, restore it.
    pairs = [(cut, 1 - opposite) for cut, opposite in zip(cuts, reversed(cuts), strict=True)]
    if all(abs(cut - mirrored) <= 0.05 * min(cut, 1 - cut) for cut, mirrored in pairs):
        cuts = [(cut + mirrored) / 2 for cut, mirrored in pairs]
    return np.array(cuts)


def _cuts_of(spacing: Spacing, least: int = 1) -> Floats:
    return _cuts(spacing.samples, GROWTH * spacing.cells, least)


def _own_features(conductor: Conductor, own: Features) -> Features:
    """Current shuns a hollow corner, so that counts as blunt."""
    if len(own.centres) <= 4:
        return own
    hollow, perimeter = [], 0.0
    for corners in (loop.tolist() for loop in loops(conductor.shape)):
        edges = [end - start for start, end in pairwise(corners[-1:] + corners + corners[:1])]
        hollow += [(after / before).imag < 0 for before, after in pairwise(edges)]
        perimeter += sum(map(abs, edges[1:]))
    thickness = 2 * conductor.shape.area / perimeter
    return Features(own.centres, own.radii, own.bluntness + HOLLOW * thickness * np.array(hollow))


def _four_sided(
    patch: Patch, features: Features, reaches: Floats, surface: float
) -> tuple[Floats, Floats]:
    """The cuts along and inward. Near a feature, elements shrink at least to its `reaches`.

    Where a cut meets the surface, the sheets of both its pieces change within a skin depth.
    """
    sides = patch.sides()
    thickness = min(max(sides[0], sides[2]), max(sides[1], sides[3]))
    surface = min(surface, THICKNESS * thickness)
    if isinstance(patch, Quad) and not patch.is_rectangle():
        surface *= SLANTED
    elif isinstance(patch, Quad) and thickness > DEEP_THICKNESS * surface:
        surface *= DEEP_SURFACE
    # A small neighbour's field is sharp on this piece's boundary at any frequency.
    bluntness = features.bluntness + np.minimum(reaches - surface, 0)
    features = Features(features.centres, features.radii, bluntness)
    if isinstance(patch, Sector):
        ends = Features(patch.point(np.array([0.0, 1]), np.zeros(2)), np.zeros(2), np.zeros(2))
        features = joined([features[features.centres != patch.centre], ends])
        # The kernel takes arcs of up to a right angle.
        along = graded(lambda u: _along_arc(patch, features, surface, u))
        inward = graded(lambda v: surface / patch.outer + v)
        return _cuts_of(along, round(2 * patch.sweep / math.pi)), _cuts_of(inward)
    d = patch.depths
    depths = [d[k] if d[k - 1] and d[k - 3] else 0 for k in range(4)]
    features = features.near(sum(patch.corners.tolist()) / 4, sum(sides))
    arrays = features.centres, features.radii, features.bluntness
    along_scales = march(patch.corners, surface, depths[3], depths[1], *arrays)
    inward_scales = march(patch.corners.take((0, 3, 2, 1)), surface, depths[0], depths[2], *arrays)
    return _cuts(*along_scales), _cuts(*inward_scales)


def _along_arc(arc: Sector, features: Features, surface: float, u: Floats) -> Floats:
    points = arc.point(u, 0 * u)
    return (surface + features.across(points, points)) / (arc.sweep * arc.outer)


def _ring(ring: Sector, others: Features, edges: Complexes, surface: float) -> tuple[Floats, float]:
    """The cuts inward, and the sharpness.

    A circle of radius b at the distance d acts on one of radius r as a line current whose
    harmonics each fall by exp(−α), with cosh α = |d² + r² − b²|/(2·d·r). A corner has b = 0, and
    an edge is a circle without end. The field's way into the metal widens each gap."""
    wall, surface = ring.outer - ring.inner, min(surface, ring.outer)
    d, b = abs(others.centres - ring.centre), others.radii
    to_edges = distances(np.asarray(ring.centre), edges)
    to_edges = to_edges[to_edges > ring.outer - wall / 2]  # within the bore, corners come nearer
    sharpness = 0.0
    for r in (ring.outer, ring.inner)[: 2 if ring.inner else 1]:
        with np.errstate(divide="ignore", invalid="ignore"):
            circles = (abs(d * d + r * r - b * b) / 2 + surface * (b + surface / 2)) / (d * r)
        least = min(circles.min(initial=np.inf), (to_edges.min(initial=np.inf) + surface) / r)
        sharpness = max(sharpness, 1 / math.acosh(max(least, 1 + (surface / r) ** 2 / 2)))
    scale = min(surface, ring.outer / (1 + sharpness)) / (2 * wall)
    # Round a narrow bore the potential goes as the logarithm of the radius, at any frequency.
    bore = min(scale, ring.inner / wall) if ring.inner else math.inf
    spacing = graded(lambda v: np.minimum(scale + v, bore + (1 - v)))
    return _cuts_of(spacing), sharpness
