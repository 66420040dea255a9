"""A driven solution of a network with beams: bars and wires whose current was left to `rtol`."""

from dataclasses import replace

import numpy as np

from .._base.common import Complexes, Floats
from ..kernels.joints import crossings
from ..kernels.sources import BoxCurrents, Sources
from ..mesh.subbars import Bars, Mesh, joined_bars
from ..solver.beams.states import BeamExpansion, BeamStates
from ..solver.kirchhoff import direct_currents
from ..solver.responses import Modes
from .excitation import Excitation, loss_factors


def fine_boxes(bars: BoxCurrents, mesh: Mesh, beams: BeamStates, state: Complexes) -> BoxCurrents:
    """The `bars` with the true shapes and currents of the beams, whose cells come last."""
    assert bars.nodes is not None
    plain, cells = slice(-beams.cells), slice(-beams.cells, None)
    across, ends = np.zeros(bars.moments.shape, complex), bars.nodes.copy()
    across[cells] = beams.cell_moments(state, mesh) - bars.moments[cells]
    # Within a beam the current has no steps.
    ends[cells][~np.isin(ends[cells], beams.nodes)] = -1
    steps = crossings(replace(bars, nodes=ends), across, mesh.terminals)
    others = BoxCurrents(bars.bars._take(plain), bars.moments[plain], bars.owners[plain])
    return others.plus(BoxCurrents(*beams.boxes(state, mesh, bars.bars))).plus(steps)


def coarse_boxes(bars: BoxCurrents, beams: BeamStates, state: Complexes) -> BoxCurrents:
    """The `bars` with carriers in place of the beams' cells."""
    plain = slice(-beams.cells)
    assert bars.nodes is not None
    return BoxCurrents(
        joined_bars([bars.bars._take(plain), beams.carriers]),
        np.vstack([bars.moments[plain], beams.carrier_moments(state)]),
        np.append(bars.owners[plain], beams.owners),
        np.vstack([bars.nodes[plain], beams.nodes]),
    )


class BeamExcitation(Excitation):
    """Its subbars are the beams' cells, in which current also crosses the section."""

    @property
    def _expansion(self) -> BeamExpansion:
        modes = self._result.meshes[-1].response
        assert isinstance(modes, Modes)
        assert isinstance(modes.expansion, BeamExpansion)
        return modes.expansion

    @property
    def subbar_currents(self) -> Complexes:
        return self._patterns[-1][: len(self.subbars)]

    @property
    def losses(self) -> Floats:
        if self._mesh.materials is None:
            return super().losses
        return self._summed(self.subbar_losses)

    @property
    def subbar_losses(self) -> Floats:
        return self._element_losses(self._patterns[-1], self._frequency)

    def _element_losses(self, state: Complexes, frequency: float) -> Floats:
        losses = self._expansion.element_losses(np.array([state.real, state.imag]))
        return losses * loss_factors(self._mesh, frequency)

    def _summed(self, losses: Floats) -> Floats:
        return np.bincount(self.owners, losses, len(self.conductors)).astype(float)

    def _sources(self, boxes: BoxCurrents) -> Sources:
        assert isinstance(self.subbars, Bars)
        return Sources(self.subbars.origin, boxes, None, self._mesh.terminals)

    def _field_sources(self) -> Sources:
        bars, beams = BoxCurrents.of(self._mesh, self.subbar_currents), self._expansion.beams
        return self._sources(fine_boxes(bars, self._mesh, beams, self._patterns[-1]))

    def _force_sources(self, mesh: Mesh, currents: Complexes) -> Sources:
        bars = BoxCurrents.of(mesh, self.subbar_currents)
        return self._sources(coarse_boxes(bars, self._expansion.beams, currents))

    def _direct_losses(self) -> Floats:
        if not self.frequency:
            return self.losses

        def along_cells(currents: Complexes) -> Floats:
            return self._conductor_losses([direct_currents(self._mesh, currents)])

        losses = along_cells(self.subbar_currents)
        # Current also crosses the section at a corner. The DC state tells what that adds.
        direct, _ = self._result.meshes[-1].response.state(0, self._model_currents)
        true = self._summed(self._element_losses(direct, 0))
        known = along_cells(direct[: len(self.subbars)])
        carrying = known > 1e-9 * known.sum()
        losses[carrying] *= true[carrying] / known[carrying]
        # Saved currents have seven digits.
        return np.where(losses > 1e-10 * self.losses, losses, 0)
