"""The inductance inside the metal, and the sheets on its surface that have its outer field.

docs/theory/plates.md#inside-and-outside derives the split. The flux Q that carries each component
of the current sideways is a Brezzi–Douglas–Marini function of degree 2 for each function of depth.
"""

import math

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array, identity

from ..._base.common import MU0, Floats, Indices
from ...mesh.plates.prisms import NEXT, PREVIOUS, Prisms
from .currents import Currents
from .depth import DepthBasis
from .factors import SparseFactors
from .products import InPlane, in_depth
from .shapes import MASS, block_diagonal, corner_values, gathering, side_numbers, triplets
from .walls import Walls

# A side is long if the height over it is under this part of it.
_NEEDLE = 0.25
# With more functions of depth than the first, sideways flux goes on into prisms so much wider.
_SHALLOW, _DEEP_WIDENING = 4, 4
# Dunavant's six points, exact to degree 4: barycentric coordinates and weights.
_POINTS = np.vstack([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490915965, 0.091576213509771)])
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3)


def _flux_functions(prisms: Prisms) -> tuple[Floats, Floats]:
    """The means of the twelve functions' products, (T, 12, 12), and their divergences, (T, 3, 12).

    After the six linear ones come, for each side, one with a quadratic flux through it and no
    divergence, and one that runs along it and crosses no side.
    """
    sides = prisms.sides / prisms.areas[:, None, None]
    linear = np.einsum("qc,tcxf->tqxf", _POINTS, corner_values(prisms.corners, prisms.areas))
    a, b = _POINTS[:, None, NEXT], _POINTS[:, None, PREVIOUS]
    own, after, before = (sides[:, k].swapaxes(1, 2)[:, None] for k in (slice(3), NEXT, PREVIOUS))
    # The curl of a·b·(a − b), where a and b are the barycentric coordinates of the side's ends.
    quadratic = b * (2 * a - b) * after + a * (a - 2 * b) * before
    values = np.concatenate([linear, quadratic, a * b * own], axis=3)
    values = (values * np.sqrt(_WEIGHTS)[:, None, None]).reshape(len(prisms), -1, 12)
    along = (np.eye(3)[NEXT] - np.eye(3)[PREVIOUS]).T
    divergences = np.hstack([np.tile([1, 0], (3, 3)), np.zeros((3, 3)), along])
    return values.swapaxes(1, 2) @ values, divergences / prisms.areas[:, None, None]


def _flux_numbers(prisms: Prisms, narrow: np.ndarray, firsts: Indices) -> tuple[Indices, Floats]:
    """As `side_numbers` gives, for the twelve functions, with flux through the sides `firsts`."""
    partners = prisms.partners
    numbers, signs = side_numbers(prisms, firsts, partners[firsts])
    # Without a quadratic flux through its long sides, a needle could not pass a slope sideways.
    long = (prisms.heights < _NEEDLE * prisms.lengths).ravel()
    # None goes into a wall, whose sheets are linear: a current that they miss would have no field.
    curved = firsts[((long | long[partners]) & (partners >= 0))[firsts]]
    extra, extra_signs = side_numbers(prisms, curved, partners[curved])
    extra = np.where(extra < 0, -1, extra // 2 + 2 * len(firsts))[:, ::2]
    own = np.full((len(prisms), 3), -1)
    own[narrow] = 2 * len(firsts) + len(curved) + np.arange(3 * narrow.sum()).reshape(-1, 3)
    return np.hstack([numbers, extra, own]), np.hstack(
        [signs, extra_signs[:, ::2], np.ones(own.shape)]
    )


class Inner:
    """`corners` are the triangles of the sheets: lower faces, upper faces, then side walls.

    In prisms over `wide` thicknesses across, all flux goes straight to the faces. Densities and
    fields are of the `dtype`.
    """

    def __init__(self, currents: Currents, wide: float, drop: float, dtype: DTypeLike) -> None:
        prisms, depth = currents.prisms, currents.depth
        self._currents, self._depth, self._areas = currents, depth, prisms.areas
        thicknesses, partners = prisms.thicknesses, prisms.partners
        volumes = (thicknesses * prisms.areas)[:, None, None]
        mass = block_diagonal(volumes * MASS)
        self._mass = InPlane(mass)
        self._tilted = prisms.tilted
        stretch = currents.stretched(depth.fluxes) - np.diag(depth.green)
        self._stretch = (MU0 * volumes[self._tilted] * stretch).astype(dtype)

        narrow = prisms.heights.min(axis=1) < wide * thicknesses
        open_ = np.repeat(narrow, 3) & ((partners < 0) | narrow[partners // 3])
        firsts = np.flatnonzero(open_ & ((partners < 0) | (partners > np.arange(len(partners)))))
        numbers, signs = _flux_numbers(prisms, narrow, firsts)
        count = int(numbers.max()) + 1

        outer = np.flatnonzero(partners[firsts] < 0)
        self._walls = Walls(prisms, firsts[outer], depth)
        faces = [prisms.corners + side * prisms.directors for side in (-0.5, 0.5)]
        self.corners = np.concatenate([*faces, self._walls.corners])
        self._factors = None
        if not count:
            return
        masses, divergences = _flux_functions(prisms)
        divergence = block_diagonal(divergences) @ gathering(numbers, signs, count)
        rows, columns, entries, factors = triplets(numbers, signs)
        stiff = (volumes * divergences.swapaxes(1, 2) @ MASS @ divergences).ravel()[entries]
        soft = (masses * (prisms.areas / thicknesses)[:, None, None]).ravel()[entries]
        weights = np.array([np.ones(len(depth)), 1 / depth.green])
        pattern = SparseFactors(rows, columns, count)
        leaving = csr_array(identity(count))[np.add.outer(2 * outer, [0, 1]).ravel()]
        self._source = pattern.reading(divergence.T @ mass)
        self._gradient, self._inflow = pattern.reading(divergence.T), pattern.writing(-divergence)
        self._entering, self._leaving = pattern.reading(-leaving.T), pattern.writing(leaving)
        self._factors = pattern.factor(
            factors[:, None] * np.column_stack([stiff, soft]), drop, weights, dtype
        )

    def split(self, densities: Floats) -> tuple[Floats, Floats]:
        """What is left of the densities for the faces, in their place, and the sheets, (3S, 3V)."""
        rest = densities.reshape(3 * len(densities), -1, len(self._depth))
        walls = np.empty((0, rest.shape[1]))
        if self._factors:
            fluxes = np.zeros((self._leaving.shape[0], *rest.shape[1:]), rest.dtype)
            targets = (self._inflow, rest), (self._leaving, fluxes)
            self._factors.between([(self._source, rest)], targets)
            walls = self._walls.sheets(fluxes.reshape(-1, 2, *rest.shape[1:]))
        faces = in_depth(rest, self._depth.faces, dtype=rest.dtype)
        faces = faces * np.repeat(self._areas, 3)[:, None, None]
        return rest, np.concatenate([faces[..., 0], faces[..., 1], walls])

    def fields(self, rest: Floats, potentials: Floats) -> Floats:
        """The vector potential, tested with the densities, from the sheets' own on the surface."""
        count, depth = len(rest), self._depth
        faces = np.stack([potentials[:count], potentials[count : 2 * count]], axis=2)
        faces *= np.repeat(self._areas, 3)[:, None, None]
        out = in_depth(faces, depth.faces.T, dtype=rest.dtype)
        if len(self._stretch):
            tilted, shape = np.repeat(self._tilted, 3), (len(self._stretch), -1, len(depth))
            weighted = MASS.astype(rest.dtype) @ rest[tilted].reshape(len(self._stretch), 3, -1)
            out[tilted] += (weighted.reshape(shape) @ self._stretch).reshape(-1, *rest.shape[1:])
        rest *= np.tile(MU0 * depth.green, (rest.shape[1], 1)).astype(rest.dtype)
        if self._factors:
            walls = self._walls.tested(potentials[2 * count :])
            sources = (self._gradient, out), (self._entering, walls)
            self._factors.between(sources, [(self._inflow, rest)])
        return self._mass(rest, out)


def wide_above(tolerance: float, depth: DepthBasis) -> float:
    """Sideways flux changes the inner inductance by about (thickness/width)²/20.

    Under a deep skin R feels it far more: stopping it at 4.5 thicknesses raised a laminate's by
    1e-2, and at 7 by 2e-3.
    """
    widths = math.sqrt(0.01 / tolerance)
    return widths * (_DEEP_WIDENING if len(depth) > _SHALLOW else 1)
