"""What a saved result adds for plates that mesh themselves. docs/exports.md defines it."""

import numpy as np

from .._base import checks
from .._base.common import Floats
from .._base.errors import InputError, bad_input
from ..mesh.plates.prisms import Prisms
from ..mesh.subbars import Mesh, Solids
from ..solver.beams.states import BeamStates
from ..solver.plates.depth import DepthBasis
from ..solver.plates.expansion import PlateExpansion
from .archive import Archive

_GAUSS_POINTS = 8


def prism_arrays(solids: Solids) -> dict[str, np.ndarray]:
    prisms = solids.prisms
    return {
        "prisms/origin": solids.origin,
        "prisms/corners": prisms.corners,
        "prisms/directors": prisms.directors,
        "prisms/vertices": prisms.vertices,
        "prisms/partners": prisms.partners,
        "prisms/branches": prisms.branches,
        "prisms/pads": prisms.pads,
        "prisms/contacts": prisms.terminals,
    }


def read_prisms(archive: Archive, folder: str, conductivities: Floats) -> Prisms:
    """`conductivities` are those of all the elements, of which the prisms come first."""
    folder += "prisms/"
    corners = archive.array(folder + "corners", None, 3, 3)
    if not 0 < (count := len(corners)) <= len(conductivities):
        raise bad_input(f"the number of {folder}corners", f"from 1 to {len(conductivities)}", count)
    prisms = Prisms(
        corners=corners,
        directors=archive.array(folder + "directors", count, 3, 3),
        conductivities=conductivities[:count],
        vertices=archive.indices(folder + "vertices", 3 * count, count, 3),
        partners=archive.indices(folder + "partners", 3 * count, 3 * count, least=-1),
        branches=archive.indices(folder + "branches", 3 * count, None, 2),
        pads=archive.indices(folder + "pads", 2**31, count, least=-1),
        terminals=archive.indices(folder + "contacts", 2**31, 3 * count, least=-1),
    )
    checks.require(f"the areas in {folder}", "positive", prisms.areas, prisms.areas > 0)
    reaches = np.einsum("tck,tk->tc", prisms.directors, prisms.normals)
    checks.require(f"the thicknesses in {folder}", "positive", reaches, reaches > 0)
    sides = np.flatnonzero(prisms.partners >= 0)
    others, ends = prisms.partners[sides], np.sort(prisms.side_vertices, axis=1)
    mutual = (prisms.partners[others] == sides) & (others // 3 != sides // 3)
    if not mutual.all() or (ends[sides] != ends[others]).any():
        raise InputError(f"{folder}partners must pair sides of two prisms with the same vertices")
    return prisms


def depth_arrays(expansion: PlateExpansion) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {"prisms/groups": expansion.groups}
    for k, depth in enumerate(expansion.depths):
        arrays |= {f"depth{k}/breaks": depth.breaks, f"depth{k}/functions": depth.unknowns}
    return arrays


def read_expansion(
    archive: Archive, folder: str, mesh: Mesh, beams: BeamStates | None
) -> PlateExpansion:
    assert isinstance(mesh.subbars, Solids)
    prisms, name = mesh.subbars.prisms, folder + "prisms/groups"
    groups = archive.indices(name, len(prisms), len(prisms))
    sides = np.flatnonzero(prisms.partners >= 0)
    joined = np.vstack([np.column_stack([sides, prisms.partners[sides]]), prisms.branches]) // 3
    if not np.bincount(groups).all() or np.diff(groups[joined]).any():
        raise InputError(f"{name} must skip no number, and be the same for prisms that are joined")
    depths = tuple(_read_depth(archive, f"{folder}depth{k}/") for k in range(groups.max() + 1))
    return PlateExpansion(mesh, groups, depths, beams)


def _read_depth(archive: Archive, folder: str) -> DepthBasis:
    breaks = archive.array(folder + "breaks", None)
    if len(breaks) < 2 or (breaks[0], breaks[-1]) != (-0.5, 0.5) or (np.diff(breaks) <= 0).any():
        raise bad_input(folder + "breaks", "ascending from -0.5 to 0.5", breaks)
    functions = archive.array(folder + "functions", _GAUSS_POINTS * (len(breaks) - 1), None)
    depth = DepthBasis(breaks, functions)
    if (
        not 0 < len(depth) <= len(functions)
        or abs(functions[:, 0] - 1).max() > 1e-6
        or abs(functions.T * depth.weights @ functions - np.eye(len(depth))).max() > 1e-6
    ):
        raise InputError(f"{folder}functions must be orthonormal, and the first of them 1")
    return depth
