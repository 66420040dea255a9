"""The plain subbars of an assembly: segments with given divisions, and plates with a grid."""

import copy
import math
from dataclasses import replace
from typing import Self

import numpy as np

from ..._base.common import Floats
from ...geometry.layout import Layout
from ..grading import skin_depth
from ..network import NetworkMesher
from ..subbars import Bars

# A side whose divisions are open is off by about this over the level squared, under a deep skin.
_FIRST_LEVEL_ERROR = 0.25
_SHARE, _HIGHEST_LEVEL = 0.1, 16


class PlainBars:
    """One `mesh`, as the plates are solved too seldom to extrapolate; `error` allows for that."""

    def __init__(self, layout: Layout, frequency: float, rtol: float) -> None:
        sizes = np.column_stack([layout.widths, layout.heights]) * (layout.divisions == 0)
        skins = (sizes / skin_depth(frequency, layout.conductivities)[:, None]).max(initial=0)
        first = _FIRST_LEVEL_ERROR * min(1, skins**4 / 10)
        level = min(max(1, math.ceil(math.sqrt(first / (_SHARE * rtol)))), _HIGHEST_LEVEL)
        self.error = first / level**2
        self.mesh = NetworkMesher(layout, frequency, None, rtol).mesh(level)
        assert isinstance(self.mesh.subbars, Bars)
        self.bars = self.mesh.subbars

    def with_conductivities(self, conductivities: Floats) -> Self:
        """The same mesh, with these for the conductors."""
        other = copy.copy(self)
        other.mesh = replace(self.mesh, conductivities=conductivities[self.mesh.owners])
        return other
