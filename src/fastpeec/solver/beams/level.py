"""One mesh of a network with beams, solved for the whole band."""

import math
from dataclasses import replace

import numpy as np

from ..._base import limits
from ..._base.common import Floats
from ..._base.memory import require_memory
from ...mesh.beams.mesher import BeamMesher
from ...mesh.subbars import Mesh
from .. import budget
from ..backends import Problem, Stage
from ..band import Band
from ..operator import operator_bytes
from ..responses import Modes
from ..truncation import truncated
from .circuit import BeamCircuit, check_contrast
from .currents import BeamCurrents
from .inductance import BeamInductances
from .states import BeamExpansion


class Level:
    """Making one only meshes, for an error of about `goal`. `plain` has the plain subbars."""

    def __init__(self, mesher: BeamMesher, plain: Mesh, problem: Problem, goal: float) -> None:
        self._mesher, self._plain, self._problem, self.goal = mesher, plain, problem, goal
        self._kinds = kinds = mesher.mesh(goal)
        self._top = mesher.highest_frequency
        self.carriers = len(plain.subbars) + sum(k.pieces * k.plan.carriers for k in kinds)
        self.cells = len(plain.subbars) + sum(k.pieces * k.plan.functions for k in kinds)
        self.functions = max(kind.plan.functions for kind in kinds)

    def bytes_needed(self) -> float:
        """The operator, and the band's two stores of three unknowns for each cell."""
        vectors = 50 * len(self._plain.ports) + 80 if self._top else 20 * len(self._plain.ports)
        return operator_bytes(self.carriers, True) + 48.0 * self.cells * vectors

    def require_room(self) -> None:
        advice = "use a larger rtol or a lower frequency, or give bars and wires their divisions"
        limits.check_count("subbars", self.cells, limits.SUBBARS, advice)
        require_memory(f"a mesh of {self.cells:,} subbars", self.bytes_needed(), advice)

    def require_joinable(self) -> None:
        check_contrast(self._plain, self._mesher)

    def solve(self) -> None:
        """Sets `modes`, whose currents are unknowns, and the `residual` of their iteration."""
        progress, what = self._problem.progress, f"{self.cells:,} subbars"
        self.beams = BeamCurrents(self._mesher, self._kinds, len(self._plain.subbars))
        circuit, filling = BeamCircuit(self._plain, self.beams), Stage(progress, f"filling {what}")
        fluxes = BeamInductances(self._plain, self.beams, self.goal, filling)
        filling(1.0)

        solving, tolerance = Stage(progress, f"solving {what}"), budget.beam_band_error(self.goal)
        band = Band(circuit.direct(), circuit.drops, fluxes)
        self.residual = band.converge(0.0, circuit.preconditioner(0.0), tolerance / 5)
        for count, frequency in enumerate(band.samples(self._top, tolerance), 1):
            if frequency:
                solve = circuit.preconditioner(2 * math.pi * frequency)
                self.residual = max(self.residual, band.converge(frequency, solve, tolerance))
            solving(1 - 0.75**count)
        solving(1.0)
        # Ports that share no metal have no mutual resistance, whatever the iteration leaves.
        modes = band.modes()
        self.modes = replace(modes, resistance=modes.resistance * circuit.joined_ports())
        if not fluxes.is_aligned():
            self.residual += budget.OBLIQUE_CARRIERS_ERROR

    def run_losses(self, frequency: float, ports: Floats) -> Floats:
        """Each run's loss, for these port currents."""
        state = self.modes.state(frequency, ports.astype(complex))[0]
        return self.beams.run_losses(np.array([state.real, state.imag]))

    def expanded(self) -> tuple[Mesh, Modes, float]:
        """The cells, the fewest modes with their states, and the error that truncation adds."""
        beams, modes, added = self.beams, self.modes, 0.0
        if self._top and len(modes.gains):
            tolerance = budget.PLATE_TRUNCATION_SHARE * min(self._problem.rtol, 1e-2)
            modes, added = truncated(modes, self._top, tolerance, False)
        mesh = beams.with_cells(self._plain)
        direct, basis = beams.states(modes.direct), beams.states(modes.basis)
        expansion = BeamExpansion(mesh, beams.described())
        return mesh, replace(modes, direct=direct, basis=basis, expansion=expansion), added
