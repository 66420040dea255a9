"""The gradient of the energy between conductors: docs/theory/fields.md#between-conductors.

Each conductor's current is integrated against the others' field. Its elements are images of the
cube from −1 to 1, and pieces of them are halved until the estimated error is small.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._base.common import Complexes, Floats, Indices
from .._base.memory import require_memory
from .fields import Field
from .layers import LAYERS
from .sources import PrismCurrents, Sources

# Of a conductor's force, or of `_CANCELLED` times the sum of its parts' sizes if that is more.
_TOLERANCE, _CANCELLED = 4e-3, 0.2
# A conductor with less than this part of the largest force is not refined for its own sake.
_NEGLIGIBLE = 1e-3
# One with this part of all the forces can bear the sum of the others' errors.
_FAIR_SHARE = 0.2
# Refinement ends after so many rounds, or at so many pieces: a few, and some for each element.
_ROUNDS, _PIECES, _PIECES_EACH = 100, 200_000, 30
# One node serves along a side whose half is below this part of the clearance.
_SHORT = 0.04
# Nodes can miss nothing in a piece whose half sides add up to less than this part of it.
_RESOLVED = 0.3
# Halving a piece shows its true error if half of each half is within so many clearances. That was
# 1/50 to 1/5 of the guess in coils, and with 30 here, crossings and bends were no further off.
_TELLING, _LEAST_FACTOR = 4.0, 0.01
_PIECES_AT_ONCE = 8192
_BYTES_PER_PIECE = 1000
_NODES = {1: np.zeros(1), 2: np.array([-1, 1]) / np.sqrt(3)}


def _interval(parts: Indices) -> tuple[Floats, Floats]:
    """The middle and the half of part k of (−1, 1). It is all for 1, and made of 2k and 2k + 1."""
    halves = np.ldexp(1.0, 1 - np.frexp(parts)[1])
    return (2 * parts + 1) * halves - 3, halves


class _Kind(ABC):
    """Elements of one kind. A piece is an element and a part of each of its three axes."""

    owners: Indices
    # The fewest nodes along each axis, and the last part that may be halved.
    fewest: tuple[int, int, int]
    last: tuple[int, int, int]
    # Whether a piece may be far longer than the features of the field along it.
    slender: bool

    @abstractmethod
    def extents(self, elements: Indices, parts: Indices) -> tuple[Floats, Floats]:
        """The pieces' centres, and half their sizes along each axis, both (K, 3)."""

    @abstractmethod
    def rule(self, elements: Indices, parts: Indices, orders: Indices) -> tuple[Floats, Complexes]:
        """Points and their current moments, both (K, *orders, 3)."""


class _Boxes(_Kind):
    fewest, last, slender = (1, 1, 1), (2**40, 2**40, 2**40), True

    def __init__(self, sources: Sources) -> None:
        boxes = sources.boxes
        self.owners, self._moments, self._centres = boxes.owners, boxes.moments, sources.box_centres
        self._halves, self._edges = boxes.halves, boxes.axes * boxes.halves[..., None]

    def extents(self, elements: Indices, parts: Indices) -> tuple[Floats, Floats]:
        middles, halves = _interval(parts)
        offsets = np.einsum("ks,ksa->ka", middles, self._edges[elements])
        return self._centres[elements] + offsets, halves * self._halves[elements]

    def rule(self, elements: Indices, parts: Indices, orders: Indices) -> tuple[Floats, Complexes]:
        middles, halves = _interval(parts)
        grid = np.stack(np.meshgrid(*(_NODES[n] for n in orders), indexing="ij"), axis=-1)
        local = middles[:, None] + halves[:, None] * grid.reshape(-1, 3)
        points = self._centres[elements, None] + local @ self._edges[elements]
        moments = self._moments[elements] * (halves.prod(axis=1) / orders.prod())[:, None]
        shape = len(elements), *orders, 3
        return points.reshape(shape), np.broadcast_to(moments[:, None, None, None], shape)


class _Prisms(_Kind):
    """The axes run from the sharpest corner to the side opposite, along that side, and up."""

    fewest, last, slender = (2, 2, 1), (2**40, 2**40, LAYERS // 2 - 1), False

    def __init__(self, prisms: PrismCurrents) -> None:
        self.owners, self._prisms = prisms.owners, prisms
        self._weights = {n: prisms.layers.weights(nodes) for n, nodes in _NODES.items()}
        if prisms.layers.functions > 1:
            self.fewest = 2, 2, 2

    def extents(self, elements: Indices, parts: Indices) -> tuple[Floats, Floats]:
        middles, halves = _interval(parts)
        depths, halves[:, 2] = self._prisms.layers.spans[
            self._prisms.groups[elements], parts[:, 2]
        ].T
        corners, directors = self._prisms.shapes[elements].swapaxes(0, 1)
        tip, left, right = (corners + depths[:, None, None] * directors).swapaxes(0, 1)
        out, along = (middles[:, :2, None].swapaxes(0, 1) + 1) / 2
        ray = left + along * (right - left) - tip
        edges = np.stack([ray / 2, out * (right - left) / 2, directors[:, 0]], axis=1)
        return tip + out * ray, halves * np.linalg.norm(edges, axis=2)

    def rule(self, elements: Indices, parts: Indices, orders: Indices) -> tuple[Floats, Complexes]:
        prisms, groups = self._prisms, self._prisms.groups[elements]
        middles, halves = _interval(parts[:, :2])
        # Gauss's two nodes for the weight 1 + slope·x, as the triangle widens.
        slope = halves[:, :1] / (middles[:, :1] + 1)
        shift = 2 * slope / (15 - 5 * slope**2)
        nodes = shift + np.sqrt(shift**2 + 1 / 3 - 2 * shift * slope / 3) * [-1, 1]
        shares = (nodes[:, ::-1] - slope / 3) / (nodes[:, ::-1] - nodes)
        shares *= (middles[:, :1] + 1) * halves.prod(axis=1, keepdims=True) / 2
        out = (middles[:, :1] + halves[:, :1] * nodes + 1)[:, :, None] / 2
        along = (middles[:, 1:] + halves[:, 1:] * _NODES[2] + 1)[:, None] / 2
        mixes = np.stack([1 - out + 0 * along, out * (1 - along), out * along], axis=-1)
        mixes = mixes.reshape(-1, 4, 3)

        spans = prisms.layers.spans[groups, parts[:, 2]]
        depths = spans[:, :1] + spans[:, 1:] * _NODES[orders[2]]
        corners, directors = (mixes[:, None] @ prisms.shapes[elements]).swapaxes(0, 1)
        points = corners[:, :, None] + depths[:, None, :, None] * directors[:, :, None]
        weights = self._weights[orders[2]][groups, parts[:, 2]]
        sheets = weights @ prisms.turned_moments[elements].reshape(len(elements), -1, 9)
        moments = np.einsum("kpc,kdca->kpda", mixes, sheets.reshape(len(elements), -1, 3, 3))
        shape = len(elements), *orders, 3
        return points.reshape(shape), moments.reshape(shape) * shares[:, :, None, None, None]


class _Pieces(NamedTuple):
    """`forces` are (K, 2, 3), and `sizes` their sums without cancellation.

    For each axis there are the `guesses` of the error, the `factors` on them that halving has
    shown, and the `ratios` of half its length to the clearance.
    """

    elements: Indices
    parts: Indices
    forces: Complexes
    sizes: Floats
    guesses: Floats
    factors: Floats
    ratios: Floats

    @property
    def errors(self) -> Floats:
        return self.guesses * self.factors


def _variations(gradients: Complexes) -> Floats:
    """How much the field changes between the nodes of each axis, against its size, (K, 3)."""
    count = len(gradients)
    means = np.sqrt((abs(gradients) ** 2).reshape(count, -1).mean(axis=1)) + 1e-300
    changes = np.full((count, 3), np.inf)
    for axis in np.flatnonzero(np.array(gradients.shape[1:4]) > 1):
        steps = abs(np.diff(gradients, axis=axis + 1)) ** 2
        changes[:, axis] = np.sqrt(steps.reshape(count, -1).mean(axis=1)) / means
    return changes


def _integrate(field: Field, kind: _Kind, elements: Indices, parts: Indices) -> _Pieces:
    centres, halves = kind.extents(elements, parts)
    owners = kind.owners[elements]
    clearances = np.maximum(field.clearances(centres, owners), 1e-9 * halves.max(axis=1))
    ratios = halves / clearances[:, None]
    orders = np.maximum(1 + (ratios > _SHORT), kind.fewest)
    codes, changes = orders @ [9, 3, 1], np.empty(ratios.shape)
    forces, sizes = np.empty((len(elements), 2, 3), complex), np.empty(len(elements))
    for code in np.unique(codes):
        alike = np.flatnonzero(codes == code)
        for some in np.array_split(alike, -(-len(alike) // _PIECES_AT_ONCE)):
            points, moments = kind.rule(elements[some], parts[some], orders[some[0]])
            without = owners[some].repeat(orders[some[0]].prod())
            gradients = field.gradients(points.reshape(-1, 3), without).reshape(*points.shape, 3)
            both = np.array([moments.conj(), moments]).reshape(2, len(some), -1, 3)
            terms = np.einsum("skpa,kpja->kspj", both, gradients.reshape(len(some), -1, 3, 3))
            terms[:, 0].imag = 0
            forces[some] = terms.sum(axis=2)
            sizes[some] = np.linalg.norm(terms, axis=3).sum(axis=2).max(axis=1)
            changes[some] = _variations(gradients)
    # Gauss's error on 1/x² bounds each. Beside a parallel conductor the field is smoother than its
    # clearance suggests, and the nodes tell; but the larger the piece, the more they miss of its
    # edges. The factors cover the errors of parallel bars, laminates, bends and folds.
    bounds = np.where(orders == 1, ratios**2 / 3, ratios**4 / 3)
    sides = np.sort(kind.extents(elements, np.ones_like(parts))[1], axis=1)
    wide = halves > 2 * np.maximum(clearances, sides[:, 0])[:, None]
    long = kind.slender & (halves > 3 * sides[:, 1:2])
    seen = np.select([long, wide], [changes / 4, changes**2 / 10], changes**3 / 40)
    guesses = np.minimum(bounds, seen) * sizes[:, None]
    return _Pieces(elements, parts, forces, sizes, guesses, np.ones(ratios.shape), ratios)


def _uncancelled(owners: Indices, changes: Complexes) -> Floats:
    """The sizes of changes in force, (K, 2, 3), as far as they add up within each conductor."""
    sizes = np.linalg.norm(changes, axis=2).max(axis=1)
    nets = np.zeros((owners.max() + 1, 2, 3), complex)
    np.add.at(nets, owners, changes)
    # A net change can be small by chance, so twice that of a random walk is added.
    kept = np.linalg.norm(nets, axis=2).max(axis=1) + 2 * np.sqrt(np.bincount(owners, sizes**2))
    return sizes * np.minimum(kept / (np.bincount(owners, sizes) + 1e-300), 1)[owners]


def _factors(owners: Indices, wholes: _Pieces, halves: _Pieces, axes: np.ndarray) -> Floats:
    """Those of the `halves`. Along the axis that was cut, the change tells the true error."""
    found = _uncancelled(owners, halves.forces[::2] + halves.forces[1::2] - wholes.forces)[:, None]
    shown = (found / np.maximum(wholes.guesses, found + 1e-300)).clip(_LEAST_FACTOR)
    telling = np.maximum(halves.ratios[::2], halves.ratios[1::2]) <= _TELLING
    return np.where(axes, np.where(telling, shown, 1), wholes.factors).repeat(2, axis=0)


def _halved(field: Field, kind: _Kind, pieces: _Pieces, urges: Floats, limits: Floats) -> _Pieces:
    """Halve the pieces whose `urges`, (K, 3), exceed their conductor's limit, along the largest."""
    urges = urges * (pieces.parts <= kind.last)
    chosen = urges.sum(axis=1) > limits[kind.owners[pieces.elements]]
    if not chosen.any():
        return pieces
    old = _Pieces._make(each[chosen] for each in pieces)
    worst = np.eye(3, dtype=bool)[urges[chosen].argmax(axis=1)]
    parts = (old.parts * (1 + worst))[:, None] + worst[:, None] * [[0], [1]]
    new = _integrate(field, kind, old.elements.repeat(2), parts.reshape(-1, 3))
    new = new._replace(factors=_factors(kind.owners[old.elements], old, new, worst))
    return _Pieces._make(np.concatenate([a[~chosen], b]) for a, b in zip(pieces, new, strict=True))


def _limits(owners: Indices, errors: Floats, allowed: Floats) -> Floats:
    """For each conductor, the error above which pieces are to be halved."""
    excess = np.bincount(owners, errors, len(allowed)) - allowed
    order = np.lexsort((-errors, owners))
    owners, errors = owners[order], errors[order]
    before = errors.cumsum() - errors
    before -= before[np.searchsorted(owners, owners)]
    # Halving removes about half of a piece's error, but the worst should go first.
    chosen = before < np.minimum(2 * excess, 0.7 * (excess + allowed))[owners]
    limits = np.full(len(allowed), np.inf)
    np.minimum.at(limits, owners[chosen], 0.99 * errors[chosen])
    return limits


class _Tally:
    """Each conductor's sums over its pieces. `counts` are those of its elements."""

    def __init__(self, kinds: list[_Kind], pieces: list[_Pieces], counts: Indices) -> None:
        pairs = zip(kinds, pieces, strict=True)
        self.owners = np.concatenate([kind.owners[own.elements] for kind, own in pairs])
        self._piece_errors = np.concatenate([own.errors.sum(axis=1) for own in pieces])
        self._forces = np.zeros((len(counts), 2, 3), complex)
        np.add.at(self._forces, self.owners, np.concatenate([own.forces for own in pieces]))
        sizes = np.concatenate([own.sizes for own in pieces])
        self._sizes = np.bincount(self.owners, sizes, len(counts))
        self._errors = np.bincount(self.owners, self._piece_errors, len(counts))
        nets = np.linalg.norm(self._forces, axis=2).max(axis=1)
        self._scales = scales = np.maximum(nets, _CANCELLED * self._sizes)
        # One conductor needs no refining if it can take the reaction to the others.
        fair = (scales >= _FAIR_SHARE * scales.sum()) & (nets <= 2 * (scales.sum() - scales))
        self._spared = fair & (np.arange(len(counts)) == np.argmax(fair * counts))
        # Where action and reaction differ by more than the errors, the nodes have missed something.
        lacking = np.linalg.norm(self._forces.sum(axis=0), axis=1).max()
        self.missed = max(lacking - 3 * self._errors.sum() - _TOLERANCE * self._sizes.sum(), 0)

    def limits(self) -> Floats:
        allowed = _TOLERANCE * self._scales.clip(_NEGLIGIBLE * self._scales.max())
        return np.where(self._spared, np.inf, _limits(self.owners, self._piece_errors, allowed))

    def balanced(self) -> Complexes:
        """The forces, (2, C, 3), with what their sum lacks shared out as the variances are."""
        if not self._scales.any():
            return self._forces.swapaxes(0, 1)
        variances = ((self._errors + 1e-4 * self._sizes) / self._scales.max()) ** 2
        shares = (variances / variances.sum())[:, None, None]
        return (self._forces - shares * self._forces.sum(axis=0)).swapaxes(0, 1)

    def error(self) -> float:
        return float(
            max(self._errors[~self._spared].max(), self.missed) / (self._scales.max() or 1)
        )


def mutual_forces(sources: Sources, field: Field, count: int) -> tuple[Complexes, float]:
    """The mean and the swing, (2, C, 3), which sum to zero; and their error over the largest."""
    if not np.ptp(sources.owners):
        return np.zeros((2, count, 3), complex), 0.0
    kinds: list[_Kind] = [_Boxes(sources), *([_Prisms(sources.prisms)] if sources.prisms else [])]
    kinds = [kind for kind in kinds if len(kind.owners)]
    wholes = [np.ones((len(kind.owners), 3), np.intp) for kind in kinds]
    pieces = [
        _integrate(field, kind, np.arange(len(parts)), parts)
        for kind, parts in zip(kinds, wholes, strict=True)
    ]
    counts = np.bincount(sources.owners, minlength=count)
    tally = _Tally(kinds, pieces, counts)
    for _ in range(_ROUNDS):
        limits = np.full(count, _RESOLVED) if tally.missed else tally.limits()
        if np.isinf(limits).all() or len(tally.owners) > _PIECES + _PIECES_EACH * counts.sum():
            break
        what = f"the forces on {counts.sum():,} elements"
        require_memory(what, _BYTES_PER_PIECE * len(tally.owners), "use a coarser mesh")
        pieces = [
            _halved(field, kind, own, own.ratios if tally.missed else own.errors, limits)
            for kind, own in zip(kinds, pieces, strict=True)
        ]
        tally = _Tally(kinds, pieces, counts)
    return tally.balanced(), tally.error()
