"""Flat triangles in space, grouped by their anchors, and the rules that integrate over them.

Theory: docs/theory/triangles.md
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._base.common import Floats, Indices
from .._kernels import surface_variant

# Row p holds the barycentric coordinates of point p of the three-point rule of degree 2.
POINTS = 1 / 6 + np.eye(3) / 2


class Rule(NamedTuple):
    """A rule on [0, 1], for intervals whose distance from the source is `gap` lengths or more."""

    gap: float
    nodes: Floats
    weights: Floats


class Quadrature(NamedTuple):
    """Triangles `clearance` times the longer one's length apart couple through their points."""

    clearance: float
    along: tuple[Rule, ...]
    across: tuple[Rule, ...]
    crossed: Rule


def _gauss(gap: float, count: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return Rule(gap, (nodes + 1) / 2, weights / 2)


def _clustered(count: int) -> Rule:
    """Gauss's rule under the map 3u² − 2u³: exact for quadratics from 5 nodes, cubics from 6."""
    _, u, weights = _gauss(0, count)
    return Rule(0, u * u * (3 - 2 * u), 6 * u * (1 - u) * weights)


@functools.cache
def quadrature(tolerance: float) -> Quadrature:
    """Each was found to keep a fifth of its least tolerance on faces with boundary layers."""
    if tolerance >= 5e-3:
        along = _gauss(1, 3), _gauss(0.1, 4), _clustered(6)
        across = _gauss(0.5, 2), _gauss(0, 4)
        return Quadrature(0.7, along, across, _gauss(0, 8))
    if tolerance >= 5e-4:
        along = _gauss(1, 3), _gauss(0.25, 4), _clustered(8)
        return Quadrature(0.7, along, (_gauss(1, 2), _gauss(0.25, 3), _clustered(5)), _gauss(0, 12))
    along = _gauss(1, 4), _gauss(0.25, 6), _clustered(12)
    rungs = _gauss(3, 2), _gauss(0.5, 4), _clustered(8)
    return Quadrature(1.1 if tolerance >= 1e-4 else 1.7, along, rungs, _gauss(0, 16))


def longest_sides(corners: Floats) -> Floats:
    sides: Floats = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return sides


class Stacks:
    """The triangles that share an anchor, kept apart if one is among the last `passive`.

    `labels` gives each triangle's stack. The stacks of passive triangles come last.
    """

    def __init__(self, corners: Floats, anchors: Floats, passive: int = 0) -> None:
        corners, anchors = np.asarray(corners, float), np.asarray(anchors, float)
        if corners.shape[1:] != (3, 3) or anchors.shape != corners.shape:
            raise ValueError(
                "corners and anchors must both have the shape (T, 3, 3), "
                f"but have {corners.shape} and {anchors.shape}"
            )
        if not 0 <= passive <= len(corners):
            raise ValueError(f"passive must be from 0 to {len(corners)}, but is {passive}")
        for name, values in ("corners", corners), ("anchors", anchors):
            sound = np.isfinite(values).all(axis=(1, 2)) & (values != values[:, [1, 2, 0]]).any(
                axis=2
            ).all(axis=1)
            if not sound.all():
                raise ValueError(
                    f"the {name} of triangle {sound.argmin()} must be finite and distinct, "
                    f"but are {values[sound.argmin()].tolist()}"
                )
        is_passive = np.arange(len(corners)) >= len(corners) - passive
        keys = np.column_stack([is_passive, anchors.reshape(-1, 9)])
        order = np.lexsort(keys.T[::-1])
        new = np.append(True, np.diff(keys[order], axis=0).any(axis=1))[: len(order)]
        self.labels: Indices = np.empty(len(order), np.intp)
        self.labels[order] = np.cumsum(new) - 1
        self.corners, self.anchors = corners, anchors[order[new]]
        self.active = int(np.count_nonzero(~is_passive[order[new]]))

    def arrange(self, order: Indices) -> tuple[Indices, Indices]:
        """The triangles of the stacks in this order, and where each stack starts among them."""
        places = np.argsort(order)[self.labels]
        return np.argsort(places, kind="stable"), np.append(0, np.cumsum(np.bincount(places)))

    def compiled(
        self, order: Indices, rules: Quadrature, slabs: tuple[Floats, Floats] | None = None
    ) -> Any:
        """The kernel of the stacks in this order. `slabs` are the thicknesses and the smoothing."""
        members, firsts = self.arrange(order)
        corners = np.ascontiguousarray(self.corners[members])
        points = np.zeros((4, 3 * len(members)))
        points[:3] = (POINTS @ (corners - corners[0, 0])).reshape(-1, 3).T
        if slabs:
            points[3] = slabs[0][members].repeat(3)
        anchors = np.ascontiguousarray(self.anchors[order])
        return surface_variant().Sheets(corners, anchors, firsts, points, rules, slabs and slabs[1])
