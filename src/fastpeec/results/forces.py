"""The forces on a network's conductors, and the peak of a force that swings about its mean."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.common import Complexes, Floats
from .._base.errors import AccuracyWarning, warn

if TYPE_CHECKING:
    from ..kernels.sources import Sources

_WARNED_ERROR = 0.01
_PEAKS_AT_ONCE = 1024


def network_forces(sources: "Sources", count: int) -> Complexes:
    """(2, C, 3): each conductor's mean force, and the phasor of its part at 2ω."""
    from ..kernels.fields import Field
    from ..kernels.mutual_forces import mutual_forces
    from ..kernels.terminal_forces import terminal_forces

    field = Field(sources, by_conductor=True)
    forces, error = mutual_forces(sources, field, count)
    if error > _WARNED_ERROR:
        warn(
            f"the forces may be off by {error:.1e} of the largest, as conductors lie very close "
            "for the size of their elements; divide them more finely",
            AccuracyWarning,
        )
    forces = forces + terminal_forces(sources, field, count)
    forces[0].imag = 0
    return forces


def peak_magnitudes(mean: Floats, swing: Complexes) -> Floats:
    """The largest |mean + Re(swing·exp(jθ))| over θ, for rows of vectors."""
    parts = [slice(k, k + _PEAKS_AT_ONCE) for k in range(0, len(mean), _PEAKS_AT_ONCE)]
    return np.concatenate([_peaks(mean[some], swing[some]) for some in parts])


def _peaks(mean: Floats, swing: Complexes) -> Floats:
    centres = np.zeros((len(mean), 1))
    # Each round searches about the best angle of the one before.
    for reach in (np.pi, np.pi / 128, np.pi / 128**2):
        angles = centres + np.linspace(-reach, reach, 257)
        forces = mean[:, None] + (swing[:, None] * np.exp(1j * angles)[..., None]).real
        sizes = np.linalg.norm(forces, axis=2)
        centres = np.take_along_axis(angles, sizes.argmax(axis=1)[:, None], axis=1)
    return sizes.max(axis=1)
