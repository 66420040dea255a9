"""Resistance and inductance against frequency."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._common import Floats
from .._errors import InputError, bad_input, unknown_name
from ..results.impedance import Impedance
from ._axes import add_legend, axes_or_new, label_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 30
# Resistances that span more than this get a logarithmic scale.
_WIDE_RANGE = 30


def resistance(
    impedance: Impedance,
    *,
    ports: Sequence[str] | None = None,
    loop: tuple[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """R against frequency: the self terms of `ports` (by default all), or that of one `loop`.

    The frequency axis is logarithmic, so a value at 0 Hz is drawn as a dotted level.
    """
    return _draw(impedance, "resistance", "Ω", ports, loop, ax)


def inductance(
    impedance: Impedance,
    *,
    ports: Sequence[str] | None = None,
    loop: tuple[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """L against frequency: the self terms of `ports` (by default all), or that of one `loop`.

    The frequency axis is logarithmic, so a value at 0 Hz is drawn as a dotted level.
    """
    return _draw(impedance, "inductance", "H", ports, loop, ax)


def _curves(
    impedance: Impedance, quantity: str, ports: Sequence[str] | None, loop: tuple[str, str] | None
) -> dict[str, Floats]:
    if not isinstance(impedance, Impedance):
        raise bad_input("impedance", "a Solution or an Impedance", impedance)
    if loop is not None:
        if ports is not None:
            raise InputError("give either ports or loop, not both")
        if not isinstance(loop, (tuple, list)) or len(loop) != 2:
            raise bad_input("loop", "the names of two ports", loop)
        values = impedance._loop_parts(*loop)[quantity == "inductance"]
        return {f"loop {loop[0]} – {loop[1]}": values}
    names = impedance.ports if ports is None else [ports] if isinstance(ports, str) else ports
    if not isinstance(names, (tuple, list)) or not names:
        raise bad_input("ports", "a non-empty list of names", ports)
    matrix, curves = getattr(impedance, quantity), {}
    for name in names:
        if name not in impedance.ports:
            raise unknown_name("port", name, impedance.ports)
        row = impedance.ports.index(name)
        curves[name] = matrix[:, row, row]
    return curves


def _draw(
    impedance: Impedance,
    quantity: str,
    unit: str,
    ports: Sequence[str] | None,
    loop: tuple[str, str] | None,
    ax: Axes | None,
) -> Axes:
    curves = _curves(impedance, quantity, ports, loop)
    ax = axes_or_new(ax)
    from matplotlib.lines import Line2D
    from matplotlib.ticker import EngFormatter, NullFormatter

    frequencies, order = np.unique(impedance.frequencies, return_index=True)
    logarithmic = frequencies[-1] > 0
    skipped = int(logarithmic and frequencies[0] == 0)
    marker = "o" if len(order) <= _MOST_MARKERS else ""
    handles, names = [], list(curves)
    for values in curves.values():
        handles += ax.plot(frequencies[skipped:], values[order[skipped:]], marker=marker, ms=4)
        if skipped:
            ax.axhline(values[order[0]], color=handles[-1].get_color(), ls=":", lw=1)
    if skipped:
        handles.append(Line2D([], [], color="0.3", ls=":", lw=1))
        names.append("DC")

    if logarithmic:
        ax.set_xscale("log")
        narrow = frequencies[-1] < 4 * frequencies[skipped] and len(order) > skipped + 1
        ax.xaxis.set_minor_formatter(EngFormatter() if narrow else NullFormatter())
    ax.xaxis.set_major_formatter(EngFormatter())
    ax.set_xlabel("Frequency (Hz)")
    every = np.array(list(curves.values()))
    unit += "/m" * impedance.per_metre
    if quantity == "resistance" and every.max() > _WIDE_RANGE * every.min() > 0:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(EngFormatter())
        ax.set_ylabel(f"Resistance ({unit})")
    else:
        label_axis(ax.yaxis, quantity.capitalize(), np.abs(every).max(), unit)
    ax.grid(alpha=0.3)
    add_legend(ax, handles, names)
    return ax
