"""One mesh of plates, bars and wires of mixed materials, as a `LondonCircuit`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.common import MU0, Floats, Indices
from ...geometry.materials import Materials
from ...geometry.two_fluids import (
    real_factors,
    reference_conductivities,
    relaxation_times,
    superconducting,
)
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesh
from ..algebra import product
from ..plates.circuit import PlateCircuit
from ..plates.currents import Currents
from ..plates.expansion import PlateExpansion
from ..plates.inductance import PlainInductances
from ..plates.preconditioner import Preconditioner, Solve
from ..plates.wires import WiredCircuit, Wires
from .beams import runs_of_unknowns
from .plate_loops import PlateLoops


def with_conductivities(expansion: PlateExpansion, conductivities: Floats) -> PlateExpansion:
    """The same unknowns, with these for the conductors."""
    own, solids = conductivities[expansion.mesh.owners], expansion.solids
    prisms = replace(solids.prisms, conductivities=own[: len(solids.prisms)])
    mesh = replace(expansion.mesh, subbars=replace(solids, prisms=prisms), conductivities=own)
    return replace(expansion, mesh=mesh)


def _joined(group: Currents, values: Indices) -> Indices:
    """Of the prisms' `values`, those on the two hands of each link, (2, links)."""
    seconds = np.where(group.seconds < 0, group.firsts, group.seconds)
    return values[np.array([group.firsts, seconds]) // 3]


class MixedPlates:
    """`conductors` has each one's material. Those of the `mesh` and the `bars` are passed over.

    Of the `materials`, the first stands for all ordinary metal if there is any, and each other for
    the superconductors with one relaxation time. Inductances are good to `tolerance`, and `nodes`
    is the number of the network's.
    """

    def __init__(
        self,
        mesh: PlateMesh,
        bars: PlainBars,
        expansion: PlateExpansion,
        conductors: Materials,
        nodes: int,
        tolerance: float,
        report: Callable[[float], object],
    ) -> None:
        self._mesh, self._bars, self._expansion = mesh, bars, expansion
        self._conductors, self._nodes = conductors, nodes
        paired, references = superconducting(conductors), reference_conductivities(conductors)
        keys = np.where(paired, relaxation_times(conductors), -1)
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
        self.materials = conductors[firsts]

        self._plates = plates = self._circuit_with(references)
        self._drops, members = plates.drops, expansion.members
        self._first = Preconditioner(plates, mesh, members, turning=False)
        if isinstance(bars, Wires):
            wired = WiredCircuit(bars.with_conductivities(references), plates, self._first)
            self._drops = wired.drops
            self._fluxes = wired.inductances(mesh, members, tolerance, report)
        else:
            self._fluxes = PlainInductances(plates, mesh, members, tolerance, report)
        self._find_kinds(kinds)
        metal = self._circuit_with(np.where(paired, np.inf, references)).mean_resistance
        self._loops = PlateLoops(plates, superconducting(self.materials)[self._kinds], metal)
        self.direct = self._loops.direct()

        prisms, owners = mesh.prisms, expansion.mesh.owners
        areas = np.append(prisms.thicknesses * prisms.heights.min(axis=1), bars.bars.areas)
        self.time = float((MU0 * (references * ~paired)[owners] * areas).max())
        self._solves: dict[float, Solve] = {}

    def _circuit_with(self, conductivities: Floats) -> PlateCircuit:
        expansion = with_conductivities(self._expansion, conductivities)
        return PlateCircuit(expansion.vectors.groups, expansion.bar_mesh, self._nodes)

    def _find_kinds(self, kinds: Indices) -> None:
        """Each unknown's place in `materials`, from the conductors'.

        One on a weld between two kinds has the lower, and its group has currents for each kind.
        """
        elements, parts = kinds[self._expansion.mesh.owners], []
        self._welded: list[tuple[int, dict[int, Currents]]] = []
        for index, group in enumerate(self._plates.groups):
            own = elements[self._expansion.members[index]]
            hands = _joined(group, own)
            parts.append(hands.min(axis=0).repeat(2 * len(group.depth)))
            if (hands[0] != hands[1]).any():
                alone = {}
                for kind in np.unique(own).tolist():
                    conductivities = np.where(own == kind, group.prisms.conductivities, np.inf)
                    prisms = replace(group.prisms, conductivities=conductivities)
                    alone[kind] = Currents(prisms, group.depth)
                self._welded.append((index, alone))
        parts.append(elements[len(self._mesh.prisms) :])
        if isinstance(self._bars, Wires):
            parts.append(kinds[self._bars.beams.owners[runs_of_unknowns(self._bars.beams)]])
        self._kinds = np.concatenate(parts)

    def drops(self, rows: Floats, factors: Floats) -> Floats:
        rows, view = np.ascontiguousarray(rows), self._plates.view
        out = self._drops(rows) * factors[self._kinds]
        for index, alone in self._welded:
            total, part = view(out, index), view(np.empty(rows.shape), index)
            total[:] = 0
            for kind, currents in alone.items():
                if factors[kind]:
                    currents.drops(view(rows, index), part)
                    total += factors[kind] * part
        return out

    def fluxes(self, rows: Floats) -> Floats:
        return self._fluxes(np.ascontiguousarray(rows))

    def _solve_at(self, omega: float) -> Solve:
        """The preconditioner of the metals that have the materials' resistivities at s = ω."""
        if omega not in self._solves:
            self._solves.clear()
            conductors = self._conductors
            conductivities = reference_conductivities(conductors) / real_factors(conductors, omega)
            plates = self._circuit_with(conductivities)
            whole: Preconditioner | WiredCircuit
            whole = self._first.with_circuit(plates)
            if isinstance(self._bars, Wires):
                whole = WiredCircuit(self._bars.with_conductivities(conductivities), plates, whole)
            self._solves[omega] = whole.at(omega)
        return self._solves[omega]

    def corrections(self, residuals: Floats, omega: float) -> tuple[Floats, Floats, Floats]:
        loops = self._solve_at(omega)(np.ascontiguousarray(residuals))
        lossy = self._loops.lossy(loops)
        return self._loops.lossless(loops - lossy), lossy, product(loops, residuals.T)

    def cleaned(self, rows: Floats, lossless: bool) -> Floats:
        return self._loops.lossless(rows) if lossless else self._loops.lossy(rows)
