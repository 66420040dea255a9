"""The matrices that `assemble` gives for a model with superconductors."""

from typing import TYPE_CHECKING

import numpy as np

from ..._base import checks
from ..._base.common import Floats
from ...geometry.two_fluids import impedance_factors
from ...mesh.subbars import Mesh
from ..system import System

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class LondonSystem(System):
    """R is that at `frequency`, and the diagonal of L holds the kinetic inductances there."""

    def __init__(self, mesh: Mesh, frequency: float) -> None:
        super().__init__(mesh)
        assert mesh.materials is not None
        losses, kinetic = impedance_factors(mesh.materials, frequency)
        self._kinetic = kinetic * self._resistances
        self._resistances = checks.read_only(losses * self._resistances)

    def inductance_matrix(self, *, out: Floats | None = None, threads: int | None = None) -> Floats:
        matrix = super().inductance_matrix(out=out, threads=threads)
        matrix[np.diag_indices_from(matrix)] += self._kinetic
        return matrix

    def inductance_operator(
        self, *, rtol: float | None = None, threads: int | None = None
    ) -> "LinearOperator[np.float64]":
        from scipy.sparse import dia_array
        from scipy.sparse.linalg import aslinearoperator

        magnetic = super().inductance_operator(rtol=rtol, threads=threads)
        diagonal = dia_array((self._kinetic[None], np.zeros(1, int)), magnetic.shape)
        return magnetic + aslinearoperator(diagonal)
