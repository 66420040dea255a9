"""Writing results and models for other tools. Every file is written atomically."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from .csv_format import write_csv
    from .deck.writer import write_deck
    from .solution_format import read_solution, write_solution
    from .spice_format import write_spice
    from .touchstone_format import write_touchstone
    from .vtk_format import write_vtk

__all__ = [
    "read_solution",
    "write_csv",
    "write_deck",
    "write_solution",
    "write_spice",
    "write_touchstone",
    "write_vtk",
]

# Names load on first use, so that reading a model imports neither SciPy nor the solver.
_HOMES = {
    "read_solution": "solution_format",
    "write_csv": "csv_format",
    "write_deck": "deck.writer",
    "write_solution": "solution_format",
    "write_spice": "spice_format",
    "write_touchstone": "touchstone_format",
    "write_vtk": "vtk_format",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fastpeec.io' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
