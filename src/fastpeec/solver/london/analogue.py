"""Plates and beams of one kind of superconductor, solved as an ordinary metal.

See docs/theory/superconductors.md#the-ordinary-analogue.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...geometry.beams import Framework
from ...geometry.materials import MATERIAL, Material, Materials
from ...geometry.slabs import Assembly
from ...geometry.two_fluids import REFERENCE_RATE, reference_conductivities, relaxation_times
from ..backends import Problem
from ..extrapolation import Extrapolation, relative_error
from ..responses import Modes, SampledErrors
from .fluids import Superfluid, modes_of

Parts = TypeVar("Parts", Assembly, Framework)

# The analogue's band reaches this far beyond the |s| that is read from it. Its skin depth is then
# the penetration depth.
_MARGIN = 2.0


def materials_of(parts: Assembly | Framework) -> Materials:
    """Of the slabs, the beams and then the plain bars."""
    large = [*getattr(parts, "slabs", ()), *parts.beams]
    return np.append(np.array([part.material for part in large], MATERIAL), parts.layout.materials)


def _ordinary(materials: Materials) -> Materials:
    out = np.zeros(len(materials), MATERIAL)
    out["conductivity"] = reference_conductivities(materials)
    return out


def _analogue(parts: Parts) -> Parts:
    def metal(material: Material) -> Material:
        return Material(*_ordinary(np.array([material], MATERIAL))[0].tolist())

    changes: dict[str, Any] = {
        "beams": tuple(beam._replace(material=metal(beam.material)) for beam in parts.beams),
        "layout": replace(parts.layout, materials=_ordinary(parts.layout.materials)),
    }
    if isinstance(parts, Assembly):
        changes["slabs"] = tuple(replace(s, material=metal(s.material)) for s in parts.slabs)
    return replace(parts, **changes)


def _superconducting(modes: Modes, time: float) -> Modes:
    """The analogue's resistance becomes the kinetic inductance."""
    ports, count = len(modes.resistance), len(modes.resistance) + len(modes.gains)
    magnetic = np.block(
        [[modes.inductance, modes.gains.T], [modes.gains, np.diag(modes.time_constants)]]
    )
    kinetic = np.eye(count)
    kinetic[:ports, :ports] = modes.resistance
    fluids, lossless = [Superfluid(kinetic / REFERENCE_RATE, time)], np.arange(count) >= ports
    found = modes_of(np.zeros((ports, ports)), magnetic, fluids, lossless, np.eye(count))
    eddies = found.direct[:, ports:] @ modes.rotation.T
    return replace(
        found,
        direct=modes.direct + eddies @ modes.basis,
        basis=modes.basis if time else modes.basis[:0].copy(),
        rotation=modes.rotation @ found.rotation if time else found.rotation,
        expansion=modes.expansion,
        sampled_errors=SampledErrors(np.zeros(1), np.zeros((2, 1, ports, ports))),
    )


def with_depth_advice(advice: str) -> str:
    if "frequency" not in advice:
        return advice
    return f"{advice}. In a superconductor, a larger penetration_depth acts as a lower frequency"


def solve_analogue(
    problem: Problem, parts: Parts, solve: Callable[[Problem, Parts], Extrapolation]
) -> Extrapolation:
    """All `parts` must be superconductors with one relaxation time."""
    materials = np.unique(materials_of(parts))
    time = float(relaxation_times(materials).max())
    lag = math.tau * problem.frequencies.max() * time
    top = math.hypot(_MARGIN, lag) * REFERENCE_RATE / math.tau
    frequencies = np.geomspace(REFERENCE_RATE / math.tau, top, 2 + int(math.log10(1 + lag)))
    result = solve(replace(problem, frequencies=frequencies), _analogue(parts))
    (solved,) = result.meshes
    values, measures = result.impedance(frequencies)
    if not time:
        # Only the whole inductance is read, of which the kinetic one may be a small part.
        weights = np.array([[0, 0], [1 / REFERENCE_RATE, 1]])
        values, measures = (
            np.einsum("ab,...bfpq->...afpq", weights, v) for v in (values, measures)
        )
    error = float(relative_error(values, measures, False).max()) + result.residual
    assert isinstance(solved.response, Modes)
    # Its elements kept their conductivities, which tell their materials.
    known = np.log(reference_conductivities(materials))
    places = abs(np.log(solved.mesh.conductivities)[:, None] - known).argmin(axis=1)
    solved = replace(
        solved,
        mesh=solved.mesh.made_of(materials, places),
        response=_superconducting(solved.response, time),
        residual=error,
        advice=with_depth_advice(solved.advice),
    )
    return Extrapolation((solved,), np.ones(1), np.zeros((0, 1)))
