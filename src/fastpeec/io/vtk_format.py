"""Subbars and their currents as VTK hexahedra and wedges, for ParaView."""

import base64
import json
import os
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from .._base.common import Complexes, Floats
from .._base.errors import bad_input, wrong_type
from ..kernels.elements import elements_of, shapes_of
from ..mesh.subbars import Cells, Solids, Subbars
from ..results.excitation import Excitation
from ..results.faces import face_densities
from ..results.solution import Solution
from ..solver.system import System
from .atomic import atomic_write
from .text import FilePath, path_text

_HEXAHEDRON, _WEDGE = 12, 13
# Among a prism's eight corners. Unlike a hexahedron's, a wedge's first face turns clockwise.
_WEDGE_CORNERS = [0, 2, 1, 4, 6, 5]
# Each array type in the XML format and in the legacy one.
_TYPES = {
    "float64": ("Float64", "double"),
    "int32": ("Int32", "int"),
    "uint8": ("UInt8", "unsigned_char"),
}

_Arrays = dict[str, np.ndarray]


class _Cells(NamedTuple):
    """Each cell has its own `sizes` points, which follow each other."""

    points: Floats
    sizes: np.ndarray
    types: np.ndarray


def vtk_extension(path: FilePath) -> str:
    """The extension, by which ParaView chooses its reader."""
    extension = os.path.splitext(path_text(path))[1].lower()
    if extension not in (".vtu", ".vtk"):
        raise bad_input("the name of a VTK file", "one that ends in .vtu or .vtk", path_text(path))
    return extension


def write_vtk(path: FilePath, subject: Solution | Excitation | System) -> None:
    """Write a hexahedron for each subbar and a wedge for each prism of a plate, in m, for ParaView.

    A busduct runs along z from 0, for 1 m if it has no length.

    Parameters
    ----------
    path : str or path-like
        `x.vtu` for XML, or `x.vtk` for the legacy format.
    subject : Solution, Excitation or System
        Cells hold `conductor`, their place in ``subject.conductors``. An excitation adds its RMS
        current density in A/m², and its losses in W and W/m³.

    Raises
    ------
    InputError
        If the extension or the subject is of another kind, or the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> fp.io.write_vtk("bar.vtu", fp.assemble(fp.Busduct([bar]), cell_size=1e-3))
    >>> b'NumberOfCells="20"' in Path("bar.vtu").read_bytes()
    True
    """
    if not isinstance(subject, (Solution, Excitation, System)):
        rule = "a Solution, an Excitation or a System"
        raise wrong_type("the source of a VTK file", rule, subject)
    layout = _xml if vtk_extension(path) == ".vtu" else _legacy
    cells: _Arrays = {"conductor": subject.owners.astype(np.int32)}
    # As bytes, because meshio refuses a file that holds VTK's string arrays.
    names = json.dumps(subject.conductors).encode("ascii")
    fields: _Arrays = {"conductor_names": np.frombuffer(names, np.uint8)}
    if isinstance(subject, Excitation):
        cells |= _state(subject)
        fields["frequency"] = np.array([subject.frequency])
    with atomic_write(path) as file:
        for piece in layout(_shapes(subject.subbars), cells, fields):
            file.write(piece.encode("ascii") if isinstance(piece, str) else piece)


def _shapes(subbars: Subbars) -> _Cells:
    corners = shapes_of(subbars).hexahedra()
    count = len(subbars.prisms) if isinstance(subbars, Solids) else 0
    points = [corners[:count, _WEDGE_CORNERS].reshape(-1, 3), corners[count:].reshape(-1, 3)]
    counts = count, len(corners) - count
    return _Cells(
        np.concatenate(points), np.repeat([6, 8], counts), np.repeat([_WEDGE, _HEXAHEDRON], counts)
    )


def _phasors(name: str, vectors: Complexes) -> _Arrays:
    return {
        f"{name}_rms": np.linalg.norm(vectors, axis=1),
        f"{name}_real": vectors.real,
        f"{name}_imag": vectors.imag,
    }


def _state(excitation: Excitation) -> _Arrays:
    subbars, losses, faces = excitation.subbars, excitation.subbar_losses, {}
    if isinstance(subbars, Solids):
        faces = {face: each.mean(axis=1) for face, each in face_densities(excitation).items()}
        vectors = faces["mean"]
    else:
        vectors = excitation.current_density[:, None] * elements_of(subbars).directions()
    arrays = _phasors("current_density", vectors)
    arrays |= {"loss": losses, "loss_density": losses / (subbars.areas * subbars.lengths)}
    for face in ("lower", "upper") if faces else ():
        arrays |= _phasors(f"{face}_current_density", faces[face])
    return arrays if isinstance(subbars, Cells) else arrays | _of_grids(excitation, vectors)


def _of_grids(excitation: Excitation, vectors: Complexes) -> _Arrays:
    """Both components in the bars of plates with a grid, if there are any."""
    from ..results.grids import grid_plates, plain_bars

    plates, full = grid_plates(excitation._mesh), vectors.copy()
    first = len(vectors) - len(plain_bars(excitation._mesh)[0])
    for plate in plates:
        full[first + plate.bars] = plate.bar_densities(vectors[first:])
    return _phasors("full_current_density", full) if plates else {}


def _bytes(array: np.ndarray, order: Literal["<", ">"]) -> bytes:
    return array.astype(array.dtype.newbyteorder(order), copy=False).tobytes()


def _xml(shapes: _Cells, cells: _Arrays, fields: _Arrays) -> Iterator[str | bytes]:
    def group(tag: str, arrays: _Arrays) -> Iterator[str | bytes]:
        yield f"<{tag}>\n"
        for name, array in arrays.items():
            components = ' NumberOfComponents="3"' * (array.ndim == 2)
            yield f'<DataArray type="{_TYPES[array.dtype.name][0]}" Name="{name}"{components} '
            yield f'NumberOfTuples="{len(array)}" format="binary">'
            yield base64.b64encode(array.nbytes.to_bytes(8, "little") + _bytes(array, "<"))
            yield "</DataArray>\n"
        yield f"</{tag}>\n"

    points, count = shapes.points, len(shapes.sizes)
    topology: _Arrays = {
        "connectivity": np.arange(len(points), dtype=np.int32),
        "offsets": shapes.sizes.cumsum(dtype=np.int32),
        "types": shapes.types.astype(np.uint8),
    }
    yield '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
    yield 'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
    yield from group("FieldData", fields)
    yield f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'
    yield from group("Points", {"points": points})
    yield from group("Cells", topology)
    yield from group("CellData", cells)
    yield "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _legacy(shapes: _Cells, cells: _Arrays, fields: _Arrays) -> Iterator[str | bytes]:
    def block(heading: str, array: np.ndarray) -> tuple[str, bytes, str]:
        return f"{heading}\n", _bytes(array, ">"), "\n"

    def group(arrays: _Arrays) -> Iterator[str | bytes]:
        yield f"FIELD FieldData {len(arrays)}\n"
        for name, array in arrays.items():
            shape = f"{array.size // len(array)} {len(array)}"
            yield from block(f"{name} {shape} {_TYPES[array.dtype.name][1]}", array)

    points, sizes, count = shapes.points, shapes.sizes, len(shapes.sizes)
    corners = np.insert(np.arange(len(points), dtype=np.int32), sizes.cumsum() - sizes, sizes)
    yield "# vtk DataFile Version 4.2\nfastpeec subbars\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
    yield from group(fields)
    yield from block(f"POINTS {len(points)} double", points)
    yield from block(f"CELLS {count} {corners.size}", corners)
    yield from block(f"CELL_TYPES {count}", shapes.types.astype(np.int32))
    yield f"CELL_DATA {count}\n"
    yield from group(cells)
