"""Evenly spaced lines along the current in a sheet, with arrows.

Contacts are sources, and a face trades current with the inside, so there is no stream function.
Lines are traced instead, and cut where they near one that is already drawn.
"""

from __future__ import annotations

import numpy as np

from .._base.common import Complexes, Floats
from ..results.excitation import Excitation
from .raster import Raster
from .sheets import Sheet

# Chosen by eye. Lines start a spacing apart, and may close to half of it. A step is one pixel.
LINES_ACROSS = 30
_PIXELS_A_SPACING, _MOST_STEPS, _FEWEST_STEPS = 12, 600, 24
_ARROW = 0.3 * np.exp([-2.7j, 2.7j]) * _PIXELS_A_SPACING
# Current below this part of the picture's strongest is rounding, or too weak to matter.
_WEAKEST = 1e-4


def flow_lines(
    sheet: Sheet, face: str, excitation: Excitation, spacing: float, strongest: float
) -> list[Floats]:
    """Polylines (n, 3) on the face, at the instant when its current is greatest."""
    points, pixel = sheet.at(face), spacing / _PIXELS_A_SPACING
    flat = (points - points[0]) @ sheet.axes.T / pixel
    corner = flat.min(axis=0) - 3
    flat -= corner
    if sheet.areas.sum() < spacing**2 or np.ptp(flat, axis=0).min() < _PIXELS_A_SPACING:
        return []
    triangles = sheet.triangles[sheet.pads < 0]
    columns, rows = flat.max(axis=0).astype(int) + 5
    raster = Raster(flat[triangles], (rows, columns))
    phasors = (sheet.densities[face] @ sheet.axes.T)[triangles] / strongest
    u, v = (raster.interpolate(phasors[..., axis]) for axis in range(2))
    turn = np.exp(-0.5j * np.angle((u**2 + v**2).sum()))
    # Of the two such instants, take that when the largest port current flows in.
    if (excitation.currents[abs(excitation.currents).argmax()] * turn).real < 0:
        turn = -turn
    field = np.zeros((rows, columns), complex)
    field[raster.shown >= 0] = (u * turn).real + 1j * (v * turn).real
    field[abs(field) < _WEAKEST] = 0

    lines = []
    for line in _spaced(field):
        middle = len(line) // 2
        barbs = line[middle] + _ARROW * (line[middle + 1] - line[middle])
        lines += [line, np.array([barbs[0], line[middle], barbs[1]])]
    return [
        points[0] + (np.column_stack([line.real, line.imag]) + corner) * pixel @ sheet.axes
        for line in lines
    ]


def _nearest(points: Complexes) -> tuple[np.ndarray, np.ndarray]:
    return np.rint(points.imag).astype(np.intp), np.rint(points.real).astype(np.intp)


def _directions(field: Complexes, points: Complexes) -> Complexes:
    """Unit vectors, interpolated bilinearly; 0 off the metal."""
    (x, i), (y, j) = np.modf(points.real), np.modf(points.imag)
    i, j = i.astype(np.intp), j.astype(np.intp)
    below, above = ((1 - x) * field[k, i] + x * field[k, i + 1] for k in (j, j + 1))
    vectors = ((1 - y) * below + y * above) * (field[_nearest(points)] != 0)
    return vectors / np.maximum(abs(vectors), 1e-300)


def _traced(field: Complexes, seeds: Complexes, signs: Floats) -> tuple[Complexes, np.ndarray]:
    """Paths by the midpoint rule, (steps, seeds), and how many points each has."""
    paths, counts = np.zeros((_MOST_STEPS, len(seeds)), complex), np.zeros(len(seeds), np.intp)
    alive, points, last = np.arange(len(seeds)), seeds, signs * _directions(field, seeds)
    turned = np.zeros(len(seeds))
    for step, row in enumerate(paths):
        row[alive], counts[alive] = points, step + 1
        ahead = signs[alive] * _directions(field, points + last / 2)
        points, bend = points + ahead, np.angle(ahead * last.conj())
        turned[alive] += bend
        # A line ends at an edge, at a standstill, and after a whole turn round an eddy.
        going = (ahead != 0) & (field[_nearest(points)] != 0) & (abs(bend) < 1)
        going &= abs(turned[alive]) < 2 * np.pi
        alive, points = alive[going], points[going]
        if not len(alive):
            break
        last = signs[alive] * _directions(field, points)
    return paths, counts


def _spaced(field: Complexes) -> list[Complexes]:
    """Lines in pixels, as x + jy, from the strongest current to the weakest."""
    stride = _PIXELS_A_SPACING // 2
    j, i = np.array(np.nonzero(field[stride::stride, stride::stride])) * stride + stride
    seeds = (i + 1j * j)[np.argsort(-abs(field[j, i]), kind="stable")]
    paths, counts = _traced(field, np.tile(seeds, 2), np.repeat([1.0, -1.0], len(seeds)))

    span = np.arange(-_PIXELS_A_SPACING, _PIXELS_A_SPACING + 1)
    disc = (span + 1j * span[:, None]).ravel()
    disc = disc[abs(disc) < _PIXELS_A_SPACING]
    # Distances to the lines so far, with a margin so that no disc reaches outside.
    clear = np.full(np.add(field.shape, 2 * _PIXELS_A_SPACING), np.inf)
    margin, lines = _PIXELS_A_SPACING * (1 + 1j), []

    def free(path: Complexes) -> Complexes:
        return path[: np.argmax(np.append(clear[_nearest(path + margin)], 0) < stride)]

    for k, seed in enumerate(seeds):
        if np.isfinite(clear[_nearest(seed + margin)]):
            continue
        forward, backward = (free(paths[: counts[n], n]) for n in (k, k + len(seeds)))
        line, returns = np.append(backward[:0:-1], forward), abs(forward[_FEWEST_STEPS:] - seed)
        if (returns < stride).any():
            line = forward[: _FEWEST_STEPS + returns.argmin() + 1]
        if len(line) >= _FEWEST_STEPS:
            lines.append(line)
            near = _nearest((line[::2, None] + disc + margin).ravel())
            np.minimum.at(clear, near, np.tile(abs(disc), len(line[::2])))
    return lines
