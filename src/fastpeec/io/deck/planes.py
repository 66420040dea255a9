"""FastHenry's uniform planes: a grid of full-width bars, which overhang edges and holes."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..._base.errors import InputError, unknown_name
from ...geometry import paths
from ...geometry.grid import Grid, GridBars
from ...geometry.layout import Profile
from ...geometry.paths import Vector
from ...geometry.wiring import Wiring
from . import values
from .statements import Diagnostics, Statement, fault_at, quoted

_REQUIRED = "x1 y1 z1 x2 y2 z2 x3 y3 z3 thick seg1 seg2"
_KEYS = frozenset(f"{_REQUIRED} segwid1 segwid2 sigma rho nhinc rh relx rely relz lambda".split())
_CLAUSES = re.compile(
    rf"{values.PAIR}|(?:hole\s++(?P<hole>\w++)|(?P<contact>contact)\s++\w++(?:\s++n[^\s(]*+)?"
    r"|(?P<node>n\S{0,200}(?=\s++\()|n[^\s(]*+))\s*+\((?P<list>[^()]*+)\)|\S+"
)
_TREE_FILE = re.compile(r"(?<![a-z_])file\s*=")
_HOLE_SIZES = {"point": 3, "rect": 6, "circle": 4}
# Keeps ties in snapping, and nodes on a hole's rim, from going either way with rounding.
_TIE = 1e-9
_SKEW_WORTH_A_WARNING = math.sin(math.radians(0.5))


class Plane:
    """Reads one `G` statement and adds its bars to the wiring.

    `named` maps the statement's node names to grid indices, and `present` tells which nodes of
    the grid the holes have left.
    """

    def __init__(
        self,
        statement: Statement,
        unit: float,
        defaults: Mapping[str, float],
        wiring: Wiring,
        diagnostics: Diagnostics,
    ) -> None:
        self.name = statement.text.split(None, 1)[0]
        self.what = f"plane {quoted(self.name)}"
        self.named: dict[str, tuple[int, int]] = {}
        self._statement, self._unit, self._diagnostics = statement, unit, diagnostics

        given = {key: defaults[key] for key in ("sigma", "lambda", "rh") if key in defaults}
        given["nhinc"] = 1.0
        clauses = self._scan(given)
        values.require(self.what, given, _REQUIRED)
        self.grid = self._grid(given, wiring)
        self.present = np.ones(self.grid.shape, bool)
        for clause, shift_so_far in clauses:
            try:
                if clause["node"]:
                    self._name_node(clause, _shift(given))
                else:
                    self._cut(clause, shift_so_far)
                    if shift_so_far != _shift(given):
                        self._warn("late shift", clause, _LATE_SHIFT)
            except InputError as error:
                raise fault_at(clause.start(), error) from None
        self._add_bars(given, wiring)

    def _scan(self, given: dict[str, float]) -> list[tuple[re.Match[str], Vector]]:
        """Store the parameters; return the nodes and holes, each with the shift in force."""
        text = self._statement.text
        if tree := _TREE_FILE.search(text):
            raise fault_at(
                tree.start(),
                f"{self.what} is a nonuniform plane (file=), which is not supported; "
                "give seg1= and seg2= instead",
            )
        clauses = []
        for match in _CLAUSES.finditer(text, len(self.name)):
            if match["contact"]:
                self._warn("contact", match, "a contact clause has no effect on a uniform plane")
            elif match["list"] is not None:
                clauses.append((match, _shift(given)))
            else:
                values.store(given, match, _KEYS, self._unit)
        return clauses

    def _grid(self, given: Mapping[str, float], wiring: Wiring) -> Grid:
        first, origin, third = (tuple(given[axis + k] for axis in "xyz") for k in "123")
        one = paths.axis(f"the first edge of {self.what}", origin, first)
        two = paths.axis(f"the second edge of {self.what}", origin, third)
        diagonal = paths.axis(f"the diagonal of {self.what}", first, third)
        skew = abs(paths.dot(one, two))
        others = min(abs(paths.dot(one, diagonal)), abs(paths.dot(two, diagonal)))
        if skew > others + _TIE or skew > 1 - _TIE:
            raise InputError(
                f"the corners of {self.what} must be consecutive corners of a rectangle, "
                "with the right angle at (x2, y2, z2)"
            )
        if skew > _SKEW_WORTH_A_WARNING:
            self._diagnostics.warn(
                "skewed plane",
                self._statement,
                f"the edges of {self.what} are {math.degrees(math.asin(skew)):.2g}° off a right "
                "angle, so named nodes and holes snap to shifted places, not all as in FastHenry",
            )
        cells, thick = (int(given["seg1"]), int(given["seg2"])), given["thick"]
        divisions, gradings = (1, int(given["nhinc"])), (1.0, given["rh"])
        profile = Profile(thick, thick, values.material(given), divisions, gradings)
        edges = np.subtract([first, third], origin)
        return Grid.spanning(self.what, origin, edges, cells, profile, wiring)

    def _name_node(self, clause: re.Match[str], shift: Vector) -> None:
        what = f"node {quoted(clause['node'])}"
        numbers = values.coordinates(what, clause["list"], (2, 3), self._unit)
        point = _moved([*numbers, 0.0], shift)
        self.named[clause["node"]] = self._snap(what, point)
        height = abs(self.grid.project(point)[2])
        if height > self.grid.profile.height / 2 + self.grid.pitches.max():
            message = f"{what} lies {height / self._unit:g} off {self.what}, and is moved onto it"
            self._warn("off plane", clause, message)

    def _snap(self, what: str, point: Vector) -> tuple[int, int]:
        i, j = map(int, self.grid.project(point)[:2] / self.grid.pitches + (0.5 + _TIE))
        if not (0 <= i <= self.grid.cells[0] and 0 <= j <= self.grid.cells[1]):
            place = ", ".join(f"{coordinate / self._unit:g}" for coordinate in point)
            raise InputError(f"{what} must lie within {self.what}, but is at ({place})")
        return i, j

    def _cut(self, clause: re.Match[str], shift: Vector) -> None:
        # FastHenry looks only at the first letters, so "rectangle" is "rect".
        kind = next(filter(clause["hole"].startswith, _HOLE_SIZES), clause["hole"])
        what = f"hole {kind}"
        if re.match("user[1-7]", kind):
            self._warn("user hole", clause, f"{what} has no effect")
            return
        if kind not in _HOLE_SIZES:
            raise unknown_name("kind of hole", kind, _HOLE_SIZES)
        numbers = values.coordinates(what, clause["list"], [_HOLE_SIZES[kind]], self._unit)
        if kind != "circle":
            corners = [self._snap(what, _moved(p, shift)) for p in (numbers[:3], numbers[-3:])]
            low, high = np.sort(corners, axis=0)
            self.present[low[0] : high[0] + 1, low[1] : high[1] + 1] = False
        elif numbers[3] < 0:
            radius = numbers[3] / self._unit
            raise InputError(f"the radius of {what} must be zero or more, but is {radius:g}")
        elif not self._cut_circle(_moved(numbers, shift), numbers[3]):
            self._warn("empty hole", clause, f"{what} covers no grid node, so it has no effect")

    def _cut_circle(self, centre: Vector, radius: float) -> bool:
        """Remove the nodes in a circle, and tell whether there were any."""
        grid = self.grid
        cosine = grid.axes[0] @ grid.axes[1]
        middle = np.linalg.solve([[1, cosine], [cosine, 1]], grid.project(centre)[:2])
        reach = radius / math.sqrt(1 - cosine**2)
        low = np.clip((middle - reach) / grid.pitches, 0, grid.shape).astype(int)
        high = np.clip((middle + reach) / grid.pitches + 1, 0, grid.shape).astype(int)
        u, v = (np.arange(low[k], high[k]) * grid.pitches[k] - middle[k] for k in range(2))
        u = u[:, None]
        inside = u**2 + v**2 + 2 * cosine * u * v < radius**2 * (1 - _TIE)
        self.present[low[0] : high[0], low[1] : high[1]] &= ~inside
        return bool(inside.any())

    def _add_bars(self, given: Mapping[str, float], wiring: Wiring) -> None:
        present = self.present
        kept = present[:-1] & present[1:], present[:, :-1] & present[:, 1:]
        if not (kept[0].any() or kept[1].any()):
            raise InputError(f"the holes of {self.what} leave no metal")
        # On a skewed plane, neighbouring bars are closer together than one pitch.
        spacings = self.grid.pitches * math.hypot(*paths.cross(*self.grid.axes[:2]))
        widths = np.minimum([given.get(f"segwid{k}", math.inf) for k in "12"], spacings[::-1])
        self.grid.add_to(wiring, self.name, list(map(GridBars, kept, widths)))

    def _warn(self, kind: str, clause: re.Match[str], message: str) -> None:
        self._diagnostics.warn(kind, self._statement, message, clause.start())


_LATE_SHIFT = "relx, rely and relz move the plane's named nodes but not this hole, written earlier"


def _shift(given: Mapping[str, float]) -> Vector:
    return given.get("relx", 0.0), given.get("rely", 0.0), given.get("relz", 0.0)


def _moved(numbers: Sequence[float], shift: Vector) -> Vector:
    """The first three numbers, plus the shift."""
    return tuple(number + step for number, step in zip(numbers, shift, strict=False))
