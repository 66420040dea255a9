"""What the solve of a section with magnetic parts leaves."""

import math
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from ..._base.common import Complexes, Floats, Indices
from ..expansion import Expansion
from ..responses import Modes
from .interiors import Interior


@dataclass(frozen=True, eq=False)
class MagneticExpansion:
    """The unknowns of `metal`, whose owners are ports, and then the nodes of the `interiors`.

    `carriers` has each port's place among the `count` conductors. Peaks of flux density are sought
    at the `probes`, which count from `origin`, as the interiors do.
    """

    metal: Expansion
    interiors: tuple[Interior, ...]
    carriers: Indices
    count: int
    origin: complex
    probes: Complexes

    @property
    def nodes(self) -> int:
        return sum(math.prod(interior.shape) for interior in self.interiors)

    def losses(self, unknowns: Floats) -> Floats:
        losses = np.zeros(self.count)
        losses[self.carriers] = self.metal.losses(unknowns[:, : -self.nodes])
        return losses

    def currents(self, unknowns: Floats, nets: Floats) -> Floats:
        """The subbars' currents, and then the nodes."""
        currents = self.metal.currents(unknowns[:, : -self.nodes], nets)
        return np.hstack([currents, unknowns[:, -self.nodes :]])

    def split(self, state: Complexes) -> list[tuple[Interior, Complexes]]:
        """Each interior, with its nodes."""
        ends = [*accumulate(math.prod(interior.shape) for interior in self.interiors)]
        return list(zip(self.interiors, np.split(state[-self.nodes :], ends[:-1]), strict=True))


@dataclass(frozen=True, eq=False)
class MagneticModes(Modes):
    """`magnetic_form` is the error of the magnetisation's inductance, as a tail form is."""

    magnetic_form: Floats = field(kw_only=True)

    def error_measures(self, frequencies: Floats) -> Floats:
        """See docs/theory/magnetic.md#the-error."""
        measures, ports = super().error_measures(frequencies), len(self.resistance)
        for k, omega in enumerate((math.tau * frequencies).tolist()):
            s = 1j * omega
            rows = np.hstack([np.eye(ports), -s * self.gains.T / (1 + s * self.time_constants)])
            in_phase, lagging = (x @ self.magnetic_form @ x.T for x in (rows.real, rows.imag))
            measures[0, 1, k] += in_phase + lagging
            if lagging.trace() > 0 and in_phase.trace() > 0:
                ratio = math.sqrt(lagging.trace() / in_phase.trace())
                measures[0, 0, k] += omega * (ratio * in_phase + lagging / ratio)
        return measures
