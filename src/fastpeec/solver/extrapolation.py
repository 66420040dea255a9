"""From the results of successive meshes to their limit and its error: docs/theory/tolerance.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base.common import MU0, Floats
from ..kernels.elements import Shapes, shapes_of
from ..mesh.subbars import Mesh
from .responses import Response

# On the shapes of tests/varied_ducts.py these keep the estimate above the true error.
_SAFETY = 2.0
_SHARE_OF_CORRECTION = 0.12
# Beside superconductors R can be zero or rounding. It then counts as the first part of the
# reactance, and at 0 Hz as the second of the model's largest resistance.
LEAST_LOSS, _LEAST_DIRECT_LOSS = 1e-9, 1e-20


def extrapolation_weights(levels: Sequence[int]) -> tuple[Floats, Floats]:
    """Weights of three levels for the limit, (3,), and for two measures of its error, (2, 3).

    The error of level m is a/m² + b/m⁴. The first measure is what b contributes to the limit.
    That can vanish by accident, so the second is a share of the whole correction.
    """
    h2 = 1 / np.array(levels, float) ** 2
    limit = np.linalg.solve(np.vander(h2, increasing=True).T, [1, 0, 0])
    second_order = np.array([0, -h2[2], h2[1]]) / (h2[1] - h2[2])
    measures = [_SAFETY * (limit - second_order), _SHARE_OF_CORRECTION * (limit - [0, 0, 1])]
    return limit, np.array(measures)


def whitening(matrices: Floats) -> Floats:
    """W with W·matrix·Wᵀ = 1, but zero rows for the null space that dependent ports make."""
    diagonal = np.sqrt(abs(np.diagonal(matrices, axis1=-2, axis2=-1)))[..., None] + 1e-150
    values, vectors = np.linalg.eigh(matrices / diagonal / diagonal.swapaxes(-1, -2))
    kept = abs(values) > 1e-11
    factors = kept / np.sqrt(np.where(kept, abs(values), 1))
    return (vectors / diagonal * factors[..., None, :]).swapaxes(-1, -2)


def whitening_rows(matrix: Floats) -> Floats:
    """The whitening of one matrix without its zero rows."""
    rows = whitening(matrix)
    return rows[rows.any(axis=1)]


def _worst_ratio(changes: Floats, matrices: Floats) -> Floats:
    """The largest of |Iᵀ·change·I|/(Iᵀ·matrix·I) over all currents I."""
    white = whitening(matrices)
    return abs(np.linalg.eigvalsh(white @ changes @ white.swapaxes(-1, -2))).max(-1, initial=0)


def relative_error(values: Floats, measures: Floats, lack_return: bool) -> Floats:
    """The worst relative error over the entries and all loops, (F,).

    `values` holds R and L, (2, F, P, P), and `measures` M changes of them whose effects add up.
    Inductances per metre that `lack_return` hold an arbitrary constant and may pass
    through zero. Their loops are the currents that sum to zero, and their entries count against
    the largest, or against the internal inductance of a round wire if that is more.
    """
    if not lack_return:
        return _worst_ratio(measures, values).sum(axis=0).max(axis=0)
    inductance, changes = values[1], measures[:, 1]
    scale = np.maximum(abs(inductance).max(axis=(-1, -2)), MU0 / (8 * np.pi))
    loops = np.diff(np.eye(inductance.shape[-1]), axis=0)
    errors = [
        _worst_ratio(measures[:, 0], values[0]),
        abs(changes).max(axis=(-1, -2)) / scale,
        _worst_ratio(loops @ changes @ loops.T, loops @ inductance @ loops.T),
    ]
    return np.sum(errors, axis=1).max(axis=0)


@dataclass(frozen=True, eq=False)
class SolvedMesh:
    """`residual` is the relative error that iteration and compression left."""

    mesh: Mesh
    response: Response
    residual: float = 0.0
    mostly_compression: bool = False
    # What to tell the user if the tolerance is not met.
    advice: str = ""


class _Evaluation(NamedTuple):
    frequencies: Floats
    limit: Floats
    measures: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """Solved meshes, finest last, with the weights of their limit and of its error measures.

    A solution begins by asking for what `worst_error` found, which is kept until the next `error`.
    """

    meshes: tuple[SolvedMesh, ...]
    weights: Floats
    error_weights: Floats
    _kept: list[_Evaluation] = field(default_factory=list, init=False, repr=False)

    @property
    def finest(self) -> Mesh:
        return self.meshes[-1].mesh

    @property
    def elements(self) -> Shapes:
        return shapes_of(self.finest.subbars)

    @property
    def per_metre(self) -> bool:
        return self.elements.per_metre

    def impedance(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """R and L of the limit, (2, F, P, P), and the error measures, (M, 2, F, P, P)."""
        for kept in self._kept:
            if np.array_equal(kept.frequencies, frequencies):
                return kept.limit, kept.measures
        results = np.array([solved.response.impedance(frequencies) for solved in self.meshes])
        # Differences first: what all meshes agree on, such as DC resistance, stays exact.
        differences = results - results[-1]
        limit = results[-1] + np.einsum("m,m...->...", self.weights, differences)
        between = np.einsum("em,m...->e...", self.error_weights, differences)
        own = self.meshes[-1].response.error_measures(frequencies)
        return limit, np.concatenate([between, own])

    @property
    def residual(self) -> float:
        return float(abs(self.weights) @ [solved.residual for solved in self.meshes])

    def with_least_loss(self, frequencies: Floats, values: Floats) -> Floats:
        """What the errors of R and L, (2, F, P, P), count against."""
        if self.finest.materials is None:
            return values
        direct = self.meshes[-1].response.impedance(np.zeros(1))[0]
        reactances = 2 * np.pi * frequencies[:, None] * abs(np.diagonal(values[1], 0, 1, 2))
        least = LEAST_LOSS * reactances + _LEAST_DIRECT_LOSS * direct.max()
        return np.array([values[0] + least[..., None] * np.eye(least.shape[1]), values[1]])

    def error(
        self, frequencies: Floats, limit: Floats, measures: Floats, lack_return: bool
    ) -> Floats:
        kept = self._kept.pop() if self._kept else None
        if kept and kept.limit is limit and lack_return == self.per_metre:
            return kept.error
        scales = self.with_least_loss(frequencies, limit)
        return relative_error(scales, measures, lack_return) + self.residual

    def worst_error(self, frequencies: Floats) -> float:
        """Over these frequencies, at the model's own ports."""
        frequencies = np.unique(frequencies)
        limit, measures = self.impedance(frequencies)
        error = self.error(frequencies, limit, measures, self.per_metre)
        self._kept.append(_Evaluation(frequencies, limit, measures, error))
        return float(error.max())
