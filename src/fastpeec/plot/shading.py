"""The faces of a bar, and the colour of metal that carries no current."""

import numpy as np

from .._base.common import Floats

# Among a bar's eight corners, anticlockwise from outside: its four sides, and then its ends.
BOX_FACES = [(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (3, 2, 1, 0), (4, 5, 6, 7)]
_COPPER = np.array([0.85, 0.53, 0.30])
_LIGHT = np.array([0.27, -0.45, 0.85])


def copper(faces: Floats) -> Floats:
    """The colours (n, 3) of flat polygons (n, corners, 3), lit from above."""
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, -1] - faces[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    brightness = 0.55 + 0.45 * np.abs(normals @ _LIGHT) / np.where(lengths > 0, lengths, 1)
    return brightness[:, None] * _COPPER
