"""How long the triangles of one plane may be."""

import numpy as np
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats

# A triangle may be longer than a nearby demand by this many times its distance from it. From a
# scan for the fewest triangles at rtol = 1e-2 on pads, slots and laminates.
GRADATION = 1.0
_NEAREST = 12


def as_xy(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


class Sizes:
    """The lower envelope of cones, each with its tip at a point where a size is demanded."""

    def __init__(self, largest: float) -> None:
        self._largest = largest
        self._demands: list[tuple[KDTree, Floats]] = []

    def demand(self, points: Complexes, sizes: Floats) -> None:
        # Like sizes share a tree, so that near and lax demands cannot hide a strict one.
        classes = np.floor(np.log(sizes) / np.log(8))
        for each in np.unique(classes[sizes < self._largest]):
            chosen = classes == each
            self._demands.append((KDTree(as_xy(points[chosen])), sizes[chosen]))

    def __call__(self, points: Complexes) -> Floats:
        allowed, places = np.full(len(points), self._largest), as_xy(points)
        for tree, sizes in self._demands:
            distances, nearest = tree.query(places, np.arange(min(_NEAREST, len(sizes))) + 1)
            allowed = np.minimum(allowed, (sizes[nearest] + GRADATION * distances).min(axis=1))
        return allowed
