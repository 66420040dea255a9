"""The published admittance method: one complex factorisation for each frequency."""

from collections.abc import Callable

import numpy as np

from .._base.common import Floats
from .algebra import solve_symmetric
from .backends import Problem
from .extrapolation import Extrapolation
from .kirchhoff import Kirchhoff, contrast_error
from .operator import Inductances
from .refinement import refine
from .responses import Samples
from .system import System

# The part of a port's current that a node may lose, and the passes allowed for reaching it.
_LEAK, _MOST_PASSES = 1e-10, 100


def _samples(
    system: System, inductances: Floats, frequencies: Floats, report: Callable[[float], object]
) -> Samples:
    frequencies = np.union1d(frequencies, 0)
    incidence, injections = system.incidence, system.port_incidence.toarray()
    kirchhoff = Kirchhoff(system)
    patterns = np.empty((len(frequencies), len(system.ports), len(inductances)), complex)
    resistance, inductance = np.empty((2, *patterns.shape[:2], len(system.ports)))
    for k, frequency in enumerate(frequencies):
        per_volt = incidence.T.toarray().astype(complex, order="C")
        if frequency:
            matrix = 2j * np.pi * frequency * inductances
            matrix[np.diag_indices_from(matrix)] += system.resistances
            per_volt = solve_symmetric(matrix, per_volt)
        else:
            per_volt /= system.resistances[:, None]
        admittance, currents = incidence @ per_volt, np.zeros((len(inductances), 1), complex)
        # Further passes win back the digits lost to conductances that span many orders.
        # The admittances can span more orders than at DC, so the leak at the nodes decides too.
        for done in range(_MOST_PASSES):
            missing = injections - incidence @ currents
            if done >= kirchhoff.passes and abs(missing).max() < _LEAK:
                break
            currents = currents + per_volt @ solve_symmetric(admittance.copy(), missing)
        else:
            raise contrast_error(system)
        patterns[k] = currents.T
        # Z = iᴴ(R + jωL)i, which gives L at 0 Hz too.
        parts = (patterns[k].real, patterns[k].imag)
        resistance[k] = sum((part * system.resistances) @ part.T for part in parts)
        inductance[k] = sum(part @ inductances @ part.T for part in parts)
        report((k + 1) / len(frequencies))
    return Samples(frequencies, resistance, inductance, patterns)


class _Dense:
    def compresses(self, count: int, faster_above: int | None = None) -> bool:
        return False

    def bytes_needed(self, count: int, ports: int, frequencies: Floats) -> float:
        return 48.0 * count * count + 16.0 * len(frequencies) * ports * count

    def respond(
        self,
        system: System,
        inductances: Inductances,
        frequencies: Floats,
        tolerance: float,
        report: Callable[[float], object],
    ) -> tuple[Samples, float]:
        if system._mesh.materials is not None:
            from .london.dense import samples

            return samples(system, inductances.matrix(), frequencies, report), 0.0
        return _samples(system, inductances.matrix(), frequencies, report), 0.0


def solve_dense(problem: Problem) -> Extrapolation:
    return refine(problem, _Dense())
