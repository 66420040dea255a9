"""The errors of beams that no mesh removes."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from ...geometry.beams import Beam
from ..grading import skin_depth
from .plans import THINNEST_SKIN
from .runs import Run, half_sizes

# A right angle that is an ideal node has 0.44 widths of path too many, and a hairpin more.
_UNMITRED = 0.7


class Fault(NamedTuple):
    """A relative error, and what to tell the user of it."""

    error: float
    advice: str


def highest_frequency(beam: Beam) -> float:
    """Above it, the beam's skin is too thin to follow."""
    if 0 not in beam.divisions:
        return math.inf
    thinnest = THINNEST_SKIN * 2 * half_sizes(beam).max()
    return float(skin_depth(1.0, beam.material.conductivity) / thinnest) ** 2


def worst_fault(runs: Sequence[Run], frequency: float) -> Fault | None:
    faults = []
    for _, group in groupby(runs, lambda run: id(run.beam)):
        own = list(group)
        beam, length = own[0].beam, sum(run.lengths.sum() for run in own)
        size = 2 * half_sizes(beam).max()
        if len(own) > 1:
            advice = (
                f"Most of it is at corners of {beam.what} that cannot be mitred, as they are too "
                "sharp, too close together or twisted; ease them, or make that part a plate"
            )
            faults.append(Fault(min(_UNMITRED * (len(own) - 1) * size / length, 1), advice))
        if frequency > (highest := highest_frequency(beam)):
            advice = f"The skin of {beam.what} is too thin to follow; lower the highest frequency"
            faults.append(Fault(1 - (highest / frequency) ** 0.5, advice))
    return max(faults, default=None)
