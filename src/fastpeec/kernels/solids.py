"""The prisms of plates that mesh themselves, and the bars among them."""

from dataclasses import dataclass

from .._base.common import Floats
from ..mesh.subbars import Solids
from .elements import Shapes


@dataclass(frozen=True, eq=False)
class SolidShapes(Shapes):
    solids: Solids

    kind = "plates"
    dimensions = 3

    def hexahedra(self) -> Floats:
        return self.solids.corners
