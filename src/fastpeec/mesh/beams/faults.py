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
# Times (half thickness/radius)². Rings of wire with up to 0.27 of that were off by 0.018 times it.
_TIGHT = 0.022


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
        if beam.winding and 0 in beam.divisions:
            inner = beam.winding.radius + min(beam.winding.growth, 0) / 2
            depth = float(skin_depth(frequency, beam.material.conductivity))
            thin = half_sizes(beam).min()
            error = _TIGHT * (thin / inner) ** 2 * min(0.1 + (thin / depth) ** 2, 1)
            advice = (
                f"Most of it is in {beam.what}, which is thick for its radius; use a larger rtol"
            )
            faults.append(Fault(error, advice))
        if frequency > (highest := highest_frequency(beam)):
            advice = f"The skin of {beam.what} is too thin to follow; lower the highest frequency"
            faults.append(Fault(1 - (highest / frequency) ** 0.5, advice))
    return max(faults, default=None)
