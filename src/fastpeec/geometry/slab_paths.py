"""Whether each port of a network with plates that mesh themselves has a path, and if not, why."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
import shapely

from .._base.common import Indices
from . import open_ports
from .clashes import gap_between, why_unweldable
from .free_plates import FreePlate, in_plane
from .layout import Segments
from .meetings import are_near, meetings, rounding
from .regions import Region, footprint, line
from .slabs import Weld
from .union_find import components
from .wiring import Wiring, no_path


def check_paths(
    wiring: Wiring,
    merged: Indices,
    bars: Segments,
    plates: Sequence[FreePlate],
    welds: Sequence[Weld],
) -> None:
    """Refuse a port without a path. Each part of a plate that holes cut off counts as a node."""
    parts = [shapely.get_parts(plate.metal) for plate in plates]
    firsts = wiring.node_count + np.cumsum([0, *map(len, parts)])

    def under(k: int, curves: Region) -> list[int]:
        if len(parts[k]) == 1:
            return [firsts[k]]
        shapely.prepare(parts[k])
        met = shapely.intersects(parts[k], footprint(curves, plates[k].size))
        return list(firsts[k] + np.flatnonzero(met))

    links = [
        (terminal.node, part)
        for k, plate in enumerate(plates)
        for terminal in plate.slab.terminals
        for part in under(k, terminal.curves)
    ]
    for each in welds:
        lines = {k: (line(*in_plane(plates[k].slab, each.ends)),) for k in each.slabs}
        links += pairwise(part for k, curves in lines.items() for part in under(k, curves))
    all_links = np.concatenate([bars.nodes, np.array(links, np.intp).reshape(-1, 2)])
    pieces = components(firsts[-1], all_links)
    of_plates = [pieces[first:stop] for first, stop in pairwise(firsts)]

    for name, port in wiring.ports.items():
        plus, minus = merged[list(port.nodes)]
        if pieces[plus] != pieces[minus]:
            advice = _of_plates(plates, of_plates, len(pieces), pieces[plus], pieces[minus])
            terminals = {port.plus: plus, port.minus: minus}
            raise no_path(
                name, port, advice or _of_bars(wiring, merged, bars, plates, pieces, terminals)
            )


def _of_plates(
    plates: Sequence[FreePlate], pieces: Sequence[Indices], count: int, plus: int, minus: int
) -> str | None:
    """The plates at fault, if any. Plate k has parts in the connected `pieces[k]`."""
    faults: list[tuple[str, list[tuple[int, int]]]] = []
    for plate, own in zip(plates, pieces, strict=True):
        faults.append((f"holes cut {plate.what} in two", list(pairwise(own))))
    for (i, one), (j, two) in combinations(enumerate(plates), 2):
        if {*pieces[i]} & {*pieces[j]} or not are_near(one, two):
            continue
        if meetings(one, two):
            fault = f"{one.what} and {two.what} touch, but are not joined; weld them with join"
        elif gap_between(one, two) <= rounding(one, two):
            fault = f"{one.what} and {two.what} touch, but {why_unweldable(one, two)}"
        else:
            continue
        faults.append((fault, [(pieces[i][0], pieces[j][0])]))
    # The fault whose repair first closes the path is on that path.
    links: list[tuple[int, int]] = []
    for fault, repair in faults:
        links += repair
        joined = components(count, links)
        if joined[plus] == joined[minus]:
            return fault
    return None


def _of_bars(
    wiring: Wiring,
    merged: Indices,
    bars: Segments,
    plates: Sequence[FreePlate],
    pieces: Indices,
    terminals: dict[str, int],
) -> str:
    """The advice for networks of bars, in which each contact stands as a bar of no length."""
    named = wiring.named(merged)
    places = dict(named.values())
    contacts = [(t.node, plate.slab.owner) for plate in plates for t in plate.slab.terminals]
    nodes, owners = np.array(contacts, np.intp).reshape(-1, 2).T
    points = np.reshape([places[node] for node in nodes], (-1, 1, 3))
    return open_ports.advice(
        terminals,
        named,
        np.concatenate([np.stack([bars.starts, bars.ends], axis=1), points.repeat(2, axis=1)]),
        np.concatenate([bars.nodes, np.column_stack([nodes, nodes])]),
        np.concatenate([bars.owners, owners]),
        pieces,
    )
