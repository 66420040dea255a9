"""The currents and errors of a saved result of version 3, whose unknowns are not subbars."""

from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import bad_input
from .._base.memory import require_memory
from ..mesh.subbars import Mesh, Solids
from ..solver.algebra import product
from ..solver.beams.states import BeamExpansion
from ..solver.responses import Modes, SampledErrors
from .archive import Archive
from .saved_beams import beam_arrays, read_beams

# Modes converted at a time, so that a second copy of them all is never held in double precision.
_MODES_AT_ONCE = 16


def state_arrays(modes: Modes) -> dict[str, np.ndarray]:
    expansion: Any = modes.expansion
    assert modes.sampled_errors is not None
    plates = isinstance(expansion.mesh.subbars, Solids)
    currents = np.empty((len(modes.gains), modes.direct.shape[1]), np.float32 if plates else float)
    for start in range(0, len(currents), _MODES_AT_ONCE):
        rows = slice(start, start + _MODES_AT_ONCE)
        currents[rows] = product(modes.rotation.T[rows].copy(), modes.basis)
    arrays: dict[str, np.ndarray] = {
        "mode_currents": currents,
        "error_frequencies": modes.sampled_errors.frequencies,
        "errors": modes.sampled_errors.measures,
    }
    if expansion.beams:
        arrays |= beam_arrays(expansion.beams)
    if plates:
        from .saved_plates import depth_arrays

        arrays |= depth_arrays(expansion)
    return arrays


def read_states(
    archive: Archive, folder: str, mesh: Mesh, modes: int, cells: object
) -> dict[str, Any]:
    """The fields of `Modes` that depend on the kind of its unknowns."""
    beams, ports = None, len(mesh.ports)
    if cells is not None:
        beams = read_beams(archive, folder, mesh, checks.count("beam_cells", cells))
    if isinstance(mesh.subbars, Solids):
        from .saved_plates import read_expansion

        expansion: Any = read_expansion(archive, folder, mesh, beams)
        count, kind = expansion.vectors.size, "single"
    else:
        assert beams is not None
        expansion, count, kind = BeamExpansion(mesh, beams), len(mesh.subbars), "f"
    count += beams.size if beams else 0
    if modes > count:
        raise bad_input(f"the number of modes in {folder}", f"at most {count}", modes)
    require_memory("the file's modes", 13.0 * modes * count, "read it on a larger machine")
    frequencies = checks.frequencies(archive.array(folder + "error_frequencies", None))
    if frequencies[0] or (np.diff(frequencies) <= 0).any():
        raise bad_input(folder + "error_frequencies", "ascending from 0", frequencies)
    errors = archive.array(folder + "errors", 2, len(frequencies), ports, ports)
    return {
        "direct": archive.array(folder + "dc_currents", ports, count),
        "basis": archive.array(folder + "mode_currents", modes, count, kind=kind),
        "expansion": expansion,
        "sampled_errors": SampledErrors(frequencies, errors),
    }
