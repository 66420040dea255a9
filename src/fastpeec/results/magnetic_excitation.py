"""The excitation of a section with magnetic parts: docs/theory/magnetic.md#fields."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.common import MU0, Complexes, Floats
from .._base.errors import AccuracyWarning, warn
from .._base.threads import using_threads
from ..geometry.edges import to_xy
from ..kernels.cells import flux_density
from ..mesh.patches import Sector, grid_cells
from ..mesh.subbars import Cells
from ..solver.kirchhoff import direct_currents
from ..solver.magnetic.interiors import Interior
from ..solver.magnetic.states import MagneticExpansion
from .excitation import Excitation
from .tables import Table, engineering

# The polarisation μ0·M in T at which a constant permeability fails: the knee of mild steel's curve,
# and that of a warm power ferrite. docs/magnetic.md#saturation gives the sources.
_STEEL_KNEE, _FERRITE_KNEE = 1.5, 0.3
# In S/m: far above a ferrite's conductivity, and far below a metal's.
_METALLIC = 1e3
_POINTS_AT_ONCE = 1024
_DRAWN_ARCS = 96

_Parts = Sequence[tuple[Interior, Complexes]]


def _batches(places: np.ndarray) -> list[np.ndarray]:
    return [places[k : k + _POINTS_AT_ONCE] for k in range(0, len(places), _POINTS_AT_ONCE)]


def _field_of_charges(parts: _Parts, points: Complexes) -> Complexes:
    """B of the magnetisation, (N, 2), at points outside its pieces."""
    field = np.zeros((len(points), 2), complex)
    for interior, nodes in parts:
        values = interior.rim_values(nodes)
        for some in _batches(np.arange(len(points))):
            slopes = interior.rim.potentials(points[some], derivative=True)
            field[some] -= MU0 * np.column_stack([slopes.imag @ values, slopes.real @ values])
    return field


class MagneticExcitation(Excitation):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        expansion = getattr(self._result.meshes[-1].response, "expansion", None)
        assert isinstance(expansion, MagneticExpansion)
        self._expansion = expansion
        self._parts = expansion.split(self._patterns[-1])
        self._peak_flux_densities = self._find_peaks()
        self._warn_of_saturation(self.peak_flux_densities, "the flux density peaks")

    def _find_peaks(self) -> Floats:
        peaks, probes = np.full(len(self.conductors), 0.0), self._expansion.probes
        for interior, nodes in self._parts:
            for some in _batches(probes[interior.contains(probes)]):
                field = interior.field(nodes, some)[0]
                squares = (abs(field) ** 2).sum(axis=1)
                if not self._is_direct:
                    squares += abs((field**2).sum(axis=1))
                owner = interior.piece.owner
                peaks[owner] = max(peaks[owner], math.sqrt(squares.max()))
        return peaks

    def _warn_of_saturation(self, peaks: Mapping[str, float], subject: str) -> None:
        found = []
        for owner, permeability in self._permeabilities.items():
            name = self.conductors[owner]
            metal = (self._mesh.conductivities[self.owners == owner] > _METALLIC).any()
            knee, kind = (_STEEL_KNEE, "steel") if metal else (_FERRITE_KNEE, "a ferrite")
            if (peak := peaks[name]) * (1 - 1 / permeability) > knee:
                found.append(f"{peak:.3g} T in {name!r}, where {kind} saturates at about {knee} T")
        if found:
            warn(
                f"{subject} at {', and at '.join(found[:3])}; a constant permeability "
                "does not hold beyond saturation, so try a lower one",
                AccuracyWarning,
            )

    @property
    def _permeabilities(self) -> dict[int, float]:
        return {interior.piece.owner: interior.permeability for interior, _ in self._parts}

    @property
    def peak_flux_densities(self) -> dict[str, float]:
        peaks = self._peak_flux_densities.tolist()
        return {self.conductors[owner]: peaks[owner] for owner in self._permeabilities}

    @property
    def conductor_currents(self) -> Complexes:
        currents = np.zeros(len(self.conductors), complex)
        currents[self._expansion.carriers] = self._model_currents
        return currents

    @property
    def subbar_currents(self) -> Complexes:
        return self._patterns[-1][: len(self.subbars)]

    def _direct_losses(self) -> Floats:
        return self._conductor_losses([direct_currents(self._mesh, self.subbar_currents)])

    def _field_of_currents(self, cells: np.ndarray | slice, points: Complexes) -> Complexes:
        # Endless, as the magnetisation is, for the two cancel behind a screen.
        endless, places = Cells(self.subbars.corners[cells], None), points + self._expansion.origin
        rows = np.column_stack([places.real, places.imag])
        return flux_density(endless, self.subbar_currents[cells], rows)

    def _local(self, rows: Floats) -> Complexes:
        return rows[:, 0] + 1j * rows[:, 1] - self._expansion.origin

    def _section_field(self, rows: Floats) -> Complexes:
        points = self._local(rows)
        return self._with_magnetisation(self._field_of_currents(slice(None), points), points)

    def _with_magnetisation(self, of_currents: Complexes, points: Complexes) -> Complexes:
        field, left = of_currents.copy(), np.arange(len(points))
        for interior, nodes in self._parts:
            inside = interior.contains(points[left])
            for some in _batches(left[inside]):
                field[some] = interior.field(nodes, points[some])[0]
            left = left[~inside]
        field[left] += _field_of_charges(self._parts, points[left])
        return field

    def _field_map(self, grid: Floats) -> tuple[Complexes, Complexes, Complexes]:
        points = self._local(self._checked_rows(grid))
        of_currents, potential = self._field_of_currents(slice(None), points), 0 * points
        for interior, nodes in self._parts:
            for some in _batches(np.arange(len(points))):
                potential[some] += interior.rim.potentials(points[some]).real @ interior.rim_values(
                    nodes
                )
            for some in _batches(np.flatnonzero(interior.contains(points, strictly=True))):
                potential[some] += interior.field(nodes, points[some])[1]
        field = self._with_magnetisation(of_currents, points).reshape(grid.shape)
        return field, of_currents.reshape(grid.shape), MU0 * potential.reshape(grid.shape[:-1])

    def _computed_forces(self) -> Complexes:
        """Those between currents, and those of each part's charges with all other conductors."""
        expansion, length = self._expansion, self.subbars.lengths[0]
        forces = np.zeros((2, len(self.conductors), 2), complex)
        joints = np.concatenate([interior.rim.joints for interior, _ in self._parts])
        parts = {
            owner: [part for part in self._parts if part[0].piece.owner == owner]
            for owner in self._permeabilities
        }
        with using_threads(self._threads):
            between = self._result.elements.forces(expansion.metal.owners, self.subbar_currents)
            forces[:, expansion.carriers] = between
            for owner, own in parts.items():
                rules = [(each.rim.samples(joints), each.rim_values(nodes)) for each, nodes in own]
                points = np.concatenate([rule.points for rule, _ in rules])
                charges = length * np.concatenate([rule.charges @ values for rule, values in rules])
                for other in set(range(len(self.conductors))) - {owner}:
                    field = _field_of_charges(parts.get(other, ()) if other > owner else (), points)
                    if other in expansion.carriers:
                        field += self._field_of_currents(self.owners == other, points)
                    force = np.array([(charges @ field.conj()).real, charges @ field])
                    forces[:, owner] += force
                    forces[:, other] -= force
        return forces

    def _insulators(self) -> Floats:
        cells = [np.zeros((0, 4), complex)]
        for interior, _ in self._parts:
            patch = interior.piece.patch
            if interior.piece.owner not in self._expansion.carriers:
                along = np.linspace(0, 1, 1 + (_DRAWN_ARCS if isinstance(patch, Sector) else 1))
                cells.append(grid_cells(patch.grid(along, np.array([0.0, 1]))))
        return to_xy(np.concatenate(cells) + self._expansion.origin)

    def _tables(self) -> list[Table]:
        rows = [
            [name, engineering(peak, "T", 3)] for name, peak in self.peak_flux_densities.items()
        ]
        return [*super()._tables(), Table("Magnetic parts", ["Part", "Peak flux density"], rows)]
