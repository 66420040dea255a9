"""The smooth curves that a bar can follow: arcs, helices and flat spirals."""

from typing import NamedTuple

import numpy as np

from .._base.common import Floats


class Winding(NamedTuple):
    """A curve that turns by `angle` radians from `axes[0]` toward `axes[1]`, about `axes[2]`.

    It starts at `radius` from `centre`. In all, that grows by `growth` while the curve rises by
    `rise`. The section's width is turned by `lean` radians from the level toward the axis.
    """

    centre: Floats
    axes: Floats
    radius: float
    angle: float
    growth: float = 0.0
    rise: float = 0.0
    lean: float = 0.0

    def _polar(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """The radii, (K, 1), and the unit vectors outward and onward."""
        cosines, sines = (f(self.angle * shares)[:, None] for f in (np.cos, np.sin))
        x, y, _ = self.axes
        radii = self.radius + self.growth * shares[:, None]
        return radii, cosines * x + sines * y, cosines * y - sines * x

    def points(self, shares: Floats) -> Floats:
        """At these parts of the whole angle, (K, 3), measured from `centre`."""
        radii, outward, _ = self._polar(shares)
        return radii * outward + self.rise * shares[:, None] * self.axes[2]

    def velocities(self, shares: Floats) -> Floats:
        """The derivatives of `points`."""
        radii, outward, onward = self._polar(shares)
        return self.growth * outward + self.angle * radii * onward + self.rise * self.axes[2]

    def frames(self, shares: Floats) -> Floats:
        """Unit vectors along the width, the height and the curve, (K, 3, 3)."""
        along = self.velocities(shares)
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        level = np.cross(self.axes[2], along)
        level /= np.linalg.norm(level, axis=1, keepdims=True)
        across = np.cos(self.lean) * level + np.sin(self.lean) * np.cross(along, level)
        return np.stack([across, np.cross(along, across), along], axis=1)

    def lengths(self, shares: Floats) -> Floats:
        """Between consecutive shares, by Gauss's rule."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        steps = np.diff(shares)[:, None]
        inner = shares[:-1, None] + steps * (nodes + 1) / 2
        speeds = np.linalg.norm(self.velocities(inner.ravel()), axis=1).reshape(inner.shape)
        return steps * speeds @ weights / 2
