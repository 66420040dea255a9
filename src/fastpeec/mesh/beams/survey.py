"""What lies round each leg: its neighbours, and the places where their field changes along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._base.common import Floats, Indices

# Legs are looked at in parts of this many times their larger half size, but not in many more parts.
_PART, _MOST_PARTS = 5.0, 3000
_NEIGHBOURS, _FEATURES = 10, 6
# Conductors cross if the sine of their angle is over the first, or over the second if both are so
# many times as long as they are apart. A crossing counts this much more than an end.
_CROSSING, _SLIGHT_CROSSING, _LONG, _CROSSING_STRENGTH = 0.3, 0.03, 10.0, 1.6
_CLOSEST = 0.01  # of a half size; a smaller gap asks for no more pieces
_DEEPEST_BISECTION = 24


class Legs(NamedTuple):
    """Straight conductors, with unit vectors along width, height and axis as `axes`, (K, 3, 3).

    `halves` holds their half sizes, (K, 2), of which `rounding` is the radius of their edges.
    `paths` numbers the runs and bars that they belong to, and is −1 in a grid.
    """

    starts: Floats
    axes: Floats
    lengths: Floats
    halves: Floats
    rounding: Floats
    paths: Indices

    def gaps(self, legs: Indices, offsets: Floats) -> tuple[Floats, Floats]:
        """How far points at `offsets` from the axes are from the sections, and along the axes."""
        local = np.einsum("...ad,...d->...a", self.axes[legs], offsets)
        outside = (abs(local[..., :2]) - (self.halves - self.rounding[:, None])[legs]).clip(0)
        return np.hypot(outside[..., 0], outside[..., 1]) - self.rounding[legs], local[..., 2]


def joined(parts: Sequence[Legs]) -> Legs:
    return Legs(*map(np.concatenate, zip(*parts, strict=True)))


class Features(NamedTuple):
    """Ends, corners and crossings. A free end has `strengths` of 1; `sizes` are the conductors'."""

    places: Floats
    strengths: Floats
    sizes: Floats


class Neighbours(NamedTuple):
    """For parts of the legs, the gap to the nearest conductor beside each, and that one's radius.

    `crowding` is roughly how many times its own field the others' can be.
    """

    legs: Indices
    middles: Floats
    lengths: Floats
    gaps: Floats
    radii: Floats
    crowding: Floats


def look_round(legs: Legs, own: int) -> tuple[Neighbours, Features]:
    """The neighbours of the first `own` legs, and where other legs cross them."""
    sizes = legs.halves.max(axis=1)
    longest = np.maximum(_PART * sizes, legs.lengths[:own].sum() / _MOST_PARTS)
    counts = np.ceil(legs.lengths / longest).clip(1, _MOST_PARTS).astype(np.intp)
    leg = np.repeat(np.arange(len(counts)), counts)
    lengths, along = (legs.lengths / counts)[leg], legs.axes[leg, 2]
    numbers = np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]
    middles = legs.starts[leg] + ((numbers + 0.5) * lengths)[:, None] * along
    mine, tree = np.flatnonzero(leg < own), KDTree(middles)
    ranks = np.arange(1, 1 + min(_NEIGHBOURS, len(leg)))
    near = tree.query(middles[mine], ranks)[1]
    # The closest points of two parts, by projecting from each to the other in turn.
    here = np.broadcast_to(middles[mine, None], (*near.shape, 3))
    for _ in range(2):
        there = _nearest_on(middles[near], along[near], lengths[near], here)
        here = _nearest_on(middles[mine, None], along[mine, None], lengths[mine, None], there)
    own_leg, other, offsets = leg[mine, None], leg[near], there - here
    (to_mine, ahead), distances = legs.gaps(own_leg, offsets), np.linalg.norm(offsets, axis=2)
    thin = legs.halves.min(axis=1)
    gaps = np.minimum(to_mine - thin[other], legs.gaps(other, -offsets)[0] - thin[own_leg])
    beside = (abs(ahead) < 0.5 * distances) & (distances > 0.5 * thin[own_leg])
    tips = legs.starts[:, None] + np.outer(legs.lengths, [0, 1])[..., None] * legs.axes[:, None, 2]
    between_tips = np.linalg.norm(tips[own_leg][..., None, :] - tips[other][:, :, None], axis=4)
    beside &= between_tips.min(axis=(2, 3)) > 0.5 * thin[own_leg]
    gaps = np.where(beside, gaps.clip(0), np.inf)
    nearest = gaps.argmin(axis=1)[:, None]
    radii = np.take_along_axis(thin[other], nearest, axis=1)[:, 0]

    reach = np.maximum(6 * sizes[leg[mine]], lengths[mine])
    passing = tree.query_ball_point(middles[mine], reach, return_length=True) * lengths[mine]
    crowding = (passing * sizes[leg[mine]] / (2 * reach**2)).clip(1)

    sines = np.linalg.norm(np.cross(along[mine, None], along[near]), axis=2)
    long = np.minimum(legs.lengths[own_leg], legs.lengths[other]) > _LONG * distances
    crossing = beside & (sines > np.where(long, _SLIGHT_CROSSING, _CROSSING))
    crossing &= (legs.paths[other] >= 0) & (abs(ahead) < 0.1 * distances)
    return (
        Neighbours(leg[mine], middles[mine], lengths[mine], gaps.min(axis=1), radii, crowding),
        Features(there[crossing], _CROSSING_STRENGTH * sines[crossing], thin[other][crossing]),
    )


def _nearest_on(middles: Floats, along: Floats, lengths: Floats, points: Floats) -> Floats:
    steps = ((points - middles) * along).sum(axis=-1).clip(-lengths / 2, lengths / 2)
    return middles + steps[..., None] * along


class Roughness(NamedTuple):
    """Intervals of the legs in order. A piece of length h there errs by about `values`·h³."""

    legs: Indices
    bounds: Floats
    values: Floats


def roughness(legs: Legs, spans: Floats, features: Features, finest: Floats) -> Roughness:
    """Over the `spans` of the first legs, (K, 2): docs/theory/beams.md#the-mesh.

    Intervals shrink toward the features, and to `finest` at the spans' own ends, (K, 2).
    """
    # Many weak features must not hide a strong one.
    strong, found = features.strengths > _CROSSING, []
    kinds = [np.flatnonzero(each) for each in (strong, ~strong) if each.any()]
    trees = [(KDTree(features.places[k]), k, np.arange(min(_FEATURES, len(k))) + 1) for k in kinds]
    leg, bounds = np.arange(len(spans)), spans
    for depth in range(_DEEPEST_BISECTION + 1):
        middles, sizes = bounds.mean(axis=1), legs.halves[leg].max(axis=1)[:, None]
        points = legs.starts[leg] + middles[:, None] * legs.axes[leg, 2]
        near = np.hstack([own[tree.query(points, ranks)[1]] for tree, own, ranks in trees])
        gaps, ahead = legs.gaps(leg[:, None], features.places[near] - points[:, None])
        distances = np.hypot(gaps.clip(0), ahead)
        # A conductor's own end or corner is felt over its whole section, a thin one's at a point.
        distances += 0.3 * np.where(gaps > 0, np.minimum(features.sizes[near], sizes), sizes)
        values = (features.strengths[near] * sizes / (sizes + distances) / distances) ** 2
        # Close over a wide bar, what a piece misses counts against the small field in the gap.
        values *= np.where(gaps > 0, (sizes / (gaps.clip(0) + _CLOSEST * sizes)).clip(1), 1)
        to_ends = (abs(spans[leg] - middles[:, None]) + finest[leg]).min(axis=1)
        fine = np.diff(bounds)[:, 0] < 0.5 * np.minimum(distances.min(axis=1), to_ends)
        fine |= depth == _DEEPEST_BISECTION
        found.append((leg[fine], bounds[fine], values[fine].max(axis=1)))
        if fine.all():
            break
        cuts = np.column_stack([bounds[:, 0], middles, middles, bounds[:, 1]])[~fine]
        leg, bounds = leg[~fine].repeat(2), cuts.reshape(-1, 2)
    leg, bounds, values = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort([bounds[:, 0], leg])
    return Roughness(leg[order], bounds[order], values[order])
