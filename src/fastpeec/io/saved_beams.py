"""What a saved result adds for beams. docs/exports.md defines it."""

import numpy as np

from .._base.errors import bad_input
from ..mesh.subbars import Mesh
from ..solver.beams.states import BeamStates
from .archive import Archive
from .saved_subbars import bar_arrays, read_bars


def beam_arrays(beams: BeamStates) -> dict[str, np.ndarray]:
    arrays = bar_arrays(beams.carriers) | {"owners": beams.owners, "nodes": beams.nodes}
    return {f"carriers/{name}": array for name, array in arrays.items()}


def read_beams(archive: Archive, folder: str, mesh: Mesh, cells: int) -> BeamStates:
    folder += "carriers/"
    if cells > len(mesh.nodes):
        raise bad_input("beam_cells", f"at most {len(mesh.nodes)}, the number of bars", cells)
    owners = archive.indices(folder + "owners", len(mesh.conductors), None)
    if not len(owners):
        raise bad_input(f"the length of {folder}owners", "1 or more", 0)
    nodes = archive.indices(folder + "nodes", 2**31, len(owners), 2, least=-1)
    return BeamStates(cells, read_bars(archive, folder, {}, len(owners)), owners, nodes)
