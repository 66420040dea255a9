"""The picture of a network in three dimensions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.common import DEFAULT_RTOL, Floats, Indices
from .._base.errors import InputError, wrong_type
from ..geometry.network import Network
from ..mesh.meshers import assembly_of
from ..mesh.subbars import Bars, Cells, Mesh
from ..results.excitation import Excitation
from ..results.grids import bar_vectors, plain_bars
from ..results.solution import Solution
from ..results.tables import hertz
from ..solver.system import System
from .axes import axes_or_new, label_axis
from .scale import EDGE, DensityScale, check_flags
from .shading import BOX_FACES, copper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..geometry.beams import Beam

# Matplotlib sorts and draws every face, hidden or not, so their number is kept down.
_MOST_FACES = 30_000
_SIDES, _ENDS = BOX_FACES[:4], BOX_FACES[4:]


def network(
    subject: Network | System | Solution | Excitation,
    *,
    log: bool = False,
    mesh: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the plates, bars and wires of a network in three dimensions.

    Turn the picture with ``ax.view_init``. In a large model without plates, each bar is drawn as
    its broad face.

    Parameters
    ----------
    subject : Network, System, Solution or Excitation
        An excitation is coloured by RMS current density. Plates show that on their surface, with
        flow lines. Bars and wires that are left to `rtol` show that of their outermost cells, and
        a segment of plain subbars the uniform density with the same loss.
    log : bool, optional
        Use a logarithmic scale.
    mesh : bool, optional
        Draw the mesh, in place of flow lines. That of a `Network` is not yet refined.
    ax : matplotlib.axes.Axes, optional
        Where to draw; it must have ``projection="3d"``. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in. Their data are in SI units.

    Raises
    ------
    InputError
        If `subject` is not a network or a result of one.

    Examples
    --------
    >>> import fastpeec as fp
    >>> net = fp.Network()
    >>> net.add_node("a", (0, 0, 0))
    >>> net.add_node("b", (0.1, 0, 0))
    >>> net.add_segment("a", "b", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> net.add_port("bar", "a", "b")
    >>> fp.plot.network(net).name
    '3d'
    """
    check_flags(log=log, mesh=mesh)
    from .bodies import body_faces, solved_beams
    from .sheets import sheets_of

    meshed, wires = _unsolved(subject) if isinstance(subject, Network) else (_mesh_of(subject), ())
    load = subject if isinstance(subject, Excitation) else None
    axes: Any = axes_or_new(ax, "3d")
    (sheets, loose), bars = sheets_of(meshed, load), plain_bars(meshed)[0]
    densities = _segment_densities(load) if load else None
    bodies = []
    if not mesh and (beams := solved_beams(subject)):
        bodies, loose = list(body_faces(beams, load)), loose[loose < len(bars) - beams.cells]
    if sheets or wires or bodies:
        from .solids import scene_of
        from .wires import wire_faces

        boxes = bars.corners[loose]
        if not mesh and len(loose):
            boxes, loose = _whole_segments(bars, loose, _segments(meshed)[loose])
        densities = None if densities is None else densities[loose]
        scene, scale = scene_of(
            sheets, wire_faces(wires), bodies, boxes, densities, load, log, mesh
        )
        axes.add_artist(scene)
        points = scene.faces.corners
    else:
        scale, points = _draw_bars(axes, bars, densities, log, mesh), bars.corners
    if load and scale:
        scale.add_bar(axes, shrink=0.6, pad=0.1)
        axes.set_title(f"Current density at {hertz(load.frequency)}")
    _frame(axes, points.reshape(-1, 3))
    return axes


def _unsolved(model: Network) -> tuple[Mesh, tuple[Beam, ...]]:
    """A first mesh of all but the round wires and tubes, and those."""
    from .._solving import assemble
    from ..mesh.network import NetworkMesher
    from .sheets import first_mesh

    if assembly := assembly_of(model):
        return first_mesh(assembly), assembly.beams
    if parts := model._wires_apart():
        return NetworkMesher(parts.layout, 0, None, DEFAULT_RTOL).mesh(1), parts.beams
    return assemble(model)._mesh, ()


def _mesh_of(subject: System | Solution | Excitation) -> Mesh:
    if not isinstance(subject, (System, Solution, Excitation)):
        rule = "a Network or a result of one (plot.section draws a Busduct)"
        raise wrong_type("subject", rule, subject)
    if isinstance(subject.subbars, Cells):
        raise InputError(
            f"subject must be a Network or a result of one, but is the {type(subject).__name__} "
            "of a Busduct; draw it with plot.section or plot.current_density"
        )
    return subject._result.finest if isinstance(subject, Solution) else subject._mesh


def _draw_bars(
    ax: Any, bars: Bars, densities: Floats | None, log: bool, mesh: bool
) -> DensityScale | None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    faces, owners = _faces(bars, bars.corners)
    if densities is None:
        scale, colours = None, copper(faces)
    else:
        # No bar's density is singular, so the largest counts as much as all the others.
        weights = np.where(densities == densities.max(), len(bars), 1)
        scale = DensityScale([np.array([densities, weights])], log)
        colours = scale.rgba(densities[owners])
    solid = Poly3DCollection(faces, linewidths=0.2, rasterized=len(faces) > _MOST_FACES)
    solid.set(facecolor=colours, edgecolor=colours)
    ax.add_collection3d(solid)
    if mesh:
        solid.set_edgecolor(EDGE if scale is None else "w")
    return scale


def _segments(mesh: Mesh) -> Indices:
    """The segment of each plain bar."""
    bars, owners = plain_bars(mesh)
    # A segment's subbars follow each other and share all of these.
    keys = np.column_stack([mesh.nodes, owners, bars.directions, bars.width_directions])
    # Shorted segments can share them too, but do not touch side by side.
    steps, sizes = np.diff(bars.offsets, axis=0), bars.widths[1:] + bars.widths[:-1]
    lengths = bars.lengths[1:] + bars.lengths[:-1]
    apart = abs((steps * bars.directions[1:]).sum(axis=1)) > 0.4999 * lengths
    apart |= abs((steps * bars.width_directions[1:]).sum(axis=1)) > 0.501 * sizes
    return np.concatenate([[0], (np.diff(keys, axis=0).any(axis=1) | apart).cumsum()])


def _whole_segments(bars: Bars, chosen: Indices, segments: Indices) -> tuple[Floats, Indices]:
    """The corners of each segment among the chosen bars, and its first bar."""
    starts = np.flatnonzero(np.diff(segments, prepend=-1))
    # Each edge is that of the subbar farthest toward it, since mitred subbars differ in length.
    corners, across = bars.corners[chosen], bars.width_directions[chosen]
    up, boxes = np.cross(bars.directions[chosen], across), np.empty((len(starts), 8, 3))
    for edge, (u, v) in enumerate([(-1, -1), (1, -1), (1, 1), (-1, 1)]):
        reach = (bars.offsets[chosen] * (u * across + v * up)).sum(axis=1)
        boxes[:, edge::4] = corners[np.lexsort([-reach, segments])[starts], edge::4]
    return boxes, chosen[starts]


def _segment_densities(excitation: Excitation) -> Floats:
    """For each plain bar, the RMS of |J| over its segment, whose current may be hidden."""
    bars = plain_bars(excitation._mesh)[0]
    if not len(bars):
        return np.zeros(0)
    segments = _segments(excitation._mesh)
    squares = np.bincount(segments, (abs(bar_vectors(excitation)) ** 2).sum(axis=1) * bars.areas)
    return np.sqrt(squares / np.bincount(segments, bars.areas))[segments]


def _faces(bars: Bars, corners: Floats) -> tuple[Floats, Indices]:
    """Quadrilaterals (n, 4, 3) and the bar of each."""
    count = len(bars)
    if 6 * count > _MOST_FACES:
        wide = (bars.widths >= bars.heights)[:, None, None]
        flat = (corners[:, [0, 1, 5, 4]] + corners[:, [3, 2, 6, 7]]) / 2
        upright = (corners[:, [1, 2, 6, 5]] + corners[:, [0, 3, 7, 4]]) / 2
        return np.where(wide, flat, upright), np.arange(count)

    # Faces are painted in order of their mean depth, which is right only if they are short.
    size = np.ptp(corners.reshape(-1, 3), axis=0).max()
    wanted = np.ceil(40 * bars.lengths / size)
    spare = (_MOST_FACES - 6 * count) / 4
    pieces = 1 + ((wanted - 1) * min(1, spare / wanted.sum())).astype(np.intp)
    owners = np.repeat(np.arange(count), pieces)
    position = np.arange(len(owners)) - np.repeat(pieces.cumsum() - pieces, pieces)
    step = (corners[owners, 4:] - corners[owners, :4]) / pieces[owners, None, None]
    start = corners[owners, :4] + position[:, None, None] * step
    sides = np.concatenate([start, start + step], axis=1)[:, _SIDES]
    faces = np.concatenate([sides.reshape(-1, 4, 3), corners[:, _ENDS].reshape(-1, 4, 3)])
    return faces, np.concatenate([owners.repeat(4), np.arange(count).repeat(2)])


def _frame(ax: Any, points: Floats) -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = points.min(axis=0), points.max(axis=0)
    # A flat model still gets room for its ticks.
    spans = np.maximum(high - low, 0.25 * (high - low).max()) * 1.05
    for name, centre, span in zip("xyz", (low + high) / 2, spans, strict=True):
        axis = getattr(ax, f"{name}axis")
        ax.set(**{f"{name}lim": (centre - span / 2, centre + span / 2)})
        axis.set_major_locator(MaxNLocator(max(2, round(5 * span / spans.max()))))
        label_axis(axis, name, spans.max() / 2, "m")
    # Matplotlib sets a label off by a share of the other side, too little if that is short.
    ax.xaxis.labelpad = 4 + 8 * max(spans[0] / spans[1] - 1, 0)
    ax.yaxis.labelpad = 4 + 8 * max(spans[1] / spans[0] - 1, 0)
    ax.set_box_aspect(spans, zoom=0.9)
