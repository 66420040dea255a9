"""The default method for a model with superconductors."""

import contextlib
import math

import numpy as np

from ...geometry.beams import Framework
from ...geometry.slabs import Assembly
from ...geometry.two_fluids import relaxation_times, superconducting
from ...mesh.meshers import assembly_of, framework_of, pieces_of
from ...mesh.subbars import FlatCellsError
from ..backends import Problem
from ..extrapolation import Extrapolation
from .analogue import materials_of, solve_analogue


def _is_mixed(parts: Assembly | Framework) -> bool:
    """Whether they lack an ordinary analogue."""
    materials = materials_of(parts)
    times = relaxation_times(materials)
    return not superconducting(materials).all() or bool(np.ptp(times) > 1e-9 * times.max())


def solve_superconductors(problem: Problem) -> Extrapolation:
    top = problem.frequencies.max()
    if assembly := assembly_of(problem.model):
        if _is_mixed(assembly):
            from .plates import solve_mixed_plates

            return solve_mixed_plates(problem, assembly)
        from ..plates.backend import solve_plates

        return solve_analogue(problem, assembly, solve_plates)
    # No bar of metal is too small for eddy currents, which may be all of a port's loss.
    if framework := framework_of(problem.model, math.inf if top else 0, problem.rtol):
        if _is_mixed(framework):
            from .beams import solve_mixed_beams

            return solve_mixed_beams(problem, framework)
        from ..beams.backend import solve_beams

        return solve_analogue(problem, framework, solve_beams)
    if pieces := pieces_of(problem.model, top):
        from ..sections.backend import suits
        from .sections import solve_section

        # Slivers can cost a region's matrices their definiteness, or its cells their area.
        with contextlib.suppress(np.linalg.LinAlgError, FlatCellsError):
            if suits(pieces) and (result := solve_section(problem, pieces)):
                return result
    from ..sweep import solve_by_size

    return solve_by_size(problem)
