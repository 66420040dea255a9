"""The bookkeeping behind a Network's plates that mesh themselves, their contacts and joins."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import NamedTuple

from .._base.errors import InputError, InputWarning, warn
from .clashes import clash, gap_between, why_unweldable
from .free_plates import FreePlate, as_free
from .meetings import Meeting, meetings
from .plates import Plate
from .regions import Region


class FreeContact(NamedTuple):
    """A contact at the wiring's `node`: a pad or a line, or the place of a bare point."""

    what: str
    plate: str
    node: int
    curves: Region | complex


class FreeParts:
    """`joined` has the meetings of each pair of welded plates, whose names are in order."""

    def __init__(self) -> None:
        self.plates: dict[str, FreePlate] = {}
        self.contacts: list[FreeContact] = []
        self.joined: dict[tuple[str, str], list[Meeting]] = {}

    def add(self, name: str, plate: FreePlate) -> None:
        for other in self.plates.values():
            if (fault := clash(plate, other)) is not None:
                raise InputError(fault)
        self.plates[name] = plate

    def warn_of_grids(self, names: Iterable[str], gridded: Iterable[Plate]) -> None:
        """Warn if these plates overlap one with a grid, as two with grids do."""
        for other, name in product(map(as_free, gridded), names):
            if (fault := clash(self.plates[name], other)) is not None:
                warn(fault, InputWarning)

    def join(self, names: Sequence[str]) -> None:
        """Weld every pair that meets. Each plate must meet another."""
        plates = self.plates
        found = {
            (first, second): meeting
            for first, second in combinations(sorted(names), 2)
            if (meeting := meetings(plates[first], plates[second]))
        }
        for name in names:
            if not any(name in pair for pair in found):
                plate, others = plates[name], [plates[other] for other in names if other != name]
                nearest = min(others, key=lambda other: gap_between(plate, other))
                rest = ", the nearest of the others" if len(others) > 1 else ""
                raise InputError(
                    f"{plate.what} cannot be joined to {nearest.what}{rest}: "
                    f"{why_unweldable(plate, nearest)}"
                )
        self.joined |= found
