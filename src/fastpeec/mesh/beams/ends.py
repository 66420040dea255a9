"""How the runs end at their ideal nodes: docs/theory/beams.md#ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._base.common import Floats
from .runs import Run
from .survey import Features, Legs

# An end is capped above this sideways potential, in μ0/2π for each ampere. A bar with a bend or a
# single turn stays below the first, and so ends as a plate does. The second is for round wire.
_STRONG_POTENTIAL, _STRONG_FOR_WIRES = 0.8, 0.1
# A bend of less than this is no feature for its neighbours.
LEAST_TURN = math.radians(16)
_MOST_AT_A_NODE = 4
# Bars that meet at an angle overlap, and a finer mesh there would find eddy currents that no real
# joint has. One piece of three widths came within 0.5 % of a mitred corner under a deep skin.
_STIFF, _AT_A_JOINT = 3.0, 0.3


def _sideways_potential(point: Floats, axis: Floats, size: float, legs: Legs) -> float:
    """The vector potentials across `axis` of a unit current in each path, their sizes added."""
    offsets, along = legs.starts - point, legs.axes[:, 2]
    behind = (offsets * along).sum(axis=1)
    aside = np.sqrt(((offsets**2).sum(axis=1) - behind**2).clip(0) + size**2)
    sizes = (np.arcsinh((behind + legs.lengths) / aside) - np.arcsinh(behind / aside)) / 2
    across = (along - np.outer(along @ axis, axis)) * (sizes * (legs.paths >= 0))[:, None]
    sums = [np.bincount(legs.paths.clip(0), component) for component in across.T]
    return float(np.linalg.norm(sums, axis=0).sum())


class Ends(NamedTuple):
    """For the two ends of each run, (runs, 2).

    One is `capped` if it meets another conductor, or lies in the field of a coil. Where it meets
    one at an angle, its `stiff` length is one piece. `strengths` say how much of a feature it is.
    """

    capped: np.ndarray
    stiff: Floats
    strengths: Floats
    potentials: Floats  # that drive current sideways across the ends without a cap


def ends_of(runs: Sequence[Run], legs: Legs, own: int) -> Ends:
    """The first `own` legs are those of the runs."""
    firsts = np.searchsorted(legs.paths[:own], np.arange(len(runs) + 1))
    mine = np.column_stack([firsts[:-1], firsts[1:] - 1]).ravel()
    leg = np.append(mine, np.arange(own, len(legs.paths)).repeat(2))
    along, far = legs.axes[leg, 2], np.arange(len(leg)) % 2
    points = legs.starts[leg] + (far * legs.lengths[leg])[:, None] * along
    for number, run in enumerate(runs):
        points[2 * number : 2 * number + 2] = run.points[[0, -1]]
        if run.beam.winding is not None:
            along[2 * number : 2 * number + 2] = run.beam.winding.frames(np.arange(2.0))[:, 2]
    inward, halves, count = along * (1 - 2 * far)[:, None], legs.halves[leg], len(mine)

    distances, near = KDTree(points).query(points[:count], np.arange(1, _MOST_AT_A_NODE + 1))
    met = (distances < halves[:count].min(axis=1)[:, None]) & (near != np.arange(count)[:, None])
    near = np.where(met, near, 0)
    turns = np.arccos((-(inward[:count, None] * inward[near]).sum(axis=2)).clip(-1, 1))
    sizes = np.minimum(halves[near].max(axis=2), halves[:count].max(axis=1)[:, None])
    stiff = (2 * _STIFF * sizes * met * (turns > LEAST_TURN)).max(axis=1)
    same = (halves[near] == halves[:count, None]).all(axis=2)
    smooth = (met & same).any(axis=1) & (stiff == 0)
    potentials = np.full(count, np.inf)
    for end in np.flatnonzero(~met.any(axis=1)):
        potentials[end] = _sideways_potential(points[end], along[end], halves[end].min(), legs)
    capped = potentials > np.where(legs.rounding[mine], _STRONG_FOR_WIRES, _STRONG_POTENTIAL)
    strengths = np.where(smooth, 0.1, np.where(stiff > 0, _AT_A_JOINT, 1.0))
    found = (each.reshape(-1, 2) for each in (stiff, strengths, np.where(capped, 0, potentials)))
    return Ends(capped.reshape(-1, 2), *found)


def stiff_lengths(runs: Sequence[Run], ends: Ends, features: Features) -> Floats:
    """The `stiff` lengths, cut short by a strong feature that is no part of the joint."""
    points, stiff = np.vstack([run.points[[0, -1]] for run in runs]), ends.stiff.ravel().copy()
    strong = features.places[features.strengths > _AT_A_JOINT]
    tree = KDTree(strong)
    for end in np.flatnonzero(stiff):
        near = strong[tree.query_ball_point(points[end], 2 * stiff[end])]
        distances = np.linalg.norm(near - points[end], axis=1)
        beyond = distances[distances > stiff[end] / _STIFF]
        stiff[end] = min(stiff[end], 0.7 * beyond.min(initial=np.inf))
    return stiff.reshape(-1, 2)
