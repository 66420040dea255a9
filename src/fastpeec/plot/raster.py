"""Triangles to pixels, with the nearest in front."""

from __future__ import annotations

import numpy as np

from .._base.common import Floats, Indices

# This bounds the memory of one pass.
_PIXELS_AT_ONCE = 1_000_000


def _counting(counts: Indices) -> tuple[Indices, Indices]:
    """Each place in `counts` that many times, and 0, 1, ... for each."""
    places = np.repeat(np.arange(len(counts)), counts)
    return places, np.arange(len(places)) - (counts.cumsum() - counts)[places]


class Raster:
    """Triangles (T, 3, 2) on `shape` = (rows, columns) pixels, whose centres are whole (x, y).

    `shown` has the triangle at each pixel, or −1. Of several, it has that of least `depths` (T, 3).
    """

    def __init__(self, corners: Floats, shape: tuple[int, int], depths: Floats | None = None):
        self._corners = corners
        (ax, ay), (bx, by) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
        twice_area = ax * by - ay * bx
        seen = abs(twice_area) > 1e-9
        self._inverse = np.array([[by, -ay], [-bx, ax]]) / np.where(seen, twice_area, 1)

        shown, nearest = np.full(shape[0] * shape[1], -1), np.full(shape[0] * shape[1], np.inf)
        self.depth_planes = self.planes(np.zeros((len(corners), 3)) if depths is None else depths)
        owners, rows, lefts, widths = self._runs(np.flatnonzero(seen), shape)
        passes = widths.cumsum() // _PIXELS_AT_ONCE
        for runs in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(passes)) + 1):
            run, steps = _counting(widths[runs])
            run = runs[run]
            triangles, x, y = owners[run], lefts[run] + steps, rows[run]
            depth, pixels = evaluate(self.depth_planes, triangles, x, y), y * shape[1] + x
            np.minimum.at(nearest, pixels, depth)
            won = depth <= nearest[pixels]
            shown[pixels[won]] = triangles[won]
        self.shown = shown.reshape(shape)

    def _runs(self, chosen: Indices, shape: tuple[int, int]) -> tuple[Indices, ...]:
        """For each row of each triangle: the triangle, the row, its first pixel and their count."""
        order = self._corners[chosen, :, 1].argsort(axis=1)
        x, y = np.take_along_axis(self._corners[chosen], order[..., None], axis=1).T
        first, last = np.ceil(y[[0, 2]]).clip(0, shape[0]).astype(np.intp)
        own, rows = _counting(last - first)
        rows += first[own]

        def crossing(low: int | Indices, high: int | Indices) -> Floats:
            share = (rows - y[low, own]) / (y[high, own] - y[low, own])
            return x[low, own] + share * (x[high, own] - x[low, own])

        above = (rows >= y[1, own]).astype(np.intp)
        ends = np.sort([crossing(0, 2), crossing(above, above + 1)], axis=0)
        left, right = np.ceil(ends).clip(0, shape[1]).astype(np.intp)
        return chosen[own], rows, left, right - left

    def planes(self, values: Floats) -> Floats:
        """The linear functions with these values (T, 3) at the corners, for `evaluate`."""
        slopes = (self._inverse * (values[:, 1:] - values[:, :1]).T).sum(axis=1)
        return np.array([*slopes, values[:, 0] - (slopes * self._corners[:, 0].T).sum(axis=0)])

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """From the corners (T, 3) to the pixels that show a triangle, row by row."""
        y, x = np.nonzero(self.shown >= 0)
        return evaluate(self.planes(values), self.shown[y, x], x, y)


def evaluate(planes: Floats, triangles: Indices, x: np.ndarray, y: np.ndarray) -> Floats:
    return planes[0][triangles] * x + planes[1][triangles] * y + planes[2][triangles]
