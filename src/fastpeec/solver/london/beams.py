"""Beams of superconductors among other materials: finer meshes, until two in a row agree."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.common import MU0, Floats, Indices
from ...geometry.beams import Framework
from ...geometry.materials import MATERIAL, Materials
from ...geometry.two_fluids import (
    real_factors,
    reference_conductivities,
    superconducting,
)
from ...mesh.subbars import Mesh
from .. import budget
from ..algebra import product
from ..backends import Problem, Stage
from ..beams.currents import BeamCurrents, BeamSolves
from ..beams.inductance import BeamInductances
from ..beams.ladder import Ladder, still_to_come
from ..beams.level import Level
from ..beams.states import BeamExpansion
from ..extrapolation import Extrapolation, SolvedMesh, relative_error
from ..responses import Modes, SampledErrors
from .analogue import with_depth_advice
from .band import reduce_band
from .paths import Paths
from .skins import NEARLY_DIRECT, EddyMesher, beam_as_skin

# The error as shares of the last change and of the goal. They exceed those of ordinary metal, since
# a loss of eddy currents alone converges more slowly.
_OF_CHANGE, _OF_GOAL = 1.2, 0.5


class _Circuit:
    """A `LondonCircuit` of the plain subbars and then the beams, whose runs have `materials`."""

    def __init__(
        self,
        plain: Mesh,
        beams: BeamCurrents,
        materials: Materials,
        fluxes: Callable[[Floats], Floats],
    ) -> None:
        self._plain, self._beams, self._fluxes, self._runs = plain, beams, fluxes, materials
        self._own, self._ends = slice(len(plain.subbars)), np.vstack([plain.nodes, beams.nodes])
        bars = np.zeros(len(plain.subbars), MATERIAL)
        bars["conductivity"] = plain.conductivities
        bars = bars if plain.materials is None else plain.materials
        self._branches = np.append(bars, materials)
        self.materials = np.append(bars, materials[runs_of_unknowns(beams)])
        areas = np.append(plain.subbars.areas, [run.beam.section.area for run in beams.runs])
        times = MU0 * self._branches["conductivity"] * areas
        self.time = float(times[~superconducting(self._branches)].max(initial=0))
        # Among the branches of one kind the reference resistances serve at 0 Hz.
        self._solves, self._omega = BeamSolves(beams, 0.0), 0.0
        self._paths = self._paths_of(np.ones(len(self._branches)))
        self.direct = self._with_branches(self._paths.direct(plain.terminals))

    def _paths_of(self, factors: Floats) -> Paths:
        resistances = factors * np.append(self._plain.resistances, self._solves.impedances())
        nodes = int(self._ends.max()) + 1
        return Paths(self._ends, resistances, superconducting(self._branches), nodes)

    def _with_branches(self, currents: Floats) -> Floats:
        out = np.zeros((len(currents), self._beams.stop))
        out[:, self._own] = currents[:, self._own]
        self._solves.add_net(currents[:, self._own.stop :], out)
        return out

    def drops(self, rows: Floats, factors: Floats) -> Floats:
        rows, out = np.ascontiguousarray(rows), np.zeros(rows.shape)
        out[:, self._own] = rows[:, self._own] * self._plain.resistances
        self._beams.add_drops(rows, out)
        return out * factors

    def fluxes(self, rows: Floats) -> Floats:
        return self._fluxes(rows)

    def corrections(self, residuals: Floats, omega: float) -> tuple[Floats, Floats, Floats]:
        if omega != self._omega:
            shifts = omega / real_factors(self._runs, omega)
            own = [float(shifts[group.runs[0]]) for group in self._beams.groups]
            self._solves, self._omega = BeamSolves(self._beams, own), omega
            self._paths = self._paths_of(real_factors(self._branches, omega))
            self._factors = real_factors(self.materials, omega)
        eddies, paired = np.zeros(residuals.shape), superconducting(self.materials)
        self._solves.set_eddies(residuals, eddies)
        eddies /= self._factors
        voltages = np.hstack([residuals[:, self._own], self._solves.voltages(residuals)])
        loops = []
        for lossless, nets in zip((True, False), self._paths.driven(voltages), strict=True):
            # Where nothing is driven, rounding leaves currents that are no loops.
            kept = self._paths.loops(nets, lossless)
            kept[abs(kept - nets).max(axis=1) > 0.1 * abs(kept).max(axis=1)] = 0
            loops.append(self._with_branches(kept) + eddies * (paired == lossless))
        return loops[0], loops[1], product(loops[0] + loops[1], residuals.T)

    def cleaned(self, rows: Floats, lossless: bool) -> Floats:
        # Each kind's corrections are nearly orthogonal to its basis, so little rounding builds up.
        return rows


def runs_of_unknowns(beams: BeamCurrents) -> Indices:
    parts = []
    for group in beams.groups:
        parts.append(group.runs.repeat((group.counts + 1) * len(group.section)))
        parts.append(group.piece_runs.repeat(2 * len(group.section)))
    return np.concatenate(parts)


class _Level(Level):
    """Its mesher's runs have the `materials`."""

    def solve_with(self, materials: Materials) -> None:
        problem, what, self._materials = self._problem, f"{self.cells:,} subbars", materials
        references = reference_conductivities(materials)
        kinds = [kind._replace(conductivity=references[kind.runs[0]]) for kind in self._kinds]
        self.beams = BeamCurrents(self._mesher, kinds, len(self._plain.subbars))
        filling, solving = (Stage(problem.progress, f"{v} {what}") for v in ("filling", "solving"))
        fluxes = BeamInductances(self._plain, self.beams, self.goal, filling)
        filling(1.0)
        circuit = _Circuit(self._plain, self.beams, materials, fluxes)
        tolerance = budget.beam_band_error(self.goal)
        self.modes, self.residual = reduce_band(
            circuit, problem.frequencies.max(), tolerance, solving
        )
        solving(1.0)
        self._bars = circuit.materials[: len(self._plain.subbars)].copy()
        if not fluxes.is_aligned():
            self.residual += budget.OBLIQUE_CARRIERS_ERROR

    def mesh(self) -> Mesh:
        groups = self.beams.groups
        runs = np.concatenate([group.piece_runs.repeat(len(group.section)) for group in groups])
        materials = np.append(self._bars, self._materials[runs])
        return self.beams.with_cells(self._plain).made_of(materials, np.arange(len(materials)))

    def solved(self, residual: float, advice: str) -> SolvedMesh:
        mesh, modes, ports = self.mesh(), self.modes, len(self._plain.ports)
        modes = replace(
            modes,
            direct=self.beams.states(modes.direct),
            basis=self.beams.states(modes.basis),
            expansion=BeamExpansion(mesh, self.beams.described()),
            sampled_errors=SampledErrors(np.zeros(1), np.zeros((2, 1, ports, ports))),
        )
        return SolvedMesh(mesh, modes, residual, advice=advice)


def _change(before: Modes, after: SolvedMesh, top: float) -> float:
    """The largest in R and L over the band, with four samples a decade wherever a mode lags."""
    assert isinstance(after.response, Modes)
    decades = math.log10(max(600 * top * after.response.time_constants.max(initial=0), 10))
    frequencies = np.append(0, top * np.logspace(-decades, 0, 1 + math.ceil(4 * decades)))
    old, new = (np.array(each.impedance(frequencies)) for each in (before, after.response))
    scales = Extrapolation((after,), np.ones(1), np.zeros((0, 1))).with_least_loss(frequencies, new)
    return float(relative_error(scales, (new - old)[None], False).max())


def solve_mixed_beams(problem: Problem, framework: Framework) -> Extrapolation:
    layout, top = framework.layout, float(problem.frequencies.max())
    meshed = max(top, NEARLY_DIRECT)
    beams = [beam_as_skin(beam, meshed) for beam in framework.beams]
    mesher = EddyMesher(beams, layout, framework.node_count, meshed, beams[0].points[0])
    true = {id(skin): beam.material for skin, beam in zip(beams, framework.beams, strict=True)}
    materials = np.array([true[id(run.beam)] for run in mesher.runs], MATERIAL)
    fixed = mesher.fault.error if mesher.fault else 0.0
    ladder = Ladder(mesher, layout, problem, fixed)
    changes, errors, last = list[float](), list[float](), None
    for level in ladder.levels(_Level):
        level.solve_with(materials)
        before, last = last, level
        if before is None:
            continue
        changes.append(change := _change(before.modes, SolvedMesh(level.mesh(), level.modes), top))
        left = still_to_come(*changes[-2:]) if len(changes) > 1 else 0
        unseen = _OF_GOAL * level.goal + mesher.cut_corners + level.residual
        errors.append(max(_OF_CHANGE, left) * change + unseen)
        if ladder.is_done(errors):
            break
    assert last is not None
    advice = "Use a larger rtol, or give bars and wires their divisions"
    advice = (
        with_depth_advice(mesher.fault.advice) if mesher.fault and fixed > errors[-1] else advice
    )
    return Extrapolation((last.solved(errors[-1] + fixed, advice),), np.ones(1), np.zeros((0, 1)))
