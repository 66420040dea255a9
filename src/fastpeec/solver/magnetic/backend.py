"""A section with magnetic parts, as one without them whose inductances are larger."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.common import Complexes, Floats
from ..._base.errors import AccuracyWarning, InputError, bad_input, warn
from ..._base.memory import require_memory
from ...geometry.busduct import Busduct
from ...mesh.magnetic_pieces import MagneticPieces
from ...mesh.pieces import Pieces
from ..algebra import product
from ..backends import Problem, Stage
from ..budget import MAGNETIC_BAND_SHARE
from ..extrapolation import Extrapolation, SolvedMesh
from ..sections.backend import Band, ends_fineness, solve_section, suits
from ..sections.operator import SectionOperator
from ..sections.section import Section
from .magnetisation import Magnetisation
from .states import MagneticExpansion, MagneticModes

# Magnetic parts count as endless, which means nothing below this many diameters of length.
_SHORTEST = 1.0
# Matrices of the size of all sheets that are held at once.
_MATRICES = 7
# A linear field is unbounded at a sharp corner, so its peak is sought this many walls away.
# Between short sides it is this part of a side, or nothing would be left of a small hole.
_CORNER_CLEARANCE, _CORNER_PROBES, _PROBES_PER_ELEMENT = 0.25, 72, 8
# A sheet's image in steel up to doubles the energy of its error.
_IMAGE_GAIN = 2
_ADVICE = "Round off needle-like corners of magnetic parts, or widen hairline gaps between them"


class _MagneticOperator(SectionOperator):
    def __init__(
        self, section: Section, pieces: Pieces, fineness: int, magnetisation: Magnetisation
    ) -> None:
        super().__init__(section, pieces, fineness)
        self._magnetisation = magnetisation

    def _filled(self, report: Callable[[float], object] | None) -> Floats:
        return super()._filled(report) + self._magnetisation.inductances()

    def sheets_of(self, modes: Floats) -> Floats:
        return self._coupling.sheets(modes)


def _probes(pieces: MagneticPieces) -> Complexes:
    """Points on the surfaces of magnetic parts, and on circles round their corners."""
    found, turn = [], np.exp(1j * math.tau * np.arange(_CORNER_PROBES) / _CORNER_PROBES)
    owners = np.flatnonzero(pieces.permeabilities != 1).tolist()
    corners, sizes = map(np.concatenate, zip(*map(pieces.sharp_corners, owners), strict=True))
    for owner in owners:
        # The corner of a part that touches this one is as singular as its own.
        reaches = _CORNER_CLEARANCE * np.minimum(sizes, pieces.walls[owner])
        around = list(corners[:, None] + reaches[:, None] * turn)
        for piece in (piece for piece in pieces.pieces if piece.owner == owner):
            ring = np.linspace(0, 1, 8 + math.ceil(4 * piece.sharpness))
            u, v = (
                np.interp(
                    np.arange(0, len(cuts) - 1, 1 / _PROBES_PER_ELEMENT), range(len(cuts)), cuts
                )
                for cuts in (ring if piece.along is None else piece.along, piece.inward)
            )
            for side in (np.zeros(1), np.ones(1)):
                around += [piece.patch.point(u, side), piece.patch.point(side, v)]
        for points in around:
            found.append(points[(abs(points[:, None] - corners) > 0.999 * reaches).all(axis=1)])
    return np.concatenate(found)


def _solve_degree(pieces: Pieces, degree: int, problem: Problem) -> Extrapolation:
    assert isinstance(pieces, MagneticPieces)
    shapes = sum(piece.sizes(degree)[1] for piece in pieces.pieces)
    advice = "lower the highest frequency, raise rtol, or use fewer corners"
    require_memory("the section with magnetic parts", 8.0 * _MATRICES * shapes**2, advice)
    filling, solving = (
        Stage(problem.progress, f"{verb} degree {degree}") for verb in ("filling", "solving")
    )
    filling(0.0)
    metal = pieces.conducting()
    section = Section(metal, degree)
    mesh, expansion = section.shown(metal)
    magnetisation = Magnetisation(pieces, section)
    operator = _MagneticOperator(section, metal, ends_fineness(degree, problem.rtol), magnetisation)
    operator.sheets(filling)
    filling(1.0)
    rtol = MAGNETIC_BAND_SHARE * problem.rtol
    band = Band(metal, section, operator, expansion, problem.frequencies.max(), rtol)
    modes, residual = band.reduce(solving)

    rows = np.concatenate([modes.direct, product(modes.rotation.T, modes.basis)])
    sheets, ports = operator.sheets_of(rows), len(modes.direct)
    rows = np.hstack([rows, magnetisation.nodes(rows, sheets) / math.sqrt(pieces.length or 1)])
    carriers, interiors = np.flatnonzero(pieces.conductivities), tuple(magnetisation.interiors)
    states = MagneticExpansion(
        expansion, interiors, carriers, len(pieces.names), pieces.origin, _probes(pieces)
    )
    modes = replace(
        modes,
        direct=rows[:ports],
        basis=rows[ports:],
        rotation=np.eye(len(rows) - ports),
        expansion=states,
        tail_forms=_IMAGE_GAIN * np.asarray(modes.tail_forms),
    )
    response = MagneticModes(**vars(modes), magnetic_form=magnetisation.error_form(sheets))
    mesh = replace(mesh, conductors=pieces.names, owners=carriers[mesh.owners])
    solving(1.0)
    solved = SolvedMesh(mesh, response, residual, advice=_ADVICE)
    return Extrapolation((solved,), np.ones(1), np.zeros((0, 1)))


def solve_magnetic(problem: Problem) -> Extrapolation:
    assert isinstance(problem.model, Busduct)
    pieces = MagneticPieces(problem.model, problem.frequencies.max(), problem.rtol)
    if pieces.length is not None and pieces.length < _SHORTEST * pieces.diameter:
        rule = f"at least its section's diameter, {pieces.diameter:.3g} m, or None"
        raise bad_input("the length of a busduct with magnetic parts", rule, pieces.length)
    try:
        result = solve_section(problem, pieces, _solve_degree)[0] if suits(pieces) else None
    except np.linalg.LinAlgError:
        result = None
    if result is None:
        raise InputError(
            "the section is too intricate to solve with magnetic parts; use outlines of fewer "
            "corners and no slivers, fewer conductors, or a lower highest frequency"
        )
    if pieces.point_contacts:
        warn(
            f"the magnetic part {pieces.point_contacts[0]!r} touches another at a point, or "
            "nearly. The flux there is not resolved, and the error may exceed its estimate; join "
            "them along a side, or leave a gap of over a thousandth of the radius or the wall",
            AccuracyWarning,
        )
    return result
