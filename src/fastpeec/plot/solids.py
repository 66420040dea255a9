"""The faces and lines of a network with plates or wires, for a `Scene`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.colors import to_rgb

from .._base.common import Floats
from ..results.excitation import Excitation
from .flow import LINES_ACROSS, flow_lines
from .scale import CONTACT, EDGE, DensityScale
from .scene import Faces, Lines, Scene
from .shading import BOX_FACES, copper
from .sheets import Sheet, boundary

_HALVES = [[0, 1, 2], [0, 2, 3]]
_BOX_EDGES = [pair for a, b, c, d in BOX_FACES[:4] for pair in ((a, b), (b, c), (c, d))]
_OUTER = ("lower", "upper")
# Flow lines take a tenth of a second for each sheet, so only the largest get them.
_MOST_TRACED = 16


def scene_of(
    sheets: Sequence[Sheet],
    wires: Floats,
    bodies: Sequence[Faces],
    boxes: Floats,
    box_densities: Floats | None,
    excitation: Excitation | None,
    log: bool,
    mesh: bool,
) -> tuple[Scene, DensityScale | None]:
    """Of the sheets, the faces of `wires` (W, 4, 3) and of `bodies`, and the bars `boxes`."""
    parts = [faces for sheet in sheets for faces in _sheet_faces(sheet)]
    halves = wires[:, _HALVES].reshape(-1, 3, 3)
    parts.append(Faces(halves, np.full((len(halves), 3), np.nan), copper(halves)))
    parts += [*bodies, _box_faces(boxes, box_densities)]
    faces = Faces(*map(np.concatenate, zip(*parts, strict=True)))
    lines, scale, size = [], None, np.ptp(faces.corners.reshape(-1, 3), axis=0).max()
    if excitation is not None and box_densities is not None:
        samples = [np.hstack([sheet.samples(face) for face in _OUTER]) for sheet in sheets]
        sides = np.linalg.norm(boxes[:, [1, 3, 4]] - boxes[:, :1], axis=2)
        samples.append(np.array([box_densities, sides[:, :2].sum(axis=1) * sides[:, 2]]))
        if bodies:
            samples.append(np.hstack([_samples(each) for each in bodies]))
        scale = DensityScale(samples, log)
        if not mesh:
            lines.append(_flow(sheets, excitation, size / LINES_ACROSS, scale.high))
    if mesh and sheets:
        ends = [sheet.at(face)[sheet.lines] for sheet in sheets for face in _OUTER]
        colour = EDGE if scale is None else "w"
        lines.append(Lines(np.concatenate(ends), {"colors": colour, "lw": 0.25, "alpha": 0.7}))
    edges = [boxes[:, _BOX_EDGES].reshape(-1, 2, 3)]
    for sheet in sheets:
        if scale is None or not sheet.narrow(size):
            edges += _edges(sheet)
        else:
            # A track can be narrower than a pixel, so its edges take its colour.
            colours = scale.rgba(np.median(sheet.magnitudes("mean"), keepdims=True))
            lines.append(Lines(np.vstack([*_edges(sheet)]), {"colors": colours, "lw": 0.6}))
    lines.append(Lines(np.concatenate(edges), {"colors": EDGE, "lw": 0.35, "capstyle": "round"}))
    if contacts := [each for sheet in sheets for each in _contacts(sheet)]:
        style = {"colors": CONTACT, "lw": 2, "capstyle": "round"}
        lines.append(Lines(np.concatenate(contacts), style))
    return Scene(faces, lines, scale.rgba if scale else None), scale


def _samples(faces: Faces) -> Floats:
    """The values at the corners, and the area that each stands for."""
    sides = faces.corners[:, 1:] - faces.corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 6
    return np.array([faces.values.ravel(), areas.repeat(3)])


def _sheet_faces(sheet: Sheet) -> Iterator[Faces]:
    """The two faces, and walls in two strips, since the density is least between the faces."""
    depths, count = ("lower", "middle", "upper"), len(sheet.points)
    points = np.vstack([sheet.at(depth) for depth in depths])
    values = np.full(len(points), np.nan)
    if sheet.densities:
        values = np.concatenate([sheet.magnitudes(depth) for depth in depths])
    strip = np.hstack([sheet.outline, sheet.outline[:, ::-1] + count])[:, _HALVES].reshape(-1, 3)
    for triangles in (strip, strip + count):
        yield Faces(points[triangles], values[triangles], copper(points[triangles]))
    on_pad = sheet.pads[:, None] >= 0
    for triangles in (sheet.triangles[:, ::-1], sheet.triangles + 2 * count):
        colours = np.where(on_pad, to_rgb(CONTACT), copper(points[triangles]))
        yield Faces(points[triangles], np.where(on_pad, np.nan, values[triangles]), colours)


def _box_faces(boxes: Floats, densities: Floats | None) -> Faces:
    corners = boxes[:, np.array(BOX_FACES)[:, _HALVES]].reshape(-1, 3, 3)
    values = np.full(len(boxes), np.nan) if densities is None else densities
    return Faces(corners, values.repeat(36).reshape(-1, 3), copper(corners))


def _flow(sheets: Sequence[Sheet], excitation: Excitation, spacing: float, high: float) -> Lines:
    largest = sorted(sheets, key=lambda sheet: -sheet.areas.sum())[:_MOST_TRACED]
    ends = [
        np.stack([line[:-1], line[1:]], axis=1)
        for sheet in largest
        for face in _OUTER
        for line in flow_lines(sheet, face, excitation, spacing, high)
    ]
    return Lines(np.concatenate([np.empty((0, 2, 3)), *ends]), {"colors": "0.92", "lw": 0.45})


def _edges(sheet: Sheet) -> Iterator[Floats]:
    """Round each face and each pad, and up the walls at sharp corners."""
    pairs = np.vstack([sheet.outline, boundary(sheet.triangles[sheet.pads >= 0])])
    for face in _OUTER:
        yield sheet.at(face)[pairs]
    along = np.diff(sheet.points[sheet.outline], axis=1)[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    bends = np.zeros_like(sheet.points)
    np.add.at(bends, sheet.outline[:, 0], along)
    np.subtract.at(bends, sheet.outline[:, 1], along)
    yield np.stack([sheet.at(face) for face in _OUTER], axis=1)[np.linalg.norm(bends, axis=1) > 0.9]


def _contacts(sheet: Sheet) -> Iterator[Floats]:
    bare = sheet.contacts[:, 0] == sheet.contacts[:, 1]
    # A line of no length would not be drawn.
    stroke = 1e-3 * np.ptp(sheet.points, axis=0).max() * np.outer([-1, 1], sheet.axes[0])
    for face in _OUTER:
        yield sheet.at(face)[sheet.contacts] + bare[:, None, None] * stroke
