"""A network of beams and plain bars as one circuit. A row holds the plain bars' currents first."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.common import MU0, Floats
from ...geometry.union_find import components
from ...kernels.bars import BarElements, bar_entries
from ...kernels.fill import fill_matrix
from ...mesh.beams.mesher import BeamMesher
from ...mesh.beams.runs import Run
from ...mesh.subbars import Bars, Mesh, joined_bars
from ..algebra import Cholesky, product
from ..kirchhoff import Kirchhoff
from ..system import System
from .currents import BeamCurrents, BeamSolves

Operator = Callable[[Floats], Floats]

# Up to this many branches, the loops among them get a dense solve, which takes about 0.1 s.
_DENSE_BRANCHES = 1500


def _branch_mesh(plain: Mesh, runs: Sequence[Run], resistances: Floats) -> Mesh:
    """The plain bars, and for each run a unit cube with its one of `resistances`."""
    assert isinstance(plain.subbars, Bars)
    count = len(resistances)
    axes = (np.tile(axis, (count, 1)) for axis in np.eye(3))
    cubes = Bars(plain.subbars.origin, *axes, *np.ones((3, count)))
    return replace(
        plain,
        subbars=joined_bars([plain.subbars, cubes]),
        conductivities=np.append(plain.conductivities, 1 / resistances),
        owners=np.append(plain.owners, [run.beam.owner for run in runs]),
        nodes=np.vstack([plain.nodes, [run.nodes for run in runs]]),
    )


def check_contrast(plain: Mesh, mesher: BeamMesher) -> None:
    """Refuse resistances that are too far apart, before their sections are made."""
    runs = mesher.runs
    own = [r.lengths.sum() / (r.beam.section.area * r.beam.material.conductivity) for r in runs]
    Kirchhoff(System(_branch_mesh(plain, runs, np.array(own))))


class BeamCircuit:
    """`plain` has the plain subbars, perhaps none, and the ports."""

    def __init__(self, plain: Mesh, beams: BeamCurrents) -> None:
        assert isinstance(plain.subbars, Bars)
        self.plain, self.beams, self._bars = plain, beams, plain.subbars
        self._own, self._resistances = slice(len(plain.subbars)), plain.resistances
        self._at_rest = BeamSolves(beams, 0.0)
        self._system = System(_branch_mesh(plain, beams.runs, self._at_rest.impedances()))
        self._kirchhoff = Kirchhoff(self._system)

    def _with_branches(self, currents: Floats, solves: BeamSolves, out: Floats) -> Floats:
        out[:, self._own] = currents[:, self._own]
        solves.add_net(currents[:, self._own.stop :], out)
        return out

    def direct(self) -> Floats:
        """Unit port currents, (P, N), that are uniform in each beam."""
        currents = self._kirchhoff.direct() * self._kirchhoff.scale
        return self._with_branches(
            currents, self._at_rest, np.zeros((len(currents), self.beams.stop))
        )

    def joined_ports(self) -> np.ndarray:
        """Which pairs of ports lie on one connected piece, (P, P)."""
        nodes = np.vstack([self.plain.nodes, self.beams.nodes])
        pieces = components(int(nodes.max()) + 1, nodes)[self.plain.terminals[:, 0]]
        return pieces[:, None] == pieces

    def drops(self, rows: Floats) -> Floats:
        """R times each row."""
        rows, out = np.ascontiguousarray(rows), np.zeros(rows.shape)
        out[:, self._own] = rows[:, self._own] * self._resistances
        self.beams.add_drops(rows, out)
        return out

    @cached_property
    def _outer_inductances(self) -> Floats:
        """Among the plain bars, and roughly each run's own beyond what its section counts."""
        count, runs = self._own.stop, self.beams.runs
        matrix = np.zeros((count + len(runs),) * 2)
        if count:
            matrix[:count, :count] = fill_matrix(bar_entries(self._bars, 1e-5))
            # That fill is approximate, and must stay definite.
            matrix[range(count), range(count)] += 1e-4 * BarElements(self._bars).self_inductances()
        lengths = np.array([run.lengths.sum() for run in runs])
        places = np.arange(count, len(matrix))
        matrix[places, places] = 0.1 * MU0 / (2 * np.pi) * lengths
        return matrix

    def _loop_solve(self, shift: float, solves: BeamSolves) -> Operator:
        """From voltages in the branches to the currents in their loops."""
        kirchhoff, resistances = self._kirchhoff, self._system.resistances

        def by_resistance(voltages: Floats) -> Floats:
            return kirchhoff.correct(voltages * kirchhoff.scale) * kirchhoff.scale

        if not kirchhoff.loops:
            return np.zeros_like
        if not shift or len(resistances) > _DENSE_BRANCHES:
            return by_resistance
        matrix = shift * self._outer_inductances
        matrix.flat[:: len(matrix) + 1] += np.append(self._resistances, solves.impedances())
        branches, incidence = Cholesky(matrix), self._system.incidence.toarray()
        driven = branches.solve(incidence)
        nodes = Cholesky(product(driven, incidence.T)) if len(driven) else None

        def solve(voltages: Floats) -> Floats:
            currents = branches.solve(voltages)
            if nodes:
                currents -= product(nodes.solve(product(currents, incidence.T)), driven)
            return by_resistance(currents * resistances)

        return solve

    def preconditioner(self, shift: float) -> Operator:
        """An approximate solve with R + shift·L on the currents that obey Kirchhoff's law."""
        solves = BeamSolves(self.beams, shift) if shift else self._at_rest
        loops = self._loop_solve(shift, solves)

        def solve(rows: Floats) -> Floats:
            out = np.zeros(rows.shape)
            solves.set_eddies(rows, out)
            currents = loops(np.hstack([rows[:, self._own], solves.voltages(rows)]))
            return self._with_branches(currents, solves, out)

        return solve
