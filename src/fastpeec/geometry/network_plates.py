"""The methods of a Network that add plates, contacts and welds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.common import Floats
from .._base.errors import InputError, InputWarning, bad_input, unknown_name, warn
from .contacts import Contact
from .grid import Grid
from .materials import Material
from .part_checks import (
    Placement,
    Point,
    as_grid_holes,
    as_holes,
    as_list,
    as_material,
    as_placement,
    as_profile,
    as_shape,
)
from .plate_overlap import overlap_warning
from .plates import Plate
from .shapes import Rectangle, Shape
from .wiring import Wiring

if TYPE_CHECKING:
    from .free_parts import FreeParts


class PlateMethods:
    """A base of `Network`: plates with and without a grid."""

    _wiring: Wiring
    _plates: dict[str, Plate]
    _contacts: dict[int, Contact]
    _free: "FreeParts | None"

    def add_plate(
        self,
        name: str,
        corners: Sequence[Point] | Floats | Shape,
        thickness: float,
        *,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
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
        penetration_depth : float, optional
            London's, in m. It makes a superconductor, whose `conductivity` is that of its normal
            electrons, or 0 for no loss.
        permeability : float, optional
            Must be 1: only a `Busduct` has magnetic parts.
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
        material = as_material(what, conductivity, penetration_depth, permeability)
        if grid is not None:
            self._add_grid(name, what, place, thickness, material, grid, holes, layers, grading)
            return
        if layers is not None or grading != 1:
            raise InputError(
                f"layers and grading divide a grid, but {what} has none and meshes itself; "
                "leave them out, or give it a grid"
            )
        from .free_parts import FreeParts
        from .free_plates import free_plate

        conductors = self._wiring.conductors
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
        material: Material,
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
        profile = as_profile(what, section, material, (1, layers), (1.0, grading))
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
