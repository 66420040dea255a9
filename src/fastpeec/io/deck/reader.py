"""Reading a FastHenry deck into a Network."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from ..._base import limits
from ..._base.common import Floats
from ..._base.errors import InputError, unknown_name
from ...geometry import paths
from ...geometry.grid import Grid
from ...geometry.layout import Layout, Profile
from ...geometry.network import Network
from ...geometry.paths import Vector
from ...geometry.wiring import Port, Wiring
from ..job import Job
from . import values
from .nodes import Nodes
from .statements import Diagnostics, Statement, quoted, statements
from .sweep import sweep

_PROFILE_KEYS = frozenset({"w", "h", "sigma", "rho", "nwinc", "nhinc", "rw", "rh", "lambda"})
_NODE_KEYS = frozenset("xyz")
_SEGMENT_KEYS = _PROFILE_KEYS | {"wx", "wy", "wz"}
_DEFAULT_KEYS = _PROFILE_KEYS | _NODE_KEYS
_PLANE_DEFAULTS = frozenset({"sigma", "rh", "lambda"})
_SWEEP_KEYS = frozenset({"fmin", "fmax", "ndec"})
_COMMANDS = (".units", ".default", ".external", ".equiv", ".freq", ".end", ".title")
_NO_DEFAULT = ", and no earlier .default gives it"

_TREE_FILE = re.compile(r"(?<![a-z_])file\s*=")
_SEGMENT_HEAD = re.compile(r"(\S++)\s++(\S++)\s++(\S++)")
# Programs write most lines in these forms, which are read at once. Any other takes the long way.
_PLAIN_NODE = re.compile(
    rf"(\S++) ++x=({values.NUMBER}) ++y=({values.NUMBER}) ++z=({values.NUMBER})\s*+"
)
_PLAIN_DIRECTION = re.compile(
    rf" wx=({values.NUMBER}) ++wy=({values.NUMBER}) ++wz=({values.NUMBER})(?!\S)"
)
_LOST_AS_TITLE = {
    r"\.uni\S*\s+(?!(?:m|met(?:er|re)s?)(?!\S))\S": "lengths are read in metres unless another "
    ".units follows, which scales every inductance",
    r"\.def\S*\s+\S": "its defaults do not apply",
    r"\.(?:ext|equ|fre)\S*\s+\S": "the command has no effect",
    r"n\S*\s+[xyz]\s*=": "the node is not defined",
    r"e\S*\s+n\S*\s+n\S*\s+\w+\s*=": "the segment is left out",
    r"g\S*\s+(?:[xyz][123]|thick|seg[12]|sigma|rho|nhinc)\s*=": "the plane is left out",
}

# FastHenry's threshold for a vertical segment, and the lean that rounding can plausibly cause.
_VERTICAL, _ROUNDED_VERTICAL = 1e-13, 1e-5
_SKEW_WORTH_A_WARNING = 0.1


class External(NamedTuple):
    """An `.external` line; `name` is empty if it gives none."""

    statement: Statement
    port: Port
    name: str


class _Section(NamedTuple):
    """What a segment's parameters say."""

    profile: Profile
    subbars: int
    width_direction: Vector | None
    unit_warning: tuple[str, int] | None


def parse_deck(text: str, source: str, *, cut: bool = True, remesh: bool = False) -> Job:
    """The model and frequencies of a deck. `source` names the file in messages."""
    return Reader(source).read(text, cut=cut, remesh=remesh)


class Reader:
    """The state of one pass through a deck."""

    def __init__(self, source: str) -> None:
        self.externals: list[External] = []
        self.grids: dict[str, Grid | None] = {}  # of each plane, if it is uniform
        self._source, self._diagnostics = source, Diagnostics(source)
        self.network = Network()
        self._wiring = self.network._wiring
        self._nodes = Nodes(self._wiring, self._diagnostics)
        self._unit = 1.0
        self._unit_lost = False
        self._defaults = {"nwinc": 1.0, "nhinc": 1.0, "rw": 2.0, "rh": 2.0}
        # Defaults that are out of range, with the line that gave each.
        self._bad_defaults: dict[str, tuple[int, InputError]] = {}
        self._sweep: tuple[Statement, dict[str, float]] | None = None
        # Most segments repeat another's parameters word for word.
        self._sections: dict[tuple[str, ...], _Section] = {}

    def read(self, text: str, *, cut: bool = True, remesh: bool = False) -> Job:
        """`cut` lets `solve` cut the segments; `remesh` is as in `fastpeec.read`, and wins."""
        try:
            end = self._read_statements(text)
            frequencies = self._frequencies(end)
            layout = self._add_ports(end)
            self._nodes.warn_of_unused_aliases()
        finally:
            # A warning often explains the error that follows it.
            self._diagnostics.emit()
        if remesh:
            from .remeshing import remeshed

            self.network = remeshed(self.network, self.grids, self._source)
        elif cut:
            divided = (layout.divisions > 1).any(axis=1) & self._wiring.drawn_singly()
            self.network._cuttable = divided.nonzero()[0] if divided.any() else None
        return Job(self.network, frequencies)

    def _read_statements(self, text: str) -> Statement:
        """Read up to `.end`, and return that statement."""
        handlers = {"n": self._node, "e": self._segment, "g": self._plane, ".": self._command}
        remaining = statements(text)
        statement = next(remaining, None)
        if statement is None:
            raise self._diagnostics.error(Statement(1, ""), "the deck is empty")
        self._title(statement)
        for statement in remaining:
            if statement.text.startswith(".end"):
                return statement
            try:
                handlers.get(statement.text[0], _refuse)(statement)
            except InputError as error:
                raise self._diagnostics.error(statement, error) from None
        raise self._diagnostics.error(
            statement, "a deck must finish with .end, but stops here; is the file cut short?"
        )

    def _title(self, statement: Statement) -> None:
        if statement.text[0] not in ".neg":
            return
        for pattern, consequence in _LOST_AS_TITLE.items():
            if re.match(pattern, statement.text):
                shown = quoted(" ".join(statement.text[:200].split()))
                message = (
                    f"the first line is the title, so {shown} is ignored, as in FastHenry: "
                    f"{consequence}; put a title line above it"
                )
                self._diagnostics.warn("title", statement, message)
                self._unit_lost = statement.text.startswith(".uni")

    def _node(self, statement: Statement) -> None:
        if plain := _PLAIN_NODE.fullmatch(statement.text):
            unit = self._unit
            position = float(plain[2]) * unit, float(plain[3]) * unit, float(plain[4]) * unit
            if math.hypot(*position) < limits.LARGEST_LENGTH:
                self._nodes.define(plain[1], position)
                return
        name = statement.text.split(None, 1)[0]
        self._check_defaults(f"node {quoted(name)}", statement.text, len(name), _NODE_KEYS)
        given = self._defaults | values.parameters(
            statement.text, len(name), _NODE_KEYS, self._unit
        )
        if not given.keys() >= _NODE_KEYS:
            values.require(f"node {quoted(name)}", given, "x y z", _NO_DEFAULT)
        self._nodes.define(name, (given["x"], given["y"], given["z"]))

    def _segment(self, statement: Statement) -> None:
        head = _SEGMENT_HEAD.match(statement.text)
        if head is None:
            raise InputError(f"segment {quoted(statement.text.strip())} must name two nodes")
        name, first, second = head.groups()
        what, wiring = f"segment {quoted(name)}", self._wiring
        section, wanted = self._known_section(what, statement.text, head.end())
        if section.unit_warning:
            self._warn_of_unit(statement, section.unit_warning, head.end())
        nodes = (
            self._nodes.segment_end(first, statement),
            self._nodes.segment_end(second, statement),
        )
        start, end = wiring.positions[nodes[0]], wiring.positions[nodes[1]]
        width = self._width_direction(statement, what, paths.axis(what, start, end), wanted)
        owner = wiring.add_conductor(name, section.subbars)
        wiring.add_segment(start, end, width, section.profile, nodes, owner)

    def _known_section(self, what: str, text: str, start: int) -> tuple[_Section, Vector | None]:
        """A section and the width direction; from memory if another differs at most in that."""
        key: tuple[str, ...] = (text[start:],)
        wanted = None
        if plain := _PLAIN_DIRECTION.search(text, start):
            wanted = float(plain[1]), float(plain[2]), float(plain[3])
            key = text[start : plain.start()], text[plain.end() :]
        section = self._sections.get(key)
        if section and wanted is None:
            return section, section.width_direction
        if section and wanted and math.hypot(*wanted) < values.LONGEST_DIRECTION:
            return section, wanted
        section = self._section(what, text, start)
        # A later wx, wy or wz overrides the direction, and a warning's place moves with it.
        if wanted is None or not (section.unit_warning or re.search("w[xyz]", key[1])):
            self._sections[key] = section
        return section, section.width_direction

    def _check_defaults(self, what: str, text: str, start: int, keys: Collection[str]) -> None:
        """Refuse a statement that leaves one of `keys` to a default that is out of range."""
        for key, (line, fault) in self._bad_defaults.items():
            if key in keys and key not in values.keys_in(text, start):
                raise InputError(f"{what} uses the .default of line {line}, where {fault}")

    def _section(self, what: str, text: str, start: int) -> _Section:
        self._check_defaults(what, text, start, _PROFILE_KEYS)
        given = self._defaults | values.parameters(text, start, _SEGMENT_KEYS, self._unit)
        values.require(what, given, "w h", _NO_DEFAULT)
        divisions = int(given["nwinc"]), int(given["nhinc"])
        gradings = given["rw"], given["rh"]
        profile = Profile(given["w"], given["h"], values.material(given), divisions, gradings)
        wanted = None
        if "wx" in given or "wy" in given or "wz" in given:
            values.require(what, given, "wx wy wz", "; give all three or none")
            wanted = given["wx"], given["wy"], given["wz"]
        return _Section(
            profile, profile.check(what), wanted, values.unit_warning(text[start:], self._unit)
        )

    def _warn_of_unit(
        self, statement: Statement, warning: tuple[str, int] | None, start: int = 0
    ) -> None:
        # After a lost .units line the number is right, and the title's warning has the remedy.
        if warning and not self._unit_lost:
            self._diagnostics.warn("unit of metal", statement, warning[0], start + warning[1])

    def _width_direction(
        self, statement: Statement, what: str, along: Vector, wanted: Vector | None
    ) -> Vector:
        if wanted is not None:
            width = paths.across(what, along, wanted)
            if abs(paths.dot(along, wanted)) > _SKEW_WORTH_A_WARNING * math.hypot(*wanted):
                message = (
                    f"the width direction of {what} is well off perpendicular to its axis; it is "
                    "made perpendicular, whereas FastHenry shears the bar"
                )
                self._diagnostics.warn("skewed width", statement, message)
            return width
        width = paths.level_width(along, _VERTICAL)
        lean = math.hypot(along[0], along[1])
        if lean < _ROUNDED_VERTICAL and abs(width[1]) > 0.01:
            message = (
                f"{what} is {lean:.1g} rad off vertical, so, as in FastHenry, its width lies "
                "across the lean and not along x; give wx, wy and wz"
            )
            self._diagnostics.warn("lean", statement, message)
        return width

    def _plane(self, statement: Statement) -> None:
        from .planes import Plane

        name = statement.text.split(None, 1)[0]
        self._check_defaults(f"plane {quoted(name)}", statement.text, len(name), _PLANE_DEFAULTS)
        if _TREE_FILE.search(statement.text):
            self._nonuniform_plane(statement)
            self.grids[name] = None
        else:
            plane = Plane(statement, self._unit, self._defaults, self._wiring, self._diagnostics)
            self._nodes.add_plane(plane, statement)
            self.grids[name] = plane.grid
        self._warn_of_unit(statement, values.unit_warning(statement.text, self._unit))

    def _nonuniform_plane(self, statement: Statement) -> None:
        from .nonuniform import Lattice, NonuniformPlane
        from .rounding import change_by_rounding

        def read_scaled(factor: float) -> Lattice:
            unit, unheard = factor * self._unit, Diagnostics(self._source)
            return NonuniformPlane(statement, unit, self._defaults, Wiring(), unheard).lattice()

        plane = NonuniformPlane(
            statement, self._unit, self._defaults, self._wiring, self._diagnostics
        )
        self._nodes.add_nonuniform_plane(plane, statement)
        if change := change_by_rounding(plane.lattice(), read_scaled):
            message = (
                f"rounding decides some cells or nodes of {plane.what}, and can change the "
                f"resistance between its named nodes by {change:.0%} or more, so FastHenry's "
                "result may differ; use smaller cells at the contacts, or less round numbers"
            )
            self._diagnostics.warn("rounding", statement, message)

    def _command(self, statement: Statement) -> None:
        text = statement.text
        command, *words = text.split()
        match command[:4]:
            case ".uni":
                self._unit = values.unit_length([*text.replace("=", " ").split(), ""][1])
                self._unit_lost = False
                self._sections.clear()
            case ".def":
                self._set_defaults(statement, len(command))
            case ".fre":
                given = values.parameters(text, len(command), _SWEEP_KEYS, self._unit)
                values.require(".freq", given, "fmin fmax")
                self._sweep = statement, given
            case ".equ":
                if not words:
                    raise InputError(".equiv must name the nodes to join")
                self._nodes.join(words, statement)
            case ".ext":
                if len(words) < 2:
                    raise InputError(".external must name two nodes")
                limits.check_count("ports", len(self.externals) + 1, limits.PORTS)
                plus, minus, name = [*words, ""][:3]
                port = Port(plus, minus, (self._nodes.number(plus), self._nodes.number(minus)))
                self.externals.append(External(statement, port, name))
            case ".tit":
                pass
            case _:
                raise unknown_name("command", command, _COMMANDS)

    def _set_defaults(self, statement: Statement, start: int) -> None:
        given, faults = values.defaults(statement.text, start, _DEFAULT_KEYS, self._unit)
        self._defaults |= given
        for key in given:
            self._bad_defaults.pop(key, None)
        for key, fault in faults.items():
            line = statement.line + statement.text.count("\n", 0, fault.offset)
            self._bad_defaults[key] = line, fault
        if "sigma" not in faults:
            self._warn_of_unit(statement, values.unit_warning(statement.text, self._unit))
        self._sections.clear()

    def _frequencies(self, end: Statement) -> Floats:
        if self._sweep is None:
            raise self._diagnostics.error(end, "a deck must have a line .freq fmin=... fmax=...")
        statement, given = self._sweep
        if given["fmin"] == 0 < given["fmax"]:
            message = "fmin=0 gives DC only, as in FastHenry; start above 0 to sweep up to fmax"
            self._diagnostics.warn("dc", statement, message)
        try:
            return sweep(given["fmin"], given["fmax"], given.get("ndec", 1.0))
        except InputError as error:
            raise self._diagnostics.error(statement, error) from None

    def _add_ports(self, end: Statement) -> Layout:
        if not self.externals:
            raise self._diagnostics.error(end, "a deck must have a port (.external), but has none")
        taken = {external.name for external in self.externals}
        origins: dict[str, Statement] = {}
        pairs = set()
        for number, (statement, port, name) in enumerate(self.externals, 1):
            if not name:
                name = f"{port.plus}-{port.minus}"
                while name in taken:
                    name += f"_{number}"
                taken.add(name)
            try:
                self._wiring.add_port(name, port)
            except InputError as error:
                raise self._diagnostics.error(statement, error) from None
            origins[name] = statement
            pair = frozenset(map(self._wiring.shorts.find, port.nodes))
            if pair in pairs:
                message = f"port {quoted(name)} duplicates an earlier port, so Z is singular"
                self._diagnostics.warn("duplicate", statement, message)
            pairs.add(pair)
        try:
            return self._wiring.layout()
        except InputError as error:
            (name,) = error._parts
            raise self._diagnostics.error(origins[name], error) from None


def _refuse(statement: Statement) -> None:
    raise InputError(
        "a statement must begin with N (node), E (segment), G (plane), a dot, + or *, "
        f"but is {quoted(statement.text.split(None, 1)[0])}"
    )
