from ..._base.common import Floats, Indices
from .lines import LineModes

def side_weights(along: LineModes, inward: LineModes, width: float, height: float) -> Floats: ...
def add_side_sums(
    modes: Floats, weights: Floats, shapes: Indices, sums: Floats, transposed: bool
) -> None: ...
