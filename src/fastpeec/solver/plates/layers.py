"""An approximate solve for the currents that have no mean through the thickness.

Their field stays almost within the metal, and is either level or upright there. Each of the two
gives a sparse matrix for every function of depth, and the sum of the two inverses is within a small
factor of the true one: docs/theory/plates.md#the-preconditioner.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from ..._base.common import MU0, Floats
from ...mesh.plates.prisms import NEXT, PREVIOUS, side_corners
from .circuit import fans_of
from .currents import Currents
from .factors import SparseFactors
from .products import InPlane
from .shapes import MASS, triplets

# Factor entries below this are skipped; a hundred times more begins to cost steps.
_DROP = 1e-5
# The field of the upright part reaches out of the metal too, which lowers its energy.
import os

_CONFINED = float(os.environ.get("CONF", 0.6))

# A quadratic stream function has the three barycentric coordinates, and for each side four times
# the product of those of its ends. These are the means of their products, and their curls.
_MIXED = (2 - np.eye(3)) / 15
_STREAM_MASS = np.block([[MASS, _MIXED], [_MIXED, 4 * (1 + np.eye(3)) / 45]])
_CURL = np.zeros((6, 6))
_CURL[::2, :3], _CURL[1::2, 3:] = np.eye(3)[PREVIOUS] - np.eye(3)[NEXT], 2 * np.eye(3)


class _Family:
    """Sums of the prisms' matrices (T, 6, 6), each with a weight for every function of depth.

    The last one is an inductance, and is multiplied by the shift too.
    """

    def __init__(
        self, numbers: np.ndarray, signs: Floats, terms: list[tuple[Floats, Floats]]
    ) -> None:
        rows, columns, entries, factors = triplets(numbers, signs)
        self._pattern = SparseFactors(rows, columns, int(numbers.max()) + 1)
        self._values = np.column_stack([factors * each.ravel()[entries] for each, _ in terms])
        self._weights = np.array([weights for _, weights in terms])

    def factor(self, shift: float) -> Callable[[Floats], Floats]:
        weights = np.vstack([self._weights[:-1], shift * self._weights[-1]])
        return self._pattern.factor(self._values, _DROP, weights).solve


class Layers:
    """For one group's unknowns without its branches, and its functions of depth but the first."""

    def __init__(self, group: Currents) -> None:
        prisms, verticals = group.prisms, group.verticals[1:]
        level, vertical = group.resistances
        ones, times = np.ones(len(verticals)), MU0 * prisms.conductivities[:, None, None]
        stored = level * times * prisms.thicknesses[:, None, None] ** 2
        terms = [(level, ones), (vertical, verticals), (stored, verticals)]
        self._level = _Family(group.numbers, group.signs, terms)

        # The stream function is zero along free edges.
        fans, links = fans_of(group), group.numbers[:, ::2] // 2
        inner = np.zeros(len(fans), bool)
        inner[fans] = True
        inner[fans[side_corners(np.flatnonzero(links < 0))]] = False
        vertices = np.where(inner, group.free + np.cumsum(inner) - 1, -1)[fans]
        numbers = np.hstack([vertices.reshape(-1, 3), links])
        mass = group.squares[:, None, None] * _STREAM_MASS
        terms = [(_CURL.T @ level @ _CURL, ones), (mass * times, _CONFINED * ones)]
        self._upright = _Family(numbers, np.ones(numbers.shape), terms)

        firsts, each = group.firsts[: group.free], np.arange(group.free)
        rows = np.concatenate([2 * each, 2 * each, 2 * each + 1])
        columns = np.concatenate([*vertices[side_corners(firsts)].T, each])
        values = np.outer([-1, 1, 2], prisms.senses[firsts // 3]).ravel()
        used = columns >= 0
        shape = 2 * group.free, numbers.max() + 1
        curl = csr_array((values[used], (rows[used], columns[used])), shape)
        self._curl, self._circulation = InPlane(curl), InPlane(curl.T)

    def factor(self, shift: float) -> Callable[[Floats], Floats]:
        level = self._level.factor(shift)
        if not shift:
            return level
        upright = self._upright.factor(shift)
        return lambda drives: self._curl(upright(self._circulation(drives)), level(drives))
