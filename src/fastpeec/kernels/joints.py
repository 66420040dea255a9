"""Where the ends of conductors meet, and the current that crosses there.

Theory: docs/theory/fields.md#at-the-terminals
"""

from typing import NamedTuple

import numpy as np

from .._base.common import Complexes, Floats, Indices
from ..geometry.union_find import components
from ..mesh.subbars import Bars
from .sources import BoxCurrents, Sources

# Currents are known to seven digits, so a smaller net current than this part of them is none.
BALANCED = 1e-6
# A joint that more than this part of its currents leaves by a long short or a port is open.
_CLOSED = 1e-3


class Faces(NamedTuple):
    """K parallelograms with half `edges` (K, 2, 3), through which `currents` enter conductors.

    Those with the same node, owner and sense are one end of a conductor.
    """

    centres: Floats
    edges: Floats
    currents: Complexes
    owners: Indices
    nodes: Indices
    senses: Indices

    def take(self, chosen: np.ndarray) -> "Faces":
        return Faces(*(each[chosen] for each in self))


def sums_by(labels: Indices, values: np.ndarray, count: int) -> np.ndarray:
    totals = np.zeros((count, *values.shape[1:]), values.dtype)
    np.add.at(totals, labels, values)
    return totals


def box_ends(sources: Sources, nodes: Indices) -> Faces:
    boxes = sources.boxes
    box, senses = np.nonzero(nodes >= 0)
    edges, signs = boxes.axes[box] * boxes.halves[box, :, None], 1 - 2 * senses
    currents = (boxes.moments * boxes.axes[:, 0]).sum(axis=1) / boxes.bars.lengths
    centres = sources.box_centres[box] - signs[:, None] * edges[:, 0]
    return Faces(
        centres, edges[:, 1:], signs * currents[box], boxes.owners[box], nodes[box, senses], senses
    )


def joints_of(faces: Faces, ports: Indices, count: int) -> Indices:
    """Number the sets of ends that share a node or a port, and a place. Shorts may be long."""
    keys = (faces.nodes.astype(np.int64) * count + faces.owners) * 2 + faces.senses
    keys, ends = np.unique(keys, return_inverse=True)
    reach = abs(faces.edges).sum(axis=1)
    low, high = np.full((len(keys), 3), np.inf), np.full((len(keys), 3), -np.inf)
    np.minimum.at(low, ends, faces.centres - reach)
    np.maximum.at(high, ends, faces.centres + reach)
    centres, radii = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
    node_count = 1 + max(faces.nodes.max(), ports.max(initial=0))
    nodes = components(node_count, ports)[keys // (2 * count)]
    order = np.argsort(nodes, kind="stable")
    nodes, first, step, links = nodes[order], np.arange(len(keys)), 0, []
    while len(first):
        step += 1
        first = first[first + step < len(keys)]
        first = first[nodes[first] == nodes[first + step]]
        pairs = order[np.array([first, first + step])]
        distances = np.linalg.norm(centres[pairs[0]] - centres[pairs[1]], axis=1)
        links.append(pairs[:, distances <= 1.001 * radii[pairs].max(axis=0)])
    return components(len(keys), np.hstack(links).T)[ends]


def crossings(along: BoxCurrents, across: Complexes, ports: Indices) -> BoxCurrents:
    """A box at each joint, with the sideways step of the current between the ends that meet there.

    Without it a closed circuit of beams would have a net moment, whose field fades only as 1/r².
    The given boxes carry current `along` their lengths, and further moments `across` them.
    """
    assert along.nodes is not None
    origin, ended = along.bars.origin, np.nonzero(along.nodes >= 0)[0]
    faces = box_ends(Sources(origin, along), along.nodes)
    every = joints_of(faces, ports, int(faces.owners.max()) + 1)
    _, firsts, joints = np.unique(every, return_index=True, return_inverse=True)
    count, areas = len(firsts), along.bars.areas[ended]
    shares = (areas / np.bincount(joints, areas)[joints])[:, None]
    centres = sums_by(joints, shares * faces.centres, count)
    offsets = faces.centres - centres[joints]
    # The current along a box is that at its middle, where half of the rest has crossed.
    moments = sums_by(joints, faces.currents[:, None] * offsets - across[ended] / 2, count)

    # The box has the spread of the ends across the first of them, and is as long as it is wide.
    axes = along.axes[ended[firsts]]
    spans = np.concatenate([3**0.5 * offsets[:, None], faces.edges], axis=1)
    squares = (np.einsum("ksa,kba->ksb", spans, axes[joints, 1:]) ** 2).sum(axis=1)
    widths, heights = 2 * np.sqrt(sums_by(joints, shares * squares, count)).T
    bars = Bars(
        origin, centres, axes[:, 0], axes[:, 1], widths, heights, np.maximum(widths, heights)
    )
    nets, flows = sums_by(joints, faces.currents, count), np.bincount(joints, abs(faces.currents))
    stepped = np.linalg.norm(moments, axis=1) > BALANCED * flows * bars.lengths
    kept = np.flatnonzero(stepped & (abs(nets) <= _CLOSED * flows))
    return BoxCurrents(bars._take(kept), moments[kept], faces.owners[firsts[kept]])
