"""Plates as flat sheets of triangles, whether they mesh themselves or have a grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from .._base.common import Complexes, Floats, Indices
from ..geometry.slabs import Assembly
from ..geometry.union_find import components
from ..mesh.subbars import Mesh, Solids
from ..results.excitation import Excitation
from ..results.faces import DEPTHS, face_densities, nearest_axes, upward
from ..results.grids import GridPlate, bar_vectors, grid_plates, plain_bars

# Directions closer than this, in radians, are the same.
PARALLEL = 1e-4
# About four pixels of a usual picture.
_NARROW = 1 / 150
_SIDES = [[0, 1], [1, 2], [2, 0]]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A flat piece of one conductor, with V points at mid-thickness and T triangles.

    `directors` (V, 3) lead from the lower face to the upper, about whose `normal` the `triangles`
    turn anticlockwise. `pads` (T,) has the node of the contact that each lies on, or −1. `contacts`
    (C, 2) pairs the points between which other contacts lie, at the nodes `contact_nodes`; a bare
    point is given twice. `lines` pairs the points of the mesh's lines. `densities` has the vectors
    (V, 3) at each of `DEPTHS`, or nothing.
    """

    owner: int
    normal: Floats
    points: Floats
    directors: Floats
    triangles: Indices
    pads: Indices
    contacts: Indices
    contact_nodes: Indices
    lines: Indices
    densities: dict[str, Complexes]

    @cached_property
    def areas(self) -> Floats:
        corners = self.points[self.triangles]
        sides = corners[:, 1:] - corners[:, :1]
        return abs(np.cross(sides[:, 0], sides[:, 1]) @ self.normal) / 2

    @cached_property
    def outline(self) -> Indices:
        """Pairs of points with the metal on their left, round the holes too."""
        return boundary(self.triangles)

    @cached_property
    def axes(self) -> Floats:
        """Two unit vectors in its plane: those of space if they are, or else along its outline."""
        across = int(nearest_axes(self.normal))
        others = np.delete(np.eye(3), across, axis=0)
        if abs(others @ self.normal).max() < PARALLEL:
            return others
        sides = np.diff(self.points[self.outline], axis=1)[:, 0]
        lengths = np.linalg.norm(sides, axis=1)
        tried = np.argsort(-lengths)[:50]
        units = sides[tried] / lengths[tried, None]
        first = units[np.argmax((abs(units @ sides.T) > (1 - 1e-9) * lengths) @ lengths)]
        first = first * upward(first)
        return np.array([first, np.cross(self.normal, first)])

    def narrow(self, size: float) -> bool:
        """Whether its outline would cover its colours, in a picture of something this large."""
        perimeter = np.linalg.norm(np.diff(self.points[self.outline], axis=1), axis=2).sum()
        return bool(2 * self.areas.sum() / perimeter < _NARROW * size)

    def at(self, face: str) -> Floats:
        """The points on one of `DEPTHS`."""
        return self.points + (DEPTHS[face] or 0) * self.directors

    def magnitudes(self, face: str) -> Floats:
        return np.linalg.norm(self.densities[face], axis=1)

    def samples(self, face: str) -> Floats:
        """The mean magnitude and the area of each triangle off the pads, (2, n)."""
        values = self.magnitudes(face)[self.triangles].mean(axis=1)
        return np.array([values, self.areas])[:, self.pads < 0]


def boundary(triangles: Indices) -> Indices:
    """The sides that only one of the triangles has, as pairs of points."""
    sides = triangles[:, _SIDES].reshape(-1, 2)
    _, firsts, counts = np.unique(_keys(sides), return_index=True, return_counts=True)
    return sides[firsts[counts == 1]]


def _keys(pairs: Indices) -> Indices:
    return pairs.min(axis=1).astype(np.int64) << 32 | pairs.max(axis=1)


def _distinct(pairs: Indices) -> Indices:
    return pairs[np.unique(_keys(pairs), return_index=True)[1]]


def _averaging(corners: Indices, weights: Floats) -> csr_array:
    """From values at the cells' `corners` to their weighted mean at each point."""
    points, shares = corners.ravel(), weights.repeat(corners.shape[1])
    shares /= np.bincount(points, shares)[points]
    return csr_array((shares, (points, np.arange(len(points)))))


def first_mesh(assembly: Assembly) -> Mesh:
    """A network that meshes itself, before any refinement and with smooth arcs."""
    from ..mesh.plates.bars import PlainBars
    from ..mesh.plates.mesher import PlateMesher

    plates = PlateMesher(assembly, 0.0, 4.0, np.pi / 12).mesh()
    plain = PlainBars(assembly.layout, 0.0, 1e-2)
    owners = np.array([slab.owner for slab in assembly.slabs])[plates.slabs]
    return replace(
        plain.mesh,
        subbars=Solids(plates.origin, plates.prisms, plain.bars),
        conductivities=np.append(plates.prisms.conductivities, plain.mesh.conductivities),
        owners=np.append(owners, plain.mesh.owners),
    )


def sheets_of(mesh: Mesh, excitation: Excitation | None) -> tuple[list[Sheet], Indices]:
    """The sheets in the order of their conductors, and the plain bars that are in none."""
    sheets, plates = list(_prism_sheets(mesh, excitation)), grid_plates(mesh)
    vectors = bar_vectors(excitation) if excitation and plates else None
    loose = np.ones(len(plain_bars(mesh)[0]), bool)
    for plate in plates:
        sheets.append(_grid_sheet(mesh, plate, vectors))
        loose[plate.bars] = False
    return sorted(sheets, key=lambda sheet: sheet.owner), np.flatnonzero(loose)


def _flat_pieces(solids: Solids, owners: Indices) -> Sequence[Indices]:
    prisms = solids.prisms
    sides = np.flatnonzero(prisms.partners >= 0)
    one, other = sides // 3, prisms.partners[sides] // 3
    bends = np.linalg.norm(prisms.normals[one] - prisms.normals[other], axis=1)
    steps = abs(prisms.thicknesses[one] / prisms.thicknesses[other] - 1)
    alike = (owners[one] == owners[other]) & (bends + steps < PARALLEL)
    pieces = components(len(prisms), np.column_stack([one, other])[alike])
    order = np.argsort(pieces, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1)


def _prism_sheets(mesh: Mesh, excitation: Excitation | None) -> Iterator[Sheet]:
    if not isinstance(solids := mesh.subbars, Solids):
        return
    prisms, faces = solids.prisms, face_densities(excitation) if excitation else {}
    for own in _flat_pieces(solids, mesh.owners):
        normal = prisms.normals[own[prisms.areas[own].argmax()]]
        _, firsts, numbers = np.unique(prisms.vertices[own], return_index=True, return_inverse=True)
        corners, sense, pads = numbers.reshape(-1, 3), upward(normal), prisms.pads[own]
        # A pad's own density must not leak into the metal round it.
        mean = _averaging(corners, prisms.areas[own] * np.where(pads < 0, 1, 1e-30))
        nodes = prisms.terminals.reshape(-1, 3)[own]
        sides = corners[:, [[1, 2], [2, 0], [0, 1]]]
        yield Sheet(
            owner=int(mesh.owners[own[0]]),
            normal=sense * normal,
            points=solids.origin + prisms.corners[own].reshape(-1, 3)[firsts],
            directors=sense * prisms.directors[own].reshape(-1, 3)[firsts],
            triangles=np.where(sense * prisms.senses[own, None] > 0, corners, corners[:, ::-1]),
            pads=pads,
            contacts=sides[nodes >= 0],
            contact_nodes=nodes[nodes >= 0],
            lines=_distinct(sides.reshape(-1, 2)),
            densities={
                face: np.asarray(mean @ each[own].reshape(-1, 3)) for face, each in faces.items()
            },
        )


def _grid_sheet(mesh: Mesh, plate: GridPlate, vectors: Complexes | None) -> Sheet:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    if np.cross(plate.steps[0], plate.steps[1]) @ plate.normal < 0:
        square = square[::-1]
    places = (plate.quarters[:, None] + square).reshape(-1, 2)
    keys = np.array([np.ptp(places[:, 1]) + 1, 1])
    known, firsts, numbers = np.unique(places @ keys, return_index=True, return_inverse=True)
    quads, places = numbers.reshape(-1, 4), places[firsts]
    sides = np.stack([quads, np.roll(quads, -1, axis=1)], axis=2).reshape(-1, 2)
    on_grid = ((places[sides[:, 0]] == places[sides[:, 1]]) & (places[sides[:, 0]] % 2 == 0)).any(1)

    densities = {}
    if vectors is not None:
        layers, mean = plate.densities(vectors), _averaging(quads, np.ones(len(quads)))
        levels = {"lower": layers[0], "middle": layers[len(layers) // 2], "upper": layers[-1]}
        levels["mean"] = np.tensordot(plate.heights / plate.heights.sum(), layers, 1)
        densities = {face: mean @ each.repeat(4, axis=0) for face, each in levels.items()}
    contacts, nodes = _grid_contacts(mesh, plate, np.searchsorted(known, plate.ends @ keys))
    return Sheet(
        owner=plate.owner,
        normal=plate.normal,
        points=plate.origin + places @ plate.steps,
        directors=np.tile(plate.heights.sum() * plate.normal, (len(places), 1)),
        triangles=quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3),
        pads=np.full(2 * len(quads), -1),
        contacts=contacts,
        contact_nodes=nodes,
        lines=_distinct(sides[on_grid]),
        densities=densities,
    )


def _grid_contacts(mesh: Mesh, plate: GridPlate, ends: Indices) -> tuple[Indices, Indices]:
    """The bars that a contact shorts, and the other points at which current can leave."""
    nodes, outside = mesh.nodes[plate.bars], [mesh.terminals, np.delete(mesh.nodes, plate.bars, 0)]
    if isinstance(mesh.subbars, Solids):
        outside += [mesh.subbars.prisms.pads, mesh.subbars.prisms.terminals]
    shorted = nodes[:, 0] == nodes[:, 1]
    bare = np.isin(nodes, np.concatenate(outside, axis=None)) & ~np.isin(ends, ends[shorted])
    pairs = np.vstack([ends[shorted], np.column_stack([ends[bare], ends[bare]])])
    firsts = np.unique(_keys(pairs), return_index=True)[1]
    return pairs[firsts], np.append(nodes[shorted, 0], nodes[bare])[firsts]
