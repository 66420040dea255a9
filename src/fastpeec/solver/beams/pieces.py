"""The pieces of beams that share a section: their shapes, resistance and near inductance.

A *field* is the current density at a cell, times the root of the cell's volume.
"""

from dataclasses import replace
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
        self.frames = frames = np.concatenate([each.frames for each in kind.stations])
        self.stretches = np.concatenate([each.stretches for each in kind.stations])
        self._curvatures = np.concatenate([each.curvatures for each in kind.stations])
        self.piece_runs = self.runs.repeat(self.counts)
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
        scales = np.sqrt(self.stretches[:, None] / self._volumes(section.cells))
        self._layout = (
            start,
            self.middle,
            self.firsts,
            shapes,
            section.cells.centres.T.copy(),
            scales,
        )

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

    def _bars(self, boxes: Boxes, places: Floats, origin: Floats) -> Bars:
        """Bars with square ends for the boxes, at `places` in the section of each piece."""
        centres = self._means[:, :1] + places @ self._means[:, 1:]
        spans = (self._steps[:, :1] + places @ self._steps[:, 1:]).reshape(-1, 3)
        sides = np.einsum("kab,pbd->apkd", boxes.axes * boxes.sizes[..., None], self._means[:, 1:])
        along, sides = _unit(spans), sides.reshape(2, -1, 3)
        sides -= (sides * along).sum(axis=2, keepdims=True) * along
        sizes = np.linalg.norm([*sides, spans], axis=2)
        return Bars(origin, centres.reshape(-1, 3), along, _unit(sides[0]), *sizes)

    def cells(self, origin: Floats) -> Bars:
        """Each has the resistance of what it stands for."""
        boxes = self.section.cells
        bars = self._bars(boxes, boxes.centres, origin)
        volumes = self.section.areas * self._volumes(boxes) / self.stretches[:, None]
        return replace(bars, heights=volumes.ravel() / (bars.lengths * bars.widths))

    def squares(self, origin: Floats) -> Bars:
        """One bar for each piece, of the section's area."""
        box = Boxes(np.zeros((1, 2)), np.full((1, 2), self.section.areas.sum() ** 0.5), np.zeros(1))
        return self._bars(box, box.centres, origin)

    def carriers(self, origin: Floats) -> Bars:
        return self._bars(self.section.carriers, self._carrier_places, origin)

    @cached_property
    def _carrier_places(self) -> Floats:
        """The centroids of what the carriers stand for, (pieces, K, 2)."""
        boxes = self.section.carriers
        slopes = self._growth[:, None, 1:] / self._volumes(boxes)[..., None]
        slopes -= self._curvatures[:, None] / (2 * self._paths(boxes.centres)[..., None])
        return boxes.centres + np.einsum("kbc,pkc->pkb", boxes.spreads, slopes)

    def _paths(self, places: Floats) -> Floats:
        """The length of the path through places in the section, over the centre line's."""
        return 1 + (places * self._curvatures[:, None]).sum(axis=2)

    @cached_property
    def _carrying(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Factors from fields to the section's currents, and from its carriers' to their moments.

        Then the current that the carriers miss, for each field, and the moments that make it up. It
        is of second order in the curvature, but a deep skin magnifies it by X/R.
        """
        section, bends, stretches = self.section, self._curvatures, self.stretches[:, None]
        volumes, paths = self._volumes(section.cells), self._paths(section.cells.centres)
        before = np.sqrt(paths / volumes)
        after = self._volumes(section.carriers)
        after /= np.sqrt(self._paths(section.carriers.centres) * stretches)
        at_carriers = self._paths(self._carrier_places)
        spreads = np.einsum("kbc,pb,pc->pk", section.carriers.spreads, bends, bends)
        nets = (1 + spreads / at_carriers**2) / at_carriers
        deficits = np.sqrt(section.areas * volumes / stretches) / paths
        deficits -= product(nets * after, section.carried) * before
        shares = (section.carried @ np.sqrt(section.areas)).clip(0) * after
        return before, after, deficits, shares / (shares * nets).sum(axis=1, keepdims=True)

    def moments(self, fields: Floats) -> Floats:
        """Current times length in each carrier, (3, V, pieces × K)."""
        before, after, deficits, shares = self._carrying
        flat = product((fields[:3] * before).reshape(-1, len(self.section)), self.section.carried.T)
        moments = flat.reshape(3, fields.shape[1], len(self), -1) * after
        moments += np.einsum("dvpn,pn->dvp", fields[:3], deficits)[..., None] * shares
        return moments.reshape(3, fields.shape[1], -1)

    def linked(self, fields: Floats, potentials: Floats) -> Floats:
        """The vector potential on the fields, from its mean on each carrier and the near part."""
        section, out = self.section, np.zeros(fields.shape)
        before, after, deficits, shares = self._carrying
        means, slopes = (part.reshape(-1, len(section)) for part in (out[:3], out[3]))
        potentials = potentials.reshape(3, fields.shape[1], len(self), -1)
        add_to(means, (potentials * after).reshape(len(means), -1), section.carried)
        out[:3] *= before
        out[:3] += np.einsum("dvpk,pk->dvp", potentials, shares)[..., None] * deficits
        add_to(means, fields[:3].reshape(means.shape), section.local)
        add_to(
            slopes, (fields[3] * self.shortness[:, None]).reshape(slopes.shape), section.inductance
        )
        return out

    def cell_currents(self, rows: Floats) -> Floats:
        """Along each cell, (V, pieces × n)."""
        stations = rows[:, self.start : self.middle].reshape(len(rows), -1, len(self.section))
        means = (stations[:, self.firsts] + stations[:, self.firsts + 1]) / 2
        return (means * np.sqrt(self.section.areas)).reshape(len(rows), -1)
