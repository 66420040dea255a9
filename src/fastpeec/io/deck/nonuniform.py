"""FastHenry's nonuniform planes: bars along the edges of cells that are halved where asked."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import limits
from ..._base.common import Floats, Indices
from ..._base.errors import InputError
from ...geometry import paths
from ...geometry.layout import Profile, Segments
from ...geometry.materials import MATERIAL
from ...geometry.paths import Vector
from ...geometry.wiring import Wiring
from . import planes, values
from .cell_edges import CellEdges, EdgeBars
from .cell_tree import CellTree, TooManyCells, TooManySteps
from .contact_clauses import Contact, read_contact
from .refinement import Pair, Refiner
from .statements import Diagnostics, Statement, fault_at, quoted
from .tree_file import grow_from_file

_REQUIRED = "x1 y1 z1 x2 y2 z2 x3 y3 z3 thick"
# Relative to the plane's size: how far rounding may put a point outside it.
_SLACK = 1e-9
_STEEP_TRACE = (
    " (as in FastHenry, the cells of a trace steeper than 45° shrink with its slope and scale; "
    "set the scale to 1, or write contact line)"
)


class Terminal(NamedTuple):
    """What a name on the plane means: `nodes` of the wiring, shorted, and where it was written."""

    nodes: list[int]
    position: Vector
    has_area: bool


class Lattice(NamedTuple):
    """A plane as resistors: each bar's `ends` and width over length, and each name's nodes.

    `work` is what reading it took, in nodes.
    """

    node_count: int
    ends: Indices
    aspects: Floats
    terminals: list[list[int]]
    work: int


class NonuniformPlane:
    """Reads one `G` statement that has `file=`, and adds its bars to the wiring.

    Its own x runs from the first corner to the second, and its y from the second to the third.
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
        self.named: dict[str, Terminal] = {}
        self._statement, self._unit, self._diagnostics = statement, unit, diagnostics

        given = {**defaults, "nhinc": 1.0}
        file, contacts, nodes = self._scan(given)
        values.require(self.what, given, _REQUIRED)
        self._set_axes(given)
        thick, layers = given["thick"], int(given["nhinc"])
        profile = Profile(thick, thick, values.material(given), (1, layers), (1.0, given["rh"]))
        # Each cell brings two bars or more, but for the quarter that may be holes.
        room = (limits.SUBBARS - wiring.subbar_count) // profile.check(self.what)
        self._tree = self._first_cells(file, contacts, max(room // 2, 1))
        refiner = Refiner(self._tree, self._size, self._least)
        # A cell's shape depends on the order, and FastHenry begins with the last clause.
        for contact in reversed(contacts):
            with self._faults_at(contact.offset, contact.what, self._advice(contact)):
                self._refine(refiner, contact)
        self._add_bars(profile, wiring)
        for clause in nodes:
            with self._faults_at(clause.start(), f"node {quoted(clause['node'])}"):
                self._name_node(clause, planes.shift_of(given))
        for contact in contacts:
            if contact.node:
                with self._faults_at(contact.offset, contact.what):
                    self._name_rectangle(contact)

    def lattice(self) -> Lattice:
        """With the nodes numbered from 0."""
        ends = np.concatenate([each.nodes for each in self._bars])
        widths = np.concatenate([each.above + each.below for each in self._bars])
        points = self._edges.points
        lengths = (points[ends[:, 1]] - points[ends[:, 0]]).sum(axis=1)
        named = [[node - self._first_node for node in each.nodes] for each in self.named.values()]
        visits = limits.CELL_VISITS - self._tree.steps_left
        work = len(points) + visits // 200 + len(self._statement.text) // 10
        return Lattice(len(points), ends, widths / lengths, named, work)

    def _scan(
        self, given: dict[str, float]
    ) -> tuple[re.Match[str], list[Contact], list[re.Match[str]]]:
        """Store the parameters; return the clause `file=`, the contacts and the named nodes."""
        file, contacts, nodes = None, [], []
        shifts = set()
        for clause in planes.CLAUSES.finditer(self._statement.text, len(self.name)):
            if clause["file"]:
                file = clause
            elif clause["contact"]:
                shifts.add(shift := planes.shift_of(given))
                try:
                    contacts.append(read_contact(clause, shift, self._unit))
                except InputError as error:
                    raise fault_at(clause.start(), error) from None
            elif clause["node"]:
                nodes.append(clause)
            elif clause["hole"]:
                self._warn("ignored", clause.start(), "a hole has no effect on a nonuniform plane")
            elif clause[1] in ("seg1", "seg2"):
                message = f"{self.what} must have either file= or seg1= and seg2=, but has both"
                raise fault_at(clause.start(), message)
            elif clause[0] in ("file", "file="):
                break
            else:
                values.store(given, clause, planes.KEYS, self._unit)
        if file is None:
            raise InputError(f"file= of {self.what} must be NONE or the name of a tree file")
        if min(given.get("segwid1", math.inf), given.get("segwid2", math.inf)) < math.inf:
            self._warn("segwid", 0, "segwid1 and segwid2 have no effect on a nonuniform plane")
        if shifts - {planes.shift_of(given)}:
            message = "relx, rely and relz move the plane's named nodes but not earlier contacts"
            self._warn("late shift", 0, message)
        return file, contacts, nodes

    def _set_axes(self, given: Mapping[str, float]) -> None:
        corners = planes.corners(self.what, given, self._statement, self._diagnostics)
        edges = np.diff(corners, axis=0)
        self._origin, self._thickness = corners[0], given["thick"]
        self._size: list[float] = np.linalg.norm(edges, axis=1).tolist()
        x, y = edges / np.array(self._size)[:, None]
        normal = np.array(paths.cross(x, y))
        self._axes = np.array([x, y, normal / np.linalg.norm(normal)])
        # The rounding of their coordinates would distort smaller cells.
        self._least = max(limits.SMALLEST_LENGTH, 1e-13 * float(np.abs(corners).max()))
        self._rounding = self._least / 10

    def _first_cells(self, file: re.Match[str], contacts: Sequence[Contact], most: int) -> CellTree:
        """The initial grid, the tree of a file, or else one cell."""
        grids = [contact for contact in contacts if not contact.points]
        if len(grids) + (file["file"] != "none") > 1:
            message = f"{self.what} must start from one initial grid or tree file, but has more"
            raise fault_at(grids[-1].offset, message)
        if grids:
            (grid,) = grids
            counts, meshed = list(map(int, grid.numbers)), grid.kind == "initial_mesh_grid"
            with self._faults_at(grid.offset, grid.what):
                return CellTree(self._size, counts, meshed, most, limits.CELL_VISITS)
        tree = CellTree(self._size, (1, 1), False, most, limits.CELL_VISITS)
        if file["file"] != "none":
            with self._faults_at(file.start(), "file="):
                grow_from_file(tree, file["file"], self._diagnostics.source)
        return tree

    def _refine(self, refiner: Refiner, contact: Contact) -> None:
        numbers = contact.numbers
        if not contact.decays_gradually():
            message = (
                f"the cells of {contact.what} are no smaller than its rectangle, so those round "
                "it grow at once, and not always as in FastHenry; ask for smaller cells"
            )
            self._warn("no decay", contact.offset, message)
        if contact.kind in ("rect", "decay_rect"):
            centre = self._local(contact.points[0])[:2]
            if any(
                abs(centre[k] - self._size[k] / 2) >= (self._size[k] + numbers[k]) / 2
                for k in (0, 1)
            ):
                message = f"{contact.what} lies outside {self.what}, so it has no effect"
                self._warn("outside", contact.offset, message)
            elif contact.kind == "rect":
                refiner.rectangle(centre, numbers[:2], numbers[2:])
            else:
                refiner.decay(centre, numbers[:2], numbers[2:4], numbers[4:])
            return
        places = [self._inside(point) for point in contact.points]
        match contact.kind:
            case "point":
                refiner.point(places[0], numbers)
            case "line":
                refiner.line(places[0], places[1], numbers)
            case "trace":
                refiner.trace(places[0], places[1], *numbers)
            case "connection":
                wx, wy, ratio = numbers
                refiner.decay(places[0], (wx, wy), (wx / ratio, wy / ratio), (-1, -1))

    def _advice(self, contact: Contact) -> str:
        """What to add if a clause asks for too much."""
        if contact.kind == "trace":
            start, end = map(self._local, contact.points)
            dx, dy = abs(end[0] - start[0]), abs(end[1] - start[1])
            if dy > dx > 0:
                return _STEEP_TRACE
        return ""

    def _add_bars(self, profile: Profile, wiring: Wiring) -> None:
        boxes, metal = self._tree.leaves()
        smallest = (boxes[:, 1] - boxes[:, 0]).min()
        if smallest < self._least / 2:
            raise InputError(
                f"the cells of {self.what} must be at least {self._least:.3g} m, "
                f"but one is {smallest:.3g} m"
            )
        self._edges = CellEdges(boxes, metal, self._rounding)
        self._bars = bars = [self._edges.bars(direction) for direction in range(2)]
        self._on_metal = np.zeros(len(self._edges.points), bool)
        count = sum(len(each.nodes) for each in bars)
        owner = wiring.add_conductor(self.name, count * profile.divisions[1])
        self._first_node = wiring.new_nodes(len(self._on_metal))
        for direction, each in enumerate(bars):
            self._on_metal[each.nodes] = True
            wiring.add_block(self._segments(direction, each, profile, owner))

    def _segments(self, direction: int, bars: EdgeBars, profile: Profile, owner: int) -> Segments:
        count, axes = len(bars.nodes), self._axes
        ends = self._edges.points[bars.nodes]
        ends[:, :, 1 - direction] += (bars.above - bars.below)[:, None] / 2
        ends = self._origin + ends[:, :, :1] * axes[0] + ends[:, :, 1:] * axes[1]
        sideways = paths.cross(axes[2], axes[direction])
        return Segments(
            starts=ends[:, 0],
            ends=ends[:, 1],
            width_directions=np.broadcast_to(sideways, (count, 3)),
            widths=(bars.above + bars.below) * abs(axes[1 - direction] @ sideways),
            heights=np.broadcast_to(profile.height, count),
            materials=np.broadcast_to(np.array([profile.material], MATERIAL), count),
            divisions=np.broadcast_to(np.array(profile.divisions, np.intp), (count, 2)),
            gradings=np.broadcast_to(profile.gradings, (count, 2)),
            nodes=self._first_node + bars.nodes,
            owners=np.broadcast_to(np.intp(owner), count),
        )

    def _name_node(self, clause: re.Match[str], shift: Vector) -> None:
        numbers = values.coordinates("it", clause["list"], (2, 3), self._unit)
        point = planes.moved([*numbers, 0.0], shift)
        place = self._inside(point)
        low, high = self._tree.box_at(*place)
        node = self._nearest(place, low, high)
        if not self._on_metal[node]:
            raise InputError("it lies in a hole")
        height = abs(self._local(point)[2])
        if height > self._thickness / 2 + math.dist(low, high):
            message = (
                f"node {quoted(clause['node'])} lies {height / self._unit:g} off {self.what}, "
                "and is joined to the nearest node on it"
            )
            self._warn("off plane", clause.start(), message)
        self.named[clause["node"]] = Terminal([self._first_node + node], point, False)

    def _nearest(self, place: Pair, low: Pair, high: Pair) -> int:
        """The node that FastHenry takes for a place in a cell, which need not be the nearest.

        It is the nearest corner, or a nearer node on the side that is nearest for the cell's size.
        """
        (x0, y0), (x1, y1), (x, y) = low, high, place
        # Among equals, the first in each list wins.
        corner = min(
            [(x1, y1), (x0, y1), (x0, y0), (x1, y0)],
            key=lambda c: (c[0] - x) ** 2 + (c[1] - y) ** 2,
        )
        _, side = min(
            ((x1 - x) / (x1 - x0), ((x1, y0), (x1, y1))),
            ((y1 - y) / (y1 - y0), ((x0, y1), (x1, y1))),
            ((x - x0) / (x1 - x0), ((x0, y0), (x0, y1))),
            ((y - y0) / (y1 - y0), ((x0, y0), (x1, y0))),
            key=lambda each: each[0],
        )
        (node,) = self._nodes_within(*np.add(corner, [[-self._rounding], [self._rounding]]))
        between = self._nodes_within(*np.add(side, [[-self._rounding], [self._rounding]]))[1:-1]
        nodes = np.append(node, between)
        points = self._edges.points[nodes]
        order = np.lexsort([np.hypot(*(points - other).T) for other in (corner, place)])
        return int(nodes[order[0]])

    def _name_rectangle(self, contact: Contact) -> None:
        if contact.node in self.named:
            raise InputError(f"node {quoted(contact.node)} is defined twice")
        centre, reach = self._inside(contact.points[0]), np.array(contact.numbers[:2]) / 2
        nodes, meant = (
            self._nodes_within(centre - each, centre + each)
            for each in (reach, reach + self._rounding)
        )
        if not len(nodes):
            nodes = meant
        elif len(meant) > len(nodes):
            message = (
                f"nodes lie on the sides of the rectangle of {quoted(contact.node)}, and rounding "
                f"leaves {len(meant) - len(nodes)} of its {len(meant)} out, as it does in "
                "FastHenry; make it slightly larger to short them all"
            )
            self._warn("contact side", contact.offset, message)
        nodes = self._first_node + nodes[self._on_metal[nodes]]
        if not len(nodes):
            raise InputError(
                f"the rectangle of {quoted(contact.node)} holds no node; make it larger, "
                "or refine the plane there"
            )
        self._tree.step(10 * len(nodes))
        self.named[contact.node] = Terminal(nodes.tolist(), contact.points[0], True)

    def _nodes_within(self, low: Pair | Floats, high: Pair | Floats) -> Indices:
        columns = self._edges.columns(low[0], high[0])
        y = self._edges.points[columns, 1]
        self._tree.step(len(y) // 10)
        return columns.start + np.flatnonzero((low[1] <= y) & (y <= high[1]))

    def _local(self, point: Vector) -> list[float]:
        """Metres from the first corner along the plane's x, its y and its normal."""
        offset = [p - o for p, o in zip(point, self._origin, strict=True)]
        return [paths.dot(axis, offset) for axis in self._axes.tolist()]

    def _inside(self, point: Vector) -> tuple[float, float]:
        """The plane's x and y of a point that must be over it."""
        (x, y, _), (width, height) = self._local(point), self._size
        if max(abs(x / width - 0.5), abs(y / height - 0.5)) > 0.5 + _SLACK:
            place = ", ".join(f"{coordinate / self._unit:g}" for coordinate in point)
            raise InputError(f"it must lie within the plane, but is at ({place})")
        return min(max(x, 0.0), width), min(max(y, 0.0), height)

    @contextlib.contextmanager
    def _faults_at(self, offset: int, what: str, advice: str = "") -> Iterator[None]:
        """Put the clause's place and name on whatever goes wrong in it."""
        what = f"{what} of {self.what}"
        try:
            yield
        except InputError as error:
            raise fault_at(offset, f"{what}: {error}{advice}") from None
        except TooManyCells:
            rule = f"the number of subbars must be at most {limits.SUBBARS:,}"
            raise fault_at(
                offset, f"{what}: {rule}, but is more; use larger cells{advice}"
            ) from None
        except TooManySteps:
            rule = f"a plane's clauses may visit at most {limits.CELL_VISITS:,} cells"
            raise fault_at(offset, f"{what}: {rule}; use fewer, or larger cells{advice}") from None

    def _warn(self, kind: str, offset: int, message: str) -> None:
        self._diagnostics.warn(kind, self._statement, message, offset)
