"""The pieces of beams that share a section: their shapes, resistance and near inductance.

A *field* is the current density at a cell, times the root of the cell's volume.
"""

from functools import cached_property, lru_cache

import numpy as np

from ..._base.common import Floats
from ...mesh.beams.mesher import Kind
from ...mesh.beams.plans import Plan, WirePlan
from ...mesh.subbars import Bars
from ..algebra import add_to, product
from .piola import add_tested, to_fields
from .rectangles import rectangle_section
from .section import Boxes, Section
from .wires import wire_section


# A design loop moves the same sections about.
@lru_cache(maxsize=8)
def section_of(plan: Plan) -> Section:
    return wire_section(plan) if isinstance(plan, WirePlan) else rectangle_section(plan)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class Pieces:
    """Their unknowns lie in a row from `start` to `stop`: the stations' and then the pieces'."""

    def __init__(self, kind: Kind, start: int) -> None:
        self.section = section = section_of(kind.plan)
        self.conductivity, self.runs = kind.conductivity, np.array(kind.runs)
        self.counts = np.array([len(each.stretches) for each in kind.stations])
        frames = np.concatenate([each.frames for each in kind.stations])
        self.stretches = np.concatenate([each.stretches for each in kind.stations])
        self.firsts = np.arange(self.counts.sum()) + np.arange(len(self.counts)).repeat(self.counts)
        self.start, self.middle = start, start + len(frames) * len(section)
        self.stop = self.middle + 2 * len(self) * len(section)

        before, after = frames[self.firsts], frames[self.firsts + 1]
        self._steps, self._means = after - before, (after + before) / 2
        self.lengths = np.linalg.norm(self._steps[:, 0], axis=1)
        self._axes = self._steps[:, 0] / self.lengths[:, None]
        # A cell's volume over its area in the section is linear in its x and y.
        normals = np.cross(self._means[:, 1], self._means[:, 2])
        self._growth = np.einsum("pkd,pd->pk", self._steps, normals)
        shapes = np.concatenate([self._steps, self._means[:, 1:], self._axes[:, None]], axis=1)
        scales = self._volumes(section.cells) ** -0.5
        self._layout = start, self.middle, self.firsts, shapes, section.cells.centres.T.copy(), scales

    def __len__(self) -> int:
        return len(self.firsts)

    def _volumes(self, boxes: Boxes) -> Floats:
        return self._growth[:, :1] + self._growth[:, 1:] @ boxes.centres.T

    @cached_property
    def shortness(self) -> Floats:
        """How much of a long conductor's inductance a slope of current has in each piece."""
        return self.lengths / (self.lengths + np.ptp(self.section.carriers.centres, axis=0).max())

    def fields(self, rows: Floats) -> Floats:
        """(4, V, pieces, n): the mean's three components, and the axial one's slope."""
        out = np.empty((4, len(rows), len(self), len(self.section)))
        to_fields(rows, *self._layout, out)
        return out

    def add_tested(self, fields: Floats, out: Floats) -> None:
        add_tested(out, *self._layout, fields)

    @cached_property
    def resistivities(self) -> Floats:
        return self.stretches[:, None] / self.conductivity

    def bars(self, boxes: Boxes, origin: Floats, *, carrying: bool) -> Bars:
        """A bar for each of the boxes in each piece, with the same volume or the same resistance."""
        volumes = self._volumes(boxes)
        cosines, sines = np.cos(boxes.angles), np.sin(boxes.angles)
        turned = np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)
        places = np.broadcast_to(boxes.centres, (*volumes.shape, 2))
        if carrying:
            # The current that a carrier stands for is as the root of the length across it.
            spreads = np.einsum("ka,kab,kac->kbc", boxes.sizes**2 / 24, turned, turned)
            places = places + np.einsum("kbc,pc->pkb", spreads, self._growth[:, 1:]) / volumes[..., None]
        centres = self._means[:, :1] + places @ self._means[:, 1:]
        spans = self._steps[:, :1] + places @ self._steps[:, 1:]
        lengths, along = np.linalg.norm(spans, axis=2), _unit(spans)
        edges = np.einsum("kab,pbd->apkd", turned, self._means[:, 1:])
        edges -= (edges * along).sum(axis=3, keepdims=True) * along
        sizes = np.linalg.norm(edges, axis=3) * boxes.sizes.T[:, None]
        if not carrying:
            sizes[1] = boxes.sizes.prod(axis=1) * volumes / (lengths * sizes[0] * self.stretches[:, None])
        vectors = (each.reshape(-1, 3) for each in (centres, along, _unit(edges[0])))
        return Bars(origin, *vectors, sizes[0].ravel(), sizes[1].ravel(), lengths.ravel())

    @cached_property
    def _carrier_roots(self) -> Floats:
        return np.sqrt(self._volumes(self.section.carriers))

    def moments(self, fields: Floats) -> Floats:
        """Current times length in each carrier, (3, V, pieces × K)."""
        flat = product(fields[:3].reshape(-1, len(self.section)), self.section.carried.T)
        moments = flat.reshape(3, fields.shape[1], len(self), -1) * self._carrier_roots
        return moments.reshape(3, fields.shape[1], -1)

    def linked(self, fields: Floats, potentials: Floats) -> Floats:
        """The vector potential on the fields, from its mean on each carrier and the near part."""
        section, out = self.section, np.zeros(fields.shape)
        means, slopes = (part.reshape(-1, len(section)) for part in (out[:3], out[3]))
        scaled = potentials.reshape(3, fields.shape[1], len(self), -1) * self._carrier_roots
        add_to(means, scaled.reshape(len(means), -1), section.carried)
        add_to(means, fields[:3].reshape(means.shape), section.local)
        add_to(slopes, (fields[3] * self.shortness[:, None]).reshape(slopes.shape), section.inductance)
        return out

    def cell_currents(self, rows: Floats) -> Floats:
        """Along each cell, (V, pieces × n)."""
        stations = rows[:, self.start : self.middle].reshape(len(rows), -1, len(self.section))
        means = (stations[:, self.firsts] + stations[:, self.firsts + 1]) / 2
        return (means * np.sqrt(self.section.areas)).reshape(len(rows), -1)
