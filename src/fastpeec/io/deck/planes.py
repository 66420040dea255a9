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
KEYS = frozenset(f"{_REQUIRED} segwid1 segwid2 sigma rho nhinc rh relx rely relz lambda".split())
CLAUSES = re.compile(
    rf"{values.PAIR}|file\s*+=\s*+(?P<file>\S++)"
    r"|(?:hole\s++(?P<hole>\w++)|contact\s++(?P<contact>\w++)(?:\s++(?P<name>[^\s(]++))?"
    r"|(?P<node>n\S{0,200}(?=\s++\()|n[^\s(]*+))\s*+\((?P<list>[^()]*+)\)|\S+"
)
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
                    self._name_node(clause, shift_of(given))
                else:
                    self._cut(clause, shift_so_far)
                    if shift_so_far != shift_of(given):
                        self._warn("late shift", clause, _LATE_SHIFT)
            except InputError as error:
                raise fault_at(clause.start(), error) from None
        self._add_bars(given, wiring)

    def _scan(self, given: dict[str, float]) -> list[tuple[re.Match[str], Vector]]:
        """Store the parameters; return the nodes and holes, each with the shift in force."""
        text = self._statement.text
        clauses = []
        for match in CLAUSES.finditer(text, len(self.name)):
            if match["contact"]:
                self._warn("contact", match, "a contact clause has no effect on a uniform plane")
            elif match["list"] is not None:
                clauses.append((match, shift_of(given)))
            else:
                values.store(given, match, KEYS, self._unit)
        return clauses

    def _grid(self, given: Mapping[str, float], wiring: Wiring) -> Grid:
        first, origin, third = corners(self.what, given, self._statement, self._diagnostics)
        cells, thick = (int(given["seg1"]), int(given["seg2"])), given["thick"]
        divisions, gradings = (1, int(given["nhinc"])), (1.0, given["rh"])
        profile = Profile(thick, thick, values.material(given), divisions, gradings)
        edges = np.subtract([first, third], origin)
        return Grid.spanning(self.what, origin, edges, cells, profile, wiring)

    def _name_node(self, clause: re.Match[str], shift: Vector) -> None:
        what = f"node {quoted(clause['node'])}"
        numbers = values.coordinates(what, clause["list"], (2, 3), self._unit)
        point = moved([*numbers, 0.0], shift)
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
            corners = [self._snap(what, moved(p, shift)) for p in (numbers[:3], numbers[-3:])]
            low, high = np.sort(corners, axis=0)
            self.present[low[0] : high[0] + 1, low[1] : high[1] + 1] = False
        elif numbers[3] < 0:
            radius = numbers[3] / self._unit
            raise InputError(f"the radius of {what} must be zero or more, but is {radius:g}")
        else:
            self._cut_circle(clause, moved(numbers, shift), numbers[3])

    def _cut_circle(self, clause: re.Match[str], centre: Vector, radius: float) -> None:
        """Remove the nodes in a circle, and those on its rim as FastHenry does if nothing rounds.

        It keeps the two at the ends of the diameter along the first edge.
        """
        grid = self.grid
        cosine = grid.axes[0] @ grid.axes[1]
        middle = np.linalg.solve([[1, cosine], [cosine, 1]], grid.project(centre)[:2])
        reach = radius / math.sqrt(1 - cosine**2)
        low = np.clip((middle - reach) / grid.pitches, 0, grid.shape).astype(int)
        high = np.clip((middle + reach) / grid.pitches + 2, 0, grid.shape).astype(int)
        u, v = (np.arange(low[k], high[k]) * grid.pitches[k] - middle[k] for k in range(2))
        u = u[:, None]
        squares, slack = u**2 + v**2 + 2 * cosine * u * v, _TIE * radius**2
        on_rim = abs(squares - radius**2) < slack
        inside = (squares < radius**2 - slack) | (on_rim & (v**2 > slack))
        present = self.present[low[0] : high[0], low[1] : high[1]]
        if (on_rim & present).any():
            self._warn("rim", clause, _ON_RIM)
        elif not inside.any():
            self._warn("empty hole", clause, "hole circle covers no grid node, so it has no effect")
        present &= ~inside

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


def corners(
    what: str, given: Mapping[str, float], statement: Statement, diagnostics: Diagnostics
) -> tuple[Vector, Vector, Vector]:
    """A plane's three corners, which must be those of a rectangle or nearly so."""
    first, origin, third = (tuple(given[axis + k] for axis in "xyz") for k in "123")
    one = paths.axis(f"the first edge of {what}", origin, first)
    two = paths.axis(f"the second edge of {what}", origin, third)
    diagonal = paths.axis(f"the diagonal of {what}", first, third)
    skew = abs(paths.dot(one, two))
    others = min(abs(paths.dot(one, diagonal)), abs(paths.dot(two, diagonal)))
    if skew > others + _TIE or skew > 1 - _TIE:
        raise InputError(
            f"the corners of {what} must be consecutive corners of a rectangle, "
            "with the right angle at (x2, y2, z2)"
        )
    if skew > _SKEW_WORTH_A_WARNING:
        diagnostics.warn(
            "skewed plane",
            statement,
            f"the edges of {what} are {math.degrees(math.asin(skew)):.2g}° off a right "
            "angle, so named nodes and holes snap to shifted places, not all as in FastHenry",
        )
    return first, origin, third


_ON_RIM = (
    "grid nodes lie exactly on the rim of hole circle, where FastHenry keeps or removes them as "
    "rounding falls, and its result may differ by several per cent; change the radius slightly"
)
_LATE_SHIFT = "relx, rely and relz move the plane's named nodes but not this hole, written earlier"


def shift_of(given: Mapping[str, float]) -> Vector:
    return given.get("relx", 0.0), given.get("rely", 0.0), given.get("relz", 0.0)


def moved(numbers: Sequence[float], shift: Vector) -> Vector:
    """The first three numbers, plus the shift."""
    return tuple(number + step for number, step in zip(numbers, shift, strict=False))
