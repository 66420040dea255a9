"""One real basis for all frequencies, by Davidson's method: docs/theory/superconductors.md.

Loops that lie wholly in superconductors are kept apart from those that pass through ordinary metal.
The slightest mixture would have a resistance, and lose its screening current at 0 Hz.
"""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ..._base.common import Complexes, Floats
from ..._base.errors import InputError
from ...geometry.materials import Materials
from ...geometry.two_fluids import (
    REFERENCE_RATE,
    impedance_factors,
    relaxation_times,
    superconducting,
)
from ..algebra import product
from ..extrapolation import LEAST_LOSS, whitening_rows
from ..responses import Modes
from ..spectra import eigh
from .fluids import Superfluid, modes_of

# Each has modes of its own, and their time grows as the cube of them all.
_MOST_RELAXATION_TIMES = 16
# The error between samples a ratio q apart falls as exp(−13.5/ln q), as it does for plates.
_SAMPLING, _FURTHEST_APART = 13.5, 6.0
# The samples end where the slowest eddy current has the first ωτ, and begin no lower than where a
# guess of it has the second.
_LAST_LAG, _FIRST_LAG = 0.1, 1e-3
# Without ordinary metal, errors count against this part of X, which the kinetic part may be.
_KINETIC_SHARE = 1e-3
# The smallest relative error of Z that rounding lets a residual show.
_ROUNDING = 1e-18
# Directions wait for a later step if their residual is under this part of the strongest one's.
_WEAKEST = 1e-2
# A restart can make the steps five times as many, so the basis may grow by up to so many rows and
# numbers before one. Unused rows cost no memory.
_SPARE_ROWS, _SPARE_NUMBERS = 500, 30_000_000
# Iteration ends when so many steps have not halved the error.
_PATIENCE = 150


class LondonCircuit(Protocol):
    """N unknowns. Vectors are rows."""

    # One for each unknown, or for each kind of part.
    materials: Materials
    # The ports' unit currents, (P, N), which avoid ordinary metal wherever they can.
    direct: Floats
    # Some time constant of the ordinary metal, or 0 without any. It should not exceed the longest.
    time: float

    def drops(self, rows: Floats, factors: Floats) -> Floats:
        """The reference resistance times each row, with a factor for each of the `materials`."""

    def fluxes(self, rows: Floats) -> Floats:
        """The magnetic inductance times each row."""

    def corrections(self, residuals: Floats, omega: float) -> tuple[Floats, Floats, Floats]:
        """The lossless and the other loops that rows of voltages drive, roughly, in R + X.

        Last comes a bound on the exact loops' products with those voltages.
        """

    def cleaned(self, rows: Floats, lossless: bool) -> Floats:
        """The nearest loops of one kind."""


def _orthonormal(rows: Floats, drops: Floats, floor: float) -> Floats:
    if not len(rows):
        return rows
    values, vectors = eigh(product(rows, drops.T))
    kept = values > floor
    return product((vectors[:, kept] / np.sqrt(values[kept])).T.copy(), rows)


def _span(rows: Floats, floor: float) -> Floats:
    sizes = np.linalg.norm(rows, axis=1)
    if not sizes.any():
        return rows[:0]
    _, values, vectors = np.linalg.svd(rows[sizes > 0] / sizes[sizes > 0, None], False)
    return np.asarray(vectors[values > floor])


class Band:
    """The basis begins with the ports' currents. Each kind of loop is orthonormal in its metal."""

    def __init__(self, circuit: LondonCircuit) -> None:
        self._circuit, self._ports = circuit, len(circuit.direct)
        self._paired = paired = superconducting(circuit.materials)
        times = relaxation_times(circuit.materials)
        self.times = np.unique(times[paired])
        if len(self.times) > _MOST_RELAXATION_TIMES:
            raise InputError(
                f"the superconductors must have at most {_MOST_RELAXATION_TIMES} different values "
                f"of conductivity × penetration_depth², but have {len(self.times)}; "
                "let similar ones share their material"
            )
        self._members = 1.0 * np.array(
            [~paired, *(paired & (times == each) for each in self.times)]
        )
        self._least_share = LEAST_LOSS if circuit.time else _KINETIC_SHARE if times.any() else 1.0
        # The magnetic inductance, the ordinary metal's resistance, and each superfluid's reference.
        self._grams = np.zeros((1 + len(self._members), 0, 0))
        size = circuit.direct.shape[1]
        spare = min(50 * self._ports + 250, _SPARE_ROWS, _SPARE_NUMBERS // size)
        self._store = np.empty((2, 12 * self._ports + 60 + spare, size))
        self._lossless = np.zeros(0, bool)
        self._solved: list[float] = []
        self._extend(circuit.direct, np.zeros(self._ports, bool))

    def __len__(self) -> int:
        return len(self._lossless)

    def _kind(self, lossless: bool) -> np.ndarray:
        return self._ports + np.flatnonzero(self._lossless[self._ports :] == lossless)

    def _extend(self, rows: Floats, lossless: np.ndarray) -> None:
        old, new = len(self), len(self) + len(rows)
        self._lossless = np.append(self._lossless, lossless)
        self._store[0, old:new], self._store[1, old:new] = rows, self._circuit.fluxes(rows)
        drops = [self._circuit.drops(rows, own) for own in self._members]
        images = np.vstack([self._store[1, old:new], *drops])
        grams = np.zeros((len(self._grams), new, new))
        grams[:, :old, :old] = self._grams
        grams[:, old:] = product(images, self._store[0, :new].T).reshape(-1, len(rows), new)
        grams[:, :, old:] = grams[:, old:].swapaxes(1, 2).copy()
        self._grams = (grams + grams.swapaxes(1, 2)) / 2

    def _new_part(self, rows: Floats, lossless: bool) -> Floats:
        """Orthonormal loops of one kind for what the basis lacks of `rows`."""
        own, basis = 1.0 * (self._paired == lossless), self._store[0, : len(self)]
        chosen = np.zeros(len(self))
        chosen[self._kind(lossless)] = 1

        def drops(vectors: Floats) -> Floats:
            return self._circuit.drops(vectors, own)

        def remainder(vectors: Floats, floor: float) -> Floats:
            vectors = vectors - product(product(drops(vectors), basis.T) * chosen, basis)
            return _orthonormal(vectors, drops(vectors), floor)

        sizes = np.sqrt(np.einsum("vn,vn->v", rows, drops(rows)))
        if sizes.any():
            rows = remainder(rows[sizes > 0] / sizes[sizes > 0, None], 1e-12)
            # Normalising a small remainder magnifies its rounding, which may be all that it is.
            if len(rows):
                return remainder(self._circuit.cleaned(rows, lossless), 0.25)
        return rows[:0]

    def _solve(self, omega: float) -> tuple[Complexes, Complexes]:
        """The mixes of the basis for unit port currents, (P, K), and Z."""
        s, ports = 1j * omega, self._ports
        factors = [s, 1, *(s / (REFERENCE_RATE * (1 + s * self.times)))]
        matrix = np.einsum("m,mjk->jk", factors, self._grams)
        scale = 1 / np.sqrt(abs(matrix.diagonal()[ports:, None]))
        loops = np.linalg.solve(
            scale * matrix[ports:, ports:] * scale.T, scale * matrix[ports:, :ports]
        )
        mixes = np.hstack([np.eye(ports), -(scale * loops).T])
        return mixes, mixes @ matrix[:, :ports]

    def _direct(self) -> Complexes:
        """The mixes at 0 Hz: the least loss in the metal, and then the least energy."""
        ports, screens, lossy = self._ports, self._kind(True), self._kind(False)
        mixes, total = np.eye(ports, len(self)), self._inductance(0)
        mixes[:, lossy] = -self._grams[1][:ports, lossy]
        linked = total[screens] @ mixes.T
        mixes[:, screens] = -np.linalg.solve(total[np.ix_(screens, screens)], linked).T
        return mixes.astype(complex)

    def _inductance(self, omega: float) -> Floats:
        kinetic = 1 / (REFERENCE_RATE * (1 + (omega * self.times) ** 2))
        return self._grams[0] + np.tensordot(kinetic, self._grams[2:], 1)

    def solve(self, omega: float) -> tuple[Complexes, Floats, Floats]:
        """The mixes of the basis for unit port currents, (P, K), and R and L."""
        mixes, lags = self._solve(omega)[0] if omega else self._direct(), omega * self.times
        losses = np.append(1, omega * lags / (REFERENCE_RATE * (1 + lags**2)))
        both = np.array([np.tensordot(losses, self._grams[1:], 1), self._inductance(omega)])
        resistance, inductance = (mixes @ both @ mixes.conj().T).real
        return mixes, resistance, inductance

    def currents(self, mixes: Complexes) -> Floats:
        """The real and the imaginary part of each in turn."""
        parts = np.stack([mixes.real, mixes.imag], axis=1).reshape(-1, len(self))
        return product(parts, self._store[0, : len(self)])

    def _residuals(self, omega: float, tolerance: float) -> tuple[Floats, Complexes]:
        """Real and imaginary parts, scaled so that energies are relative errors; and the mixes."""
        mixes, z = self._solve(omega)
        resistance, (values, vectors) = (z.real + z.real.T) / 2, eigh((z.imag + z.imag.T) / 2)
        reactance = vectors * abs(values) @ vectors.T
        white = whitening_rows(resistance + reactance)
        ports = eigh(white @ resistance @ white.T)[1].T @ white
        loss, storage = (
            np.einsum("vp,pq,vq->v", ports, each, ports).clip(LEAST_LOSS)
            for each in (resistance, reactance)
        )
        # A small R is off by the product of the two parts' errors, so one of them may be larger.
        smaller = np.minimum(loss, storage)
        imaginary = np.where(loss < storage, loss.clip(self._least_share), storage)
        shares = np.append(smaller**2 / imaginary, imaginary).clip(_ROUNDING / tolerance)

        turned = ports @ mixes
        parts = np.vstack([turned.real, turned.imag])
        rows, linked = self._store[:, : len(self)]
        currents = product(parts, rows)
        lost, kinetic = (self._circuit.drops(currents, each) for each in self._factors)
        real, imaginary = np.vsplit(omega * (product(parts, linked) + kinetic), 2)
        residuals = lost + np.vstack([-imaginary, real])
        return residuals / np.sqrt(shares)[:, None], mixes

    def converge(self, omega: float, tolerance: float, report: Callable[[float], object]) -> float:
        """Extend the basis until the errors of R and L here meet `tolerance`. Returns the error."""
        self._solved.append(omega)
        self._factors = impedance_factors(self._circuit.materials, omega / math.tau)
        best, stalls, last = math.inf, 0, np.zeros((self._ports, 0), complex)
        while True:
            residuals, mixes = self._residuals(omega, tolerance)
            *loops, energies = self._circuit.corrections(residuals, omega)
            # Twice, since R and X add as squares, and the two parts' errors add up.
            errors, turn = eigh(energies + energies.T)
            error = float(errors[-1])
            best, stalls = (error, 0) if error < best / 2 else (best, stalls + 1)
            if error <= tolerance or stalls > _PATIENCE:
                return error
            report(max(0.0, math.log(error) / math.log(tolerance)))
            strong = turn[:, errors > max(tolerance / 3, _WEAKEST * error)].T.copy()
            if len(self) + 2 * len(strong) > self._store.shape[1]:
                step = mixes - np.pad(last, [(0, 0), (0, len(self) - last.shape[1])])
                mixes = mixes @ self._restart(step, 1e-13).T
            last = mixes
            screens = self._new_part(product(strong, loops[0]), True)
            rows = np.vstack([screens, self._new_part(product(strong, loops[1]), False)])
            if not len(rows):
                return error
            self._extend(rows, np.arange(len(rows)) < len(screens))

    def _restart(self, step: Complexes, floor: float) -> Floats:
        """Keep only the currents at the solved frequencies and the last `step`. Returns the map."""
        ports, count = self._ports, len(self)
        mixes = np.vstack([step, *(self._solve(omega)[0] for omega in self._solved)])
        parts, changes = np.vstack([mixes.real, mixes.imag]), [np.eye(ports, count)]
        for own in (self._kind(True), self._kind(False)):
            changes.append(_span(parts[:, own], floor) @ np.eye(count)[own])
        change = np.vstack(changes)
        kept = [product(change, each) for each in self._store[:, :count]]
        if (needed := 3 * len(change) // 2 + 8 * ports) > self._store.shape[1]:
            self._store = np.empty((2, needed, self._store.shape[2]))
        self._store[0, : len(change)], self._store[1, : len(change)] = kept
        self._grams = change @ self._grams @ change.T
        self._lossless = np.repeat([False, True, False], [len(each) for each in changes])
        return change

    def slowest(self) -> float:
        """At least the longest time constant of the eddy currents found so far."""
        own, total = self._kind(False), self._inductance(0)
        return float(self.times[-1] + (eigh(total[np.ix_(own, own)])[0][-1] if len(own) else 0))

    def samples(self, frequency: float, tolerance: float) -> Iterator[float]:
        """The ω to converge at for a band up to `frequency`, each before the next is asked for."""
        guess = max(self._circuit.time, self.times[-1])
        omega = max(math.tau * frequency, _FIRST_LAG / guess) if guess else REFERENCE_RATE
        apart = min(math.exp(_SAMPLING / -math.log(min(tolerance, 0.1))), _FURTHEST_APART)
        yield omega
        # No higher sample helps the first gap, so it is narrower.
        ratio = math.sqrt(apart)
        while omega * self.slowest() > _LAST_LAG:
            omega, ratio = omega / ratio, apart
            yield omega

    def modes(self) -> Modes:
        self._restart(np.zeros((0, len(self)), complex), 1e-11)
        # The ports' currents take up the loops that lower their loss, where those were not exact.
        ports, lossy, change = slice(self._ports), self._kind(False), np.eye(len(self))
        change[ports, lossy] = -self._grams[1][ports, lossy]
        magnetic, resistance, *kinetic = change @ self._grams @ change.T
        fluids = [
            Superfluid(each / REFERENCE_RATE, time)
            for each, time in zip(kinetic, self.times.tolist(), strict=True)
        ]
        rows = self._store[0, : len(self)]
        rows[ports] = product(change[ports], rows)
        return modes_of(resistance[ports, ports], magnetic, fluids, self._lossless, rows)


def reduce_band(
    circuit: LondonCircuit, frequency: float, tolerance: float, report: Callable[[float], object]
) -> tuple[Modes, float]:
    """The modes that give Z from 0 to `frequency`, and the relative error that is left."""
    band = Band(circuit)
    samples = band.samples(frequency, tolerance)
    worst = band.converge(next(samples), tolerance, lambda done: report(done / 2))
    for count, omega in enumerate(samples, 1):
        worst = max(worst, band.converge(omega, tolerance, float))
        report(1 - 0.8**count / 2)
    return band.modes(), worst
