"""The unknowns of all the beams of a model, whatever else it holds."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np

from ..._base.common import Floats, Indices
from ...mesh.beams.mesher import BeamMesher, Kind
from ...mesh.subbars import Bars
from .caps import caps_of
from .eddies import Eddies
from .pieces import Pieces


def joined_bars(parts: Sequence[Bars]) -> Bars:
    """All of them, from the origin of the last."""
    origin = parts[-1].origin
    offsets = np.concatenate([each.offsets + (each.origin - origin) for each in parts])
    names = [field.name for field in fields(Bars)][2:]
    return Bars(origin, offsets, *(np.concatenate([getattr(p, name) for p in parts]) for name in names))


class BeamCurrents:
    """They lie in rows from `start` to `stop`. Each run is one branch of the network."""

    def __init__(self, mesher: BeamMesher, kinds: Sequence[Kind], start: int) -> None:
        runs = self.runs = mesher.runs
        self.origin, self.start, self.stop = mesher.origin, start, start
        self.groups: list[Pieces] = []
        for kind in kinds:
            self.groups.append(Pieces(kind, self.stop))
            self.stop = self.groups[-1].stop
        self._caps = caps_of(self.groups, mesher.ends.capped, self.origin)
        self.nodes = np.array([run.nodes for run in runs], np.intp)
        self.owners = np.array([run.beam.owner for run in runs], np.intp)

    @cached_property
    def carriers(self) -> Bars:
        return joined_bars([*(g.carriers(self.origin) for g in self.groups), self._caps.bars])

    @cached_property
    def cells(self) -> Bars:
        return joined_bars([group.cells(self.origin) for group in self.groups])

    @property
    def carrier_runs(self) -> Indices:
        own = (g.runs.repeat(g.counts * len(g.section.carried)) for g in self.groups)
        return np.concatenate([*own, self._caps.runs])

    @property
    def cell_runs(self) -> Indices:
        return np.concatenate([g.runs.repeat(g.counts * len(g.section)) for g in self.groups])

    def cell_nodes(self, first: int) -> Indices:
        """The stations at the ends of each cell; those within a run are numbered from `first`."""
        ends = []
        for group in self.groups:
            pairs = first + group.firsts[:, None] + np.arange(2)
            lasts, first = np.cumsum(group.counts) - 1, int(pairs.max()) + 1
            pairs[lasts + 1 - group.counts, 0], pairs[lasts, 1] = self.nodes[group.runs].T
            ends.append(pairs.repeat(len(group.section), axis=0))
        return np.vstack(ends)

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
        """The rows as a `BeamExpansion` reads them."""
        own, moments = self.split(rows)
        scaled = [
            (each / np.sqrt(group.conductivity)).reshape(4, len(rows), -1)
            for group, each in zip(self.groups, own, strict=True)
        ]
        currents = [group.cell_currents(rows) for group in self.groups]
        return np.hstack([*currents, *np.concatenate(scaled, axis=2), *moments])


class BeamSolves:
    """What a preconditioner needs of beams at one `shift`, in 1/s."""

    def __init__(self, beams: BeamCurrents, shift: float) -> None:
        self._count = len(beams.runs)
        self._parts = [(group, Eddies(group, shift)) for group in beams.groups]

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
            stations = rows[:, group.start : group.middle].reshape(len(rows), -1, len(group.section))
            firsts = np.cumsum(group.counts + 1) - group.counts - 1
            along = np.einsum("vsn,n->vs", stations, eddies.section.shape)
            out[:, group.runs] = np.add.reduceat(along, firsts, axis=1)
        return out

    def add_net(self, currents: Floats, out: Floats) -> None:
        """Add these currents through the runs, (V, runs)."""
        for group, eddies in self._parts:
            nets = currents[:, group.runs].repeat(group.counts + 1, axis=1)[..., None]
            out[:, group.start : group.middle] += (nets * eddies.section.shape).reshape(len(out), -1)

    def set_eddies(self, rows: Floats, out: Floats) -> None:
        """Set the beams' part of `out` to the eddy currents that the rows drive."""
        for _, eddies in self._parts:
            eddies.solve(rows, out)
