"""The side walls of prisms as triangles, graded toward the corners where current crowds."""

import functools

import numpy as np

from ..._base.common import Floats, Indices
from ...mesh.plates.prisms import NEXT, PREVIOUS, Prisms
from .depth import DepthBasis

# Panels grow by this from each corner, beginning at about the width of the prism behind them.
# At 4, a laminate's R under a deep skin was 2e-3 higher; 2.5 changed nothing more.
_GROWTH = 3.0
_MOST_LEVELS = 10
# A panel's two triangles, as corners (end of the side, end of the panel).
_ENDS, _LEVELS = np.array([[[0, 1, 1], [0, 1, 0]], [[0, 0, 1], [0, 1, 1]]])


@functools.cache
def _projection() -> Floats:
    """From a bilinear density's corners (2, 2) to the nearest linear one on each triangle (2, 3).

    The product of the two coordinates is all that is not linear already.
    """
    values = np.zeros((2, 2, 2, 3))
    values[_ENDS, _LEVELS, np.arange(2)[:, None], np.arange(3)] = 1
    twist = np.array([[1, -1], [-1, 1]])
    return values + twist[..., None, None] * np.array([[-3, 1, -3], [-3, -3, 1]]) / 20


def _breaks(level: int) -> Floats:
    depths = _GROWTH ** -np.arange(level, 0.0, -1)
    return np.concatenate([[-0.5], depths - 0.5, 0.5 - depths[::-1], [0.5]])


def _sheet_matrix(breaks: Floats, depth: DepthBasis) -> Floats:
    """From the two unknowns of a side, each with M densities, to its triangles' corners."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    cuts = np.union1d(breaks, depth.breaks)
    halves = np.diff(cuts)[:, None] / 2
    points, weights = (cuts[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    shares = (points - breaks[:-1, None]) / np.diff(breaks)[:, None]
    # These functions are dual to the linear ones of a panel, times its height.
    duals = np.array([4 - 6 * shares, 6 * shares - 2]) * ((shares > 0) & (shares < 1))
    levels = duals * weights @ depth.at(points)
    ends = np.array([[0.5, 0.5], [1, -1]])
    return np.einsum("ue,lpm,eltc->umptc", ends, levels, _projection()).reshape(2 * len(depth), -1)


class Walls:
    """The walls on some `sides`. Sheets are each corner's density times its triangle's area."""

    def __init__(self, prisms: Prisms, sides: Indices, depth: DepthBasis) -> None:
        prism, side = np.divmod(sides, 3)
        ends = prism[:, None], np.array([NEXT, PREVIOUS]).T[side]
        thin = prisms.thicknesses[prism] / prisms.heights[prism, side]
        levels = np.floor(np.log(thin) / np.log(_GROWTH) + 0.2)
        # One panel would miss the bulge of the sheet, and with it some of the outer field.
        levels = levels.clip(int(len(depth) > 2), _MOST_LEVELS)
        self._size = len(depth)
        self._levels: list[tuple[Indices, Floats]] = []
        corners = [np.empty((0, 3, 3))]
        for level in np.unique(levels):
            chosen, breaks = np.flatnonzero(levels == level), _breaks(int(level))
            self._levels.append((chosen, _sheet_matrix(breaks, depth)))
            depths = breaks[np.arange(len(breaks) - 1)[:, None, None] + _LEVELS, None]
            middles, directors = (
                each[ends][chosen][:, None, _ENDS] for each in (prisms.corners, prisms.directors)
            )
            corners.append((middles + depths * directors).reshape(-1, 3, 3))
        self._count, self.corners = len(sides), np.concatenate(corners)

    def sheets(self, fluxes: Floats) -> Floats:
        """From (sides, 2, V, M) to (3S, V)."""
        vectors = fluxes.shape[2]
        rows = fluxes.swapaxes(1, 2).reshape(self._count, vectors, 2 * self._size)
        parts = [(rows[chosen] @ matrix).swapaxes(1, 2) for chosen, matrix in self._levels]
        return np.concatenate([np.empty((0, vectors)), *(p.reshape(-1, vectors) for p in parts)])

    def tested(self, potentials: Floats) -> Floats:
        """The transpose of `sheets`."""
        vectors, start = potentials.shape[1], 0
        out = np.empty((self._count, vectors, 2 * self._size))
        for chosen, matrix in self._levels:
            stop = start + len(chosen) * matrix.shape[1]
            out[chosen] = (
                potentials[start:stop].reshape(len(chosen), -1, vectors).swapaxes(1, 2) @ matrix.T
            )
            start = stop
        return out.reshape(self._count, vectors, 2, self._size).swapaxes(1, 2)
