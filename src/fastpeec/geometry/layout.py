"""A network as arrays: what the mesher and the writers read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import limits
from .._base.common import Floats, Indices
from .._base.errors import InputError
from .materials import MATERIAL, Material


class Profile(NamedTuple):
    """A segment's section, its material, and how it is divided; see `Segments`."""

    width: float
    height: float
    material: Material
    divisions: tuple[int, int]
    gradings: tuple[float, float]

    def check(self, what: str) -> int:
        """The fewest subbars in this section. Refuses too many, and too thin ones."""
        count = max(self.divisions[0], 1) * max(self.divisions[1], 1)
        limits.check_count(f"subbars in {what}", count, limits.SUBBARS, "use fewer divisions")
        sizes = self.width, self.height
        for size, divisions, grading in zip(sizes, self.divisions, self.gradings, strict=True):
            steps = (divisions - 1) // 2
            if steps * math.log(grading) > math.log(size / limits.THINNEST_SUBBAR):
                raise InputError(
                    f"the subbars of {what} must be at least {limits.THINNEST_SUBBAR:g} m thick, "
                    f"but {divisions} divisions of {size:g} m at a ratio of {grading:g} are "
                    "thinner; use fewer divisions or a ratio nearer 1"
                )
        return count


@dataclass(frozen=True, eq=False)
class Segments:
    """S rectangular bars, not yet cut into subbars.

    `starts`, `ends` and `width_directions` (unit, perpendicular to the axis) have shape (S, 3).
    `widths`, `heights`, `materials` and `owners` have shape (S,).
    `divisions` and `gradings` have shape (S, 2): across the width, then across the height.
    Zero divisions means "choose from rtol". Segment k runs from `nodes[k, 0]` to `nodes[k, 1]`.
    """

    starts: Floats
    ends: Floats
    width_directions: Floats
    widths: Floats
    heights: Floats
    materials: NDArray[np.void]
    divisions: Indices
    gradings: Floats
    nodes: Indices
    owners: Indices

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def conductivities(self) -> Floats:
        return self.materials["conductivity"]


@dataclass(frozen=True, eq=False)
class Layout(Segments):
    """A whole network, with shorted nodes merged and the nodes in use numbered from 0.

    Segment k belongs to `conductors[owners[k]]`. Current enters port p at node
    `terminals[p, 0]` and leaves at `terminals[p, 1]`. Without `mitres` every end is square. They
    are (S, 2, 2): how far the start and the end lie onward along the axis, for each unit of
    distance from it along the width and along the height.
    """

    conductors: tuple[str, ...]
    ports: tuple[str, ...]
    terminals: Indices
    mitres: Floats | None = None


@dataclass
class SegmentList:
    """Segments that come one at a time, in flat lists because small arrays are slow."""

    starts: list[float] = field(default_factory=list)
    ends: list[float] = field(default_factory=list)
    width_directions: list[float] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)
    owners: list[int] = field(default_factory=list)
    # Most segments share a profile, so each is kept once, with a number.
    profiles: dict[Profile, int] = field(default_factory=dict)
    profile_numbers: list[int] = field(default_factory=list)

    def arrays(self) -> Segments:
        profiles, chosen = self.profiles, np.array(self.profile_numbers, np.intp)
        return Segments(
            starts=np.array(self.starts, float).reshape(-1, 3),
            ends=np.array(self.ends, float).reshape(-1, 3),
            width_directions=np.array(self.width_directions, float).reshape(-1, 3),
            widths=np.array([each.width for each in profiles])[chosen],
            heights=np.array([each.height for each in profiles])[chosen],
            materials=np.array([each.material for each in profiles], MATERIAL)[chosen],
            divisions=np.array([each.divisions for each in profiles], np.intp).reshape(-1, 2)[
                chosen
            ],
            gradings=np.array([each.gradings for each in profiles]).reshape(-1, 2)[chosen],
            nodes=np.array(self.nodes, np.intp).reshape(-1, 2),
            owners=np.array(self.owners, np.intp),
        )


def concatenate(blocks: Sequence[Segments]) -> dict[str, np.ndarray]:
    """The fields of `blocks`, each joined into one new array."""
    names = [each.name for each in fields(Segments)]
    return {name: np.concatenate([getattr(block, name) for block in blocks]) for name in names}
