"""One real basis for all frequencies, by Davidson's method: docs/theory/plates.md#the-band."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike

from .._base.common import Complexes, Floats
from .._base.threads import run_tasks
from .extrapolation import whitening_rows
from .long_rows import dots, mixed
from .responses import Modes
from .spectra import eigh

Operator = Callable[[Floats], Floats]

# These were tuned together against far tighter solves of strips, films, laminates and the DC link.
# The preconditioned residual times this covers the errors of R and L, between the samples too.
_RESIDUAL_GAIN = 0.8
# The error between samples a ratio q apart fell as exp(−13.5/ln q). Beyond 10, q saved little.
_SAMPLING, FURTHEST_APART = 13.5, 10.0
# The error of X grows toward the next sample down, so it counts against this part of X.
_REACTANCE_SHARE = 0.25
# A step divides the error by at least this, so the last one needs no check.
_LEAST_GAIN = 2.0
# No sample is needed below one at which the slowest eddy current has this ωτ.
_LEAST_LAG = 2.0
# Directions wait for a later step if their residual is under the first part of the strongest one's,
# or under the second of the tolerance. The time hardly changes for a third or a half as much.
_WEAKEST, _NEGLIGIBLE = 0.1, 0.6
# The real shift over ω, the part of the tolerance that it is solved to, and a step's gain there.
# These took the fewest rows on laminates: a quarter fewer than no real shift.
_REAL_SHIFT, _REAL_SHARE, _REAL_GAIN = 2.0, 0.45, 6.0
# The three components of so many rows fill a register of floats, and one row more needs another.
_IN_REGISTER = 5
_MOST_STEPS = 150


def _orthonormalising(gram: Floats, floor: float) -> Floats:
    """Rows that make vectors with this Gram matrix orthonormal, less those weaker than `floor`."""
    if not len(gram):
        return gram
    values, vectors = eigh(gram)
    kept = values > floor
    return np.ascontiguousarray((vectors[:, kept] / np.sqrt(values[kept])).T)


def _scale(z: Complexes, frequency: float) -> Floats:
    """What an error of Z counts against: R, or a part of X where that is less."""
    white = whitening_rows(z.real + z.real.T)
    ratios, turn = eigh(white @ (z.imag + z.imag.T) @ white.T)
    back = (z.real + z.real.T) @ white.T @ turn
    return back * ((_REACTANCE_SHARE * ratios).clip(max=1) if frequency else 1) @ back.T / 2


class Band:
    """The basis begins with the ports' currents, `direct`. All its later rows are loops.

    Their drops and fluxes serve only for residuals, and are kept in the `dtype`. As doubles the
    drops take longer to read than to make anew, and are not kept.
    """

    def __init__(
        self, direct: Floats, drops: Operator, fluxes: Operator, dtype: DTypeLike = float
    ) -> None:
        self._drops, self._fluxes, self.ports = drops, fluxes, len(direct)
        # The DC link fills this only at tight tolerances. Unused rows cost no memory.
        self._rows = np.empty((36 * self.ports + 80, direct.shape[1]))
        self._products = np.empty((8 // np.dtype(dtype).itemsize, *self._rows.shape), dtype)
        self._resistance = self._inductance = np.empty((0, 0))
        self._solved: list[float] = []
        self._extend(direct, normalised=False)

    def __len__(self) -> int:
        return len(self._resistance)

    def _extend(self, rows: Floats, normalised: bool = True) -> None:
        old, new = len(self), len(self) + len(rows)
        fluxes, drops = self._fluxes(rows), self._drops(rows)
        both = np.empty((2, *rows.shape))

        def keep(k: int) -> None:
            scale = np.einsum("n,n", rows[k], drops[k]) ** -0.5 if normalised else 1
            places = self._rows[old + k], *both[:, k]
            for values, place in zip((rows, fluxes, drops), places, strict=True):
                np.multiply(values[k], scale, out=place)
            self._products[:, old + k] = both[: len(self._products), k]

        run_tasks(keep, len(rows))
        columns = dots(both.reshape(2 * len(rows), -1), self._rows[:new])
        grams = np.zeros((2, new, new))
        grams[:, :old, :old] = self._resistance, self._inductance
        grams[:, old:] = columns.reshape(2, len(rows), new)[::-1]
        grams[:, :, old:] = grams[:, old:].swapaxes(1, 2).copy()
        self._resistance, self._inductance = (grams + grams.swapaxes(1, 2)) / 2

    def solve(self, frequency: float) -> tuple[Complexes, Complexes]:
        """The mixes of the basis for unit port currents, (P, K), and Z."""
        ports = self.ports
        matrix = self._resistance + 2j * math.pi * frequency * self._inductance
        eddies = -np.linalg.solve(matrix[ports:, ports:], matrix[ports:, :ports])
        mixes = np.hstack([np.eye(ports), eddies.T])
        return mixes, mixes @ matrix[:, :ports]

    def currents(self, mixes: Complexes, paired: bool = False) -> Floats:
        """The real parts and then the imaginary parts, or if `paired` the two of each in turn."""
        parts = np.stack([mixes.real, mixes.imag], axis=int(paired))
        return mixed(parts.reshape(-1, len(self)), self._rows[: len(self)])

    def energies(self, mixes: Complexes) -> Floats:
        """L between the currents of these mixes."""
        return (mixes @ self._inductance @ mixes.conj().T).real

    def slowest(self) -> float:
        """About the longest time constant of the eddy currents found so far."""
        loops = slice(self.ports, None)
        white = _orthonormalising(self._resistance[loops, loops], 1e-11)
        return eigh(white @ self._inductance[loops, loops] @ white.T)[0][-1] if len(white) else 0

    def samples(self, top: float, tolerance: float) -> Iterator[float]:
        """The frequencies to converge at, each before the next is asked for.

        Going up takes a fifth fewer steps than going down. The slowest eddy current is not known
        at first, so the ports' own time constants stand for it.
        """
        apart = min(math.exp(_SAMPLING / -math.log(min(tolerance, 0.1))), FURTHEST_APART)
        ports = slice(self.ports)
        white = whitening_rows(self._resistance[ports, ports])
        own = eigh(white @ self._inductance[ports, ports] @ white.T)[0][-1]
        # Their loops' inner eddy currents were at least three times as fast as the ports.
        time, frequency, higher = max(self.slowest(), own / 3), top, []
        while 2 * math.pi * frequency * time > _LEAST_LAG:
            higher.append(frequency)
            # No later sample helps the last gap, so it is narrower.
            frequency /= apart if frequency < top else apart**0.7
        while frequency:
            yield frequency
            lag = 2 * math.pi * frequency * self.slowest()
            frequency = frequency / apart if lag > _LEAST_LAG else 0.0
        yield from reversed(higher)
        yield 0.0

    def _residuals(self, resistive: Floats, inductive: Floats) -> Floats:
        """R times the first mixes of the basis, plus L times the second."""
        fluxes, *kept = self._products[:, : len(self)]
        if kept:
            drops = mixed(resistive, *kept)
        else:
            drops = self._drops(mixed(resistive, self._rows[: len(self)]))
        return mixed(inductive, fluxes, drops) if inductive.any() else drops

    def _step(self, gram: Floats, corrections: Floats, tolerance: float, last: bool) -> None:
        """Add the strongest mixes of the corrections, whose energies are in `gram`."""
        values, vectors = eigh(gram)
        least = min(max(_WEAKEST * values[-1], _NEGLIGIBLE * tolerance), values[-1])
        count = np.count_nonzero(values >= least)
        if not last and count % _IN_REGISTER <= count // _IN_REGISTER:
            count -= count % _IN_REGISTER
        if len(self) + count > len(self._rows):
            self._restart()
        self._extend(mixed(vectors[:, -count:].T, corrections))

    def prepare(self, frequency: float, precondition: Operator, tolerance: float) -> None:
        """Do most of the work of `converge` on the real axis, where a step takes half the rows."""
        self._solved.append(frequency)
        ports, shift = self.ports, 2 * math.pi * _REAL_SHIFT * frequency
        for _ in range(_MOST_STEPS):
            matrix = self._resistance + shift * self._inductance
            eddies = -np.linalg.solve(matrix[ports:, ports:], matrix[ports:, :ports])
            white = whitening_rows(_scale(self.solve(frequency)[1], frequency))
            mixes = white @ np.hstack([np.eye(ports), eddies.T])
            residuals = self._residuals(mixes, shift * mixes)
            corrections = precondition(residuals)
            gram = dots(residuals, corrections)
            gram = (gram + gram.T) / 2
            if (excess := eigh(gram)[0][-1] / (_REAL_SHARE * tolerance)) <= 1:
                break
            self._step(gram, corrections, _REAL_SHARE * tolerance, excess <= _REAL_GAIN)
            if excess <= _REAL_GAIN:
                break

    def converge(self, frequency: float, precondition: Operator, tolerance: float) -> float:
        """Extend the basis until Z's error here is that part of its scale. Returns the part.

        `precondition` gets the residuals' real parts and then, but at 0 Hz, their imaginary parts.
        It may turn their phases in place.
        """
        self._solved.append(frequency)
        for _ in range(_MOST_STEPS):
            mixes, z = self.solve(frequency)
            mixes = whitening_rows(_scale(z, frequency)) @ mixes
            # Ports that depend on each other have fewer residuals.
            ports, both = len(mixes), np.vstack([mixes, -1j * mixes]) if frequency else mixes
            residuals = self._residuals(both.real, -2 * math.pi * frequency * both.imag)
            corrections = precondition(residuals)
            gram = _RESIDUAL_GAIN * dots(residuals, corrections)
            gram = (gram + gram.T) / 2
            whole = gram[:ports, :ports] + (gram[ports:, ports:] if frequency else 0)
            error = float(eigh(whole)[0][-1])
            if error <= tolerance:
                break
            self._step(gram, corrections, tolerance, error <= _LEAST_GAIN * tolerance)
            if error <= _LEAST_GAIN * tolerance:
                return error / _LEAST_GAIN
        return error

    def _restart(self) -> None:
        """Keep only the currents at and between the solved frequencies, and the last directions."""
        ports, count, solved = self.ports, len(self), np.unique(self._solved)
        frequencies = np.union1d(solved, np.sqrt(solved[1:] * solved[:-1]))
        solutions = [self.solve(frequency) for frequency in frequencies]
        mixes = np.vstack([whitening_rows(z.real + z.real.T) @ mix for mix, z in solutions])
        spans = np.vstack([mixes.real, mixes.imag, np.eye(count)[-2 * ports :]])[:, ports:]
        gram = spans @ self._resistance[ports:, ports:] @ spans.T
        kept = _orthonormalising(gram, 1e-11) @ spans
        change = np.zeros((ports + len(kept), count))
        change[:ports, :ports], change[ports:, ports:] = np.eye(ports), kept
        needed, stores = 3 * len(change) // 2 + 2 * ports, (self._rows, *self._products)
        if needed > len(self._rows):
            shape = needed, self._rows.shape[1]
            self._rows = np.empty(shape)
            self._products = np.empty((len(self._products), *shape), self._products.dtype)
        for old, new in zip(stores, (self._rows, *self._products), strict=True):
            new[:ports], new[ports : len(change)] = old[:ports], mixed(kept, old[ports:count])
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
            mixed(direct, self._rows[:count]),
            self._rows[ports:count],
            rotation,
        )
