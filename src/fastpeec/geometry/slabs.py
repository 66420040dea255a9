"""A network with plates that mesh themselves, as flat slabs: what their mesher reads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.common import Complexes, Floats
from .beams import Beam
from .layout import Layout
from .materials import Material


class Curve(NamedTuple):
    """Straight lines and circular arcs in a slab's plane, as x + jy along its axes.

    Piece k runs from `points[k]` to `points[k + 1]` and turns anticlockwise by `turns[k]` radians,
    which is 0 for a line. A closed curve ends on its first point.
    """

    points: Complexes
    turns: Floats

    def chords(self, counts: np.ndarray) -> Complexes:
        """The corners of a polyline with `counts[k]` equal chords on piece k."""
        piece = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / counts[piece]
        turns = self.turns[piece]
        arcs = np.expm1(1j * turns * shares) / np.where(turns, np.expm1(1j * turns), 1)
        steps = np.where(turns, arcs, shares) * np.diff(self.points)[piece]
        return np.append(self.points[piece] + steps, self.points[-1])


class Terminal(NamedTuple):
    """An ideal contact through a slab's thickness, at the network's node `node`.

    It is one open straight curve, or a pad: closed curves, the outer one first.
    """

    what: str
    node: int
    curves: tuple[Curve, ...]


@dataclass(frozen=True, eq=False)
class Slab:
    """Metal of one thickness: a plate, or a flat run of bars.

    `origin` (3,) lies at mid-thickness, and the rows of `axes` (3, 3) are x, y and x × y. The metal
    is inside `outline` and outside every one of `holes`, which may cross the outline or each other.
    Both are regions: closed curves, the outer one first and then its own holes.
    """

    what: str
    owner: int
    origin: Floats
    axes: Floats
    thickness: float
    material: Material
    outline: tuple[Curve, ...]
    holes: tuple[tuple[Curve, ...], ...]
    terminals: tuple[Terminal, ...]


class Weld(NamedTuple):
    """A straight line, from `ends[0]` to `ends[1]` (2, 3), that lies at mid-thickness in `slabs`.

    It runs along the outline of each or, at a tee, across one of them.
    """

    slabs: tuple[int, ...]
    ends: Floats


@dataclass(frozen=True, eq=False)
class Assembly:
    """A whole network. `layout` has its names and ports, and the bars that stay plain subbars.

    Its `node_count` nodes, with shorted ones merged, serve those bars, the slabs' terminals and
    the `beams`, which are its round wires and tubes.
    """

    slabs: tuple[Slab, ...]
    welds: tuple[Weld, ...]
    layout: Layout
    node_count: int
    beams: tuple[Beam, ...]
