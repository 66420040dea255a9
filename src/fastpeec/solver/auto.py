"""The default method: polynomials where a model has pieces for them, else plain subbars."""

import contextlib
import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.errors import OutOfMemoryError
from ..mesh.meshers import assembly_of, framework_of, has_superconductors, magnetic_part, pieces_of
from ..mesh.subbars import FlatCellsError
from .backends import Problem
from .extrapolation import Extrapolation

if TYPE_CHECKING:
    from ..mesh.pieces import Pieces

# Plain subbars reach a smaller error where the current is nearly uniform. That takes few of them.
_SECOND_TRY = 2500


def solve_automatically(problem: Problem) -> Extrapolation:
    # Each method is imported only when it is used, to keep the commands' start short.
    if problem.cell_size is None and magnetic_part(problem.model):
        from .magnetic.backend import solve_magnetic

        return solve_magnetic(problem)
    if problem.cell_size is None and has_superconductors(problem.model):
        from .london.backend import solve_superconductors

        return solve_superconductors(problem)
    if problem.cell_size is None:
        if assembly := assembly_of(problem.model):
            from .plates.backend import solve_plates

            return solve_plates(problem, assembly)
        if framework := framework_of(problem.model, problem.frequencies.max(), problem.rtol):
            from .beams.backend import solve_beams

            return solve_beams(problem, framework)
        pieces = pieces_of(problem.model, problem.frequencies.max())
        if pieces and (result := _solve_pieces(problem, pieces)):
            return result
    from .sweep import solve_by_size

    return solve_by_size(problem)


def _solve_pieces(problem: Problem, pieces: "Pieces") -> Extrapolation | None:
    from .sections.backend import rival_subbars, solve_section, suits

    if not suits(pieces):
        return None
    most = rival_subbars(pieces, problem.rtol)
    if most and (plain := _met_by_subbars(problem, most)):
        return plain
    # Slivers can cost a region's matrices their definiteness, or its cells their area.
    with contextlib.suppress(np.linalg.LinAlgError, FlatCellsError):
        result, error = solve_section(problem, pieces)
        if result and error > problem.rtol and pieces.shallow and most < _SECOND_TRY:
            return _met_by_subbars(problem, _SECOND_TRY) or result
        return result
    return None


def _met_by_subbars(problem: Problem, most: int) -> Extrapolation | None:
    """The result of plain subbars, if so many of them meet the tolerance."""
    from .sweep import solve_if_small

    with contextlib.suppress(OutOfMemoryError, FlatCellsError):
        result = solve_if_small(problem, most)
        error = result.worst_error(problem.frequencies) if result else math.inf
        return result if error <= problem.rtol else None
    return None
