"""What the solver knows of a section, whatever its shape: docs/theory/beams.md#the-section."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats


class Boxes(NamedTuple):
    """K rectangles in a section. `centres` and `sizes` are (K, 2), and `angles` turn their x."""

    centres: Floats
    sizes: Floats
    angles: Floats

    @property
    def axes(self) -> Floats:
        """Each one's x and y as rows, (K, 2, 2)."""
        cosines, sines = np.cos(self.angles), np.sin(self.angles)
        return np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)

    @property
    def spreads(self) -> Floats:
        """The covariance of the points of each, (K, 2, 2)."""
        return np.einsum("ka,kab,kac->kbc", self.sizes**2 / 12, self.axes, self.axes)


@dataclass(frozen=True, eq=False)
class Section:
    """A current is n numbers: its density at the centre of each of `cells`, times √area.

    The orthonormal columns of `flows`, (2n, m), are currents in the section's plane, x and then y.
    They go with the `changes` of the axial current, (n, m). `inductance` is that of a long
    conductor for each metre, (n, n). `carried`, (K, n), gives the currents of the `carriers` that
    have the same outer field, and `local` is the part of `inductance` that these leave.
    """

    cells: Boxes
    flows: Floats
    changes: Floats
    inductance: Floats
    carriers: Boxes
    carried: Floats
    local: Floats

    def __len__(self) -> int:
        return len(self.inductance)

    @property
    def areas(self) -> Floats:
        return self.cells.sizes.prod(axis=1)
