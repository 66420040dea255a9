"""How much R and L would change if currents could vary along segments: docs/theory/cuts.md."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.common import MU0, Complexes, Floats, Indices
from ...geometry.layout import Segments
from ...geometry.paths import cross
from ...mesh.subbars import Bars
from ..extrapolation import SolvedMesh
from .potentials import REACH, add_potentials

# A section's filaments are gathered into at most so many cells along its longer and shorter side.
_MOST_CELLS = 5, 3
# A rectangle's geometric mean distance from itself, over the sum of its sides (Rosa, 1908).
_OWN_DISTANCE = 0.2235
# Numbers in the arrays of one batch of segments, and pairs of segments that it may take.
_BATCH, _PAIRS = 2**20, 2**22


def _bands(places: Indices, counts: Indices, most: Indices) -> Indices:
    """The band of each layer. The outer ones stay alone, since they carry a skin current."""
    inner = 1 + ((2 * places - 1) * (most - 2)) // np.maximum(2 * (counts - 2), 1)
    bands = np.where(places == counts - 1, most - 1, np.where(places == 0, 0, inner))
    return np.where(counts <= most, places, bands)


class Estimate:
    """From the solved mesh of segments whose divisions are all given."""

    def __init__(
        self, drawn: Segments, solved: SolvedMesh, frequency: float, conductivities: Complexes
    ) -> None:
        bars = solved.mesh.subbars
        assert isinstance(bars, Bars)
        self._omega, self._conductivities = 2 * np.pi * frequency, conductivities
        spans = drawn.ends - drawn.starts
        self.lengths = np.linalg.norm(spans, axis=1)
        self.sizes = np.maximum(drawn.widths, drawn.heights)
        # A thin sheet about as wide as it is long responds more than a long bar does. Fitted to
        # stepped laminates with widths of 0.2 to 1.7 lengths.
        flatness = self.sizes / np.minimum(drawn.widths, drawn.heights)
        self._allowances = 1 + np.minimum((1.7 * self.sizes / self.lengths) ** 4, flatness / 40)
        along, across = spans / self.lengths[:, None], drawn.width_directions
        starts, up = drawn.starts - bars.origin, np.array(cross(along.T, across.T)).T
        self._axes = np.column_stack([starts, along, across, up, self.lengths, self.sizes])
        self._centres, radii = (starts + spans / 2).T.copy(), self.lengths / 2 + self.sizes
        self._lows, self._highs = self._centres - radii, self._centres + radii

        self._gather(drawn, bars)
        drives = np.eye(len(solved.mesh.ports), dtype=complex)
        self._currents = np.zeros((*self._areas.shape, len(drives)), complex)
        for port, drive in enumerate(drives):
            currents, _ = solved.response.state(frequency, drive)
            self._currents[..., port] = self._summed(currents.real) + 1j * self._summed(
                currents.imag
            )
        self._totals = self._currents.sum(axis=1)
        own = np.array(solved.response.impedance(np.array([frequency])))[:, 0].diagonal(0, 1, 2)
        # A lossless port has no resistance to change.
        self._weights = np.divide(1, own, out=np.zeros_like(own), where=own > 0)

    def _gather(self, drawn: Segments, bars: Bars) -> None:
        """Gather the filaments into cells."""
        divisions = drawn.divisions
        most = np.where((drawn.widths >= drawn.heights)[:, None], _MOST_CELLS, _MOST_CELLS[::-1])
        bands, totals = np.minimum(divisions, most), divisions.prod(axis=1)
        segments = np.repeat(np.arange(len(drawn)), totals)
        places = np.arange(len(segments)) - (np.cumsum(totals) - totals)[segments]
        layers = np.column_stack(np.divmod(places, divisions[segments, 1]))
        column, row = _bands(layers, divisions[segments], most[segments]).T
        cells = column * bands[segments, 1] + row
        self._counts = bands.prod(axis=1)
        self._shape = shape = len(drawn), int(self._counts.max())
        self._places, summed = segments * shape[1] + cells, self._summed

        axes, areas = self._axes[segments], bars.areas
        offsets = bars.offsets - axes[:, :3]
        self._areas = summed(areas)
        weights = areas / self._areas[segments, cells]
        self._cells = np.empty((*shape, 3))
        for side in range(2):
            direction = axes[:, 6 + 3 * side : 9 + 3 * side]
            self._cells[..., side] = summed(weights * (offsets * direction).sum(axis=1))
        # A cell's width is that of its first row of filaments, and its height that of a column.
        earlier = _bands(layers - 1, divisions[segments], most[segments])
        first = (layers == 0) | (earlier != np.column_stack([column, row]))
        sides = summed(bars.widths * first[:, 1] + bars.heights * first[:, 0])
        self._cells[..., 2] = _OWN_DISTANCE * sides

    def _summed(self, values: Floats) -> Floats:
        """From filaments to cells, (S, C)."""
        sums = np.bincount(self._places, values, math.prod(self._shape))
        return np.asarray(sums, float).reshape(self._shape)

    def shares(self, segments: Indices, stations: Indices) -> Floats:
        """The relative change of each port's R and L that lies in each segment, (T, 2P)."""
        shares = np.empty((len(segments), *self._weights.shape))
        for batch, eddies, duals in self._responses(segments, stations):
            shares[batch] = (eddies.conj() * duals).real.sum(axis=(2, 3)).swapaxes(0, 1)
        shares = abs(shares * self._weights).reshape(len(segments), -1)
        return shares * self._allowances[segments, None]

    def products(self, segments: Indices, stations: Indices) -> Iterator[tuple[int, Floats]]:
        """Each segment's place in `segments`, and a matrix over its stations.

        Over the stations of a piece, its trace less its sum over their number is the change that
        the piece still hides.
        """
        for batch, eddies, duals in self._responses(segments, stations):
            dual = (duals * self._weights[:, None, None, None]).sum(axis=0)
            flat = [each.reshape(*each.shape[:2], -1).view(float) for each in (eddies, dual)]
            yield from zip(batch.tolist(), flat[0] @ flat[1].swapaxes(1, 2), strict=True)

    def _responses(
        self, segments: Indices, stations: Indices
    ) -> Iterator[tuple[Indices, Complexes, Complexes]]:
        """Batches of like segments: their places, and the eddy currents that cuts would free.

        These are (T, M, C, P). Their products with the duals, (2, T, M, C, P), are in Ω and H.
        """
        kinds = np.column_stack([stations, self._counts[segments]])
        for count, cells in sorted(set(map(tuple, kinds.tolist()))):
            places = np.flatnonzero((kinds == (count, cells)).all(axis=1))
            numbers = count * max(cells * self._totals.shape[1], count)
            step = max(1, min(_BATCH // numbers, _PAIRS // len(self._axes)))
            for start in range(0, len(places), step):
                batch = places[start : start + step]
                yield batch, *self._respond(segments[batch], count, cells)

    def _within_reach(self, segments: Indices) -> Indices:
        """Of the box round these segments."""
        reach = REACH * self.lengths[segments] + self.sizes[segments]
        centres = self._centres[:, segments]
        low, high = (centres - reach).min(axis=1), (centres + reach).max(axis=1)
        inside = (self._highs >= low[:, None]) & (self._lows <= high[:, None])
        return np.flatnonzero(inside.all(axis=0))

    def _respond(self, segments: Indices, stations: int, count: int) -> tuple[Complexes, Complexes]:
        cells, ports = self._cells[segments, :count], self._totals.shape[1]
        near, slopes = (np.zeros((len(segments), stations, n, 2 * ports)) for n in (count, 2))
        currents, totals = self._currents.view(float), self._totals.view(float)
        sources = self._within_reach(segments)
        add_potentials(
            self._axes, self._cells, self._counts, currents, totals, segments, sources, near, slopes
        )
        potentials = MU0 / (4 * np.pi) * (near + cells[:, None, :, :2] @ slopes).view(complex)
        # An uncut segment answers to the mean already.
        potentials -= potentials.mean(axis=1, keepdims=True)
        series = 1 / (self._conductivities[segments, None] * self._areas[segments, :count])
        eddies = _eddies_per_potential(cells, series / (1j * self._omega))[:, None] @ potentials
        pitches = self.lengths[segments, None, None, None] / stations
        return eddies, pitches * np.array([series.real[:, None, :, None] * eddies, -potentials])


def _eddies_per_potential(cells: Floats, series: Complexes) -> Complexes:
    """For long bars with no net current, (T, C, C). `series` is the cells' own Z/jω a metre."""
    apart = np.linalg.norm(cells[:, :, None, :2] - cells[:, None, :, :2], axis=-1)
    own = (cells[:, :, None, 2] + cells[:, None, :, 2]) / 2
    squared = apart**2 + own**2 * (1 + 1.4 * apart / (own + apart))  # as in potentials.pyx
    count = cells.shape[1]
    matrices = -MU0 / (4 * np.pi) * np.log(squared) + series[:, None] * np.eye(count)
    inverses = np.linalg.inv(np.diff(np.diff(matrices, axis=1), axis=2))
    # From the loops between neighbouring cells back to the cells.
    padded = np.zeros((len(cells), count + 1, count + 1), complex)
    padded[:, 1:-1, 1:-1] = inverses
    return -np.diff(np.diff(padded, axis=1), axis=2)
