from ..._base.common import Floats, Indices

REACH: float

def add_potentials(
    axes: Floats,
    cells: Floats,
    counts: Indices,
    currents: Floats,
    totals: Floats,
    targets: Indices,
    sources: Indices,
    near: Floats,
    slopes: Floats,
) -> None: ...
