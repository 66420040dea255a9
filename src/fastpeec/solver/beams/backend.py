"""The back end for networks with beams: finer and finer meshes, until two in a row agree."""

import math
from dataclasses import replace

import numpy as np

from ..._base import limits
from ..._base.common import Floats
from ..._base.memory import fits, require_memory
from ...geometry.beams import Framework
from ...mesh.beams.mesher import BeamMesher, Kind
from ...mesh.network import NetworkMesher
from ...mesh.subbars import Bars, Mesh
from .. import budget
from ..backends import Problem, Stage
from ..extrapolation import Extrapolation, SolvedMesh, relative_error, whitening
from ..operator import operator_bytes
from ..plates.band import Band
from ..refinement import require_room_for_results
from ..responses import Modes, SampledErrors
from ..truncation import truncated
from .circuit import BeamCircuit
from .currents import BeamCurrents, joined_bars
from .expansion import BeamExpansion

_FIRST_GOAL, _GAIN, _SAFETY = 2.0, 2.8, 0.8
_MOST_LEVELS = 9
_MOST_CARRIERS, _MOST_FUNCTIONS = 60_000, 1500
_COMPRESS_ABOVE = 600
KERNEL, COMPRESSION, BAND = 0.03, 0.02, 0.1
LOG = None


class Level:
    """One mesh. Making it only meshes."""

    def __init__(self, mesher: BeamMesher, kinds: list[Kind], plain: Mesh, problem: Problem, goal: float) -> None:
        self._goal = goal
        self._mesher, self._kinds, self._plain, self._problem = mesher, kinds, plain, problem
        self.carriers = len(plain.subbars) + sum(k.pieces * k.plan.carriers for k in kinds)
        self.cells = len(plain.subbars) + sum(k.pieces * k.plan.functions for k in kinds)
        self.functions = max(kind.plan.functions for kind in kinds)

    def bytes_needed(self) -> float:
        vectors = 100 * len(self._plain.ports) + 200
        return operator_bytes(self.carriers, True) + 24.0 * self.cells * vectors

    def solve(self) -> None:
        import time
        t0 = time.process_time()
        problem, what = self._problem, f"{self.cells:,} subbars"
        top, rtol = float(problem.frequencies.max()), min(problem.rtol, 1e-2)
        mesher = self._mesher
        self.beams = BeamCurrents(mesher, self._kinds, len(self._plain.subbars))
        circuit = BeamCircuit(self._plain, self.beams)
        filling = Stage(problem.progress, f"filling {what}")
        compression = COMPRESSION * min(self._goal, 3e-3) if self.carriers > _COMPRESS_ABOVE else None
        t1 = time.process_time()
        fluxes = circuit.inductances(max(KERNEL * min(self._goal, 3e-3), 3e-6), compression, filling)
        t2 = time.process_time()
        filling(1.0)
        solving = Stage(problem.progress, f"solving {what}")
        band, tolerance = Band(circuit.direct(), circuit.drops, fluxes), BAND * rtol
        self.residual = band.converge(0.0, circuit.preconditioner(0.0), tolerance / 5)
        for count, frequency in enumerate(band.samples(top, tolerance), 1):
            solve = circuit.preconditioner(2 * math.pi * frequency)
            self.residual = max(self.residual, band.converge(frequency, solve, tolerance))
            solving(1 - 0.75**count)
        solving(1.0)
        self.modes = band.modes()
        if LOG:
            LOG(self, f"setup {t1-t0:.2f} fill {t2-t1:.2f} band {time.process_time()-t2:.2f} n={len(band)}")

    def solved(self, errors: SampledErrors, advice: str) -> SolvedMesh:
        beams, plain, modes, added = self.beams, self._plain, self.modes, 0.0
        assert isinstance(plain.subbars, Bars)
        if (top := float(self._problem.frequencies.max())) and len(modes.gains):
            modes, added = truncated(modes, top, 0.005 * self._problem.rtol, False)
        conductivities = np.array([run.beam.material.conductivity for run in beams.runs])
        nodes = np.vstack([plain.terminals, plain.nodes, beams.cell_nodes(self._mesher.node_count)])
        nodes = np.unique(nodes, return_inverse=True)[1].reshape(-1, 2)
        mesh = replace(
            plain,
            subbars=joined_bars([plain.subbars, beams.cells]),
            conductivities=np.append(plain.conductivities, conductivities[beams.cell_runs]),
            owners=np.append(plain.owners, beams.owners[beams.cell_runs]),
            nodes=nodes[len(plain.ports) :],
            terminals=nodes[: len(plain.ports)],
        )
        owners = beams.owners[beams.carrier_runs]
        expansion = BeamExpansion(mesh, len(beams.cells), beams.carriers, owners)

        def states(rows: Floats) -> Floats:
            if not len(rows):
                return np.empty((0, len(mesh.subbars) + expansion.size))
            return np.hstack([rows[:, : beams.start], beams.states(np.ascontiguousarray(rows))])

        modes = replace(
            modes, direct=states(modes.direct), basis=states(modes.basis), expansion=expansion, sampled_errors=errors
        )
        return SolvedMesh(mesh, modes, self.residual + added, advice=advice)


def _differences(finer: Modes, coarser: Modes, top: float) -> SampledErrors:
    slowest = finer.time_constants.max(initial=0)
    decades = math.log10(max(60 * top * slowest, 10))
    frequencies = np.append(0, top * np.logspace(-decades, 0, 2 + math.ceil(4 * decades)))[: None if top else 1]
    values = np.array(finer.impedance(frequencies))
    changes = values - coarser.impedance(frequencies)
    white = whitening(values)
    sizes, turn = np.linalg.eigh(white @ changes @ white.swapaxes(-1, -2))
    back = values @ white.swapaxes(-1, -2) @ turn
    return SampledErrors(frequencies, _SAFETY * back * abs(sizes)[..., None, :] @ back.swapaxes(-1, -2))


def solve_beams(problem: Problem, framework: Framework) -> Extrapolation:
    layout, top = framework.layout, float(problem.frequencies.max())
    require_room_for_results(len(layout.ports), problem.frequencies)
    origin = framework.beams[0].points[0]
    mesher = BeamMesher(framework.beams, layout, framework.node_count, top, origin)
    plain = NetworkMesher(layout, top, None, problem.rtol)
    goal, current, errors = min(_FIRST_GOAL * problem.rtol, 0.03), None, None
    for step in range(_MOST_LEVELS):
        bars = plain.mesh(plain.levels[min(step + 1, len(plain.levels) - 1)])
        finer = Level(mesher, mesher.mesh(goal), bars, problem, goal)
        if step < 2:
            limits.check_count("subbars", finer.cells, limits.SUBBARS, "")
            require_memory(f"a mesh of {finer.cells:,} subbars", finer.bytes_needed(), "")
        elif finer.carriers > _MOST_CARRIERS or finer.functions > _MOST_FUNCTIONS or not fits(finer.bytes_needed()):
            break
        finer.solve()
        if current:
            errors = _differences(finer.modes, current.modes, top)
        current, goal = finer, goal / _GAIN
        if errors:
            values = np.array(current.modes.impedance(problem.frequencies))
            error = relative_error(values, errors.at(problem.frequencies)[None], False).max()
            if error + current.residual <= 0.99 * problem.rtol:
                break
    return Extrapolation((current.solved(errors, ""),), np.ones(1), np.zeros((0, 1)))
