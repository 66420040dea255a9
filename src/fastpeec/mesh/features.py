"""The corners and arcs near which current density changes quickly along a surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.common import Complexes, Floats
from ..geometry.conductor import Conductor
from ..geometry.outline import loops
from ..geometry.outline import place as place
from ..geometry.shapes import Circle, RoundedBar, Tube


@dataclass(frozen=True, eq=False)
class Features:
    """Circles about `centres`, as complex numbers; a corner has radius zero.

    At a point, a feature's length scale is the length of the tangent to it, plus its `bluntness`.
    """

    centres: Complexes
    radii: Floats
    bluntness: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Features":
        return Features(self.centres[chosen], self.radii[chosen], self.bluntness[chosen])

    def scales(self, distances: Floats) -> Floats:
        """The scales at the given distances from the centres, (..., F)."""
        return np.sqrt(abs(distances**2 - self.radii**2)) + self.bluntness

    def near(self, centre: complex, radius: float) -> "Features":
        """Those whose scale may be the least somewhere in a disc."""
        if len(self.centres) <= 32:
            return self
        distances: Floats = abs(self.centres - centre).astype(float)
        nearest = np.clip(self.radii, distances - radius, distances + radius)
        ceiling = np.maximum(self.scales(distances + radius), self.scales(distances - radius))
        return self[self.scales(nearest) <= np.maximum(ceiling, self.radii).min()]

    def across(self, starts: Complexes, ends: Complexes) -> Floats:
        """The least scale on each straight line."""
        if not len(self.centres):
            return np.full(len(starts), np.inf)
        offsets, lines = self.centres - starts[:, None], (ends - starts)[:, None]
        along = np.clip((offsets * lines.conj()).real / (abs(lines) ** 2 + 1e-300), 0, 1)
        return self.scales(abs(offsets - along * lines)).min(axis=1)


def joined(groups: Sequence[Features]) -> Features:
    parts = zip(*((group.centres, group.radii, group.bluntness) for group in groups), strict=True)
    return Features(*map(np.concatenate, parts))


def features_of(conductor: Conductor) -> tuple[Features, Features]:
    """A conductor's features as it sees them itself, and as the others see them."""
    shape = conductor.shape
    if isinstance(shape, (Circle, Tube)):
        radii = np.array(
            [shape.radius]
            if isinstance(shape, Circle)
            else [shape.outer_radius, shape.outer_radius - shape.wall]
        )
        circles = Features(place(conductor, np.zeros(len(radii), complex)), radii, 0 * radii)
        return circles[np.arange(0)], circles
    if isinstance(shape, RoundedBar):
        x, y = shape.width / 2 - shape.radius, shape.height / 2 - shape.radius
        centres = place(conductor, np.array([x + 1j * y, x - 1j * y, -x + 1j * y, -x - 1j * y]))
        radii = np.full(4, shape.radius)
        return Features(centres, 0 * radii, radii / 2), Features(centres, radii, 0 * radii)

    own, seen = [], []
    for corners in loops(shape):
        after = np.concatenate([corners[1:], corners[:1]]) - corners
        before = after[np.arange(-1, len(after) - 1)]
        turns = np.maximum(abs(np.angle(after / before)), 1e-6)
        edges = np.minimum(abs(after), abs(before))
        # Current hardly crowds at a shallow corner: nothing at 90°, a whole edge at 20°.
        bluntness = edges * (0.35 / turns) ** 2 * np.exp(-((turns / 0.7) ** 4))
        centres, radii = place(conductor, corners), np.zeros(len(corners))
        own.append(Features(centres, radii, bluntness))
        seen.append(Features(centres, radii, np.minimum(bluntness, edges)))
    return joined(own), joined(seen)
