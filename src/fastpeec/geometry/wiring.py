"""The bookkeeping behind a Network and a deck: nodes, shorts, segments and ports by number."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import limits
from .._base.common import Floats, Indices
from .._base.errors import InputError, unknown_name
from . import open_ports
from .layout import Layout, Profile, SegmentList, Segments, concatenate
from .paths import Vector
from .union_find import UnionFind, components


class Port(NamedTuple):
    """A port's two nodes, by name and by number."""

    plus: str
    minus: str
    nodes: tuple[int, int]


class Wiring:
    """A network under construction. Callers check the values; this class checks the topology."""

    def __init__(self) -> None:
        self.nodes: dict[str, int] = {}
        self.positions: dict[int, Vector] = {}
        self.conductors: dict[str, int] = {}
        self.ports: dict[str, Port] = {}
        self.node_count = 0
        self.subbar_count = 0
        self.shorts = UnionFind()
        self._blocks: list[Segments] = []
        self._singles = SegmentList()
        self._grids: list[range] = []  # the segments that came as blocks
        self.has_open_segments = False  # among the others

    def node(self, name: str) -> int:
        """The number of a named node."""
        if isinstance(name, str) and name in self.nodes:
            return self.nodes[name]
        raise unknown_name("node", name, self.nodes)

    def new_nodes(self, count: int) -> int:
        """The first of `count` new node numbers."""
        self.node_count += count
        return self.node_count - count

    def add_node(self, name: str, position: Vector) -> int:
        if name in self.nodes:
            raise InputError(f"node names must all differ, but {name!r} is repeated")
        self.nodes[name] = node = self.new_nodes(1)
        self.positions[node] = position
        return node

    def check_room(self, subbars: int) -> None:
        """Refuse to grow past the limit on subbars."""
        total = self.subbar_count + subbars
        limits.check_count("subbars", total, limits.SUBBARS, "divide the model more coarsely")

    def add_conductor(self, name: str, subbars: int) -> int:
        """The number of a conductor, new or not, that is about to gain `subbars`."""
        if self.subbar_count + subbars > limits.SUBBARS:
            self.check_room(subbars)
        self.subbar_count += subbars
        return self.conductors.setdefault(name, len(self.conductors))

    def add_segment(
        self,
        start: Vector,
        end: Vector,
        width_direction: Vector,
        profile: Profile,
        nodes: Sequence[int],
        owner: int,
    ) -> None:
        singles = self._singles
        singles.starts += start
        singles.ends += end
        singles.width_directions += width_direction
        singles.nodes += nodes
        singles.owners.append(owner)
        if 0 in profile.divisions:
            self.has_open_segments = True
        singles.profile_numbers.append(singles.profiles.setdefault(profile, len(singles.profiles)))

    def add_block(self, block: Segments) -> None:
        if self._singles.owners:
            self._blocks.append(self._singles.arrays())
            self._singles = SegmentList()
        self._grids.append(range(self.segment_count, self.segment_count + len(block)))
        self._blocks.append(block)

    def segments(self) -> dict[str, np.ndarray]:
        """The fields of all the segments, as new arrays."""
        return concatenate([*self._blocks, self._singles.arrays()])

    def has_superconductors(self) -> bool:
        """Whether any segment is a superconductor."""
        return any(each.material.penetration_depth for each in self._singles.profiles) or any(
            block.materials["penetration_depth"].any() for block in self._blocks
        )

    def repeated(self, repeats: Indices) -> tuple["Wiring", Segments]:
        """A copy that has each segment so many times, and its segments for the caller to move.

        It shares its names and shorts with this one, so none may be added to it.
        """
        arrays = self.segments()
        subbars = int((repeats - 1) @ np.maximum(arrays["divisions"], 1).prod(axis=1))
        advice = "use a larger rtol, or give the number of chords"
        limits.check_count("subbars", self.subbar_count + subbars, limits.SUBBARS, advice)
        bars = Segments(**{name: each.repeat(repeats, axis=0) for name, each in arrays.items()})
        moved = np.append(0, np.cumsum(repeats)).tolist()
        other = copy.copy(self)
        other.subbar_count += subbars
        other._blocks, other._singles = [bars], SegmentList()
        other._grids = [range(moved[grid.start], moved[grid.stop]) for grid in self._grids]
        return other, bars

    def drawn_singly(self) -> np.ndarray:
        """Which segments are no part of a grid."""
        single = np.ones(self.segment_count, bool)
        for grid in self._grids:
            single[grid.start : grid.stop] = False
        return single

    def add_port(self, name: str, port: Port) -> None:
        if name in self.ports:
            raise InputError(f"port names must all differ, but {name!r} is repeated")
        limits.check_count("ports", len(self.ports) + 1, limits.PORTS)
        if self.shorts.find(port.nodes[0]) == self.shorts.find(port.nodes[1]):
            raise _shorted(name, port)
        self.ports[name] = port

    @property
    def segment_count(self) -> int:
        return sum(map(len, self._blocks)) + len(self._singles.owners)

    def merge(
        self, shorts: Sequence[tuple[int, int]]
    ) -> tuple[dict[str, np.ndarray], Indices, Indices]:
        """The segments' fields, each node's number once shorts merge them, and the ports' nodes."""
        if not self.ports:
            raise InputError("a network must have at least one port, but has none")
        arrays = self.segments()
        merged = components(self.node_count, [*self.shorts.parents.items(), *shorts])
        terminals = merged[np.array([port.nodes for port in self.ports.values()])]
        for (name, port), (plus, minus) in zip(self.ports.items(), terminals, strict=True):
            if plus == minus:
                raise _shorted(name, port)
        return arrays, merged, terminals

    def named(self, merged: Indices) -> dict[str, tuple[int, Floats]]:
        """The merged number and the position of each named node."""
        return {
            label: (merged[node], np.array(self.positions[node]))
            for label, node in self.nodes.items()
            if node in self.positions
        }

    def layout(self, shorts: Sequence[tuple[int, int]] = ()) -> Layout:
        """The arrays of the whole model, with any further `shorts`. Each port must have a path."""
        arrays, merged, terminals = self.merge(shorts)
        nodes = merged[arrays.pop("nodes")]
        pieces = components(self.node_count, nodes)
        for (name, port), (plus, minus) in zip(self.ports.items(), terminals, strict=True):
            if pieces[plus] != pieces[minus]:
                ends = np.stack([arrays["starts"], arrays["ends"]], axis=1)
                advice = open_ports.advice(
                    {port.plus: plus, port.minus: minus},
                    self.named(merged),
                    ends,
                    nodes,
                    arrays["owners"],
                    pieces,
                )
                raise no_path(name, port, advice)
        used = np.zeros(self.node_count, bool)
        used[nodes] = True
        numbers = np.cumsum(used, dtype=np.intp) - 1
        return Layout(
            **arrays,
            nodes=numbers[nodes],
            conductors=tuple(self.conductors),
            ports=tuple(self.ports),
            terminals=numbers[terminals],
        )


def no_path(name: str, port: Port, advice: str) -> InputError:
    fault = f"has no conducting path from node {port.plus!r} to node {port.minus!r}"
    return _port_error(name, f"{fault}; {advice}")


def _shorted(name: str, port: Port) -> InputError:
    return _port_error(name, f"is shorted: {port.plus!r} and {port.minus!r} are the same node")


def _port_error(name: str, fault: str) -> InputError:
    error = InputError(f"port {name!r} {fault}")
    error._parts = (name,)
    return error
