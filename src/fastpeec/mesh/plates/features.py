"""What a stack's shapes ask of its triangles, before any current is known."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.common import Complexes, Floats
from ...geometry.regions import is_line
from .sizes import Sizes, as_xy
from .stacks import Stack, coarse_points
from .triangulation import Graph, Mask, spread

_FEWEST, _MOST, _MOST_RINGS = 6, 48, 24
# A pad or hole is a spot if no corner is nearer its middle than this part of the farthest.
_ROUND = 0.5


class Features:
    """Pads, holes and inner corners, where current must bend. Their `sizes` are demanded."""

    def __init__(self, stack: Stack, sizes: Sizes) -> None:
        spots: list[tuple[complex, float]] = []
        points, lengths = [np.empty(0, complex)], [np.empty(0)]
        for slab in stack.slabs:
            inner = [*slab.outline[1:], *(curve for hole in slab.holes for curve in hole)]
            inner += [c for each in slab.terminals if not is_line(each.curves) for c in each.curves]
            for curve in [slab.outline[0], *inner]:
                outer = curve is slab.outline[0]
                corners = coarse_points(stack.curve(slab, curve))
                middle = corners[:-1].mean()
                radius = abs(corners - middle).max()
                if (
                    not outer
                    and abs((corners[1:] + corners[:-1]) / 2 - middle).min() > _ROUND * radius
                ):
                    spots.append((middle, radius))
                    continue
                after = np.diff(corners)
                before = after[np.arange(len(after)) - 1]
                turns = np.angle(after / before)
                bends = turns * turns.sum() < -0.1 if outer else abs(turns) > 0.01
                points.append(corners[:-1][bends])
                # A gentle turn is part of a longer bend.
                shorter = np.minimum(abs(after), abs(before))
                lengths.append((1.2 * shorter / abs(turns).clip(0.1, 1))[bends])
        sizes.demand(np.concatenate(points), 2 * np.concatenate(lengths))
        spots.sort(key=lambda spot: -spot[1])
        self._middles = np.array([middle for middle, _ in spots], complex)
        self._radii = np.array([radius for _, radius in spots])
        if spots:
            sizes.demand(self._middles, 2.7 * self._radii)
            kept = spread(self._middles, 0.3 * self._radii)
            self._middles, self._radii = self._middles[kept], self._radii[kept]

    def cover(self, points: Complexes) -> Mask:
        """Whether points lie in a spot."""
        return (abs(points[..., None] - self._middles) <= self._radii).any(axis=-1)

    def rings(self, graph: Graph, sizes: Sizes) -> Complexes:
        """The spots' middles, and rings round them, which halve the triangles of refinement."""
        if not len(self._middles):
            return self._middles
        points, steps = self._ring_points(sizes)
        lines = shapely.STRtree(shapely.linestrings(as_xy(graph.points[graph.segments])))
        crowded = lines.query(shapely.points(as_xy(points)), "dwithin", 0.4 * steps)[0]
        order = np.argsort(steps, kind="stable")
        order = order[~np.isin(order, crowded)]
        return points[order][spread(points[order], 0.7 * steps[order])]

    def _ring_points(self, sizes: Sizes) -> tuple[Complexes, Floats]:
        """Those that are nearest their own spot, and how far each is from the next in its ring."""
        spots, tree = np.arange(len(self._radii)), KDTree(as_xy(self._middles))
        radii, points, steps = self._radii, [self._middles], [self._radii / 2]
        around = np.exp(2j * np.pi * np.arange(8) / 8)
        for ring in range(_MOST_RINGS):
            probes = self._middles[spots, None] + 1.4 * radii[:, None] * around
            allowed = np.median(sizes(probes.ravel()).reshape(probes.shape), axis=1)
            counts = np.ceil(2 * np.pi * 1.4 * radii / allowed).astype(np.intp)
            counts = counts.clip(_FEWEST if ring else 8)
            # Equilateral triangles, in the plane of log r and the angle.
            radii = radii * np.exp(3**0.5 * np.pi / counts)
            own = np.repeat(np.arange(len(spots)), np.where(counts <= _MOST, counts, 0))
            turns = (np.arange(len(own)) - np.searchsorted(own, own) + (ring + 1) / 2) / counts[own]
            places = self._middles[spots[own]] + radii[own] * np.exp(2j * np.pi * turns)
            step = (2 * radii * np.sin(np.pi / counts))[own]
            kept = (tree.query(as_xy(places))[1] == spots[own]) & (step < sizes.largest)
            points.append(places[kept])
            steps.append(step[kept])
            alive = np.unique(own[kept])
            spots, radii = spots[alive], radii[alive]
            if not len(spots):
                break
        return np.concatenate(points), np.concatenate(steps)
