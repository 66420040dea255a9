"""The picture of one plate, in its own plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.common import Floats
from .._base.errors import InputError, unknown_name
from ..mesh.subbars import Mesh
from ..results.excitation import Excitation
from ..results.tables import hertz
from .axes import axes_or_new, bounds_of, colour_bar_axes, frame, plain_text
from .flow import LINES_ACROSS, flow_lines
from .scale import CONTACT, EDGE, DensityScale
from .sheets import PARALLEL, Sheet, boundary, sheets_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACES = {"mean": "mean over the thickness", "upper": "upper face", "lower": "lower face"}
_COLOUR_STEPS, _MOST_LABELS = 96, 24


def draw_plate(
    excitation: Excitation, conductor: str | None, face: str, log: bool, mesh: bool, ax: Axes | None
) -> Axes:
    if not isinstance(face, str) or face not in _FACES:
        raise unknown_name("face", face, _FACES)
    sheets = _chosen(excitation, conductor)
    ax = axes_or_new(ax)
    from matplotlib.collections import LineCollection

    axes = max(sheets, key=lambda sheet: sheet.areas.sum()).axes
    aligned = abs(axes).max(axis=1).min() == 1
    flats = [sheet.at(face) @ axes.T for sheet in sheets]
    # The coordinates of a slanted plate count from its corner.
    corner = np.zeros(2) if aligned else np.vstack(flats).min(axis=0)
    flats = [flat - corner for flat in flats]
    spans = np.ptp(np.vstack(flats), axis=0)
    spacing = max(min(spans.max() / LINES_ACROSS, spans.min() / 8), spans.max() / 100)
    scale = DensityScale([sheet.samples(face) for sheet in sheets], log)
    for sheet, flat in zip(sheets, flats, strict=True):
        _fill(ax, sheet, flat, face, scale)
        if mesh:
            lines, alpha, width = list(flat[sheet.lines]), 0.6, 0.3
        else:
            traced = flow_lines(sheet, face, excitation, spacing, scale.high)
            lines, alpha, width = [line @ axes.T - corner for line in traced], 0.75, 0.6
        ax.add_collection(LineCollection(lines, colors="w", alpha=alpha, lw=width, gid="lines"))
        _outline_and_contacts(ax, sheet, flat)
    _label_ports(ax, excitation._mesh, sheets, flats)

    names = ["xyz"[k] for k in axes.argmax(axis=1)] if aligned else ["u", "v"]
    frame(ax, bounds_of(np.vstack(flats), 0.04), names)
    scale.add_bar(ax, cax=colour_bar_axes(ax))
    name = excitation.conductors[sheets[0].owner]
    plain_text(ax.title, name, f" at {hertz(excitation.frequency)}, {_FACES[face]}")
    return ax


def _chosen(excitation: Excitation, conductor: str | None) -> list[Sheet]:
    """The sheets of that conductor, or else of the first flat one about as large as any."""
    pieces: dict[str, list[Sheet]] = {}
    for sheet in sheets_of(excitation._mesh, excitation)[0]:
        pieces.setdefault(excitation.conductors[sheet.owner], []).append(sheet)
    flat = {name: sheets for name, sheets in pieces.items() if _coplanar(sheets)}
    if not flat:
        raise InputError(
            "excitation must be an Excitation of a Busduct or of plates, but is the Excitation of "
            "a Network without any; draw it with plot.network"
        )
    if conductor is None:
        areas = {name: sum(sheet.areas.sum() for sheet in each) for name, each in flat.items()}
        return next(flat[name] for name in flat if areas[name] > 0.95 * max(areas.values()))
    if not isinstance(conductor, str) or conductor not in excitation.conductors:
        raise unknown_name("plate", conductor, flat)
    if conductor not in flat:
        raise InputError(
            f"conductor must be a flat plate, but {conductor!r} is not; draw it with plot.network"
        )
    return flat[conductor]


def _coplanar(sheets: Sequence[Sheet]) -> bool:
    points = np.vstack([sheet.points for sheet in sheets])
    points -= points[0]
    return bool(abs(points @ sheets[0].normal).max() <= PARALLEL * abs(points).max())


def _fill(ax: Axes, sheet: Sheet, flat: Floats, face: str, scale: DensityScale) -> None:
    from matplotlib.tri import Triangulation

    # Contours interpolate the values. Shading would blend the colours, into some not on the scale.
    triangulation = Triangulation(flat[:, 0], flat[:, 1], sheet.triangles)
    levels = scale.levels(_COLOUR_STEPS + 1)
    middles = (levels[1:] + levels[:-1]) / 2
    values = sheet.magnitudes(face).clip(middles[0], middles[-1])
    filled = ax.tricontourf(triangulation, values, levels, colors=scale.rgba(middles))
    # In a vector format, seams would show between the steps.
    filled.set_rasterized(True)


def _outline_and_contacts(ax: Axes, sheet: Sheet, flat: Floats) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    pads = sheet.triangles[sheet.pads >= 0]
    ax.add_collection(PolyCollection(list(flat[pads]), color=CONTACT, lw=0.8, zorder=2))
    edges = np.vstack([sheet.outline, boundary(pads)])
    width = 0.15 if sheet.narrow(np.ptp(flat, axis=0).max()) else 0.8
    ax.add_collection(LineCollection(list(flat[edges]), colors=EDGE, lw=width, capstyle="round"))
    bare = sheet.contacts[:, 0] == sheet.contacts[:, 1]
    lines = list(flat[sheet.contacts[~bare]])
    ax.add_collection(LineCollection(lines, colors=CONTACT, lw=3, capstyle="round"))
    ax.plot(*flat[sheet.contacts[bare, 0]].T, "o", ms=5, mfc=CONTACT, mec=EDGE, mew=0.6)


def _label_ports(ax: Axes, mesh: Mesh, sheets: Sequence[Sheet], flats: Sequence[Floats]) -> None:
    labels: dict[int, tuple[str, str, Floats]] = {}
    for sheet, flat in zip(sheets, flats, strict=True):
        for port, side in np.argwhere(np.isin(mesh.terminals, [*sheet.pads, *sheet.contact_nodes])):
            node = mesh.terminals[port, side]
            own = sheet.triangles[sheet.pads == node], sheet.contacts[sheet.contact_nodes == node]
            points = flat[np.concatenate(own, axis=None)]
            top = points[points[:, 1] >= points[:, 1].max() - 0.1 * np.ptp(points, axis=0).max()]
            place = np.array([(top[:, 0].min() + top[:, 0].max()) / 2, top[:, 1].max()])
            labels.setdefault(node, (mesh.ports[port], (" +", " −")[side], place))
    low, high = np.vstack(flats).min(axis=0), np.vstack(flats).max(axis=0)
    box = {"boxstyle": "round,pad=0.2", "facecolor": "w", "alpha": 0.85, "lw": 0}
    for name, sign, (x, y) in labels.values() if len(labels) <= _MOST_LABELS else ():
        # Near an edge, a label goes on the inner side.
        across, up = ((x, y) - low) / (high - low)
        side, rise = int(across < 0.05) - int(across > 0.95), -1 if up > 0.9 else 1
        label = ax.annotate("", (x, y), (5 * side, 4 * rise), textcoords="offset points", bbox=box)
        label.set(ha=("center", "left", "right")[side], va="bottom" if rise > 0 else "top")
        label.set(fontsize="x-small", in_layout=False)
        plain_text(label, name, sign)
