"""The back end for networks with beams: finer and finer meshes, until two in a row agree.

Theory: docs/theory/beams.md#the-error
"""

import math
from dataclasses import replace

import numpy as np

from ..._base import limits
from ..._base.common import Floats
from ..._base.memory import fits
from ...geometry.beams import Framework
from ...mesh.beams.mesher import BeamMesher
from ...mesh.network import NetworkMesher
from ..backends import Problem
from ..extrapolation import Extrapolation, SolvedMesh, relative_error, whitening
from ..refinement import require_room_for_results
from ..responses import Modes, SampledErrors
from .level import Level

# The first mesh's goal over rtol, and the gain from each mesh to the next. Most models then take
# two meshes. A looser goal than the third saves little.
_FIRST_GOAL, _GAIN, _LOOSEST_GOAL = 1.3, 2.8, 0.02
# The error of a mesh, as shares of its change from the last, of the change before that, and of its
# goal. The first would be 0.55 for a true gain of 2.8; the others cover changes that cancel.
_OF_CHANGE, _OF_EARLIER, _OF_GOAL = 0.8, 0.1, 0.45
_SLOWEST = 2.0  # changes that are still to come, at most
_SAMPLES_A_DECADE = 4
# A third or later mesh is not tried above these sizes, which take about half a minute.
_MOST_CARRIERS, _MOST_FUNCTIONS, _MOST_LEVELS = 50_000, 900, 12
# Refinement ends when two meshes have not brought the error down to this part.
_STALLED = 0.7


def _sampled_frequencies(modes: Modes, top: float) -> Floats:
    """From 0, and from where the slowest eddy current hardly lags, to the top of the band."""
    if not top:
        return np.zeros(1)
    decades = math.log10(max(60 * top * modes.time_constants.max(initial=0), 10))
    return np.append(0, top * np.logspace(-decades, 0, 1 + math.ceil(_SAMPLES_A_DECADE * decades)))


def _sizes(changes: Floats, values: Floats) -> Floats:
    """The changes of matrices, with the sign turned in every loop where they are negative."""
    white = whitening(values)
    sizes, turn = np.linalg.eigh(white @ changes @ white.swapaxes(-1, -2))
    back = values @ white.swapaxes(-1, -2) @ turn
    return back * abs(sizes)[..., None, :] @ back.swapaxes(-1, -2)


def _estimate(
    history: list[Modes], frequencies: Floats, goal: float, mesher: BeamMesher
) -> SampledErrors:
    """Of the last of two or three meshes."""
    values = np.array([modes.impedance(frequencies) for modes in history])
    changes = _sizes(np.diff(values, axis=0), values[-1])
    measures = _OF_CHANGE * changes[-1]
    if len(changes) > 1:
        earlier, last = (relative_error(values[-1], each[None], False).max() for each in changes)
        # What is left of a geometric series with the gain that these meshes showed.
        left = last / max(earlier - last, last / _SLOWEST, 1e-300)
        measures = max(_OF_CHANGE, left) * changes[-1] + _OF_EARLIER * changes[0]
    # In straight bars, a current that does not change with the frequency has no error.
    eddies = relative_error(values[-1], (values[-1] - values[-1][:, :1])[None], False)
    shares = _OF_GOAL * goal * np.minimum(30 * eddies + mesher.is_bent, 1) + mesher.cut_corners
    # Above the highest frequency followed, the resistance no longer grows with its root.
    shares += np.sqrt(frequencies / max(mesher.highest_frequency, 1e-300)).clip(1) - 1
    return SampledErrors(frequencies, measures + shares[:, None, None] * values[-1])


def _advice(mesher: BeamMesher, levels: list[Level], frequency: float, error: float) -> str:
    """Where most of the error lies, and what to do about it."""
    if mesher.fault and mesher.fault.error > min(error, 0.01):
        return mesher.fault.advice
    ports = np.ones(len(levels[0].modes.resistance))
    before, after = (level.run_losses(frequency, ports) for level in levels)
    what = mesher.runs[int(abs(after - before).argmax())].beam.what
    return (
        f"Most of it is in {what}; use a larger rtol or a lower frequency, join segments that meet "
        "at an angle into one polyline, or make a wide bar with close neighbours a plate"
    )


def solve_beams(problem: Problem, framework: Framework) -> Extrapolation:
    layout, asked, top = framework.layout, problem.frequencies, float(problem.frequencies.max())
    require_room_for_results(len(layout.ports), asked)
    origin = framework.beams[0].points[0]
    mesher = BeamMesher(framework.beams, layout, framework.node_count, top, origin)
    plain = NetworkMesher(layout, top, None, problem.rtol)
    # What no mesh removes takes its part, and need not be outdone.
    fixed = mesher.fault.error if mesher.fault and top <= mesher.highest_frequency else 0.0
    wanted = max(0.99 * problem.rtol - fixed, fixed / 5, problem.rtol / 3)
    hopeless = top > mesher.highest_frequency
    goal = min(_FIRST_GOAL * max(wanted, 1e-5), _LOOSEST_GOAL) * _GAIN
    levels, history, errors = list[Level](), list[Modes](), list[float]()
    for step in range(_MOST_LEVELS):
        bars = plain.levels[min(step + 1, len(plain.levels) - 1)]
        if step < 2:
            limits.check_count("subbars", plain.count(bars), limits.SUBBARS, "give more divisions")
        level = Level(mesher, plain.mesh(bars), problem, goal / _GAIN)
        large = level.carriers > _MOST_CARRIERS or level.functions > _MOST_FUNCTIONS
        if step < 2:
            level.require_room()
        elif large or level.cells > limits.SUBBARS or not fits(level.bytes_needed()):
            break
        level.solve()
        levels, history, goal = [*levels[-1:], level], [*history[-2:], level.modes], goal / _GAIN
        # Only the last two meshes need their currents.
        history[-1] = replace(level.modes, direct=np.empty(0), basis=np.empty(0))
        if not step:
            continue
        sampled = _sampled_frequencies(level.modes, top)
        estimate = _estimate(history, sampled, goal, mesher)
        found = relative_error(
            np.array(level.modes.impedance(asked)), estimate.at(asked)[None], False
        )
        errors.append(float(found.max()) + level.residual)
        stalled = len(errors) > 2 and errors[-1] > _STALLED * errors[-3]
        if errors[-1] <= wanted or stalled or hopeless:
            break
    advice = _advice(mesher, levels, float(asked[found.argmax()]), errors[-1])
    mesh, modes, added = levels[-1].expanded()
    residual = levels[-1].residual + added + fixed
    solved = SolvedMesh(mesh, replace(modes, sampled_errors=estimate), residual, advice=advice)
    return Extrapolation((solved,), np.ones(1), np.zeros((0, 1)))
