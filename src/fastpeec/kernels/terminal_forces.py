"""The part of a force that comes from where current enters and leaves its conductor.

Theory: docs/theory/fields.md#at-the-terminals
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._base.common import Complexes, Floats, Indices
from .fields import Field
from .joints import BALANCED, Faces, box_ends, joints_of, sums_by
from .sources import PrismCurrents, Sources

# A joint's potential follows each face along that face's normal, and this much across it. Less
# would magnify the differences between faces that are nearly parallel.
_ACROSS = 0.02
# Up to so many faces get four Gauss nodes a side, and more get two.
_FEW_FACES = 1000
# Faces of a box that are nearer than this part of its longest side act as a derivative.
_CLOSE = 0.1
# A wall's faces are layers of it. Their currents are summed from finer ones, to 1e-4 at a mitre.
_LAYERS, _FINE_LAYERS = 2, 64
# The middles of a side's two halves, from its ends.
_HALVES = np.array([[0.75, 0.25], [0.25, 0.75]])


def _products(owners: Indices, currents: Complexes, values: Complexes, count: int) -> Complexes:
    """The mean and the swing of currents (K,) times potentials (K, 3), (2, C, 3)."""
    return np.array(
        [sums_by(owners, i[:, None] * values, count) for i in (currents.conj(), currents)]
    )


def _face_rule(centres: Floats, edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Points, (K·order², 3), and the weights of one face's mean."""
    nodes, weights = leggauss(order)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    return (centres[:, None] + grid @ edges).reshape(-1, 3), np.outer(weights, weights).ravel() / 4


def _mean_potentials(field: Field, centres: Floats, edges: Floats) -> Complexes:
    points, weights = _face_rule(centres, edges, 4 if len(centres) <= _FEW_FACES else 2)
    return weights @ field.potentials(points).reshape(-1, len(weights), 3)


def _lone_boxes(sources: Sources, field: Field, count: int) -> Complexes:
    """Each box's current enters and leaves through its own faces."""
    boxes, forces = sources.boxes, np.zeros((2, count, 3), complex)
    edges = boxes.axes * boxes.halves[..., None]
    moments = np.einsum("nsa,na->ns", boxes.axes, boxes.moments)
    carries = abs(moments) > BALANCED * abs(moments).max(axis=1, keepdims=True)
    close = boxes.halves < _CLOSE * boxes.halves.max(axis=1, keepdims=True)
    for side in range(3):
        spans = np.delete(edges, side, axis=1)
        some = np.flatnonzero(carries[:, side] & ~close[:, side])
        entering, leaving = (
            _mean_potentials(field, sources.box_centres[some] + step, spans[some])
            for step in (-edges[some, side], edges[some, side])
        )
        slopes = (entering - leaving) / (2 * boxes.halves[some, side, None])
        forces += _products(boxes.owners[some], moments[some, side], slopes, count)
        some = np.flatnonzero(carries[:, side] & close[:, side])
        points, weights = _face_rule(sources.box_centres[some], spans[some], 2)
        gradients = field.gradients(points).reshape(-1, len(weights), 3, 3)
        slopes = -np.einsum("p,kj,kpja->ka", weights, boxes.axes[some, side], gradients)
        forces += _products(boxes.owners[some], moments[some, side], slopes, count)
    return forces


def _panels(currents: PrismCurrents, sides: Indices, layers: int) -> tuple[Floats, Floats, Floats]:
    """Two halves of so many layers of each side's wall: spans of depth, centres and half edges."""
    prism, side = np.divmod(sides, 3)
    ends = prism[:, None], (side[:, None] + [1, 2]) % 3
    corners, directors = currents.prisms.corners[ends], currents.prisms.directors[ends]
    spans = currents.layers.spans[currents.groups[prism], layers : 2 * layers]
    lines = corners[:, None] + spans[..., :1, None] * directors[:, None]
    up = spans[..., 1:, None] * (_HALVES @ directors)[:, None]
    along = np.broadcast_to(np.diff(lines, axis=2) / 4, up.shape)
    return spans, _HALVES @ lines, np.stack([along, up], axis=-2)


def _entering(currents: PrismCurrents, sides: Indices) -> Complexes:
    """The current into each prism through the panels of its wall, (K, _FINE_LAYERS, 2)."""
    prisms, (prism, side) = currents.prisms, np.divmod(sides, 3)
    spans, _, edges = _panels(currents, sides, _FINE_LAYERS)
    inward = 4 * np.cross(edges[..., 1, :], edges[..., 0, :])
    # At a mitre the area changes with depth.
    sheets = prisms.corners[prism, None] + spans[..., :1, None] * prisms.directors[prism, None]
    doubled = np.cross(sheets[:, :, 1] - sheets[:, :, 0], sheets[:, :, 2] - sheets[:, :, 0])
    areas = np.maximum(np.linalg.norm(doubled, axis=2) / 2, 0.1 * prisms.areas[prism, None])
    volumes = areas * 2 * spans[..., 1] * (prisms.thicknesses * prisms.senses)[prism, None]
    shares = currents.layers.weights(np.zeros(1))[:, _FINE_LAYERS : 2 * _FINE_LAYERS, 0]
    ends = currents.moments[prism[:, None], :, (side[:, None] + [1, 2]) % 3]
    moments = shares[currents.groups[prism], None] @ np.einsum("he,kema->khma", _HALVES, ends)
    return np.einsum("khla,klha->klh", moments, inward) / volumes[..., None]


def _walls(currents: PrismCurrents, sides: Indices, nodes: Indices) -> Faces:
    _, centres, edges = _panels(currents, sides, _LAYERS)
    entering = _entering(currents, sides).reshape(-1, _FINE_LAYERS // _LAYERS, 2).sum(axis=1)
    return Faces(
        centres.reshape(-1, 3),
        edges.reshape(-1, 2, 3),
        entering.ravel(),
        currents.owners[sides // 3].repeat(2 * _LAYERS),
        nodes.repeat(2 * _LAYERS),
        np.zeros(entering.size, np.intp),
    )


def _contact_nodes(currents: PrismCurrents) -> Indices:
    """For each side, the node of the line contact or the pad's rim that it lies on, or −1."""
    prisms = currents.prisms
    partners, pads = prisms.partners, prisms.pads.repeat(3)
    nodes = np.maximum(prisms.terminals, np.where(partners >= 0, prisms.terminals[partners], -1))
    beyond = np.where(partners >= 0, pads[partners], pads)
    return np.where(pads != beyond, np.where(pads >= 0, pads, beyond), nodes)


def _welds(currents: PrismCurrents, free: np.ndarray, field: Field, count: int) -> Complexes:
    """What enters one side of a weld has left the first of the sides that meet there."""
    partners, (stems, bases) = currents.prisms.partners, currents.prisms.branches.T
    sides, owners = np.arange(len(partners)), currents.owners.repeat(3)
    firsts = np.where(partners >= 0, np.minimum(sides, partners), sides)
    firsts[stems] = firsts[bases]
    sides = np.flatnonzero(free & (owners != owners[firsts]))
    walls = _walls(currents, sides, sides)
    potentials = _mean_potentials(field, walls.centres, walls.edges)
    gained = _products(walls.owners, walls.currents, potentials, count)
    return gained - _products(owners[firsts[walls.nodes]], walls.currents, potentials, count)


def _at_joints(faces: Faces, ports: Indices, field: Field, count: int) -> Complexes:
    """All conductors at a joint meet one potential, so what they exchange there cancels."""
    if not faces.currents.any():
        return np.zeros((2, count, 3), complex)
    joints = joints_of(faces, ports, count)
    keys, shares = np.unique(joints * count + faces.owners, return_inverse=True)
    nets = abs(sums_by(shares, faces.currents, len(keys)))
    used = np.isin(
        joints, keys[nets > BALANCED * np.bincount(shares, abs(faces.currents))] // count
    )
    faces, (kept, joints) = faces.take(used), np.unique(joints[used], return_inverse=True)
    normals = np.cross(faces.edges[:, 0], faces.edges[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    weights = normals[:, :, None] * normals[:, None] + _ACROSS * np.eye(3)
    weights *= abs(faces.currents)[:, None, None]
    pulls = weights @ _mean_potentials(field, faces.centres, faces.edges)[..., None]
    potentials = np.linalg.solve(
        sums_by(joints, weights, len(kept)), sums_by(joints, pulls, len(kept))
    )
    return _products(faces.owners, faces.currents, potentials[joints, :, 0], count)


def terminal_forces(sources: Sources, field: Field, count: int) -> Complexes:
    """The mean and the swing of each conductor's entering currents times A, (2, C, 3)."""
    forces, faces = np.zeros((2, count, 3), complex), []
    if sources.boxes.nodes is None:
        forces += _lone_boxes(sources, field, count)
    else:
        faces.append(box_ends(sources, sources.boxes.nodes))
    if sources.prisms:
        nodes = _contact_nodes(sources.prisms)
        forces += _welds(sources.prisms, nodes < 0, field, count)
        faces.append(_walls(sources.prisms, np.flatnonzero(nodes >= 0), nodes[nodes >= 0]))
    if faces:
        ports = np.empty((0, 2), np.intp) if sources.ports is None else sources.ports
        every = Faces(*map(np.concatenate, zip(*faces, strict=True)))
        forces += _at_joints(every, ports, field, count)
    return forces
