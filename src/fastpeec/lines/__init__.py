"""Overhead lines and cables. Positions are (x, height) in m; results are per metre."""

from .layouts import bundle, double_circuit, stranded
from .shunt import shunt_admittance
from .transposed import TransposedLine, transposed_inductance, transposed_line
from .untransposed import series_impedance
from .wire import Wire

__all__ = [
    "TransposedLine",
    "Wire",
    "bundle",
    "double_circuit",
    "series_impedance",
    "shunt_admittance",
    "stranded",
    "transposed_inductance",
    "transposed_line",
]


def __dir__() -> list[str]:
    return list(__all__)
