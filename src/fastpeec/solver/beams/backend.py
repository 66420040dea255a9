"""The back end for networks with beams: finer and finer meshes, until two in a row agree.

Theory: docs/theory/beams.md#the-error
"""

import math
from dataclasses import replace

import numpy as np

from ..._base.common import Floats
from ...geometry.beams import Framework
from ...mesh.beams.faults import worst_fault
from ...mesh.beams.mesher import BeamMesher
from ..backends import Problem
from ..extrapolation import Extrapolation, SolvedMesh, relative_error, whitening
from ..responses import Modes, SampledErrors
from .ladder import Ladder, still_to_come
from .level import Level

# The error of a mesh, as shares of its change from the last, of the change before that, and of its
# goal. The first would be 0.55 for a true gain of 2.8; the others cover changes that cancel.
_OF_CHANGE, _OF_EARLIER, _OF_GOAL = 0.8, 0.1, 0.45
_SAMPLES_A_DECADE = 4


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
        left = still_to_come(earlier, last)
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
    origin = framework.beams[0].points[0]
    mesher = BeamMesher(framework.beams, layout, framework.node_count, top, origin)
    # The error of too thin a skin depends on the frequency, and is part of the estimate.
    hopeless = top > mesher.highest_frequency
    lasting = worst_fault(mesher.runs, mesher.highest_frequency) if hopeless else mesher.fault
    fixed = lasting.error if lasting else 0.0
    ladder = Ladder(mesher, layout, problem, 1.0 if hopeless else fixed)
    levels, history, errors = list[Level](), list[Modes](), list[float]()
    for level in ladder.levels(Level):
        if not levels:
            level.require_joinable()
        level.solve()
        # Only the last two meshes need their currents.
        levels = [*levels[-1:], level]
        history = [*history[-2:], replace(level.modes, direct=np.empty(0), basis=np.empty(0))]
        if len(levels) < 2:
            continue
        sampled = _sampled_frequencies(level.modes, top)
        estimate = _estimate(history, sampled, level.goal, mesher)
        found = relative_error(
            np.array(level.modes.impedance(asked)), estimate.at(asked)[None], False
        )
        errors.append(float(found.max()) + level.residual)
        if ladder.is_done(errors) or hopeless:
            break
    advice = _advice(mesher, levels, float(asked[found.argmax()]), errors[-1])
    mesh, modes, added = levels[-1].expanded()
    residual = levels[-1].residual + added + fixed
    solved = SolvedMesh(mesh, replace(modes, sampled_errors=estimate), residual, advice=advice)
    return Extrapolation((solved,), np.ones(1), np.zeros((0, 1)))
