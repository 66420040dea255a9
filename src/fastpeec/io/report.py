"""What `fastpeec solve` prints: tables for people, or JSON for programs."""

import functools
import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.common import Complexes, Floats
from ..results import harmonics
from ..results.excitation import Excitation
from ..results.impedance import Impedance
from ..results.solution import Solution
from ..results.tables import Table, engineering, hertz, printable, spread
from .job import Job

_MOST_EXCITATIONS = 12
_MOST_SEQUENCE_FREQUENCIES = 200


@dataclass(frozen=True, eq=False)
class Report:
    """A job, its `solution`, and the `result` at its circuit's ports (without one, the same).

    `points` (n, 2) are where the flux density is wanted.
    """

    job: Job
    solution: Solution
    result: Solution
    points: Floats

    @property
    def driven(self) -> bool:
        return bool(self.job.currents or self.job.voltages)

    def excitation(self, frequency: float) -> Excitation:
        return self.result.excite(frequency, currents=self.job.currents, voltages=self.job.voltages)

    def excitations(self) -> Iterator[Excitation]:
        """One at a time, since each holds arrays over all subbars. Undriven, the harmonics'."""
        if not self.driven:
            return harmonics.excitations(self.result, self.job.harmonics or {})
        return map(self.excitation, self.result.frequencies.tolist())

    @functools.cached_property
    def harmonic_losses(self) -> harmonics.HarmonicLosses:
        return harmonics.HarmonicLosses.of(self.result, self.job.harmonics or {})

    def text(self, source: str) -> str:
        blocks = [f"{printable(source)}: {self._summary()}"]
        if self.job.circuit is not None:
            blocks[0] += "\nThe ports below are those of the file's circuit."
        blocks.append(str(self.result))
        if sequences := self._sequences():
            blocks.append(self._sequence_table(sequences).text())
        if self.driven:
            frequencies = self.result.frequencies
            shown = spread(len(frequencies), _MOST_EXCITATIONS)
            for k in shown:
                excitation = self.excitation(float(frequencies[k]))
                blocks.append(str(excitation))
                if len(self.points):
                    blocks.append(self._field_table(excitation).text())
            if len(shown) < len(frequencies):
                blocks.append(
                    f"Currents are shown at {len(shown)} of the {len(frequencies)} frequencies; "
                    "--json and --losses-csv give all."
                )
        if self.job.harmonics:
            blocks += [table.text() for table in self.harmonic_losses.tables()]
        return "\n\n".join(blocks)

    def json(self) -> str:
        result = self.result
        content = {
            "frequencies": result.frequencies.tolist(),
            **_matrices(result),
            "per_metre": result.per_metre,
            "error": None if result.error is None else _json_ready(result.error),
            "n_subbars": int(self.solution.n_subbars),
        }
        if self.job.circuit is not None:
            content["without_circuit"] = _matrices(self.solution)
        if loop := result._loop_ports():
            content["loop"] = {
                **_parts(result.loop(*loop)),
                "inductance": _json_ready(result._loop_parts(*loop)[1]),
            }
        if sequences := self._sequences():
            content["sequence"] = {name: _parts(z) for name, z in sequences.items()}
        if self.driven:
            content["excitations"] = [self._described(each) for each in self.excitations()]
        if self.job.harmonics:
            content["harmonics"] = _described_harmonics(self.harmonic_losses)
        return json.dumps(content, allow_nan=False)

    def _is_cross_section(self) -> bool:
        return self.solution._result.elements.dimensions == 2

    def _summary(self) -> str:
        solution, parts = self.solution, [f"{self.solution.n_subbars:,} subbars"]
        if self._is_cross_section():
            count = len(solution.conductors)
            length = engineering(solution.subbars.lengths[0], "m", 6, trim=True)
            parts.insert(0, f"{count} conductor{'s' * (count > 1)}")
            parts.insert(1, "per metre" if solution.per_metre else f"{length} long")
        error = self.result.error
        estimate = "fixed mesh" if error is None else f"estimated error {error.max():.1e}"
        return ", ".join([*parts, estimate])

    def _sequences(self) -> dict[str, Complexes]:
        """Three ports of a busduct are taken as phases. The zero sequence needs a return."""
        if not self._is_cross_section() or len(self.result.ports) != 3:
            return {}
        z, circuit = self.result.sequence(), self.job.circuit
        if circuit is not None and (circuit.return_path is not None or circuit.bonded):
            return {"positive": z[:, 1, 1], "zero": z[:, 0, 0]}
        return {"positive": z[:, 1, 1]}

    def _sequence_table(self, sequences: dict[str, Complexes]) -> Table:
        frequencies, ohm = self.result.frequencies, "Ω/m" if self.result.per_metre else "Ω"
        shown = spread(len(frequencies), _MOST_SEQUENCE_FREQUENCIES)
        rows = [
            [
                hertz(frequencies[k]) if name == "positive" else "",
                name,
                engineering(z[k].real, ohm),
                engineering(z[k].imag, ohm),
            ]
            for k in shown
            for name, z in sequences.items()
        ]
        notes = [f"Only {len(shown)} of the {len(frequencies)} frequencies are shown."]
        title = f"Sequence impedances of the phases {', '.join(map(repr, self.result.ports))}"
        header = ["Frequency", "Sequence", "R", "X"]
        return Table(title, header, rows, 2, notes if len(shown) < len(frequencies) else [])

    def _field_table(self, excitation: Excitation) -> Table:
        field = excitation.flux_density(self.points)
        rows = [
            [engineering(value, "m", 6, trim=True) for value in point]
            + [engineering(float(value), "T") for value in (*np.abs(b), np.linalg.norm(b))]
            for point, b in zip(self.points, field, strict=True)
        ]
        title = f"RMS flux density at {hertz(excitation.frequency)}"
        return Table(title, ["x", "y", "Bx", "By", "B"], rows, 0)

    def _described(self, excitation: Excitation) -> dict[str, object]:
        content: dict[str, object] = {
            "frequency": float(excitation.frequency),
            "conductors": list(excitation.conductors),
        }
        names = ["currents", "voltages", "losses", "ac_ratios"]
        names += filter(excitation._has, ["conductor_currents", "mean_forces", "peak_forces"])
        content.update({name: _json_ready(getattr(excitation, name)) for name in names})
        if peaks := excitation.peak_flux_densities:
            content["peak_flux_densities"] = peaks
        if len(self.points):
            content["flux_density"] = _json_ready(excitation.flux_density(self.points))
        return content


def _described_harmonics(losses: harmonics.HarmonicLosses) -> dict[str, object]:
    currents = {} if losses.currents is None else {"rms_currents": _json_ready(losses.currents)}
    return {
        "frequencies": list(losses.frequencies),
        "conductors": list(losses.conductors),
        "losses": _json_ready(losses.losses),
        "total_losses": _json_ready(losses.totals),
        **currents,
    }


def _matrices(impedance: Impedance) -> dict[str, object]:
    return {
        "ports": list(impedance.ports),
        **_parts(impedance.z),
        "inductance": _json_ready(impedance.inductance),
    }


def _parts(z: Complexes) -> dict[str, object]:
    return {"resistance": _json_ready(z.real), "reactance": _json_ready(z.imag)}


def _json_ready(values: ArrayLike) -> object:
    """Nested lists, with [real, imaginary] for a phasor and None for what is undefined."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        array = np.stack([array.real, array.imag], axis=-1)
    return np.ma.masked_invalid(array).tolist()
