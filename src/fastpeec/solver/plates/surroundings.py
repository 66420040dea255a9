"""What the error estimate knows of each prism before any current flows."""

from collections.abc import Sequence

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.union_find import components
from ...mesh.plates.mesher import PlateMesh
from ...mesh.plates.prisms import NEXT, PREVIOUS, side_corners
from .circuit import fans_of
from .currents import Currents

# A needle's shortest side is under this part of its longest.
_NEEDLE = 0.3
# Neighbouring rows differ in width by half or more, and the halves of one by less than this.
_SAME_WIDTH = 0.25
# No row is this many times as wide as the one before it.
_SKIPPED_ROW = 6
# Weaker corners than this, between an arc's chords, count as the error of the chords.
_CHORD_CORNER = 0.25


def _corner_powers(group: Currents) -> Floats:
    """The p of a direct current that goes as r^−p at each corner's vertex, (T, 3)."""
    prisms, fans = group.prisms, fans_of(group)
    after, before = prisms.sides[:, PREVIOUS], -prisms.sides[:, NEXT]
    angles = np.arctan2(2 * prisms.areas[:, None], (after * before).sum(axis=2))
    angles = np.bincount(fans, angles.ravel())
    walls, contacts = (
        np.bincount(fans[side_corners(sides)].ravel(), minlength=len(angles)) > 0
        for sides in (np.flatnonzero(group.numbers[:, ::2] < 0), group.firsts[group.seconds < 0])
    )
    powers = (1 - np.where(walls & contacts, 0.5, 1) * np.pi / angles.clip(1)).clip(0)
    return (powers * (walls | contacts))[fans].reshape(-1, 3)


class Surroundings:
    """For T prisms:

    `needles` marks the long ones, and `powers` (T, 3) says how singular each corner is.
    `edges` has the side on a line (an edge, a weld, a contact, a facing plate's edge) that a prism
    lies along, or −1. That is its own side where `on_edge`, and otherwise that of the other half of
    its row. `widths` is its extent across that line, or its least height. `at_contact` marks those
    that touch a line contact, and `spanning` those that reach from one free edge to another.
    `breadths` is the mean width of each one's slab, and `peaks` that of the peak of current along
    a line other than a free edge. `rims` has a side of a pad's rim that each one touches, or −1.
    `cores` marks those with thinner needles at all their corners, or a far thinner one at any.
    """

    def __init__(self, mesh: PlateMesh, groups: Sequence[Currents], members: Sequence[Indices]):
        prisms = mesh.prisms
        heights = prisms.heights.ravel()
        self.needles = prisms.lengths.min(axis=1) < _NEEDLE * prisms.lengths.max(axis=1)
        keys = prisms.vertices * (mesh.slabs.max() + 1) + mesh.slabs[:, None]
        vertices = np.unique(keys, return_inverse=True)[1].reshape(-1, 3)

        pads = np.repeat(prisms.pads, 3)
        rims = (prisms.partners >= 0) & (pads != pads[prisms.partners])
        # A needle that ends on a line does not lie along it.
        ends = (prisms.lengths < _NEEDLE * prisms.lengths.max(axis=1, keepdims=True)).ravel()
        sides = np.flatnonzero((mesh.lined | mesh.welded | rims | (prisms.terminals >= 0)) & ~ends)
        # Later entries win: the thinnest row at a vertex, and a prism's worst resolved side.
        sides = sides[np.argsort(heights[sides], kind="stable")]
        by_vertex = np.full(vertices.max() + 1, -1)
        by_vertex[vertices.ravel()[side_corners(sides[::-1])]] = sides[::-1, None]
        self.edges = np.where(self.needles, by_vertex[vertices].max(axis=1), -1)
        self.edges[sides // 3] = sides
        self.on_edge = np.isin(np.arange(len(prisms)), sides // 3)
        self.widths = np.where(self.on_edge, heights[self.edges], prisms.heights.min(axis=1))
        # A needle that only ends on the line is much thinner than the prisms along it.
        self.edges[self.widths < _NEEDLE * heights[self.edges]] = -1

        powers = np.zeros((len(prisms), 3))
        for group, chosen in zip(groups, members, strict=True):
            powers[chosen] = _corner_powers(group)
        powers[(mesh.turns[:, None] > 0) & (powers < _CHORD_CORNER)] = 0
        # The ends of rows lie so close to a corner that they feel it as if they touched it.
        thin = np.flatnonzero(self.needles)
        short = vertices.ravel()[side_corners(3 * thin + prisms.lengths[thin].argmin(axis=1))]
        places = components(len(by_vertex), short)[vertices]
        felt = np.zeros(len(by_vertex))
        np.maximum.at(felt, places, powers)
        self.powers = np.where(self.needles[:, None], felt[places], powers)

        outer = np.zeros(len(by_vertex), bool)
        free = (prisms.partners < 0) & (prisms.terminals < 0)
        outer[vertices.ravel()[side_corners(np.flatnonzero(free))]] = True
        perimeters = np.bincount(mesh.slabs, (prisms.lengths * free.reshape(-1, 3)).sum(axis=1))
        self.breadths = (2 * np.bincount(mesh.slabs, prisms.areas) / perimeters.clip(1e-300))[
            mesh.slabs
        ]
        self.spanning = outer[vertices].all(axis=1)
        gaps = np.full(mesh.slabs.max() + 1, np.inf)
        np.minimum.at(gaps, mesh.slabs, mesh.gaps)
        gaps = np.where(np.isfinite(gaps), gaps, 0)[mesh.slabs]
        # Thin rows round a pad would only resolve false peaks at the corners of its chords.
        self.peaks = np.maximum(gaps, prisms.thicknesses / 4)
        self.peaks = np.where(rims[self.edges], self.widths + prisms.thicknesses, self.peaks)
        by_vertex[:], outside = -1, np.flatnonzero(rims & (pads < 0))
        by_vertex[vertices.ravel()[side_corners(outside)[:, 0]]] = outside
        self.rims = by_vertex[vertices].max(axis=1)
        self.rims[outside // 3] = outside
        fed = np.zeros(len(by_vertex), bool)
        fed[vertices.ravel()[side_corners(np.flatnonzero(prisms.terminals >= 0))]] = True
        self.at_contact = fed[vertices].any(axis=1)

        # The current should be continuous between stout prisms, and between the halves of a row.
        plain = (prisms.partners >= 0) & ~(mesh.lined | mesh.welded | rims) & (prisms.terminals < 0)
        stout = np.repeat(~self.needles, 3)
        halves = ~stout & ~ends & (abs(heights - heights[prisms.partners]) < _SAME_WIDTH * heights)
        self.smooth_sides = plain & (
            (stout & stout[prisms.partners]) | (halves & halves[prisms.partners])
        )
        # Between thinner prisms on either hand the current can sag evenly, which no slope shows.
        thinnest = np.full(len(by_vertex), np.inf)
        np.minimum.at(thinnest, vertices[thin], self.widths[thin, None])
        self.cores = (thinnest[vertices] < (1 - _SAME_WIDTH) * self.widths[:, None]).all(axis=1)
        # Nor does one show the bend in the current where a row did not fit and is missing.
        self.cores |= self.widths > _SKIPPED_ROW * thinnest[vertices].min(axis=1)
        cores = np.repeat(self.cores & self.needles, 3)
        bounding = (prisms.partners >= 0) & (cores != cores[prisms.partners])
        self.core_sides = bounding & ~(mesh.welded | rims | ends) & (prisms.terminals < 0)
