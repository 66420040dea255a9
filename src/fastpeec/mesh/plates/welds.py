"""Joining the slabs' triangles: neighbours, folds with their mitres, and tees."""

from typing import NamedTuple

import numpy as np

from ..._base.common import Floats, Indices
from ...geometry.union_find import UnionFind, components
from .prisms import side_corners

# A mitre that leans by more than this many thicknesses is left out, and counted as an error.
_STEEPEST = 3.0
# The lean fades over this many times its own length, which keeps the prisms' volumes positive.
_FADE = 1.5


class Seam(NamedTuple):
    """A weld's `ends` (2, 3), the `sides` on it, and each of its slabs' `vertices` along it."""

    ends: Floats
    sides: Indices
    vertices: Indices


class Joints(NamedTuple):
    """As in `Prisms`. `rough` marks the sides of welds whose true shape is not followed."""

    vertices: Indices
    partners: Indices
    branches: Indices
    directors: Floats
    rough: np.ndarray


def _pairs(ends: Indices, slabs: Indices) -> tuple[Indices, Indices]:
    """Partners and branches. Of three or more sides on one edge, two of one slab are partners."""
    keys = ends.min(axis=1) * (ends.max() + 1) + ends.max(axis=1)
    owners = np.repeat(slabs, 3)
    _, same, counts = np.unique(
        keys * (slabs.max() + 1) + owners, return_inverse=True, return_counts=True
    )
    order = np.lexsort((owners, -counts[same], keys))
    firsts = np.searchsorted(keys[order], keys[order])
    ranks = np.arange(len(order)) - firsts
    partners = np.full(len(keys), -1)
    second, first = order[ranks == 1], order[firsts[ranks == 1]]
    partners[second], partners[first] = first, second
    return partners, np.column_stack([order, order[firsts]])[ranks > 1]


def join(
    corners: Floats, vertices: Indices, slabs: Indices, normals: Floats, seams: list[Seam]
) -> Joints:
    """`normals` (S, 3) is each slab's thickness along the normal about which its corners turn."""
    links = [np.empty((0, 2), np.intp)]
    links += [np.column_stack([s.vertices[0], row]) for s in seams for row in s.vertices[1:]]
    merged = components(vertices.max() + 1, np.vstack(links))[vertices]
    vertices = np.unique(merged, return_inverse=True)[1].reshape(-1, 3)
    ends = vertices.ravel()[side_corners(np.arange(vertices.size))]
    partners, branches = _pairs(ends, slabs)

    # Node 2s is slab s as it is, and 2s + 1 is it turned over. Faces run on across a fold.
    faces, folds = UnionFind(), []
    for seam in seams:
        sides = seam.sides[partners[seam.sides] > seam.sides]
        sides = sides[slabs[sides // 3] != slabs[partners[sides] // 3]]
        if not len(sides):
            continue
        others = partners[sides]
        one, other = int(slabs[sides[0] // 3]), int(slabs[others[0] // 3])
        turned = int(ends[sides[0], 0] == ends[others[0], 0])
        if faces.find(2 * one) == faces.find(2 * other + 1 - turned):
            # A twisted band has one face, so only its mean current crosses this weld.
            partners[sides] = partners[others] = -1
            branches = np.vstack([branches, np.column_stack([sides, others])])
            continue
        faces.union([2 * one, 2 * other + turned])
        faces.union([2 * one + 1, 2 * other + 1 - turned])
        folds.append((seam, one, other))
    senses = [1 if faces.find(2 * s) < faces.find(2 * s + 1) else -1 for s in range(len(normals))]
    normals = normals * np.array(senses)[:, None]

    directors = np.repeat(normals[slabs][:, None], 3, axis=1)
    rough = np.zeros(vertices.size, bool)
    rough[branches[:, 0]] = True
    for seam, one, other in folds:
        mitre = _mitre(seam.ends, normals[one], normals[other])
        if mitre is None or rough[seam.sides].any():
            rough[seam.sides] = True
            continue
        for slab in (one, other):
            lean, own = mitre - normals[slab], slabs == slab
            fade = _FADE * np.linalg.norm(lean) + 1e-6 * np.linalg.norm(mitre)
            # Rounding can leave a slab a little off the weld, so measure from its own corners.
            on = corners.reshape(-1, 3)[side_corners(seam.sides[own[seam.sides // 3]]).ravel()]
            along = on @ (seam.ends[1] - seam.ends[0])
            distances = _distances(on[[along.argmin(), along.argmax()]], corners[own])
            weights = (1 - distances / fade).clip(0)
            directors[own] += weights[..., None] * lean
    return Joints(vertices, partners, branches, directors, rough)


def _mitre(ends: Floats, one: Floats, other: Floats) -> Floats | None:
    """The vector across a weld from one corner of its faces to the opposite one."""
    along = np.diff(ends, axis=0)[0]
    rows = np.array([one / (one @ one), other / (other @ other)])
    size = np.linalg.norm(rows[0])
    system = np.vstack([rows, along * size / np.linalg.norm(along)])
    mitre = np.linalg.lstsq(system, [1, 1, 0], rcond=1e-4)[0]
    met = np.allclose(rows @ mitre, 1, rtol=1e-3)
    thickest = max(np.linalg.norm(one), np.linalg.norm(other))
    return mitre if met and np.linalg.norm(mitre) < _STEEPEST * thickest else None


def _distances(ends: Floats, points: Floats) -> Floats:
    span, offsets = ends[1] - ends[0], points - ends[0]
    shares = (offsets @ span / (span @ span)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * span, axis=-1)
