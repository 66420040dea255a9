"""How finely a beam's section is resolved: docs/theory/beams.md#the-mesh.

Each count is chosen for an error of about `goal`, by a model fitted to finer solutions. The solver
does not trust it, but compares the plans of two goals.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ...geometry.beams import Beam
from ...geometry.shapes import Circle, Rectangle
from ..grading import geometric_depth

# A thinner skin than this part of the section is not followed.
THINNEST_SKIN = 1e-5
# Carriers across a side, for each (share of the loss/goal)^0.36: ribbons for eddy currents, cores
# for them where there are no ribbons, and cores for bends. Fitted to rings, strips and U-bends.
_RIBBONS, _LAYERS, _CORES, _ORDER = 0.68, 0.9, 1.6, 0.36
# The mitre of a round wire takes this much more of its section than that of a bar.
_ROUND_CORNERS = 5.0
# Between turns, the first harmonic left out costs this times the square of its ratio.
_IN_A_COIL = 6.0
# Sides thicker than so many skin depths get ribbons.
_FACED = 2.5
# One core serves a side that is no wider than so many thicknesses, and asks this little for bends.
_STRIP, _LEAST_BEND = 3.0, 0.5
# A neighbour nearer than this part of a section's size faces it, and takes more carriers.
_FACING, _WHEN_FACING = 0.1, 1.6


class SidePlan(NamedTuple):
    """`order` functions across so many `layers` of skin, or the cells between `given` cuts.

    `cores` and `ribbons` are the cuts of the carriers in the metal and on its faces.
    """

    size: float
    order: int
    layers: float
    given: tuple[float, ...]
    cores: tuple[float, ...]
    ribbons: tuple[float, ...]


class RectanglePlan(NamedTuple):
    """If `matched`, the carriers keep the far field rather than the least energy of error."""

    x: SidePlan
    y: SidePlan
    matched: bool

    @property
    def functions(self) -> int:
        return self.x.order * self.y.order

    @property
    def carriers(self) -> int:
        ribbons = sum(2 * len(side.ribbons[1:]) for side in (self.x, self.y))
        return len(self.x.cores[1:]) * len(self.y.cores[1:]) + ribbons


class WirePlan(NamedTuple):
    """`order` radial functions at so many `angles`, and `ribbons` round each surface."""

    inner: float
    outer: float
    order: int
    layers: float
    angles: int
    ribbons: int
    cores: int = 1

    @property
    def functions(self) -> int:
        return self.order * self.angles

    @property
    def carriers(self) -> int:
        return 2 * self.ribbons if self.inner else self.ribbons + self.cores**2


Plan = RectanglePlan | WirePlan


class Demands(NamedTuple):
    """What the beams of one section need. Pairs are for its x and its y.

    `curving` and `cornering` are the shares of the loss that curves and corners shift across the
    section at 0 Hz, and `corners` the smallest length that those need. Parts of
    `lengths` are `gaps` from neighbours of `radii`.
    """

    skin_depth: float
    curving: Floats
    cornering: Floats
    corners: Floats
    lengths: Floats
    gaps: Floats
    radii: Floats
    crowding: float


def eddy_share(area: float, skin_depth: float, crowding: float) -> float:
    """About the share of the loss that eddy currents across this area can have."""
    return min(1.0, (crowding * min(area / skin_depth**2, 1e9)) ** 2 / 30)


def _functions(layers: float, gain: float, faces: int = 2) -> tuple[int, float]:
    """How many follow a skin of 1/`layers` of a side to 1/`gain` of its effect, and those layers.

    Fitted to Bessel's solution and to rectangles, up to 10,000 skin depths.
    """
    layers = min(layers, 1 / THINNEST_SKIN)
    each = 0.15 + 0.28 * faces * math.log1p(layers / (1 + faces))
    count = max(math.ceil(1 + math.log1p(gain) * each), 2 + (gain > 3))
    return count, layers


def _cuts(size: float, count: int, grading: float) -> tuple[float, ...]:
    """Between equal cells, at a `grading` of 0, and Chebyshev's at 1."""
    even = np.linspace(-1, 1, count + 1)
    cuts = size / 2 * (even + grading * (np.sin(np.pi / 2 * even) - even))
    return -size / 2, *((cuts - cuts[::-1]) / 2)[1:-1].tolist(), size / 2


def _given_cuts(size: float, count: int, ratio: float) -> tuple[float, ...]:
    layers = np.arange(count + 1)
    depths = geometric_depth(np.minimum(layers, count - layers) + 0.0, np.array(count), ratio)
    return tuple((np.sign(2 * layers - count) * (0.5 - depths) * size).tolist())


def _rectangle(beam: Beam, demands: Demands, goal: float, before: Plan | None) -> RectanglePlan:
    """With ribbons under a thin skin, and where that takes fewer carriers than cores alone."""
    faced = _sides(beam, demands, goal, before, faced=True)
    if min(faced.x.size, faced.y.size) > _FACED * demands.skin_depth:
        return faced
    plain = _sides(beam, demands, goal, before, faced=False)
    return faced if 1.5 * faced.carriers < plain.carriers else plain


def _sides(
    beam: Beam, demands: Demands, goal: float, before: Plan | None, *, faced: bool
) -> RectanglePlan:
    assert isinstance(beam.section, Rectangle)
    sizes, depth = (beam.section.width, beam.section.height), demands.skin_depth
    thin = min(sizes)
    # Facing sections have a field between them that is far smaller than either's own.
    close = demands.lengths[demands.gaps < _FACING * max(sizes)].sum()
    apart, sides = bool(close < 0.05 * demands.lengths.sum()), []
    for axis, size in enumerate(sizes):
        if count := beam.divisions[axis]:
            cuts = _given_cuts(size, count, beam.gradings[axis])
            sides.append(SidePlan(size, count, 0.0, cuts, cuts, cuts if faced else ()))
            continue
        eddies = eddy_share(size * thin, depth, demands.crowding)
        bending = float(demands.curving[axis] + demands.cornering[axis])
        if eddies + bending < 0.5 * goal:
            sides.append(SidePlan(size, 1, 0.0, (), _cuts(size, 1, 0), _cuts(size, 1, 0) * faced))
            continue
        # A sheet thinner than the skin depth has its current's edge at δ²/t.
        layers = size / min(depth * max(1, depth / thin), demands.corners[axis])
        count, layers = _functions(layers, (eddies + bending) / goal)
        if isinstance(before, RectanglePlan):
            # A symmetric current gains only from every second function.
            last = (before.x, before.y)[axis].order
            count = max(min(last + 2, count + 1), count, last + 1)
        breadth = (size / max(sizes)) ** 0.45
        for_eddies, for_bends = (breadth * (part / goal) ** _ORDER for part in (eddies, bending))
        for_eddies *= 1 if apart else _WHEN_FACING
        most = math.ceil(
            math.hypot(1, (_RIBBONS if faced else _LAYERS) * for_eddies, _CORES * for_bends)
        )
        cuts = _cuts(size, most, 0.8 if faced else 0.7)
        # Cores end with their ribbons, or the steps of their ends at a bend would not cancel.
        whole = faced and size <= _STRIP * thin and for_bends < _LEAST_BEND
        cores, ribbons = _cuts(size, 1, 0) if whole else cuts, cuts if faced else ()
        sides.append(SidePlan(size, count, layers, (), cores, ribbons))
    return RectanglePlan(sides[0], sides[1], apart)


def _wire(beam: Beam, demands: Demands, goal: float, before: Plan | None) -> WirePlan:
    section, depth = beam.section, demands.skin_depth
    assert not isinstance(section, Rectangle)
    outer = section.radius if isinstance(section, Circle) else section.outer_radius
    inner = 0.0 if isinstance(section, Circle) else max(outer - section.wall, 0.0)
    shares = demands.lengths / demands.lengths.sum()
    # With under nine ribbons, a neighbour sees that the core is square.
    squareness = 0.02 * shares @ (outer / (outer + demands.gaps + demands.radii)) ** 4
    fewest = 9 if squareness > 0.05 * goal else 5
    if beam.divisions == (1, 1):
        return WirePlan(inner, outer, 1, 0.0, 1, fewest)
    eddies = eddy_share(section.area, depth, demands.crowding)
    bending = (demands.curving + _ROUND_CORNERS * demands.cornering).max()
    layers = (outer - inner) / min(depth, demands.corners.min())
    # Radial functions cost little, and their error could cancel that of the chords.
    count, layers = _functions(layers, 5 * (eddies + bending) / goal, 2 if inner else 1)
    # Harmonics fall as the distance of the two circles' limit point from the centre.
    apart = outer + np.minimum(demands.gaps + min(depth, outer), 1e3 * outer) + demands.radii
    middle = (apart**2 + outer**2 - demands.radii**2) / (2 * apart)
    ratios = outer / (middle + np.sqrt((middle**2 - outer**2).clip(0)))
    orders = max(1 + (eddies > 10 * goal), math.ceil(0.9 * (bending / goal) ** 0.3))
    while orders < 30 and _IN_A_COIL * eddies * (shares @ ratios ** (2 * orders + 2)) > goal:
        orders += 1
    cores = round(1 + 0.5 * (bending / goal) ** 0.3)
    if isinstance(before, WirePlan):
        count, orders = max(count, before.order + 1), max(orders, before.angles // 2 + 1)
    return WirePlan(inner, outer, count, layers, 2 * orders + 1, max(2 * orders + 1, fewest), cores)


def plan_for(beam: Beam, demands: Demands, goal: float, before: Plan | None) -> Plan:
    """It has more functions than the plan `before`, so that their difference shows its error."""
    make = _rectangle if isinstance(beam.section, Rectangle) else _wire
    return make(beam, demands, goal, before)
