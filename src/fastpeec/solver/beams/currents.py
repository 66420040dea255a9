"""The unknowns of all the beams of a model, whatever else it holds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.common import Floats, Indices
from ...mesh.beams.mesher import BeamMesher, Kind
from ...mesh.subbars import Bars, Mesh, joined_bars
from .bodies import body_of
from .caps import caps_of
from .eddies import Eddies
from .pieces import Pieces
from .states import BeamStates


def _repeated(values: Sequence[Indices], counts: Sequence[int]) -> Indices:
    return np.concatenate(
        [v.repeat(count, axis=0) for v, count in zip(values, counts, strict=True)]
    )


class BeamCurrents:
    """They lie in rows from `start` to `stop`. Each run is one branch of the network."""

    def __init__(self, mesher: BeamMesher, kinds: Sequence[Kind], start: int) -> None:
        runs = self.runs = mesher.runs
        self.origin, self.start, self.stop = mesher.origin, start, start
        self._node_count, self.eddy_share = mesher.node_count, mesher.eddy_share
        self.groups: list[Pieces] = []
        self._plans = [kind.plan for kind in kinds]
        for kind in kinds:
            self.groups.append(Pieces(kind, self.stop))
            self.stop = self.groups[-1].stop
        self._caps = caps_of(self.groups, mesher.ends.capped, self.origin)
        self.nodes = np.array([run.nodes for run in runs], np.intp)
        self.owners = np.array([run.beam.owner for run in runs], np.intp)

    @cached_property
    def carriers(self) -> Bars:
        """Those of the pieces, and then the caps."""
        return joined_bars(
            [*(group.carriers(self.origin) for group in self.groups), self._caps.bars]
        )

    def _ends(self, group: Pieces, inner: Indices) -> Indices:
        """The nodes of each piece: those of the runs, and elsewhere `inner`."""
        lasts = np.cumsum(group.counts) - 1
        inner[lasts + 1 - group.counts, 0], inner[lasts, 1] = self.nodes[group.runs].T
        return inner

    def with_cells(self, plain: Mesh, *, chains: bool = False) -> Mesh:
        """The plain subbars and then the cells, which have a node at each station.

        For `chains`, each piece is one square bar instead.
        """
        assert isinstance(plain.subbars, Bars)
        ends, first = [], self._node_count
        for group in self.groups:
            ends.append(self._ends(group, first + group.firsts[:, None] + np.arange(2)))
            first += int(group.firsts[-1]) + 2
        counts = [1 if chains else len(group.section) for group in self.groups]
        runs = _repeated([group.piece_runs for group in self.groups], counts)
        conductivities = np.array([run.beam.material.conductivity for run in self.runs])
        bars = [(group.squares if chains else group.cells)(self.origin) for group in self.groups]
        return replace(
            plain,
            subbars=joined_bars([plain.subbars, *bars]),
            conductivities=np.append(plain.conductivities, conductivities[runs]),
            owners=np.append(plain.owners, self.owners[runs]),
            nodes=np.vstack([plain.nodes, _repeated(ends, counts)]),
        )

    def described(self) -> BeamStates:
        """What `states` gives. Caps belong to the ideal nodes, and are left out."""
        counts = [len(group.section.carried) for group in self.groups]
        runs = _repeated([group.piece_runs for group in self.groups], counts)
        ends = [self._ends(group, np.full((len(group), 2), -1)) for group in self.groups]
        bodies = tuple(
            body_of(plan, group.section.cells, group.frames[group.firsts[:, None] + np.arange(2)])
            for plan, group in zip(self._plans, self.groups, strict=True)
        )
        carriers = self.carriers._take(slice(len(runs)))
        return BeamStates(bodies, carriers, self.owners[runs], _repeated(ends, counts))

    def run_losses(self, rows: Floats) -> Floats:
        """Summed over the rows."""
        losses = np.zeros(len(self.runs))
        for group in self.groups:
            squares = (group.fields(rows) ** 2).sum(axis=(0, 1, 3))
            np.add.at(losses, group.piece_runs, squares / group.conductivity)
        return losses

    def add_drops(self, rows: Floats, out: Floats) -> None:
        """Add R times each row."""
        for group in self.groups:
            own = group.fields(rows)
            own /= group.conductivity
            group.add_tested(own, out)

    def split(self, rows: Floats) -> tuple[list[Floats], Floats]:
        """Each group's fields, and current times length in every carrier, (3, V, carriers)."""
        own = [group.fields(rows) for group in self.groups]
        moments = [group.moments(each) for group, each in zip(self.groups, own, strict=True)]
        caps = (self._caps.moments @ rows.T).reshape(3, -1, len(rows)).swapaxes(1, 2)
        return own, np.concatenate([*moments, caps], axis=2)

    def add_linked(self, own: Sequence[Floats], potentials: Floats, out: Floats) -> None:
        """Add L times the rows that were split, given the carriers' mean vector potentials."""
        ends = np.cumsum([len(group) * len(group.section.carried) for group in self.groups])
        *parts, caps = np.split(potentials, ends, axis=2)
        for group, each, part in zip(self.groups, own, parts, strict=True):
            group.add_tested(group.linked(each, part), out)
        out += (self._caps.moments.T @ caps.swapaxes(1, 2).reshape(-1, len(out))).T

    def states(self, rows: Floats) -> Floats:
        """The rows with the cells' currents, and what `BeamStates` reads, in place of our part."""
        cells = sum(len(group) * len(group.section) for group in self.groups)
        carriers = len(self.carriers) - len(self._caps.bars)
        out = np.empty((len(rows), self.start + 5 * cells + 3 * carriers))
        for row, state in zip(np.ascontiguousarray(rows)[:, None], out, strict=True):
            own, moments = self.split(row)
            pairs = zip(self.groups, own, strict=True)
            fields = np.hstack([each.reshape(4, -1) / np.sqrt(g.conductivity) for g, each in pairs])
            currents = [group.cell_currents(row)[0] for group in self.groups]
            np.concatenate(
                [row[0, : self.start], *currents, *fields, *moments[:, 0, :carriers]], out=state
            )
        return out


class BeamSolves:
    """What a preconditioner needs of beams at one `shift` in 1/s, or at one for each group."""

    def __init__(self, beams: BeamCurrents, shift: float | Sequence[float]) -> None:
        self._count = len(beams.runs)
        pairs = zip(beams.groups, np.broadcast_to(shift, len(beams.groups)).tolist(), strict=True)
        self._parts = [(group, Eddies(group, own)) for group, own in pairs]

    def impedances(self) -> Floats:
        """Of each run, counting its field out to about twice its section's size."""
        out = np.empty(self._count)
        for group, eddies in self._parts:
            lengths = np.add.reduceat(group.lengths, np.cumsum(group.counts) - group.counts)
            out[group.runs] = lengths * eddies.section.impedance / group.conductivity
        return out

    def voltages(self, rows: Floats) -> Floats:
        """What the rows of drives put across each run, (V, runs)."""
        out = np.empty((len(rows), self._count))
        for group, eddies in self._parts:
            stations = rows[:, group.start : group.middle].reshape(
                len(rows), -1, len(group.section)
            )
            firsts = np.cumsum(group.counts + 1) - group.counts - 1
            along = np.einsum("vsn,n->vs", stations, eddies.section.shape)
            out[:, group.runs] = np.add.reduceat(along, firsts, axis=1)
        return out

    def add_net(self, currents: Floats, out: Floats) -> None:
        """Add these currents through the runs, (V, runs)."""
        for group, eddies in self._parts:
            nets = currents[:, group.runs].repeat(group.counts + 1, axis=1)[..., None]
            out[:, group.start : group.middle] += (nets * eddies.section.shape).reshape(
                len(out), -1
            )

    def set_eddies(self, rows: Floats, out: Floats) -> None:
        """Set the beams' part of `out` to the eddy currents that the rows drive."""
        for _, eddies in self._parts:
            eddies.solve(rows, out)
