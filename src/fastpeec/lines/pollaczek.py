"""Pollaczek's integral, the earth return of buried wires. See docs/theory/lines.md#the-earth.

    J = ∫ e^(−hλ − du)·cos(xλ) / (λ + u) dλ,  from 0 to ∞,  u = √(λ² + jm²),  m² = ωμ0/ρ

Of two wires a horizontal distance x apart, h is the sum of the heights above ground, and d that of
the depths below it. With d = 0 this is Carson's integral.
"""

import numpy as np
from scipy import special

from .._base.common import Complexes, Floats
from .earth import leading_terms

# The rays of λ on which the halves e^(±jxλ) of the cosine decay. The second lies midway between the
# real axis and the branch point of u at −45°.
_RAYS = ((1j, np.exp(0.25j * np.pi)), (-1j, np.exp(-0.125j * np.pi)))
# The trapezoidal rule errs by e^(−2π·(π/8)/step) = 5e-16.
_STEP = 0.07
# The nodes are λ = scale·exp(t − e^(−t) − 3), which is 3e-17 of the scale at the first t.
_FIRST, _SHIFT = -3.45, 3.0
# At λ·distance = 100 the slower ray has decayed to e^(−100·sin(π/8)) = 2e-17.
_REACH = 100.0
# Below this k = m·distance, the terms after the leading ones are lost in rounding.
_LEADING_UP_TO = 1e-16
# K0 at 45° has underflowed by here. SciPy's gives NaN from about 1e9.
_UNDERFLOW = 2000.0
_BATCH = 128  # integrals at a time, each with a few hundred nodes


def pollaczek_integral(m: Floats, heights: Floats, depths: Floats, across: Floats) -> Complexes:
    """J for m in 1/m, h = `heights`, d = `depths` and x = `across` in m, which broadcast."""
    h, d, x = np.broadcast_arrays(m * heights, m * depths, m * across)
    k = np.hypot(h + d, x)
    integral = leading_terms(k).ravel()
    wanted = np.flatnonzero(k > _LEADING_UP_TO)
    for start in range(0, len(wanted), _BATCH):
        batch = wanted[start : start + _BATCH]
        integral[batch] = _along_rays(*(each.flat[batch][:, None] for each in (h, d, x, k)))
    return integral.reshape(k.shape)


def unbounded_earth(k: Floats) -> Complexes:
    """K0(k·√j), which takes the place of −ln(distance) within the earth; k is m·distance."""
    values: Complexes = special.kv(0, np.minimum(k, _UNDERFLOW) * np.exp(0.25j * np.pi))
    return values


def _along_rays(h: Floats, d: Floats, x: Floats, k: Floats) -> Complexes:
    """J for columns of lengths in units of 1/m, by the trapezoidal rule in ln λ."""
    scale = 1 / np.maximum(k, 1)
    t = np.arange(_FIRST, _SHIFT + np.log(_REACH / min(k.min(), 1)) + _STEP, _STEP)
    nodes = scale * np.exp(t - np.exp(-t) - _SHIFT)
    weights = _STEP / 2 * (1 + np.exp(-t)) * nodes
    total = np.zeros(len(k), complex)
    for sign, direction in _RAYS:
        wavenumber = direction * nodes
        u = np.sqrt(wavenumber**2 + 1j)
        values = np.exp((sign * x - h) * wavenumber - d * u) / (wavenumber + u)
        total += direction * (weights * values).sum(axis=1)
    return total
