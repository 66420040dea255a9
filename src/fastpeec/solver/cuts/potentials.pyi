import numpy as np

from ..._base.common import Complexes, Floats, Indices

REACH: float

def gather(
    axes: Floats,
    divisions: Indices,
    are_wide: np.ndarray,
    offsets: Floats,
    widths: Floats,
    heights: Floats,
) -> tuple[Indices, Floats, Floats, Indices]: ...
def add_potentials(
    axes: Floats,
    cells: Floats,
    counts: Indices,
    currents: Floats,
    totals: Floats,
    targets: Indices,
    firsts: Indices,
    sources: Indices,
    potentials: Floats,
) -> None: ...
def respond(
    cells: Floats,
    counts: Indices,
    targets: Indices,
    firsts: Indices,
    series: Complexes,
    potentials: Complexes,
    eddies: Complexes,
) -> None: ...
