"""The names that a deck can give a node: its own, an alias, or a place on a plane."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._base.errors import InputError, unknown_name
from ...geometry.paths import Vector
from ...geometry.wiring import Wiring
from .statements import Diagnostics, Statement, quoted

if TYPE_CHECKING:
    from .nonuniform import NonuniformPlane
    from .planes import Plane

_INDEX = re.compile("0|[1-9][0-9]{0,6}")


class Nodes:
    """Looks names up and enters new ones in the wiring."""

    def __init__(self, wiring: Wiring, diagnostics: Diagnostics) -> None:
        self._wiring, self._diagnostics = wiring, diagnostics
        self._planes: dict[str, Plane] = {}
        # A plane's named nodes enter the wiring even if unused, unless they lie in a hole.
        self._named_on: dict[str, Plane] = {}
        self._plane_names: set[str] = set()
        self._on_nonuniform: set[str] = set()
        self._on_planes: set[int] = set()
        self._rectangles: set[int] = set()
        self._unused_aliases: dict[str, Statement] = {}

    def define(self, name: str, position: Vector) -> None:
        if name in self._wiring.nodes or name in self._named_on:
            early = "; an earlier .equiv made it an alias" * (name in self._unused_aliases)
            raise InputError(f"node {quoted(name)} is defined twice{early}")
        self._wiring.add_node(name, position)

    def add_plane(self, plane: Plane, statement: Statement) -> None:
        self._claim_names(plane, statement)
        self._planes[plane.name] = plane
        for name, index in plane.named.items():
            self._named_on[name] = plane
            if plane.present[index]:
                self._enter(name, plane, index)

    def add_nonuniform_plane(self, plane: NonuniformPlane, statement: Statement) -> None:
        """Each name is a node where it was written, shorted to those of the plane that it means."""
        self._claim_names(plane, statement)
        shorted = {node for each in plane.named.values() if each.has_area for node in each.nodes}
        for name, terminal in plane.named.items():
            self._on_nonuniform.add(name)
            node = self._wiring.add_node(name, terminal.position)
            self._wiring.shorts.union([*terminal.nodes, node])
            if terminal.nodes[0] in shorted:
                self._rectangles.add(node)

    def _claim_names(self, plane: Plane | NonuniformPlane, statement: Statement) -> None:
        """Check the names of a plane and its nodes, and take those over from earlier planes."""
        if plane.name in self._plane_names:
            raise InputError(f"{plane.what} is defined twice")
        self._plane_names.add(plane.name)
        for name in plane.named:
            if name in self._named_on or name in self._on_nonuniform:
                message = f"node {quoted(name)} is on an earlier plane too; from here on, the name"
                self._diagnostics.warn("moved", statement, f"{message} means that on {plane.what}")
                self._wiring.nodes.pop(name, None)
                self._named_on.pop(name, None)
            elif name in self._wiring.nodes:
                raise InputError(f"node {quoted(name)} of {plane.what} is defined twice")

    def number(self, name: str) -> int:
        """The number of a node that must be known by now."""
        node = self._find(name)
        if node is None:
            raise unknown_name("node", name, self._wiring.nodes)
        return node

    def segment_end(self, name: str, statement: Statement) -> int:
        node = self._wiring.nodes.get(name)
        if node is None or name in self._unused_aliases:
            node = self.number(name)
        if node in self._on_planes:
            raise InputError(
                f"a segment cannot end on {quoted(name)}, a node of a plane; "
                "end it on an ordinary node and join the two with .equiv"
            )
        if node in self._rectangles:
            message = (
                f"the segment ends where {quoted(name)} is written, whereas FastHenry slants it to "
                "a corner of the contact's rectangle; for the same result in both, end it on an "
                "ordinary node and join the two with .equiv"
            )
            self._diagnostics.warn("rectangle", statement, message)
        return node

    def join(self, names: Sequence[str], statement: Statement) -> None:
        """Short the known names, and make the others aliases of their representative."""
        found = {name: self._find(name) for name in names}
        known = [node for name in names if (node := found[name]) is not None]
        if not known:
            raise unknown_name("node", names[0], self._wiring.nodes)
        self._wiring.shorts.union(known)
        for name, node in found.items():
            if node is None:
                if not name.startswith("n"):
                    raise InputError(f"a node's name must begin with N, but is {quoted(name)}")
                self._wiring.nodes[name] = self._wiring.shorts.find(known[-1])
                self._unused_aliases[name] = statement

    def warn_of_unused_aliases(self) -> None:
        for name, statement in self._unused_aliases.items():
            message = f"{quoted(name)} is no node and is never used, so .equiv joins nothing to it"
            self._diagnostics.warn("alias", statement, message)

    def _find(self, name: str) -> int | None:
        node = self._wiring.nodes.get(name)
        if node is not None:
            self._unused_aliases.pop(name, None)
            return node
        if name in self._named_on:
            places = [(self._named_on[name], self._named_on[name].named[name])]
        else:
            places = self._grid_places(name)
        if not places:
            return None
        plane, index = places[0]
        if len(places) > 1:
            raise InputError(
                f"node {quoted(name)} could be on {plane.what} or on {places[1][0].what}; "
                "name it in its plane's statement"
            )
        if not plane.present[index]:
            raise InputError(f"node {quoted(name)} lies in a hole of {plane.what}")
        return self._enter(name, plane, index)

    def _grid_places(self, name: str) -> list[tuple[Plane, tuple[int, int]]]:
        """Each way to read the name as n<plane><i>_<j>."""
        head, _, j = name.rpartition("_")
        places = []
        if head.startswith("n") and _INDEX.fullmatch(j):
            for digits in range(1, 8):
                plane, i = self._planes.get(head[1:-digits]), head[-digits:]
                if plane and _INDEX.fullmatch(i):
                    places.append((plane, (int(i), int(j))))
        return [(p, (i, j)) for p, (i, j) in places if i < p.grid.shape[0] and j < p.grid.shape[1]]

    def _enter(self, name: str, plane: Plane, index: tuple[int, int]) -> int:
        self._wiring.nodes[name] = node = int(plane.grid.node(*index))
        self._wiring.positions[node] = tuple(plane.grid.position(*index).tolist())
        self._on_planes.add(node)
        return node
