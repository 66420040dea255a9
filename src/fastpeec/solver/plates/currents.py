"""The current in prisms that share a depth basis, and its resistance.

Unknowns are arrays (n, V, M): n functions in the plane, V vectors and M functions of depth. Their
*densities* are (T, corner, axis, V, M), in A/m: the current density times the thickness.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from ..._base.common import Floats
from ...mesh.plates.prisms import Prisms
from ..matrices import add_product
from .depth import DepthBasis
from .shapes import (
    MASS,
    block_diagonal,
    corner_values,
    gathering,
    mass_matrices,
    side_numbers,
)


def in_depth(values: Floats, matrix: Floats, out: Floats | None = None) -> Floats:
    """The last axis of `values` times a matrix, added to `out`."""
    if out is None:
        out = np.zeros((*values.shape[:-1], matrix.shape[1]))
    if out.size:
        add_product(values.reshape(-1, len(matrix)), matrix, out.reshape(-1, matrix.shape[1]))
    return out


def in_plane(matrix: csr_array, values: Floats) -> Floats:
    """A matrix times the leading axes of `values`; the last two stay."""
    tail = values.shape[-2:]
    return (matrix @ values.reshape(matrix.shape[1], -1)).reshape(matrix.shape[0], *tail)


class Currents:
    """Link k carries unknowns 2k and 2k + 1 out of side `firsts[k]`.

    They enter side `seconds[k]`, or where that is −1 the node `nodes[k]` of a contact. The links
    from `free` on are the branches of tees, which have the mean current only.
    """

    def __init__(self, prisms: Prisms, depth: DepthBasis) -> None:
        self.prisms, self.depth = prisms, depth
        partners, pads = prisms.partners, np.repeat(prisms.pads, 3)
        joined, sides = partners >= 0, np.arange(len(partners))
        # An ideal contact parts the triangles on its two sides.
        nodes = np.maximum(prisms.terminals, np.where(joined, prisms.terminals[partners], -1))
        rim = joined & (pads != pads[partners])
        nodes = np.where(rim, np.where(pads >= 0, pads, pads[partners]), nodes)
        firsts = np.flatnonzero((partners > sides) | (nodes >= 0))
        seconds = np.where(nodes[firsts] >= 0, -1, partners[firsts])
        self.numbers, self.signs = side_numbers(prisms, firsts, seconds)
        self.free = len(firsts)
        self._gather = gathering(self.numbers, self.signs, 2 * self.free)

        stems, bases = prisms.branches.T
        if len(stems):
            # A side can be the base of several branches, so each is gathered by itself.
            starts = prisms.side_vertices[:, 0]
            odd = np.where(starts[stems] == starts[bases], -1.0, 1.0)
            signs = np.concatenate([np.ones(2 * len(stems)), np.ravel([-(odd**2), odd], "F")])
            rows = (2 * np.append(stems, bases)[:, None] + [0, 1]).ravel()
            places = rows, np.tile(np.arange(2 * len(stems)), 2)
            branches = csr_array((signs, places), (6 * len(prisms), 2 * len(stems)))
            self._gather = csr_array(hstack([self._gather, branches]))
        self.firsts, self.seconds = np.append(firsts, stems), np.append(seconds, bases)
        self.nodes = nodes[self.firsts]
        self.shape = 2 * len(self.firsts), len(depth)

    @cached_property
    def _values(self) -> Floats:
        return corner_values(self.prisms.corners, self.prisms.areas)

    @cached_property
    def _divergences(self) -> Floats:
        """(T, 6). A pad feeds every depth, so no vertical current makes up for it there."""
        return np.outer((self.prisms.pads < 0) / self.prisms.areas, [1, 0] * 3)

    def _assembled(self, values: Floats) -> csr_array:
        return csr_array(block_diagonal(values.reshape(-1, 9, 6)) @ self._gather)

    @cached_property
    def level(self) -> csr_array:
        """From one depth function's unknowns to the current in the plane, at the corners."""
        return self._assembled(self._values)

    @cached_property
    def _spreading(self) -> tuple[csr_array, csr_array, list[Floats]]:
        """A matrix in the plane and its transpose, for the unknowns times each matrix of depth."""
        prisms, depth = self.prisms, self.depth
        parts, mixes = [self.level], [depth.to_densities]
        if len(depth) > 1:
            parts.append(
                self._assembled(-prisms.directors[..., None] * self._divergences[:, None, None])
            )
            mixes.append(depth.vertical)
        if prisms.tilted.any():
            leaning = corner_values(prisms.directors, prisms.areas)
            parts.append(self._assembled(leaning * prisms.tilted[:, None, None, None]))
            mixes.append(depth.to_densities @ depth.moments(depth.nodes[:, None] * depth.densities))
        matrix = csr_array(hstack(parts))
        return matrix, csr_array(matrix.T), [np.ascontiguousarray(mix) for mix in mixes]

    def densities(self, unknowns: Floats) -> Floats:
        matrix, _, mixes = self._spreading
        mixed = np.zeros((len(mixes), *unknowns.shape))
        for mix, out in zip(mixes, mixed, strict=True):
            in_depth(unknowns, mix, out)
        return in_plane(matrix, mixed).reshape(-1, 3, 3, *unknowns.shape[1:])

    def tested(self, fields: Floats) -> Floats:
        """The transpose of `densities`."""
        _, matrix, mixes = self._spreading
        parts = in_plane(matrix, fields).reshape(len(mixes), -1, *fields.shape[-2:])
        out = np.zeros(parts.shape[1:])
        for part, mix in zip(parts, mixes, strict=True):
            in_depth(part, mix.T, out)
        return out

    def stretched(self, functions: Floats) -> Floats:
        """In each tilted prism, the integrals of the functions' products over its area's growth."""
        growth = self.prisms.growth(self.depth.nodes, self.prisms.tilted)
        return (self.depth.weights / growth)[:, None] * functions.T @ functions

    @cached_property
    def squares(self) -> Floats:
        """Each prism's area over its sheet conductance."""
        return self.prisms.areas / (self.prisms.conductivities * self.prisms.thicknesses)

    @cached_property
    def resistances(self) -> tuple[Floats, Floats]:
        """Of each prism's functions, (T, 6, 6): in the plane, and for each unit of `verticals`."""
        across = self._divergences * self.prisms.thicknesses[:, None]
        squares = self.squares[:, None, None]
        return squares * mass_matrices(self._values), squares * across[:, :, None] * across[:, None]

    @cached_property
    def verticals(self) -> Floats:
        """The mean square of each unknown's integral over depth, (M,)."""
        return (self.depth.vertical**2).sum(axis=1)

    def assemble(self, matrices: Floats) -> csr_array:
        return csr_array(self._gather.T @ block_diagonal(matrices) @ self._gather)

    @cached_property
    def _upright(self) -> list[csr_array]:
        upright = ~self.prisms.tilted[:, None, None]
        return [self.assemble(each * upright) for each in self.resistances]

    @cached_property
    def _tilted(self) -> tuple[np.ndarray, list[csr_array], Floats]:
        """The unknowns that reach tilted prisms, their densities there, and those ones' weights."""
        matrix, _, mixes = self._spreading
        rows = matrix[np.flatnonzero(np.repeat(self.prisms.tilted, 9))]
        used = np.unique(rows.indices % self.shape[0])
        parts = [rows[:, used + k * self.shape[0]] for k in range(len(mixes))]
        weights = (
            self.stretched(self.depth.densities) * self.squares[self.prisms.tilted, None, None]
        )
        return used, parts, weights

    def drops(self, unknowns: Floats) -> Floats:
        """The resistance matrix times the unknowns."""
        level, vertical = self._upright
        out = in_plane(level, unknowns)
        if len(self.depth) > 1:
            out += in_plane(vertical, unknowns) * self.verticals
        if self.prisms.tilted.any():
            used, parts, weights = self._tilted
            pairs = list(zip(parts, self._spreading[2], strict=True))
            densities = np.sum([in_plane(p, in_depth(unknowns[used], m)) for p, m in pairs], axis=0)
            fields = MASS @ densities.reshape(len(weights), 3, -1)
            fields = fields.reshape(len(weights), -1, len(self.depth)) @ weights
            for part, mix in pairs:
                out[used] += in_depth(in_plane(part.T, fields.reshape(densities.shape)), mix.T)
        return out

    def losses(self, densities: Floats) -> Floats:
        """In each prism, summed over the vectors."""
        count, tilted = len(densities), self.prisms.tilted
        weighted = (MASS @ densities.reshape(count, 3, -1)).reshape(count, -1, len(self.depth))
        if tilted.any():
            weighted[tilted] = weighted[tilted] @ self.stretched(self.depth.densities)
        return self.squares * np.einsum("tkm,tkm->t", weighted, densities.reshape(weighted.shape))
