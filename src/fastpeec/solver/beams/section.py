"""What the solver knows of a section, whatever its shape: docs/theory/beams.md#the-section."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._base.common import Floats


class Boxes(NamedTuple):
    """K rectangles in a section. `centres` and `sizes` are (K, 2), and `angles` turn their x."""

    centres: Floats
    sizes: Floats
    angles: Floats


@dataclass(frozen=True, eq=False)
class Section:
    """A current is n numbers: its density at the centre of each of `cells`, times √area.

    The columns of `flows`, (2n, m), are the currents in the section's plane, x and then y, that go
    with the `changes` of the axial current, (n, m). `inductance` is that of a long conductor for
    each metre, (n, n). `carried`, (K, n), gives the currents of the `carriers` that have the same
    outer field, and `local` is the part of `inductance` that these leave.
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
