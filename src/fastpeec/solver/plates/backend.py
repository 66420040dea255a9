"""The back end for networks with plates that mesh themselves: solve, estimate, mesh again."""

from collections.abc import Callable

import numpy as np

from ..._base.common import DEFAULT_PLATE_RTOL
from ..._base.errors import InputError
from ..._base.memory import fits
from ...geometry.slabs import Assembly
from ...mesh.beams.mesher import BeamMesher
from ...mesh.plates.bars import PlainBars
from ...mesh.plates.mesher import PlateMesher
from .. import budget
from ..backends import Problem
from ..extrapolation import Extrapolation, relative_error
from ..refinement import require_room_for_results
from .adaptation import adapt, anticipate
from .rounds import Round
from .weights import DEPTH, EDGE, WELD
from .wires import Wires, mesher_of_wires

MakeRound = Callable[[PlateMesher, PlainBars, Problem], Round]

_MOST_ROUNDS, _MOST_WIRE_MESHES = 12, 4
# A further mesh is not tried above this many triangles, nor made to grow by more than this.
_LARGEST_REFINEMENT, _LARGEST_GROWTH = 32_000, 5
# A new mesh aims at this part of what is allowed, since its error is predicted only roughly.
_AIM = 0.47
# From an error of over the first number of goals, nearly all at edges, it aims higher, since rows
# remove more than their own. It adds the second times the fourth power of the edges' part, up to
# the third. The DC link then passes with a tenth to spare.
_FAR, _EDGE_AIM, _HIGHEST_AIM = 10, 0.8, 0.9
# Refinement ends when three rounds have not brought the error down to this part.
_STALLED = 0.85
# A frequency stays watched while its error is this part of the worst.
_RIVAL = 0.5


def _settled_wires(
    mesher: PlateMesher, wire_mesher: BeamMesher, bars: PlainBars, problem: Problem, make: MakeRound
) -> Wires:
    """Finer and finer wires beside the first mesh of the plates, until two in a row agree."""
    top, wanted = float(problem.frequencies.max()), budget.WIRE_SHARE * problem.rtol
    before = None
    for step in range(_MOST_WIRE_MESHES):
        wires = Wires(bars, wire_mesher, min(2 * wanted, 0.02) / 2.8**step)
        trial = make(mesher, wires, problem)
        trial.start()
        values = trial.impedance(top, wanted / 10)
        trial.close()
        if before is not None:
            change = float(relative_error(values, (values - before)[None], False)[0])
            if change <= wanted:
                break
        before = values
    wires.error += max(change, wanted / 4)
    return wires


def _first_round(
    assembly: Assembly, problem: Problem, make: MakeRound, wiring: type[BeamMesher]
) -> Round:
    top, fineness = float(problem.frequencies.max()), problem.rtol / DEFAULT_PLATE_RTOL
    # Where the adaptation ends up on strips and washers, at tolerances from 1e-2 to 1e-3.
    ratio = float(np.clip(3.6 * fineness**0.13, 2.5, 4))
    chord = float(np.clip(fineness**0.25, 0.3, 1)) * np.pi / 4
    mesher = PlateMesher(assembly, top, ratio, chord)
    mesher.weld_widths = mesher.thicknesses / 2
    bars = PlainBars(assembly.layout, top, problem.rtol)
    if assembly.beams:
        bars = _settled_wires(mesher, mesher_of_wires(assembly, top, wiring), bars, problem, make)
    first = make(mesher, bars, problem)
    return make(mesher, bars, problem) if anticipate(mesher, first.mesh) else first


def _finer(current: Round, problem: Problem, goal: float, make: MakeRound) -> Round | None:
    """The next round, unless no mesh within reach would do better."""
    causes = current.causes(_AIM * goal)
    fixed = causes[[DEPTH, WELD]].sum()
    edges = causes[EDGE].sum() / causes.sum() if current.error > _FAR * goal else 0
    aim = min(_AIM + _EDGE_AIM * edges**4, _HIGHEST_AIM)
    # The causes at several frequencies, and in several conductors, add up to more than the worst.
    left = max(aim * (goal * causes.sum() / current.error - fixed), 0.15 * goal)
    most = min(_LARGEST_GROWTH * len(current) + 500, 0.7 * _LARGEST_REFINEMENT)
    if causes.sum() - fixed < 1.1 * left or most < 1.02 * len(current):
        return None
    adapt(current.mesher, current.mesh, current.estimator.surroundings, causes, left, most)
    try:
        finer = make(current.mesher, current.bars, problem)
    except InputError:
        return None
    return finer if len(finer) <= _LARGEST_REFINEMENT and fits(finer.bytes_needed()) else None


def _advice(current: Round) -> str:
    """Where most of the error lies, and what to do about it."""
    causes = current.causes(np.inf)
    if isinstance(current.bars, Wires) and current.bars.error > causes.sum():
        return current.bars.advice
    if current.bars.error > causes.sum():
        return "Most of it is in bars or gridded plates with some divisions open; give those too"
    slab = np.bincount(current.mesh.slabs, causes.sum(axis=0)).argmax()
    what = current.mesher.assembly.slabs[slab].what
    if causes[WELD].sum() > 0.4 * causes.sum():
        return (
            f"Most of it is where {what} is welded in a tee, a step or a very sharp fold, whose "
            "true shape no mesh follows; use a larger rtol"
        )
    return f"Most of it is in {what}; use a larger rtol or a lower frequency, or simplify that part"


def solve_plates(
    problem: Problem,
    assembly: Assembly,
    make: MakeRound = Round,
    wiring: type[BeamMesher] = BeamMesher,
) -> Extrapolation:
    """`make` gives each round, and `wiring` meshes any round wires."""
    require_room_for_results(len(assembly.layout.ports), problem.frequencies)
    current, errors = _first_round(assembly, problem, make, wiring), list[float]()
    goal = budget.plate_mesh_error(problem.rtol)
    goal = max(goal - current.bars.error, goal / 2)
    watched = None
    while True:
        current.start()
        current.probe(watched)
        current.sharpen(goal)
        if finished := current.error <= goal:
            current.finish()
        errors.append(current.error)
        stalled = len(errors) > 3 and errors[-1] > _STALLED * errors[-4]
        last = current.error <= goal or stalled or len(errors) == _MOST_ROUNDS
        finer = None if last else _finer(current, problem, goal, make)
        if finer is None and not finished:
            current.finish()
        current.close()
        if finer is None:
            return Extrapolation((current.solved(_advice(current)),), np.ones(1), np.zeros((0, 1)))
        rival = max(goal, _RIVAL * current.error)
        watched = [hertz for hertz, estimate in current.estimates.items() if estimate.error > rival]
        current = finer
