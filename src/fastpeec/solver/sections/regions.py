"""What the section's operator asks of a piece of metal: docs/theory/sections.md#one-region."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..._base.common import Complexes, Floats, Indices
from ..algebra import product
from ..expansion import Profiles
from .coupling import Coupling

# More cells for the ends where the area element varies, which takes up two of their moments.
CURVED = 2


class Boundary(NamedTuple):
    """The sheets of current on a region's boundary that have the outer field of its n modes.

    `coupling` gives each mode's sheet in m shapes, and `net` (m,) is the current in each shape.
    `curves` and `rows` are as `Sheets` takes them.
    """

    coupling: Coupling
    net: Floats
    curves: Complexes
    rows: Indices


class Region(ABC):
    """n modes of current density, orthonormal over the region's area.

    Their `inverse_eigenvalues`, in m², times μ0·σ are their time constants within a wall that
    keeps all flux out. `tail_share` is the part of `tails` that counts as error at degree 5.
    """

    inverse_eigenvalues: Floats
    tail_share: float

    @abstractmethod
    def boundary(self) -> Boundary: ...

    @abstractmethod
    def tails(self, modes: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        """What a lower degree would lose of rows of amplitudes: of the current density, and of the
        gradient of the `potentials` within the wall. Sums of squares are integrals over the area.
        """

    @abstractmethod
    def nodal(self, modes: Floats) -> Floats:
        """The values at the nodes, along and then inward, for rows of amplitudes."""

    @abstractmethod
    def shown(self) -> tuple[Complexes, Profiles]:
        """The corners of the cells on which results are given, and the modes' densities there."""

    @abstractmethod
    def coarse(self, shortest: float, count: int) -> tuple[Complexes, Profiles]:
        """The corners of cells for the ends' kernel, and the density there of the leading modes.

        Elements up to `shortest`, in m, are grouped, and each group has `count` cells across.
        """


def on_grid(first: Floats, values: Floats, second: Floats) -> Floats:
    """first·X·secondᵀ for each row X of `values`, flattened."""
    count = len(values)
    inner = product(values.reshape(-1, second.shape[1]), second.T).reshape(count, -1, len(second))
    outer = product(inner.swapaxes(1, 2).reshape(-1, first.shape[1]), first.T)
    return outer.reshape(count, len(second), -1).swapaxes(1, 2).reshape(count, -1)
