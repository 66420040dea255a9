"""Solids in matplotlib's three-dimensional axes, with hidden faces and lines removed.

Matplotlib paints faces in the order of their mean depth, which shuffles those of a close laminate.
This artist finds the nearest face at each pixel instead, anew for each view and resolution.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.transforms import IdentityTransform

from .._base.common import Floats
from .raster import Raster, evaluate

# Up to this many pixels, each is the mean of four.
_MOST_SMOOTHED = 1_500_000
# Lines are tested for being hidden at about this distance, in pixels.
_LINE_STEP = 1.5


class Faces(NamedTuple):
    """Triangles (T, 3, 3) of closed solids, anticlockwise from outside.

    They have `values` (T, 3) at their corners, or where those are NaN, `colours` (T, 3).
    """

    corners: Floats
    values: Floats
    colours: Floats


class Lines(NamedTuple):
    """Straight pieces (S, 2, 3), with a `LineCollection`'s style."""

    ends: Floats
    style: dict[str, Any]


class Scene(Artist):
    """`to_rgba` gives the colours of the faces' values."""

    def __init__(
        self, faces: Faces, lines: Sequence[Lines], to_rgba: Callable[[Floats], Floats] | None
    ) -> None:
        super().__init__()
        self.faces, self.lines, self._to_rgba = faces, lines, to_rgba
        self._drawn: tuple[bytes, np.ndarray, list[Floats]] | None = None
        self.set(zorder=3, in_layout=False)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        box, zoom = axes.bbox, renderer.get_image_magnification()
        # The solids may reach a little beyond the square of the axes.
        low = np.floor(np.maximum(box.min - 0.15 * box.size, axes.figure.bbox.min))
        high = np.minimum(box.max + 0.15 * box.size, axes.figure.bbox.max)
        size = np.ceil((high - low) * zoom).astype(int)
        if not self.get_visible() or size.min() < 1:
            return
        to_display = axes.transData.get_affine().get_matrix()
        view = np.concatenate([axes.M, to_display, low, size], axis=None).tobytes()
        if self._drawn is None or self._drawn[0] != view:
            fineness = 2 if size.prod() <= _MOST_SMOOTHED else 1

            def project(points: Floats) -> Floats:
                """To (x, y, depth) in the raster's pixels."""
                image = points.reshape(-1, 3) @ axes.M[:, :3].T + axes.M[:, 3]
                image = image[:, :3] / image[:, 3:]
                display = axes.transData.transform(image[:, :2])
                image[:, :2] = (display - low) * zoom * fineness - 0.5
                return image.reshape(points.shape)

            image, pieces = self._render(project, size, fineness)
            self._drawn = view, image, [(p + 0.5) / (zoom * fineness) + low for p in pieces]

        context = renderer.new_gc()
        renderer.draw_image(context, *low, self._drawn[1])
        context.restore()
        for lines, ends in zip(self.lines, self._drawn[2], strict=True):
            collection = LineCollection(list(ends), transform=IdentityTransform(), **lines.style)
            collection.set(figure=axes.figure, snap=False)
            collection.draw(renderer)

    def _render(
        self, project: Callable[[Floats], Floats], size: np.ndarray, fineness: int
    ) -> tuple[np.ndarray, list[Floats]]:
        """The image from its bottom row up, and the parts of each set of lines that show."""
        corners = project(self.faces.corners)
        columns, rows = size * fineness
        raster = Raster(corners[..., :2], (rows, columns), corners[..., 2])
        covered = raster.shown >= 0
        colours = self.faces.colours[raster.shown[covered]]
        if self._to_rgba is not None:
            values = raster.interpolate(self.faces.values)
            valued = ~np.isnan(values)
            colours[valued] = self._to_rgba(values[valued])[:, :3]
        image = np.zeros((rows, columns, 4), np.float32)
        image[covered] = np.column_stack([colours, np.ones(len(colours))])
        image = np.sum(
            [image[j::fineness, i::fineness] for j, i in np.ndindex(fineness, fineness)], 0
        )
        image[..., :3] /= np.maximum(image[..., 3:], 1)
        image[..., 3] /= fineness**2
        slack = 1e-7 * np.ptp(corners[..., 2])
        pieces = [_visible(raster, project(lines.ends), slack, fineness) for lines in self.lines]
        return np.rint(255 * image).astype(np.uint8), pieces


def _visible(raster: Raster, ends: Floats, slack: float, fineness: int) -> Floats:
    """The parts of projected lines that nothing hides, (n, 2, 2)."""
    spans, (rows, columns) = ends[:, 1] - ends[:, 0], raster.shown.shape
    lengths = np.hypot(spans[:, 0], spans[:, 1]).clip(0, rows + columns)
    counts = (lengths / (_LINE_STEP * fineness)).astype(np.intp) + 1
    own = np.repeat(np.arange(len(ends)), counts)
    steps = np.arange(len(own)) - (counts.cumsum() - counts)[own]

    def at(chosen: Any, share: float) -> Floats:
        line = own[chosen]
        return ends[line, 0] + ((steps[chosen] + share) / counts[line])[:, None] * spans[line]

    x, y, depth = at(slice(None), 0.5).T
    seen = np.zeros(len(own), bool)
    # The plane of a face is taken at the point itself, so that a line on it needs no bias. A line
    # along an edge belongs to only some of the pixels round it.
    for j, i in np.ndindex(2, 2):
        pixels = (y + j).clip(0, rows - 1).astype(np.intp), (x + i).clip(0, columns - 1).astype(int)
        face = raster.shown[pixels]
        seen |= (face < 0) | (depth <= evaluate(raster.depth_planes, face, x, y) + slack)
    seen &= (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    starts = seen & ((steps == 0) | ~np.roll(seen, 1))
    stops = seen & ((steps == counts[own] - 1) | ~np.roll(seen, -1))
    return np.stack([at(starts, 0), at(stops, 1)], axis=1)[..., :2]
