"""All the regions of a busduct at one degree, and their currents on cells for the results."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..._base.common import MU0, Complexes, Floats, Indices
from ...geometry.edges import to_xy
from ...mesh.patches import Quad, Sector
from ...mesh.pieces import Piece, Pieces
from ...mesh.subbars import Cells, Mesh, check_areas
from ..algebra import product
from ..expansion import Expansion, Profiles
from .lines import Line, line_of
from .quads import Mapped, Rectangular
from .regions import Region
from .rings import Ring

# Rows of tails in one product.
_TAILS_AT_ONCE = 2000


def rounded_line(cuts: Floats, degree: int) -> Line:
    """Rounded, so that equal pieces find each other's lines."""
    return line_of(tuple([round(1e12 * cut) / 1e12 for cut in cuts.tolist()]), degree)


def region_of(piece: Piece, degree: int) -> Region:
    patch, inward = piece.patch, rounded_line(piece.inward, degree)
    if piece.along is None:
        assert isinstance(patch, Sector)
        return Ring(patch, inward, piece.harmonics(degree), math.ceil(piece.sharpness))
    along = rounded_line(piece.along, degree)
    if isinstance(patch, Quad) and patch.is_rectangle():
        return Rectangular(patch, along, inward)
    return Mapped(patch, along, inward)


class Section:
    """The n modes of all regions, one conductor after another, each scaled to a loss of 1 W/m.

    `owners` has each mode's conductor, and `roots` the root of each region's conductivity.
    """

    def __init__(self, pieces: Pieces, degree: int) -> None:
        self.degree, self.regions = degree, [region_of(piece, degree) for piece in pieces.pieces]
        self.region_owners: Indices = np.array([piece.owner for piece in pieces.pieces])
        self.roots: Floats = np.sqrt(pieces.conductivities)[self.region_owners]
        self.permeabilities: Floats = pieces.materials["permeability"][self.region_owners]
        sizes = [len(region.inverse_eigenvalues) for region in self.regions]
        self.starts: Indices = np.cumsum([0, *sizes])
        self.owners: Indices = self.region_owners.repeat(sizes)

    def parts(self, modes: Floats) -> list[Floats]:
        """Each region's columns."""
        return [modes[:, first:end] for first, end in pairwise(self.starts.tolist())]

    def _tails(self, index: int, modes: Floats) -> tuple[Floats, Floats]:
        """Rows whose products are the errors of loss and of inductance in one region.

        Corners make convergence algebraic in the end, so the share of the tails that counts grows
        with the degree. See docs/theory/sections.md#the-error.
        """
        region = self.regions[index]
        share = math.sqrt(max(1, (self.degree - 2) / 3) * region.tail_share)
        root = math.sqrt(MU0 * self.permeabilities[index]) * self.roots[index]
        potentials = share * root * region.inverse_eigenvalues
        return region.tails(share * modes, modes * potentials)

    def tail_forms(self, modes: Floats) -> Floats:
        """The estimated errors of loss and of inductance between rows of `modes`, (2, V, V)."""
        forms, waiting = np.zeros((2, len(modes), len(modes))), []
        for index, own in enumerate(self.parts(modes)):
            waiting.append(self._tails(index, own))
            columns = sum(current.shape[1] for current, _ in waiting)
            if index == len(self.regions) - 1 or columns > _TAILS_AT_ONCE:
                for form, tails in zip(forms, zip(*waiting, strict=True), strict=True):
                    joined = np.concatenate(tails, axis=1)
                    form += product(joined, joined.T)
                waiting.clear()
        return forms

    def mixed_tail_forms(self, mixes: Complexes, responses: Iterable[Complexes]) -> Floats:
        """The real part of the same, for rows that mix a few `responses` of each region."""
        weighted, first = np.empty((2, *mixes.shape), complex), 0
        for index, own in enumerate(responses):
            columns = slice(first, first := first + len(own))
            both = self._tails(index, np.concatenate([own.real, own.imag]))
            for out, parts in zip(weighted, both, strict=True):
                tails = parts[: len(own)] + 1j * parts[len(own) :]
                out[:, columns] = mixes[:, columns] @ (tails @ tails.conj().T)
        return weighted.view(float) @ np.ascontiguousarray(mixes).view(float).T

    def shown(self, pieces: Pieces) -> tuple[Mesh, Expansion]:
        """The cells of the results, for amplitudes whose squares are losses over the length."""
        cells, profiles = [], []
        for region, root in zip(
            self.regions, self.roots / math.sqrt(pieces.length or 1), strict=True
        ):
            own, (along, inward) = region.shown()
            cells.append(own)
            profiles.append(Profiles(root * along, inward))
        owners = self.region_owners.repeat([len(each) for each in cells])
        terminals = np.arange(2 * len(pieces.names)).reshape(-1, 2)
        mesh = Mesh(
            subbars=Cells(to_xy(np.concatenate(cells) + pieces.origin), pieces.length),
            conductivities=pieces.conductivities[owners],
            owners=owners,
            conductors=pieces.names,
            nodes=terminals[owners],
            ports=pieces.names,
            terminals=terminals,
        ).made_of(pieces.materials, owners)
        check_areas(mesh)
        return mesh, Expansion(tuple(profiles), mesh.subbars.areas, owners)
