"""A stack's outlines, pads and welds as straight segments that meet only at their ends."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from ..._base.common import Complexes, Floats, Indices
from ..._base.errors import InputError
from ...geometry.plates import SLACK
from ...geometry.regions import EXACT, Geometry, is_line, line
from .arcs import WELD_OFF_ARC, Chords, Polyline
from .noding import Noded, distances_to, node
from .sizes import Sizes, as_xy
from .stacks import Stack
from .triangulation import Mask

# Points closer than this part of the smallest slab are one. Geometry refuses sides of 1e-6.
_ONE_PLACE = 4e-7
# Facing outlines are one if they differ by under these parts of the smallest slab and of its finest
# feature. The slivers between them would be too thin to solve.
_ONE_OUTLINE, _OF_FINEST = 2e-5, 2e-4
# Rounding never excuses more than this part of a line's length.
_MOST_ROUNDING = 0.02
# A weld that would lose more than this part of its length is refused.
_MOST_TRIMMED = 0.2


class Drawn(NamedTuple):
    """One slab: its metal, and its contacts and welds.

    `pads` are regions and `lines` are segments (K, 2), both by the number of their terminal in the
    slab. `welds` are segments by the number of the weld, and run from its first end to its second.
    """

    metal: Geometry
    pads: dict[int, Geometry]
    lines: dict[int, Complexes]
    welds: dict[int, Complexes]


def contains(region: Geometry, points: Complexes) -> Mask:
    return shapely.contains_xy(region, points.real, points.imag)


def _areas_of(region: Geometry) -> Geometry:
    if region.geom_type in ("Polygon", "MultiPolygon"):
        return region
    parts = shapely.get_parts(shapely.get_parts(region))
    return shapely.MultiPolygon([*parts[shapely.get_dimensions(parts) == 2]])


def _polygon(loops: Sequence[Polyline]) -> Geometry:
    region, *holes = (shapely.polygons(as_xy(loop.points)) for loop in loops)
    region = region if region.is_valid else _areas_of(shapely.make_valid(region))
    for hole in holes:
        region = _areas_of(region.difference(shapely.make_valid(hole)))
    return region


def _sides_of(region: Geometry) -> Complexes:
    xy, rings = shapely.get_coordinates(shapely.get_parts(region.boundary), return_index=True)
    points = xy @ [1, 1j]
    sides = np.column_stack([points[:-1], points[1:]])
    return sides[(rings[:-1] == rings[1:]) & (points[:-1] != points[1:])]


def _onto(sides: Complexes, ends: Complexes, reach: float) -> Complexes:
    """A line with each end on the nearest corner within reach, or else on such a side."""
    reach, moved = min(reach, _MOST_ROUNDING * abs(ends[1] - ends[0])), ends.copy()
    for index, end in enumerate(ends):
        # Of corners that nearly coincide, the innermost leaves the line straight.
        gaps = abs(sides[:, 0] - end)
        corners = sides[gaps <= gaps.min() + reach / 20, 0]
        corner = corners[abs(corners - ends[1 - index]).argmin()]
        tail, head = sides[distances_to(sides, end).argmin()]
        foot = tail + np.clip(((end - tail) / (head - tail)).real, 0, 1) * (head - tail)
        moved[index] = next((each for each in (corner, foot) if abs(each - end) < reach), end)
    return moved


class Sketch:
    """What does not change from one mesh to the next. `welds` has each slab's, as (2,) ends."""

    def __init__(self, stack: Stack, welds: Sequence[Mapping[int, Complexes]]) -> None:
        self.stack, self.welds = stack, welds
        self.tolerance = max(_ONE_PLACE * stack.extents.min(), EXACT * stack.extents.max())
        curves, places, welded = [], [], []
        for place, slab in enumerate(stack.slabs):
            regions = [slab.outline, *slab.holes, *(each.curves for each in slab.terminals)]
            own = [stack.curve(slab, curve) for region in regions for curve in region]
            curves += own + [line(*ends) for ends in welds[place].values()]
            places += [place] * (len(own) + len(welds[place]))
            welded += [False] * len(own) + [True] * len(welds[place])
        exact = EXACT * stack.extents.min()
        self.chords = Chords(curves, np.array(places), np.array(welded), exact)

    def slabs(self, polylines: Sequence[Polyline]) -> list[Drawn]:
        """The slabs, each drawn without regard to the others."""
        loops, slabs = iter(polylines), []
        for slab, welds, extent in zip(
            self.stack.slabs, self.welds, self.stack.extents, strict=True
        ):
            metal, *holes = (
                _polygon([*islice(loops, len(r))]) for r in (slab.outline, *slab.holes)
            )
            metal = _areas_of(metal.difference(shapely.union_all(holes))) if holes else metal
            if metal.is_empty:
                raise too_fine(slab.what, "all that its holes leave", self.tolerance)
            pads, lines = {}, {}
            for number, terminal in enumerate(slab.terminals):
                own = [*islice(loops, len(terminal.curves))]
                if is_line(terminal.curves):
                    lines[number] = own[0].points
                else:
                    pads[number] = _areas_of(metal.intersection(_polygon(own)))
            seams = {number: next(loops).points for number in welds}
            if welds:
                # Welding moves sides by the rounding of the user's coordinates.
                sides, slack = _sides_of(metal), 2 * SLACK * extent
                reach = slack + WELD_OFF_ARC * self.chords.largest_radius
                seams = {number: _onto(sides, ends, reach) for number, ends in seams.items()}
                lines = {number: _onto(sides, ends, slack) for number, ends in lines.items()}
            paths = ({k: ends[None] for k, ends in each.items()} for each in (lines, seams))
            slabs.append(Drawn(metal, pads, *paths))
        return slabs


def too_fine(what: str, feature: str, tolerance: float) -> InputError:
    return InputError(
        f"{what} is too fine to mesh: metal and gaps must be at least {tolerance:.3g} m wide, but "
        f"{feature} is narrower; widen it or leave it out"
    )


def _segments(slab: Drawn) -> list[Complexes]:
    """Those of its lines and welds come first."""
    regions = [slab.metal, *(pad for pad in slab.pads.values() if not pad.is_empty)]
    return [*slab.lines.values(), *slab.welds.values(), *map(_sides_of, regions)]


class Drawing:
    """`graph` has every line of the stack and its `guides`, and `slabs` what each slab covers."""

    def __init__(self, sketch: Sketch, guides: Complexes, sizes: Sizes, widest: float) -> None:
        self._stack, self.tolerance = sketch.stack, sketch.tolerance
        polylines = sketch.chords(sizes, widest)
        # The chords of all curves, (K, 2), with their turns and stations.
        self.chords = np.vstack([np.column_stack([p[:-1], p[1:]]) for p, _, _ in polylines])
        self.turns = np.concatenate([each.turns for each in polylines])
        self._stations = np.vstack([each.stations for each in polylines])
        last = 2 * np.floor(self._stations.max() / 2)
        stations = last + 2 + 2 * np.arange(len(guides))[:, None] + [0, 1]
        self._all = np.vstack([self.chords, guides]), np.vstack([self._stations, stations])

        apart = sketch.slabs(polylines)
        groups = [_segments(slab) for slab in apart]
        self._reach = self._merging_distance(groups)
        parts = [*guides[:, None], *(part for group in groups for part in group)]
        noded = node(np.vstack(parts), self._reach)
        if noded is None:
            raise too_fine(self._stack.slabs[0].what, "a place where lines crowd", self._reach)
        self.graph = noded.graph
        bounds = np.searchsorted(noded.sources, np.cumsum([*map(len, parts)]))
        paths = iter(np.split(self.graph.points[noded.pieces], bounds))
        self.guides, self.slabs = [*islice(paths, len(guides))], []
        for slab, group in zip(apart, groups, strict=True):
            own = iter([*islice(paths, len(group))])
            lines, welds = ({k: next(own) for k in each} for each in (slab.lines, slab.welds))
            self.slabs.append(slab._replace(lines=lines, welds=welds))
        if noded.moved:
            self._follow_graph(noded)
        self._check_contacts(apart)
        metals = [each.metal for each in self.slabs]
        self.union = shapely.union_all(metals) if len(metals) > 1 else metals[0]
        shapely.prepare([self.union, *metals])
        for slab in self.slabs:
            slab.welds.update({k: self._trimmed(path, slab) for k, path in slab.welds.items()})

    def _trimmed(self, path: Complexes, slab: Drawn) -> Complexes:
        """A weld, less short ends that chords or rounding have left off the metal."""
        middles, lengths = shapely.points(as_xy(path.mean(axis=1))), abs(np.diff(path))[:, 0]
        on = shapely.dwithin(slab.metal, middles, 1e-3 * self.tolerance)
        kept = np.maximum.accumulate(on) & np.maximum.accumulate(on[::-1])[::-1]
        return path[kept] if lengths[~kept].sum() < _MOST_TRIMMED * lengths.sum() else path

    def _merging_distance(self, groups: Sequence[Sequence[Complexes]]) -> float:
        if len(groups) == 1:
            return self.tolerance
        reach = _ONE_OUTLINE * self._stack.extents.min()
        for group in groups:
            if (alone := node(np.vstack(group), self.tolerance)) is not None:
                lines = shapely.multilinestrings(as_xy(alone.graph.points[alone.pieces]))
                reach = min(reach, _OF_FINEST * shapely.minimum_clearance(lines))
        return max(float(reach), self.tolerance)

    def _follow_graph(self, noded: Noded) -> None:
        """Make each region of the graph's faces, and refuse if that opens or closes a path."""
        lines = shapely.linestrings(as_xy(self.graph.points[self.graph.segments]))
        faces = shapely.get_parts(shapely.polygonize(lines))
        middles = shapely.point_on_surface(faces)

        def covered(region: Geometry) -> Geometry:
            return _areas_of(shapely.union_all(faces[shapely.contains(region, middles)]))

        for place, slab in enumerate(self.slabs):
            metal = covered(slab.metal)
            if noded.moved > 1e-3 * self.tolerance:
                self._check_necks(place, slab.metal, metal, noded.where)
            pads = {number: covered(pad) for number, pad in slab.pads.items()}
            self.slabs[place] = slab._replace(metal=metal, pads=pads)

    def _check_necks(self, place: int, before: Geometry, after: Geometry, where: complex) -> None:
        extent, shapes = self._stack.extents[place], []
        for metal in (before, after):
            # What only touches does not conduct, and crumbs do not count.
            parts = shapely.get_parts(metal.buffer(-EXACT * extent, join_style="mitre"))
            parts = parts[shapely.length(parts) > 20 * self._reach]
            holes = shapely.get_num_interior_rings(parts).sum()
            shapes.append((len(parts), holes, shapely.length(parts).sum()))
        if shapes[0][:2] != shapes[1][:2] or abs(shapes[0][2] - shapes[1][2]) > 1e-2 * extent:
            stack = self._stack
            point = stack.origin + stack.offsets(np.array(where), stack.heights[place])
            near = ", ".join(f"{x:.6g}" for x in point)
            raise too_fine(stack.slabs[place].what, f"a neck or gap near ({near})", self.tolerance)

    def _check_contacts(self, slabs: Sequence[Drawn]) -> None:
        """Refuse contacts of different nodes that merging would make touch."""
        for slab, drawn in zip(self._stack.slabs, slabs, strict=True):
            if len(slab.terminals) < 2:
                continue
            lines = {k: shapely.linestrings(as_xy(ends[0])) for k, ends in drawn.lines.items()}
            shapes = np.array([shape for _, shape in sorted((drawn.pads | lines).items())])
            for i, j in shapely.STRtree(shapes).query(shapes, "dwithin", self.tolerance).T:
                one, other = slab.terminals[i], slab.terminals[j]
                if one.node == other.node:
                    continue
                if shapely.dwithin(
                    *shapely.intersection(shapes[[i, j]], drawn.metal.buffer(self.tolerance)),
                    self.tolerance,
                ):
                    gap = f"the gap between {one.what} and {other.what}"
                    raise too_fine(slab.what, gap, self.tolerance)

    def on_path(self, path: Complexes, points: Complexes) -> Mask:
        """Whether points lie on any of these segments (K, 2) of the graph."""
        return (distances_to(path, points[..., None]) < 1e-3 * self.tolerance).any(axis=-1)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(as_xy(self._all[0])))

    def stations(self, ends: Complexes) -> tuple[Indices, Floats]:
        """Each segment (K, 2) for each curve that it lies on, and its rising stations there."""
        (chords, stations), reach = self._all, 2 * self._reach
        segment, chord = self._tree.query(
            shapely.points(as_xy(ends.mean(axis=1))), "dwithin", reach
        )
        seen = (ends[segment] - chords[chord, :1]) / np.diff(chords)[chord]
        along = abs((seen * abs(np.diff(chords))[chord]).imag).max(axis=1) < reach
        along &= abs(np.diff(seen.real)[:, 0]) > abs(np.diff(seen.imag)[:, 0])
        found = stations[chord, :1] + seen.real.clip(0, 1) * np.diff(stations)[chord]
        return segment[along], np.sort(found[along], axis=1)
