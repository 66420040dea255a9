"""The field in a magnetic piece, from φ = A/μ at its nodes: docs/theory/magnetic.md#fields."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..._base.common import MU0, Complexes, Floats, Indices
from ...mesh.patches import Sector
from ...mesh.pieces import Piece
from ..algebra import product
from ..sections.lines import Line
from ..sections.quads import open_sides, rim_unknowns
from ..sections.regions import on_grid
from ..sections.section import rounded_line
from .rims import Rim, rim_of, waves

# Places keep this far from a side, which may be a single point.
_INSET = 1e-7
_BISECTIONS = 44


def _local_shapes(line: Line, places: Floats) -> tuple[Indices, Floats, Floats]:
    """The unknowns of each place's element, and their values and slopes there, (N, degree + 1)."""
    elements = (line.cuts.searchsorted(places) - 1).clip(0, len(line.halves) - 1)
    halves, series = line.halves[elements], line.reference.legendre
    terms = legendre.legvander((places - line.cuts[elements]) / halves - 1, line.degree)
    slopes = terms[:, :-1] @ legendre.legder(series) / halves[:, None]
    return line.degree * elements[:, None] + np.arange(line.degree + 1), terms @ series, slopes


@dataclass(frozen=True, eq=False)
class Interior:
    """Node (i, j) is the i-th along, or a ring's i-th wave, and the j-th inward."""

    piece: Piece
    degree: int
    harmonics: int
    permeability: float
    touching: float

    @cached_property
    def rim(self) -> Rim:
        return rim_of(self.piece, self.degree, self.harmonics, self.touching)

    @property
    def shape(self) -> tuple[int, int]:
        along, depth = self.piece.along, self.degree * (len(self.piece.inward) - 1) + 1
        if along is None:
            return 2 * self.harmonics + 1, depth
        return self.degree * (len(along) - 1) + 1, depth

    def rim_values(self, nodes: Complexes) -> Complexes:
        """ψ = (μr − 1)·φ, the stream function of the magnetisation, in the rim's shapes."""
        if self.piece.along is None:
            own = nodes.reshape(self.shape)[:, [0, -1][: len(self.rim.curves)]].ravel()
        else:
            sides = rim_unknowns(*self.shape)
            own = nodes[np.concatenate([sides[k] for k in open_sides(self.piece.patch)])]
        return (self.permeability - 1) * own

    def energies(self, rows: Floats) -> Floats:
        """∫∇φ·∇φ′ between rows of nodal values, in a four-sided piece."""
        assert self.piece.along is not None
        (u, u_weights, u_values, u_slopes), (v, v_weights, v_values, v_slopes) = (
            rounded_line(cuts, self.degree).quadrature
            for cuts in (self.piece.along, self.piece.inward)
        )
        if self.piece.patch.is_rectangle():
            width, height = self.piece.patch.sides()[:2]
            u_mass, u_stiffness = (product(x.T * u_weights, x) for x in (u_values, u_slopes))
            v_mass, v_stiffness = (product(x.T * v_weights, x) for x in (v_values, v_slopes))
            images = on_grid(u_stiffness * (height / width), rows, v_mass)
            images += on_grid(u_mass * (width / height), rows, v_stiffness)
            total = product(images, rows.T)
            return (total + total.T) / 2
        du, dv = self.piece.patch.tangents(u[:, None], v)
        roots = np.sqrt(np.outer(u_weights, v_weights) / abs((du.conj() * dv).imag))
        by_u, by_v = on_grid(u_slopes, rows, v_values), on_grid(u_values, rows, v_slopes)
        total = np.zeros((len(rows), len(rows)))
        for part in (np.real, np.imag):
            slopes = by_u * part(roots * dv).ravel() - by_v * part(roots * du).ravel()
            total += product(slopes, slopes.T)
        return total

    def contains(self, points: Complexes, strictly: bool = False) -> np.ndarray:
        patch, slack = self.piece.patch, -self.touching if strictly else self.touching
        if isinstance(patch, Sector):
            z = (points - patch.centre) / (patch.start * np.exp(0.5j * patch.sweep))
            radii, beyond = abs(z), abs(np.angle(z)) - patch.sweep / 2
            between = (radii >= (patch.inner and patch.inner - slack)) & (
                radii <= patch.outer + slack
            )
            return between & ((radii * beyond <= slack) | (self.piece.along is None))
        sides = open_sides(patch)
        edges = (np.roll(patch.corners, -1) - patch.corners)[sides]
        heights = ((points[:, None] - patch.corners[sides]) * abs(edges) / edges).imag
        return np.asarray((heights >= -slack).all(axis=1))

    def _places(self, points: Complexes) -> tuple[Floats, Floats]:
        """The patch's u and v."""
        patch = self.piece.patch
        if isinstance(patch, Sector):
            z = (points - patch.centre) / (patch.start * np.exp(0.5j * patch.sweep))
            u = 0.5 + np.angle(z) / patch.sweep
            v = (patch.outer - abs(z)) / (patch.outer - patch.inner)
        else:
            a, b, c, d = patch.corners
            u = np.full(len(points), 0.5)
            for step in range(2, _BISECTIONS):
                start, end = a + u * (b - a), d + u * (c - d)
                place = (points - start) / (end - start)
                u -= np.sign(place.imag) / 2**step
            v = place.real
        return u.clip(_INSET, 1 - _INSET), v.clip(_INSET, 1 - _INSET)

    def field(self, nodes: Complexes, points: Complexes) -> tuple[Complexes, Complexes]:
        """B, (N, 2), and ψ, (N,), at points that it contains."""
        (u, v), patch, grid = self._places(points), self.piece.patch, nodes.reshape(self.shape)
        columns, v_values, v_slopes = _local_shapes(rounded_line(self.piece.inward, self.degree), v)
        if self.piece.along is None:
            assert isinstance(patch, Sector)
            if not patch.inner:
                # The waves vanish at a disc's centre only nearly, and their field goes as 1/r.
                grid = grid.copy()
                grid[1:, -1] = 0
            values, slopes = waves(np.angle(patch.start) + math.tau * u, len(grid) // 2)
            across, sloping = (
                np.take_along_axis(each @ grid, columns, axis=1)
                for each in (values, math.tau * slopes)
            )
        else:
            rows, values, slopes = _local_shapes(rounded_line(self.piece.along, self.degree), u)
            local = grid[rows[:, :, None], columns[:, None]]
            across, sloping = (np.einsum("ni,nij->nj", each, local) for each in (values, slopes))
        by_u, by_v = (sloping * v_values).sum(axis=1), (across * v_slopes).sum(axis=1)
        du, dv = patch.tangents(u, v)
        curl = np.column_stack([by_v * part(du) - by_u * part(dv) for part in (np.real, np.imag)])
        flux = MU0 * self.permeability * curl / (du.conj() * dv).imag[:, None]
        return flux, (self.permeability - 1) * (across * v_values).sum(axis=1)
