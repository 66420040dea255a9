"""Find plates that share volume, by the separating-axis test for boxes."""

import math
from collections.abc import Iterable

import numpy as np

from .._base.common import Floats
from .plates import SLACK, Plate

# From this angle on, two plates count fully as a fold or a tee; below it they fade into a stack.
_FOLD = math.sin(math.radians(10))
# Rounding never excuses more than this share of a plate, so that foils are checked too.
_MOST_ROUNDING = 0.05


def overlap_warning(plate: Plate, others: Iterable[Plate]) -> str | None:
    """What to say if `plate` overlaps any of the others."""
    depths = {other.what: depth for other in others if (depth := _depth(plate, other))}
    if not depths:
        return None
    first, *rest = depths
    more = f" and {len(rest) - 5} more" if len(rest) > 5 else ""
    return (
        f"{plate.what} overlaps {first} by {depths[first]:.3g} m, so the metal that they share "
        "counts twice, and does not join them; move or trim one, or cut a hole in it, and join "
        "them with contacts. Corners are at mid-thickness"
        + (f" (it also overlaps {', '.join(rest[:5])}{more})" if rest else "")
    )


def _depth(one: Plate, two: Plate) -> float:
    """How far one plate must move to clear the other; zero if they only touch or form a joint."""
    for (low, high), (other_low, other_high) in zip(one.bounds, two.bounds, strict=True):
        if low >= other_high or other_low >= high:
            return 0.0
    crossed = np.cross(one.grid.axes[:, None], two.grid.axes).reshape(-1, 3)
    sines = np.linalg.norm(crossed, axis=1)
    oblique = sines > SLACK
    axes = np.concatenate([one.grid.axes, two.grid.axes, crossed[oblique] / sines[oblique, None]])
    first, second = (_projections(p, np.array([[(0, 0), p.grid.cells]]), axes) for p in (one, two))
    depth = float(_penetration(first, second).min())

    # At a fold or a tee, one plate ends within the thickness of the other.
    thin, thick = sorted((one.thickness, two.thickness))
    cosine = abs(one.grid.axes[2] @ two.grid.axes[2])
    if depth <= (thick + thin * cosine / 2) * min(1, sines[-1] / _FOLD) * (1 + _MOST_ROUNDING):
        return 0.0
    size = max((p.grid.pitches * p.grid.cells).max() for p in (one, two))
    extents = np.minimum(np.ptp(first[0], axis=0), np.ptp(second[0], axis=0))
    rounding = np.minimum(SLACK * size, _MOST_ROUNDING * extents)

    def meeting(boxes: Floats, box: Floats) -> Floats:
        return boxes[(_penetration(boxes, box) > rounding).all(axis=1)]

    # One plate may pass through a hole in the other, so the metal itself is compared.
    strips = meeting(_projections(one, strips_of(one), axes), second)
    other_strips = meeting(_projections(two, strips_of(two), axes), first)
    return depth if any(len(meeting(other_strips, strip)) for strip in strips) else 0.0


def strips_of(plate: Plate) -> Floats:
    """Each unbroken run of cells in a row as its lowest and highest grid indices, (K, 2, 2)."""
    steps = np.diff(np.pad(plate.metal, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    return np.stack([np.argwhere(steps > 0), np.argwhere(steps < 0) + np.array([1.0, 0])], axis=1)


def _projections(plate: Plate, parts: Floats, axes: Floats) -> Floats:
    """The interval that each rectangle of cells covers on each axis, (K, 2, A)."""
    grid = plate.grid
    middles = (grid.origin + parts.mean(axis=1) @ grid.steps) @ axes.T
    reach = (parts[:, 1] - parts[:, 0]) @ np.abs(grid.steps @ axes.T)
    reach = (reach + plate.thickness * np.abs(axes @ grid.axes[2])) / 2
    return np.stack([middles - reach, middles + reach], axis=1)


def _penetration(first: Floats, second: Floats) -> Floats:
    """The move along each axis that would part two intervals; negative if they are apart."""
    return np.minimum(first[..., 1, :] - second[..., 0, :], second[..., 1, :] - first[..., 0, :])
