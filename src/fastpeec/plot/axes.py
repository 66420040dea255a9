"""Axes, scales and legends that all pictures share."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.common import Floats
from .._base.errors import bad_input
from ..results.tables import engineering, printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable
    from matplotlib.text import Text
    from matplotlib.ticker import Formatter

_MOST_LEGEND_ENTRIES = 20
_LONGEST_NAME = 30


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        python = sys.executable or "python"
        python = f'"{python}"' if " " in python else python
        advice = f"{python} -m pip install matplotlib"
        raise ImportError(f"pictures need matplotlib: {advice}") from error


def axes_or_new(ax: Axes | None, projection: str = "rectilinear") -> Axes:
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        # With true aspect, "constrained" clips the labels of a picture that just fills the width.
        layout = "compressed" if projection == "rectilinear" else "constrained"
        return pyplot.figure(layout=layout).add_subplot(projection=projection)
    if not isinstance(ax, Axes) or ax.name != projection:
        raise bad_input("ax", f"matplotlib axes with projection={projection!r}", ax)
    return ax


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """The multiple of `unit` that suits values up to `size`: (1e-3, "mm") for 0.1 m."""
    power = 3 * math.floor(math.log10(size) / 3) if size > 0 else 0
    factor = 10.0 ** min(max(power, -18), 12)
    return factor, engineering(factor, unit).partition(" ")[2]


def scaled_ticks(factor: float) -> Formatter:
    from matplotlib.ticker import FuncFormatter

    def label(value: float, _: object) -> str:
        return f"{round(value / factor, 9) + 0.0:.9g}".replace("-", "−")

    return FuncFormatter(label)


def label_axis(axis: Axis, name: str, size: float, unit: str) -> None:
    factor, unit = prefixed(size, unit)
    axis.set_major_formatter(scaled_ticks(factor))
    axis.set_label_text(f"{name} ({unit})")


def add_colour_bar(
    ax: Axes, colours: ScalarMappable, name: str, factor: float, unit: str, **options: Any
) -> None:
    bar = ax.figure.colorbar(colours, ax=ax, format=scaled_ticks(factor), **options)
    bar.set_label(f"{name} ({unit})")


def density_unit(largest: float) -> tuple[float, str]:
    """Engineers read current density per square millimetre."""
    factor, unit = prefixed(largest / 1e6, "A/mm²")
    return factor * 1e6, unit


def add_legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], **options: Any) -> None:
    if len(handles) > _MOST_LEGEND_ENTRIES:
        return
    # Names go in afterwards: matplotlib would typeset "$x$" and leave out "_x".
    legend = ax.legend(handles, ["name"] * len(handles), fontsize="small", **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        plain_text(text, name)


def plain_text(text: Text, name: str, rest: str = "") -> None:
    """Show a user's name as it is, though perhaps shortened."""
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    text.set(text=printable(short) + rest, parse_math=False, usetex=False)


def bounds_of(points: Floats, margin: float) -> tuple[float, ...]:
    low, high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
    size = high - low
    # A flat section still gets room for its ticks and its colour bar.
    room = np.maximum(margin * size.max(), (0.35 * size.max() - size) / 2)
    return low[0] - room[0], high[0] + room[0], low[1] - room[1], high[1] + room[1]


def frame(ax: Axes, bounds: Sequence[float], names: Sequence[str] = "xy") -> None:
    left, right, bottom, top = bounds
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    size = max(right - left, top - bottom) / 2
    label_axis(ax.xaxis, names[0], size, "m")
    label_axis(ax.yaxis, names[1], size, "m")


def colour_bar_axes(ax: Axes) -> Axes:
    # An inset follows the axes when true aspect shrinks them.
    return ax.inset_axes((1.03, 0, 0.035, 1))
