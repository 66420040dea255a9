"""The errors of beams that no mesh removes."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats
from ...geometry.beams import Beam
from ...geometry.shapes import Rectangle
from ..grading import skin_depth
from .plans import THINNEST_SKIN
from .runs import Run, half_sizes

# A right angle that is an ideal node has 0.44 widths of path too many, and a hairpin more.
_UNMITRED = 0.7
# Times (half thickness/radius)². This and its growth as a wire's hole closes were fitted to finite
# elements, on rings of wire, tube and bar with radii from 1.1 to 4 half thicknesses.
_TIGHT = 0.022
_GENTLE = math.radians(50)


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


def _tightness(run: Run) -> tuple[Floats, Floats]:
    """(Half thickness/radius)² at places along a curve, and the share of the error that each has.

    A spiral counts as its tightest turn, which has the most field and so the most loss.
    """
    thin, winding = half_sizes(run.beam).min(), run.beam.winding
    if winding is not None:
        steps = (np.arange(8) + 0.5) / 8 * min(math.tau / winding.angle, 1)
        radii = winding.radius + min(winding.growth, 0) + abs(winding.growth) * steps
        return (thin / radii) ** 2, np.full(8, 1 / 8)
    # Gentle corners are a curve by chords. The meshes resolve sharper ones, and those of bars.
    gentle = np.linalg.norm(run.skews, axis=2, keepdims=True) < math.tan(_GENTLE / 2)
    gentle &= not isinstance(run.beam.section, Rectangle)
    bends = np.linalg.norm(np.diff(run.skews * gentle, axis=1)[:, 0], axis=1) / run.lengths
    return (thin * bends) ** 2, run.lengths / run.lengths.sum()


def _curve_error(run: Run, frequency: float) -> float:
    beam, (tightness, shares) = run.beam, _tightness(run)
    depth = float(skin_depth(frequency, beam.material.conductivity))
    errors, at_rest = _TIGHT * tightness, np.asarray(0.1)
    if not isinstance(beam.section, Rectangle):
        errors /= np.maximum(1 - tightness, 0.01) ** 1.5
        at_rest = np.maximum(at_rest, 0.8 * tightness)
    return float(shares @ (errors * np.minimum(at_rest + (half_sizes(beam).min() / depth) ** 2, 1)))


def _faults(runs: list[Run], frequency: float) -> Iterator[Fault]:
    """Those of one beam."""
    beam, lengths = runs[0].beam, np.array([run.lengths.sum() for run in runs])
    if len(runs) > 1:
        advice = (
            f"Most of it is at corners of {beam.what} that cannot be mitred, as they are too "
            "sharp, too close together or twisted; ease them, or make that part a plate"
        )
        size = 2 * half_sizes(beam).max()
        yield Fault(_UNMITRED * (len(runs) - 1) * size / lengths.sum(), advice)
    curved = beam.winding is not None or len(beam.points) > 2
    if curved and 0 in beam.divisions:
        advice = f"Most of it is in {beam.what}, which is thick for its radius; use a larger rtol"
        if error := lengths @ [_curve_error(run, frequency) for run in runs] / lengths.sum():
            yield Fault(error, advice)
    if frequency > (highest := highest_frequency(beam)):
        advice = f"The skin of {beam.what} is too thin to follow; lower the highest frequency"
        yield Fault(1 - (highest / frequency) ** 0.5, advice)


def worst_fault(runs: Sequence[Run], frequency: float) -> Fault | None:
    """The errors of one beam add up. An impedance has a weighted mean of those of several."""
    totals = []
    for _, group in groupby(runs, lambda run: id(run.beam)):
        if faults := list(_faults(list(group), frequency)):
            error = min(float(sum(fault.error for fault in faults)), 1.0)
            totals.append(Fault(error, max(faults).advice))
    return max(totals, default=None)
