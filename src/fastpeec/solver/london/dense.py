"""The dense method with superconductors: one factorisation for each frequency, on the loops.

Node equations would hold admittances that differ without bound as the frequency falls.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import qr

from ..._base.common import Floats
from ...geometry.two_fluids import impedance_factors, superconducting
from ..algebra import product, solve_symmetric
from ..responses import Samples
from ..system import System
from .subbars import SubbarCircuit


def _loops(circuit: SubbarCircuit, lossless: bool) -> Floats:
    """Rows that span the loops of one kind: of the nearest to each subbar, the independent ones."""
    own = np.flatnonzero(superconducting(circuit.materials) == lossless)
    if not len(own):
        return np.zeros((0, len(circuit.materials)))
    roots = np.sqrt(circuit.weights[own])
    units = np.zeros((len(own), len(circuit.materials)))
    units[np.arange(len(own)), own] = 1 / roots
    loops = circuit.cleaned(units, lossless)
    # In these units it is a projection, whose trace is its rank.
    projection = loops[:, own] * roots
    order = qr(projection, mode="r", pivoting=True, check_finite=False)[1]
    return loops[order[: round(projection.trace())]]


def samples(
    system: System, inductances: Floats, frequencies: Floats, report: Callable[[float], object]
) -> Samples:
    frequencies, circuit = (
        np.union1d(frequencies, 0),
        SubbarCircuit(system, inductances.__rmatmul__),
    )
    ports, screens = len(system.ports), _loops(circuit, True)
    rows = np.vstack([circuit.direct, screens, _loops(circuit, False)])
    magnetic = product(product(rows, inductances), rows.T)
    patterns = np.empty((len(frequencies), ports, len(inductances)), complex)
    resistance, inductance = np.empty((2, len(frequencies), ports, ports))
    for k, frequency in enumerate(frequencies):
        losses, kinetic = system.resistances * impedance_factors(circuit.materials, frequency)
        # At 0 Hz the only loops with a current are the lossless ones, which keep out the flux.
        loops = slice(ports, None if frequency else ports + len(screens))
        matrix = np.asarray(
            1j * (magnetic[loops] + product(rows[loops] * kinetic, rows.T)), complex
        )
        if frequency:
            matrix *= math.tau * frequency
            matrix += product(rows[loops] * losses, rows.T)
        scale = 1 / np.sqrt(abs(matrix[:, loops].diagonal()))[:, None]
        matrix *= scale
        mixes = scale * solve_symmetric(matrix[:, loops] * scale.T, matrix[:, :ports].copy())
        patterns[k] = (
            circuit.direct - mixes.real.T @ rows[loops] - 1j * (mixes.imag.T @ rows[loops])
        )
        parts = (patterns[k].real, patterns[k].imag)
        resistance[k] = sum((part * losses) @ part.T for part in parts)
        inductance[k] = sum((part @ inductances + part * kinetic) @ part.T for part in parts)
        report((k + 1) / len(frequencies))
    return Samples(frequencies, resistance, inductance, patterns)
