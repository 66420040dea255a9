"""The estimate between the frequencies that were judged: docs/theory/plates.md#the-error."""

import numpy as np

from ..._base.common import Floats
from ..extrapolation import relative_error
from ..responses import Modes, SampledErrors

# Between samples this ratio apart, a straight line overstates R by under 1 %.
_APART = 1.15
# R is flat below this part of the lowest frequency judged.
_FLAT = 0.04


def sampled_errors(modes: Modes, judged: Floats, measures: Floats, band: float) -> SampledErrors:
    """From the `measures` (2, S, P, P) at the `judged` frequencies, and the `band`'s own error.

    Where the skin effect sets in, R lies well below the line between two of those, which would make
    the relative error larger than at either. It is held to the larger of the two.
    """
    steps = np.log(judged[-1] / judged[1] / _FLAT) / np.log(_APART) if len(judged) > 1 else 0
    frequencies = np.union1d(judged, judged[-1] / _APART ** np.arange(steps))
    values = np.array(modes.impedance(frequencies))
    measures = SampledErrors(judged, measures).at(frequencies)
    errors = relative_error(values, measures[None], False)
    own, above = errors[np.searchsorted(frequencies, judged)], np.searchsorted(judged, frequencies)
    held = np.minimum(errors, np.maximum(own[above], own[(above - 1).clip(0)]))
    scales, added = held / (errors + 1e-300), np.hypot(held, band) - held
    return SampledErrors(
        frequencies, scales[:, None, None] * measures + added[:, None, None] * values
    )
