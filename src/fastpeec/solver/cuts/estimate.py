"""How much R and L would change if currents could vary along segments: docs/theory/cuts.md."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.common import MU0, Complexes, Floats, Indices
from ...geometry.layout import Segments
from ...geometry.paths import cross
from ...mesh.subbars import Bars
from ..extrapolation import SolvedMesh
from .potentials import REACH, add_potentials, gather, respond

# Numbers in the arrays of one batch of segments, and pairs of segments that it may take.
_BATCH, _PAIRS = 2**20, 2**22
# The unit of the potentials, in H/m.
_UNIT = MU0 / (4 * np.pi)


class _Batch(NamedTuple):
    """Consecutive segments, of which the kth has the stations from firsts[k] to firsts[k + 1].

    `eddies`, (M, C, P), are the currents that cuts would free. Their products with the `duals`,
    (2, M, C, P), are the changes of R and L, in Ω and H.
    """

    firsts: Indices
    eddies: Complexes
    duals: Complexes


class Estimate:
    """From the solved mesh of segments whose divisions are all given."""

    def __init__(
        self, drawn: Segments, solved: SolvedMesh, frequency: float, conductivities: Complexes
    ) -> None:
        bars = solved.mesh.subbars
        assert isinstance(bars, Bars)
        assert len(bars) == drawn.divisions.prod(axis=1).sum()
        self._omega, self._conductivities = 2 * np.pi * frequency, conductivities
        spans = drawn.ends - drawn.starts
        self.lengths = np.sqrt((spans * spans).sum(axis=1))
        self.sizes = np.maximum(drawn.widths, drawn.heights)
        # A thin sheet about as wide as it is long responds more than a long bar does. Fitted to
        # stepped laminates with widths of 0.2 to 1.7 lengths.
        flatness = self.sizes / np.minimum(drawn.widths, drawn.heights)
        self._allowances = 1 + np.minimum((1.7 * self.sizes / self.lengths) ** 4, flatness / 40)
        along, across = spans / self.lengths[:, None], drawn.width_directions
        starts, up = drawn.starts - bars.origin, np.array(cross(along.T, across.T)).T
        self._axes = np.column_stack([starts, along, across, up, self.lengths, self.sizes])

        are_wide = (drawn.widths >= drawn.heights).view(np.uint8)
        self._counts, self._areas, self._cells, places = gather(
            self._axes, drawn.divisions, are_wide, bars.offsets, bars.widths, bars.heights
        )
        drives = np.eye(len(solved.mesh.ports), dtype=complex)
        currents = np.zeros((self._areas.size, len(drives)), complex)
        for port, drive in enumerate(drives):
            np.add.at(currents[:, port], places, solved.response.state(frequency, drive)[0])
        self._currents = currents.view(float).reshape(*self._areas.shape, -1)
        self._totals = self._currents.sum(axis=1)
        own = np.array(solved.response.impedance(np.array([frequency])))[:, 0].diagonal(0, 1, 2)
        # A lossless port has no resistance to change.
        self._weights = np.divide(1, own, out=np.zeros(own.shape), where=own > 0)

    def shares(self, segments: Indices, stations: Indices) -> Floats:
        """The relative change of each port's R and L that lies in each segment, (T, 2P)."""
        shares = [self._shares(batch) for batch in self._batches(segments, stations)]
        return np.concatenate(shares) * self._allowances[segments, None]

    def shares_and_products(
        self, segments: Indices, stations: Indices
    ) -> tuple[Floats, list[Floats]]:
        """Also, for each segment, a matrix over its stations.

        Over the stations of a piece, its trace less its sum over their number is the change that
        the piece still hides.
        """
        shares, products = [], []
        for batch in self._batches(segments, stations):
            shares.append(self._shares(batch))
            dual = (batch.duals * self._weights[:, None, None]).sum(axis=0)
            left, right = (
                np.split(each.reshape(len(each), -1).view(float), batch.firsts[1:-1])
                for each in (batch.eddies, dual)
            )
            products += [one @ other.T for one, other in zip(left, right, strict=True)]
        return np.concatenate(shares) * self._allowances[segments, None], products

    def _shares(self, batch: _Batch) -> Floats:
        parts = np.einsum("mcq,kmcq->mkq", batch.eddies.view(float), batch.duals.view(float))
        parts = np.add.reduceat(parts, batch.firsts[:-1])
        return abs((parts[..., ::2] + parts[..., 1::2]) * self._weights).reshape(len(parts), -1)

    def _batches(self, segments: Indices, stations: Indices) -> Iterator[_Batch]:
        numbers = int(stations.max()) * self._currents[0].size // 2
        step = max(1, min(_BATCH // numbers, _PAIRS // len(self._axes)))
        for start in range(0, len(segments), step):
            batch = segments[start : start + step]
            # To sift the sources pays only if there are many.
            sources = (
                self._within_reach(batch) if step < len(segments) else np.arange(len(self._axes))
            )
            yield self._respond(batch, stations[start : start + step], sources)

    def _within_reach(self, segments: Indices) -> Indices:
        """Of the box round these segments."""
        centres, lows, highs = self._boxes
        reach = REACH * self.lengths[segments] + self.sizes[segments]
        low, high = (centres[:, segments] - reach).min(1), (centres[:, segments] + reach).max(1)
        return np.flatnonzero(((highs >= low[:, None]) & (lows <= high[:, None])).all(axis=0))

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats, Floats]:
        """The centre of each segment, and the corners of a box round it, (3, S)."""
        centres = (self._axes[:, :3] + self._axes[:, 3:6] * self.lengths[:, None] / 2).T.copy()
        radii = self.lengths / 2 + self.sizes
        return centres, centres - radii, centres + radii

    def _respond(self, segments: Indices, stations: Indices, sources: Indices) -> _Batch:
        firsts = np.zeros(len(segments) + 1, np.intp)
        stations.cumsum(out=firsts[1:])
        cells, counts, currents = self._cells, self._counts, self._currents
        duals = np.zeros((2, firsts[-1], *currents.shape[1:]))
        add_potentials(
            self._axes, cells, counts, currents, self._totals, segments, firsts, sources, duals[1]
        )
        losses, potentials = both = duals.view(complex)
        conductances = self._conductivities[segments, None] * self._areas[segments]
        series = 1 / np.where(conductances == 0, np.inf, conductances)
        eddies = np.zeros(potentials.shape, complex)
        own = np.asarray(series / (1j * self._omega * _UNIT), complex)
        respond(cells, counts, segments, firsts, own, potentials, eddies)
        pitches = self.lengths[segments] / stations
        np.multiply((series.real * pitches[:, None]).repeat(stations, 0)[..., None], eddies, losses)
        potentials *= (-_UNIT * pitches).repeat(stations)[:, None, None]
        return _Batch(firsts, eddies, both)
