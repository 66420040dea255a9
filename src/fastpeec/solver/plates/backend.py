"""The back end for networks with plates that mesh themselves: solve, estimate, mesh again."""

import math
from collections.abc import Iterator
import os
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.common import Floats
from ..._base.errors import InputError
from ..._base.memory import require_memory
from ...geometry.slabs import Assembly
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesher
from ...mesh.subbars import Solids
from .. import budget
from ..backends import Problem, Stage
from ..extrapolation import Extrapolation, SolvedMesh
from ..refinement import require_room_for_results
from ..responses import SampledErrors
from ..truncation import truncated
from .adaptation import adapt, resolved_widths
from .band import Band
from .circuit import PlateCircuit
from .depth import depth_basis
from .estimate import Estimate, Estimator
from .expansion import PlateExpansion
from .inductance import PlateInductances
from .preconditioner import Preconditioner
from .weights import DEPTH, WELD


def log(*a):
    if os.environ.get("V"):
        print(f"[{time.perf_counter() - T0:6.2f} {time.process_time() - C0:6.2f}]", *a, flush=True)


T0 = time.perf_counter()
C0 = time.process_time()

_MOST_ROUNDS = 10
# A further mesh is not tried above this many triangles.
_LARGEST_REFINEMENT = 24_000
# A new mesh aims at this part of what is allowed, since its error is predicted only roughly.
_AIM = 0.55
# Ratios between the frequencies at which a mesh is judged, and at which the band is solved.
_PROBES_APART, _SAMPLES_APART = 5.0**3, 5.0
# Up to this many triangles, the first mesh has all the rows that its skin depth could need.
_CHEAP = 1000
_MOST_SKINS = 1e5


class _Round:
    """One mesh, solved at more and more frequencies."""

    def __init__(self, mesher: PlateMesher, bars: PlainBars, problem: Problem) -> None:
        self.mesher, self._bars, self._problem = mesher, bars, problem
        self.mesh = mesher.mesh()
        self._top = float(problem.frequencies.max())
        self.estimates: dict[float, Estimate] = {}
        self.residual = 0.0

    @cached_property
    def expansion(self) -> PlateExpansion:
        mesher, prisms, slabs, bars = (
            self.mesher,
            self.mesh.prisms,
            self.mesh.slabs,
            self._bars.mesh,
        )
        # Welded slabs share their functions of depth, and so do others with nearly the same skin.
        skins, least = np.zeros((2, len(mesher.bodies)))
        np.maximum.at(
            skins, mesher.bodies, (mesher.thicknesses / mesher.skin_depths).clip(0.01, _MOST_SKINS)
        )
        np.maximum.at(
            least, mesher.bodies[slabs], np.where(prisms.tilted, 4, 2 if self._top else 1)
        )
        skins, least = skins[mesher.bodies], least[mesher.bodies]
        classes = 5 * np.ceil(np.log2(skins.clip(1))) + least
        groups = np.unique(classes, return_inverse=True)[1]
        kinds = [(skins[groups == g].max(), least[groups == g][0]) for g in range(groups.max() + 1)]
        tolerance = budget.DEPTH_SHARE * self._problem.rtol
        depths = tuple(depth_basis(ratio, tolerance, int(count)) for ratio, count in kinds)
        owners = np.array([slab.owner for slab in mesher.assembly.slabs])[slabs]
        mesh = replace(
            bars,
            subbars=Solids(self.mesh.origin, prisms, self._bars.bars),
            conductivities=np.append(prisms.conductivities, bars.conductivities),
            owners=np.append(owners, bars.owners),
        )
        return PlateExpansion(mesh, groups.ravel()[slabs], depths)

    def bytes_needed(self) -> float:
        """Measured on laminates and boards: the basis, the sheets, and the dense coarse solve."""
        count, ports = len(self.mesh.prisms), len(self._bars.mesh.ports)
        unknowns = 3.0 * sum(len(self.expansion.depths[g]) for g in self.expansion.groups)
        loops = count / 2 + len(self._bars.bars)
        return 8 * unknowns * (90 * ports + 200) + 1e5 * count + 24 * loops**2 * bool(self._top)

    def start(self) -> None:
        expansion, rtol, count = self.expansion, self._problem.rtol, len(self.mesh.prisms)
        advice = "use a larger rtol or a lower frequency, or simplify the model"
        require_memory(f"a mesh of {count:,} triangles", self.bytes_needed(), advice)
        members = expansion.members
        circuit = PlateCircuit(
            expansion.vectors.groups, expansion.bar_mesh, self.mesher.assembly.node_count
        )
        log(
            "mesh",
            count,
            "M",
            [len(d) for d in expansion.depths],
            "N",
            circuit.size,
            "ratio",
            self.mesher.ratio,
        )
        filling = Stage(self._problem.progress, f"filling {count:,} triangles")
        tolerance = budget.SHEET_SHARE * min(rtol, budget.LARGEST_PLATE_RTOL)
        inductances = PlateInductances(circuit, self.mesh, members, tolerance, filling)
        log("filled", inductances._splits[-1] // 3, inductances._potentials.nbytes / 1e6)
        filling(1.0)
        self._solving = Stage(self._problem.progress, f"solving {count:,} triangles")
        self._band = Band(circuit.direct(), circuit.drops, inductances)
        self._preconditioner = Preconditioner(circuit, self.mesh, members)
        self.estimator = Estimator(expansion, self.mesh, self.mesher.ratio)
        log("started")

    def _frequencies(self) -> Iterator[float]:
        """From the top of the band down to where the slowest eddy current hardly lags."""
        frequency = self._top
        while frequency:
            yield frequency
            lag = 2 * math.pi * frequency * self._band.slowest()
            frequency = frequency / _SAMPLES_APART if lag > 1 else 0.0
        yield 0.0

    def _solve(self, frequency: float, tolerance: float) -> float:
        solve = self._preconditioner.at(2 * math.pi * frequency)
        p = self._band.products
        r = self._band.converge(frequency, solve, tolerance)
        log(f"  f={frequency:.3g} steps {self._band.products - p} K={len(self._band)} res {r:.1e}")
        return r

    def _judge(self, frequency: float) -> None:
        e = self.estimates[frequency] = self.estimator(self._band, frequency)
        log(f"  f={frequency:.3g} est {e.error:.2e}", (e.causes.sum(axis=1) * 1e3).round(2))

    def probe(self, goal: float) -> bool:
        """Whether the mesh is good at a few frequencies, which are solved roughly."""
        for frequency in sorted({0.0, self._top}):
            self._solve(frequency, budget.PROBE_ERROR if frequency else 0.02 * goal)
            self._judge(frequency)
        return self.error <= goal

    def finish(self) -> None:
        tolerance = budget.BAND_SHARE * self._problem.rtol
        frequencies = []
        for frequency in self._frequencies():
            frequencies.append(frequency)
            self.residual = max(self.residual, self._solve(frequency, tolerance))
            self._solving(1 - 0.75 ** len(frequencies))
        for frequency in {*frequencies[::2], *frequencies[-2:]}:
            self._judge(frequency)

    @property
    def error(self) -> float:
        return max(estimate.error for estimate in self.estimates.values())

    def causes(self, goal: float) -> Floats:
        """What to remove, at the frequencies that come near the goal."""
        failing = [each.causes for each in self.estimates.values() if each.error > _AIM * goal]
        return np.max(failing, axis=0)

    def result(self) -> Extrapolation:
        self._solving(1.0)
        modes, rtol, added = self._band.modes(), self._problem.rtol, 0.0
        if self._top and len(modes.gains):
            modes, added = truncated(modes, self._top, budget.PLATE_TRUNCATION_SHARE * rtol, False)
        frequencies = np.array(sorted(self.estimates))
        measures = np.stack([self.estimates[each].measures for each in frequencies], axis=1)
        modes = replace(
            modes,
            basis=modes.basis.copy(),
            expansion=self.expansion,
            sampled_errors=SampledErrors(frequencies, measures),
        )
        log("modes", len(modes.gains))
        residual = self.residual + added + budget.SHEET_SHARE * min(rtol, budget.LARGEST_PLATE_RTOL)
        solved = SolvedMesh(self.expansion.mesh, modes, residual + self._bars.error)
        return Extrapolation((solved,), np.ones(1), np.zeros((0, 1)))


def _first_round(assembly: Assembly, problem: Problem) -> _Round:
    top, fineness = float(problem.frequencies.max()), problem.rtol / 1e-2
    ratio, chord = np.clip(4 * fineness**0.15, 2.5, 4), np.clip(fineness**0.25, 0.3, 1) * np.pi / 4
    mesher = PlateMesher(assembly, top, float(ratio), float(chord))
    bars = PlainBars(assembly.layout, top, problem.rtol)
    mesher.weld_widths = mesher.thicknesses / 2
    first = _Round(mesher, bars, problem)
    if top:
        needed = resolved_widths(mesher.thicknesses, mesher.skin_depths)
        prisms, slabs = first.mesh.prisms, first.mesh.slabs
        edges = np.flatnonzero(prisms.partners < 0)
        rows = np.log(prisms.heights.ravel()[edges] / needed[slabs[edges // 3]]).clip(0) / np.log(
            ratio
        )
        small = (
            np.bincount(slabs) + np.bincount(slabs[edges // 3], 2 * rows, len(needed)) < _CHEAP / 4
        )
        mesher.edge_widths = np.where(small, needed, np.inf)
        if small.any():
            first = _Round(mesher, bars, problem)
    return first


def solve_plates(problem: Problem, assembly: Assembly) -> Extrapolation:
    require_room_for_results(len(assembly.layout.ports), problem.frequencies)
    goal = budget.PLATE_MESH_SHARE * problem.rtol
    current = _first_round(assembly, problem)
    for rounds in range(1, _MOST_ROUNDS + 1):
        current.start()
        finished = current.probe(goal)
        if finished:
            current.finish()
            if current.error <= goal:
                break
        finer = _finer(current, problem, goal) if rounds < _MOST_ROUNDS else None
        if finer is None:
            if not finished:
                current.finish()
            break
        current = finer
    return current.result()


def _finer(current: _Round, problem: Problem, goal: float) -> _Round | None:
    """The next round, unless no mesh within reach would do better."""
    from ..._base.memory import fits

    causes = current.causes(goal)
    fixed = causes[[DEPTH, WELD]].sum()
    # The causes of several frequencies add up to more than the error at any one.
    scale = causes.sum() / current.error
    left = max(_AIM * (goal * scale - fixed), 0.15 * goal)
    if causes.sum() - fixed < 1.1 * left:
        return None
    count = len(current.mesh.prisms)
    most = min(3 * count + 500, 0.7 * _LARGEST_REFINEMENT)
    adapt(current.mesher, current.mesh, current.estimator.surroundings, causes, left, most)
    try:
        finer = _Round(current.mesher, current._bars, problem)
    except InputError:
        return None
    if len(finer.mesh.prisms) > _LARGEST_REFINEMENT or not fits(finer.bytes_needed()):
        return None
    return finer
