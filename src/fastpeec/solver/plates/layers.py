"""An approximate solve for the currents that have no mean through the thickness.

Their field stays almost within the metal, and is either level or upright there. Each of the two
gives a sparse matrix for every function of depth. In an endless plate the sum of the two inverses
is exact, but for the field that leaves the faces: docs/theory/plates.md#the-preconditioner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array, identity

from ..._base.common import MU0, Floats, Indices
from ...mesh.plates.prisms import NEXT, PREVIOUS, side_corners
from .circuit import fans_of
from .currents import Currents
from .factors import Factors, SparseFactors
from .products import in_batches, in_depth
from .shapes import MASS, triplets

# Factor entries below this are skipped; a hundred times more begins to cost steps.
_DROP = 1e-5

# A quadratic stream function has the three barycentric coordinates, and for each side four times
# the product of those of its ends. These are the means of their products, over the triangle and
# along a side, and their curls.
_MIXED = (2 - np.eye(3)) / 15
_STREAM_MASS = np.block([[MASS, _MIXED], [_MIXED, 4 * (1 + np.eye(3)) / 45]])
_SIDE_MASS = np.array([[10, 5, 10], [5, 10, 10], [10, 10, 16]]) / 30
_CURL = np.zeros((6, 6))
_CURL[::2, :3], _CURL[1::2, 3:] = np.eye(3)[PREVIOUS] - np.eye(3)[NEXT], 2 * np.eye(3)


class _Term(NamedTuple):
    """Matrices (6, 6) of some elements, times a weight for each function of depth and shiftᵖᵒʷᵉʳ.

    The elements are the prisms, and then the sides on contacts.
    """

    elements: slice | Indices
    matrices: Floats
    weights: Floats
    power: int


class _Family:
    """The sum of the terms, on unknowns that `spread` takes to the group's own."""

    def __init__(
        self, numbers: Indices, signs: Floats, terms: list[_Term], spread: csr_array
    ) -> None:
        rows, columns, entries, factors = triplets(numbers, signs)
        self._pattern = SparseFactors(rows, columns, spread.shape[1])
        self.reading, self.writing = self._pattern.reading(spread.T), self._pattern.writing(spread)
        self._values = np.empty((len(rows), len(terms)))
        for column, term in zip(self._values.T, terms, strict=True):
            matrices = np.zeros((len(numbers), 6, 6))
            matrices[term.elements] = term.matrices
            column[:] = factors * matrices.ravel()[entries]
        self._weights = np.array([term.weights for term in terms])
        self._powers = np.array([[term.power] for term in terms])

    def factor(self, shift: float, chosen: Indices, dtype: DTypeLike) -> Factors:
        """For the `chosen` functions of depth."""
        weights = self._weights[:, chosen] * shift**self._powers
        return self._pattern.factor(self._values, _DROP, weights, dtype)


def _contact_sides(group: Currents) -> tuple[Indices, Indices]:
    """The sides on contacts, each once, and the sides that face them or −1.

    Current that stops there goes on in the contact, where it has no field. So each family has a
    sheet of current along these sides, whose field reaches about 1/q for a wave number q in depth.
    """
    sides = group.firsts[: group.free][group.seconds[: group.free] < 0]
    sides = sides[group.prisms.partners[sides] < sides]
    return sides, group.prisms.partners[sides]


def _level_family(group: Currents) -> _Family:
    prisms, verticals, count = group.prisms, group.depth.cosines[0], len(group.prisms)
    level, vertical = group.resistances
    times = (MU0 * prisms.conductivities * prisms.thicknesses**2)[:, None, None]
    sides, partners = _contact_sides(group)
    by_side, starts = group.numbers.reshape(-1, 2), prisms.side_vertices[:, 0]
    numbers, signs = np.full((len(sides), 6), -1), np.ones((len(sides), 6))
    numbers[:, :2] = by_side[sides]
    numbers[:, 3:5] = np.where(partners[:, None] < 0, -1, by_side[partners])
    signs[:, 4] = np.where(starts[sides] == starts[partners], 1, -1)
    sheets = MU0 * prisms.thicknesses[sides // 3] ** 2 / prisms.lengths.ravel()[sides]
    sheets = sheets[:, None, None] * np.kron(np.ones((2, 2)), np.diag([1, 4 / 3, 0]))
    terms = [
        _Term(slice(count), level, np.ones(len(verticals)), 0),
        _Term(slice(count), vertical, verticals, 0),
        _Term(slice(count), level * times, verticals, 1),
        _Term(slice(count, None), sheets, verticals**1.5, 1),
    ]
    spread = csr_array(identity(2 * group.free))
    return _Family(
        np.vstack([group.numbers, numbers]), np.vstack([group.signs, signs]), terms, spread
    )


def _curl(group: Currents, vertices: Indices, size: int) -> csr_array:
    """From a stream function, on the links and at each corner's `vertices`, to the currents."""
    firsts, each = group.firsts[: group.free], np.arange(group.free)
    rows = np.concatenate([2 * each, 2 * each, 2 * each + 1])
    columns = np.concatenate([*vertices[side_corners(firsts)].T, each])
    values = np.outer([-1, 1, 2], group.prisms.senses[firsts // 3]).ravel()
    used = columns >= 0
    return csr_array((values[used], (rows[used], columns[used])), (2 * group.free, size))


def _upright_family(group: Currents, fans: Indices) -> _Family:
    """(1 + q²/a)·(k² + q² + a) on the stream function, with a = shift·μ0·σ.

    The wave number is k in the plane and q in depth.
    """
    prisms, verticals, count = group.prisms, group.depth.cosines[0], len(group.prisms)
    # The stream function is zero along free edges.
    links, inner = group.numbers[:, ::2].ravel() // 2, np.zeros(len(fans), bool)
    inner[fans] = True
    inner[fans[side_corners(np.flatnonzero(links < 0))]] = False
    vertices = np.where(inner, group.free + np.cumsum(inner) - 1, -1)[fans]

    sides, partners = _contact_sides(group)
    own, other, corners = (
        side_corners(sides),
        side_corners(partners.clip(0)),
        prisms.vertices.ravel(),
    )
    other = np.where(corners[own] == corners[other], other, other[:, ::-1])
    across = np.column_stack([vertices[own], links[sides], vertices[other], links[partners]])
    across[partners < 0, 3:] = -1
    numbers = np.vstack([np.hstack([vertices.reshape(-1, 3), links.reshape(-1, 3)]), across])
    sheets = (
        MU0 * prisms.lengths.ravel()[sides, None, None] * np.kron([[1, -1], [-1, 1]], _SIDE_MASS)
    )

    times = (MU0 * prisms.conductivities * prisms.thicknesses**2)[:, None, None]
    curls, ones = _CURL.T @ group.resistances[0] @ _CURL, np.ones(len(verticals))
    mass = (group.squares / prisms.thicknesses**2)[:, None, None] * _STREAM_MASS
    terms = [
        _Term(slice(count), curls / times, 1 / verticals, -1),
        _Term(slice(count), mass / times, 1 / verticals**2, -1),
        _Term(slice(count), curls, ones, 0),
        _Term(slice(count), mass, 2 / verticals, 0),
        _Term(slice(count), mass * times, ones, 1),
        _Term(slice(count, None), sheets, np.sqrt(verticals), 1),
    ]
    return _Family(
        numbers, np.ones(numbers.shape), terms, _curl(group, vertices, numbers.max() + 1)
    )


class Layers:
    """For one group's unknowns without its branches, and its functions of depth but the first."""

    def __init__(self, group: Currents, dtype: DTypeLike) -> None:
        self._families = [_level_family(group), _upright_family(group, fans_of(group))]
        cosines, self._verticals, self._dtype = group.depth.cosines[1], group.verticals[1:], dtype
        # Floats come in pairs, so the first function is solved again, for nothing.
        spare = len(cosines) % (8 // np.dtype(dtype).itemsize)
        self._cosines = np.pad(cosines, [(0, 0), (0, spare)])
        self._chosen = np.arange(len(cosines) + spare) % len(cosines)
        self._time = MU0 * (group.prisms.conductivities * group.prisms.thicknesses**2).max()

    def lags(self, shift: float) -> Floats:
        """The ωτ of each function of depth in an endless plate."""
        return shift * self._time * self._verticals

    def factor(self, shift: float) -> Callable[[Floats, Floats], None]:
        """A solve from the first array into the second, both (n, V, M − 1)."""
        # The upright part is at most a/q² of the level one, and q is at least π over the thickness.
        families = self._families[: 1 + int(shift * self._time > 1)]
        factors: dict[_Family, Factors] = {}

        def factor(some: slice) -> None:
            family = families[some.start]
            factors[family] = family.factor(shift, self._chosen, self._dtype)

        in_batches(factor, len(families), 1)

        def solve(drives: Floats, out: Floats) -> None:
            drives = in_depth(drives, self._cosines, dtype=self._dtype)
            currents = np.zeros_like(drives)
            for family in families:
                factors[family].between([(family.reading, drives)], [(family.writing, currents)])
            in_depth(currents, self._cosines.T, out)

        return solve
