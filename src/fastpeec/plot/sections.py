"""Pictures of a busduct's cross-section."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.common import Floats
from .._base.errors import InputError, bad_input, wrong_type
from ..geometry.busduct import Busduct
from ..geometry.edges import to_xy
from ..geometry.outline import outline
from ..mesh.subbars import Bars, Cells, Solids
from ..results.excitation import Excitation
from ..results.tables import hertz
from .axes import (
    add_colour_bar,
    add_legend,
    axes_or_new,
    bounds_of,
    colour_bar_axes,
    density_unit,
    frame,
)
from .scale import DensityScale, check_flags

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.patches import PathPatch

    from ..results.solution import Solution
    from ..solver.system import System


def section(
    busduct: Busduct, *, mesh: Solution | System | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the cross-section of a busduct.

    Parameters
    ----------
    busduct : Busduct
        The conductors to draw.
    mesh : Solution or System, optional
        Draw its subbars too.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in. Their data are in SI units.

    Raises
    ------
    InputError
        If `busduct` or `mesh` is not that of a busduct.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> duct = fp.Busduct([bar])
    >>> fp.plot.section(duct, mesh=fp.assemble(duct, cell_size=1e-3)).get_title()
    '20 subbars'
    """
    if not isinstance(busduct, Busduct):
        raise bad_input("busduct", "a Busduct", busduct)
    cells = None if mesh is None else _cells("mesh", "a Solution or System", mesh, "subbars")
    ax = axes_or_new(ax)
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    boundaries = [list(map(to_xy, outline(conductor))) for conductor in busduct.conductors]
    patches = []
    for k, loops in enumerate(boundaries):
        # The map's ten light colours come first, then its ten dark ones.
        colour = colormaps["tab20"]((2 * k + 1 - k // 10 % 2) % 20)
        patches.append(ax.add_patch(filled(loops, facecolor=colour, edgecolor="0.1", lw=0.7)))
    if cells is not None:
        ax.add_collection(
            PolyCollection(list(cells.corners), facecolors="none", edgecolors="0.2", lw=0.2)
        )
        ax.set_title(f"{len(cells):,} subbars")
    frame(ax, bounds_of(np.concatenate([loops[0] for loops in boundaries]), 0.04))
    names = [conductor.name for conductor in busduct.conductors]
    add_legend(ax, patches, names, loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False)
    return ax


def current_density(
    excitation: Excitation,
    *,
    conductor: str | None = None,
    face: str = "mean",
    log: bool = False,
    mesh: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the RMS current density over the cross-section of a busduct, or over one plate.

    A plate lies in its own plane, with its contacts, and with flow lines at the current's peak.

    Parameters
    ----------
    excitation : Excitation
        Of a busduct, or of a network with plates. `network` draws all of a network.
    conductor : str, optional
        The plate to draw. By default, the largest.
    face : {"mean", "upper", "lower"}, optional
        Of a plate: the mean vector over its thickness, or that on one face. The upper face looks
        along +x, +y or +z, whichever axis is nearest to the plate's normal.
    log : bool, optional
        Use a logarithmic scale.
    mesh : bool, optional
        Draw the mesh, in place of a plate's flow lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in. Their data are in SI units.

    Raises
    ------
    InputError
        If `excitation` has neither a section nor a plate, or `conductor` or `face` is unknown.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> load = fp.solve(fp.Busduct([bar]), 50).excite(50, currents=[100])
    >>> fp.plot.current_density(load).get_title()
    'Current density at 50 Hz'
    """
    check_flags(log=log, mesh=mesh)
    if isinstance(excitation, Excitation) and not isinstance(excitation.subbars, Cells):
        from .plates import draw_plate

        return draw_plate(excitation, conductor, face, log, mesh, ax)
    cells = _cells("excitation", "an Excitation", excitation, "current_density")
    if conductor is not None:
        raise bad_input("conductor", "left out for a Busduct", conductor)
    if face != "mean":
        raise bad_input("face", "left out for a Busduct", face)
    ax = axes_or_new(ax)
    from matplotlib.collections import PolyCollection

    density = np.abs(excitation.current_density)
    # Edges in the colour of the faces close the hairlines between cells.
    colours = PolyCollection(
        list(cells.corners), array=density, cmap="plasma", edgecolors="face", lw=0.6
    )
    if mesh:
        colours.set(edgecolor="w", linewidth=0.2)
    ax.add_collection(colours)
    if len(insulators := excitation._insulators()):
        ax.add_patch(filled(insulators, facecolor="0.8", lw=0))
    frame(ax, bounds_of(np.concatenate([cells.corners, insulators]), 0.04))
    if log:
        scale = DensityScale([np.array([density, cells.areas])], log)
        colours.set(array=density.clip(scale.low), norm=scale.colours.norm)
        scale.add_bar(ax, cax=colour_bar_axes(ax))
    else:
        colours.set_clim(0, density.max() or 1)
        _colour_bar(ax, colours, "RMS current density", *density_unit(density.max()))
    ax.set_title(f"Current density at {hertz(excitation.frequency)}")
    return ax


def _cells(what: str, kind: str, result: object, attribute: str) -> Cells:
    cells = getattr(result, "subbars", None)
    if not hasattr(type(result), attribute) and hasattr(result, "excite"):
        raise InputError(f"{what} must be {kind}, but is a Solution; call .excite(...) on it first")
    if isinstance(cells, (Bars, Solids)):
        kind_found = "Excitation" if isinstance(result, Excitation) else type(result).__name__
        raise InputError(
            f"{what} must be {kind} of a Busduct, but is the {kind_found} of a Network; "
            "draw it with plot.network"
        )
    if not hasattr(result, attribute) or not isinstance(cells, Cells):
        rule = f"{kind} of a Busduct (plot.network draws a Network)"
        raise wrong_type(what, rule, result)
    return cells


def filled(loops: Iterable[Floats], **style: Any) -> PathPatch:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    closed = [Path(np.concatenate([loop, loop[:1]]), closed=True) for loop in loops]
    return PathPatch(Path.make_compound_path(*closed), **style)


def _colour_bar(ax: Axes, colours: ScalarMappable, name: str, factor: float, unit: str) -> None:
    add_colour_bar(ax, colours, name, factor, unit, cax=colour_bar_axes(ax))
