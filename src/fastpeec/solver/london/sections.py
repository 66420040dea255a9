"""Polynomial sections with superconductors, whose error is the change from the degree before."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.common import Floats
from ...geometry.two_fluids import real_factors, superconducting
from ...mesh.pieces import Pieces
from .. import budget
from ..algebra import product
from ..backends import Problem, Stage
from ..extrapolation import Extrapolation, SolvedMesh
from ..refinement import require_room_for_results
from ..sections.backend import LOWEST_DEGREE, first_degree, within_reach
from ..sections.operator import SectionOperator
from ..sections.section import Section
from .band import reduce_band
from .subbars import metal_time

# A factorisation serves down to the first part of its shift, and the next is made at the second
# part of the frequency then.
_SERVED, _AHEAD = 1 / 8, 1 / 3
# A degree that leaves this part of the error has met what no degree removes.
_STALLED = 0.9
# Two degrees can give a ring the same harmonics. That hid up to a quarter of this at degree 5 on
# random sections, and each further degree gains about the factor.
_UNSEEN, _GAIN = 2e-5, 4


class _SectionCircuit:
    """A `LondonCircuit` per metre, whose unknowns have unit reference resistance."""

    def __init__(self, operator: SectionOperator, materials: np.ndarray, time: float) -> None:
        self.materials, self.direct, self.time = materials, operator.direct, time
        self._operator, self._paired = operator, superconducting(materials)
        self._shift = 0.0
        self._solve: Callable[[Floats], Floats] | None = None

    def drops(self, rows: Floats, factors: Floats) -> Floats:
        return rows * factors

    def fluxes(self, rows: Floats) -> Floats:
        return self._operator(rows)

    def corrections(self, residuals: Floats, omega: float) -> tuple[Floats, Floats, Floats]:
        if self._solve is None or omega < _SERVED * self._shift:
            self._shift = shift = omega * (_AHEAD if self._solve else 1)
            self._solve = None  # its factors make room for the next
            self._solve = self._operator.inverse(shift, real_factors(self.materials, shift))
        # Twice, since the conductors' voltages may be far larger than what is left.
        residuals = self._operator.remove_nets(self._operator.remove_nets(residuals))
        loops = self._solve(residuals)
        energies = max(1, self._shift / omega) * product(loops, residuals.T)
        return self.cleaned(loops, True), self.cleaned(loops, False), energies

    def cleaned(self, rows: Floats, lossless: bool) -> Floats:
        return self._operator.remove_nets(np.multiply(rows, self._paired == lossless, order="C"))


def _solve_degree(pieces: Pieces, degree: int, problem: Problem) -> SolvedMesh:
    filling, solving = (
        Stage(problem.progress, f"{verb} degree {degree}") for verb in ("filling", "solving")
    )
    section = Section(pieces, degree)
    mesh, expansion = section.shown(pieces)
    operator = SectionOperator(section, pieces, max(first_degree(problem.rtol), LOWEST_DEGREE))
    operator.sheets(filling)
    filling(1.0)
    circuit = _SectionCircuit(operator, pieces.materials[section.owners], metal_time(mesh))
    # The change between two degrees must not be that of the iteration.
    tolerance = max(budget.ITERATION_SHARE * problem.rtol, budget.SECTION_ROUNDING)
    modes, residual = reduce_band(circuit, problem.frequencies.max(), tolerance, solving)
    solving(1.0)
    length = pieces.length or 1.0
    modes = replace(
        modes,
        resistance=length * modes.resistance,
        inductance=length * (modes.inductance + operator.constant),
        gains=math.sqrt(length) * modes.gains,
        direct=math.sqrt(length) * modes.direct,
        expansion=expansion,
    )
    unseen = _UNSEEN / _GAIN ** (degree - 5) + budget.SHEET_QUADRATURE
    return SolvedMesh(mesh, modes, residual + operator.ends_error + unseen)


def solve_section(problem: Problem, pieces: Pieces) -> Extrapolation | None:
    """None if no two degrees are affordable."""
    degree = within_reach(pieces, max(first_degree(problem.rtol), LOWEST_DEGREE + 1), LOWEST_DEGREE)
    if degree is None:
        return None
    require_room_for_results(len(pieces.names), problem.frequencies)
    finer, error = _solve_degree(pieces, degree - 1, problem), math.inf
    while True:
        coarser, finer = finer, _solve_degree(pieces, degree, problem)
        # Corners make convergence algebraic in the end, so the share grows with the degree.
        share = (degree - 2) / 3
        result = Extrapolation((coarser, finer), np.array([0.0, 1.0]), np.array([[-share, share]]))
        previous, error = error, result.worst_error(problem.frequencies)
        if error <= problem.rtol or error > _STALLED * previous or not pieces.resolved:
            return result
        if (degree := within_reach(pieces, degree + 1, degree)) is None:
            return result
