from .._base.common import Floats, Indices

class Tree:
    def __init__(
        self,
        boxes: Floats,
        shapes: Floats,
        moments: Floats,
        groups: Indices,
        spans: Floats,
        weights: Floats,
        centres: Floats,
        owners: Indices,
        hubs: Floats,
    ) -> None: ...
    def sum(self, points: Floats, without: Indices, out: Floats) -> None: ...
    def clearances(self, points: Floats, without: Indices, out: Floats) -> None: ...
