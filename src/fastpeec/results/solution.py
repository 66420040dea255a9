"""The result of a solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.common import Complexes, Floats, Indices
from .._base.errors import AccuracyWarning, warn
from ..geometry.circuit import Circuit, conductors_of
from ..geometry.materials import insulator_error
from ..mesh.subbars import Solids, Subbars
from ..solver.extrapolation import Extrapolation, SolvedMesh
from ..solver.responses import Modes
from . import reduction
from .excitation import Excitation
from .harmonics import HarmonicLosses, Spectrum
from .impedance import Impedance
from .terminals import terminal_state


@dataclass(frozen=True, eq=False)
class AppliedCircuit:
    """One circuit applied to the ports: its connection matrix and its own ports."""

    connection: Floats
    ports: tuple[str, ...]
    includes_return: bool


def _excitation_class(solved: SolvedMesh) -> type[Excitation]:
    if isinstance(solved.mesh.subbars, Solids):
        from .plate_excitation import PlateExcitation

        return PlateExcitation
    if hasattr(solved.response, "magnetic_form"):
        from .magnetic_excitation import MagneticExcitation

        return MagneticExcitation
    if getattr(solved.response, "sampled_errors", None):
        from .beam_excitation import BeamExcitation

        return BeamExcitation
    return Excitation


class Solution(Impedance):
    """An `Impedance` that keeps its solved meshes. Made by `solve`.

    Its band runs from 0 Hz to the highest frequency solved. Within it, `at` gives further
    frequencies and `excite` gives currents, losses, fields and forces, without solving again.

    Keep a solution with `io.write_solution`. A pickle serves only to pass it between processes
    of one release.

    Examples
    --------
    Skin effect in a round wire, as the Bessel functions give it:

    >>> import fastpeec as fp
    >>> wire = fp.Conductor("wire", fp.Circle(1e-3), conductivity=58e6)
    >>> solution = fp.solve(fp.Busduct([wire]), [0, 1e4])
    >>> print((solution.resistance[:, 0, 0] * 1e3).round(1))  # mΩ/m
    [5.5 6. ]
    >>> print(solution.error.max() < 1e-3)
    True
    """

    def __init__(
        self,
        result: Extrapolation,
        frequencies: Floats,
        band: float,
        rtol: float,
        circuits: tuple[AppliedCircuit, ...] = (),
        threads: int | None = None,
    ) -> None:
        self._threads = threads
        self._result, self._band, self._rtol, self._circuits = result, band, rtol, circuits
        limit, measures = result.impedance(frequencies)
        values, _ = self._wired(frequencies, limit)
        ports = circuits[-1].ports if circuits else result.finest.ports
        super().__init__(frequencies, ports, *values, per_metre=result.per_metre)
        self._includes_return = bool(circuits) and circuits[-1].includes_return
        self._error = None
        if len(measures):
            if circuits:
                measures = np.array([self._wired(frequencies, limit + m)[0] for m in measures])
                measures -= values
            lack_return = self.per_metre and not self._includes_return
            self._error = checks.read_only(result.error(frequencies, values, measures, lack_return))
        self._warn_if_inaccurate()

    def _wired(self, frequencies: Floats, values: Floats) -> tuple[Floats, list[Complexes]]:
        """R and L at the outermost ports, and each circuit's transfer of currents."""
        transfers = []
        for circuit in self._circuits:
            *parts, transfer = reduction.eliminate(
                frequencies, values[0], values[1], circuit.connection, len(circuit.ports)
            )
            values = np.array(parts)
            transfers.append(transfer)
        return values, transfers

    def _warn_if_inaccurate(self) -> None:
        # Fewer than three meshes have polynomials, whose residual is more than iteration.
        polynomial = self._error is not None and len(self._result.meshes) < 3
        if self._result.residual > self._rtol and not polynomial:
            if self._result.meshes[-1].mostly_compression:
                cause, advice = "compression leaves", "use method='sweep'"
            else:
                cause = "the iteration stopped with"
                advice = "lower the highest frequency or use method='dense'"
            warn(
                f"{cause} an error of about {self._result.residual:.1e}, above "
                f"rtol = {self._rtol:g}; {advice}",
                AccuracyWarning,
            )
        elif self._error is not None and self._error.max() > self._rtol:
            advice = self._result.meshes[-1].advice
            warn(
                f"the estimated error is {self._error.max():.1e} at "
                f"{self.frequencies[np.argmax(self._error)]:g} Hz with {self.n_subbars:,} subbars, "
                f"so rtol = {self._rtol:g} is not reached{advice and '. '}{advice}",
                AccuracyWarning,
            )

    @property
    def error(self) -> Floats | None:
        """The estimated relative error of R and L, (F,); None on a mesh that the user fixed.

        It is the worst over all loops and diagonal entries. A mutual entry counts against the
        geometric mean of its two diagonal ones.
        """
        return self._error

    @property
    def n_subbars(self) -> int:
        """The number of subbars in the finest mesh."""
        return len(self.subbars)

    @property
    def subbars(self) -> Subbars:
        """The finest mesh: `corners`, `areas` and `lengths`, and for a network the axes too."""
        return self._result.finest.subbars

    @property
    def conductors(self) -> tuple[str, ...]:
        """The conductors' names."""
        return self._result.finest.conductors

    @property
    def owners(self) -> Indices:
        """Each subbar's place in `conductors`, (N,)."""
        return self._result.finest.owners

    def _interpolates(self) -> bool:
        """Whether `at` gives frequencies other than those solved at next to no cost."""
        return isinstance(self._result.meshes[-1].response, Modes)

    def _values_at(self, frequencies: Floats) -> Impedance:
        """The R and L of `at`, without an error estimate and so without its warning."""
        values, _ = self._wired(frequencies, self._result.impedance(frequencies)[0])
        return Impedance(frequencies, self.ports, *values, per_metre=self.per_metre)

    def _refuse_insulators(self, names: Iterable[str]) -> None:
        mesh = self._result.finest
        if hasattr(self._result.meshes[-1].response, "magnetic_form"):
            for name in names:
                if name in mesh.conductors and name not in (*mesh.ports, *self.ports):
                    raise insulator_error(name)

    def _in_band(self, what: str, frequencies: Floats) -> Floats:
        rule = f"at most {self._band:g} Hz, the highest frequency solved"
        checks.require(what, rule, frequencies, frequencies <= self._band * (1 + 1e-9))
        return frequencies

    def at(self, frequencies: ArrayLike) -> "Solution":
        """Give the same solution at other frequencies, without solving again.

        Parameters
        ----------
        frequencies : array_like, shape (F,) or scalar
            In Hz, from 0 to the highest one solved.

        Returns
        -------
        Solution
            With the same ports and the same band.

        Raises
        ------
        InputError
            If a frequency is above the band or, after ``method="dense"``, was not solved.

        Examples
        --------
        >>> import fastpeec as fp
        >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
        >>> print(fp.solve(fp.Busduct([bar]), 1e3).at(0).resistance)  # 1/(σA)
        [[[0.001]]]
        """
        frequencies = self._in_band("frequencies", checks.frequencies(frequencies))
        return Solution(
            self._result, frequencies, self._band, self._rtol, self._circuits, self._threads
        )

    def reduce(self, circuit: Circuit) -> "Solution":
        """Wire the ports together, and give the solution at the new ports.

        Parameters
        ----------
        circuit : Circuit
            The wiring. Conductors that it does not name are open, and carry eddy currents alone.

        Returns
        -------
        Solution
            At the circuit's ports, with the error estimated for them.

        Raises
        ------
        InputError
            If the circuit names an unknown port, or closes a loop that has no impedance.

        Warns
        -----
        AccuracyWarning
            If the estimated error at the new ports exceeds the solve's `rtol`.

        Examples
        --------
        >>> import fastpeec as fp
        >>> go = fp.Conductor("go", fp.Circle(1e-3), conductivity=58e6)
        >>> back = fp.Conductor("back", fp.Circle(1e-3), at=(0.01, 0), conductivity=58e6)
        >>> solution = fp.solve(fp.Busduct([go, back]), 0)
        >>> line = solution.reduce(fp.Circuit({"line": "go"}, return_path="back"))
        >>> print(f"{line.inductance.item() * 1e6:.2f} µH/m")  # μ0/π·(ln 10 + 1/4)
        1.02 µH/m
        """
        if isinstance(circuit, Circuit):
            self._refuse_insulators(
                conductors_of(
                    (tuple(circuit.ports.values()), circuit.bonded, circuit.return_path or ())
                )
            )
        connection = reduction.connection_matrix(circuit, self.ports, self._includes_return)
        includes_return = reduction.includes_return_after(circuit, self._includes_return)
        circuits = (
            *self._circuits,
            AppliedCircuit(connection, tuple(circuit.ports), includes_return),
        )
        return Solution(
            self._result, self.frequencies, self._band, self._rtol, circuits, self._threads
        )

    def excite(
        self,
        frequency: float,
        *,
        currents: Mapping[str, complex] | ArrayLike | None = None,
        voltages: Mapping[str, complex] | ArrayLike | None = None,
    ) -> Excitation:
        """Drive the ports at one frequency, to get currents, losses, fields and forces.

        Give one RMS phasor for each port in order, or phasors by port name. By name, some ports
        may have currents and others voltages, and the rest are open. At 0 Hz, real values are
        direct currents, and phasors with other angles are the limit of slow alternating ones.

        Parameters
        ----------
        frequency : float
            In Hz, from 0 to the highest one solved.
        currents : array_like of shape (P,), or dict, optional
            Into the ports, in A.
        voltages : array_like of shape (P,), or dict, optional
            Across the ports, in V; in V/m for a busduct without a length.

        Returns
        -------
        Excitation
            The state of the ports, the conductors and the subbars.

        Raises
        ------
        InputError
            If the frequency is above the band, no port is driven, a port has both a current and a
            voltage, or the ports with voltages depend on each other.

        Examples
        --------
        >>> import fastpeec as fp
        >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
        >>> load = fp.solve(fp.Busduct([bar]), 0).excite(0, voltages={"bar": 0.1})
        >>> print(load.currents.real, load.losses)  # in 1 mΩ/m
        [100.] [10.]
        """
        frequencies = checks.frequencies(checks.real("frequency", frequency))
        frequency = float(self._in_band("frequency", frequencies.reshape(())))
        values, transfers = self._wired(frequencies, self._result.impedance(frequencies)[0])
        z = reduction.complex_impedance(frequencies, *values)[0]
        for given in (currents, voltages):
            self._refuse_insulators(given if isinstance(given, Mapping) else ())
        port_currents, port_voltages = terminal_state(self.ports, z, currents, voltages)
        inner = port_currents
        for transfer in reversed(transfers):
            inner = transfer[0] @ inner
        return _excitation_class(self._result.meshes[-1])(
            self._result, frequency, self.ports, port_currents, port_voltages, inner, self._threads
        )

    def harmonic_losses(self, spectrum: Spectrum) -> Floats:
        """Compute each conductor's total loss for currents with harmonics.

        Parameters
        ----------
        spectrum : dict
            For each frequency in Hz, the ports' `currents` as `excite` takes them: RMS phasors in
            A. Frequencies run from 0 to the highest one solved.

        Returns
        -------
        ndarray, shape (C,)
            The mean heat in each of `conductors` in W; in W/m for a busduct without a length.

        Raises
        ------
        InputError
            If the spectrum is empty, or `excite` refuses one of its entries.

        Warns
        -----
        AccuracyWarning
            If the harmonics' peaks of flux density, added up, would saturate a magnetic part.

        Examples
        --------
        Without skin effect the loss is R·ΣI², here in 1 mΩ/m:

        >>> import fastpeec as fp
        >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
        >>> solution = fp.solve(fp.Busduct([bar]), 150)
        >>> print(solution.harmonic_losses({50: [100], 150: [30]}).round(1))
        [10.9]
        """
        return HarmonicLosses.of(self, spectrum).totals
