"""The current in prisms that share a depth basis, and its resistance.

Unknowns are arrays (n, V, M): n functions in the plane, V vectors and M functions of depth. Their
*densities* are (T, corner, axis, V, M), in A/m: the current density times the thickness.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array, hstack

from ..._base.common import Floats, Indices
from ...mesh.plates.prisms import Prisms
from .depth import DepthBasis
from .products import InPlane, Pencil, in_depth
from .shapes import (
    MASS,
    block_diagonal,
    corner_values,
    gathering,
    mass_matrices,
    side_numbers,
)


def _as_slice(chosen: Indices) -> Indices | slice:
    """Every second unknown has a divergence, and a slice of those needs no copy."""
    evens = np.array_equal(chosen, 2 * np.arange(len(chosen)))
    return slice(0, 2 * len(chosen), 2) if evens else chosen


class _Spreading:
    """A sum of products of a matrix in the plane, `parts[k]`, and one of depth, `mixes[k]`."""

    def __init__(self, parts: list[csr_array], mixes: list[Floats]) -> None:
        self.parts, self.mixes = parts, mixes
        # Most unknowns have no part in the vertical current, or in that of tilted prisms.
        columns = [np.unique(part.indices).astype(np.intp) for part in parts[1:]]
        self._used = [_as_slice(each) for each in columns]
        kept = [parts[0], *(p[:, used] for p, used in zip(parts[1:], columns, strict=True))]
        matrix = hstack(kept)
        self._forward, self._back = InPlane(matrix), InPlane(matrix.T)
        self._starts = np.cumsum([part.shape[1] for part in kept])

    def forward(self, unknowns: Floats, dtype: DTypeLike = float) -> Floats:
        mixed = np.empty((self._starts[-1], *unknowns.shape[1:]), dtype)
        parts = np.split(mixed, self._starts[:-1])
        for used, mix, out in zip([slice(None), *self._used], self.mixes, parts, strict=True):
            in_depth(unknowns[used], mix, out)
        return self._forward(mixed)

    def back(self, fields: Floats, out: Floats | None = None) -> Floats:
        first, *others = np.split(self._back(fields), self._starts[:-1])
        out = in_depth(first, self.mixes[0].T, out)
        for used, part, mix in zip(self._used, others, self.mixes[1:], strict=True):
            out[used] += in_depth(part, mix.T)
        return out


class Currents:
    """Link k carries unknowns 2k and 2k + 1 out of side `firsts[k]`.

    They enter side `seconds[k]`, or where that is −1 the node `nodes[k]` of a contact. The links
    from `free` on are the branches of tees, which have the mean current only.
    """

    def __init__(self, prisms: Prisms, depth: DepthBasis) -> None:
        self.prisms, self.depth = prisms, depth
        partners, pads = prisms.partners, np.repeat(prisms.pads, 3)
        joined, sides = partners >= 0, np.arange(len(partners))
        # An ideal contact parts the triangles on its two sides. That of a pad is its rim.
        nodes = np.maximum(prisms.terminals, np.where(joined, prisms.terminals[partners], -1))
        beyond = np.where(joined, pads[partners], pads)
        nodes = np.where(pads != beyond, np.where(pads >= 0, pads, beyond), nodes)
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

    def odd_loops(self) -> csr_array:
        """The sides' odd functions as columns. On a pad's rim, those of its two sides are one.

        Were they free, the corners between a round pad's chords would hold the field at zero:
        docs/theory/plates.md#contacts.
        """
        partners, pads = self.prisms.partners[self.firsts], self.prisms.pads
        rim = (self.seconds < 0) & (partners >= 0) & (pads[self.firsts // 3] != pads[partners // 3])
        links = np.arange(len(rim))
        owners = np.where(
            rim, np.minimum(links, self.numbers.reshape(-1, 2)[partners, 0] // 2), links
        )
        starts = self.prisms.side_vertices[:, 0]
        signs = np.where((owners < links) & (starts[self.firsts] == starts[partners]), -1.0, 1.0)
        kept, columns = np.unique(owners, return_inverse=True)
        return csr_array((signs, (2 * links + 1, columns)), (self.shape[0], len(kept)))

    @cached_property
    def _values(self) -> Floats:
        return corner_values(self.prisms.corners, self.prisms.areas)

    @cached_property
    def _divergences(self) -> Floats:
        return np.outer(1 / self.prisms.areas, [1, 0] * 3)

    def _assembled(self, values: Floats) -> csr_array:
        return csr_array(block_diagonal(values.reshape(-1, 9, 6)) @ self._gather)

    @cached_property
    def level(self) -> csr_array:
        """From one depth function's unknowns to the current in the plane, at the corners."""
        return self._assembled(self._values)

    @cached_property
    def _spreading(self) -> _Spreading:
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
        return _Spreading(parts, mixes)

    def densities(self, unknowns: Floats, dtype: DTypeLike = float) -> Floats:
        return self._spreading.forward(unknowns, dtype).reshape(-1, 3, 3, *unknowns.shape[1:])

    def tested(self, fields: Floats, out: Floats) -> None:
        """Set `out` to the transpose of `densities` times the fields."""
        self._spreading.back(fields, out)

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
    def _upright(self) -> Pencil:
        upright = ~self.prisms.tilted[:, None, None]
        level, vertical = (self.assemble(each * upright) for each in self.resistances)
        return Pencil(level, vertical, self.verticals)

    @cached_property
    def _tilted(self) -> tuple[Indices, _Spreading, Floats]:
        """The unknowns that reach tilted prisms, their densities there, and those ones' weights."""
        tilted = self.prisms.tilted
        rows = [part[np.flatnonzero(np.repeat(tilted, 9))] for part in self._spreading.parts]
        used = np.unique(np.concatenate([part.indices for part in rows])).astype(np.intp)
        spreading = _Spreading([part[:, used] for part in rows], self._spreading.mixes)
        return (
            used,
            spreading,
            self.stretched(self.depth.densities) * self.squares[tilted, None, None],
        )

    def drops(self, unknowns: Floats, out: Floats) -> None:
        """Set `out` to the resistance matrix times the unknowns. Both are views of rows."""
        self._upright(unknowns, out)
        if self.prisms.tilted.any():
            used, spreading, weights = self._tilted
            densities = spreading.forward(unknowns[used])
            fields = MASS @ densities.reshape(len(weights), 3, -1)
            fields = fields.reshape(len(weights), -1, len(self.depth)) @ weights
            out[used] += spreading.back(fields.reshape(densities.shape))

    def losses(self, densities: Floats) -> Floats:
        """In each prism, summed over the vectors."""
        count, tilted = len(densities), self.prisms.tilted
        weighted = (MASS @ densities.reshape(count, 3, -1)).reshape(count, -1, len(self.depth))
        if tilted.any():
            weighted[tilted] = weighted[tilted] @ self.stretched(self.depth.densities)
        return self.squares * np.einsum("tkm,tkm->t", weighted, densities.reshape(weighted.shape))
