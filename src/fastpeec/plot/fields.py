"""Maps of the flux density: over a busduct's section, or on a plane through a network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.common import Complexes, Floats
from .._base.errors import InputError, bad_input, wrong_type
from ..results.excitation import Excitation
from ..results.tables import engineering, hertz
from .axes import add_colour_bar, axes_or_new, bounds_of, colour_bar_axes, frame, prefixed
from .scale import check_flags
from .sections import filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By the model's dimensions: a network's points cost more.
_POINTS = {2: 40_000, 3: 16_000}
_FLUX_LINES = 16
_MOST_DECADES = 6
# Lines are left out where less than this part of the field lies in the plane.
_IN_PLANE = 0.2
# More elements than this are too slow to outline.
_MOST_DRAWN = 50_000
_RING = np.arange(4)
_EDGES = np.hstack([[_RING, (_RING + 1) % 4], [_RING + 4, (_RING + 1) % 4 + 4], [_RING, _RING + 4]])


def flux_density(
    excitation: Excitation,
    *,
    extent: Sequence[float] | None = None,
    plane: tuple[str, float] | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the RMS flux density in and around the conductors, with its lines at the field's peak.

    Metal in the plane is pale. If the plane misses a network, its shadow is drawn more faintly.

    Parameters
    ----------
    excitation : Excitation
        Of a busduct or a network.
    extent : sequence of 4 floats, optional
        (left, right, bottom, top) in m. By default, a margin round the conductors.
    plane : (str, float), optional
        For a network: ``("z", 0.01)`` is the plane z = 0.01 m. The other two axes run right and up,
        in alphabetical order. By default, the plane that halves the network's least extent.
    log : bool, optional
        Use a logarithmic scale, which shows the weak field far away too.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn in. Their data are in SI units.

    Raises
    ------
    InputError
        If `extent` is empty, or `plane` is not an axis and a place, or is given for a busduct.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> load = fp.solve(fp.Busduct([bar]), 50, cell_size=1e-3).excite(50, currents=[100])
    >>> fp.plot.flux_density(load, extent=(-0.01, 0.01, -0.005, 0.005)).get_title()
    'Flux density at 50 Hz'
    """
    if not isinstance(excitation, Excitation):
        if hasattr(excitation, "excite"):
            raise InputError(
                "excitation must be an Excitation, but is a Solution; call .excite(...) on it first"
            )
        raise wrong_type("excitation", "an Excitation", excitation)
    check_flags(log=log)
    from .bodies import true_corners

    corners, title = true_corners(excitation), f"Flux density at {hertz(excitation.frequency)}"
    dimensions, normal, level = corners.shape[2], 2, 0.0
    if dimensions == 2:
        corners = np.concatenate([corners, excitation._insulators()])
    if dimensions == 3:
        normal, level = _plane(plane, corners)
        title += f", {'xyz'[normal]} = {engineering(level, 'm', 4, trim=True)}"
    elif plane is not None:
        raise bad_input("plane", "left out for a Busduct", plane)
    shown = [axis for axis in range(3) if axis != normal]
    bounds = bounds_of(corners[..., shown], 0.15)
    bounds = bounds if extent is None else checks.point("extent", extent, 4)
    left, right, bottom, top = bounds
    if left >= right or bottom >= top:
        raise bad_input("extent", "(left, right, bottom, top), each pair rising", extent)
    ax = axes_or_new(ax)

    count = _POINTS[dimensions]
    columns = int(np.clip(np.sqrt(count * (right - left) / (top - bottom)), 40, count // 40))
    x = np.linspace(left, right, 2 * columns + 1)[1::2]
    y = np.linspace(bottom, top, 2 * (count // columns) + 1)[1::2]
    points = np.full((len(y), len(x), dimensions), level)
    points[..., shown] = np.stack(np.meshgrid(x, y), axis=-1)
    field, of_currents, potential = excitation._field_map(points)
    strength = np.linalg.norm(field, axis=-1)
    _draw_strength(ax, strength, (left, right, bottom, top), log)
    if strength.any():
        turn = _to_peak(field[..., shown] / strength.max()) / strength.max()
        instant = (turn * of_currents[..., shown]).real
        if dimensions == 2:
            _draw_flux_lines(ax, x, y, instant, (turn * potential).real, log)
        else:
            in_plane = np.linalg.norm(field[..., shown], axis=-1) > _IN_PLANE * strength
            _draw_streamlines(ax, x, y, instant, in_plane)
    if dimensions == 2:
        ax.add_patch(filled(corners, facecolor="w", alpha=0.25, lw=0))
    else:
        _draw_metal(ax, corners[..., shown], corners[..., normal] - level)
    frame(ax, bounds, ["xyz"[axis] for axis in shown])
    ax.set_title(title)
    return ax


def _plane(plane: object, corners: Floats) -> tuple[int, float]:
    """The axis that the plane is normal to, and its place on that."""
    if plane is None:
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        normal = int(((high - low) * [1.002, 1.001, 1]).argmin())
        middle = float(low[normal] + high[normal]) / 2
        return normal, middle if abs(middle) > 1e-9 * (high - low).max() else 0.0
    if not (
        isinstance(plane, (tuple, list))
        and len(plane) == 2
        and isinstance(plane[0], str)
        and plane[0] in ("x", "y", "z")
    ):
        raise bad_input("plane", "an axis and a place on it, such as ('z', 0.01)", plane)
    return "xyz".index(plane[0]), checks.real("the place of plane", plane[1])


def _draw_strength(
    ax: Axes, strength: Floats, extent: tuple[float, float, float, float], log: bool
) -> None:
    from matplotlib.colors import LogNorm, Normalize
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    high, low = float(strength.max()) or 1.0, 0.0
    if log:
        # The field passes through zero here and there.
        low = float(np.clip(np.quantile(strength, 0.01), high / 10**_MOST_DECADES, high / 10))
    image = ax.imshow(
        strength.clip(low),
        extent=extent,
        origin="lower",
        cmap="viridis",
        interpolation="bilinear",
        norm=(LogNorm if log else Normalize)(low, high),
    )
    name, cax = "RMS flux density", colour_bar_axes(ax)
    if not log:
        add_colour_bar(ax, image, name, *prefixed(strength.max(), "T"), cax=cax)
        return
    ticks = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
    labels = FuncFormatter(lambda value, _: engineering(value, "T", 3, trim=True))
    ax.figure.colorbar(image, cax=cax, ticks=ticks, format=labels, label=name)
    cax.yaxis.set_minor_formatter(NullFormatter())


def _to_peak(field: Complexes) -> complex:
    """The factor that turns phasors to the instant when the field is strongest."""
    return complex(np.exp(-0.5j * np.angle(np.sum(field**2))))


def _draw_flux_lines(
    ax: Axes, x: Floats, y: Floats, field: Floats, added: Floats, log: bool
) -> None:
    """The contours of A_z: at equal steps of flux, or for a logarithmic scale of area."""
    along_bottom, upward = -field[0, :, 1], field[..., 0]
    start = (along_bottom.cumsum() - (along_bottom + along_bottom[0]) / 2) * (x[1] - x[0])
    potential = start + (upward.cumsum(axis=0) - (upward + upward[0]) / 2) * (y[1] - y[0])
    potential += added
    shares = np.linspace(0, 1, _FLUX_LINES + 2)[1:-1]
    levels = potential.min() + np.ptp(potential) * shares
    if log:
        levels = np.unique(np.quantile(potential, shares))
    ax.contour(x, y, potential, levels, colors="w", linewidths=0.4, linestyles="solid")


def _draw_streamlines(ax: Axes, x: Floats, y: Floats, field: Floats, where: np.ndarray) -> None:
    if where.any():
        u, v = (np.ma.masked_array(part, ~where) for part in np.moveaxis(field, -1, 0))
        ax.streamplot(x, y, u, v, color="w", linewidth=0.4, arrowsize=0.6, density=0.9)


def _draw_metal(ax: Axes, corners: Floats, heights: Floats) -> None:
    """Elements' corners in the plane, (N, 8, 2), and above it."""
    heights = np.where(abs(heights) < 1e-9 * np.ptp(heights), 0, heights)
    cut = (heights.min(axis=1) <= 0) & (heights.max(axis=1) >= 0)
    if cut.any():
        first, second = heights[cut][:, _EDGES].swapaxes(0, 1)
        crosses = np.sign(first) * np.sign(second) <= 0
        shares = first / np.where(first == second, 1, first - second)
        starts, ends = corners[cut][:, _EDGES].swapaxes(0, 1)
        points = starts + shares[..., None] * (ends - starts)
        chosen = np.where(crosses, np.arange(12), crosses.argmax(axis=1)[:, None])
        polygons = np.take_along_axis(points, chosen[..., None], axis=1)
    else:
        # Every face but one end, which together cover the shadow.
        sides = np.column_stack([_RING, (_RING + 1) % 4, (_RING + 1) % 4 + 4, _RING + 4])
        polygons = corners[:, np.vstack([sides, _RING])]
    if len(polygons) <= _MOST_DRAWN:
        polygons = polygons.reshape(-1, *polygons.shape[-2:])
        offsets = polygons - polygons.mean(axis=1, keepdims=True)
        order = np.arctan2(offsets[..., 1], offsets[..., 0]).argsort(axis=1)
        polygons = np.take_along_axis(polygons, order[..., None], axis=1)
        ax.add_artist(filled(polygons, facecolor="w", alpha=0.25 if cut.any() else 0.12, lw=0))
