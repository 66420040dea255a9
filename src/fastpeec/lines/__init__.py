"""Overhead lines of round wires. Positions are (x, height) in m; results are per metre."""

from ._layouts import bundle, double_circuit, stranded
from ._transposed import TransposedLine, transposed_inductance, transposed_line
from ._untransposed import series_impedance
from ._wire import Wire

__all__ = [
    "TransposedLine",
    "Wire",
    "bundle",
    "double_circuit",
    "series_impedance",
    "stranded",
    "transposed_inductance",
    "transposed_line",
]
