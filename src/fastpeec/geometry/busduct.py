"""Straight parallel conductors."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._base import checks, limits
from .._base.errors import InputError, bad_input
from .conductor import Conductor
from .overlap import first_overlap


def _check_materials(members: tuple[Conductor, ...]) -> None:
    magnetic = next((each.name for each in members if each.permeability != 1), None)
    if magnetic is None:
        return
    if film := next((each.name for each in members if each.penetration_depth), None):
        raise InputError(
            f"a busduct may have magnetic parts or superconductors, but has both {magnetic!r} and "
            f"{film!r}; give that a high conductivity in place of its penetration_depth"
        )
    if not any(each.conductivity for each in members):
        raise InputError("a busduct must have a part that conducts, but every conductivity is 0")


@dataclass(frozen=True, init=False)
class Busduct:
    """Conductors that run side by side along z. Each that conducts is one port, from end to end.

    Parameters
    ----------
    conductors : iterable of Conductor
        From 1 to 1,000, in the order of the ports. Those that touch are insulated from each other.
    length : float, optional
        In m. With None, results are per metre, with flux counted out to 1 m.

    Raises
    ------
    InputError
        If there is no conductor, a name is repeated, two conductors overlap, or the length is not
        positive; or if there are both magnetic parts and superconductors.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Rectangle(10e-3, 10e-3)
    >>> go = fp.Conductor("go", bar, conductivity=50e6)
    >>> back = fp.Conductor("back", bar, at=(0.03, 0), conductivity=50e6)
    >>> result = fp.solve(fp.Busduct([go, back], length=2), 0)
    >>> round(result.loop("go", "back").real.item() * 1e3, 3)  # mΩ: 2·l/(σ·A)
    0.8
    """

    conductors: tuple[Conductor, ...]
    length: float | None

    def __init__(self, conductors: Iterable[Conductor], *, length: float | None = None) -> None:
        members = tuple(conductors) if isinstance(conductors, Iterable) else ()
        if not members:
            raise bad_input("conductors", "a list of one or more Conductor objects", conductors)
        limits.check_count("conductors", len(members), limits.PORTS)
        for k, member in enumerate(members):
            if not isinstance(member, Conductor):
                raise bad_input(f"conductors[{k}]", "a Conductor", member)
        checks.distinct("conductor names", (member.name for member in members))
        if length is not None:
            length = checks.length("length", length)
        if pair := first_overlap(members):
            first, second = (members[k].name for k in pair)
            raise InputError(f"conductors must not overlap, but {first!r} and {second!r} do")
        _check_materials(members)
        vars(self).update(conductors=members, length=length)

    @property
    def _insulators(self) -> list[str]:
        return [c.name for c in self.conductors if not (c.conductivity or c.penetration_depth)]

    @property
    def _ports(self) -> list[str]:
        return [c.name for c in self.conductors if c.conductivity or c.penetration_depth]
