"""Conductors in three dimensions."""

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.common import Floats
from .._base.errors import InputError, InputWarning, bad_input, unknown_name, warn
from . import paths
from .contacts import Contact, midway_links
from .grid import Grid
from .layout import Layout, Profile
from .part_checks import (
    Divisions,
    Grading,
    Placement,
    Point,
    Section,
    as_direction,
    as_grid_holes,
    as_holes,
    as_list,
    as_material,
    as_placement,
    as_profile,
    as_shape,
)
from .paths import Chain, Vector
from .plate_overlap import overlap_warning
from .plates import Plate
from .shapes import Rectangle, Shape
from .wiring import Port, Wiring

if TYPE_CHECKING:
    from .beams import Framework
    from .free_parts import FreeParts
    from .slabs import Assembly


class Network:
    """Bars and plates between named nodes, with ports. Lengths are in metres.

    A network starts empty, and its methods add to it. Nodes join only by name or by `connect`,
    and plates by `join`, never because they coincide. Conductors that no port reaches still carry
    eddy currents. Parts added under one `name` are one conductor in the results.

    Examples
    --------
    >>> import fastpeec as fp
    >>> net = fp.Network()
    >>> net.add_node("a", (0, 0, 0))
    >>> net.add_node("b", (1, 0, 0))
    >>> net.add_segment("a", "b", fp.Rectangle(1e-3, 1e-3), conductivity=50e6)
    >>> net.add_port("p", "a", "b")
    >>> round(fp.solve(net, 0).resistance.item(), 6)  # Ω: l/(σ·A)
    0.02
    """

    def __init__(self) -> None:
        self._wiring = Wiring()
        self._plates: dict[str, Plate] = {}
        self._contacts: dict[int, Contact] = {}
        self._chains: dict[int, Chain] = {}  # by the number of their first segment
        self._free: FreeParts | None = None  # plates without a grid

    @property
    def ports(self) -> tuple[str, ...]:
        """The names of the ports, in the order added."""
        return tuple(self._wiring.ports)

    def add_node(self, name: str, position: Point) -> None:
        """Name a point.

        Parameters
        ----------
        name : str
            Different from that of every other node and contact.
        position : array_like, shape (3,)
            (x, y, z) in m.

        Raises
        ------
        InputError
            If the name is taken, or the position is not three finite numbers.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0.1))
        >>> net
        <Network: conductors=0, nodes=1, ports=0>
        """
        name = checks.name("a node's name", name)
        self._wiring.add_node(name, checks.point(f"the position of node {name!r}", position, 3))

    def add_segment(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        conductivity: float,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a straight bar between two nodes.

        Parameters
        ----------
        start, end : str
            The nodes at the ends of its axis.
        section : Rectangle
            Its width and height.
        conductivity : float
            In S/m.
        width_direction : array_like, shape (3,), optional
            Is made perpendicular to the axis. By default it is level (normal to z), or along x for
            a bar within 1° of vertical.
        divisions : (int or None, int or None), optional
            The subbars across the width and across the height. None, for both or for one, leaves
            the choice to `rtol`.
        grading : float or (float, float), optional
            From each face inward, a subbar is this many times as thick as the one before; 1 or
            more. It needs `divisions`.
        name : str, optional
            The conductor's name in the results; by default "start-end".

        Raises
        ------
        InputError
            If a node is unknown, the bar has no length, its width lies along its axis, or an option
            is out of range.

        Warns
        -----
        InputWarning
            If the conductivity looks like a metal's in another unit.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0))
        >>> net.add_node("b", (0, 3, 4))
        >>> net.add_segment("a", "b", fp.Rectangle(1e-3, 1e-3), conductivity=50e6)
        >>> net.add_port("p", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 6)  # Ω: l/(σ·A)
        0.1
        """
        name, what = self._label("segment", name, start, end)
        profile = as_profile(what, section, conductivity, divisions, grading)
        points = [self._position(start), self._position(end)]
        widths = paths.polyline_widths(what, points, as_direction(what, width_direction))
        self._add_path(name, what, start, end, points, widths, profile)
        if not isinstance(section, Rectangle):
            self._note_chain(Chain(what, 1), section)

    def add_polyline(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        through: Sequence[Point] | Floats,
        conductivity: float,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a chain of straight bars between two nodes.

        Parameters
        ----------
        start, end, section, conductivity, divisions, grading, name
            As in `add_segment`.
        through : array_like, shape (K, 3)
            The corners between the two nodes, in m.
        width_direction : array_like, shape (3,), optional
            That of the first piece; it follows each bend without twisting. By default every piece's
            width is level, and a vertical piece follows its neighbour.

        Raises
        ------
        InputError
            As `add_segment` does, for any piece.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0))
        >>> net.add_node("b", (1, 1, 0))
        >>> bar = fp.Rectangle(1e-3, 1e-3)
        >>> net.add_polyline("a", "b", bar, through=[(1, 0, 0)], conductivity=50e6)
        >>> net.add_port("p", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 3)  # Ω, for 2 m
        0.04
        """
        name, what = self._label("polyline", name, start, end)
        profile = as_profile(what, section, conductivity, divisions, grading)
        entries = as_list(f"the points of {what}", "a list of points", through)
        self._wiring.check_room((len(entries) + 1) * profile.check(what))
        inner = [
            checks.point(f"through[{number}] of {what}", entry, 3)
            for number, entry in enumerate(entries)
        ]
        points = [self._position(start), *inner, self._position(end)]
        widths = paths.polyline_widths(what, points, as_direction(what, width_direction))
        self._add_path(name, what, start, end, points, widths, profile)
        self._note_chain(Chain(what, len(widths)), section)

    def add_arc(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        through: Point,
        conductivity: float,
        chords: int | None = None,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a circular arc between two nodes, made of equal straight bars.

        Parameters
        ----------
        start, end, section, conductivity, divisions, grading, name
            As in `add_segment`.
        through : array_like, shape (3,)
            Any point of the arc between its ends, in m.
        chords : int, optional
            The number of bars; by default one for every 5°.
        width_direction : array_like, shape (3,), optional
            That at `start`; it turns with the arc. By default it is radial.

        Raises
        ------
        InputError
            If the ends coincide or the three points lie on one line, and as `add_segment` does.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0))
        >>> net.add_node("b", (2, 0, 0))
        >>> bar = fp.Rectangle(1e-3, 1e-3)
        >>> net.add_arc("a", "b", bar, through=(1, 1, 0), conductivity=50e6)
        >>> net.add_port("p", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 3)  # Ω, for π m
        0.063
        """
        name, what = self._label("arc", name, start, end)
        profile = as_profile(what, section, conductivity, divisions, grading)
        if chords is not None:
            chords = checks.count(f"the chords of {what}", chords)
            self._wiring.check_room(chords * profile.check(what))
        middle = checks.point(f"the point through which {what} runs", through, 3)
        corners = self._position(start), middle, self._position(end)
        first = as_direction(what, width_direction)
        points, widths, winding = paths.arc(what, corners, chords, first)
        self._add_path(name, what, start, end, points, widths, profile)
        smooth = (middle, winding) if chords is None else (None, None)
        self._note_chain(Chain(what, len(widths), *smooth), section)

    def add_plate(
        self,
        name: str,
        corners: Sequence[Point] | Floats | Shape,
        thickness: float,
        *,
        conductivity: float,
        at: Point | None = None,
        axes: Sequence[Point] | Floats | None = None,
        grid: tuple[int, int] | None = None,
        holes: Sequence[tuple[Shape, Point]] = (),
        layers: int | None = None,
        grading: float = 1.0,
    ) -> None:
        """Add a flat plate that carries current in both of its directions.

        Without a `grid` it has any outline, and meshes itself to `rtol`. Reach it through
        `add_contact`, and weld it to others with `join`.

        Parameters
        ----------
        name : str
            Different from that of every other plate.
        corners : array_like, shape (3, 3), or a section's shape
            Consecutive corners of a rectangle at mid-thickness, in m; the plate's x and y run along
            its first and second edge. Or the outline, such as a Polygon or a Tube.
        thickness : float
            In m.
        conductivity : float
            In S/m.
        at : array_like, shape (3,), optional
            Where a shape's origin lies, at mid-thickness, in m. By default (0, 0, 0).
        axes : array_like, shape (2, 3), optional
            The perpendicular directions of a shape's x and y. By default those of space.
        grid : (int, int), optional
            Fixed cells along x and y, for a rectangle.
        holes : list of (shape, point), optional
            Each shape, in the plate's x and y, and the point (x, y, z) within the plate's thickness
            where its origin lies. Holes may cross the outline and each other. On a grid, a hole is
            a Rectangle, Circle or Polygon, and removes the cells whose centres lie inside it, not
            on its edge.
        layers : int, optional
            The subbars through the thickness of a grid; None leaves the choice to `rtol`.
        grading : float, optional
            Of the layers, as in `add_segment`.

        Raises
        ------
        InputError
            If the name is taken, the corners or axes make no right angle, a hole is off the plate
            or covers the centre of no cell, the holes leave no metal, or an option is out of range.
            Without a grid, also if the plate shares volume with another such plate, a side is under
            1e-6 of its size, or its thickness is under 1e-7 of it.

        Warns
        -----
        InputWarning
            If the grid misrepresents a hole, a plate with a grid overlaps another, or the
            conductivity looks like a metal's in another unit.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> corners = [(0, 0, 0), (0.2, 0, 0), (0.2, 0.1, 0)]
        >>> net.add_plate("sheet", corners, 1e-4, conductivity=50e6, grid=(4, 2))
        >>> net.add_plate("washer", fp.Tube(0.07, 0.055), 0.01, conductivity=50e6, at=(0, 0, -0.01))
        >>> net
        <Network: conductors=2, nodes=0, ports=0>
        """
        name = checks.name("a plate's name", name)
        what = f"plate {name!r}"
        if name in self._plate_names():
            raise InputError(f"plate names must all differ, but {name!r} is repeated")
        place = as_placement(what, corners, at, axes)
        thickness = checks.length(f"the thickness of {what}", thickness)
        grading = checks.real(f"the grading of {what}", grading)
        if grid is not None:
            self._add_grid(name, what, place, thickness, conductivity, grid, holes, layers, grading)
            return
        if layers is not None or grading != 1:
            raise InputError(
                f"layers and grading divide a grid, but {what} has none and meshes itself; "
                "leave them out, or give it a grid"
            )
        from .free_parts import FreeParts
        from .free_plates import free_plate

        material, conductors = as_material(what, conductivity), self._wiring.conductors
        owner = conductors.get(name, len(conductors))
        free = self._free or FreeParts()
        free.add(name, free_plate(what, owner, place, thickness, material, as_holes(what, holes)))
        self._wiring.add_conductor(name, 0)
        self._free = free
        free.warn_of_grids([name], self._plates.values())

    def add_contact(
        self,
        name: str,
        plate: str,
        position: Point,
        *,
        to: Point | None = None,
        shape: Shape | None = None,
    ) -> None:
        """Add a node on a plate: an ideal pad, line or point, through the plate's thickness.

        On a grid it joins the nearest grid points, and a point midway between them joins them all.
        Without a grid, a bare point takes the section of the bar that ends on it; any other use of
        it needs `shape` or `to`.

        Parameters
        ----------
        name : str
            The new node's name.
        plate : str
            The plate's name.
        position : array_like, shape (3,)
            A point within the plate's thickness, in m.
        to : array_like, shape (3,), optional
            The opposite corner of a line or rectangle along the plate's x and y, in m. Two points
            on one straight side give a line, even if it is slanted. The node lies midway.
        shape : a section's shape, optional
            The pad, with its origin at `position`, for a plate without a grid. It may overhang the
            outline or cover a hole.

        Raises
        ------
        InputError
            If the name is taken, the plate is unknown, the contact is off the plate, in a hole or
            too small for it, or `shape` comes with `to` or with a grid.

        Warns
        -----
        InputWarning
            If the grid moves or resizes the contact much.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> corners = [(0, 0, 0), (0.2, 0, 0), (0.2, 0.1, 0)]
        >>> net.add_plate("sheet", corners, 1e-4, conductivity=50e6, grid=(4, 2))
        >>> net.add_contact("a", "sheet", (0, 0, 0), to=(0, 0.1, 0))
        >>> net.add_contact("b", "sheet", (0.2, 0, 0), to=(0.2, 0.1, 0))
        >>> net.add_port("p", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 6)  # Ω: two squares of 1/(σ·t)
        0.0004
        >>> net.add_plate("disc", fp.Circle(0.05), 1e-3, conductivity=50e6, at=(0, 0, 0.01))
        >>> net.add_contact("bolt", "disc", (0, 0, 0.01), shape=fp.Circle(4e-3))
        """
        name = checks.name("a contact's name", name)
        what = f"contact {name!r}"
        self._check_plate(plate)
        first = checks.point(f"the position of {what}", position, 3)
        second = first if to is None else checks.point(f"the far corner of {what}", to, 3)
        middle = tuple((a + b) / 2 for a, b in zip(first, second, strict=True))
        if shape is not None:
            shape = as_shape(f"the shape of {what}", shape)
            if to is not None:
                raise InputError(f"{what} must have either a shape or to, but has both")
        if self._free is not None and plate in self._free.plates:
            from .free_parts import FreeContact
            from .pads import contact_curves

            curves = contact_curves(what, self._free.plates[plate], first, second, shape)
            node = self._wiring.add_node(name, middle)
            self._free.contacts.append(FreeContact(what, plate, node, curves))
            return
        if shape is not None:
            raise InputError(
                f"{what} has a shape, which the grid of plate {plate!r} cannot follow; give a "
                "rectangle with to, or leave the plate's grid out"
            )
        contact = self._plates[plate].contact(what, first, second)
        node = self._wiring.add_node(name, middle)
        self._contacts[node] = contact
        if not contact.midway:
            self._wiring.shorts.union([*contact.nodes, node])
        if contact.warning:
            warn(contact.warning, InputWarning)

    def join(self, *plates: str) -> None:
        """Weld plates wherever two of them meet: at a fold, a seam or a tee.

        A weld runs along a straight side. That side may end anywhere from the near face of the
        other plate to its far face; it is extended or trimmed to where the mid-planes meet.

        Parameters
        ----------
        *plates : str
            The names of two or more plates without a grid.

        Raises
        ------
        InputError
            If a plate is unknown, repeated or has a grid, or meets none of the others along a
            straight side. Plates that are stacked face to face cannot be welded.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_plate("bar", [(0, 0, 0), (0.1, 0, 0), (0.1, 0.2, 0)], 2e-3, conductivity=50e6)
        >>> net.add_plate("tab", [(0, 0, 0), (0.1, 0, 0), (0.1, 0, 0.03)], 2e-3, conductivity=50e6)
        >>> net.join("bar", "tab")
        """
        for plate in plates:
            self._check_plate(plate)
            if plate in self._plates:
                raise InputError(
                    f"plate {plate!r} has a grid, so it cannot be joined; leave the grid out, "
                    "or link it with contacts and connect"
                )
        if self._free is None or len(plates) < 2:
            raise bad_input("the plates to join", "two or more names", plates)
        checks.distinct("the plates to join", plates)
        self._free.join(plates)

    def connect(self, *nodes: str) -> None:
        """Short nodes. The link has no impedance and no field.

        Parameters
        ----------
        *nodes : str
            The names of two or more nodes or contacts.

        Raises
        ------
        InputError
            If there are fewer than two, or one is unknown.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0))
        >>> net.add_node("b", (1, 0, 0))
        >>> net.add_node("c", (1, 0.1, 0))
        >>> net.add_segment("a", "c", fp.Rectangle(1e-3, 1e-3), conductivity=50e6)
        >>> net.connect("b", "c")
        >>> net.add_port("p", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 3)  # Ω, of the bar alone
        0.02
        """
        if len(nodes) < 2:
            raise bad_input("the nodes to connect", "two or more names", nodes)
        self._wiring.shorts.union([self._wiring.node(node) for node in nodes])

    def add_port(self, name: str, plus: str, minus: str) -> None:
        """Add a port. Solving refuses one that has no conducting path between its nodes.

        Parameters
        ----------
        name : str
            Different from that of every other port.
        plus, minus : str
            The nodes at which its current enters and leaves.

        Raises
        ------
        InputError
            If the name is taken, a node is unknown, or the two nodes are shorted.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> net.add_node("a", (0, 0, 0))
        >>> net.add_node("b", (1, 0, 0))
        >>> net.add_port("feed", "a", "b")
        >>> net.ports
        ('feed',)
        """
        name = checks.name("a port's name", name)
        nodes = self._wiring.node(plus), self._wiring.node(minus)
        self._wiring.add_port(name, Port(plus, minus, nodes))

    def __repr__(self) -> str:
        conductors, nodes = len(self._wiring.conductors), len(self._wiring.nodes)
        return f"<Network: conductors={conductors}, nodes={nodes}, ports={len(self.ports)}>"

    def __copy__(self) -> "Network":
        # A copy that shared its tables would change whenever the original does.
        return copy.deepcopy(self)

    @property
    def _meshes_itself(self) -> bool:
        """Whether a plate has no grid, so that the model is an `_assembly` and not a `_layout`."""
        return self._free is not None

    def _layout(self) -> Layout:
        """The model as arrays. Raises the errors that only the whole model shows."""
        if self._free is not None:
            raise InputError(
                f"plate {next(iter(self._free.plates))!r} meshes itself, but this needs a model "
                "of plain bars; give the plate a grid"
            )
        for chain in self._chains.values():
            if chain.round is not None:
                raise InputError(
                    f"{chain.what} is round, but this needs a model of rectangular bars; "
                    "give it a Rectangle"
                )
        return self._wiring.layout(midway_links(self._contacts))

    def _framework(self) -> "Framework | None":
        """The model as beams and plain bars, unless all its bars are plain."""
        wiring = self._wiring
        if not (self._chains or wiring.has_open_segments):
            return None
        from .beams import framework_of, round_segments

        layout = wiring.layout(midway_links(self._contacts))
        chosen = (layout.divisions == 0).any(axis=1) | round_segments(len(layout), self._chains)
        chosen &= wiring.drawn_singly()
        return framework_of(layout, chosen, self._chains) if chosen.any() else None

    def _assembly(self) -> "Assembly":
        """The model as slabs. Raises the errors that only the whole model shows."""
        from .assembly import assemble
        from .free_parts import FreeParts

        free = self._free or FreeParts()
        return assemble(self._wiring, midway_links(self._contacts), free, self._chains)

    def _plate_names(self) -> list[str]:
        return [*self._plates, *(self._free.plates if self._free else ())]

    def _check_plate(self, name: str) -> None:
        if not isinstance(name, str) or not (name in self._plates or name in self._plate_names()):
            raise unknown_name("plate", name, self._plate_names())

    def _add_grid(
        self,
        name: str,
        what: str,
        place: Placement,
        thickness: float,
        conductivity: float,
        grid: tuple[int, int],
        holes: object,
        layers: int | None,
        grading: float,
    ) -> None:
        first, second = (
            checks.count(f"the grid of {what}", count)
            for count in as_list(f"the grid of {what}", "two numbers of cells", grid, 2)
        )
        if layers is not None:
            layers = checks.count(f"the layers of {what}", layers)
        section, cells = Rectangle(thickness, thickness), (first, second)
        profile = as_profile(what, section, conductivity, (1, layers), (1.0, grading))
        nodes = Grid.spanning(what, *place.rectangle(what), cells, profile, self._wiring)
        plate = Plate(what, nodes, np.ones(cells, bool))
        warnings = (
            plate.cut(as_grid_holes(what, holes)),
            overlap_warning(plate, self._plates.values()),
        )
        nodes.add_to(self._wiring, name, [plate.bars(0), plate.bars(1)])
        self._plates[name] = plate
        for warning in filter(None, warnings):
            warn(warning, InputWarning)
        if self._free is not None:
            self._free.warn_of_grids(self._free.plates, [plate])

    def _note_chain(self, chain: Chain, section: Section) -> None:
        if not isinstance(section, Rectangle):
            chain = chain._replace(round=section)
        self._chains[self._wiring.segment_count - chain.segments] = chain

    def _position(self, node: str) -> Vector:
        return self._wiring.positions[self._wiring.node(node)]

    def _label(self, kind: str, name: str | None, start: str, end: str) -> tuple[str, str]:
        """A conductor's name, and the words for it in messages."""
        if name is None:
            name = f"{start}-{end}"
            if name in self._wiring.conductors:
                name += f" ({len(self._wiring.conductors) + 1})"
        name = checks.name(f"the name of the {kind} from {start!r} to {end!r}", name)
        return name, f"{kind} {name!r}"

    def _add_path(
        self,
        name: str,
        what: str,
        start: str,
        end: str,
        points: Sequence[Vector],
        widths: Sequence[Vector],
        profile: Profile,
    ) -> None:
        wiring = self._wiring
        owner = wiring.add_conductor(name, len(widths) * profile.check(what))
        first = wiring.new_nodes(len(widths) - 1)
        nodes = [wiring.node(start), *range(first, wiring.node_count), wiring.node(end)]
        for k, width in enumerate(widths):
            wiring.add_segment(points[k], points[k + 1], width, profile, nodes[k : k + 2], owner)
