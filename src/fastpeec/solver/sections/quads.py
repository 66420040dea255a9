"""Four-sided regions, with products of polynomials along them and inward."""

from abc import abstractmethod

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ...mesh.patches import Patch, Quad, grid_cells
from ..algebra import product
from ..expansion import Profiles
from ..matrices import solve_sparse
from .chains import assembled
from .coupling import Coupling
from .grids import parallelogram_cells
from .lines import Line, dirichlet_modes
from .regions import CURVED, Boundary, Region, on_grid
from .sides import side_weights

# A side shorter than this part of the opposite one is a point.
_COLLAPSED = 1e-7


def open_sides(patch: Patch) -> list[int]:
    """Those that are more than a point."""
    lengths = patch.sides()
    return [side for side in range(4) if lengths[side] > _COLLAPSED * lengths[side - 2]]


def rim_unknowns(along: int, inward: int) -> list[Indices]:
    """Each side's unknowns, anticlockwise, from its first corner to just before its last."""
    numbers = np.arange(along * inward).reshape(along, -1)
    return [numbers[:-1, 0], numbers[-1, :-1], numbers[:0:-1, -1], numbers[0, :0:-1]]


class _FourSided(Region):
    """Unknown (i, j) is the i-th along and the j-th inward."""

    def __init__(self, patch: Patch, along: Line, inward: Line) -> None:
        self._patch, self._lines = patch, (along, inward)
        self._lengths, self._sides = patch.sides(), open_sides(patch)

    @abstractmethod
    def _moments(self) -> tuple[Floats, Floats | None]:
        """Of each mode against the harmonic extension of each of the boundary's shapes, as the
        one block, in a new array, and the side weights of a `Coupling`."""

    def boundary(self) -> Boundary:
        along, inward = self._lines
        curves, sizes = self._patch.panels(along.cuts, inward.cuts, self._sides)
        mass = assembled(along.reference.mass, sizes, closed=True)
        net, firsts = mass.sum(axis=1), range(0, len(mass), along.degree)
        rows = np.array([(-1, first, -1, (first + along.degree) % len(mass)) for first in firsts])
        sheets, weights = self._moments()
        solve_sparse(mass, sheets)
        return Boundary(Coupling(sheets[None], weights), net, curves, rows)

    def _coarse_steps(self, shortest: float, count: int) -> list[tuple[Floats, Floats]]:
        return [self._lines[k].coarse(shortest / max(self._lengths[k::2]), count) for k in range(2)]


class Rectangular(_FourSided):
    """The modes are products of those of the two lines."""

    tail_share = 0.35

    def __init__(self, patch: Quad, along: Line, inward: Line) -> None:
        super().__init__(patch, along, inward)
        self._corners = patch.corners
        width, height = self._lengths[:2]
        a = along.modes.inverse_eigenvalues[:, None] * width**2
        b = inward.modes.inverse_eigenvalues * height**2
        self.inverse_eigenvalues = (a * b / (a + b + 1e-300)).ravel()
        self._root = (width * height) ** 0.5

    def _moments(self) -> tuple[Floats, Floats | None]:
        along, inward = (line.modes for line in self._lines)
        rows, columns = len(along.values), len(inward.values)
        spread = np.zeros((2 * (rows + columns) - 4, 2 * (rows + columns) + 4))
        starts = 0, rows - 1, rows + columns - 2, 2 * rows + columns - 3, len(spread)
        spread[1 : starts[1], :rows] = along.masses[1:-1]
        spread[starts[1] + 1 : starts[2], 2 * rows + columns : -4] = inward.masses[1:-1]
        spread[starts[2] + 1 : starts[3], rows : 2 * rows] = along.masses[-2:0:-1]
        spread[starts[3] + 1 :, 2 * rows : 2 * rows + columns] = inward.masses[-2:0:-1]
        for start, corner in zip(starts, (-4, -2, -1, -3), strict=False):
            spread[start, corner] = 1
        return spread, side_weights(along, inward, *self._lengths[:2])

    def tails(self, modes: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        (along, inward), (width, height) = (x.mode_tails for x in self._lines), self._lengths[:2]
        current = _grid_tails(modes, along[0], inward[0])
        return current, _grid_tails(potentials, along[1] / width, inward[1] / height)

    def nodal(self, modes: Floats) -> Floats:
        along, inward = (line.modes.values for line in self._lines)
        return on_grid(along / self._root, modes, inward)

    def shown(self) -> tuple[Complexes, Profiles]:
        along, inward = self._lines
        cells = parallelogram_cells(self._corners, along.shown[0], inward.shown[0])
        return cells, Profiles(along.shown_modes / self._root, inward.shown_modes[None])

    def coarse(self, shortest: float, count: int) -> tuple[Complexes, Profiles]:
        (u, along), (v, inward) = self._coarse_steps(shortest, count)
        along = product(along, self._lines[0].modes.values) / self._root
        inward = product(inward, self._lines[1].modes.values)
        return parallelogram_cells(self._corners, u, v), Profiles(along, inward[None])


def _grid_tails(rows: Floats, along: Floats, inward: Floats) -> Floats:
    """For each row as a grid X, Xᵀ·along beside X·inward, flattened."""
    turned = rows.reshape(len(rows), len(along), -1).swapaxes(1, 2)
    first = product(turned.reshape(-1, len(along)), along).reshape(len(rows), -1)
    second = product(rows.reshape(-1, len(inward)), inward).reshape(len(rows), -1)
    return np.concatenate([first, second], axis=1)


class Mapped(_FourSided):
    """Any other quadrilateral, a triangle or part of a disc, as the image of a square."""

    tail_share = 0.6

    def __init__(self, patch: Patch, along: Line, inward: Line) -> None:
        super().__init__(patch, along, inward)
        # The inner unknowns come first. Those of a side that is a point are one with the next.
        places: Indices = np.full(along.size * inward.size, -1)
        count = inner = (along.size - 2) * (inward.size - 2)
        for side, unknowns in enumerate(rim_unknowns(along.size, inward.size)):
            places[unknowns] = count + np.arange(len(unknowns)) * (side in self._sides)
            count += len(unknowns) * (side in self._sides)
        places[places == count] = inner
        places[places < 0] = np.arange(inner)
        places = places.reshape(along.size, inward.size)
        pairs = (places[:, None, :, None] * count + places[:, None]).ravel()
        stiffness, mass = (
            np.bincount(pairs, matrix.ravel()).astype(float, copy=False).reshape(count, -1)
            for matrix in self._matrices()
        )
        stiffness += stiffness.T.copy()
        modes, self.inverse_eigenvalues = dirichlet_modes(stiffness, mass, inner)
        self._modes = modes[places.ravel()]
        self._rim_moments = product(mass[inner:], modes)
        self._rim_moments -= self.inverse_eigenvalues * product(stiffness[inner:], modes)

    def _matrices(self) -> tuple[Floats, Floats]:
        """The mass, and half the stiffness, which its transpose completes; by (i, i′, j, j′)."""
        (u, u_weights, *u_shapes), (v, v_weights, *v_shapes) = (
            line.quadrature for line in self._lines
        )
        du, dv = self._patch.tangents(u[:, None], v)
        jacobian, weights = abs((du.conj() * dv).imag), u_weights[:, None] * v_weights

        def integral(factor: Floats, first: tuple[int, int], second: tuple[int, int]) -> Floats:
            """∫ factor·φ·φ′, each differentiated as often along u and v as its pair says."""
            along, inward = (
                (shapes[m][:, :, None] * shapes[n][:, None]).reshape(len(shapes[0]), -1)
                for shapes, m, n in zip((u_shapes, v_shapes), first, second, strict=True)
            )
            return product(along.T, product(factor * weights, inward))

        half = integral(abs(dv) ** 2 / (2 * jacobian), (1, 0), (1, 0))
        half += integral(abs(du) ** 2 / (2 * jacobian), (0, 1), (0, 1))
        half -= integral((du.conj() * dv).real / jacobian, (1, 0), (0, 1))
        return half, integral(jacobian, (0, 0), (0, 0))

    def _moments(self) -> tuple[Floats, Floats | None]:
        return self._rim_moments.copy(), None

    def tails(self, modes: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        along, inward = self._lines
        values = product(np.concatenate([modes, potentials]), self._modes.T)
        found: list[Floats] = []
        for line, other in ((along, inward), (inward, along)):
            rows, middles, squares = line.tails
            points, weights, shapes, _ = other.quadrature
            if found:
                across, own = self._patch.tangents(points[:, None], middles)
                tails, factors = on_grid(shapes, values, rows), weights[:, None] * squares[:, None]
            else:
                own, across = self._patch.tangents(middles[:, None], points)
                tails, factors = on_grid(rows, values, shapes), squares[:, :, None] * weights
            jacobian = abs((own.conj() * across).imag)
            factors = np.sqrt(factors * [jacobian, abs(across) ** 2 / jacobian])
            found.append(tails.reshape(2, len(modes), -1) * factors.reshape(2, 1, -1))
        current, gradient = np.concatenate(found, axis=2)
        return current, gradient

    def nodal(self, modes: Floats) -> Floats:
        return product(modes, self._modes.T)

    def shown(self) -> tuple[Complexes, Profiles]:
        (u, along), (v, inward) = (line.shown for line in self._lines)
        densities = on_grid(along, self._modes.T, inward).T
        return grid_cells(self._patch.grid(u, v)), Profiles(np.ones((1, 1)), densities[None])

    def coarse(self, shortest: float, count: int) -> tuple[Complexes, Profiles]:
        (u, along), (v, inward) = self._coarse_steps(shortest, count + CURVED)
        densities = on_grid(along, self._modes.T, inward).T
        return grid_cells(self._patch.grid(u, v)), Profiles(np.ones((1, 1)), densities[None])
