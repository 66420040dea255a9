from collections.abc import Sequence

from .._base.common import Complexes, Floats, Indices

RULE_EXCESS: tuple[int, ...]

class Sheets:
    def __init__(
        self,
        curves: Complexes,
        rows: Indices,
        legendre: Floats,
        rules: Sequence[tuple[Floats, Floats]],
        far: float = 1,
    ) -> None: ...
    def add(self, out: Floats, start: int, stop: int) -> None: ...
