"""Discs and tubes. Each harmonic round one has its own modes in depth."""

import math

import numpy as np

from ..._base.common import Complexes, Floats
from ...mesh.patches import Sector, grid_cells
from ..algebra import inverse_factor, product
from ..expansion import Profiles
from .coupling import Coupling
from .lines import SHOWN, Line
from .regions import CURVED, Boundary, Region

# Harmonics that the ends' kernel sees: its weight for the n-th falls as 1/n³.
_END_HARMONICS = 24


class Ring(Region):
    """The modes of 1, then those of √2·cos θ, √2·sin θ, √2·cos 2θ and so on.

    The last `tail` harmonics stand for those beyond them.
    """

    tail_share = 0.35

    def __init__(self, ring: Sector, inward: Line, harmonics: int, tail: int) -> None:
        self._ring, self._inward, self._tail = ring, inward, min(tail, harmonics)
        self._orders = np.arange(1, 2 * harmonics + 2) // 2
        wall, sides = ring.outer - ring.inner, 2 if ring.inner else 1
        v, weights, values, slopes = inward.quadrature
        # The unknowns on the outer and then the inner surface come last.
        inner = inward.size - sides
        order = np.array([*range(1, inner + 1), 0, inward.size - 1][: inward.size])
        values, slopes, radii = values[:, order], slopes[:, order] / wall, ring.outer - wall * v
        areas = math.tau * radii * wall * weights
        mass, radial, angular = (
            product(shapes.T * factors, shapes)
            for shapes, factors in ((values, areas), (slopes, areas), (values, areas / radii**2))
        )
        stiffness = radial + np.arange(harmonics + 1)[:, None, None] ** 2 * angular

        # As in `dirichlet_modes`, for all harmonics at once.
        basis = inverse_factor(mass).T
        moments = (mass @ basis)[:inner, :inner]
        inverses = np.zeros(stiffness.shape[:2])
        inverses[:, :inner], rotations = np.linalg.eigh(
            moments.T @ np.linalg.solve(stiffness[:, :inner, :inner], moments[None])
        )
        modes = np.repeat(basis[None], harmonics + 1, axis=0)
        modes[:, :, :inner] = basis[:, :inner] @ rotations
        self._coupling = mass[inner:] @ modes - inverses[:, None] * (stiffness[:, inner:] @ modes)
        self._modes = modes[:, np.argsort(order)]
        self.inverse_eigenvalues = np.maximum(inverses[self._orders].ravel(), 0)

    def boundary(self) -> Boundary:
        ring, sides = self._ring, self._coupling.shape[1]
        return Boundary(
            coupling=Coupling(self._coupling[self._orders]),
            net=(np.arange(sides * len(self._orders)) < sides).astype(float),
            curves=np.array([(ring.centre, r, 0) for r in (ring.outer, ring.inner)[:sides]]),
            rows=np.array([(self._orders[-1], side, sides, 0) for side in range(sides)]),
        )

    def _in_depth(self, rows: Floats, modes: Floats) -> Floats:
        """`rows` applied to each harmonic's values in depth, (harmonics, V, rows)."""
        amplitudes = modes.reshape(len(modes), len(self._orders), -1).swapaxes(0, 1)
        return amplitudes @ (rows @ self._modes)[self._orders].swapaxes(1, 2)

    def tails(self, modes: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        ring, (rows, middles, squares) = self._ring, self._inward.tails
        wall = ring.outer - ring.inner
        factors = np.sqrt(math.tau * (ring.outer - wall * middles) * squares * [[wall], [1 / wall]])
        tails = self._in_depth(rows, np.concatenate([modes, potentials])).swapaxes(0, 1)
        tails = tails.reshape(2, -1, len(rows)) * factors[:, None]
        current, gradient = tails.reshape(2, len(modes), -1)
        last = modes[:, modes.shape[1] - 2 * self._tail * self._inward.size :]
        return np.concatenate([current, last], axis=1), gradient

    def nodal(self, modes: Floats) -> Floats:
        values = self._in_depth(np.eye(self._inward.size), modes)
        return values.swapaxes(0, 1).reshape(len(modes), -1)

    def _waves(self, around: int, count: int) -> Floats:
        """The first harmonics on equal sectors, (around, count), as steps with the same field."""
        orders = self._orders[:count]
        angles = math.tau * (np.arange(around)[:, None] + 0.5) / around + np.angle(self._ring.start)
        waves = math.sqrt(2) * np.cos(orders * angles - np.pi / 2 * (np.arange(1, count + 1) % 2))
        waves[:, 0] = 1
        return waves / np.sinc(orders / around)

    def shown(self) -> tuple[Complexes, Profiles]:
        sectors, (v, inward) = max(3 * SHOWN, 4 * int(self._orders[-1])), self._inward.shown
        profiles = Profiles(
            self._waves(sectors, len(self._orders)), (inward @ self._modes)[self._orders]
        )
        return grid_cells(self._ring.grid(np.arange(sectors + 1) / sectors, v)), profiles

    def coarse(self, shortest: float, count: int) -> tuple[Complexes, Profiles]:
        needed = math.ceil(count * self._ring.outer / shortest) + 1
        needed = min(needed, max(int(self._orders[-1]), self._inward.degree), _END_HARMONICS)
        waves = self._waves(3 * needed + 3, 2 * min(needed, int(self._orders[-1])) + 1)
        v, inward = self._inward.coarse(
            shortest / (self._ring.outer - self._ring.inner), count + CURVED
        )
        depths = (inward @ self._modes)[self._orders[: waves.shape[1]]]
        grid = self._ring.grid(np.arange(len(waves) + 1) / len(waves), v)
        return grid_cells(grid), Profiles(waves, depths)
