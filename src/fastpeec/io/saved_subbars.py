"""Each kind of subbar in a saved result. docs/exports.md defines the arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.errors import InputError, bad_input
from ..mesh.subbars import Bars, Cells, Solids, Subbars
from .archive import Archive


class SubbarFormat(NamedTuple):
    arrays: Callable[[Any], dict[str, np.ndarray]]
    # From the archive, a mesh's folder, the header and the number of subbars.
    read: Callable[[Archive, str, dict[str, Any], int], Subbars]


def _read_cells(archive: Archive, folder: str, header: dict[str, Any], count: int) -> Cells:
    magnetic = header["version"] > 2 and "magnetic_pieces" in header
    if header["conductors"] != header["model_ports"] and not magnetic:
        raise bad_input("the model_ports of a busduct", "its conductors", header["model_ports"])
    length = None if header.get("length") is None else checks.length("length", header["length"])
    return Cells(archive.array(folder + "corners", count, 4, 2), length)


def bar_arrays(bars: Bars) -> dict[str, np.ndarray]:
    return {
        "origin": bars.origin,
        "offsets": bars.offsets,
        "directions": bars.directions,
        "width_directions": bars.width_directions,
        "sizes": np.column_stack([bars.widths, bars.heights, bars.lengths]),
    }


def read_bars(archive: Archive, folder: str, header: dict[str, Any], count: int) -> Bars:
    axes = [archive.array(folder + name, count, 3) for name in ("directions", "width_directions")]
    if abs(np.einsum("ank,bnk->nab", axes, axes) - np.eye(2)).max(initial=0) > 1e-6:
        raise InputError(f"the directions in {folder} must be perpendicular unit vectors")
    origin = archive.array(folder + "origin", 3)
    offsets = archive.array(folder + "offsets", count, 3)
    widths, heights, lengths = archive.positive(folder + "sizes", count, 3).T.copy()
    return Bars(origin, offsets, axes[0], axes[1], widths, heights, lengths)


def _solid_arrays(solids: Solids) -> dict[str, np.ndarray]:
    from .saved_plates import prism_arrays

    return prism_arrays(solids) | bar_arrays(solids.bars)


def _read_solids(archive: Archive, folder: str, header: dict[str, Any], count: int) -> Solids:
    from .saved_plates import read_prisms

    prisms = read_prisms(archive, folder, archive.positive(folder + "conductivities", count))
    bars = read_bars(archive, folder, header, count - len(prisms))
    return Solids(archive.array(folder + "prisms/origin", 3), prisms, bars)


SUBBAR_FORMATS = {
    "busduct": SubbarFormat(lambda cells: {"corners": cells.corners}, _read_cells),
    "network": SubbarFormat(bar_arrays, read_bars),
    "plates": SubbarFormat(_solid_arrays, _read_solids),
}
