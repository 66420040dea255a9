"""The stations and section plans of beams, for a goal of error: docs/theory/beams.md#the-mesh."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.beams import Beam
from ...geometry.layout import Layout
from ...geometry.shapes import Rectangle
from ...geometry.slabs import Slab
from ..grading import skin_depth
from .ends import LEAST_TURN, ends_of, stiff_lengths
from .faults import highest_frequency, worst_fault
from .images import edges_of, with_images
from .plans import Demands, Plan, eddy_share, plan_for
from .runs import Run, Stations, half_sizes, reaches, runs_of
from .survey import Features, Legs, joined, look_round, roughness

# A corner of θ saves about this times θ² widths of path, by conformal mapping.
_CORNER_GAIN = 0.17
# These were set so that halving any one kind of piece changes Z by about half the goal, on rings,
# spirals and bends. The chord is that of the usual goal.
_PIECE_ERROR, _END_ERROR = 0.02, 0.1
_CORNER_ERROR, _CORNER_REACH = 0.06, 2.0
_CHORD = math.radians(11)
# The goal at which the model of the pieces' error was fitted.
_USUAL_GOAL = 1e-3


class Kind(NamedTuple):
    """The `runs` that share a section and a material, by number, and the stations of each."""

    plan: Plan
    conductivity: float
    runs: list[int]
    stations: list[Stations]

    @property
    def pieces(self) -> int:
        return sum(len(each.stretches) for each in self.stations)


def _legs_of(run: Run, path: int) -> Legs:
    halves, count = half_sizes(run.beam), len(run.axes)
    rounding = 0.0 if isinstance(run.beam.section, Rectangle) else halves[0]
    repeated = np.tile(halves, (count, 1)), np.full(count, rounding), np.full(count, path)
    return Legs(run.points[:-1], run.axes, run.lengths, *repeated)


def _plain_legs(layout: Layout, origin: Floats, first_path: int) -> tuple[Legs, Features]:
    """Plain bars, and their ends. Those of a grid have no path, and are no features."""
    lengths = np.linalg.norm(layout.ends - layout.starts, axis=1)
    along, across = (layout.ends - layout.starts) / lengths[:, None], layout.width_directions
    lone = np.bincount(layout.nodes.ravel())[layout.nodes].max(axis=1, initial=0) <= 2
    halves = np.column_stack([layout.widths, layout.heights]) / 2
    axes = np.stack([across, np.cross(along, across), along], axis=1)
    paths = np.where(lone, first_path + np.arange(len(lone)), -1)
    ends = np.vstack([layout.starts[lone], layout.ends[lone]]) - origin
    return (
        Legs(layout.starts - origin, axes, lengths, halves, 0 * lengths, paths),
        Features(ends, np.ones(len(ends)), np.tile(halves[lone].max(axis=1), 2)),
    )


def _features_of(run: Run, at_ends: Floats) -> Features:
    strengths = np.concatenate([at_ends[:1], np.sin(np.minimum(run.turns, np.pi / 2)), at_ends[1:]])
    kept = np.pad(run.turns > LEAST_TURN, 1, constant_values=True)
    return Features(
        run.points[kept], strengths[kept], np.full(kept.sum(), half_sizes(run.beam).max())
    )


class BeamMesher:
    """Its `runs` add ideal nodes to the network's, which makes `node_count`.

    The stations are measured from `origin`. Any `slabs` are further conductors near by.
    """

    def __init__(
        self,
        beams: Sequence[Beam],
        layout: Layout,
        node_count: int,
        frequency: float,
        origin: Floats,
        slabs: Sequence[Slab] = (),
    ) -> None:
        self.origin, self.runs = origin, list[Run]()
        for beam in beams:
            self.runs += (runs := runs_of(beam, origin, node_count))
            node_count += len(runs) - 1
        self.node_count, self._frequency = node_count, frequency
        own = [_legs_of(run, number) for number, run in enumerate(self.runs)]
        self._firsts = np.cumsum([0, *(len(each.lengths) for each in own)])
        plain, ends = _plain_legs(layout, origin, len(own))
        self._legs = legs = joined([*own, plain])
        self.ends = ends_of(self.runs, legs, self._firsts[-1])
        edges = [edges_of(slab, origin, len(legs.paths) + k) for k, slab in enumerate(slabs)]
        self._neighbours, crossings = look_round(joined([legs, *edges]), self._firsts[-1])
        self._neighbours = with_images(self._neighbours, legs, slabs, origin)
        parts = [*map(_features_of, self.runs, self.ends.strengths), ends, crossings]
        features = Features(*map(np.concatenate, zip(*parts, strict=True)))
        self._stiff = stiff_lengths(self.runs, self.ends, features)

        self._kinds: dict[object, list[int]] = {}
        for number, beam in enumerate(run.beam for run in self.runs):
            key = beam.section, beam.material, beam.divisions, beam.gradings
            self._kinds.setdefault(key, []).append(number)
        self._lengths = np.add.reduceat(legs.lengths[: self._firsts[-1]], self._firsts[:-1])
        # The length of path over which the error of one feature or corner is spread.
        self._spacing = self._lengths.sum() / sum(len(each.sizes) for each in parts[: len(own)])
        self._spans = np.vstack([run.free_spans() for run in self.runs])
        self._turns = np.vstack([np.pad(run.turns, 1)[_pairs(len(run.axes))] for run in self.runs])
        self._widths = 2 * np.vstack([_widths_in_bends(run) for run in self.runs])
        self._drives = np.zeros(self._turns.shape)
        self._drives[self._firsts[:-1], 0], self._drives[self._firsts[1:] - 1, 1] = (
            self.ends.potentials.T
        )
        finest = np.where(self._turns + self._drives > 1e-3, 1e-3 * self._widths, np.inf)
        self._roughness = roughness(legs, np.sort(self._spans, axis=1), features, finest)
        self._plans: dict[object, Plan] = {}
        self.highest_frequency = min(frequency, *map(highest_frequency, beams))
        self.is_bent = any(beam.winding or len(beam.points) > 2 for beam in beams)
        self.fault = worst_fault(self.runs, frequency)
        # Of the last mesh: the largest in any beam, and the error of corners that it passes over.
        self.eddy_share = self.cut_corners = 0.0

    def _corner_sizes(self, goal: float) -> Floats:
        """The length to resolve at each end of each leg, (K, 2); infinite if it need not be."""
        gains = _CORNER_GAIN * self._turns**2 * self._widths + 1e-300
        shares = goal * self._spacing / gains
        # The current inside a corner of θ is as r^(π/(π + θ) − 1).
        sizes = self._widths * np.minimum(shares, 1) ** ((np.pi + self._turns) / (2 * np.pi))
        return np.where(shares < 1, np.maximum(3 * sizes, 1e-3 * self._widths), np.inf)

    def _demands(self, numbers: list[int], corner_sizes: Floats) -> Demands:
        beam, neighbours = self.runs[numbers[0]].beam, self._neighbours
        chosen = np.isin(self._legs.paths[neighbours.legs], numbers)
        lengths, sizes = neighbours.lengths[chosen], 2 * half_sizes(beam)
        curving, cornering, corners = np.zeros(2), np.zeros(2), np.full(2, np.inf)
        for number in numbers:
            run, length = self.runs[number], max(self._lengths[number], self._spacing)
            if run.beam.winding is not None:
                bends = run.along_winding(np.linspace(0, 1, len(run.axes) + 1)).curvatures
                curving = np.maximum(curving, run.lengths @ (bends * sizes) ** 2 / (12 * length))
                corners = np.minimum(corners, _inner_radii(bends, sizes))
            elif len(run.axes) > 1:
                # A corner shifts the current for a few widths, or less if the next is nearer.
                turns, reach = 2 * np.arctan(abs(run.skews[:-1, 1])), run.lengths[:-1, None]
                shifted = (turns * sizes) ** 2 / (12 * np.minimum(reach, _CORNER_REACH * sizes))
                cornering = np.maximum(cornering, shifted.sum(axis=0) / length)
                own = corner_sizes[self._firsts[number] : self._firsts[number + 1] - 1, 1:]
                smallest = np.where(turns > 0.3 * run.turns[:, None], own, np.inf)
                corners = np.minimum(corners, smallest.min(axis=0))
                bends = np.diff(run.skews, axis=1)[:, 0] / run.lengths[:, None]
                corners = np.minimum(corners, _inner_radii(bends, sizes))
        crowding = math.sqrt(lengths @ neighbours.crowding[chosen] ** 2 / lengths.sum())
        depth = float(skin_depth(self._frequency, beam.material.conductivity))
        near = neighbours.gaps[chosen], neighbours.radii[chosen]
        return Demands(depth, curving, cornering, corners, lengths, *near, crowding)

    def _densities(self, goal: float, eddies: Floats) -> Floats:
        """Pieces for each metre on the survey's intervals. `eddies` is each run's share."""
        leg, bounds, values = self._roughness
        errors = _PIECE_ERROR * eddies[self._legs.paths[leg]] * values
        away = abs(np.sort(self._spans, axis=1)[leg] - bounds.mean(axis=1, keepdims=True))
        turns, widths = self._turns[leg], self._widths[leg]
        away = np.maximum(away / widths, 1e-4)
        # A corner's own error fades within a width of it.
        corners = (
            turns**2 * away ** (2 * np.pi / (np.pi + turns) - 3) * np.exp(-3 * away) / widths**2
        )
        errors += _CORNER_ERROR * corners.sum(axis=1)
        ends = (self._drives[leg] / (np.maximum(away, 3e-3) * widths)) ** 2 * np.exp(-3 * away)
        errors += _END_ERROR * eddies[self._legs.paths[leg]] * ends.sum(axis=1)
        return (errors / (_USUAL_GOAL * self._spacing)) ** (1 / 3) * (_USUAL_GOAL / goal) ** 0.45

    def _stations(self, number: int, goal: float, counts: Floats, bounds: Indices) -> Stations:
        """`counts` are the pieces wanted on each interval; those of leg k start at bounds[k]."""
        run, (first, last) = self.runs[number], self._firsts[number : number + 2]
        own, starts = slice(bounds[first], bounds[last]), bounds[first : last + 1] - bounds[first]
        leg, ends = self._roughness.legs[own], self._roughness.bounds[own]
        spans = np.sort(self._spans[first:last], axis=1)
        lengths, count = np.maximum(np.diff(spans)[:, 0], 1e-300), last - first
        # Places run from 0 to 1 on the first leg, on to 2 on the second, and so on.
        leg = leg - first
        places = np.append(leg + (ends[:, 0] - spans[leg, 0]) / lengths[leg], count)
        low, high = np.minimum(self._stiff[number] / lengths[[0, -1]], 1) * [1, -1] + [0, count]
        counts = (
            counts[own] * np.diff(places.clip(low, max(low, high))) / np.diff(places).clip(1e-300)
        )
        marks, slack = np.arange(count + 1.0), 0.2
        if (winding := run.beam.winding) is not None:
            chords, angle = _chords(winding.angle, _CHORD * (goal / _USUAL_GOAL) ** 0.45)
            counts = np.hypot(counts, np.diff(places) * winding.angle / count / angle)
            marks, slack = count * chords, 0.4
        # Each leg or chord is cut into a whole number of pieces.
        totals = np.append(0, np.cumsum(counts + 1e-9))
        at_marks = totals[starts] if winding is None else np.interp(marks, places, totals)
        sums = np.diff(at_marks)
        pieces = np.ceil(sums - slack).clip(1).astype(np.intp)
        legs = np.repeat(np.arange(len(pieces)), pieces)
        steps = np.arange(len(legs)) - (np.cumsum(pieces) - pieces)[legs]
        found = np.interp(at_marks[legs] + steps * (sums / pieces)[legs], totals, places)
        found = np.where(steps, found, marks[legs])
        if winding is None:
            kept = (steps == 0) | ((found > 1.05 * low) & (count - found > 1.05 * (count - high)))
            found = np.union1d(found[kept], [low, high % count] if low + 0.05 < high else [0])
            return run.along_legs(found.astype(np.intp), found % 1)
        return run.along_winding(np.append(found / count, 1))

    def mesh(self, goal: float) -> list[Kind]:
        """Each call gives the sections more functions than the one before."""
        corner_sizes, eddies = self._corner_sizes(goal), np.empty(len(self.runs))
        for key, numbers in self._kinds.items():
            beam, demands = self.runs[numbers[0]].beam, self._demands(numbers, corner_sizes)
            plan = self._plans[key] = plan_for(beam, demands, goal, self._plans.get(key))
            share = eddy_share(beam.section.area, demands.skin_depth, demands.crowding)
            eddies[numbers] = share * (plan.functions > 1)
        self.eddy_share = float(eddies.max())
        leg, ends, _ = self._roughness
        counts = self._densities(goal, eddies) * np.diff(ends)[:, 0]
        bounds = np.searchsorted(leg, np.arange(self._firsts[-1] + 1))
        # A leg of one piece sees little of its corners unless it is short, and two meshes share it.
        lengths = self._legs.lengths[: self._firsts[-1], None]
        missed = (
            _CORNER_GAIN / 2 * self._turns**2 * self._widths / (1 + (self._widths / lengths) ** 2)
        )
        single = np.add.reduceat(counts, bounds[:-1]) < 2.2
        self.cut_corners = float(missed[single].sum() / self._lengths.sum())
        return [
            Kind(
                self._plans[key],
                self.runs[numbers[0]].beam.material.conductivity,
                numbers,
                [self._stations(number, goal, counts, bounds) for number in numbers],
            )
            for key, numbers in self._kinds.items()
        ]


def _chords(whole: float, widest: float) -> tuple[Floats, float]:
    """The ends of a winding's chords as shares of its angle, and the angle of each.

    They lie side by side from turn to turn. Staggered ones would change the gap between the turns.
    """
    turn = min(whole, 2 * math.pi)
    angle = turn / math.ceil(turn / widest)
    return np.append(np.arange(0, whole - 0.2 * angle, angle) / whole, 1), angle


def _inner_radii(curvatures: Floats, sizes: Floats) -> Floats:
    """For x and y, the least radius on the inside of these bends, (K, 2). The current is as 1/r."""
    return np.maximum(1 / (abs(curvatures).max(axis=0) + 1e-200) - sizes / 2, 1e-3 * sizes)


def _pairs(count: int) -> Indices:
    return np.arange(count)[:, None] + np.arange(2)


def _widths_in_bends(run: Run) -> Floats:
    """Half the section's size in the plane of the corner at each end of each leg, (K, 2)."""
    slopes = np.linalg.norm(run.skews, axis=2)
    fallback = half_sizes(run.beam).max()
    return np.where(slopes > 1e-9, reaches(run.beam, run.skews) / (slopes + 1e-300), fallback)
