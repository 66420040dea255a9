"""Constants and type names used by every layer."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

MU0 = 4e-7 * math.pi
DEFAULT_RTOL = 1e-3
# For a model with a plate that meshes itself.
DEFAULT_PLATE_RTOL = 1e-2

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]

# Called with the name of a stage and the fraction of it that is done.
Progress: TypeAlias = Callable[[str, float], object]
