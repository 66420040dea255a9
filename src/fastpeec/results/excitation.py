"""A solution driven by given terminal currents or voltages."""

import functools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.common import Complexes, Floats, Indices
from .._base.errors import InputError, bad_input, unknown_name
from .._base.memory import require_memory
from .._base.threads import using_threads
from ..geometry.two_fluids import impedance_factors, superconducting
from ..kernels.elements import elements_of
from ..mesh.subbars import Bars, Mesh, Subbars
from ..solver.extrapolation import Extrapolation
from ..solver.kirchhoff import direct_currents
from .forces import network_forces, peak_magnitudes
from .tables import Table, engineering, hertz, spread

if TYPE_CHECKING:
    from ..kernels.fields import Field
    from ..kernels.sources import Sources

_PRINTED_ROWS = 200


def loss_factors(mesh: Mesh, frequency: float) -> Floats | float:
    """Each subbar's loss over that in its reference resistance: 1 in ordinary metal."""
    return 1.0 if mesh.materials is None else impedance_factors(mesh.materials, frequency)[0]


def _subbar_losses(mesh: Mesh, currents: Complexes, frequency: float) -> Floats:
    return abs(currents) ** 2 * mesh.resistances * loss_factors(mesh, frequency)


class Excitation(checks.ReadOnlyArrays):
    """Currents, losses, fields and forces at one frequency. Made by `Solution.excite`.

    It has P ports, C conductors and N subbars. Complex values are RMS phasors. For a busduct
    without a length, voltages, losses and forces are per metre. Values for whole conductors are
    extrapolated as the impedance is; values for subbars and points are those of the finest mesh.
    A network's forces can take longer than its solve, so they are not printed.

    Examples
    --------
    Opposite currents I, a distance d apart, repel with μ0·I²/(2πd):

    >>> import fastpeec as fp
    >>> go = fp.Conductor("go", fp.Circle(1e-3), conductivity=58e6)
    >>> back = fp.Conductor("back", fp.Circle(1e-3), at=(0.01, 0), conductivity=58e6)
    >>> load = fp.solve(fp.Busduct([go, back]), 50).excite(50, currents=[100, -100])
    >>> print(load.mean_forces[:, 0].round(2))  # N/m
    [-0.2  0.2]
    >>> print(load.losses.round())  # W/m
    [55. 55.]
    """

    def __init__(
        self,
        result: Extrapolation,
        frequency: float,
        ports: tuple[str, ...],
        currents: Complexes,
        voltages: Complexes,
        model_currents: Complexes,
        threads: int | None,
    ) -> None:
        self._threads = threads
        self._result, self._mesh = result, result.finest
        self._frequency, self._ports = frequency, ports
        self._currents, self._voltages = checks.read_only(currents), checks.read_only(voltages)
        self._model_currents = checks.read_only(model_currents)
        with using_threads(threads):
            states = [solved.response.state(frequency, model_currents) for solved in result.meshes]
        self._patterns = [checks.read_only(currents) for currents, _ in states]
        self._exact_losses = states[-1][1]
        self._known_forces: Complexes | None = None

    @property
    def frequency(self) -> float:
        """In Hz."""
        return self._frequency

    @property
    def per_metre(self) -> bool:
        """Whether voltages, losses and forces are for each metre of length."""
        return self._result.per_metre

    @property
    def ports(self) -> tuple[str, ...]:
        """The ports' names."""
        return self._ports

    @property
    def currents(self) -> Complexes:
        """Into each port in A, (P,)."""
        return self._currents

    @property
    def voltages(self) -> Complexes:
        """Across each port in V, (P,)."""
        return self._voltages

    @property
    def conductors(self) -> tuple[str, ...]:
        """The conductors' names."""
        return self._mesh.conductors

    @property
    def conductor_currents(self) -> Complexes:
        """The current that each conductor of a busduct takes in A, (C,)."""
        self._require("conductor_currents")
        return self._model_currents

    @property
    def losses(self) -> Floats:
        """The mean heat in each conductor in W, (C,). They sum to Re(IᴴZI)."""
        if self._exact_losses is None:
            return self._conductor_losses(self._patterns, self._frequency)
        # Where they are known exactly, the subbars of a conductor share one factor.
        factors = np.ones(len(self.conductors))
        factors[self.owners] = loss_factors(self._mesh, self._frequency)
        return self._exact_losses * factors

    @property
    def ac_ratios(self) -> Floats:
        """Rac/Rdc, (C,): each conductor's loss over that of its own terminal currents at DC.

        It is infinite for a conductor that carries eddy currents alone or is a superconductor with
        a loss, and 1 for one without loss.
        """
        losses, materials = self.losses, self._mesh.materials
        lossless = materials is not None and superconducting(materials).all()
        direct_losses = 0 * losses if lossless else self._direct_losses()
        rounding = 1e-20 * losses.sum()
        idle = np.where(losses > rounding, np.inf, 1)
        # The currents of truncated modes have nine digits.
        driven = direct_losses > rounding + 1e-16 * losses
        return np.divide(losses, direct_losses, out=idle, where=driven)

    @property
    def subbars(self) -> Subbars:
        """The N subbars of the finest mesh."""
        return self._mesh.subbars

    @property
    def owners(self) -> Indices:
        """Each subbar's place in `conductors`, (N,)."""
        return self._mesh.owners

    @property
    def subbar_currents(self) -> Complexes:
        """In A, along z or along each bar's direction, (N,); of plain subbars only."""
        return self._patterns[-1]

    @property
    def current_density(self) -> Complexes:
        """In A/m², (N,); with a plate that meshes itself, each element's mean vector, (N, 3)."""
        return self.subbar_currents / self.subbars.areas

    @property
    def subbar_losses(self) -> Floats:
        """In W, (N,), scaled within each conductor so that they sum to `losses`."""
        losses = _subbar_losses(self._mesh, self.subbar_currents, self._frequency)
        totals = np.bincount(self.owners, losses, len(self.conductors))
        factors = np.divide(self.losses, totals, out=np.ones_like(totals), where=totals > 0)
        return losses * factors[self.owners]

    def flux_density(self, points: ArrayLike) -> Complexes:
        """Compute the flux density at any points, inside conductors too.

        A busduct's points lie in its section; for a finite length, in the one at mid-length.

        Parameters
        ----------
        points : array_like, shape (..., 2) or (..., 3)
            In m: (x, y) for a busduct, and (x, y, z) for a network.

        Returns
        -------
        ndarray of complex, of the same shape
            The components of B in T, as RMS phasors.

        Raises
        ------
        InputError
            If the points are not finite, or have the wrong number of coordinates.

        Examples
        --------
        Ampère's law gives μ0·I/(2πρ) round a wire:

        >>> import fastpeec as fp
        >>> wire = fp.Conductor("wire", fp.Circle(1e-3), conductivity=58e6)
        >>> load = fp.solve(fp.Busduct([wire]), 0).excite(0, currents=[100])
        >>> print(abs(load.flux_density((0.01, 0)) * 1e3).round(2))  # mT
        [0. 2.]
        """
        where = checks.finite_array("points", points)
        rows = self._checked_rows(where)
        with using_threads(self._threads):
            if self._dimensions == 2:
                field = self._section_field(rows)
            else:
                origin, tree = self._field
                field = tree.flux_densities(rows - origin)
        return field.reshape(where.shape)

    def _checked_rows(self, where: Floats) -> Floats:
        axes = self._dimensions
        if where.shape[-1:] != (axes,):
            raise bad_input("the shape of points", f"(..., {axes})", where.shape)
        needed = (64.0 if axes == 2 else 112.0) * where.size
        require_memory(f"the field at {where.size // axes:,} points", needed, "ask for fewer")
        limit = limits.LARGEST_LENGTH
        checks.require("points", f"within ±{limit:g}", where, abs(where) <= limit)
        return where.reshape(-1, axes)

    def _field_map(self, grid: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """B, the currents' share of it, and A_z of the rest, which a grid is too coarse to sum."""
        field = self.flux_density(grid)
        return field, field, np.zeros(grid.shape[:-1], complex)

    def _section_field(self, rows: Floats) -> Complexes:
        return self._result.elements.flux_density(self.subbar_currents, rows)

    @property
    def peak_flux_densities(self) -> dict[str, float]:
        """The largest flux density over a cycle in each magnetic part, in T, by the part's name.

        It leaves out up to a quarter of the wall round sharp corners, where it has no bound.
        """
        return {}

    def _warn_of_saturation(self, peaks: Mapping[str, float], subject: str) -> None:
        """Of those magnetic parts in which these flux densities would be too high."""

    def _insulators(self) -> Floats:
        """The corners of cells that cover a section's parts without subbars, for pictures."""
        return np.zeros((0, 4, 2))

    @property
    def mean_forces(self) -> Floats:
        """The time average of each conductor's force in N: (C, 2), or (C, 3) in a network."""
        return self._forces[0].real.copy()

    @property
    def peak_forces(self) -> Floats:
        """The largest size of that force over a cycle in N, (C,), without any DC offset."""
        return self._peaks(self._forces)

    def force_on(self, conductors: str | Iterable[str]) -> tuple[Floats, float]:
        """Compute the force on a group of conductors, such as the bars of one phase.

        The forces among them cancel, and the others peak at different instants, so the group's
        peak is less than the sum of its `peak_forces`.

        Parameters
        ----------
        conductors : str, or sequence of str
            Names among `conductors`.

        Returns
        -------
        mean : ndarray, shape (2,) or (3,)
            The time average of the group's force in N.
        peak : float
            The largest size of that force over a cycle, without any DC offset.

        Raises
        ------
        InputError
            If there is no name, or one is unknown or repeated.

        Examples
        --------
        Two wires that share 100 A attract each other, but as a pair feel only their return:

        >>> import fastpeec as fp
        >>> places = {"a": (0, 0.002), "b": (0, -0.002), "back": (0.1, 0)}
        >>> wires = [
        ...     fp.Conductor(name, fp.Circle(1e-3), at=at, conductivity=58e6)
        ...     for name, at in places.items()
        ... ]
        >>> load = fp.solve(fp.Busduct(wires), 50).excite(50, currents=[50, 50, -100])
        >>> mean, peak = load.force_on(["a", "b"])
        >>> print(f"{mean[0]:.3f} {peak:.3f}")  # N/m
        -0.020 0.040
        """
        places = _places(conductors, self.conductors)
        forces = self._forces[:, places].sum(axis=1, keepdims=True)
        return forces[0, 0].real, float(self._peaks(forces)[0])

    def _peaks(self, forces: Complexes) -> Floats:
        mean, swing = forces
        return peak_magnitudes(mean.real, 0 * swing if self._is_direct else swing)

    @property
    def _is_direct(self) -> bool:
        currents = self._model_currents
        return not self.frequency and abs(currents.imag).max() <= 1e-12 * abs(currents).max()

    @property
    def _forces(self) -> Complexes:
        # A cached property would stand between a warning and the line that it should name.
        if self._known_forces is None:
            self._known_forces = self._computed_forces()
        return self._known_forces

    def _computed_forces(self) -> Complexes:
        forces = []
        with using_threads(self._threads):
            for solved, currents in zip(self._result.meshes, self._patterns, strict=True):
                mesh = solved.mesh
                if self._dimensions == 2:
                    forces.append(elements_of(mesh.subbars).forces(mesh.owners, currents))
                else:
                    sources = self._force_sources(mesh, currents)
                    forces.append(network_forces(sources, len(self.conductors)))
        return np.tensordot(self._result.weights, forces, 1)

    @functools.cached_property
    def _field(self) -> tuple[Floats, "Field"]:
        from ..kernels.fields import Field

        sources = self._field_sources()
        return sources.origin, Field(sources)

    def _field_sources(self) -> "Sources":
        """The currents that give a network's flux density."""
        return self._force_sources(self._mesh, self._patterns[-1])

    def _force_sources(self, mesh: Mesh, currents: Complexes) -> "Sources":
        """The currents that give a network's forces, for the state of one solved mesh."""
        from ..kernels.sources import BoxCurrents, Sources

        assert isinstance(mesh.subbars, Bars)
        return Sources(mesh.subbars.origin, BoxCurrents.of(mesh, currents), None, mesh.terminals)

    def __getstate__(self) -> dict[str, object]:
        # The compiled tree cannot be pickled, and is soon made again.
        return {name: value for name, value in vars(self).items() if name != "_field"}

    @property
    def _dimensions(self) -> int:
        return self._result.elements.dimensions

    def _has(self, quantity: str) -> bool:
        """Whether the model's tables list one of the attributes that not all do."""
        return quantity in self._result.elements.quantities

    def _require(self, quantity: str) -> None:
        if not self._has(quantity):
            wanted = quantity.replace("_", " ")
            raise InputError(f"the model must be a Busduct for its {wanted}, but is a Network")

    def _direct_losses(self) -> Floats:
        meshes = zip(self._result.meshes, self._patterns, strict=True)
        return self._conductor_losses([direct_currents(each.mesh, own) for each, own in meshes])

    def _conductor_losses(self, patterns: list[Complexes], frequency: float = 0) -> Floats:
        meshes = (solved.mesh for solved in self._result.meshes)
        losses = [
            np.bincount(mesh.owners, _subbar_losses(mesh, i, frequency), len(self.conductors))
            for mesh, i in zip(meshes, patterns, strict=True)
        ]
        return np.maximum(self._result.weights @ losses, 0)

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "\n".join(table.html() for table in self._tables())

    def _tables(self) -> list[Table]:
        per = "/m" if self.per_metre else ""
        rows = [
            [name, *_polar(current, "A"), *_polar(voltage, "V" + per)]
            for name, current, voltage in zip(self.ports, self.currents, self.voltages, strict=True)
        ]
        title = f"Ports at {hertz(self.frequency)} (RMS phasors)"
        ports = Table(title, ["Port", "Current", "Phase", "Voltage", "Phase"], rows)

        losses, ratios = self.losses, self.ac_ratios
        shown = spread(len(losses), _PRINTED_ROWS)
        header = ["Conductor", "Loss", "Rac/Rdc"]
        infinite = "eddy only" if self._mesh.materials is None else "no DC loss"
        rows = [
            [self.conductors[k], engineering(losses[k], "W" + per), _ratio(ratios[k], infinite)]
            for k in shown
        ]
        if self._has("conductor_currents"):
            header[1:1] = ["Current", "Phase"]
            for row, k in zip(rows, shown, strict=True):
                row[1:1] = _polar(self.conductor_currents[k], "A")
        if self._has("mean_forces"):
            header += ["Mean Fx", "Mean Fy", "Peak force"]
            forces = np.column_stack([self.mean_forces, self.peak_forces])
            # What symmetry cancels is left as rounding and quadrature error.
            forces[abs(forces) < 1e-6 * forces[:, 2:].max()] = 0
            for row, k in zip(rows, shown, strict=True):
                row += [engineering(force, "N" + per, 4) for force in forces[k]]
        notes = [f"Total loss: {engineering(losses.sum(), 'W' + per)}."]
        if len(shown) < len(losses):
            notes.append(f"Only {len(shown)} of the {len(losses)} conductors are shown.")
        return [ports, Table("Conductors", header, rows, 1, notes)]


def _places(chosen: str | Iterable[str], names: tuple[str, ...]) -> list[int]:
    listed = (
        list(chosen) if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]
    )
    if not listed:
        raise bad_input("conductors", "at least one name", chosen)
    left = {name: place for place, name in enumerate(names)}
    places = []
    for name in listed:
        if not isinstance(name, str) or name not in left:
            if not isinstance(name, str) or name not in names:
                raise unknown_name("conductor", name, names)
            raise InputError(f"conductors must name each one once, but has {name!r} twice")
        places.append(left.pop(name))
    return places


def _polar(phasor: complex, unit: str) -> list[str]:
    angle = f"{round(float(np.angle(phasor, deg=True)), 1) + 0:.1f}°" if phasor else ""
    return [engineering(abs(phasor), unit), angle]


def _ratio(value: float, infinite: str) -> str:
    return f"{value:.4f}" if np.isfinite(value) else infinite
