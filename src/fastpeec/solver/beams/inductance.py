"""Products with the inductance matrix of beams, and of any plain subbars among them."""

from collections.abc import Callable

import numpy as np

from ..._base.common import Floats
from ...kernels.bars import UndirectedBars
from ...mesh.subbars import Bars, Mesh, joined_bars
from .. import budget
from ..operator import Inductances
from .currents import BeamCurrents

# Carriers lie close together, so compression gains sooner than it does for plain subbars.
_COMPRESS_ABOVE = 600


class BeamInductances:
    """The plain subbars are the first of its `carriers`, and their currents the first of a row."""

    def __init__(
        self,
        plain: Mesh,
        beams: BeamCurrents,
        goal: float,
        report: Callable[[float], object] | None,
    ) -> None:
        assert isinstance(plain.subbars, Bars)
        self._beams, self._own = beams, slice(len(plain.subbars))
        self._spans = (plain.subbars.directions.T * plain.subbars.lengths)[:, None]
        self.carriers = joined_bars([plain.subbars, beams.carriers])
        kernel, compression = budget.carrier_tolerances(goal, beams.eddy_share)
        allowed = compression if len(self.carriers) > _COMPRESS_ABOVE else None
        self._operator = Inductances(UndirectedBars(self.carriers), kernel, allowed, report)

    def is_aligned(self) -> bool:
        """Whether all carriers have the same three axes, so that the kernel keeps its digits."""
        axes = np.array([self.carriers.directions, self.carriers.width_directions])
        cosines = np.einsum("and,bd->abn", axes, axes[:, 0])
        return bool((abs(cosines * (1 - abs(cosines))) < 1e-12).all())

    def __call__(self, rows: Floats, outside: Callable[[Floats], Floats] | None = None) -> Floats:
        """L times each row. Further conductors add the mean vector potentials that `outside` gives
        for the carriers' current times length, (3, V, K)."""
        rows, out, lengths = np.ascontiguousarray(rows), np.zeros(rows.shape), self.carriers.lengths
        fields, moments = self._beams.split(rows)
        moments = np.concatenate([self._spans * rows[:, self._own], moments], axis=2)
        linked = self._operator((moments / lengths).reshape(3 * len(rows), -1))
        potentials = linked.reshape(moments.shape) / lengths
        if outside:
            potentials += outside(moments)
        out[:, self._own] = (self._spans * potentials[..., self._own]).sum(axis=0)
        self._beams.add_linked(fields, potentials[..., self._own.stop :], out)
        return out
