"""What a saved result adds for a section with magnetic parts. docs/exports.md defines it."""

import math
from dataclasses import replace

import numpy as np

from .._base import checks, limits
from .._base.common import Floats
from .._base.errors import InputError, bad_input
from ..geometry.materials import checked_permeability
from ..mesh.patches import Patch, Quad, Sector
from ..mesh.pieces import Piece
from ..mesh.subbars import Cells, Mesh
from ..solver.magnetic.interiors import Interior
from ..solver.magnetic.states import MagneticExpansion, MagneticModes
from ..solver.responses import Modes
from .archive import Archive
from .saved_polynomials import polynomial_arrays, read_expansion

_DEGREES = range(4, 13)


def magnetic_arrays(modes: MagneticModes) -> dict[str, np.ndarray]:
    expansion = modes.expansion
    assert isinstance(expansion, MagneticExpansion)
    arrays = polynomial_arrays(replace(modes, expansion=expansion.metal)) | {
        "magnetic_error_form": modes.magnetic_form,
        "magnetic_origin": np.array([expansion.origin]),
        "probes": expansion.probes,
    }
    for k, interior in enumerate(expansion.interiors):
        piece, patch = interior.piece, interior.piece.patch
        ring = piece.along is None
        if isinstance(patch, Quad):
            outline = patch.corners
        else:
            outline = np.array([patch.centre, patch.start, patch.sweep, patch.outer, patch.inner])
        own = {
            "counts": np.array([piece.owner, interior.degree, interior.harmonics]),
            "values": np.array([interior.permeability, interior.touching]),
            "patch": outline.astype(complex),
            "along": np.zeros(0) if ring else np.asarray(piece.along),
            "inward": piece.inward,
        }
        arrays |= {f"magnetic{k}/{name}": array for name, array in own.items()}
    return arrays


def _read_patch(archive: Archive, name: str) -> Patch:
    values = archive.array(name, None, kind="c")
    if len(values) == 4:
        a, b, c, d = values.tolist()
        if ((c - a).conjugate() * (d - b)).imag > 0 and abs(values).max() <= limits.LARGEST_LENGTH:
            return Quad(values, (0, 0, 0, 0))
    elif len(values) == 5:
        sweep, outer, inner = values[2:].real.tolist()
        if 0 < sweep <= math.tau and 0 <= inner < outer and math.isclose(abs(values[1]), 1):
            return Sector(complex(values[0]), complex(values[1]), sweep, outer, inner)
    raise bad_input(name, "four anticlockwise corners, or the five numbers of a sector", values)


def _read_cuts(archive: Archive, name: str) -> Floats:
    cuts = archive.array(name, None)
    if len(cuts) < 2 or cuts[0] != 0 or cuts[-1] != 1 or (np.diff(cuts) < 1e-11).any():
        raise bad_input(name, "ascending from 0 to 1", cuts)
    return cuts


def _read_interior(archive: Archive, folder: str, conductors: int) -> Interior:
    owner, degree, harmonics = archive.indices(folder + "counts", 2**20, 3).tolist()
    if owner >= conductors or degree not in _DEGREES:
        rule = "a conductor's place, a degree from 4 to 12, and the harmonics"
        raise bad_input(folder + "counts", rule, [owner, degree, harmonics])
    permeability, touching = archive.positive(folder + "values", 2).tolist()
    patch = _read_patch(archive, folder + "patch")
    ring = isinstance(patch, Sector) and patch.sweep == math.tau
    along = None if ring else _read_cuts(archive, folder + "along")
    piece = Piece(owner, patch, along, _read_cuts(archive, folder + "inward"))
    permeability = checked_permeability(f"the permeability in {folder}", permeability)
    return Interior(piece, degree, harmonics, permeability, touching)


def read_magnetic_modes(
    archive: Archive, folder: str, mesh: Mesh, pieces: object, parts: object
) -> Modes:
    carriers, owners = np.unique(mesh.owners, return_inverse=True)
    if not isinstance(mesh.subbars, Cells) or mesh.ports != tuple(
        mesh.conductors[k] for k in carriers
    ):
        raise InputError("with magnetic parts, the ports must be a busduct's conductors")
    by_port = replace(mesh, owners=owners, conductors=mesh.ports)
    metal = read_expansion(archive, folder, by_port, checks.count("pieces", pieces))
    interiors = tuple(
        _read_interior(archive, f"{folder}magnetic{k}/", len(mesh.conductors))
        for k in range(checks.count("magnetic_pieces", parts))
    )
    origin = complex(archive.array(folder + "magnetic_origin", 1, kind="c")[0])
    probes = archive.array(folder + "probes", None, kind="c")
    expansion = MagneticExpansion(metal, interiors, carriers, len(mesh.conductors), origin, probes)
    ports, times = len(mesh.ports), archive.array(folder + "time_constants", None)
    checks.require(folder + "time_constants", "zero or more", times, times >= 0)
    count, rows = (
        sum(piece.unknowns for piece in metal.pieces) + expansion.nodes,
        ports + len(times),
    )
    return MagneticModes(
        resistance=archive.array(folder + "dc_resistance", ports, ports),
        inductance=archive.array(folder + "dc_inductance", ports, ports),
        time_constants=times,
        gains=archive.array(folder + "gains", len(times), ports),
        direct=archive.array(folder + "dc_currents", ports, count),
        basis=archive.array(folder + "mode_currents", len(times), count),
        expansion=expansion,
        tail_forms=archive.array(folder + "error_forms", 2, rows, rows),
        magnetic_form=archive.array(folder + "magnetic_error_form", rows, rows),
        rotation=np.eye(len(times)),
    )
