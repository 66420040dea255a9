"""How long the triangles of one plane may be."""

import numpy as np
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats

# A triangle may be longer than a nearby demand by this many times its distance from it, so that six
# sides go round a point. From a scan for the fewest triangles at equal error on pads and slots.
GRADATION = 1.45
# A demand holds in full for this part of its size around its point.
_FLAT_TOP = 0.15
_NEAREST = 8


def as_xy(points: Complexes) -> Floats:
    return np.array(points, complex, order="C")[..., None].view(float)


class Sizes:
    """The lower envelope of cones, each with its tip at a point where a size is demanded.

    Sizes stay between `smallest` and `largest`. `changes` counts the demands that had an effect.
    """

    def __init__(self, smallest: float, largest: float) -> None:
        self.smallest, self.largest, self.changes = smallest, largest, 0
        # Like sizes share a tree, so that near and lax demands cannot hide a strict one.
        self._cones: dict[float, tuple[Complexes, Floats, KDTree]] = {}

    def demand(self, points: Complexes, sizes: Floats) -> None:
        sizes = sizes.clip(self.smallest)
        felt = sizes < self(points)
        points, sizes = points[felt], sizes[felt]
        self.changes += len(sizes)
        classes = np.floor(np.log(sizes / self.largest) / np.log(8))
        for each in sorted({*classes.tolist()}):
            tips, own = points[classes == each], sizes[classes == each]
            if earlier := self._cones.get(each):
                tips, own = np.append(earlier[0], tips), np.append(earlier[1], own)
            self._cones[each] = tips, own, KDTree(as_xy(tips))

    def __call__(self, points: Complexes, gradation: float = GRADATION) -> Floats:
        allowed = np.full(len(points), self.largest)
        for tips, sizes, tree in self._cones.values():
            if len(tips) <= 4 * _NEAREST:
                distances, own = abs(points[:, None] - tips), sizes
            else:
                distances, nearest = map(np.asarray, tree.query(as_xy(points), _NEAREST))
                own = sizes[nearest]
            cones = own + gradation * np.maximum(distances - _FLAT_TOP * own, 0)
            allowed = np.minimum(allowed, cones.min(axis=1))
        return allowed
