"""One real basis for all frequencies, grown by Davidson's method: docs/theory/plates.md#the-band."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._base.common import Complexes, Floats
from ..algebra import product
from ..extrapolation import whitening_rows
from ..responses import Modes
from ..spectra import eigh

Operator = Callable[[Floats], Floats]

# The preconditioned residual is within this factor of the error of Z, on the models of the tests.
import os

_RESIDUAL_GAIN = float(os.environ.get("GAIN", 0.3))
_MOST_STEPS = 150
# Directions with less than this part of the strongest one's residual wait for a later step.
_WEAKEST = 0.03


def _orthonormalising(gram: Floats, floor: float) -> Floats:
    """Rows that make vectors with this Gram matrix orthonormal, less those weaker than `floor`."""
    if not len(gram):
        return gram
    values, vectors = eigh(gram)
    kept = values > floor
    return np.ascontiguousarray((vectors[:, kept] / np.sqrt(values[kept])).T)


def _scale(z: Complexes, frequency: float) -> Floats:
    """What an error of Z counts against: R, or X where that is less."""
    white = whitening_rows(z.real + z.real.T)
    ratios, turn = eigh(white @ (z.imag + z.imag.T) @ white.T)
    back = (z.real + z.real.T) @ white.T @ turn
    return back * (ratios.clip(max=1) if frequency else 1) @ back.T / 2


class Band:
    """The basis begins with the ports' currents, `direct`. All its later rows are loops."""

    def __init__(self, direct: Floats, drops: Operator, fluxes: Operator) -> None:
        self._drops, self._fluxes, self.ports = drops, fluxes, len(direct)
        self._rows, self._linked = np.empty((2, 8 * self.ports + 24, direct.shape[1]))
        self._resistance = self._inductance = np.empty((0, 0))
        self._solved: list[float] = []
        self.products = 0
        self._extend(direct, drops(direct))

    def __len__(self) -> int:
        return len(self._resistance)

    def _extend(self, rows: Floats, drops: Floats) -> None:
        old, new = len(self), len(self) + len(rows)
        if new > len(self._rows):
            stores = np.empty((2, new + new // 2, rows.shape[1]))
            stores[0, :old], stores[1, :old] = self._rows[:old], self._linked[:old]
            self._rows, self._linked = stores
        self._rows[old:new], self._linked[old:new] = rows, self._fluxes(rows)
        self.products += 1
        columns = product(np.vstack([drops, self._linked[old:new]]), self._rows[:new].T)
        grams = np.zeros((2, new, new))
        grams[:, :old, :old] = self._resistance, self._inductance
        grams[:, old:] = columns.reshape(2, len(rows), new)
        grams[:, :, old:] = grams[:, old:].swapaxes(1, 2).copy()
        self._resistance, self._inductance = (grams + grams.swapaxes(1, 2)) / 2

    def solve(self, frequency: float) -> tuple[Complexes, Complexes]:
        """The mixes of the basis for unit port currents, (P, K), and Z."""
        ports = self.ports
        matrix = self._resistance + 2j * math.pi * frequency * self._inductance
        eddies = -np.linalg.solve(matrix[ports:, ports:], matrix[ports:, :ports])
        mixes = np.hstack([np.eye(ports), eddies.T])
        return mixes, mixes @ matrix[:, :ports]

    def currents(self, mixes: Complexes) -> Floats:
        """The real parts, and then the imaginary parts."""
        return product(np.vstack([mixes.real, mixes.imag]), self._rows[: len(self)])

    def energies(self, mixes: Complexes) -> Floats:
        """L between the currents of these mixes."""
        return (mixes @ self._inductance @ mixes.conj().T).real

    def slowest(self) -> float:
        """About the longest time constant of the eddy currents found so far."""
        loops = slice(self.ports, None)
        white = _orthonormalising(self._resistance[loops, loops], 1e-11)
        return eigh(white @ self._inductance[loops, loops] @ white.T)[0][-1] if len(white) else 0

    def converge(self, frequency: float, precondition: Operator, tolerance: float) -> float:
        """Extend the basis until Z's error at this frequency is that part of R. Returns the part."""
        self._solved.append(frequency)
        for _ in range(_MOST_STEPS):
            mixes, z = self.solve(frequency)
            mixes = whitening_rows(_scale(z, frequency)) @ mixes
            induced = 2j * math.pi * frequency * mixes
            residuals = self._drops(self.currents(mixes))
            residuals += product(np.vstack([induced.real, induced.imag]), self._linked[: len(self)])
            corrections = precondition(residuals)
            gram, count = _RESIDUAL_GAIN * product(residuals, corrections.T), len(mixes)
            error = float(eigh(gram[:count, :count] + gram[count:, count:])[0][-1])
            if error <= tolerance:
                break
            values, vectors = eigh((gram + gram.T) / 2)
            strong = values > max(_WEAKEST * values[-1], tolerance / 3)
            strong[: -int(os.environ.get("NV", self.ports + 2))] = False
            rows = product(np.ascontiguousarray(vectors[:, strong].T), corrections)
            drops = self._drops(rows)
            norms = np.sqrt(np.einsum("vn,vn->v", rows, drops))[:, None]
            if len(self) > 2 * self.ports * len(self._solved) + 12 * self.ports + 40:
                self._restart(self._solved)
            self._extend(rows / norms, drops / norms)
        return error

    def _restart(self, frequencies: Sequence[float]) -> None:
        """Keep only the currents at these frequencies, and the latest directions."""
        ports, count = self.ports, len(self)
        solutions = [self.solve(frequency) for frequency in frequencies]
        mixes = np.vstack([whitening_rows(z.real + z.real.T) @ mix for mix, z in solutions])
        spans = np.vstack([mixes.real, mixes.imag, np.eye(count)[-2 * ports :]])[:, ports:]
        gram = spans @ self._resistance[ports:, ports:] @ spans.T
        kept = _orthonormalising(gram, 1e-11) @ spans
        change = np.zeros((ports + len(kept), count))
        change[:ports, :ports], change[ports:, ports:] = np.eye(ports), kept
        for store in (self._rows, self._linked):
            store[ports : len(change)] = product(kept, store[ports:count])
        self._resistance = change @ self._resistance @ change.T
        self._inductance = change @ self._inductance @ change.T

    def modes(self) -> Modes:
        ports, count = self.ports, len(self)
        white = _orthonormalising(self._resistance[ports:, ports:], 1e-11)
        direct = np.hstack([np.eye(ports), -self._resistance[:ports, ports:] @ white.T @ white])
        times, rotation = np.empty(0), np.empty((0, 0))
        if len(white):
            times, rotation = eigh(white @ self._inductance[ports:, ports:] @ white.T)
        # Rounding can leave the fastest modes at or below zero; they stay passive this way.
        times = np.maximum(abs(times), 1e-17 * abs(times).max(initial=0))
        rotation = white.T @ rotation
        resistance, inductance = (
            direct @ m @ direct.T for m in (self._resistance, self._inductance)
        )
        return Modes(
            (resistance + resistance.T) / 2,
            (inductance + inductance.T) / 2,
            times,
            rotation.T @ self._inductance[ports:] @ direct.T,
            product(direct, self._rows[:count]),
            self._rows[ports:count],
            rotation,
        )
