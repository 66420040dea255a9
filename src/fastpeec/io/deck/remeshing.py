"""A deck's geometry without its filaments, to be solved to a tolerance."""

import copy
import warnings
from collections.abc import Mapping

import numpy as np

from ..._base.common import Floats
from ..._base.errors import InputError, InputWarning, warn
from ...geometry.grid import Grid
from ...geometry.layout import Segments
from ...geometry.network import Network
from ...geometry.union_find import components
from .statements import quoted

# The least cosine between a plane's normal and a bar that counts as ending on it.
_STEEP = 0.7


def remeshed(network: Network, grids: Mapping[str, Grid | None], source: str) -> Network:
    """The deck with open divisions. Its planes, with their `grids`, become plates if all can."""
    wiring, bars = network._wiring.repeated(np.ones(network._wiring.segment_count, np.intp))
    single = wiring.drawn_singly()
    bars.divisions[single] = bars.divisions[:, 1] = 0
    bars.gradings[:] = 1
    wiring.subbar_count, wiring.has_open_segments = len(bars), bool(single.any())
    network._wiring, network._remeshed = wiring, True
    try:
        return _with_plates(network, bars, grids) if grids else network
    except InputError as reason:
        warn(
            f"{source}: planes keep their grids and are refined only through their thickness, so "
            f"the estimated error does not cover the grids or their contacts. That is because "
            f"{reason}",
            InputWarning,
        )
        return network


def _with_plates(network: Network, bars: Segments, grids: Mapping[str, Grid | None]) -> Network:
    """A copy with plates that mesh themselves, or an InputError that says why there is none."""
    single = network._wiring.drawn_singly()
    plates = copy.deepcopy(network)
    plates._wiring, _ = plates._wiring.repeated(single.astype(np.intp))
    with warnings.catch_warnings(action="ignore"):  # of units; the deck has given its own
        for name, grid in grids.items():
            what = f"plane {quoted(name)}"
            if grid is None:
                raise InputError(f"{what} is nonuniform")
            _check_solid(
                what, grid, bars, ~single & (bars.owners == plates._wiring.conductors[name])
            )
            corners = grid.position(
                np.array([grid.cells[0], 0, 0]), np.array([0, 0, grid.cells[1]])
            )
            conductivity, depth, _ = grid.profile.material
            plates.add_plate(
                name,
                corners,
                grid.profile.height,
                conductivity=conductivity,
                penetration_depth=depth or None,
            )
            for node, place in _feet(what, grid, network, bars).items():
                contact = f"node {node - grid.first_node} of {name}"
                plates.add_contact(contact, name, place)
                plates._wiring.shorts.union([node, plates._wiring.node(contact)])
    plates._assembly()
    return plates


def _check_solid(what: str, grid: Grid, bars: Segments, own: np.ndarray) -> None:
    first, second = grid.cells
    if own.sum() < 2 * first * second + first + second:
        raise InputError(f"{what} has holes")
    # Each direction's bars cover the plane and its overhang.
    covered = bars.widths[own] @ np.linalg.norm((bars.ends - bars.starts)[own], axis=1)
    if covered < (1 - 1e-6) * own.sum() * grid.pitches.prod():
        raise InputError(f"{what} is a mesh of narrow bars, or skewed")


def _feet(what: str, grid: Grid, network: Network, bars: Segments) -> dict[int, Floats]:
    """For each node of the plane that is in use, where a bar ends on it."""
    wiring = network._wiring
    merged = components(wiring.node_count, list(wiring.shorts.parents.items()))
    used = np.bincount(merged)[merged] > 1
    used[[node for port in wiring.ports.values() for node in port.nodes]] = True
    spans, normal = bars.ends - bars.starts, grid.axes[2]
    steep = abs(spans @ normal) > _STEEP * np.linalg.norm(spans, axis=1)
    steep &= wiring.drawn_singly()
    ends = np.stack([bars.starts, bars.ends], axis=1)[steep].reshape(-1, 3)
    nodes = merged[bars.nodes[steep].ravel()]
    feet = {}
    for place in np.flatnonzero(used[grid.first_node :][: np.prod(grid.shape)]).tolist():
        node, position = grid.first_node + place, grid.position(*divmod(place, grid.shape[1]))
        offsets = ends[nodes == merged[node]] - position
        gaps = np.linalg.norm(offsets, axis=1)
        if gaps.min(initial=np.inf) > grid.pitches.max() + grid.profile.height:
            name = next(name for name, number in wiring.nodes.items() if number == node)
            raise InputError(f"no bar ends on node {quoted(name)} of {what}, so it has no size")
        offset = offsets[gaps.argmin()]
        feet[node] = position + offset - (offset @ normal) * normal
    return feet
