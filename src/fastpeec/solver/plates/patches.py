"""Which loops of mean current share a dense solve: docs/theory/plates.md#the-preconditioner."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csc_matrix, csr_array, hstack
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..._base.common import Floats, Indices

# The most loops in a patch. Smaller patches took longer to fill, and larger ones to factor.
_PATCH = 250
# Triangles screen a patch's own within this many lengths of the shorter. On laminates with rows,
# that took about as few steps as the whole matrix, and 0.5 up to two more.
_REACH = 0.8
# A loop's share in another is dropped if it has under this part of a plain loop's loss.
_LEAST_LOSS = 0.01
_COLUMNS = 256


def carrying(
    loops: csc_array, carried: csc_array, resistance: csr_array, squares: Floats
) -> csc_array:
    """The `loops`, each with as much of the `carried` ones as leaves it the least loss.

    `squares` has the resistance of a square of the metal at each of those.
    """
    own = csc_matrix(carried.T @ resistance @ carried)
    factors, drives = splu(own), csc_array(carried.T @ resistance @ loops)
    least, parts = np.sqrt(_LEAST_LOSS * squares / own.diagonal())[:, None], []
    for start in range(0, loops.shape[1], _COLUMNS):
        shares = factors.solve(drives[:, start : start + _COLUMNS].toarray())
        parts.append(csc_array(shares * (abs(shares) > least)))
    return csc_array(loops - carried @ hstack(parts))


def _patches(places: Floats, chosen: Indices) -> list[Indices]:
    """Halve the `chosen` along their longest extent, until they are few."""
    own = places[chosen]
    if len(chosen) <= _PATCH:
        return [chosen] if len(chosen) else []
    order = chosen[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    return [patch for half in np.array_split(order, 2) for patch in _patches(places, half)]


def screened_patches(
    touched: csc_array, coarse: int, anchors: Floats
) -> Iterator[tuple[Indices, Indices]]:
    """The loops that screen each patch, and its own. The first `coarse` loops are in no patch.

    `touched` has a row for each triangle and a column for each loop.
    """
    counts, by_triangle, centres = np.diff(touched.indptr), csr_array(touched), anchors.mean(axis=1)
    reaches = _REACH * np.linalg.norm(anchors - anchors[:, [1, 2, 0]], axis=2).max(axis=1)
    places, tree = touched.T @ centres / counts.clip(1)[:, None], KDTree(centres)
    done = np.zeros(len(counts), bool)
    for own in _patches(places, np.arange(coarse, len(counts))):
        core = np.unique(touched[:, own].indices)
        found = tree.query_ball_point(centres[core], reaches[core], return_sorted=False)
        one, other = core.repeat([len(each) for each in found]), np.concatenate(found)
        near = np.unique(
            other[np.linalg.norm(centres[one] - centres[other], axis=1) <= reaches[other]]
        )
        reached = np.bincount(by_triangle[near].indices, minlength=len(counts))
        given = done & (reached == counts)
        given[:coarse] = reached[:coarse] > 0
        yield np.flatnonzero(given), own
        done[own] = True
