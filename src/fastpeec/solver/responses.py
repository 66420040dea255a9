"""What a solve of one mesh leaves: its impedance and its currents against frequency."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._base.common import Complexes, Floats
from .._base.errors import InputError
from .algebra import product

# Entries in one batch of frequencies.
_BATCH = 2**22


class Response(Protocol):
    """What every back end gives for one mesh of N subbars and P ports."""

    @property
    def direct(self) -> Floats:
        """The subbar currents of unit port currents at 0 Hz, (P, N)."""

    def impedance(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """R and L, (F, P, P)."""

    @property
    def modes(self) -> "Modes | None":
        """The modes of its whole band, if it can give them."""

    def error_measures(self, frequencies: Floats) -> Floats:
        """Its own estimates of the errors of R and L, (M, 2, F, P, P); M may be zero."""

    def state(self, frequency: float, ports: Complexes) -> tuple[Complexes, Floats | None]:
        """The subbar currents for the port currents `ports`, and each conductor's loss if it is
        known better than from those."""


class Unknowns(Protocol):
    """What the unknowns of a method mean, where they are not the currents of plain subbars."""

    def losses(self, unknowns: Floats) -> Floats:
        """Of each conductor, summed over the rows of `unknowns`."""

    def currents(self, unknowns: Floats, nets: Floats) -> Floats:
        """What an `Excitation` keeps of rows of unknowns that carry the port currents `nets`."""


class SampledErrors(NamedTuple):
    """Estimates of the errors of R and L, (2, S, P, P), at S ascending frequencies from 0."""

    frequencies: Floats
    measures: Floats

    def at(self, frequencies: Floats) -> Floats:
        # Errors grow at least as the root of the frequency, so this errs on the safe side.
        roots = np.sqrt(self.frequencies)
        places = np.interp(np.sqrt(frequencies), roots, np.arange(len(roots)))
        below, shares = places.astype(np.intp), (places % 1)[:, None, None]
        above = np.minimum(below + 1, len(roots) - 1)
        return (1 - shares) * self.measures[:, below] + shares * self.measures[:, above]


@dataclass(frozen=True, eq=False)
class Modes:
    """Z(s) = resistance + s·inductance − s²·Σ g·gᵀ/(1 + s·τ), over K eddy-current modes.

    `gains` holds the g, (K, P), and `time_constants` the τ, (K,). The modes' subbar currents are
    `rotation`ᵀ·`basis`, (K, N), and `direct` has those of unit port currents at 0 Hz, (P, N).
    With an `expansion`, those are its unknowns instead. `tail_forms`, (2, P + K, P + K), estimate
    the errors of loss and inductance between the rows of `direct` and the modes. For plates,
    `sampled_errors` do that.
    """

    resistance: Floats
    inductance: Floats
    time_constants: Floats
    gains: Floats
    direct: Floats
    basis: Floats
    rotation: Floats
    expansion: Unknowns | None = None
    tail_forms: Floats | None = None
    sampled_errors: SampledErrors | None = None

    @property
    def modes(self) -> "Modes":
        return self

    def impedance(self, frequencies: Floats) -> tuple[Floats, Floats]:
        omega = 2 * np.pi * frequencies[:, None]
        changes = np.empty((2, len(frequencies), *self.resistance.shape))
        step = max(1, _BATCH // (self.gains.size + 1))
        for start in range(0, len(frequencies), step):
            rows = slice(start, start + step)
            weights = omega[rows] ** 2 / (1 + (omega[rows] * self.time_constants) ** 2)
            both = np.array([weights, weights * self.time_constants])
            changes[:, rows] = (both[:, :, None] * self.gains.T) @ self.gains
        return self.resistance + changes[0], self.inductance - changes[1]

    def error_measures(self, frequencies: Floats) -> Floats:
        if self.sampled_errors:
            return self.sampled_errors.at(frequencies)[None]
        ports = len(self.resistance)
        measures = np.empty((int(self.tail_forms is not None), 2, len(frequencies), ports, ports))
        if self.tail_forms is None:
            return measures
        step = max(1, _BATCH // (4 * ports * len(self.tail_forms[0])))
        for start in range(0, len(frequencies), step):
            s = 2j * np.pi * frequencies[start : start + step, None, None]
            modes = -s * self.gains.T / (1 + s * self.time_constants)
            modes = np.array([modes.real, modes.imag]).reshape(2 * len(s) * ports, -1)
            rows = np.hstack([np.zeros((len(modes), ports)), modes])
            stacked = rows.reshape(2, len(s), ports, -1)
            stacked[0, :, :, :ports] = np.eye(ports)
            loss, inductance = (
                (product(rows, form).reshape(stacked.shape) @ stacked.swapaxes(2, 3)).sum(axis=0)
                for form in self.tail_forms
            )
            measures[0, :, start : start + step] = loss + s.imag * inductance, inductance
        return measures

    def state(self, frequency: float, ports: Complexes) -> tuple[Complexes, Floats | None]:
        s = 2j * np.pi * frequency
        amplitudes = s * (self.gains * ports).sum(axis=1) / (1 + s * self.time_constants)
        weights = product(np.array([amplitudes.real, amplitudes.imag]), self.rotation.T)
        nets = np.array([ports.real, ports.imag])
        return expanded(
            product(nets, self.direct) - product(weights, self.basis), nets, self.expansion
        )


def expanded(
    parts: Floats, nets: Floats, expansion: Unknowns | None
) -> tuple[Complexes, Floats | None]:
    """`Response.state` from the real and imaginary parts of the unknowns and port currents."""
    losses = None
    if expansion:
        losses, parts = expansion.losses(parts), expansion.currents(parts, nets)
    return parts[0] + 1j * parts[1], losses


@dataclass(frozen=True, eq=False)
class Samples:
    """The dense method's results at F ascending frequencies, from 0; `patterns` is (F, P, N)."""

    frequencies: Floats
    resistance: Floats
    inductance: Floats
    patterns: Complexes

    modes = None

    @property
    def direct(self) -> Floats:
        return self.patterns[0].real

    def _places(self, frequencies: Floats) -> np.ndarray:
        places = np.searchsorted(self.frequencies[:-1], frequencies)
        missing = frequencies[self.frequencies[places] != frequencies]
        if missing.size:
            raise InputError(
                "a solution of method='dense' knows only the frequencies that it was solved at, "
                f"and {missing[0]:g} Hz is not among them; use the default method"
            )
        return places

    def impedance(self, frequencies: Floats) -> tuple[Floats, Floats]:
        places = self._places(frequencies)
        return self.resistance[places], self.inductance[places]

    def error_measures(self, frequencies: Floats) -> Floats:
        return np.zeros((0, 2, len(frequencies), *self.resistance.shape[1:]))

    def state(self, frequency: float, ports: Complexes) -> tuple[Complexes, None]:
        return ports @ self.patterns[self._places(np.array([frequency]))[0]], None
