from ..._base.common import Floats, Indices

def add_potentials(
    axes: Floats,
    cells: Floats,
    counts: Indices,
    currents: Floats,
    totals: Floats,
    targets: Indices,
    near: Floats,
    slopes: Floats,
) -> None: ...
