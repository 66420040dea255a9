"""What a saved result adds for beams. docs/exports.md defines it."""

import numpy as np

from .._base.errors import InputError, bad_input
from ..mesh.subbars import Mesh
from ..solver.beams.bodies import Body
from ..solver.beams.states import BeamStates
from .archive import Archive
from .saved_subbars import bar_arrays, read_bars

_BODY_ARRAYS = ("rows", "columns", "frames")


def beam_arrays(beams: BeamStates) -> dict[str, np.ndarray]:
    arrays = bar_arrays(beams.carriers) | {"owners": beams.owners, "nodes": beams.nodes}
    arrays = {f"carriers/{name}": array for name, array in arrays.items()}
    arrays["round_bodies"] = np.array([body.round for body in beams.bodies], np.int64)
    for number, body in enumerate(beams.bodies):
        arrays |= {f"body{number}/{name}": getattr(body, name) for name in _BODY_ARRAYS}
    return arrays


def _read_body(archive: Archive, folder: str, is_round: bool) -> Body:
    rows, columns = (archive.array(folder + name, None) for name in ("rows", "columns"))
    for name, cuts in (("rows", rows), ("columns", columns)):
        if len(cuts) < 2 or (np.diff(cuts) <= 0).any():
            raise bad_input(folder + name, "two or more ascending cuts", cuts)
    if is_round and rows[0] < 0:
        raise bad_input(folder + "rows", "radii of 0 or more", rows)
    frames = archive.array(folder + "frames", None, 2, 3, 3)
    volumes = np.linalg.det(
        np.insert(frames.mean(axis=1)[:, 1:], 0, np.diff(frames, axis=1)[:, 0, 0], 1)
    )
    if not len(frames) or not (volumes > 0).all():
        raise InputError(f"the pieces of {folder}frames must be one or more, each with a volume")
    return Body(is_round, rows, columns, frames)


def read_beams(archive: Archive, folder: str, mesh: Mesh, cells: int) -> BeamStates:
    if cells > len(mesh.nodes):
        raise bad_input("beam_cells", f"at most {len(mesh.nodes)}, the number of bars", cells)
    bodies = tuple(
        _read_body(archive, f"{folder}body{number}/", bool(is_round))
        for number, is_round in enumerate(archive.indices(folder + "round_bodies", 2, None))
    )
    if cells != (filled := sum(body.cells for body in bodies)):
        raise bad_input("beam_cells", f"{filled}, the number in the bodies", cells)
    folder += "carriers/"
    owners = archive.indices(folder + "owners", len(mesh.conductors), None)
    if not len(owners):
        raise bad_input(f"the length of {folder}owners", "1 or more", 0)
    nodes = archive.indices(folder + "nodes", 2**31, len(owners), 2, least=-1)
    return BeamStates(bodies, read_bars(archive, folder, {}, len(owners)), owners, nodes)
