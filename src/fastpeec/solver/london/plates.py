"""Plates that mesh themselves, among superconductors and other materials."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.common import Floats
from ..._base.memory import require_memory
from ...geometry.materials import MATERIAL, Material, Materials
from ...geometry.slabs import Assembly
from ...geometry.two_fluids import reference_conductivities
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesher
from .. import budget
from ..backends import Problem, Stage
from ..extrapolation import Extrapolation, SolvedMesh
from ..plates.backend import solve_plates
from ..plates.estimate import Estimator
from ..plates.rounds import Round
from ..plates.wires import Wires
from ..responses import SampledErrors
from .analogue import materials_of, with_depth_advice
from .band import Band
from .plate_circuit import MixedPlates, with_conductivities
from .plate_estimate import MixedEstimator, least_loss
from .skins import NEARLY_DIRECT, EddyMesher, beam_as_skin, skin_conductivities

# A mesh is first judged at every so many of the band's samples, and at the last.
_PROBES_APART = 3
# The band's share of rtol, and that while a mesh is only being judged.
_BAND_SHARE, _PROBE_SHARE = 0.1, 1.0


class _Round(Round):
    """Its mesher and bars have the skins to follow, and `conductors` the true materials.

    The band ends at `top`, which may be 0.
    """

    def __init__(
        self,
        mesher: PlateMesher,
        bars: PlainBars,
        problem: Problem,
        *,
        conductors: Materials,
        top: float,
    ) -> None:
        super().__init__(mesher, bars, problem)
        self._conductors, self._highest, self._progress = conductors, top, problem.progress
        self._aim, self._left = min(problem.rtol, budget.LARGEST_PLATE_RTOL), 0.0

    def start(self) -> None:
        what = f"{len(self):,} triangles"
        advice = "use a larger rtol, a lower frequency or fewer ports, or simplify the model"
        require_memory(f"a mesh of {what}", self.bytes_needed(), with_depth_advice(advice))
        nodes = max(self.mesher.assembly.node_count, 1 + self.bars.mesh.nodes.max(initial=0))
        filling, tolerance = (
            Stage(self._progress, f"filling {what}"),
            budget.SHEET_SHARE * self._aim,
        )
        parts = self.mesh, self.bars, self.expansion, self._conductors
        self._mixed_band = Band(MixedPlates(*parts, nodes, tolerance, filling))
        filling(1.0)
        self._stage = Stage(self._progress, f"solving {what}")
        self.estimator = Estimator(self.expansion, self.mesh, self.mesher.ratio)
        materials = self._conductors[self.expansion.mesh.owners[: len(self)]]
        self._mixed_estimator = MixedEstimator(self.estimator, self.expansion, self.mesh, materials)

    def _samples(self) -> Iterator[float]:
        return self._mixed_band.samples(self._highest, _BAND_SHARE * self._aim)

    def _estimate(self, omega: float) -> None:
        """The band's samples may lie above its top, where the mesh need not be good."""
        frequency = min(omega / math.tau, self._highest)
        self.estimates[frequency] = self._mixed_estimator(self._mixed_band, frequency)

    def probe(self, watched: Collection[float] | None) -> None:
        def sample(omega: float) -> None:
            self._mixed_band.converge(omega, _PROBE_SHARE * self._aim, float)
            self._estimate(omega)

        for number, omega in enumerate(self._samples()):
            if not (skipped := number % _PROBES_APART):
                sample(omega)
        if skipped:
            sample(omega)
        self._estimate(0.0)

    def sharpen(self, goal: float) -> None:
        """A probe is close enough already."""

    def finish(self) -> None:
        self.estimates.clear()
        for count, omega in enumerate(self._samples(), 1):
            left = self._mixed_band.converge(omega, _BAND_SHARE * self._aim, float)
            self._left = max(self._left, left)
            self._estimate(omega)
            self._stage(1 - 0.75**count)
        self._estimate(0.0)

    def impedance(self, frequency: float, tolerance: float) -> Floats:
        """At the top of the band, with the least resistance that counts."""
        self._mixed_band.converge(next(self._samples()), tolerance, float)
        omega = math.tau * self._highest
        _, resistance, inductance = self._mixed_band.solve(omega)
        return np.array(
            [[resistance + least_loss(self._mixed_band, omega) * inductance], [inductance]]
        )

    def close(self) -> None:
        self._stage(1.0)

    def solved(self, advice: str) -> SolvedMesh:
        modes, references = self._mixed_band.modes(), reference_conductivities(self._conductors)
        del self._mixed_band
        expansion = self.expansion
        if isinstance(self.bars, Wires):
            modes, expansion = self.bars.with_conductivities(references).expanded(modes, expansion)
        expansion = with_conductivities(expansion, references)
        errors = SampledErrors(np.zeros(1), np.zeros((2, 1, *modes.resistance.shape)))
        modes = replace(modes, expansion=expansion, sampled_errors=errors)
        residual = math.hypot(self.error, self._left) + budget.sheet_error(self._aim)
        mesh = expansion.mesh.made_of(self._conductors, expansion.mesh.owners)
        return SolvedMesh(mesh, modes, residual + self.bars.error, advice=with_depth_advice(advice))


def _as_skins(assembly: Assembly, frequency: float) -> Assembly:
    layout, metals = assembly.layout, np.zeros(len(assembly.layout), MATERIAL)
    # Only a side whose divisions are open can follow a skin.
    areas = (np.column_stack([layout.widths, layout.heights]) * (layout.divisions == 0)).max(
        axis=1
    ) ** 2
    areas[areas == 0] = np.inf
    metals["conductivity"] = skin_conductivities(layout.materials, frequency, areas)
    metals["permeability"] = 1
    skins = skin_conductivities(materials_of(assembly)[: len(assembly.slabs)], frequency)
    slabs = zip(assembly.slabs, skins.tolist(), strict=True)
    return replace(
        assembly,
        slabs=tuple(replace(slab, material=Material(skin)) for slab, skin in slabs),
        beams=tuple(beam_as_skin(beam, frequency) for beam in assembly.beams),
        layout=replace(layout, materials=metals),
    )


def solve_mixed_plates(problem: Problem, assembly: Assembly) -> Extrapolation:
    materials = materials_of(assembly)
    owners = [slab.owner for slab in assembly.slabs] + [beam.owner for beam in assembly.beams]
    conductors = np.full(len(assembly.layout.conductors), materials[0])
    conductors[np.append(owners, assembly.layout.owners)] = materials
    make = partial(_Round, conductors=conductors, top=float(problem.frequencies.max()))
    meshed = replace(problem, frequencies=problem.frequencies.clip(NEARLY_DIRECT))
    return solve_plates(meshed, _as_skins(assembly, meshed.frequencies.max()), make, EddyMesher)
