from ..._base.common import Floats, Indices

def to_fields(
    rows: Floats,
    stations: int,
    pieces: int,
    firsts: Indices,
    shapes: Floats,
    points: Floats,
    scales: Floats,
    out: Floats,
) -> None: ...
def add_tested(
    rows: Floats,
    stations: int,
    pieces: int,
    firsts: Indices,
    shapes: Floats,
    points: Floats,
    scales: Floats,
    fields: Floats,
) -> None: ...
