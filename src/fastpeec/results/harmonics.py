"""The losses of currents with harmonics.

The model is linear and sinusoids of different frequencies are orthogonal, so mean losses add, and
so do the squares of RMS currents.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.common import Floats
from .._base.errors import InputError, bad_input, prefixed
from .excitation import Excitation
from .tables import Table, engineering, hertz, spread

if TYPE_CHECKING:
    from .solution import Solution

Spectrum: TypeAlias = Mapping[float, Mapping[str, complex] | ArrayLike]

_PRINTED_ROWS = 200


def excitations(solution: "Solution", spectrum: Spectrum) -> Iterator[Excitation]:
    """One at a time, since each holds arrays over all subbars."""
    if not isinstance(spectrum, Mapping) or not spectrum:
        raise bad_input("spectrum", "a non-empty dict from frequencies in Hz to currents", spectrum)
    for key, currents in spectrum.items():
        frequency = checks.real("each frequency of the spectrum", key)
        try:
            yield solution.excite(frequency, currents=currents)
        except InputError as error:
            raise prefixed(f"the spectrum at {frequency:g} Hz", error) from None


@dataclass(frozen=True, eq=False)
class HarmonicLosses:
    """`losses` by frequency and conductor, (H, C), and a busduct's RMS `currents`, (C,)."""

    frequencies: tuple[float, ...]
    conductors: tuple[str, ...]
    losses: Floats
    currents: Floats | None
    per_metre: bool

    @classmethod
    def of(cls, solution: "Solution", spectrum: Spectrum) -> "HarmonicLosses":
        losses, currents = [], []
        peaks: dict[str, float] = {}
        for excitation in excitations(solution, spectrum):
            losses.append(excitation.losses)
            if excitation._has("conductor_currents"):
                currents.append(excitation.conductor_currents)
            for name, peak in excitation.peak_flux_densities.items():
                peaks[name] = peaks.get(name, 0) + peak
        if len(losses) > 1:
            excitation._warn_of_saturation(peaks, "all harmonics together may peak")
        rms = np.linalg.norm(currents, axis=0) if currents else None
        frequencies = tuple(map(float, spectrum))
        return cls(frequencies, solution.conductors, np.array(losses), rms, solution.per_metre)

    @property
    def totals(self) -> Floats:
        """Each conductor's loss, (C,)."""
        totals: Floats = self.losses.sum(axis=0)
        return totals

    def tables(self) -> list[Table]:
        watt, totals = "W/m" if self.per_metre else "W", self.totals
        rows = [
            [hertz(self.frequencies[k]), engineering(self.losses[k].sum(), watt)]
            for k in spread(len(self.frequencies), _PRINTED_ROWS)
        ]
        notes = _left_out(len(self.frequencies), "frequencies")
        by_frequency = Table("Loss of each harmonic", ["Frequency", "Loss"], rows, 1, notes)

        shown, header = spread(len(totals), _PRINTED_ROWS), ["Conductor", "Loss"]
        rows = [[self.conductors[k], engineering(totals[k], watt)] for k in shown]
        if self.currents is not None:
            header.insert(1, "RMS current")
            for row, k in zip(rows, shown, strict=True):
                row.insert(1, engineering(self.currents[k], "A"))
        notes = [f"Total loss: {engineering(totals.sum(), watt)}."]
        notes += _left_out(len(totals), "conductors")
        return [by_frequency, Table("Conductors, with all harmonics", header, rows, 1, notes)]


def _left_out(count: int, what: str) -> list[str]:
    return [f"Only {_PRINTED_ROWS} of the {count} {what} are shown."] * (count > _PRINTED_ROWS)
