"""Partial inductances and AC impedance by the PEEC method, in SI units."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._base.lazy import lazy_getattr as _lazy_getattr

if _TYPE_CHECKING:
    from . import formulas, io, kernels, lines, plot
    from ._base.errors import AccuracyWarning, InputError, InputWarning
    from ._batch.many import solve_many
    from ._solving import assemble, solve
    from .geometry.busduct import Busduct
    from .geometry.circuit import Circuit, Series
    from .geometry.conductor import Conductor
    from .geometry.materials import conductivity, permeability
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
    from .results.excitation import Excitation
    from .results.impedance import Impedance
    from .results.solution import Solution
    from .solver.system import System

__version__ = "1.1.0"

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
    "permeability",
    "plot",
    "read",
    "self_inductance",
    "solve",
    "solve_many",
]

# Names load on first use, so that importing the package costs next to nothing.
_HOMES = {
    "_base.errors": "AccuracyWarning InputError InputWarning",
    "_batch.many": "solve_many",
    "_solving": "assemble solve",
    "geometry.busduct": "Busduct",
    "geometry.circuit": "Circuit Series",
    "geometry.conductor": "Conductor",
    "geometry.materials": "conductivity permeability",
    "geometry.network": "Network",
    "geometry.shapes": "Angle Channel Circle HollowRectangle Polygon Rectangle RoundedBar Tube",
    "io.job": "Job",
    "io.reading": "read",
    "kernels": "inductance_matrix mutual_inductance self_inductance",
    "results.excitation": "Excitation",
    "results.impedance": "Impedance",
    "results.solution": "Solution",
    "solver.system": "System",
}

if not _TYPE_CHECKING:
    __getattr__ = _lazy_getattr(__name__, _HOMES)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
