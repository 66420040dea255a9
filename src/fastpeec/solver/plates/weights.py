"""How much error each part of a current stands for: docs/theory/plates.md#the-error.

The constants give one to five times the error seen against finer meshes, on strips, bends, folds,
pads and laminates from DC to a hundred skin depths. tools/varied_plates.py has other plates.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.common import MU0, Floats
from ...mesh.plates.mesher import PlateMesh
from .surroundings import Surroundings

# What would remove an error. EDGE and LINE both call for thinner rows, at a free edge or elsewhere.
CAUSES = SIZE, CHORDS, EDGE, LINE, ROWS, DEPTH, WELD = range(7)
# The parts of a prism's current: its mean, its differences along the three sides, the mean's part
# along the normal, and that across the line beside it.
MEAN, SLOPES, UPRIGHT, CROSSING = 0, slice(1, 4), 4, 5

# Of a slope's energy. Where the current is smooth, the next term has about slope²/mean.
_SMOOTH, _CORNER, _LEAST = 2.0, 2.0, 0.008
# The part of that which counts in a stout prism, whose jumps show most of it already.
_STOUT = 0.4
# Of the energy of the jumps between neighbours.
_JUMP = 0.034
# The same within a row, where a change along it drives false currents in the thinnest ones.
# Those are strongest at a line contact.
_ROW_JUMP, _END_JUMP = 0.05, 0.35
# Of the jumps between a strip's core and the thinner prisms beside it.
_CORE = 0.1
# Of the slopes across rows that grow fourfold, and of upright current, which is uniform in each.
_ROWS, _UPRIGHT = 0.2, 0.06
# The part of a track's error of chords that holds in a thin row, and elsewhere.
_WALL_CHORDS, _BROAD_CHORDS = 0.4, 0.05
# Beside a free edge: the skin of its wall, a foil's crowding, and a laminate's fringe.
_WALL, _FOIL, _FRINGE = 0.4, 0.4, 0.3
# Times (width/δ)⁴ for a thick strip, whose loss rises by 1/180 of that, and a thin one less.
_EVEN = 0.01
# The part of those that holds where the edge is a contact, whose wall carries eddies alone.
_CONTACT = 0.25
# Beside another line, where the current has a logarithmic peak at most.
_LINE = 0.6
# In squares of a thickness, for the current across a fold, and across a weld of the wrong shape.
_FOLD, _FOLD_DEPTH, _TEE = 0.3, 0.5, 0.3
# Of upright current, times the square of the change of lean within the prism, up to a half.
_LEAN = 2.0
# In μ0·t² for each length of wall, beside a prism of over so many thicknesses.
_WALL_INDUCTANCE, _WALL_WIDTH = 0.2, 3.5


class Energies(NamedTuple):
    """The squared size of each prism's `parts` (T, 6), over all ports.

    `jumps` (T,) has that of its jumps at smooth sides, and `steps` of those at a core's.
    """

    parts: Floats
    jumps: Floats
    steps: Floats


class Fineness(NamedTuple):
    """The `ratio` between rows, and each prism's `finest` function of depth, in thicknesses."""

    ratio: float
    finest: Floats


def _directions(mesh: PlateMesh, near: Surroundings, slopes: Floats) -> tuple[Floats, Floats]:
    """What each side's squared difference adds to the variance along and across, (T, 3)."""
    along, across = np.full(slopes.shape, 1 / 36), np.zeros(slopes.shape)
    # From the edge's middle to the far corner.
    across[near.on_edge] = 1 / 36
    across[near.on_edge, near.edges[near.on_edge] % 3] = -1 / 72
    # Of a needle's two long sides, the one that stays within its row changes less.
    shortest = np.eye(3)[mesh.prisms.lengths.argmin(axis=1)]
    level = np.eye(3)[np.where(shortest, np.inf, slopes).argmin(axis=1)]
    along[near.needles], across[near.needles] = (
        level[near.needles] / 18,
        shortest[near.needles] / 18,
    )
    return along, across


def _saturating(ratio: Floats, power: int = 2) -> Floats:
    """From 0 to 1 as the ratio passes 1."""
    grown = ratio.clip(max=1e30) ** power
    return grown / (1 + grown)


class _Doubts:
    """Fills `weights` (cause, prism, part) with the share of each part's loss that is in doubt."""

    def __init__(
        self, mesh: PlateMesh, near: Surroundings, depths: Floats, energies: Energies
    ) -> None:
        self.mesh, self.near, prisms, parts = mesh, near, mesh.prisms, energies.parts
        self.weights = np.zeros((len(CAUSES), *parts.shape))
        self.thick, self.skin = prisms.thicknesses, depths
        self.along, self.across = _directions(mesh, near, parts[:, SLOPES])
        total = parts[:, MEAN] + parts[:, SLOPES].sum(axis=1) / 36 + 1e-300
        self.steep_along = _SMOOTH * (self.along * parts[:, SLOPES]).sum(axis=1) / total
        self.steep_across = _SMOOTH * (self.across * parts[:, SLOPES]).sum(axis=1) / total
        self.jumps, self.steps = energies.jumps / total, energies.steps / total
        self.beside = near.edges >= 0
        self.free = self.beside & (prisms.partners[near.edges] < 0)
        self.welded = self.beside & mesh.welded[near.edges]
        upright = (prisms.normals * self.thick[:, None])[:, None]
        self.leans = np.linalg.norm(prisms.directors - upright, axis=2) / self.thick[:, None]

    def of_sizes(self) -> None:
        near, weights = self.near, self.weights[SIZE]
        steep = self.steep_along * np.where(near.needles, 1, _STOUT)
        steep = np.maximum(steep, _CORNER * near.powers.max(axis=1))
        in_rows = np.where(near.at_contact, _END_JUMP, _ROW_JUMP)
        weights[:, MEAN] = np.where(near.needles, in_rows, _JUMP) * self.jumps
        weights[:, SLOPES] = steep.clip(_LEAST, 2)[:, None] * self.along
        weights[:, SLOPES] += weights[:, MEAN, None] / 36

    def of_chords(self) -> None:
        """Chords are longer than their arc by θ²/24, which a wall's skin feels.

        They narrow a track by as much again. A broad plate, whose area they keep, feels little.
        """
        near, turns = self.near, self.mesh.turns
        radii = self.mesh.prisms.lengths.max(axis=1) / turns.clip(1e-3)
        track = _saturating(radii / near.breadths) * np.where(near.needles, 1, 0.3)
        least = np.where(
            (near.widths < self.thick / 2) & (near.rims < 0), _WALL_CHORDS, _BROAD_CHORDS
        )
        self.weights[CHORDS, :, MEAN] = turns**2 / 8 * np.maximum(track, least)

    def of_rows(self, growth: float) -> None:
        weights, graded = self.weights[ROWS], np.minimum(self.steep_across, _ROWS * growth)
        weights[:, SLOPES] = (~self.beside * graded)[:, None] * self.across
        weights[:, UPRIGHT] = _UPRIGHT * growth ** (1 / 3) * _saturating(self.thick / self.skin)
        weights[self.free, UPRIGHT] = 0
        # A mitre's lean fades over a few rows, each of which must undo its part of that.
        change = np.ptp(self.leans, axis=1)
        weights[:, UPRIGHT] += _LEAN * change * change.clip(max=0.5)

    def of_edges(self, growth: float) -> None:
        """Of the first row along any line; it takes over some of `of_sizes`."""
        mesh, near, free, weights = self.mesh, self.near, self.free, self.weights[EDGE]
        thick, skin, widths = self.thick, self.skin, near.widths
        spacing = np.minimum(mesh.gaps, widths) + thick
        # How far inductance, not resistance, shapes the current at the scale of the prism.
        inductive = _saturating(thick * spacing / skin**2)
        skins, walls = widths / skin, np.minimum(widths, thick) / skin
        corner = _WALL * walls * _saturating(skins / 4, 3)
        corner += _FOIL * np.log1p((widths / np.maximum(skin**2 / thick, thick) / 3) ** 2)
        corner *= np.where(mesh.prisms.terminals[near.edges] >= 0, _CONTACT, 1)
        line = _LINE * inductive * _saturating(widths / (2 * near.peaks))
        edge = np.where(free | (self.welded & (self.leans.max(axis=1) > 0)), corner, line)
        resolved = (skins < 3) & (widths < thick)
        edge += near.needles * np.minimum(self.steep_across, np.where(resolved, _ROWS * growth, 1))

        # Where rows will take the slope across a stout prism, its size is not to blame for that.
        sized = 36 * self.weights[SIZE, :, SLOPES].min(axis=1)
        taken = (near.on_edge & ~near.needles) * edge.clip(max=1) * sized
        self.weights[SIZE, :, SLOPES] -= taken[:, None] * self.across
        weights[:, SLOPES] = (self.beside * edge + taken)[:, None] * self.across

        fringe = _FRINGE * inductive * spacing / widths * _saturating(widths / (2 * spacing)) ** 2
        # Across a strip that is one prism wide the crowding is even, so no slope shows it.
        even = np.minimum(_EVEN * (skins * walls) ** 2, 1)
        weights[:, MEAN] = free * (np.isfinite(mesh.gaps) * fringe + near.spanning * even)
        weights[:, UPRIGHT] = free * walls * _saturating(skins / 6, 1)

    def of_cores(self) -> None:
        doubts = _CORE * (self.near.cores & self.near.needles) * self.steps
        for cause, chosen in ((EDGE, self.beside), (ROWS, ~self.beside)):
            self.weights[cause, chosen, MEAN] += doubts[chosen]

    def of_welds(self, finest: Floats) -> None:
        near, weights = self.near, self.weights[..., CROSSING]
        # The part of the prism's loss that a strip one thickness wide would have.
        strip = np.where(near.needles, 1, 2 * near.on_edge) * self.thick / near.widths
        misshapen = self.welded & self.mesh.rough[near.edges]
        folded = (self.welded & ~misshapen) * self.leans.max(axis=1) * strip
        weights[EDGE] = _FOLD * folded * _saturating(near.widths / (3 * self.thick), 1)
        # The current round a fold's inner corner goes as r^(−1/3), so its error goes as r^(4/3).
        weights[DEPTH] = _FOLD_DEPTH * folded * finest ** (4 / 3)
        weights[WELD] = _TEE * misshapen * strip


def weights_of(
    mesh: PlateMesh, near: Surroundings, fineness: Fineness, depths: Floats, energies: Energies
) -> Floats:
    """For each cause, prism and part, the share of its loss in doubt, but for a face's skin.

    `depths` are the prisms' skin depths.
    """
    doubts, growth = _Doubts(mesh, near, depths, energies), math.log(fineness.ratio, 4) ** 6
    doubts.of_sizes()
    doubts.of_chords()
    doubts.of_rows(growth)
    doubts.of_edges(growth)
    doubts.of_cores()
    doubts.of_welds(fineness.finest)
    weights, other = doubts.weights, ~doubts.free | (mesh.prisms.terminals[near.edges] >= 0)
    weights[LINE, other], weights[EDGE, other] = weights[EDGE, other], 0
    return weights


def wall_inductances(mesh: PlateMesh) -> Floats:
    """The inductance in doubt for a prism's mean current, where its faces stand in for a wall."""
    prisms = mesh.prisms
    unresolved = _saturating(prisms.heights / (_WALL_WIDTH * prisms.thicknesses[:, None]), 4)
    # The end of a thin row is a wall that is taller than it is long, and counts by its length.
    spans = np.minimum(prisms.thicknesses[:, None], prisms.lengths)
    walls = spans**2 * prisms.lengths * unresolved * (prisms.partners < 0).reshape(-1, 3)
    return _WALL_INDUCTANCE * MU0 * walls.sum(axis=1)
