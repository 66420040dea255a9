"""B, which gives the sheets on all boundaries from all modes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ..algebra import BlockMatrix, inverse_factor, product
from .sides import add_side_sums


class Coupling(NamedTuple):
    """One region's part of B: `blocks` (count, rows, columns) down a diagonal.

    A rectangle's acts after the G of `add_side_sums` with these `side_weights`, which makes it
    several times smaller.
    """

    blocks: Floats
    side_weights: Floats | None = None

    def admittance(self, damping: Floats) -> Floats:
        """The blocks of B·diag(damping)·Bᵀ."""
        blocks = self.blocks
        if self.side_weights is not None:
            weighted = product(blocks[0], _side_gram(self.side_weights, damping))
            return product(weighted, blocks[0].T)[None]
        weighted = blocks * damping.reshape(len(blocks), 1, -1)
        if len(blocks) == 1:
            return product(weighted[0], blocks[0].T)[None]
        return weighted @ blocks.swapaxes(1, 2)

    def impedance(self, damping: np.ndarray) -> np.ndarray:
        """Their inverses, for a real or a complex damping."""
        admittance: np.ndarray = self.admittance(damping.real)
        if np.iscomplexobj(damping):
            admittance = admittance + 1j * self.admittance(damping.imag)
        if admittance.shape[1] <= 2 or np.iscomplexobj(damping):
            return np.linalg.inv(admittance)
        factor = inverse_factor(admittance[0])
        return product(factor.T, factor)[None]


def _side_gram(weights: Floats, damping: Floats) -> Floats:
    """G·diag(damping)·Gᵀ."""
    _, rows, columns = weights.shape
    damped, split = weights * damping.reshape(rows, columns), 2 * rows
    gram = np.zeros((2 * (rows + columns) + 4,) * 2)
    across = damped[:2, :, None] * weights[2:4].swapaxes(0, 1)
    gram[:split, split:-4] = across.reshape(split, -1)
    gram[split:-4, :split] = gram[:split, split:-4].T
    for first, count, pair, letter in (
        (0, rows, slice(2), "a"),
        (split, columns, slice(2, 4), "b"),
    ):
        places = first + np.arange(2 * count).reshape(2, -1)
        gram[places[:, None], places] = np.einsum(
            f"jab,kab->jk{letter}", damped[pair], weights[pair]
        )
    shapes = np.array([(rows, columns)], np.intp)
    add_side_sums(damped[4:].reshape(4, -1), weights.reshape(1, -1), shapes, gram[-4:], False)
    gram[:, -4:] = gram[-4:].T
    return gram


class Couplings:
    """All regions' parts, one after another."""

    def __init__(self, parts: Sequence[Coupling]) -> None:
        self._parts = parts
        self._blocks = BlockMatrix([part.blocks for part in parts])
        self._modes, shapes, mode = [], [], 0
        for blocks, weights in parts:
            modes = len(blocks) * blocks.shape[2] if weights is None else weights[0].size
            self._modes.append(slice(mode, mode := mode + modes))
            shapes.append((0, modes) if weights is None else weights.shape[1:])
        self._shapes = np.array(shapes, np.intp)
        sides = [weights for _, weights in parts if weights is not None]
        self._weights = np.concatenate(sides, axis=None)[None] if sides else None

    def regions(self) -> list[tuple[Coupling, slice]]:
        """Each region's part, and its modes."""
        return list(zip(self._parts, self._modes, strict=True))

    def impedances(self, damping: np.ndarray) -> list[np.ndarray]:
        """Each region's stack of the blocks of (B·diag(damping)·Bᵀ)⁻¹."""
        return [p.impedance(damping[own]) for p, own in self.regions()]

    def sheets(self, modes: Floats) -> Floats:
        if self._weights is None:
            return self._blocks.times(modes, transposed=True)
        sums = np.zeros((len(modes), self._blocks.shape[1]))
        add_side_sums(np.ascontiguousarray(modes), self._weights, self._shapes, sums, False)
        return self._blocks.times(sums, transposed=True)

    def add_fluxes(self, potentials: Floats, out: Floats) -> Floats:
        """out += what the modes link of potentials on the sheets. Its rows are contiguous."""
        if self._weights is None:
            return self._blocks.add(potentials, out)
        add_side_sums(out, self._weights, self._shapes, self._blocks.times(potentials), True)
        return out
