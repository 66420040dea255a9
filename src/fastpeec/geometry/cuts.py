"""Cutting a network's straight segments along their length. A cut joins all their filaments."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._base import limits
from .._base.common import Floats, Indices
from .layout import Segments
from .network import Network


def cut_at(network: Network, places: Mapping[int, Sequence[float]]) -> Network:
    """A copy with some segments cut at ascending fractions of their lengths."""
    pieces = np.ones(network._wiring.segment_count, np.intp)
    pieces[list(places)] += [len(each) for each in places.values()]
    return _cut(network, pieces, np.concatenate([places[k] for k in sorted(places)]))


def cut_evenly(network: Network, level: int) -> Network:
    """A copy in which no segment, but those of planes, is longer than the model over 2^level."""
    wiring = network._wiring
    bars = Segments(**wiring.segments())
    size = np.ptp(np.vstack([bars.starts, bars.ends]), axis=0).max()
    lengths = np.linalg.norm(bars.ends - bars.starts, axis=1)
    wanted = np.ceil(lengths / size * 2.0 ** min(level, 200) * (1 - 1e-9))
    wanted[~wiring.drawn_singly()] = 1
    count = wanted @ np.maximum(bars.divisions, 1).prod(axis=1)
    limits.check_count("subbars", count, limits.SUBBARS, "use a lower level of refinement")
    pieces = wanted.astype(np.intp)
    return _cut(network, pieces, np.concatenate([np.arange(1, n) / n for n in pieces.tolist()]))


def with_single_filaments(network: Network) -> Network:
    """A copy with one filament where divisions are open, and square bars for round ones."""
    copy, bars = _repeated(network, np.ones(network._wiring.segment_count, np.intp))
    bars.divisions[bars.divisions == 0] = 1
    copy._wiring.has_open_segments, copy._chains = False, {}
    return copy


def _repeated(network: Network, pieces: Indices) -> tuple[Network, Segments]:
    copy = Network()
    vars(copy).update(vars(network))
    copy._wiring, bars = network._wiring.repeated(pieces)
    firsts = np.cumsum(pieces) - pieces
    copy._chains = {int(firsts[k]): chain for k, chain in network._chains.items()}
    if network._cuttable is not None:
        marked = np.zeros(len(pieces), bool)
        marked[network._cuttable] = True
        copy._cuttable = np.flatnonzero(marked.repeat(pieces))
    return copy, bars


def _cut(network: Network, pieces: Indices, fractions: Floats) -> Network:
    """`fractions` has the place of each cut, segment after segment."""
    copy, bars = _repeated(network, pieces)
    before = np.delete(np.arange(len(bars)), np.cumsum(pieces) - 1)
    points = bars.starts[before] + fractions[:, None] * (bars.ends - bars.starts)[before]
    bars.ends[before] = bars.starts[before + 1] = points
    nodes = copy._wiring.new_nodes(len(before)) + np.arange(len(before))
    bars.nodes[before, 1] = bars.nodes[before + 1, 0] = nodes
    return copy
