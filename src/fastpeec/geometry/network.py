"""Conductors in three dimensions."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from .._base import checks
from .._base.common import Indices
from .._base.errors import InputError, bad_input
from . import chords
from .contacts import midway_links
from .layout import Layout, Segments
from .mitres import mitres_of
from .network_paths import PathMethods
from .network_plates import PlateMethods
from .part_checks import Point
from .paths import Chain
from .wiring import Port, Wiring

if TYPE_CHECKING:
    from .beams import Framework
    from .slabs import Assembly


class Network(PathMethods, PlateMethods):
    """Bars, wires and plates between named nodes, with ports. Lengths are in metres.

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
        self._plates = {}
        self._contacts = {}
        self._chains = {}  # by the number of their first segment
        self._free = None  # plates without a grid
        # A deck's segments that a solve cuts along their length where that changes the answer.
        self._cuttable: Indices | None = None
        self._remeshed = False  # a deck whose filaments were dropped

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

    @property
    def _has_superconductors(self) -> bool:
        plates = self._free.plates.values() if self._free else ()
        free = any(plate.slab.material.penetration_depth for plate in plates)
        return free or self._wiring.has_superconductors()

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
                    f"{chain.what} is round, but decks, assemble, cell_size and any method but "
                    '"auto" need rectangular bars; solve it without those, or give it a Rectangle'
                )
        return self._all_bars()

    def _all_bars(self) -> Layout:
        """With the round ones as squares."""
        layout = self._wiring.layout(midway_links(self._contacts))
        return replace(layout, mitres=mitres_of(layout, self._chains))

    def _cut_for(self, rtol: float, cell_size: float | None, subbars_only: bool) -> "Network":
        """The model to solve: curves that are solved as chords get as many as `rtol` takes."""
        if not any(chain.curve for chain in self._chains.values()):
            return self
        bars = Segments(**self._wiring.segments())
        if cell_size is not None:
            self._layout()  # its errors come before any warning
            chords.warn_of_cell_size(cell_size, bars, self._chains)

        def as_chords(first: int, chain: Chain) -> bool:
            given = bars.divisions[first] > 0
            if self._meshes_itself:  # only an arc makes a curved slab
                return bool(given.any()) or chain.through is None
            return subbars_only or bool(given.all())

        cut = {k: c for k, c in self._chains.items() if c.round is None and as_chords(k, c)}
        if not (counts := chords.chords_for(rtol, bars, cut)):
            return self
        finer = Network()
        vars(finer).update(vars(self))
        finer._wiring, finer._chains = chords.recut(self._wiring, self._chains, counts)
        return finer

    def _framework(self, uniform_below: float = 0) -> "Framework | None":
        """The model as beams and plain bars, unless all its bars are plain.

        A straight bar is plain too if its area times its conductivity is under `uniform_below`.
        """
        wiring = self._wiring
        if not (self._chains or wiring.has_open_segments):
            return None
        from .beams import framework_of, round_segments

        layout = self._all_bars()
        chosen = (layout.divisions == 0).any(axis=1) | round_segments(len(layout), self._chains)
        chosen &= wiring.drawn_singly()
        uniform = layout.widths * layout.heights * layout.conductivities < uniform_below
        uniform &= layout.materials["penetration_depth"] == 0
        for first, chain in self._chains.items():
            uniform[first : first + chain.segments] = False
        chosen &= ~uniform
        return framework_of(layout, chosen, self._chains) if chosen.any() else None

    def _wires_apart(self) -> "Framework | None":
        """The model as round beams and rectangular bars, if any are round."""
        if all(chain.round is None for chain in self._chains.values()):
            return None
        from .beams import framework_of, round_segments

        layout = self._all_bars()
        return framework_of(layout, round_segments(len(layout), self._chains), self._chains)

    def _assembly(self) -> "Assembly":
        """The model as slabs. Raises the errors that only the whole model shows."""
        from .assembly import assemble
        from .free_parts import FreeParts

        free = self._free or FreeParts()
        return assemble(self._wiring, midway_links(self._contacts), free, self._chains)
