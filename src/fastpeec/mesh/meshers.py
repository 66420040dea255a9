"""What the solver asks of any mesher. A new kind of model is a mesher and a row of `_MESHERS`."""

import functools
import math
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, TypeAlias

from .._base.common import MU0
from .._base.errors import InputError, wrong_type
from ..geometry.busduct import Busduct
from ..geometry.network import Network
from .subbars import Mesh

if TYPE_CHECKING:
    from ..geometry.beams import Framework
    from ..geometry.slabs import Assembly
    from .pieces import Pieces

Model: TypeAlias = Busduct | Network

# The part of rtol below which the change of a current along a straight bar is left out.
_UNIFORM_SHARE = 0.01


class Mesher(Protocol):
    """The meshes of one model. Level m has m times the cells of level 1 in each direction."""

    # Whether the user chose the mesh, which is then the same at every level.
    fixed: bool
    ports: int
    # The levels worth solving, ascending.
    levels: tuple[int, ...]

    def __init__(self, model: Model, frequency: float, cell_size: float | None, rtol: float): ...

    def count(self, level: int) -> int:
        """The number of subbars, without making them."""

    def mesh(self, level: int) -> Mesh: ...


_MESHERS = {Busduct: ("busduct", "BusductMesher"), Network: ("network", "NetworkMesher")}


def mesher_of(model: Model, frequency: float, cell_size: float | None, rtol: float) -> Mesher:
    """Meshes for frequencies up to `frequency`, or the one mesh of a `cell_size`."""
    if part := magnetic_part(model):
        raise InputError(
            f"plain subbars cannot model the permeability of {part!r}; call solve with the default "
            "method and no cell_size, and set the accuracy by rtol"
        )
    for kind, (module, name) in _MESHERS.items():
        if isinstance(model, kind):
            mesher = getattr(import_module(f".{module}", __package__), name)
            return mesher(model, frequency, cell_size, rtol)
    raise wrong_type("model", "a Busduct or a Network", model)


def meshes_itself(model: object) -> bool:
    """Whether the model has a plate without a grid."""
    return isinstance(model, Network) and model._meshes_itself


def magnetic_part(model: object) -> str | None:
    """The name of the first, if there is any."""
    conductors = model.conductors if isinstance(model, Busduct) else ()
    return next((each.name for each in conductors if each.permeability != 1), None)


def has_superconductors(model: object) -> bool:
    if isinstance(model, Busduct):
        return any(conductor.penetration_depth for conductor in model.conductors)
    return isinstance(model, Network) and model._has_superconductors


def assembly_of(model: Model) -> "Assembly | None":
    return model._assembly() if isinstance(model, Network) and meshes_itself(model) else None


def framework_of(model: Model, frequency: float, rtol: float) -> "Framework | None":
    """The model as beams, if plain subbars could miss `rtol` by more than they can tell."""
    if not isinstance(model, Network):
        return None
    # Eddy currents add about (area/δ²)²/30 to a bar's loss, and 1,000 times that within a coil.
    squared_depths = math.sqrt(_UNIFORM_SHARE * rtol / 30)
    return model._framework(squared_depths / (math.pi * MU0 * max(frequency, 1e-100)))


@functools.singledispatch
def pieces_of(model: object, frequency: float) -> "Pieces | None":
    """The model as large pieces for polynomials, if it is of a kind that has them."""
    return None


@pieces_of.register(Busduct)
def _(model: Busduct, frequency: float) -> "Pieces":
    from .pieces import Pieces

    return Pieces(model, frequency)
