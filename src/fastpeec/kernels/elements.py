"""What the solver and the results ask of any kind of element.

A new kind is a class of subbars in `mesh`, a subclass of `Elements`, and a row of `_KINDS`.
"""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import ClassVar, NamedTuple

from .._base.common import Complexes, Floats, Indices
from .._kernels import Entries
from ..mesh.subbars import Bars, Cells, Solids, Subbars

# The relative error of touching oblique bars when nothing is traded for speed.
FULL_ACCURACY = 1e-6


class Bounds(NamedTuple):
    """Where elements lie: each one's axis, its section's radius, and its bounding box."""

    tails: Floats
    heads: Floats
    radii: Floats
    low: Floats
    high: Floats


class Shapes(ABC):
    """What results ask of N elements of one kind."""

    # The model's kind in saved results and in messages.
    kind: ClassVar[str]
    # How many coordinates a point of the model has.
    dimensions: ClassVar[int]
    # The attributes of an Excitation that tables list for this kind and not for every one.
    quantities: ClassVar[tuple[str, ...]] = ()

    @property
    def per_metre(self) -> bool:
        return False

    @abstractmethod
    def hexahedra(self) -> Floats:
        """Corners to draw, (N, 8, 3): the start face, anticlockwise, and then the end face."""

    def flux_density(self, currents: Complexes, points: Floats) -> Complexes:
        """At points (M, 2) of a section. Networks have kernels/fields.py."""
        raise NotImplementedError

    def forces(self, owners: Indices, currents: Complexes) -> Complexes:
        """(2, C, dimensions): each conductor's mean force, and the phasor of its part at 2ω."""
        raise NotImplementedError


class Elements(Shapes):
    """The physics of plain subbars, which carry one uniform current each."""

    # Whether the kernel can trade digits for speed.
    has_kernel_tolerance: ClassVar[bool]
    # The size from which an automatic mesh is faster compressed, by benchmarks/test_core.py.
    compress_above: ClassVar[int]

    @abstractmethod
    def entries(self, tolerance: float = FULL_ACCURACY) -> Entries:
        """The packed fields from which the compiled kernels compute partial inductances."""

    @abstractmethod
    def directions(self) -> Floats:
        """The unit vector of each current, (N, 3)."""

    @abstractmethod
    def bounds(self) -> Bounds: ...

    @abstractmethod
    def partial_inductances(self, direct: Floats, inductance: Floats) -> Floats:
        """Roughly what each port's terms add up to before go and return cancel, (P,).

        `direct` holds the ports' DC currents, (P, N), and `inductance` is their matrix.
        """

    def self_inductances(self) -> Floats:
        """Roughly each subbar's own, (N,), if the kernel has a tolerance."""
        raise NotImplementedError


_KINDS = {
    Cells: ("cells", "CellElements"),
    Bars: ("bars", "BarElements"),
    Solids: ("solids", "SolidShapes"),
}


def shapes_of(subbars: Subbars) -> Shapes:
    module, name = _KINDS[type(subbars)]
    return getattr(import_module(f".{module}", __package__), name)(subbars)


def elements_of(subbars: Subbars) -> Elements:
    elements = shapes_of(subbars)
    assert isinstance(elements, Elements)
    return elements
