from .._base.common import Floats, Indices
from ..kernels.elements import Bounds

class Tree:
    def __init__(
        self,
        bounds: Bounds,
        order: Indices,
        counts: Indices,
        leaf: int,
        clearances: Floats | None = None,
    ) -> None: ...
    def blocks(self, first: int, second: int, separation: float, least_gain: float) -> Indices: ...
