"""A superconductor's resistivity, 1/(σ + 1/(s·μ0·λ²)): docs/theory/superconductors.md.

Meshes and operators are built for a real reference conductivity, which is an ordinary metal's own.
The true resistivity is then the reference one times a factor that depends on the frequency.
"""

import math

import numpy as np

from .._base.common import MU0, Floats
from .materials import Materials

# In 1/s: the real s at which the superfluid has its reference conductivity. Any value would serve.
REFERENCE_RATE = 1e10


def superconducting(materials: Materials) -> np.ndarray:
    return materials["penetration_depth"] > 0


def reference_conductivities(materials: Materials) -> Floats:
    """In S/m."""
    kinetic = MU0 * REFERENCE_RATE * materials["penetration_depth"] ** 2
    return np.divide(1, kinetic, out=materials["conductivity"].copy(), where=kinetic > 0)


def relaxation_times(materials: Materials) -> Floats:
    """θ = μ0·σ·λ² in s, beyond whose inverse the normal electrons carry most of the current."""
    return MU0 * materials["conductivity"] * materials["penetration_depth"] ** 2


def impedance_factors(materials: Materials, frequency: float) -> tuple[Floats, Floats]:
    """The resistance, and the kinetic inductance in s, for each ohm of reference resistance."""
    omega = math.tau * frequency
    lags = omega * relaxation_times(materials)
    kinetic = superconducting(materials) / (REFERENCE_RATE * (1 + lags**2))
    return np.where(superconducting(materials), omega * lags * kinetic, 1), kinetic


def real_factors(materials: Materials, s: float) -> Floats:
    """The resistivity at a real s, in 1/s, over the reference one."""
    pairs = s / (REFERENCE_RATE * (1 + s * relaxation_times(materials)))
    return np.where(superconducting(materials), pairs, 1)
