"""The methods of a Network that add bars and wires."""

from collections.abc import Sequence

from .._base import checks
from .._base.common import Floats
from .._base.errors import InputError, InputWarning, warn
from . import coils, paths
from .chords import warn_if_coarse
from .layout import Profile
from .part_checks import (
    Divisions,
    Grading,
    Point,
    Section,
    as_direction,
    as_frame,
    as_list,
    as_material,
    as_profile,
)
from .paths import Chain, Vector
from .shapes import Rectangle, solid_if_full
from .windings import Winding
from .wiring import Wiring


class PathMethods:
    """A base of `Network`: segments, polylines, arcs, helices and spirals."""

    _wiring: Wiring
    _chains: dict[int, Chain]

    def add_segment(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a straight bar or wire between two nodes.

        Parameters
        ----------
        start, end : str
            The nodes at the ends of its axis.
        section : Rectangle, Circle or Tube
            A bar, a round wire or a round tube.
        conductivity : float
            In S/m.
        penetration_depth : float, optional
            London's, in m. It makes a superconductor, whose `conductivity` is that of its normal
            electrons, or 0 for no loss.
        permeability : float, optional
            Must be 1: only a `Busduct` has magnetic parts.
        width_direction : array_like, shape (3,), optional
            Is made perpendicular to the axis. By default it is level (normal to z), or along x for
            a bar within 1° of vertical. It makes no difference to a round section.
        divisions : (int or None, int or None), optional
            The subbars across the width and across the height. None, for both or for one, leaves
            the choice to `rtol`. A round section takes None, or (1, 1) for a uniform current as in
            litz wire.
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
        material = as_material(what, conductivity, penetration_depth, permeability)
        profile = as_profile(what, section, material, divisions, grading)
        points = [self._position(start), self._position(end)]
        widths = paths.polyline_widths(what, points, as_direction(what, width_direction))
        self._add_path(name, what, start, end, points, widths, profile)
        if not isinstance(section, Rectangle):
            self._note_chain(Chain(what, 1), section, profile)

    def add_polyline(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        through: Sequence[Point] | Floats,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a chain of straight bars between two nodes.

        Parameters
        ----------
        start, end, section, conductivity, penetration_depth, permeability, divisions, grading, name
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
        material = as_material(what, conductivity, penetration_depth, permeability)
        profile = as_profile(what, section, material, divisions, grading)
        entries = as_list(f"the points of {what}", "a list of points", through)
        self._wiring.check_room((len(entries) + 1) * profile.check(what))
        inner = [
            checks.point(f"through[{number}] of {what}", entry, 3)
            for number, entry in enumerate(entries)
        ]
        points = [self._position(start), *inner, self._position(end)]
        widths = paths.polyline_widths(what, points, as_direction(what, width_direction))
        self._add_path(name, what, start, end, points, widths, profile)
        self._note_chain(Chain(what, len(widths)), section, profile)

    def add_arc(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        through: Point,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        chords: int | None = None,
        width_direction: Point | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a circular arc between two nodes.

        Parameters
        ----------
        start, end, section, conductivity, penetration_depth, permeability, divisions, grading, name
            As in `add_segment`.
        through : array_like, shape (3,)
            Any point of the arc between its ends, in m.
        chords : int, optional
            Make it of so many equal straight bars. By default it is a true arc, to `rtol`.
        width_direction : array_like, shape (3,), optional
            That at `start`; it turns with the arc. By default it is radial.

        Raises
        ------
        InputError
            If the ends coincide, the three points lie on one line, or a round section reaches the
            arc's centre, and as `add_segment` does.

        Warns
        -----
        InputWarning
            If a rectangle reaches the arc's centre, which makes it a polyline of chords. Or if the
            given `chords` are 3 % short, or the `divisions` too few for so wide an arc.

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
        material = as_material(what, conductivity, penetration_depth, permeability)
        profile = as_profile(what, section, material, divisions, grading)
        if chords is not None:
            chords = checks.count(f"the chords of {what}", chords)
            self._wiring.check_room(chords * profile.check(what))
        middle = checks.point(f"the point through which {what} runs", through, 3)
        corners = self._position(start), middle, self._position(end)
        first = as_direction(what, width_direction)
        points, widths, winding = paths.arc(what, corners, chords, first)
        fault = coils.misfit(what, winding, section)
        if fault and not isinstance(section, Rectangle):
            raise InputError(fault)
        self._add_path(name, what, start, end, points, widths, profile)
        chain = Chain(what, len(widths), middle if chords is None else None)
        self._note_chain(chain if fault else chain.along(winding, chords), section, profile)
        if fault:
            warn(f"{fault}; it is taken as straight bars that overlap", InputWarning)

    def add_helix(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        radius: float,
        pitch: float,
        turns: float,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        at: Point = (0, 0, 0),
        axes: Sequence[Point] | Floats | None = None,
        chords: int | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a helix, and a new node at each of its ends.

        Parameters
        ----------
        start, end : str
            The names of the new nodes.
        section : Rectangle, Circle or Tube
            A rectangle's width is radial, and its height lies along the axis.
        radius : float
            From the axis to the middle of the section, in m.
        pitch : float
            The rise for each turn along ``axes[0] × axes[1]``, in m, of either sign.
        turns : float
            Any fraction. They run from `axes[0]` toward `axes[1]`, or the other way if negative.
        conductivity, penetration_depth, permeability, divisions, grading, name
            As in `add_segment`.
        at : array_like, shape (3,), optional
            A point of the axis, in m. The curve starts at `radius` from it, along `axes[0]`.
        axes : array_like, shape (2, 3), optional
            Two perpendicular directions across the axis. By default x and y.
        chords : int, optional
            Make it of so many straight bars in all. By default it is a true curve, to `rtol`.

        Raises
        ------
        InputError
            If a node's name is taken, the turns overlap (they may touch), the section reaches the
            axis, a chord spans half a turn or more, or an option is out of range.

        Warns
        -----
        InputWarning
            If the given `chords` or `divisions` are too few, as in `add_arc`.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> bar = fp.Rectangle(1e-3, 1e-3)
        >>> options = {"conductivity": 50e6, "divisions": (1, 1)}
        >>> net.add_helix("a", "b", bar, radius=0.05, pitch=2e-3, turns=3, **options)
        >>> net.add_port("coil", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 4)  # Ω, for 0.3π m
        0.0188
        """
        name, what = self._label("helix", name, start, end)
        material = as_material(what, conductivity, penetration_depth, permeability)
        profile = as_profile(what, section, material, divisions, grading)
        winding = coils.helix(what, section, radius, pitch, turns, *as_frame(what, at, axes))
        self._add_coil(name, what, start, end, section, profile, winding, chords)

    def add_spiral(
        self,
        start: str,
        end: str,
        section: Section,
        *,
        radius: float,
        pitch: float,
        turns: float,
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        at: Point = (0, 0, 0),
        axes: Sequence[Point] | Floats | None = None,
        chords: int | None = None,
        divisions: Divisions = None,
        grading: Grading = 1.0,
        name: str | None = None,
    ) -> None:
        """Add a flat spiral, and a new node at each of its ends.

        Parameters
        ----------
        start, end, section, turns, conductivity, penetration_depth, permeability
            As in `add_helix`.
        at, axes, chords, divisions, grading, name
            As in `add_helix`.
        radius : float
            From the centre `at` to the middle of the section at the start, in m.
        pitch : float
            The growth of the radius for each turn, in m; negative to wind inward.

        Raises
        ------
        InputError
            If it runs into its centre, and as `add_helix` does.

        Examples
        --------
        >>> import fastpeec as fp
        >>> net = fp.Network()
        >>> track = fp.Rectangle(1e-3, 0.1e-3)
        >>> options = {"conductivity": 50e6, "divisions": (1, 1)}
        >>> net.add_spiral("a", "b", track, radius=0.02, pitch=2e-3, turns=2, **options)
        >>> net.add_port("coil", "a", "b")
        >>> round(fp.solve(net, 0).resistance.item(), 3)  # Ω, for 0.088π m
        0.055
        """
        name, what = self._label("spiral", name, start, end)
        material = as_material(what, conductivity, penetration_depth, permeability)
        profile = as_profile(what, section, material, divisions, grading)
        winding = coils.spiral(what, section, radius, pitch, turns, *as_frame(what, at, axes))
        self._add_coil(name, what, start, end, section, profile, winding, chords)

    def _add_coil(
        self,
        name: str,
        what: str,
        start: str,
        end: str,
        section: Section,
        profile: Profile,
        winding: Winding,
        chords: int | None,
    ) -> None:
        ends = [checks.name(f"a node of {what}", node) for node in (start, end)]
        if taken := [node for node in ends if node in self._wiring.nodes]:
            raise InputError(
                f"{what} makes its own end nodes, but the name {taken[0]!r} is taken; give it a "
                "new name, and link the two with connect or a segment"
            )
        checks.distinct(f"the nodes of {what}", ends)
        count = coils.chord_count(what, winding, chords)
        self._wiring.check_room(count * profile.check(what))
        points, widths = paths.chords_of(what, winding, count)
        self._wiring.add_node(ends[0], points[0])
        self._wiring.add_node(ends[1], points[-1])
        self._add_path(name, what, start, end, points, widths, profile)
        self._note_chain(Chain(what, count).along(winding, chords), section, profile)

    def _note_chain(self, chain: Chain, section: Section, profile: Profile) -> None:
        if not isinstance(section, Rectangle):
            chain = chain._replace(round=solid_if_full(section))
        self._chains[self._wiring.segment_count - chain.segments] = chain
        warn_if_coarse(chain, profile)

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
