"""Round wires among plates that mesh themselves: docs/theory/beams.md#among-plates.

To the plates' loops and preconditioner, a wire is a chain of square bars that carries its net
current. A row ends with the rest of the wires' currents.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from ..._base.common import Floats, Indices
from ...geometry.slabs import Assembly
from ...mesh.beams.mesher import BeamMesher
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesh
from ...mesh.subbars import Bars, Solids
from ..beams.currents import BeamCurrents, BeamSolves
from ..beams.inductance import BeamInductances
from ..responses import Modes
from .circuit import PlateCircuit
from .expansion import PlateExpansion
from .inductance import PlateInductances, planes_for
from .preconditioner import Preconditioner, Solve
from .ribbons import ribbons

# A carrier this much thinner than it is wide is one ribbon.
_FLAT = 1e-3


def mesher_of_wires(assembly: Assembly, frequency: float, kind: type[BeamMesher]) -> BeamMesher:
    origin, count = assembly.beams[0].points[0], assembly.node_count
    return kind(assembly.beams, assembly.layout, count, frequency, origin, assembly.slabs)


class Wires(PlainBars):
    """The plain bars, and wires meshed for `goal`, whose chains of square bars end the `mesh`."""

    def __init__(self, plain: PlainBars, mesher: BeamMesher, goal: float) -> None:
        self.plain, self.goal = plain.mesh, goal
        self._mesher, self._kinds = mesher, mesher.mesh(goal)
        self.beams = BeamCurrents(mesher, self._kinds, len(plain.bars))
        self.mesh = self.beams.with_cells(plain.mesh, chains=True)
        assert isinstance(self.mesh.subbars, Bars)
        self.bars, self.error = self.mesh.subbars, plain.error
        self.advice = "Most of it is in the round wires; use a larger rtol or a lower frequency"
        if mesher.fault:
            self.error, self.advice = self.error + mesher.fault.error, mesher.fault.advice
        # The bar of each run's first piece.
        runs = np.concatenate([group.piece_runs for group in self.beams.groups])
        self._firsts = len(plain.bars) + np.unique(runs, return_index=True)[1]
        self.uniform = BeamSolves(self.beams, 0.0)

    def with_conductivities(self, conductivities: Floats) -> Self:
        other, runs = super().with_conductivities(conductivities), conductivities[self.beams.owners]
        kinds = [kind._replace(conductivity=runs[kind.runs[0]]) for kind in self._kinds]
        other.plain = replace(self.plain, conductivities=conductivities[self.plain.owners])
        other.beams = BeamCurrents(self._mesher, kinds, self.beams.start)
        other.uniform = BeamSolves(other.beams, 0.0)
        return other

    def own_rows(self, rows: Floats, bars: slice) -> Floats:
        """The plain bars' and the beams' unknowns, from rows whose chains lie within `bars`."""
        start = self.beams.start
        own = np.hstack([rows[:, bars][:, :start], rows[:, bars.stop :]])
        self.uniform.add_net(self.nets(rows, bars), own)
        return own

    def nets(self, rows: Floats, bars: slice) -> Floats:
        return rows[:, bars.start + self._firsts]

    def tested(self, plates: Floats, own: Floats, bars: slice, solves: BeamSolves) -> Floats:
        """Whole rows of drives, in which a net current has the shape that `solves` give it."""
        out, start = (
            np.hstack([plates[:, : bars.stop], own[:, self.beams.start :]]),
            self.beams.start,
        )
        out[:, bars] = 0
        out[:, bars][:, :start], out[:, bars.start + self._firsts] = (
            own[:, :start],
            solves.voltages(own),
        )
        return out

    def expanded(self, modes: Modes, chains: PlateExpansion) -> tuple[Modes, PlateExpansion]:
        """With the wires' cells and states in place of their chains and unknowns."""
        bars, cells, prisms = (
            chains.vectors.bars,
            self.beams.with_cells(self.plain),
            len(chains.groups),
        )
        assert isinstance(cells.subbars, Bars)
        mesh = replace(
            cells,
            subbars=Solids(chains.solids.origin, chains.solids.prisms, cells.subbars),
            conductivities=np.append(chains.mesh.conductivities[:prisms], cells.conductivities),
            owners=np.append(chains.mesh.owners[:prisms], cells.owners),
        )
        expansion = replace(chains, mesh=mesh, beams=self.beams.described())
        direct, basis = (
            np.hstack([rows[:, : bars.start], self.beams.states(self.own_rows(rows, bars))])
            for rows in (modes.direct, modes.basis)
        )
        return replace(modes, direct=direct, basis=basis, expansion=expansion), expansion


def _triangles(carriers: Bars, plain: int, origin: Floats) -> tuple[Floats, csr_array]:
    """Triangles for the carriers, and the share of each carrier's moment that each one takes."""
    sides = np.sort([carriers.widths, carriers.heights], axis=0)
    planes = np.where(sides[0] < _FLAT * sides[1], 1, 2)
    planes[:plain] = planes_for(plain)
    corners, shares, owners = [], [], []
    for count in np.unique(planes).tolist():
        chosen = np.flatnonzero(planes == count)
        corners.append(ribbons(carriers._take(chosen), origin, count)[0])
        shares.append(np.tile(np.polynomial.legendre.leggauss(count)[1].repeat(2) / 4, len(chosen)))
        owners.append(chosen.repeat(2 * count))
    columns = np.concatenate(owners)
    return np.vstack(corners), csr_array(
        (np.concatenate(shares), (np.arange(len(columns)), columns))
    )


class WiredCircuit:
    """The operators of a `circuit` and its `preconditioner`, on rows that also hold the wires."""

    def __init__(self, wires: Wires, circuit: PlateCircuit, preconditioner: Preconditioner) -> None:
        self._wires, self._circuit, self._preconditioner = wires, circuit, preconditioner

    def _head(self, rows: Floats) -> Floats:
        return np.ascontiguousarray(rows[:, : self._circuit.size])

    def direct(self) -> Floats:
        beams = self._wires.beams
        return np.pad(self._circuit.direct(), ((0, 0), (0, beams.stop - beams.start)))

    def drops(self, rows: Floats) -> Floats:
        wires, bars = self._wires, self._circuit.bars
        plates, own = self._circuit.drops(self._head(rows)), wires.own_rows(rows, bars)
        drops = np.zeros(own.shape)
        drops[:, : wires.beams.start] = plates[:, bars][:, : wires.beams.start]
        wires.beams.add_drops(own, drops)
        return wires.tested(plates, drops, bars, wires.uniform)

    def inductances(
        self,
        mesh: PlateMesh,
        members: Sequence[Indices],
        tolerance: float,
        report: Callable[[float], object],
    ) -> Solve:
        wires, bars = self._wires, self._circuit.bars
        among = BeamInductances(wires.plain, wires.beams, wires.goal, None)
        passive, shares = _triangles(among.carriers, wires.beams.start, mesh.origin)
        plates = PlateInductances(self._circuit, mesh, members, passive, tolerance, report)

        def fluxes(rows: Floats) -> Floats:
            found = []

            def outside(moments: Floats) -> Floats:
                spread = shares @ moments.reshape(-1, moments.shape[2]).T
                linked, means = plates(self._head(rows), spread.reshape(-1, 3, len(rows)))
                found.append(linked)
                return (shares.T @ means.reshape(len(means), -1)).T.reshape(moments.shape)

            own = among(wires.own_rows(rows, bars), outside)
            return wires.tested(found[0], own, bars, wires.uniform)

        return fluxes

    def at(self, shift: float) -> Solve:
        wires, bars, start = self._wires, self._circuit.bars, self._wires.beams.start
        solves, solve_plates = BeamSolves(wires.beams, shift), self._preconditioner.at(shift)

        def solve(rows: Floats) -> Floats:
            drives = np.hstack([rows[:, bars][:, :start], rows[:, bars.stop :]])
            loops = solve_plates(self._head(wires.tested(rows, drives, bars, solves)))
            own, nets = np.zeros(drives.shape), wires.nets(loops, bars)
            solves.set_eddies(drives, own)
            solves.add_net(nets, own)
            wires.uniform.add_net(-nets, own)
            return np.hstack([loops, own[:, start:]])

        return solve
