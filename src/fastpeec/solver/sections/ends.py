"""What a finite length adds to each metre: docs/theory/sections.md#the-ends.

That kernel is continuous, so a few plain cells with the currents' low moments serve for it.
"""

import math

import numpy as np

from ..._base.common import MU0, Floats
from ...geometry.edges import to_xy
from ...kernels.cells import CellElements
from ...kernels.fill import fill_matrix
from ...kernels.long_ends import long_ends
from ...mesh.subbars import Cells
from ..algebra import SymmetricMatrix
from ..budget import ENDS_ERROR, ENDS_GAIN
from ..expansion import Profiles
from ..operator import Inductances
from .grids import Densities
from .section import Section

# At degree 5, elements are grouped up to this part of the length.
_GROUP = 1e-3
# Bars shorter than this many diameters need one more cell across each group, up to the most.
_SHORT, _MOST_CELLS = 20, 7
# The kernel is the difference of two far larger ones, hence the digits.
_COMPRESS_ABOVE, _COMPRESSION = 4000, 1e-9
# `long_ends` serves bars that are not short up to this fineness, beyond which its rounding would
# show. Its worst entry is off by this part of the cells' error, and Z by a hundredth of that.
_FINEST_DIRECT, _DIRECT_SHARE = 7, 1e-2


def _upright_rectangles(corners: Floats) -> Floats | None:
    """The rows x, y, width and height, if all cells are such."""
    a, b, c, d = corners.transpose(1, 2, 0).copy()
    # The second corner takes one coordinate from the first and one from the third.
    if not (((b == a) & (d == c)) != ((b == c) & (d == a))).all():
        return None
    return np.concatenate([(a + c) / 2, abs(c - a)])


class Ends:
    """The kernel less the `constant` that it has between any two currents.

    `fineness` is the degree that the tolerance calls for on most sections. `error` is what the
    coarse cells leave, as a part of R.
    """

    def __init__(self, section: Section, length: float, diameter: float, fineness: int) -> None:
        coarseness = ENDS_GAIN ** (5 - fineness)
        shortest, self.error = _GROUP * length * coarseness, ENDS_ERROR * coarseness
        count = min(max(3, fineness - 2) + (length < _SHORT * diameter), _MOST_CELLS)
        corners, profiles = [], []
        for region, root in zip(section.regions, section.roots, strict=True):
            own, (along, inward) = region.coarse(shortest, count)
            corners.append(own)
            profiles.append(Profiles(root * along, inward))
        cells = to_xy(np.concatenate(corners))
        self._densities = Densities(profiles, section.starts.tolist())
        self._areas = Cells(cells, None).areas
        self.constant = MU0 / math.tau * (math.log(2 * length) - 1)
        kinds = [CellElements(Cells(cells, each)) for each in (length, None)]
        self._length, self._matrix = length, None
        direct = length >= _SHORT * diameter and fineness <= _FINEST_DIRECT
        if len(cells) > _COMPRESS_ABOVE:
            self._operators = [Inductances(each, tolerance=_COMPRESSION) for each in kinds]
        elif direct and (rectangles := _upright_rectangles(cells)) is not None:
            matrix = long_ends(rectangles / length, _DIRECT_SHARE * self.error, MU0 / math.tau)
            self._matrix = SymmetricMatrix(matrix)
        else:
            finite, endless = (fill_matrix(each.entries()) for each in kinds)
            finite /= length
            finite -= endless
            finite -= self.constant
            self._matrix = SymmetricMatrix(finite)

    def add(self, modes: Floats, out: Floats) -> None:
        """out += the fluxes of `modes`. The rows of `out` are contiguous."""
        currents = self._densities.of(np.ascontiguousarray(modes))
        currents *= self._areas
        if self._matrix is not None:
            fluxes = self._matrix.times(currents)
        else:
            finite, endless = (operator(currents) for operator in self._operators)
            fluxes = finite / self._length - endless - self.constant * currents.sum(axis=1)[:, None]
        self._densities.add_transposed(np.multiply(fluxes, self._areas, order="C"), out)
