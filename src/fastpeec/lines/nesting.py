"""Which wires lie in which screens, and whether all are clear of each other and of the ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, limits
from .._base.common import Floats, Indices
from .._base.errors import InputError, bad_input
from .layouts import TOUCHING, distances, first_overlap
from .wire import Wire

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Region:
    """The space inside one screen, or outside all of them.

    Seen from there, a cable is one wire: whatever a member holds has the member's coefficients.
    Its `members` stand at `centres`.
    """

    screen: int  # or OUTSIDE
    members: Indices  # the wires that lie directly in it
    centres: Floats
    wires: Indices  # those and all that they hold
    member_of: Indices  # for each of `wires`, its place in `members`

    def unshielded(self, wires: Sequence[Wire]) -> "Region":
        """The same with each member repeated wherever it holds a wire off its axis.

        A screen hides where the charges in it are, but without eddy currents not the currents.
        """
        places = np.column_stack([self.member_of, [wires[k].at for k in self.wires]])
        sites, site_of = np.unique(places, axis=0, return_inverse=True)
        members = self.members[sites[:, 0].astype(np.intp)]
        return Region(self.screen, members, sites[:, 1:], self.wires, site_of.ravel())

    def distances(self, radii: ArrayLike) -> Floats:
        """Between the centres, or within one member its entry of `radii`, (M, M)."""
        same = self.members[:, None] == self.members
        return np.where(same, radii, distances(self.centres, self.centres))

    def over_mirror(self, radii: ArrayLike) -> Floats:
        """ln(distance to the image in the earth's surface / distance), (M, M)."""
        distance, x, heights = self.distances(radii), self.centres[:, 0], abs(self.centres[:, 1])
        own = np.log(np.hypot(x[:, None] - x, heights[:, None] + heights) / distance)
        # This form keeps its digits between wires far apart.
        mutual = np.log1p(4 * np.outer(heights, heights) / distance**2) / 2
        return np.where(self.members[:, None] == self.members, own, mutual)

    def add(self, matrix: Floats, among_members: Floats) -> None:
        """Add coefficients of the members, (..., M, M), to those of all wires, (..., P, P)."""
        spread = among_members[..., self.member_of[:, None], self.member_of]
        matrix[..., self.wires[:, None], self.wires] += spread


def regions_of(wires: Sequence[Wire], *, ground: bool) -> list[Region]:
    """The outside, and then each screen that holds a wire. Checks the wires first."""
    _check_list(wires)
    centres = np.array([wire.at for wire in wires])
    distance = distances(centres, centres)
    reach = np.array([wire._reach for wire in wires])
    bore = np.array([wire._bore for wire in wires])
    # holds[s, k]: wire k lies in screen s, perhaps within another.
    holds = ((distance + reach) * TOUCHING <= bore[:, None]) & (reach < reach[:, None])
    _check_clearances(wires, distance, reach, holds)
    if ground:
        _check_ground(wires)
    nearest = np.where(holds, reach[:, None], np.inf).argmin(axis=0)
    screens = np.where(holds.any(axis=0), nearest, OUTSIDE)
    holds_or_is = holds | np.eye(len(wires), dtype=bool)
    regions = []
    for screen in np.unique(screens).tolist():
        members = np.flatnonzero(screens == screen)
        member_of, held = np.nonzero(holds_or_is[members])
        regions.append(Region(screen, members, centres[members], held, member_of))
    return regions


def _check_list(wires: Sequence[Wire]) -> None:
    if not isinstance(wires, (list, tuple)) or not wires:
        raise bad_input("wires", "a non-empty list of Wire", wires)
    limits.check_count("wires", len(wires), limits.PORTS)
    for index, wire in enumerate(wires):
        if not isinstance(wire, Wire):
            raise bad_input(f"wires[{index}]", "a Wire", wire)
    checks.distinct("wire names", (wire.name for wire in wires))


def _check_clearances(
    wires: Sequence[Wire], distance: Floats, reach: Floats, holds: NDArray[np.bool_]
) -> None:
    contact = np.where(holds | holds.T, 0, reach[:, None] + reach)
    np.fill_diagonal(contact, 0)
    if not (pair := first_overlap(distance, contact)):
        return
    for screen, core in (pair, pair[::-1]):
        if wires[screen]._bore and distance[pair] < reach[screen]:
            if wires[core]._bore > wires[screen]._bore:
                continue
            raise InputError(
                f"screen {wires[screen].name!r} must not cut its core {wires[core].name!r}: its "
                f"inner radius must be above the {distance[pair] + reach[core]:g} m that the core "
                f"reaches from its axis, but is {wires[screen]._bore:g} m"
            )
    inside = distance[pair] <= abs(reach[pair[0]] - reach[pair[1]]) > 0
    raise InputError(
        f"wires {wires[pair[0]].name!r} and {wires[pair[1]].name!r} must not overlap: their "
        f"centres must be {contact[pair]:g} m apart, but are {distance[pair]:g} m apart"
        + "; a screen needs a wall or strands"
        * bool(inside)
    )


def _check_ground(wires: Sequence[Wire]) -> None:
    for wire in wires:
        if abs(wire.at[1]) < wire._reach:
            rule = (
                f"at least {wire._reach:g} m, so that it is above ground, or at most "
                f"{-wire._reach:g} m, so that it is buried"
            )
            raise bad_input(f"the height of wire {wire.name!r}", rule, wire.at[1])
