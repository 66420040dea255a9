"""Rectangular bars at any angle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._base import checks, limits
from .._base.common import MU0, Floats
from .._base.errors import bad_input
from .._base.threads import using_threads
from ..geometry.paths import cross
from ..mesh.subbars import Bars
from .elements import FULL_ACCURACY, Bounds, Elements
from .fill import fill_matrix


def _axes(bars: Bars) -> Floats:
    """Unit vectors along width, height and length, (3, 3, N): NumPy is slow on rows of three."""
    axes = np.empty((3, 3, len(bars)))
    axes[0], axes[2] = bars.width_directions.T, bars.directions.T
    axes[1] = cross(axes[2], axes[0])
    return axes


def _shared_frames(centres: Floats, axes: Floats, sizes: Floats) -> Floats:
    """A number for each set of bars with the same axes, and each bar's centre in those axes."""
    # Squares ignore the axes' signs. Bars that share the key by chance are then told apart.
    across, _, along = np.einsum("kdn,d->kn", axes, [0.31, 0.67, 0.93]) ** 2
    keys = (across + 0.43 * along).round(12)
    _, firsts, frames = np.unique(keys, return_index=True, return_inverse=True)
    shared = axes.take(firsts[frames], axis=2)
    turns = cross(axes[::2].swapaxes(0, 1), shared[::2].swapaxes(0, 1))
    same = np.abs(turns).max(axis=(0, 1)) < 1e-14
    long = 8 * sizes[2] > np.maximum(sizes[0], sizes[1])
    return np.vstack([np.where(same & long, frames, np.nan), (shared * centres).sum(axis=1)])


def _by_size(axes: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Each bar's axes, (9, N), and sizes, (3, N), from its shortest side to its longest."""
    # The bias keeps rounding from deciding between sides of one size.
    width, height, length = sizes * [[1], [1 + 1e-6], [1 + 2e-6]]
    shortest = np.where(length < np.minimum(width, height), 2, height < width)
    longest = np.where(length >= np.maximum(width, height), 2, height >= width)
    order, count = np.array([shortest, 3 - shortest - longest, longest]), len(width)
    sides = order * count + np.arange(count)
    components = axes.swapaxes(0, 1).reshape(3, 3 * count).take(sides, axis=1)
    return components.swapaxes(0, 1).reshape(9, count), sizes.take(sides)


def bar_entries(bars: Bars, tolerance: float = FULL_ACCURACY) -> _kernels.Entries:
    """The fields that _simd/bars.pxi reads; a larger `tolerance` trades digits for speed."""
    centres, axes = bars.offsets.T.copy(), _axes(bars)
    sizes = np.array([bars.widths, bars.heights, bars.lengths])
    sorted_axes, sorted_sizes = _by_size(axes, sizes)
    fields = [
        centres,
        axes[2],  # BAR_DIRECTION
        sorted_axes,  # BAR_AXES
        sorted_sizes / 2,  # BAR_HALF
        sizes[2:] / sorted_sizes[2],  # BAR_SCALE
        _shared_frames(centres, axes, sizes),  # BAR_FRAME, and the start of BAR_BOX
        sizes,
    ]
    data = np.concatenate(fields)
    # Aligned pairs are cheap, so they keep more digits: 1e-6 beside 1e-4, and 1e-8 beside 1e-5.
    aligned, separated, touching = tolerance * min(100 * tolerance, 0.01), tolerance, tolerance
    if tolerance <= FULL_ACCURACY:
        aligned, separated, touching = 1e-10, 1e-8, FULL_ACCURACY
    return _kernels.Entries(_kernels.KIND_BARS, data, 0, (aligned, separated, touching))


def _per_bar(what: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise bad_input(f"the shape of {what}", f"{shape} or {shape[1:]}", values.shape) from None


def _points(what: str, values: ArrayLike) -> Floats:
    points, limit = checks.finite_array(what, values), limits.LARGEST_LENGTH
    checks.require(what, f"within ±{limit:g}", points, abs(points) <= limit)
    return points


def bar_inductance_matrix(
    starts: ArrayLike,
    ends: ArrayLike,
    widths: ArrayLike,
    heights: ArrayLike,
    width_directions: ArrayLike,
    *,
    out: Floats | None = None,
    threads: int | None = None,
) -> Floats:
    """The matrix of partial inductances of rectangular bars at any angle and twist.

    Parameters
    ----------
    starts, ends : array_like, shape (N, 3)
        The ends of each bar's axis in m. Current runs from the first to the second.
    widths, heights : array_like, shape (N,) or ()
        In m.
    width_directions : array_like, shape (N, 3) or (3,)
        Along each bar's width. Its length, and its part along the bar's axis, are ignored.
    out : ndarray, optional
        A float64 array of the result's shape, to fill and return.
    threads : int, optional
        The most threads to use. By default, as many as the host allows.

    Returns
    -------
    ndarray, shape (N, N)
        In H, exactly symmetric. The relative error is at most 1e-10 for aligned bars, 1e-8 for
        others that are apart, and 1e-6 for those that touch or overlap.

    Raises
    ------
    InputError
        If a size is not positive, a shape is wrong, a width direction lies along its bar, or the
        matrix does not fit in memory.

    Examples
    --------
    Two thin wires of 1 m, 1 m apart, with opposite currents, have −200·(asinh 1 + 1 − √2) nH:

    >>> import fastpeec as fp
    >>> starts, ends = [(0, 0, 0), (1, 0, 1)], [(0, 0, 1), (1, 0, 0)]
    >>> matrix = fp.kernels.bar_inductance_matrix(starts, ends, 1e-4, 1e-4, (1, 0, 0))
    >>> round(float(matrix[0, 1]) * 1e9, 3)
    -93.432
    """
    first = _points("starts", starts)
    if first.ndim != 2 or first.shape[1] != 3:
        raise bad_input("the shape of starts", "(N, 3)", first.shape)
    last = _per_bar("ends", _points("ends", ends), first.shape)
    lengths = checks.length_array("the length of bar", np.linalg.norm(last - first, axis=1))
    directions = (last - first) / lengths[:, None]
    given = _per_bar("width_directions", _points("width_directions", width_directions), first.shape)
    across = np.cross(np.cross(directions, given), directions)
    norms = np.linalg.norm(across, axis=1)
    usable = norms > 1e-9 * np.linalg.norm(given, axis=1)
    checks.require("width_directions", "neither zero nor along the bar", given, usable)
    origin = first[0] if len(first) else np.zeros(3)
    bars = Bars(
        origin=origin,
        offsets=(first - origin) + (last - first) / 2,
        directions=directions,
        width_directions=across / norms[:, None],
        widths=_per_bar("widths", checks.length_array("widths", widths), (len(first),)),
        heights=_per_bar("heights", checks.length_array("heights", heights), (len(first),)),
        lengths=lengths,
    )
    with using_threads(threads):
        return fill_matrix(bar_entries(bars), out=out)


def _gyration_squared(bars: Bars) -> Floats:
    return (bars.lengths**2 + bars.widths**2 + bars.heights**2) / 12


@dataclass(frozen=True, eq=False)
class BarElements(Elements):
    bars: Bars

    kind = "network"
    dimensions = 3
    has_kernel_tolerance = True
    compress_above = 3000

    def entries(self, tolerance: float = FULL_ACCURACY) -> _kernels.Entries:
        return bar_entries(self.bars, tolerance)

    def directions(self) -> Floats:
        return self.bars.directions

    def bounds(self) -> Bounds:
        bars, centres, axes = self.bars, self.bars.offsets, _axes(self.bars)
        # One sense for both ways along a line, so that a go and a return can share a cluster.
        signs = np.where(bars.directions @ [0.61, 0.57, 0.55] < 0, -0.5, 0.5)
        along = (axes[2] * (signs * bars.lengths)).T
        reach = abs(along) + (abs(axes[0]) * bars.widths + abs(axes[1]) * bars.heights).T / 2
        radii = np.hypot(bars.widths, bars.heights) / 2
        return Bounds(centres - along, centres + along, radii, centres - reach, centres + reach)

    def hexahedra(self) -> Floats:
        return self.bars.corners

    def self_inductances(self) -> Floats:
        return MU0 / (4 * np.pi) * self.bars.lengths**2 / np.sqrt(_gyration_squared(self.bars))

    def partial_inductances(self, direct: Floats, inductance: Floats) -> Floats:
        """The same currents, all running one way, spread over their radius of gyration."""
        bars = self.bars
        elements = abs(direct) * bars.lengths
        totals = elements.sum(axis=1)
        centres = bars.offsets.T.copy()
        rows = np.vstack([centres, (centres**2).sum(axis=0), _gyration_squared(bars)])
        means = np.einsum("pn,kn->pk", elements, rows) / totals[:, None]
        spread = np.maximum(means[:, 3] - (means[:, :3] ** 2).sum(axis=1), 0) + means[:, 4]
        return MU0 / (4 * np.pi) * totals**2 / np.sqrt(spread)


class UndirectedBars(BarElements):
    """The same bars as if all their currents had one direction, for a component of vectors."""

    def entries(self, tolerance: float = FULL_ACCURACY) -> _kernels.Entries:
        entries = super().entries(tolerance)
        entries.data[3:6] = self.directions().T  # BAR_DIRECTION
        return entries

    def directions(self) -> Floats:
        return np.broadcast_to([0.0, 0.0, 1.0], (len(self.bars), 3))
