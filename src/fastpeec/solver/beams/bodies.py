"""The true shape of solved beams, of which their cells are only boxes that stand in."""

from dataclasses import dataclass

import numpy as np

from ..._base.common import Complexes, Floats
from ...mesh.beams.plans import Plan, WirePlan
from ...mesh.subbars import Bars
from .section import Boxes

# With so many boxes round a wire, and its core cut at these parts of its radius, the field in its
# metal is within about 2 % of that on its surface.
_SECTORS, _FEWEST_SECTORS = 32, 6
_INNER_CUTS = np.array([0.08, 0.2, 0.35, 0.55, 0.78])


@dataclass(frozen=True, eq=False)
class Body:
    """P pieces of one section, each with R × C cells between the cuts `rows` and `columns`.

    These are in x and y, or if `round` in radius and angle. The point (x, y) of a piece's end lies
    at centre + x·across + y·up, and `frames` holds those three for both ends, (P, 2, 3, 3).
    """

    round: bool
    rows: Floats
    columns: Floats
    frames: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.frames), len(self.rows) - 1, len(self.columns) - 1

    @property
    def cells(self) -> int:
        return int(np.prod(self.shape))

    def at_angles(self, angles: Floats) -> Floats:
        """What interpolates a wire's values from its columns, (angles, C)."""
        count = self.shape[2]
        apart = angles[:, None] - (self.columns[1:] + self.columns[:-1]) / 2
        return (1 + 2 * np.cos(apart[..., None] * np.arange(1, (count + 1) // 2)).sum(2)) / count

    def sectors(self, moments: Complexes, origin: Floats, most: float) -> tuple[Bars, Complexes]:
        """A wire as up to `most` times as many boxes, and their shares of the cells' `moments`."""
        pieces, rings, columns = self.shape
        inner = self.rows[-1] * _INNER_CUTS
        cuts = np.union1d(self.rows, inner[(inner > self.rows[0]) & (inner < 0.8 * self.rows[1])])
        within = np.searchsorted(self.rows, cuts[1:]) - 1
        shares = np.diff(cuts**2) / np.diff(self.rows**2)[within]
        allowed = int(most * columns * rings / len(within))
        count = max(min(allowed, _SECTORS), columns, _FEWEST_SECTORS)
        angles = 2 * np.pi * np.arange(count) / count
        spread = self.at_angles(angles) * columns / count
        moments = spread @ moments.reshape(pieces, rings, columns, 3)[:, within]

        # Each box has the mean and the variance of its sector's radius.
        middles, depths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
        radii = middles + depths**2 / (12 * middles)
        depths *= np.sqrt(1 - (depths / middles) ** 2 / 12)
        spokes = np.column_stack([np.cos(angles), np.sin(angles)])
        places = np.insert((radii[:, None, None] * spokes).reshape(-1, 2), 0, 1, axis=1)
        means, steps = self.frames.mean(axis=1), np.diff(self.frames, axis=1)[:, 0]
        spans = (places @ steps).reshape(-1, 3)
        lengths = np.linalg.norm(spans, axis=1)
        along = spans / lengths[:, None]
        outward = (np.tile(spokes, (len(radii), 1)) @ means[:, 1:]).reshape(-1, 3)
        outward -= (outward * along).sum(axis=1, keepdims=True) * along
        outward /= np.linalg.norm(outward, axis=1, keepdims=True)
        widths, heights = np.tile(
            np.repeat([depths, 2 * np.pi * radii / count], count, axis=1), pieces
        )
        centres = (places @ means).reshape(-1, 3)
        bars = Bars(origin, centres, along, outward, widths, heights, lengths)
        return bars, (moments * shares[:, None, None]).reshape(-1, 3)


def body_of(plan: Plan, cells: Boxes, frames: Floats) -> Body:
    """Its cuts enclose the areas of the section's `cells`."""
    if isinstance(plan, WirePlan):
        areas = cells.sizes.prod(axis=1).reshape(plan.order, -1).sum(axis=1)
        radii = np.sqrt(plan.inner**2 + np.append(0, areas.cumsum()) / np.pi)
        return Body(
            True, radii, (np.arange(plan.angles + 1) - 0.5) * 2 * np.pi / plan.angles, frames
        )
    sizes = cells.sizes.reshape(plan.x.order, plan.y.order, 2)
    x, y = (
        np.append(0, side.cumsum()) - side.sum() / 2 for side in (sizes[:, 0, 0], sizes[0, :, 1])
    )
    return Body(False, x, y, frames)
