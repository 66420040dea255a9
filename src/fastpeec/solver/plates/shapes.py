"""Linear vector functions on triangles whose flux is continuous from one to the next.

Each side has two: one of unit flux, and one whose flux is odd along the side and which has no
divergence. Together they are the Brezzi–Douglas–Marini element of degree 1.
"""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from ..._base.common import Floats, Indices
from ...mesh.plates.prisms import NEXT, PREVIOUS, Prisms

# The mean over a triangle of the products of its barycentric coordinates.
MASS = (1 + np.eye(3)) / 12


def corner_values(points: Floats, areas: Floats) -> Floats:
    """Of the six functions, (T, corner, axis, function), on triangles with these corners."""
    values = np.zeros((len(points), 3, 3, 3, 2))
    for side in range(3):
        for corner, odd in ((NEXT[side], 1), (PREVIOUS[side], -1)):
            outward = (points[:, corner] - points[:, side]) / areas[:, None]
            values[:, corner, :, side] = outward[..., None] * [0.5, odd]
    return values.reshape(-1, 3, 3, 6)


def mass_matrices(values: Floats) -> Floats:
    """The means of the functions' products, (T, 6, 6)."""
    flat = values.reshape(-1, 9, 6)
    return flat.swapaxes(1, 2) @ (np.kron(MASS, np.eye(3)) @ flat)


def side_numbers(prisms: Prisms, firsts: Indices, seconds: Indices) -> tuple[Indices, Floats]:
    """For each triangle's functions, (T, 6): the unknown, or −1, and the sign.

    Unknowns 2k and 2k + 1 leave by side `firsts[k]`, and enter by `seconds[k]` unless that is −1.
    """
    numbers, signs = np.full((3 * len(prisms), 2), -1), np.ones((3 * len(prisms), 2))
    own, paired = np.arange(2 * len(firsts)).reshape(-1, 2), seconds >= 0
    numbers[firsts], numbers[seconds[paired]] = own, own[paired]
    starts = prisms.side_vertices[:, 0]
    signs[seconds[paired], 0] = -1
    signs[seconds[paired], 1] = np.where(starts[firsts] == starts[seconds], -1, 1)[paired]
    return numbers.reshape(-1, 6), signs.reshape(-1, 6)


def gathering(numbers: Indices, signs: Floats, count: int) -> csr_array:
    """From `count` unknowns to the triangles' own functions."""
    rows = np.flatnonzero(numbers >= 0)
    return csr_array((signs.ravel()[rows], (rows, numbers.ravel()[rows])), (numbers.size, count))


def diagonal(values: Floats) -> csr_array:
    """SciPy 1.11 has no `diags_array`."""
    steps = np.arange(len(values) + 1)
    return csr_array((values, steps[:-1], steps), (len(values), len(values)))


def block_diagonal(blocks: Floats) -> csr_array:
    steps = np.arange(len(blocks) + 1)
    shape = len(blocks) * blocks.shape[1], len(blocks) * blocks.shape[2]
    matrix = csr_array(bsr_array((blocks, steps[:-1], steps), shape))
    matrix.eliminate_zeros()
    return matrix


def triplets(numbers: Indices, signs: Floats) -> tuple[Indices, Indices, Indices, Floats]:
    """Where the entries of the triangles' matrices go: rows, columns, which entries, and signs."""
    used = (numbers[:, :, None] >= 0) & (numbers[:, None] >= 0)
    triangle, row, column = np.nonzero(used)
    factors = signs[triangle, row] * signs[triangle, column]
    return numbers[triangle, row], numbers[triangle, column], np.flatnonzero(used), factors
