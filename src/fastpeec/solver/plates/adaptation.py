"""From an estimate of the error to what the next mesh is asked for."""

from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ...mesh.plates.mesher import PlateMesh, PlateMesher
from ...mesh.plates.prisms import side_corners
from ...mesh.plates.rows import ROOM
from .surroundings import Surroundings
from .weights import CHORDS, EDGE, LINE, ROWS, SIZE

# In one round a triangle shrinks by this range, or at a singular corner by up to the third. The
# estimate is only a guide, and a smaller step would not change the mesh.
_LEAST_STEP, _LARGEST_STEP, _LARGEST_CORNER_STEP = 1.4, 3.0, 30.0
_SINGULAR = 0.1
# The thinnest row that a skin needs, in skin depths.
_SKIN_ROW = 1.5
_LEAST_RATIO = 2.0
# Beside a prism of more thicknesses than this, a wall holds under 1e-4 of the inductance.
_STOUT = 50
# A row took this part off the error beside a pad, in triangles of up to so many thicknesses.
_RIM_SHARE, _THICK_RIM = 0.8, 6
# Such a row has half the triangles of a wall's, and is bought twice as readily again.
_RIM_FAVOUR = 4
# Triangles that the rows along one side add.
_ROW_COST = 8
# A slab of up to this many triangles begins with all the rows that its skin could need.
_CHEAP = 250
# A finer mesh gets at least this many triangles, which take hardly longer than fewer. Fields and
# forces gain: with 70, the lift on a disc was up to 1.4 % off while Z was within its tolerance.
_FEWEST = 150
# The longest triangle at the end of a strip, in its widths. At 6 widths R was 12 % high.
_END_SIZE = 1.5
# Where in a triangle its new size is asked for, since a demand fades with distance.
_SPOTS = np.vstack([np.full(3, 1 / 3), 1 / 6 + np.eye(3) / 2])


class _Plan(NamedTuple):
    """By how much each triangle shrinks, and which sides get thinner rows."""

    steps: Floats
    deepened: np.ndarray
    error: float
    triangles: float


def _resolved_widths(thicknesses: Floats, skin_depths: Floats) -> Floats:
    """The width of row from which the current beside an edge is smooth."""
    return _SKIN_ROW * skin_depths * np.maximum(1, skin_depths / thicknesses)


def anticipate(mesher: PlateMesher, mesh: PlateMesh) -> bool:
    """Ask for what a mesh without rows is sure to lack. Returns whether there is any."""
    prisms, outer = mesh.prisms, np.flatnonzero(mesh.prisms.partners < 0)
    needed = _resolved_widths(mesher.thicknesses, mesher.skin_depths)
    slabs, heights, lengths = (
        mesh.slabs[outer // 3],
        prisms.heights.ravel()[outer],
        prisms.lengths.ravel()[outer],
    )

    # The end of a strip tilts the current along the whole of a long triangle.
    ends = (heights > _END_SIZE * lengths) & (lengths > needed[slabs])
    middles = mesh.flat.ravel()[side_corners(outer[ends])].mean(axis=1)
    mesher.demand_sizes(slabs[ends], middles, _END_SIZE * lengths[ends])

    rows = np.log(heights / needed[slabs]).clip(0) / np.log(mesher.ratio)
    added = np.bincount(slabs, 2 * rows * (prisms.terminals[outer] < 0), len(needed))
    small = (added > 0) & (np.bincount(mesh.slabs) + added < _CHEAP)
    # The longest come first. Of many short ones, such as vias, most carry little.
    order = np.argsort(-np.bincount(slabs, lengths, len(needed)), kind="stable")
    small[order] &= np.cumsum((small * added)[order]) < 2 * _CHEAP
    mesher.edge_widths = np.where(small, needed, np.inf)
    return bool(small.any() or ends.any())


def _plan(near: Surroundings, powers: Floats, causes: Floats, sides: Floats, price: float) -> _Plan:
    """Everything that removes more error than `price` for each triangle that it adds.

    A triangle cut to 1/k of its size becomes k² triangles, with 1/k⁴ of the error, or a little more
    while it is large. At a corner
    where the current goes as r^−p it becomes a few for each halving, with 1/k^(2 − 2p).
    """
    singular = powers > _SINGULAR
    orders = np.where(singular, 2 - 2 * powers, 3.2)
    sizes = np.where(
        singular,
        (causes[SIZE] / (4 * price)) ** (1 / orders),
        (2 * causes[SIZE] / price) ** (1 / 6),
    )
    steps = np.maximum(sizes, (causes[CHORDS] / price) ** (1 / 3))
    largest = np.where(singular, _LARGEST_CORNER_STEP, _LARGEST_STEP)
    steps = np.where(steps > _LEAST_STEP**0.5, steps.clip(_LEAST_STEP), 1)
    deepened = sides > _ROW_COST * price
    error = (causes[SIZE] / steps**orders + causes[CHORDS] / steps**2).sum()
    error += sides[~deepened].sum()
    # What one round cannot do is left to the next, and not made up for elsewhere.
    steps = np.minimum(steps, largest)
    counts = np.where(singular, 1 + 6 * np.log(steps), steps ** np.where(near.needles, 1, 2))
    return _Plan(steps, deepened, error, counts.sum() + _ROW_COST * deepened.sum())


def _move_to_rims(
    mesher: PlateMesher, mesh: PlateMesh, near: Surroundings, causes: Floats, sides: Floats
) -> None:
    """Ask a row, and not shorter triangles, to remove the error beside a thick plate's pad.

    Eddy currents there change within a thickness of the rim, but hardly along it.
    """
    prisms, chosen = mesh.prisms, np.flatnonzero(near.rims >= 0)
    thicknesses = prisms.thicknesses[chosen]
    widths = prisms.heights.ravel()[near.rims[chosen]] / thicknesses
    deep = mesher.skin_depths[mesh.slabs[chosen]] < thicknesses
    chosen = chosen[deep & (widths > 1) & (widths < _THICK_RIM)]
    np.add.at(sides, near.rims[chosen], _RIM_SHARE * causes[SIZE, chosen])
    causes[SIZE, chosen] *= 1 - _RIM_SHARE
    # The triangles at the ends of a broken row are worse than none, so a rim is served whole.
    rims = np.unique(near.rims[chosen])
    pads = prisms.pads[prisms.partners[rims] // 3] * len(mesher.bodies) + mesh.slabs[rims // 3]
    pads = np.unique(pads, return_inverse=True)[1]
    sides[rims] = _RIM_FAVOUR * (np.bincount(pads, sides[rims]) / np.bincount(pads))[pads]


def _cheapest(
    near: Surroundings, powers: Floats, causes: Floats, sides: Floats, goal: float, most: float
) -> _Plan:
    """The plan that reaches the goal, or comes nearest with `most` triangles."""
    low, high = 1e-7 * goal, causes.sum()
    for _ in range(25):
        plan = _plan(near, powers, causes, sides, price := (low * high) ** 0.5)
        enough = plan.error < goal and plan.triangles > _FEWEST
        low, high = (price, high) if enough or plan.triangles > most else (low, price)
    return _plan(near, powers, causes, sides, low)


def adapt(
    mesher: PlateMesher,
    mesh: PlateMesh,
    near: Surroundings,
    causes: Floats,
    goal: float,
    most: float,
) -> None:
    """Ask for the fewest triangles, up to `most`, that bring the sum of the causes to `goal`."""
    prisms, rows = mesh.prisms, causes[ROWS].sum()
    causes = causes.copy()
    causes[EDGE] += causes[LINE]
    # A wall with no row to thin, such as the end of a needle, needs shorter triangles.
    causes[SIZE] += causes[EDGE] * (near.edges < 0)
    if mesher.ratio <= _LEAST_RATIO:
        # Rows can lie no closer, so smaller triangles must take their place. At a mitre those
        # would only break up the rows, and add to the error.
        kept = near.needles & prisms.tilted
        causes[SIZE] += causes[ROWS] * ~kept
        rows = causes[ROWS] @ kept
    elif rows > 0.4 * goal:
        shrink = max(0.25 * goal / rows, 0.2) ** (1 / 6)
        mesher.ratio = max(_LEAST_RATIO, mesher.ratio**shrink)
        rows *= shrink**6
    # An unresolved edge disturbs the triangles near it, and most of that goes with its rows. Those
    # on the edge itself are excused less, since the rows will be as long as they are.
    causes[SIZE] /= 1 + (causes[EDGE].sum() / (causes[SIZE].sum() + goal)).clip(max=4)
    causes[SIZE] /= 1 + (causes[EDGE] / (causes[SIZE] + 1e-300)).clip(max=1)
    # Where inductance rules, the current is more singular at corners than direct current is.
    deep = (mesher.skin_depths < mesher.thicknesses)[mesh.slabs]
    powers = near.powers.max(axis=1)
    powers = np.where(deep & (powers > _SINGULAR), np.minimum(powers + 0.2, 0.7), powers)
    sides = np.bincount(near.edges + 1, causes[EDGE], 3 * len(near.edges) + 1)[1:].astype(float)
    _move_to_rims(mesher, mesh, near, causes, sides)
    plan = _cheapest(near, powers, causes, sides, max(goal - rows, 0.4 * goal), most)

    # Refinement leaves triangles between half the size asked for and all of it.
    sizes = 1.15 * prisms.lengths.max(axis=1) / plan.steps
    pointed, spread = (
        (plan.steps > 1) & each for each in (powers > _SINGULAR, powers <= _SINGULAR)
    )
    corners = mesh.flat[np.arange(len(prisms)), near.powers.argmax(axis=1)]
    mesher.demand_sizes(mesh.slabs[pointed], corners[pointed], sizes[pointed])
    slabs, sizes = (np.repeat(each[spread], len(_SPOTS)) for each in (mesh.slabs, sizes))
    mesher.demand_sizes(slabs, (mesh.flat[spread] @ _SPOTS.T).ravel(), sizes)

    # A free edge is resolved at once. Beside other lines the peak is mild, and one row more may do.
    chosen = np.flatnonzero(plan.deepened)
    slabs, now = mesh.slabs[chosen // 3], prisms.heights.ravel()[chosen]
    thicknesses = mesher.thicknesses[slabs]
    needed = _resolved_widths(thicknesses, mesher.skin_depths[slabs])
    # The wall of a plate that is not thin shows in its inductance, even at DC.
    needed = np.where(now < _STOUT * thicknesses, np.minimum(needed, thicknesses), needed)
    other = np.where(mesh.welded[chosen], thicknesses / 2, np.inf)
    # The first row of a stout prism must fit into it.
    thinner = now / mesher.ratio * np.where(near.needles[chosen // 3], 1, ROOM)
    widths = np.minimum(thinner, np.where(prisms.partners[chosen] < 0, needed, other))
    ends = mesh.flat.ravel()[side_corners(chosen)]
    mesher.demand_rows(slabs, ends, widths)
