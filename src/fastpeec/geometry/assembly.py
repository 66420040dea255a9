"""A network with plates that mesh themselves, put together as slabs, welds, wires and bars."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._base.common import Indices
from .._base.errors import InputError
from .bar_slabs import bar_slabs, frame_of
from .beams import beams_of, renumbered, round_segments
from .free_parts import FreeContact, FreeParts
from .free_plates import FreePlate, check_sides
from .layout import Layout, Segments
from .mitres import mitres_of
from .pads import bar_end, check_apart
from .paths import Chain
from .regions import Region, footprint
from .shapes import Circle, Rectangle, Tube
from .slab_paths import check_paths
from .slabs import Assembly, Slab, Terminal
from .welds import weld
from .wiring import Wiring


def assemble(
    wiring: Wiring,
    shorts: Sequence[tuple[int, int]],
    parts: FreeParts,
    chains: Mapping[int, Chain],
) -> Assembly:
    """The whole model, with any further `shorts`. `chains` are keyed by their first segment."""
    arrays, merged, ports = wiring.merge(shorts)
    drawn = Segments(**arrays)
    bars = replace(drawn, nodes=merged[drawn.nodes])

    numbers = {name: k for k, name in enumerate(parts.plates)}
    joined = {(numbers[a], numbers[b]): each for (a, b), each in parts.joined.items()}
    plates, welds = weld(_with_terminals(wiring, parts, drawn, merged, chains), joined)
    for plate in plates:
        for terminal in plate.slab.terminals:
            if not plate.meets(footprint(terminal.curves, plate.size)):
                raise InputError(
                    f"{terminal.what} must cover some metal of {plate.what}, but has none once "
                    "that ends where it is joined; move it away from the weld"
                )
        check_apart(plate, plate.slab.terminals)
    check_paths(wiring, merged, bars, plates, welds)

    wires = round_segments(len(bars), chains)
    beams = list(beams_of(bars, wires, chains, list(wiring.conductors)))
    plain = (bars.divisions.sum(axis=1) > 0) & ~wires
    slabs = [*(plate.slab for plate in plates), *_open_bars(wiring, bars, ~(plain | wires), chains)]
    used = np.zeros(wiring.node_count, bool)
    used[bars.nodes[plain]] = True
    used[[terminal.node for slab in slabs for terminal in slab.terminals]] = True
    used[[node for beam in beams for node in beam.nodes]] = True
    final = np.cumsum(used, dtype=np.intp) - 1
    mitres = mitres_of(bars, chains)
    layout = Layout(
        **{name: values[plain] for name, values in arrays.items() if name != "nodes"},
        nodes=final[bars.nodes[plain]],
        conductors=tuple(wiring.conductors),
        ports=tuple(wiring.ports),
        terminals=final[ports],
        mitres=None if mitres is None else mitres[plain],
    )
    numbered = tuple(
        replace(slab, terminals=tuple(t._replace(node=int(final[t.node])) for t in slab.terminals))
        for slab in slabs
    )
    return Assembly(numbered, tuple(welds), layout, int(used.sum()), renumbered(beams, final))


def _with_terminals(
    wiring: Wiring, parts: FreeParts, bars: Segments, merged: Indices, chains: Mapping[int, Chain]
) -> list[FreePlate]:
    """The plates with their contacts. A bare point that nothing uses is left out."""
    # The ends of bars are named nodes, and those within a grid are not.
    named = np.zeros(wiring.node_count, bool)
    named[list(wiring.positions)] = True
    end_nodes = np.where(named[bars.nodes], merged[bars.nodes], -1)
    used = np.bincount(merged, minlength=wiring.node_count) > 1
    used[merged[[node for port in wiring.ports.values() for node in port.nodes]]] = True

    # Only the first and the last segment of a chain can end on a contact.
    wires = {
        k: chain.round
        for first, chain in chains.items()
        for k in (first, first + chain.segments - 1)
        if chain.round is not None
    }

    terminals: dict[str, list[Terminal]] = {name: [] for name in parts.plates}
    for contact in parts.contacts:
        plate, node, curves = parts.plates[contact.plate], int(merged[contact.node]), contact.curves
        if isinstance(curves, complex):
            ends = np.argwhere(end_nodes == node)
            if len(ends):
                curves = _pad_of_bar(wiring, plate, contact, curves, bars, wires, ends)
            elif used[node]:
                raise InputError(
                    f"{contact.what} on {plate.what} is a bare point, which has no finite "
                    "resistance, and no bar ends on it; give it a shape, or a second point with to"
                )
            else:
                continue
        terminals[contact.plate].append(Terminal(contact.what, node, curves))
    return [
        FreePlate(replace(plate.slab, terminals=tuple(terminals[name])), plate.metal)
        for name, plate in parts.plates.items()
    ]


def _pad_of_bar(
    wiring: Wiring,
    plate: FreePlate,
    contact: FreeContact,
    at: complex,
    bars: Segments,
    wires: Mapping[int, Circle | Tube],
    ends: Indices,
) -> Region:
    """The section of the largest of the nearest bars; `ends` are pairs of a segment and 0 or 1."""
    segments = ends[:, 0]
    points = np.where(ends[:, 1:], bars.ends[segments], bars.starts[segments])
    gaps = np.linalg.norm(points - wiring.positions[contact.node], axis=1)
    sections = {
        k: wires.get(k) or Rectangle(bars.widths[k], bars.heights[k])
        for k in segments[gaps <= gaps.min() + plate.slab.thickness].tolist()
    }
    k = max(sections, key=lambda k: sections[k].area)
    curves = bar_end(plate, at, frame_of(bars, k), sections[k])
    check_sides(f"the bar that ends on {contact.what}", curves, plate.what, plate.size)
    return curves


def _open_bars(
    wiring: Wiring, bars: Segments, chosen: np.ndarray, chains: Mapping[int, Chain]
) -> Iterator[Slab]:
    names, done = list(wiring.conductors), 0
    for k in np.flatnonzero(chosen).tolist():
        if k >= done:
            chain = chains.get(k) or Chain(f"segment {names[bars.owners[k]]!r}", 1)
            done = k + chain.segments
            yield from bar_slabs(chain.what, bars, range(k, done), chain.through)
