"""Products with the inductance matrix of linear current densities on triangles.

Theory: docs/theory/triangles.md
"""

from collections.abc import Callable

import numpy as np

from ..._base.common import Floats, Indices
from ..._base.threads import run_tasks
from ..._kernels import surface_variant
from ...kernels.elements import Bounds
from ...kernels.triangles import Stacks, longest_sides, quadrature
from ..clusters import Tree
from ..filling import fill_blocks
from .products import in_batches

# Chosen by timing laminates with boundary layers; the optimum is flat.
_LEAF_TRIANGLES = 10
_LEAST_GAIN = 10  # entries of a block for each row and column, below which it stays dense
_SEPARATION = 4.0  # a cluster may be this many times as large as its distance from the other
_TYPICAL_RANK = 9
_TASK_ENTRIES = 400_000  # a tenth of a second, if all belong to close pairs
# Each run of a product sums into its own array. Their number does not depend on the threads, so
# neither does the result.
_MOST_RUNS, _RUN_ENTRIES = 8, 500_000
_VECTORS_PER_PASS, _TASK_TRIANGLES = 48, 2000
_FLOAT_ROUNDING = 1e-7  # with a factor of three to spare
# Below this tolerance the noise of products in floats could show in the thinnest rows.
_LEAST_ROUGH = 1e-4


def _bounds(stacks: Stacks) -> Bounds:
    centres = stacks.anchors.mean(axis=1)
    radii = np.zeros(len(centres))
    low, high = stacks.anchors.min(axis=1), stacks.anchors.max(axis=1)
    distances = np.linalg.norm(stacks.corners - centres[stacks.labels, None], axis=2)
    np.maximum.at(radii, stacks.labels, distances.max(axis=1))
    np.minimum.at(low, stacks.labels, stacks.corners.min(axis=1))
    np.maximum.at(high, stacks.labels, stacks.corners.max(axis=1))
    return Bounds(centres, centres, radii, low, high)


def _closeness(stacks: Stacks) -> Floats:
    """The least distance between two faces of each stack, in its lengths, and at most 1."""
    anchors = stacks.anchors[stacks.labels]
    normals = np.cross(anchors[:, 1] - anchors[:, 0], anchors[:, 2] - anchors[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    heights = ((stacks.corners - anchors).mean(axis=1) * normals).sum(axis=1)
    order = np.lexsort([heights, stacks.labels])
    labels, steps = stacks.labels[order], np.diff(heights[order])
    within = (np.diff(labels) == 0) & (steps > 0)
    lengths = longest_sides(stacks.anchors)
    least = lengths.copy()
    np.minimum.at(least, labels[1:][within], steps[within])
    return least / lengths


def _compression(tolerance: float, closeness: Floats) -> float:
    """The tolerance ε of cross approximation: docs/theory/triangles.md#compression"""
    # Opposite densities on stacked faces were found to lose up to 0.2·√ε of their energy.
    stacked = ((closeness > tolerance) & (closeness < 1)).any()
    return min(0.2 * tolerance, 1000 * tolerance**2 if stacked else 1)


def _tile(stacks: Stacks, clearance: float) -> tuple[Indices, Indices]:
    """An order of the stacks, and rows (top, rows, left, columns, apart) for the blocks."""
    count, faces = len(stacks.anchors), len(stacks.corners) / len(stacks.anchors)
    order, counts = (
        np.arange(count),
        np.trim_zeros(np.array([stacks.active, count - stacks.active])),
    )
    leaf = max(round(_LEAF_TRIANGLES / faces), 2)
    tree = Tree(_bounds(stacks), order, counts, leaf, clearance * longest_sides(stacks.anchors))
    gain = _LEAST_GAIN / (3 * faces)
    return order, np.vstack([tree.blocks(0, k, _SEPARATION, gain) for k in range(len(counts))])


def _runs(work: Floats, count: int) -> Indices:
    """The bounds of at most `count` runs of about equal work."""
    totals = np.cumsum(work)
    return np.unique(
        [0, *np.searchsorted(totals, totals[-1] * np.arange(1, count) / count), len(work)]
    )


class SheetPotentials:
    """The symmetric matrix μ0/4π ∫∫ N_a(x)·N_b(y)/|x − y| / (area_t·area_u), compressed.

    Row 3t + a belongs to the barycentric function N_a of the triangle corners[t]. Triangles whose
    `anchors` are equal are integrated alike, so that the errors of stacked faces cancel.
    `tolerance` is the relative error of the energy of a piecewise smooth density. The last
    `passive` triangles do not couple among themselves. If `rough`, products are taken in floats
    where the tolerance allows, and are then symmetric only to their rounding.
    """

    def __init__(
        self,
        corners: Floats,
        anchors: Floats,
        tolerance: float,
        *,
        passive: int = 0,
        rough: bool = False,
        report: Callable[[float], object] | None = None,
    ) -> None:
        if not 0 < tolerance < 1:
            raise ValueError(f"tolerance must be between 0 and 1, but is {tolerance}")
        stacks, rules = Stacks(corners, anchors, passive), quadrature(tolerance)
        self._count, self._variant, self.nbytes = len(stacks.corners), surface_variant(), 0
        if not stacks.active:
            return
        order, table = _tile(stacks, rules.clearance)
        self._order, firsts = stacks.arrange(order)
        closeness = _closeness(stacks)
        # Rounding to floats must not swamp the small energy between close faces.
        delicate = np.append(0, np.cumsum(closeness[order] * tolerance < _FLOAT_ROUNDING))
        starts, stops = table[:, [0, 2]], table[:, [0, 2]] + table[:, [1, 3]]
        single = (delicate[starts] == delicate[stops]).any(axis=1)
        floats = rough and tolerance >= _LEAST_ROUGH and not delicate[-1]
        self._type = np.dtype(np.float32 if floats else float)
        self._blocks = self._variant.SheetBlocks(
            stacks.compiled(order, rules),
            table,
            single.view(np.uint8),
            _compression(tolerance, closeness),
        )
        starts, stops = firsts[starts], firsts[stops]
        rows, columns = 3 * (stops - starts).T
        work = np.where(table[:, 4], _TYPICAL_RANK * (rows + columns), rows * columns)
        self.nbytes = fill_blocks(
            lambda start, stop: self._blocks.fill(start, stop),
            _runs(work, 1 + int(work.sum() / _TASK_ENTRIES)),
            report,
            release=lambda: delattr(self, "_blocks"),
            what=f"{self._count:,} triangles",
            advice="use a larger rtol",
        )
        work = self._blocks.entries()
        self._runs = _runs(work, min(1 + int(work.sum() / _RUN_ENTRIES), _MOST_RUNS))
        self._place_sums(starts, stops)

    def _place_sums(self, starts: Indices, stops: Indices) -> None:
        """Give each run three rows of sums for every triangle that its blocks touch."""
        touched = np.zeros((len(self._runs) - 1, self._count + 1), np.intp)
        runs = np.repeat(np.arange(len(touched)), np.diff(self._runs))[:, None]
        np.add.at(touched, (runs, starts), 1)
        np.add.at(touched, (runs, stops), -1)
        used = touched.cumsum(axis=1)[:, :-1] > 0
        self._slots = np.where(used, 3 * used.cumsum().reshape(used.shape) - 3, -1).T.copy()
        self._sum_bounds = np.append(0, 3 * used.sum(axis=1).cumsum())

    def __call__(self, x: Floats) -> Floats:
        """The matrix times x, (3T, V)."""
        if x.ndim != 2 or len(x) != 3 * self._count:
            raise ValueError(f"x must have the shape ({3 * self._count}, V), but has {x.shape}")
        if not self.nbytes:
            return np.zeros(x.shape)
        x, out = np.asarray(x, float), np.empty(x.shape)
        # Passes stay short enough for Ctrl-C to be seen between two runs.
        step = int(np.clip(8 * (2e9 // self.nbytes), 8, _VECTORS_PER_PASS))
        for start in range(0, x.shape[1], step):
            self._multiply(x[:, start : start + step], out[:, start : start + step])
        return out

    def _multiply(self, x: Floats, out: Floats) -> None:
        variant, bounds = self._variant, self._sum_bounds
        lanes, rows = variant.LANE_COUNT * 8 // self._type.itemsize, bounds[-1] + len(x)
        doubles = -(-x.shape[1] // lanes) * variant.LANE_COUNT
        space = variant.aligned_empty(rows * doubles).view(self._type).reshape(rows, -1)
        sums, charges = space[: bounds[-1]], space[bounds[-1] :]

        def gather(some: slice) -> None:
            variant.to_points(self._order[some], x, charges[3 * some.start : 3 * some.stop])

        def multiply(run: int) -> None:
            sums[bounds[run] : bounds[run + 1]] = 0
            self._blocks.multiply(*self._runs[run : run + 2], self._slots[:, run], charges, sums)

        def scatter(some: slice) -> None:
            variant.from_points(self._order[some], self._slots[some], sums, out)

        in_batches(gather, self._count, _TASK_TRIANGLES)
        run_tasks(multiply, len(self._runs) - 1)
        in_batches(scatter, self._count, _TASK_TRIANGLES)
