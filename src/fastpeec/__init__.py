"""Partial inductances and AC impedance by the PEEC method, in SI units."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from . import formulas, io, kernels, lines, plot
    from ._errors import AccuracyWarning, InputError, InputWarning
    from .geometry.busduct import Busduct, Conductor
    from .geometry.circuit import Circuit, Series
    from .geometry.materials import conductivity
    from .geometry.network import Network
    from .geometry.shapes import (
        Angle,
        Channel,
        Circle,
        HollowRectangle,
        Polygon,
        Rectangle,
        RoundedBar,
        Tube,
    )
    from .io.job import Job
    from .io.reading import read
    from .kernels import inductance_matrix, mutual_inductance, self_inductance
    from .many import solve_many
    from .results.excitation import Excitation
    from .results.impedance import Impedance
    from .results.solution import Solution
    from .solver.system import System
    from .solving import assemble, solve

__version__ = "1.0.0"

__all__ = [
    "AccuracyWarning",
    "Angle",
    "Busduct",
    "Channel",
    "Circle",
    "Circuit",
    "Conductor",
    "Excitation",
    "HollowRectangle",
    "Impedance",
    "InputError",
    "InputWarning",
    "Job",
    "Network",
    "Polygon",
    "Rectangle",
    "RoundedBar",
    "Series",
    "Solution",
    "System",
    "Tube",
    "assemble",
    "conductivity",
    "formulas",
    "inductance_matrix",
    "io",
    "kernels",
    "lines",
    "mutual_inductance",
    "plot",
    "read",
    "self_inductance",
    "solve",
    "solve_many",
]

# Names load on first use, so that importing the package does not import SciPy.
_HOMES = {
    "_errors": "AccuracyWarning InputError InputWarning",
    "geometry.busduct": "Busduct Conductor",
    "geometry.circuit": "Circuit Series",
    "geometry.materials": "conductivity",
    "geometry.network": "Network",
    "geometry.shapes": "Angle Channel Circle HollowRectangle Polygon Rectangle RoundedBar Tube",
    "io.job": "Job",
    "io.reading": "read",
    "kernels": "inductance_matrix mutual_inductance self_inductance",
    "many": "solve_many",
    "results.excitation": "Excitation",
    "results.impedance": "Impedance",
    "results.solution": "Solution",
    "solver.system": "System",
    "solving": "assemble solve",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'fastpeec' has no attribute {name!r}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_import_module(f".{home}", __name__), name)
                return globals()[name]
        return _import_module(f".{name}", __name__)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
