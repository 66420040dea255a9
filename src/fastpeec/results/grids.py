"""Plates with a grid, recognised among plain bars, so that saved results serve as well.

A bar carries one component of the current. It covers two or four quarters of the grid's cells, and
each quarter takes one component from the bar of each direction that covers it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base.common import Complexes, Floats, Indices
from ..mesh.subbars import Bars, Mesh, Solids
from .excitation import Excitation
from .faces import upward

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# How far a bar's side may be from a line of the grid, in half cells.
_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class GridPlate:
    """One conductor's `bars`, as numbers among the plain ones, and the Q quarters that they cover.

    Quarter (i, j) of `quarters` (Q, 2) begins at origin + i·steps[0] + j·steps[1], at mid-depth.
    `ends` (B, 2, 2) has each bar's two nodes in the same units. `heights` (L,) are those of the
    layers, upward along `normal`, and `cover` (L·Q, B) is 1 where a bar covers a layer's quarter.
    """

    owner: int
    bars: Indices
    origin: Floats
    steps: Floats
    normal: Floats
    quarters: Indices
    ends: Indices
    heights: Floats
    cover: csr_array

    def densities(self, vectors: Complexes) -> Complexes:
        """In each layer's quarters, (L, Q, 3), from those of all plain bars."""
        return np.asarray(self.cover @ vectors[self.bars]).reshape(len(self.heights), -1, 3)

    def bar_densities(self, vectors: Complexes) -> Complexes:
        """The mean of `densities` in each of the plate's bars, (B, 3)."""
        sums = self.cover.T @ (self.cover @ vectors[self.bars])
        return sums / self.cover.sum(axis=0)[:, None]


def plain_bars(mesh: Mesh) -> tuple[Bars, Indices]:
    """A network's plain bars, which are its last elements, and their owners."""
    bars = mesh.subbars.bars if isinstance(mesh.subbars, Solids) else mesh.subbars
    assert isinstance(bars, Bars)
    return bars, mesh.owners[len(mesh.owners) - len(bars) :]


def bar_vectors(excitation: Excitation) -> Complexes:
    """The current density of each plain bar, (B, 3)."""
    bars, density = plain_bars(excitation._mesh)[0], excitation.current_density
    if density.ndim == 1:
        return density[:, None] * bars.directions
    return density[len(density) - len(bars) :]


def grid_plates(mesh: Mesh) -> list[GridPlate]:
    bars, owners = plain_bars(mesh)
    order = np.argsort(owners, kind="stable")
    turns = abs((bars.directions[order[1:]] * bars.directions[order[:-1]]).sum(axis=1)) < 1e-6
    turning = owners[order[1:]][turns & (np.diff(owners[order]) == 0)]
    # A grid's bars are those of one direction and then those of the other.
    candidates = np.flatnonzero(np.bincount(turning) == 1)
    spans = np.searchsorted(owners[order], [candidates, candidates + 1]).T
    found = (
        _grid_plate(bars, int(owner), order[start:stop])
        for owner, (start, stop) in zip(candidates, spans, strict=True)
    )
    return [plate for plate in found if plate is not None]


def _grid_plate(bars: Bars, owner: int, own: Indices) -> GridPlate | None:
    from scipy.sparse import csr_array

    first, last = own[0], own[-1]
    axes, pitches = bars.directions[[first, last]], bars.lengths[[first, last]]
    normal = np.cross(axes[0], axes[1])
    second = bars.directions[own] @ axes[1] > 0.5
    if (
        min(second.sum(), (~second).sum()) < 2
        or abs(bars.directions[own] - axes[second.astype(int)]).max() > 1e-6
        or abs(bars.width_directions[own] @ normal).max() > 1e-6
    ):
        return None
    normal *= upward(normal)

    offsets, along = bars.offsets[own] - bars.offsets[first], np.column_stack([~second, second])
    centres = offsets @ axes.T / (pitches / 2)
    shift = np.array([centres[0, 0], centres[-1, 1]]) - 1
    centres -= shift
    sizes = np.where(along, bars.lengths[own, None], bars.widths[own, None]) / (pitches / 2)
    bounds = np.array([centres - sizes / 2, centres + sizes / 2])
    low, high = whole = np.rint(bounds).astype(np.intp)
    spans = high - low
    if abs(bounds - whole).max() > _SLACK or (spans[along] != 2).any() or (low[along] % 2).any():
        return None
    if not np.isin(spans, (1, 2)).all():
        return None

    levels, thicknesses = offsets @ normal, bars.heights[own]
    order = np.argsort(levels)
    rises = np.diff(levels[order], prepend=-np.inf) > thicknesses[order] / 4
    layers = np.empty(len(own), np.intp)
    layers[order] = rises.cumsum() - 1
    levels, heights = levels[order[rises]], thicknesses[order[rises]]
    if abs(np.diff(levels) - (heights[1:] + heights[:-1]) / 2).sum() > _SLACK * heights.sum():
        return None

    within = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    bar, part = np.nonzero((within < spans[:, None]).all(axis=2))
    covered = low[bar] + within[part]
    keys = (covered - covered.min(axis=0)) @ [np.ptp(covered[:, 1]) + 1, 1]
    _, firsts, quarter = np.unique(keys, return_index=True, return_inverse=True)
    places = layers[bar] * len(firsts) + quarter, bar
    steps = axes * pitches[:, None] / 2
    middle = levels[0] + (heights.sum() - heights[0]) / 2
    nodes = 2 * np.rint(centres / 2).astype(np.intp)
    return GridPlate(
        owner=owner,
        bars=own,
        origin=bars.origin + bars.offsets[first] + shift @ steps + middle * normal,
        steps=steps,
        normal=normal,
        quarters=covered[firsts],
        ends=np.stack([np.where(along, end, nodes) for end in (low, high)], axis=1),
        heights=heights,
        cover=csr_array((np.ones(len(bar)), places), (len(heights) * len(firsts), len(own))),
    )
