"""What a saved result adds for a section solved by polynomials. docs/exports.md defines it."""

import numpy as np

from .._base.errors import InputError, bad_input
from ..mesh.subbars import Mesh
from ..solver.expansion import Expansion, Profiles
from ..solver.responses import Modes
from .archive import Archive


def polynomial_arrays(modes: Modes) -> dict[str, np.ndarray]:
    if not isinstance(modes.expansion, Expansion):
        return {}
    arrays = {} if modes.tail_forms is None else {"error_forms": modes.tail_forms}
    for k, piece in enumerate(modes.expansion.pieces):
        arrays |= {f"piece{k}/along": piece.along, f"piece{k}/inward": piece.inward}
    return arrays


def read_expansion(archive: Archive, folder: str, mesh: Mesh, count: int) -> Expansion:
    pieces = []
    for k in range(count):
        name = f"{folder}piece{k}/"
        along = archive.array(name + "along", None, None)
        inward = archive.array(name + "inward", None, None, None)
        if len(inward) not in (1, along.shape[1]) or not (along.size and inward.size):
            raise bad_input(
                f"the shape of {name}inward", f"that of {name}along's terms", inward.shape
            )
        pieces.append(Profiles(along, inward))
    cells = [piece.cells for piece in pieces]
    if sum(cells) != len(mesh.owners):
        raise bad_input(f"the number of cells in {folder}", str(len(mesh.owners)), sum(cells))
    owners = mesh.owners[np.cumsum(cells) - 1]
    steps = np.diff(owners, prepend=-1, append=len(mesh.conductors))
    if (owners.repeat(cells) != mesh.owners).any() or {*steps} - {0, 1} or not steps[0] * steps[-1]:
        raise InputError(f"the pieces in {folder} must follow the conductors in order")
    return Expansion(tuple(pieces), mesh.subbars.areas, mesh.owners)
