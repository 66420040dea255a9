"""From an estimate of the error to what the next mesh is asked for."""

import numpy as np

from ..._base.common import Floats
from ...mesh.plates.mesher import PlateMesh, PlateMesher
from ...mesh.plates.prisms import side_corners
from .estimate import CHORDS, EDGE, ROWS, SIZE, Estimator

# No triangle is asked to shrink by more than this in one round, for the estimate is only a guide.
_MOST_SHRINKING = 5.0
# The thinnest row that a skin needs, in skin depths.
_SKIN_ROW = 1.5
_LEAST_RATIO = 2.0


def resolved_widths(thicknesses: Floats, skin_depths: Floats) -> Floats:
    """The width of row from which the current beside an edge is smooth."""
    return _SKIN_ROW * np.where(
        skin_depths < thicknesses, skin_depths, skin_depths**2 / thicknesses
    )


def adapt(
    mesher: PlateMesher, mesh: PlateMesh, estimator: Estimator, causes: Floats, goal: float
) -> None:
    """Ask for the fewest triangles that bring the sum of the `causes` (6, T) down to `goal`."""
    prisms = mesh.prisms
    rows = causes[ROWS].sum()
    if rows > 0.4 * goal and mesher.ratio > _LEAST_RATIO:
        shrink = max(0.25 * goal / rows, 0.2) ** 0.25
        mesher.ratio = max(_LEAST_RATIO, mesher.ratio**shrink)
        rows *= shrink**4
    goal = max(goal - rows, 0.4 * goal)

    # A triangle cut to 1/k of its size becomes k² triangles, with 1/k⁴ of the error. An edge takes
    # a few rows and then has none. Each is worth it where it gains more than a common price.
    sides = np.bincount(estimator.edges + 1, causes[EDGE], 3 * len(prisms) + 1)[1:]
    strengths = estimator.strengths.max(axis=1)
    powers = np.where(strengths > 0.1, 2 - 2 * strengths, 4)

    def shrinking(price: float) -> tuple[Floats, Floats, np.ndarray]:
        sizes = (2 * causes[SIZE] / price) ** np.where(strengths > 0.1, 0.6 / powers, 1 / 6)
        chords = (causes[CHORDS] / price) ** (1 / 3)
        sizes, chords = (
            np.where(k > 1.15, k.clip(1.4, _MOST_SHRINKING), 1) for k in (sizes, chords)
        )
        return sizes, chords, sides > 5 * price

    low, high = goal * 1e-7, goal
    for _ in range(25):
        price = (low * high) ** 0.5
        sizes, chords, deepened = shrinking(price)
        left = (causes[SIZE] / sizes**powers + causes[CHORDS] / chords**2).sum()
        left += sides.sum() - 0.85 * sides[deepened].sum()
        low, high = (price, high) if left < goal else (low, price)
    sizes, chords, deepened = shrinking(low)

    longest = prisms.lengths.max(axis=1)
    singular = mesh.flat[np.arange(len(prisms)), estimator.strengths.argmax(axis=1)]
    places = np.where(strengths > 0.1, singular, mesh.flat.mean(axis=1))
    factors = np.maximum(sizes, chords)
    cut = factors > 1
    # Refinement leaves triangles between half the size asked for and all of it.
    mesher.demand_sizes(mesh.slabs[cut], places[cut], 1.2 * (longest / factors)[cut])

    chosen = np.flatnonzero(deepened)
    slabs, now = mesh.slabs[chosen // 3], prisms.heights.ravel()[chosen]
    thicknesses = mesher.thicknesses[slabs]
    needed = resolved_widths(thicknesses, mesher.skin_depths[slabs])
    free = prisms.partners[chosen] < 0
    step = np.where(mesh.welded[chosen], thicknesses / 2, np.inf)
    widths = np.minimum(now / mesher.ratio, np.where(free, np.maximum(needed, now / 100), step))
    mesher.demand_rows(slabs, mesh.flat.ravel()[side_corners(chosen)], widths)
