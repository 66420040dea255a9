"""The `contact` clauses of a nonuniform plane, read and checked."""

import re
from typing import NamedTuple

from ..._base import limits
from ..._base.errors import InputError, unknown_name
from ...geometry.paths import Vector
from . import values
from .planes import moved
from .statements import quoted

# For each kind, the number of points that it starts with, and the names of the numbers after them.
_FORMS = {
    "initial_grid": (0, ["nx", "ny"]),
    "initial_mesh_grid": (0, ["nx", "ny"]),
    "point": (1, ["cx", "cy"]),
    "line": (2, ["cx", "cy"]),
    "rect": (1, ["wx", "wy", "cx", "cy"]),
    "decay_rect": (1, ["wx", "wy", "cx", "cy", "sx", "sy"]),
    "trace": (2, ["width", "scale"]),
    "equiv_rect": (1, ["wx", "wy"]),
    "connection": (1, ["wx", "wy", "ratio"]),
}
_NAMED = ("equiv_rect", "connection")
_PURE_NUMBERS = ("nx", "ny", "scale", "ratio")


class Contact(NamedTuple):
    """One clause, in SI, at `offset` in its statement. `node` is empty unless it names one."""

    offset: int
    kind: str
    node: str
    points: list[Vector]
    numbers: list[float]

    @property
    def what(self) -> str:
        return f"contact {self.kind}"

    def decays_gradually(self) -> bool:
        """False if cells are to grow from a rectangle that is no larger than they are."""
        if self.kind == "decay_rect":
            return self.numbers[2] < self.numbers[0] and self.numbers[3] < self.numbers[1]
        return self.kind != "connection" or self.numbers[2] > 1


def read_contact(clause: re.Match[str], shift: Vector, unit: float) -> Contact:
    kind, node = clause["contact"], clause["name"] or ""
    if kind not in _FORMS:
        raise unknown_name("kind of contact", kind, _FORMS)
    what = f"contact {kind}"
    if kind in _NAMED and not node.startswith("n"):
        raise InputError(f"{what} must name a node that begins with N, but has {quoted(node)}")
    if node and kind not in _NAMED:
        raise InputError(f"{what} must name no node, but has {quoted(node)}")
    count, names = _FORMS[kind]
    written = values.coordinates(what, clause["list"], [3 * count + len(names)], 1.0)
    points = [moved([x * unit for x in written[3 * k : 3 * k + 3]], shift) for k in range(count)]
    numbers = []
    for name, number in zip(names, written[3 * count :], strict=True):
        if rule := _broken_rule(kind, name, number):
            raise InputError(f"{name} of {what} must be {rule}, but is {number:g}")
        numbers.append(number if name in _PURE_NUMBERS else number * unit)
    return Contact(clause.start(), kind, node, points, numbers)


def _broken_rule(kind: str, name: str, number: float) -> str | None:
    if name in ("nx", "ny"):
        sound = 1 <= number <= limits.SUBBARS and number % 1 == 0
        return None if sound else f"a whole number from 1 to {limits.SUBBARS:,}"
    if name == "scale":
        return None if number >= 1 else "at least 1"
    if kind == "equiv_rect":
        return None if number >= 0 else "zero or more"
    return None if number > 0 or name in ("sx", "sy") else "positive"
