"""One mesh of an assembly, solved and judged at more and more frequencies."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ..._base.common import DEFAULT_PLATE_RTOL, Floats, Indices
from ..._base.memory import require_memory
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesh, PlateMesher
from ...mesh.subbars import Solids
from .. import budget
from ..backends import Problem, Stage
from ..band import FURTHEST_APART, Band
from ..extrapolation import SolvedMesh, whitening_rows
from ..truncation import truncated
from .circuit import PlateCircuit
from .depth import DepthBasis, depth_basis
from .estimate import LEAST_SHARE, Estimate, Estimator
from .expansion import PlateExpansion
from .inductance import PlainInductances
from .interpolation import sampled_errors
from .preconditioner import Preconditioner
from .weights import EDGE, SIZE
from .wires import WiredCircuit, Wires

# The ratio between the frequencies that are judged; in a large model, every second one is.
_SAMPLES_APART = 5.0
# And every so many of them on the first mesh.
_PROBES_APART = 4
# A probe overstates the error by up to this.
_NEAR = 1.6
# A first mesh with more than a few unknowns is judged at this tolerance first.
_ROUGHEST, _FEW_UNKNOWNS = 0.15, 20_000
# Z's error is of second order in the currents', but that of each conductor's loss is of the first.
# So the top of the band is solved to this part of the tolerance, where the unknowns times the ports
# are so few that a step costs little. Without it, the losses in a box of bars moved by 6e-3.
_LOSS_SHARE, _CHEAP_STEP = 0.03, 60_000
# So are the other frequencies asked for, if there are no more than this.
_FEW_ASKED = 3
# Floats moved R by under 2e-5 at these thicknesses, by 1e-4 in rows 1,000 times as tall as they are
# wide, and by 2e-3 at 3,000.
_LEAST_FLOAT_RTOL, _TALLEST, _THINNEST, _THICKEST = 2e-3, 500, 1e-9, 10.0
# A thinner skin than this part of the thickness is not followed, and counts as an error.
_THINNEST_SKIN = 1e-5
# At the default tolerance, functions for so many skin depths leave 0.01 squares of error at a fold.
_FOLD_SKINS = 2.5


def _depths(
    mesher: PlateMesher, mesh: PlateMesh, problem: Problem
) -> tuple[Indices, tuple[DepthBasis, ...]]:
    """Each prism's group, and the groups' functions of depth.

    Welded slabs share a group, and so do others with nearly the same skin.
    """
    skins, least = np.zeros((2, len(mesher.bodies)))
    ratios = (mesher.thicknesses / mesher.skin_depths).clip(0.01, 1 / _THINNEST_SKIN)
    np.maximum.at(skins, mesher.bodies, ratios)
    # Direct current is uniform through the thickness but at a fold, whose corner acts as a skin.
    fold = _FOLD_SKINS * (DEFAULT_PLATE_RTOL / max(problem.rtol, 1e-4)) ** 0.75
    np.maximum.at(skins, mesher.bodies[mesh.slabs], fold * mesh.prisms.tilted)
    # Its field is not, which leaves a square bar's L 4e-4 too low with fewer than four functions.
    fewest = 4 if problem.rtol < DEFAULT_PLATE_RTOL / 4 else 2 if problem.frequencies.any() else 1
    needed = np.where(mesh.prisms.tilted, 4, fewest)
    np.maximum.at(least, mesher.bodies[mesh.slabs], needed)
    skins, least = skins[mesher.bodies], least[mesher.bodies]
    kinds = np.column_stack([np.ceil(np.log2(skins.clip(1))), least])
    groups = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    tolerance = budget.DEPTH_SHARE * min(problem.rtol, budget.LARGEST_PLATE_RTOL)
    members = [groups == group for group in range(groups.max() + 1)]
    return groups[mesh.slabs], tuple(
        depth_basis(float(skins[own].max()), tolerance, int(least[own][0])) for own in members
    )


class Round:
    """Making one only meshes. `probe` then solves it roughly, and `finish` for the whole band."""

    def __init__(self, mesher: PlateMesher, bars: PlainBars, problem: Problem) -> None:
        self.mesher, self.bars, self._problem = mesher, bars, problem
        self.mesh = mesh = mesher.mesh()
        self._top = float(problem.frequencies.max())
        self._rtol = min(problem.rtol, budget.LARGEST_PLATE_RTOL)
        self.estimates: dict[float, Estimate] = {}
        # The error that the band leaves at the frequencies solved, and those judged at that.
        self._residuals: dict[float, float] = {}
        self._settled: set[float] = set()
        self._prepared = {0.0}
        owners = np.array([slab.owner for slab in mesher.assembly.slabs])[mesh.slabs]
        whole = replace(
            bars.mesh,
            subbars=Solids(mesh.origin, mesh.prisms, bars.bars),
            conductivities=np.append(mesh.prisms.conductivities, bars.mesh.conductivities),
            owners=np.append(owners, bars.mesh.owners),
        )
        self.expansion = PlateExpansion(whole, *_depths(mesher, mesh, problem))

    def __len__(self) -> int:
        return len(self.mesh.prisms)

    def bytes_needed(self) -> float:
        """Measured on laminates and boards: the basis, the sheets, and the dense coarse solve."""
        sizes = np.array([len(depth) for depth in self.expansion.depths])
        unknowns, ports = 3.0 * sizes[self.expansion.groups].sum(), len(self.bars.mesh.ports)
        loops = len(self) / 2 + len(self.bars.bars)
        vectors = 70 * ports + 200 if self._top else 20 * ports
        sheets = 6e4 * len(self) * float(np.clip(DEFAULT_PLATE_RTOL / self._rtol, 1, 3))
        return 8 * unknowns * vectors + sheets + 24 * loops**2 * bool(self._top)

    def _dtype(self) -> type:
        """Floats, where they save time and change nothing: docs/theory/plates.md#floats."""
        prisms, expansion = self.mesh.prisms, self.expansion
        thicknesses = prisms.thicknesses
        suited = (
            expansion.vectors.size > _FEW_UNKNOWNS
            and self._rtol >= _LEAST_FLOAT_RTOL
            and all(len(depth) % 2 == 0 for depth in expansion.depths)
            and (thicknesses < _TALLEST * prisms.heights.min(axis=1)).all()
            and _THINNEST <= thicknesses.min() <= thicknesses.max() <= _THICKEST
        )
        return np.float32 if suited else float

    def start(self) -> None:
        expansion, what = self.expansion, f"{len(self):,} triangles"
        advice = "use a larger rtol, a lower frequency or fewer ports, or simplify the model"
        require_memory(f"a mesh of {what}", self.bytes_needed(), advice)
        nodes = max(self.mesher.assembly.node_count, 1 + self.bars.mesh.nodes.max(initial=0))
        members = expansion.members
        circuit = PlateCircuit(expansion.vectors.groups, expansion.bar_mesh, nodes, self._dtype())
        filling = Stage(self._problem.progress, f"filling {what}")
        tolerance = budget.SHEET_SHARE * self._rtol
        self._preconditioner: Preconditioner | WiredCircuit
        self._preconditioner = Preconditioner(
            circuit, self.mesh, members, turning=not isinstance(self.bars, Wires)
        )
        if isinstance(self.bars, Wires):
            self._preconditioner = wired = WiredCircuit(self.bars, circuit, self._preconditioner)
            inductances = wired.inductances(self.mesh, members, tolerance, filling)
            self._band = Band(wired.direct(), wired.drops, inductances)
        else:
            inductances = PlainInductances(circuit, self.mesh, members, tolerance, filling)
            self._band = Band(circuit.direct(), circuit.drops, inductances, circuit.dtype)
        filling(1.0)
        self._solving = Stage(self._problem.progress, f"solving {what}")
        self.estimator = Estimator(expansion, self.mesh, self.mesher.ratio, circuit.dtype)

    def _eddy_share(self, frequency: float) -> float:
        """The largest part of any loop's loss that direct current would not have."""
        direct, now = (self._band.solve(each)[1].real for each in (0.0, frequency))
        white = whitening_rows((now + now.T) / 2)
        return float(np.linalg.eigvalsh(white @ (now - direct) @ white.T).max())

    def _solve(self, frequency: float, tolerance: float) -> None:
        """Small eddy losses, such as a shield's, are solved for their own sake."""
        if frequency in self._residuals:
            return
        solve = self._preconditioner.at(2 * math.pi * frequency)
        fresh = frequency not in self._prepared and tolerance < _ROUGHEST
        if fresh and isinstance(self._preconditioner, Preconditioner):
            self._prepared.add(frequency)
            real = self._preconditioner.at(2 * math.pi * frequency, real=True)
            self._band.prepare(frequency, real, tolerance)
        residual = self._band.converge(frequency, solve, tolerance)
        asked = self._problem.frequencies
        if frequency and ((asked >= frequency / FURTHEST_APART) & (asked <= frequency)).any():
            share = 2 * max(self._eddy_share(frequency), LEAST_SHARE / 2)
            if residual > share * tolerance:
                residual = self._band.converge(frequency, solve, share * tolerance)
        if tolerance <= budget.BAND_SHARE * self._rtol:
            if self._is_cheap and frequency and frequency == self._top:
                self._band.converge(frequency, solve, _LOSS_SHARE * tolerance)
            self._residuals[frequency] = residual

    @property
    def _is_cheap(self) -> bool:
        return self.expansion.vectors.size * self._band.ports < _CHEAP_STEP

    def _judge(self, frequency: float) -> None:
        if frequency not in self._settled:
            self.estimates[frequency] = self.estimator(self._band, frequency)
        if frequency in self._residuals:
            self._settled.add(frequency)

    def probe(self, watched: Collection[float] | None) -> None:
        """Judge the mesh at the band's ends, and the `watched` frequencies or else a few."""
        self._solve(0.0, budget.BAND_SHARE * self._rtol / 5)
        self._judge(0.0)
        for number, frequency in enumerate(self._frequencies()):
            wanted = (
                number % _PROBES_APART == 0
                if watched is None
                else number == 0 or frequency in watched
            )
            if not (frequency and wanted):
                continue
            # A solve's own error shows in the estimate, but matters only beside the mesh's.
            large = watched is None and self.expansion.vectors.size > _FEW_UNKNOWNS
            if large:
                self._solve(frequency, _ROUGHEST)
                self._judge(frequency)
            if not large or self.error < 2 * _ROUGHEST:
                self._solve(frequency, budget.PROBE_SHARE * self._rtol)
                self._judge(frequency)

    def sharpen(self, goal: float) -> None:
        """Judge again where the goal is nearly met: a rough solve's own error counts as slopes."""
        for frequency, estimate in list(self.estimates.items()):
            slopes = estimate.causes[SIZE].sum() > estimate.causes[EDGE].sum()
            if frequency and slopes and goal < estimate.error and self.error < _NEAR * goal:
                self._solve(frequency, budget.BAND_SHARE * self._rtol)
                self._judge(frequency)

    def _frequencies(self) -> Iterator[float]:
        """From the top of the band down to where the slowest eddy current hardly lags, and 0."""
        frequency = self._top
        while frequency:
            yield frequency
            lag = 2 * math.pi * frequency * self._band.slowest()
            frequency = frequency / _SAMPLES_APART if lag > 1 else 0.0
        yield 0.0

    def finish(self) -> None:
        tolerance = budget.BAND_SHARE * self._rtol
        # The probe has most likely left the preconditioner at the top.
        self._solve(self._top, tolerance)
        for count, frequency in enumerate(self._band.samples(self._top, tolerance), 1):
            self._solve(frequency, tolerance)
            self._solving(1 - 0.75**count)
        # Fields and forces err as the root of Z's error, and most between the band's samples.
        asked = np.setdiff1d(self._problem.frequencies, [0, self._top])
        for frequency in asked.tolist() if self._is_cheap and len(asked) <= _FEW_ASKED else ():
            solve = self._preconditioner.at(2 * math.pi * frequency)
            self._band.converge(frequency, solve, _LOSS_SHARE * tolerance)
        frequencies = list(self._frequencies())
        judged = frequencies if self._is_cheap else [*frequencies[::2], *frequencies[-2:]]
        for frequency in sorted({*judged, *self.estimates} - {0.0}):
            self._judge(frequency)

    @property
    def error(self) -> float:
        return max(estimate.error for estimate in self.estimates.values())

    def causes(self, least: float) -> Floats:
        """Of the worst error, and of those at other frequencies that are over `least`."""
        least = min(least, self.error)
        return np.max([e.causes for e in self.estimates.values() if e.error >= least], axis=0)

    def impedance(self, frequency: float, tolerance: float) -> Floats:
        """R and L, (2, 1, P, P)."""
        self._band.converge(frequency, self._preconditioner.at(2 * math.pi * frequency), tolerance)
        mixes, z = self._band.solve(frequency)
        return np.array([[(z + z.T).real / 2], [self._band.energies(mixes)]])

    def close(self) -> None:
        """End the stage of progress."""
        self._solving(1.0)

    def solved(self, advice: str) -> SolvedMesh:
        """This ends the round, whose matrices make room for the modes."""
        del self._preconditioner
        modes, added = self._band.modes(), 0.0
        del self._band
        if self._top and len(modes.gains):
            tolerance = budget.PLATE_TRUNCATION_SHARE * self._rtol
            modes, added = truncated(modes, self._top, tolerance, False)
        frequencies = np.array(sorted(self.estimates))
        measures = np.stack([self.estimates[each].measures for each in frequencies], axis=1)
        errors = sampled_errors(modes, frequencies, measures, max(self._residuals.values()))
        residual = budget.sheet_error(self._rtol) + self.bars.error + added
        # A copy lets go of the band's store, and a new expansion of the matrices.
        expansion, basis = replace(self.expansion), modes.basis.copy()
        modes = replace(modes, basis=basis, expansion=expansion, sampled_errors=errors)
        if isinstance(self.bars, Wires):
            modes, expansion = self.bars.expanded(modes, expansion)
        return SolvedMesh(expansion.mesh, modes, residual, advice=advice)
