"""The magnetisation that sheets of current cause: docs/theory/magnetic.md#the-magnetisation."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from ..._base.common import MU0, Floats
from ...mesh.magnetic_pieces import MagneticPieces
from ..algebra import BlockMatrix, Cholesky, product
from ..budget import MAGNETIC_QUADRATURE, MAGNETIC_ROUNDING
from ..sections.coupling import Couplings
from ..sections.operator import sheet_inductances
from ..sections.regions import Boundary, Region
from ..sections.section import Section, region_of
from .interiors import Interior
from .rims import Circles, Rim, rim_of

_POINTS_AT_ONCE = 512
# The part of the change over two degrees that counts as error, for each degree. At a right angle
# the error goes as the degree to the power −8/3, which would need 0.07 to 0.14.
_SHARE_PER_DEGREE = 0.2


def _solve(matrix: Floats, rows: Floats, definite: bool) -> Floats:
    if definite:
        return Cholesky(matrix.copy()).solve(rows)
    return np.linalg.solve(matrix, rows.T).T.astype(float, order="C")


def _extended(region: Region, boundary: Boundary, rim: Rim, values: Floats) -> Floats:
    """The amplitudes of a region's modes in the harmonic functions with these values on its rim."""
    modes = np.zeros((len(values), len(region.inverse_eigenvalues)))
    return Couplings([boundary.coupling]).add_fluxes(product(values, rim.mass()), modes)


def _inner_energies(interior: Interior, region: Region, boundary: Boundary) -> Floats:
    """Λ of one piece."""
    if isinstance(rim := interior.rim, Circles):
        return rim.energies()
    extended = _extended(region, boundary, rim, np.eye(len(rim.constant)))
    return interior.energies(region.nodal(extended))


class Magnetisation:
    """ψ on the rims of all magnetic pieces solves (W + Λ/χ)·ψ = C·K, for the sheets K.

    `section` has the pieces that conduct. Vectors are rows.
    """

    def __init__(self, pieces: MagneticPieces, section: Section) -> None:
        self._section, degree = section, section.degree
        self.interiors: list[Interior] = []
        self._regions, self._numbers = [], []
        conducting: list[Rim] = []
        for piece in pieces.pieces:
            conducts, harmonics = pieces.conductivities[piece.owner] > 0, piece.harmonics(degree)
            if (permeability := float(pieces.permeabilities[piece.owner])) != 1:
                self.interiors.append(
                    Interior(piece, degree, harmonics, permeability, pieces.touching)
                )
                number = len(conducting) if conducts else None
                region = region_of(piece, degree) if number is None else section.regions[number]
                self._regions.append(region)
                self._numbers.append(number)
            if conducts:
                conducting.append(rim_of(piece, degree, harmonics, pieces.touching))
        self._boundaries = [region.boundary() for region in self._regions]
        self._rims = [interior.rim for interior in self.interiors]
        bounds = accumulate((len(rim.constant) for rim in self._rims), initial=0)
        self._shapes = [slice(*pair) for pair in pairwise(bounds)]
        self._definite = bool((pieces.permeabilities >= 1).all())
        self._inner = list(map(_inner_energies, self.interiors, self._regions, self._boundaries))
        self._matrix, self._norm = self._energies(2 * pieces.diameter)
        self._coupling = self._fluxes(conducting)
        self._response = _solve(self._matrix, self._coupling, self._definite)

    def _energies(self, far: float) -> tuple[Floats, Floats]:
        """W + Λ/χ, and the same with |χ|."""
        slopes = [rim.charges() for rim in self._rims]
        carriers = [
            Boundary(boundary.coupling, np.zeros(own.shape[1]), rim.curves, rim.charge_rows)
            for boundary, rim, own in zip(self._boundaries, self._rims, slopes, strict=True)
        ]
        charges = BlockMatrix([own[None] for own in slopes])
        matrix = sheet_inductances(carriers, self._section.degree, far, None) / MU0
        for _ in range(2):
            matrix = charges.times(matrix, transposed=True).T.copy()
        norm = matrix if self._definite else matrix.copy()
        for index, (interior, own) in enumerate(zip(self.interiors, self._shapes, strict=True)):
            rim, susceptibility = interior.rim, interior.permeability - 1
            # A constant ψ is no magnetisation, and nothing drives it. This holds it at zero.
            size = (1 + abs(susceptibility)) / rim.constant.sum()
            inner = self._inner[index] + size * np.outer(rim.constant, rim.constant)
            matrix[own, own] += inner / susceptibility
            if not self._definite:
                norm[own, own] += inner / abs(susceptibility)
        return matrix, norm

    def _fluxes(self, targets: Sequence[Rim]) -> Floats:
        """Cᵀ. All rims act on the same points, so Ampère's law round a shell holds exactly."""
        joints, blocks = np.concatenate([rim.joints for rim in self._rims]), []
        for target in targets:
            points, sheets, _ = target.samples(joints)
            block = np.zeros((sheets.shape[1], len(self._matrix)))
            for start in range(0, len(points), _POINTS_AT_ONCE):
                some = slice(start, start + _POINTS_AT_ONCE)
                potentials = np.hstack([rim.potentials(points[some]).real for rim in self._rims])
                block += product(sheets[some].T, potentials)
            blocks.append(block)
        return np.concatenate(blocks)

    def inductances(self) -> Floats:
        """What it adds to those between the sheets."""
        added = product(self._response, self._coupling.T)
        return (added + added.T) * (MU0 / 2)

    def nodes(self, modes: Floats, sheets: Floats) -> Floats:
        """φ in all `interiors`, for rows of the section's modes and their sheets."""
        values, currents, found = product(sheets, self._response), self._section.parts(modes), []
        for index, (region, number) in enumerate(zip(self._regions, self._numbers, strict=True)):
            susceptibility = self.interiors[index].permeability - 1
            on_rim = values[:, self._shapes[index]] / susceptibility
            own = _extended(region, self._boundaries[index], self._rims[index], on_rim)
            if number is not None:
                own += currents[number] * self._section.roots[number] * region.inverse_eigenvalues
            found.append(region.nodal(own))
        return np.hstack(found)

    def _change_within(self, coarse: Floats) -> Floats:
        """What two degrees less add to the energy inside the pieces, for ψ in `lower` shapes."""
        change, first = np.zeros((len(coarse), len(coarse))), 0
        for interior, inner in zip(self.interiors, self._inner, strict=True):
            lower = interior.rim.lower()
            own = coarse[:, first : (first := first + len(lower))].copy()
            if not isinstance(interior.rim, Circles):
                low = replace(interior, degree=interior.degree - 2)
                region = region_of(low.piece, low.degree)
                added = _inner_energies(low, region, region.boundary())
                added -= product(product(lower, inner), lower.T)
                change += product(product(own, added), own.T) / abs(interior.permeability - 1)
        return change

    def error_form(self, sheets: Floats) -> Floats:
        """The estimated error of its inductance between rows of sheets."""
        lower = BlockMatrix([rim.lower()[None] for rim in self._rims])
        matrix = lower.times(lower.times(self._matrix, transposed=True).T.copy(), transposed=True)
        drives = lower.times(product(sheets, self._coupling), transposed=True)
        values = product(sheets, self._response)
        coarse = _solve(matrix, drives, self._definite)
        changes = values - lower.times(coarse)
        change, whole = (product(product(each, self._norm), each.T) for each in (changes, values))
        change += self._change_within(coarse)
        contrast = max(max(each.permeability, 1 / each.permeability) for each in self.interiors)
        floor = MAGNETIC_QUADRATURE + MAGNETIC_ROUNDING * contrast
        return MU0 * (_SHARE_PER_DEGREE * self._section.degree * change + floor * whole)
