"""How cell sizes vary: small at surfaces and near corners, and growing away from them.

A mesh has levels. Level m has m times the cells of level 1 in each direction, by the same smooth
map, so that its error falls as 1/m² and can be extrapolated. That rule is `graded`, with
`side_counts` and `graded_depth` as its closed form for a bar's side. The geometric layers at the
end are those that a user or a deck prescribes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.common import MU0, Floats, Indices
from ..geometry.materials import Materials

# A level-1 cell is GROWTH times its distance from the surface plus SURFACE skin depths.
# Both come from a scan for the fewest cells at rtol = 1e-3 over tests/varied_ducts.py.
GROWTH = 2.7
SURFACE = 0.5

LEVELS: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_FEW_CELLS = 0.1

# A thinner skin than this part of its conductor would take minutes to resolve.
_THINNEST = 1e-5


def skin_depth(frequency: float, conductivity: Floats | float) -> Floats:
    """In m; huge rather than infinite at 0 Hz."""
    return 1 / np.sqrt(math.pi * MU0 * conductivity * frequency + 1e-60)


def field_depths(frequency: float, materials: Materials) -> Floats:
    """The skin depths, which in a superconductor never exceed √2 penetration depths."""
    skins = skin_depth(frequency, materials["conductivity"] * materials["permeability"])
    depths = materials["penetration_depth"]
    if not depths.any():
        return skins
    return np.where(depths > 0, skins * depths / np.hypot(depths, skins / math.sqrt(2)), skins)


def surface_scale(depth: Floats | float, size: Floats | float) -> Floats:
    """The length that cells shrink to at the surface of a conductor of this size and skin depth."""
    return np.clip(SURFACE * depth, _THINNEST * size, 1e3 * size)


def resolved(depth: Floats | float, size: Floats | float) -> bool:
    """Whether surface_scale follows the skin depth, so that finer levels can help."""
    return bool(np.all(SURFACE * depth >= _THINNEST * size))


@dataclass(frozen=True, eq=False)
class Spacing:
    """Cuts of the interval [0, 1]. `cells[k]` level-1 cells would fit below `samples[k]`."""

    samples: Floats
    cells: Floats
    base: float
    refined: bool = True

    def count(self, level: int) -> int:
        return int(self.base * level if self.refined else self.base)

    def cuts(self, level: int) -> Floats:
        count = self.count(level)
        cuts = np.interp(np.arange(count + 1) * (self.cells[-1] / count), self.cells, self.samples)
        cuts[-1] = 1
        return cuts


def uniform(count: int) -> Spacing:
    """`count` equal cells at every level."""
    return Spacing(np.array([0.0, 1.0]), np.array([0.0, 1.0]), count, refined=False)


def cells_across(length: float, cell_size: float) -> int:
    """The fewest equal cells no larger than `cell_size`, rounding in the ratio aside."""
    return max(1, math.ceil(min(length / cell_size, 1e18) * (1 - 1e-9)))


def graded(scale_at: Callable[[Floats], Floats], negligible: float = 0.0) -> Spacing:
    """Cells of GROWTH·scale_at(u), a length scale that changes no faster than u does.

    With `negligible`, an interval that holds fewer cells than that is one cell at every level, and
    one that holds few has the base ½, which suits even levels only.
    """
    samples = np.linspace(0, 1, 33)
    scales = scale_at(samples)
    while True:
        steps = np.diff(samples)
        coarse = np.flatnonzero(
            steps > np.maximum(0.3 * np.minimum(scales[:-1], scales[1:]), 1e-11)
        )
        if not coarse.size:
            break
        added = (samples[coarse, None] + steps[coarse, None] * np.arange(1, 8) / 8).ravel()
        order = np.argsort(samples := np.concatenate([samples, added]))
        samples, scales = samples[order], np.concatenate([scales, scale_at(added)])[order]
    cells = np.concatenate([[0], np.cumsum(steps * 2 / (GROWTH * (scales[:-1] + scales[1:])))])
    if cells[-1] < negligible:
        return uniform(1)
    halved = negligible and cells[-1] < _FEW_CELLS
    return Spacing(samples, cells, 0.5 if halved else float(base_count(cells[-1])))


def base_count(cells: Floats) -> Floats:
    """Rounds mostly up: cells that grow too fast make the error swing from level to level."""
    return np.maximum(1, np.floor(cells + 0.7377))


def side_stretch(size: Floats, surface: Floats) -> Floats:
    """The s of a side whose scale is surface/size + u(1 − u), from 4·sinh²(s) = size/surface."""
    return np.arcsinh(np.sqrt(size / surface) / 2)


def side_counts(stretches: Floats) -> Floats:
    """The level-1 layers across such sides: the integral of 1/scale is 4·s·tanh(s)."""
    return base_count(4 * stretches * np.tanh(stretches) / GROWTH)


def graded_depth(layers: Floats, counts: Indices, stretches: Floats) -> Floats:
    """The part of such a side that is taken by the outer `layers` of its `counts`."""
    reached = 2 * layers / counts * stretches
    return np.sinh(reached) / (2 * np.sinh(stretches) * np.cosh(stretches - reached))


def geometric_depth(layers: Floats | float, counts: Indices, ratios: Floats | float) -> Floats:
    """The same where, from each face inward, a layer is `ratios` times the one before."""
    logs = np.maximum(np.log(ratios), 1e-30)
    both = np.expm1(counts // 2 * logs) + np.expm1((counts + 1) // 2 * logs)
    return np.expm1(layers * logs) / both
