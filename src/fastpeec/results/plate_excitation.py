"""A driven solution of a network with plates that mesh themselves."""

import numpy as np

from .._base.common import Complexes, Floats
from .._base.errors import InputError
from ..kernels.layers import Layers, Profile
from ..kernels.sources import BoxCurrents, PrismCurrents, Sources
from ..mesh.subbars import Mesh
from ..solver.plates.expansion import PlateExpansion
from ..solver.plates.own_losses import OwnLosses
from ..solver.responses import Modes
from .beam_excitation import coarse_boxes, fine_boxes
from .excitation import Excitation, loss_factors


def _parts(unknowns: Complexes) -> Floats:
    return np.array([unknowns.real, unknowns.imag])


class PlateExcitation(Excitation):
    """Its elements' currents have any direction, and vary within each."""

    @property
    def _expansion(self) -> PlateExpansion:
        modes = self._result.meshes[-1].response
        assert isinstance(modes, Modes)
        assert isinstance(modes.expansion, PlateExpansion)
        return modes.expansion

    def _densities(self, depth: float | None = None) -> Complexes:
        """In A/m², (N, corner, axis), at a depth from −½ to ½ or as the mean over all."""
        real, imaginary = self._expansion.densities(_parts(self._patterns[-1]), depth)
        return real + 1j * imaginary

    @property
    def subbar_currents(self) -> Complexes:
        raise InputError(
            "the elements of a plate that meshes itself have no one current or direction; "
            "use current_density, which has a vector for each"
        )

    @property
    def current_density(self) -> Complexes:
        return self._densities().mean(axis=1)

    @property
    def subbar_losses(self) -> Floats:
        losses = self._expansion.element_losses(_parts(self._patterns[-1]))
        return losses * loss_factors(self._mesh, self._frequency)

    def _field_sources(self) -> Sources:
        return self._force_sources(self._mesh, self._patterns[-1], fine=True)

    def _force_sources(self, mesh: Mesh, currents: Complexes, *, fine: bool = False) -> Sources:
        expansion = self._expansion
        solids, count = expansion.solids, len(expansion.groups)
        layers = Layers([Profile(depth.breaks, depth.at) for depth in expansion.depths])
        real, imaginary = expansion.moments(_parts(currents))
        prisms = PrismCurrents(
            solids.prisms, real + 1j * imaginary, expansion.groups, layers, mesh.owners[:count]
        )
        boxes = BoxCurrents.of(expansion.bar_mesh, currents[expansion.vectors.bars])
        if beams := expansion.beams:
            boxes = (
                fine_boxes(boxes, mesh, beams, currents)
                if fine
                else coarse_boxes(boxes, beams, currents)
            )
        return Sources(solids.origin, boxes, prisms, mesh.terminals)

    def _direct_losses(self) -> Floats:
        own_losses = OwnLosses(self._expansion)
        # A superconductor has none.
        factors = np.ones(len(self.conductors))
        factors[self.owners] = loss_factors(self._mesh, 0)
        losses = factors * own_losses(_parts(self._patterns[-1]))
        # Current cuts the corner of a fold, which its mean does not show. The DC state tells by
        # how much.
        direct, true = self._result.meshes[-1].response.state(0, self._model_currents)
        assert true is not None
        means = factors * own_losses(_parts(direct))
        known = means > 1e-9 * means.sum()
        losses[known] *= (true / np.where(known, means, 1))[known]
        # Saved currents have seven digits.
        return np.where(losses > 1e-10 * self.losses, losses, 0)
