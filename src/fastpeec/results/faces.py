"""The two faces of a plate, and the current density on them."""

from typing import TYPE_CHECKING, cast

import numpy as np

from .._base.common import Complexes, Floats
from ..mesh.subbars import Solids
from .excitation import Excitation

if TYPE_CHECKING:
    from .plate_excitation import PlateExcitation

# Where each lies, in thicknesses above the middle. The mean is over the whole thickness.
DEPTHS = {"lower": -0.5, "middle": 0.0, "upper": 0.5, "mean": None}
# At 45°, z goes before y and y before x, whatever the rounding.
_PREFERENCE = np.array([1, 1.001, 1.002])


def nearest_axes(normals: Floats) -> np.ndarray:
    return np.asarray((abs(normals) * _PREFERENCE).argmax(axis=-1))


def upward(normals: Floats) -> Floats:
    """1 where a normal (..., 3) points to the upper face, and else −1.

    The upper face looks along +x, +y or +z, whichever axis is nearest to the normal.
    """
    return np.sign(np.take_along_axis(normals, nearest_axes(normals)[..., None], -1)[..., 0])


def face_densities(excitation: Excitation) -> dict[str, Complexes]:
    """For each of `DEPTHS`, the density at the elements' corners in A/m², (N, corner, axis)."""
    solids = excitation.subbars
    assert isinstance(solids, Solids)
    densities = cast("PlateExcitation", excitation)._densities
    faces = {face: densities(depth) for face, depth in DEPTHS.items()}
    over = np.flatnonzero(upward(solids.prisms.normals) < 0)
    faces["lower"][over], faces["upper"][over] = faces["upper"][over], faces["lower"][over]
    return faces
