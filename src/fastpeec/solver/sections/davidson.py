"""Modes for a whole band in a number of steps that hardly depends on its width.

Davidson's method on (1 + s·L)·e = g: at each of a few frequencies the residual, solved with the
real 1 + κ·L for a κ nearby, both bounds the error and gives the next basis vectors.
See docs/theory/sections.md#the-band.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._base.common import Floats
from ..algebra import add_to, inverse_factor, product
from ..matrices import solve_shifted, unit_rows
from ..responses import Modes
from ..spectra import eigh
from .operator import SectionOperator

# The widest band that one shift serves, and the most from one frequency checked to the next.
# Time on the twin busduct is flat from half to twice these.
_SHIFT_SPAN, _CHECK_SPAN = 300, 18
# Up to this product of frequency and slowest time constant, plain steps are faster than a shift.
_UNSHIFTED = 60
# Below a shifted band their bound has little slack, and with steps of 18 the error between two
# checks reached 1.4 times that at them.
_BOTTOM_SPAN = 3
_MOST_CHECKS = 40
# A step divides the error by about 5, and seldom by more than this.
_HOPED_GAIN = 15.0
# Corrections this many times weaker than the strongest wait, since most vanish with it.
_STRONGEST = 300


def _smaller_part(z: np.ndarray) -> Floats:
    """W with WᵀW = R⁻¹ + X⁻¹: an error counts against the smaller of R and X, for any currents."""
    # X is positive with the operator's constant left out, but for rounding in a laminate.
    reactance = z.imag.copy()
    reactance.flat[:: len(z) + 1] += 1e-9 * abs(reactance.diagonal())
    factors = np.concatenate([inverse_factor(z.real), inverse_factor(reactance)])
    total = product(factors.T, factors)
    return product(inverse_factor(total), total)


class _Basis:
    """Orthonormal eddy currents, their images under L, and L and g projected on them."""

    def __init__(self, operator: SectionOperator, drives: Floats) -> None:
        self._operator, self.drives, self.size = operator, drives, 0
        self._store = np.empty((2, 8 * len(drives) + 80, drives.shape[1]))
        self._projected, self._gains = np.zeros((0, 0)), np.zeros((0, len(drives)))

    @property
    def rows(self) -> Floats:
        return self._store[0, : self.size]

    def extend(self, vectors: Floats) -> bool:
        """Add what is new in `vectors`, and tell whether there was anything."""
        rows = self.rows
        for _ in range(2):
            vectors = self._operator.remove_nets(unit_rows(vectors))
            if self.size:
                add_to(vectors, -product(vectors, rows.T), rows)
            values, mixes = eigh(product(vectors, vectors.T))
            first = values.searchsorted(1e-13)
            if first == len(values):
                return False
            vectors = product(mixes.T[first:] / np.sqrt(values[first:, None]), vectors)
            # Normalising a small remainder magnifies its rounding, which takes a second round.
            if values[first] > 1e-5:
                break
        images = self._operator(vectors)
        self.latest = vectors, images
        old, self.size = self.size, self.size + len(vectors)
        if self.size > self._store.shape[1]:
            store, self._store = self._store, np.empty((2, 2 * self.size, self._store.shape[2]))
            self._store[:, :old] = store[:, :old]
        self._store[0, old : self.size], self._store[1, old : self.size] = vectors, images
        return True

    def projections(self) -> tuple[Floats, Floats]:
        """L and g on the basis, brought up to date for several steps at once."""
        if (old := len(self._gains)) < self.size:
            vectors, images = self._store[:, old : self.size]
            projected = np.empty((self.size, self.size))
            projected[:old, :old] = self._projected
            projected[old:] = product(images, self.rows.T)
            projected[:, old:] = projected[old:].T
            self._projected = projected
            self._gains = np.concatenate([self._gains, product(vectors, self.drives.T)])
        return self._projected, self._gains

    def residuals(self, omega: float, resistance: Floats, inductance: Floats) -> Floats:
        """Real and imaginary parts, (2·P, n), scaled so that squares are relative errors of Z."""
        s, count, (projected, gains) = 1j * omega, len(resistance), self.projections()
        amplitudes = solve_shifted(projected, omega, gains)
        ports = omega * _smaller_part(resistance + s * inductance - s * s * gains.T @ amplitudes)
        amplitudes = -ports @ amplitudes.T
        mixes, turned = (np.concatenate([a.real, a.imag]) for a in (amplitudes, s * amplitudes))
        rows, images = self._store[:, : self.size]
        residuals = add_to(product(mixes, rows), turned, images)
        add_to(residuals[:count], ports, self.drives)
        return self._operator.remove_nets(residuals)


def _plan(top: float, slowest: float) -> list[tuple[float, list[float]]]:
    """Each shift, or 0 for none, with the angular frequencies that are checked with it."""
    span = top * slowest
    if span <= _UNSHIFTED:
        return [(0, [top, math.sqrt(top / slowest)][: 1 + (span > 4)])]
    shifts = math.ceil(math.log(span / _UNSHIFTED) / math.log(_SHIFT_SPAN))
    # The bottom of the band needs no shift, whose factors cost as much as ten steps.
    bottom = max(span / _SHIFT_SPAN**shifts, _CHECK_SPAN)
    ratio = (span / bottom) ** (1 / shifts)
    plan = [
        (top / ratio ** (k + 0.4), _checks(top / ratio**k, ratio, _CHECK_SPAN))
        for k in range(shifts)
    ]
    return [*plan, (0, [*_checks(bottom / slowest, bottom, _BOTTOM_SPAN), 1 / slowest])]


def _checks(top: float, ratio: float, widest: float) -> list[float]:
    """From `top` down to just above top/ratio, in steps of at most `widest`."""
    count = math.ceil(math.log(ratio) / math.log(widest))
    return [top / ratio ** (k / count) for k in range(count)]


def _converge(
    basis: _Basis,
    check: Callable[[], Floats],
    solve: Callable[[Floats], Floats] | None,
    bound: float,
    tolerance: float,
) -> float:
    """Extend the basis until `bound` times the residual's energy meets the tolerance."""
    gain, previous, steps = _HOPED_GAIN, math.inf, 0
    for _ in range(_MOST_CHECKS):
        residuals = check()
        corrections = solve(residuals) if solve else residuals
        errors, mixes = eigh(bound * product(residuals, corrections.T))
        error = float(errors[-1])
        wanted = mixes[:, errors > max(tolerance / 3, error / _STRONGEST)].T.copy()
        if error <= tolerance or not basis.extend(product(wanted, corrections)):
            break
        # Plain Krylov steps cost half as much. Take those that are needed even at a good rate.
        if steps:
            gain = max(2.0, 1.5 * (previous / error) ** (1 / steps))
        previous, steps = error, max(1, min(8, int(math.log(error / tolerance) / math.log(gain))))
        for _ in range(steps - 1):
            rows, images = (part[-len(basis.drives) :] for part in basis.latest)
            basis.extend(solve(rows) if solve else images)
    return error


def reduce_band(
    operator: SectionOperator,
    frequency: float,
    tolerance: float,
    report: Callable[[float], object],
) -> tuple[Modes, float]:
    """The modes that give Z up to `frequency`, and a bound on the relative error that is left."""
    resistance, direct = operator.resistance, operator.direct
    fluxes = operator(direct)
    inductance = product(direct, fluxes.T)
    inductance = (inductance + inductance.T) / 2
    basis, worst = _Basis(operator, operator.remove_nets(fluxes)), 0.0
    if frequency and basis.extend(basis.drives):
        plan = _plan(math.tau * frequency, eigh(basis.projections()[0])[0][-1])
        for index, (shift, omegas) in enumerate(plan):
            solve = operator.inverse(shift) if shift else None
            for done, omega in enumerate(omegas, 1):
                check = functools.partial(basis.residuals, omega, resistance, inductance)
                bound = 2 * max(1, shift / omega)
                worst = max(worst, _converge(basis, check, solve, bound, tolerance))
                report((index + done / len(omegas)) / len(plan))
            del solve  # its factors make room for the next

    projected, gains = basis.projections()
    times, rotation = eigh(projected)
    # Rounding can leave the fastest modes at or below zero; they stay passive this way.
    times = np.maximum(abs(times), 1e-17 * abs(times).max(initial=0))
    inductance += operator.constant
    gains, rows = product(rotation.T, gains), basis.rows.copy()
    return Modes(resistance, inductance, times, gains, direct, rows, rotation), worst
