"""The default method for a model with superconductors."""

import contextlib
import math

import numpy as np

from ..._base.errors import InputError
from ...geometry.beams import Framework
from ...geometry.slabs import Assembly
from ...geometry.two_fluids import relaxation_times, superconducting
from ...mesh.meshers import assembly_of, framework_of, pieces_of
from ...mesh.subbars import FlatCellsError
from ..backends import Problem
from ..extrapolation import Extrapolation
from .analogue import materials_of, solve_analogue


def _mixture(parts: Assembly | Framework) -> str | None:
    """What keeps the parts from having an ordinary analogue, if anything does."""
    materials = materials_of(parts)
    if not superconducting(materials).all():
        return "superconductors with ordinary metal"
    times = relaxation_times(materials)
    if np.ptp(times) > 1e-9 * times.max():
        return "superconductors that differ in conductivity × penetration_depth²"
    return None


def solve_superconductors(problem: Problem) -> Extrapolation:
    top = problem.frequencies.max()
    if assembly := assembly_of(problem.model):
        from ..plates.backend import solve_plates

        if mixture := _mixture(assembly):
            raise InputError(
                f"{assembly.slabs[0].what} meshes itself, which it cannot in a model that mixes "
                f"{mixture}; give every plate a grid, as a rectangle with any holes"
            )
        return solve_analogue(problem, assembly, solve_plates)
    # No bar of metal is too small for eddy currents, which may be all of a port's loss.
    if framework := framework_of(problem.model, math.inf if top else 0, problem.rtol):
        if _mixture(framework):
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
