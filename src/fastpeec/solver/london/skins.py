"""Materials as the metals with the skin depths to follow, which is all that the meshers ask."""

import math

import numpy as np

from ..._base.common import MU0, Floats
from ...geometry.beams import Beam
from ...geometry.materials import MATERIAL, Materials
from ...geometry.two_fluids import superconducting
from ...mesh.beams.mesher import BeamMesher
from ...mesh.grading import field_depths

# Where only 0 Hz is asked for, the mesher is given this frequency, at which no metal has a skin.
NEARLY_DIRECT = 1e-30
# The weakest eddy currents in a metal can be all of a superconducting port's loss. So a bar of
# metal is meshed for a skin of at most this part of the root of its area. Its ends then matter so
# many times more than the mesher expects, as found on a short bar of copper beside a lossless one.
_EDDY_DEPTH, _EDDY_WEIGHT = 0.3, 20


class EddyMesher(BeamMesher):
    def _densities(self, goal: float, eddies: Floats) -> Floats:
        metal = np.array([not run.beam.material.penetration_depth for run in self.runs])
        return super()._densities(goal, np.where(metal, _EDDY_WEIGHT, 1) * eddies)


def skin_conductivities(
    materials: Materials, frequency: float, areas: Floats | float = math.inf
) -> Floats:
    """Of the metals whose skin is as deep as the materials' field. Bars give their `areas`."""
    depths = field_depths(frequency, materials)
    if frequency > NEARLY_DIRECT:
        shallow = np.minimum(depths, _EDDY_DEPTH * np.sqrt(areas))
        depths = np.where(superconducting(materials), depths, shallow)
    return 1 / (math.pi * MU0 * frequency * depths**2)


def beam_as_skin(beam: Beam, frequency: float) -> Beam:
    materials = np.array([beam.material], MATERIAL)
    conductivity = skin_conductivities(materials, frequency, beam.section.area).item()
    # The last digits keep different metals apart, in case they are given one depth.
    conductivity *= 1 + 1e-9 * math.log1p(beam.material.conductivity)
    return beam._replace(material=beam.material._replace(conductivity=conductivity))
