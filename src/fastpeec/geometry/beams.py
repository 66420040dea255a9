"""Bars and wires whose current is left to `rtol`, each as one section swept along one path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.common import Floats, Indices
from .layout import Layout, Segments, concatenate
from .materials import Material
from .paths import Chain
from .shapes import Circle, Rectangle, Tube
from .windings import Winding


class Beam(NamedTuple):
    """A segment, polyline, arc, helix or spiral from `nodes[0]` to `nodes[1]`.

    It follows its `winding`, or without one the K straight legs between `points`, (K + 1, 3), whose
    widths lie along `width_directions`, (K, 3). `divisions` and `gradings` are as in `Segments`.
    """

    what: str
    owner: int
    nodes: tuple[int, int]
    section: Rectangle | Circle | Tube
    material: Material
    divisions: tuple[int, int]
    gradings: tuple[float, float]
    points: Floats
    width_directions: Floats
    winding: Winding | None


@dataclass(frozen=True, eq=False)
class Framework:
    """A whole network without free plates. `layout` has its names, ports and plain bars."""

    beams: tuple[Beam, ...]
    layout: Layout
    node_count: int


def beams_of(
    bars: Segments, chosen: np.ndarray, chains: Mapping[int, Chain], names: Sequence[str]
) -> Iterator[Beam]:
    """The beams of the `chosen` segments. `chains` are keyed by their first segment."""
    done = 0
    for k in np.flatnonzero(chosen).tolist():
        if k < done:
            continue
        owner = int(bars.owners[k])
        chain = chains.get(k) or Chain(f"segment {names[owner]!r}", 1)
        done = k + chain.segments
        yield Beam(
            chain.what,
            owner,
            (int(bars.nodes[k, 0]), int(bars.nodes[done - 1, 1])),
            chain.round or Rectangle(float(bars.widths[k]), float(bars.heights[k])),
            Material(*bars.materials[k].tolist()),
            tuple(bars.divisions[k].tolist()),
            tuple(bars.gradings[k].tolist()),
            np.vstack([bars.starts[k], bars.ends[k:done]]),
            bars.width_directions[k:done],
            chain.winding,
        )


def round_segments(count: int, chains: Mapping[int, Chain]) -> np.ndarray:
    """Which of so many segments are round wire or tube."""
    chosen = np.zeros(count, bool)
    for first, chain in chains.items():
        chosen[first : first + chain.segments] = chain.round is not None
    return chosen


def framework_of(layout: Layout, chosen: np.ndarray, chains: Mapping[int, Chain]) -> Framework:
    """The `chosen` segments as beams, with the nodes that remain in use numbered from 0."""
    beams = list(beams_of(layout, chosen, chains, layout.conductors))
    plain = {name: values[~chosen] for name, values in concatenate([layout]).items()}
    used = np.zeros(layout.nodes.max() + 1, bool)
    used[plain["nodes"]] = used[[node for beam in beams for node in beam.nodes]] = True
    numbers = np.cumsum(used, dtype=np.intp) - 1
    plain["nodes"] = numbers[plain["nodes"]]
    mitres = None if layout.mitres is None else layout.mitres[~chosen]
    return Framework(
        renumbered(beams, numbers),
        replace(layout, **plain, terminals=numbers[layout.terminals], mitres=mitres),
        int(used.sum()),
    )


def renumbered(beams: Sequence[Beam], numbers: Indices) -> tuple[Beam, ...]:
    return tuple(beam._replace(nodes=tuple(numbers[list(beam.nodes)].tolist())) for beam in beams)
