"""Solving a deck, cutting it where the solution calls for that, and solving again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base import limits
from ..._base.common import MU0, Complexes, Floats, Indices
from ..._base.errors import AccuracyWarning, OutOfMemoryError, warn
from ...geometry import cuts
from ...geometry.layout import Segments
from ...geometry.network import Network
from ..backends import Problem
from ..extrapolation import Extrapolation

# Estimated relative changes of a port's R or L: from which to cut, down to which, and above which
# to warn. On the decks of tools/cut_decks.py they keep within 1 % of a fine even cut.
_WORTH_A_CUT, _GOAL, _WORTH_A_WARNING = 0.006, 0.003, 0.03
# A section smaller than this, in squared skin depths, has no eddy currents to speak of.
_SMALLEST_SECTION = 0.02
# A cut shorts the section, as no metal does; so a piece is at least this part of its largest side.
_SHORTEST = 0.125
# Stations along a segment: to judge it, and to place its cuts. Only a segment beside far shorter
# ones needs more than the usual number.
_FEWEST, _USUAL, _FINE, _MOST = 4, 16, 120, 256
# Numbers in the matrices from which cuts are chosen.
_ROOM = 2**25
_MOST_ROUNDS = 3
# In Hz. Superconductors screen at 0 Hz too, whose cuts are sought at this frequency.
_SLOW = 1e-6


def solve_with_cuts(
    problem: Problem, network: Network, solve: Callable[[Problem], Extrapolation]
) -> Extrapolation:
    """Solve a network that has segments to be cut where needed, with the back end `solve`."""
    if not problem.frequencies.any() and network._has_superconductors:
        problem = replace(problem, frequencies=np.array([0, _SLOW]))
    frequency, bars = float(problem.frequencies.max()), Segments(**network._wiring.segments())
    segments = _candidates(network, bars, frequency)
    if network._meshes_itself or not segments.size:
        return solve(problem)
    plain = bars.divisions.all() and all(c.round is None for c in network._chains.values())
    # Parts that were added with open divisions have one filament while the cuts are sought.
    trial = network if plain else cuts.with_single_filaments(network)
    result = solve(replace(problem, model=trial))
    subbars = trial._wiring.subbar_count
    # FastHenry's own cuts make up to eight times the filaments.
    most = min(8 * subbars + 3000, subbars + 100_000, limits.SUBBARS)
    for done in range(_MOST_ROUNDS + 1):
        room = most - trial._wiring.subbar_count if done < _MOST_ROUNDS else 0
        if done or not plain:
            bars = Segments(**trial._wiring.segments())
            segments = _candidates(trial, bars, frequency)
        change, places = _next_cuts(bars, segments, result, frequency, room)
        if not places:
            break
        finer = cuts.cut_at(trial, places)
        try:
            result = solve(replace(problem, model=finer))
        except OutOfMemoryError:
            break
        trial, network = finer, finer if plain else cuts.cut_at(network, places)
    if change > _WORTH_A_WARNING:
        warn(
            f"further cuts along the deck's segments could change R or L by roughly {change:.0%} "
            f"at {frequency:g} Hz, but it has {trial._wiring.subbar_count:,} filaments already; "
            "split its long segments, or solve it to a tolerance",
            AccuracyWarning,
        )
    return result if plain else solve(replace(problem, model=network))


def _conductivities(bars: Segments, frequency: float) -> Complexes:
    """With the superfluid's, which is imaginary."""
    kinetic = 2 * np.pi * frequency * MU0 * bars.materials["penetration_depth"] ** 2
    superfluid = np.divide(1, kinetic, out=np.zeros(len(bars)), where=kinetic > 0)
    return bars.conductivities - 1j * superfluid


def _candidates(network: Network, bars: Segments, frequency: float) -> Indices:
    """The segments that may be cut, and whose filaments can carry unequal currents."""
    marked = network._cuttable
    if marked is None or not frequency:
        return np.empty(0, np.intp)
    areas = bars.widths * bars.heights * abs(_conductivities(bars, frequency))
    lengths = np.linalg.norm(bars.ends - bars.starts, axis=1)
    chosen = np.pi * frequency * MU0 * areas > _SMALLEST_SECTION
    chosen &= lengths >= 2 * _SHORTEST * np.maximum(bars.widths, bars.heights)
    return marked[chosen[marked]]


def _next_cuts(
    bars: Segments, segments: Indices, result: Extrapolation, frequency: float, room: int
) -> tuple[float, dict[int, list[float]]]:
    """The estimated change that cuts would make, and the cuts if it is worth making."""
    from .estimate import Estimate

    if not segments.size:
        return 0.0, {}
    estimate = Estimate(bars, result.meshes[-1], frequency, _conductivities(bars, frequency))
    lengths = estimate.lengths[segments]
    slenderness: Floats = lengths / estimate.sizes[segments]
    most = (2 * lengths / estimate.lengths.min()).clip(_USUAL, _MOST)
    finest = np.maximum(slenderness / _SHORTEST, 2)
    # Powers of two make few batches.
    stations = 2 ** np.log2(np.minimum(slenderness.clip(_FEWEST, most), finest)).round()
    change = float(estimate.shares(segments, stations.astype(np.intp)).sum(axis=0).max())
    if change < _WORTH_A_CUT or room <= 0:
        return change, {}
    from .choice import choose

    most = np.maximum(stations, _FINE).clip(None, max(np.sqrt(_ROOM / len(segments)), _FEWEST))
    fine = np.minimum(finest, most).astype(np.intp)
    fine -= fine % 2
    shares, products = estimate.shares_and_products(segments, fine)
    chosen = choose(shares, products, bars.divisions[segments].prod(axis=1), _GOAL, room)
    return change, {int(segments[k]): sorted(places) for k, places in chosen.items()}
