"""The internal impedance of a round wire or tube whose current returns outside it, and of a screen.

With γ² = jωμ0σ and q the squared distance from the axis, the current u enclosed obeys
4q·u'' = γ²·u, with u = 0 on the inner surface. Then Z = u'/(πσ·u) on the outer one.
Below, lengths are in units of the outer radius.
"""

import math

import numpy as np
from scipy import special

from .._base.common import MU0, Complexes, Floats

# Up to this |γ|·wall the Bessel form cancels and loses the small reactance; series do not.
_THIN = 2.0
# From this argument Hankel's expansion is exact in doubles. SciPy's functions fail near 1e9.
_HANKEL_FROM, _HANKEL_TERMS = 60.0, 14
# Each Taylor step goes this fraction of the way to the singularity at q = 0: 0.4^44 = 3e-18.
_STEP, _TAYLOR_TERMS = 0.4, 44


def internal_impedance(
    frequencies: Floats, radius: float, wall: float, conductivity: float
) -> tuple[Floats, Floats]:
    """Resistance in Ω/m and internal inductance in H/m, each (F,). A solid has wall = radius."""
    thickness = wall / radius
    squared = _gamma_squared(frequencies, radius, thickness, conductivity)
    thin = squared * thickness**2 <= _THIN**2
    slope = np.empty(len(squared), complex)  # u'/u
    g = (0.25j * squared[thin]).astype(np.complex128)
    if thickness == 1:
        slope[thin] = _solid_series(g)
    else:
        value, outer_slope = _tube_series(g, thickness, 0, 1)
        slope[thin] = outer_slope / value
    slope[~thin] = _bessel(np.sqrt(1j * squared[~thin]), thickness)
    return slope.real / (np.pi * conductivity * radius**2), MU0 / np.pi * slope.imag / squared


def screen_impedances(
    frequencies: Floats, radius: float, wall: float, conductivity: float
) -> tuple[Floats, Floats]:
    """What a tube's wall adds between a core and the tube, and between cores: R and L, each (2, F).

    These are Zo − Zt and Zo − 2·Zt + Zi, of the outer, transfer and inner impedances in
    docs/theory/lines.md#screens.
    """
    thickness = wall / radius
    squared = _gamma_squared(frequencies, radius, thickness, conductivity)
    thin = squared * thickness**2 <= _THIN**2
    excess = np.empty((2, len(squared)), complex)  # Zo − Zt and Zi − Zt
    g = (0.25j * squared[thin]).astype(np.complex128)
    value, slope = _tube_series(g, thickness, 0, 1)
    excess[:, thin] = (slope - 1) / value, (_tube_series(g, thickness, 1, 0)[0] - 1) / value
    gamma = np.sqrt(1j * squared[~thin])
    inner, transfer = _inner_and_transfer(gamma, thickness)
    excess[:, ~thin] = _bessel(gamma, thickness) - transfer, inner - transfer
    added = excess.cumsum(axis=0)
    return added.real / (np.pi * conductivity * radius**2), MU0 / np.pi * added.imag / squared


def _gamma_squared(
    frequencies: Floats, radius: float, thickness: float, conductivity: float
) -> Floats:
    """|γ|². R and L have their DC values long before its floor, so 0 Hz is no case of its own."""
    floor = (1e-10 / thickness) ** 2
    return np.maximum(2 * np.pi * frequencies * MU0 * conductivity * radius**2, floor)


def _solid_series(g: Complexes) -> Complexes:
    """u'/u from u = Σ q·(gq)^k / (k!·(k+1)!), where g = γ²/4."""
    term, value, slope = np.ones_like(g), np.ones_like(g), np.ones_like(g)
    for k in range(1, 15):
        term = term * g / (k * (k + 1))
        value += term
        slope += (k + 1) * term
    return slope / value


def _tube_series(
    g: Complexes, thickness: float, inner_value: float, inner_slope: float
) -> tuple[Complexes, Complexes]:
    """u and u' on the outer surface, by Taylor steps from the inner."""
    value, slope = np.full_like(g, inner_value), np.full_like(g, inner_slope)
    q, remaining = (1 - thickness) ** 2, thickness * (2 - thickness)
    while remaining > 0:
        step = min(remaining, _STEP * q)
        previous, term = value, slope * step
        value = previous + term
        for n in range(2, _TAYLOR_TERMS):
            following = step / q * (g * step * previous - (n - 1) * (n - 2) * term) / (n * (n - 1))
            previous, term = term, following
            value = value + term
            slope = slope + n / step * term
        q, remaining = q + step, remaining - step
    return value, slope


def _bessel(gamma: Complexes, thickness: float) -> Complexes:
    """u'/u = γ/2 · (I0 + c·K0)/(I1 − c·K1) at γ, where c = I1/K1 on the inner surface."""
    (i0, k0), (i1, k1) = _scaled_bessel(0, gamma), _scaled_bessel(1, gamma)
    if thickness == 1:
        return gamma / 2 * i0 / i1
    inner_i1, inner_k1 = _scaled_bessel(1, gamma * (1 - thickness))
    c = inner_i1 / inner_k1 * np.exp(-2 * gamma * thickness)
    return gamma / 2 * (i0 + c * k0) / (i1 - c * k1)


def _inner_and_transfer(gamma: Complexes, thickness: float) -> tuple[Complexes, Complexes]:
    """Schelkunoff's Zi and Zt of a tube, in the units of u'/u."""
    bore = 1 - thickness
    (i0, k0), (i1, k1) = _scaled_bessel(0, gamma * bore), _scaled_bessel(1, gamma * bore)
    outer_i1, outer_k1 = _scaled_bessel(1, gamma)
    decay = np.exp(-gamma * thickness)
    divisor = 2 * bore * (outer_i1 * k1 - i1 * outer_k1 * decay**2)
    return gamma * (outer_i1 * k0 + i0 * outer_k1 * decay**2) / divisor, decay / divisor


def _scaled_bessel(order: int, z: Complexes) -> tuple[Complexes, Complexes]:
    """I(z)·e^(−z) and K(z)·e^z, for z at 45°."""
    i, k = np.empty_like(z), np.empty_like(z)
    large = np.abs(z) >= _HANKEL_FROM
    near, far = z[~large], z[large]
    i[~large] = special.ive(order, near) * np.exp(-1j * near.imag)
    k[~large] = special.kve(order, near)
    factors = [(4 * order**2 - (2 * n - 1) ** 2) / (8 * n) for n in range(1, _HANKEL_TERMS)]
    coefficients = np.cumprod([1.0, *factors])[::-1]
    i[large] = np.polyval(coefficients, -1 / far) / np.sqrt(2 * math.pi * far)
    k[large] = np.polyval(coefficients, 1 / far) * np.sqrt(math.pi / (2 * far))
    return i, k
