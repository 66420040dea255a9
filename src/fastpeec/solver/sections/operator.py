"""The inductances between all regions' modes, L = D + Bᵀ·V·B + ends, and solves with 1 + s·L.

See docs/theory/sections.md#the-whole-section. Everything is per metre. Modes are scaled to a loss
of 1 W/m, so that their resistance matrix is the identity. Vectors are rows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from ..._base.common import MU0, Complexes, Floats
from ..._base.threads import run_tasks
from ...kernels.single_layer import RULE_EXCESS, Sheets
from ...mesh.pieces import Pieces
from ..algebra import BlockMatrix, Cholesky, SymmetricMatrix, product, solve_symmetric
from ..matrices import remove_parts
from .coupling import Coupling, Couplings
from .ends import Ends
from .lines import gauss_rule, reference
from .regions import Boundary
from .section import Section

# Below this many shapes a second thread takes longer to wake than it saves.
_THREADED_SHEETS = 150


def sheet_inductances(
    boundaries: Sequence[Boundary],
    degree: int,
    far: float,
    report: Callable[[float], object] | None,
) -> Floats:
    """V, with flux counted out to the distance `far`, which makes it positive semidefinite."""
    curves = np.concatenate([boundary.curves for boundary in boundaries])
    rows = np.concatenate([boundary.rows for boundary in boundaries])
    counts = [len(boundary.rows) for boundary in boundaries]
    *firsts, size = accumulate((len(boundary.net) for boundary in boundaries), initial=0)
    rows[:, 1::2] += np.array(firsts).repeat(counts)[:, None]
    rules = [gauss_rule(max(3, degree + excess)) for excess in RULE_EXCESS]
    sheets = Sheets(curves, rows, reference(degree).legendre, rules, far)
    matrix = np.zeros((size, size))
    if size < _THREADED_SHEETS:
        sheets.add(matrix, 0, len(rows))
    else:
        bounds = [*accumulate(counts, initial=0)][
            ::-1
        ]  # the last runs are the longest, and go first
        run_tasks(lambda k: sheets.add(matrix, bounds[k + 1], bounds[k]), len(counts), report)
    matrix *= MU0 / math.tau
    return matrix


def _add_blocks(matrix: np.ndarray, stacks: Sequence[np.ndarray]) -> None:
    """Add stacks of square blocks down the diagonal."""
    first = 0
    for blocks in stacks:
        count, size, _ = blocks.shape
        own, diagonal = slice(first, first := first + count * size), np.arange(count)
        matrix[own, own].reshape(count, size, count, size)[diagonal, :, diagonal] += blocks


class SectionOperator:
    """The true inductance between any two currents exceeds the operator's by `constant`.

    `resistance` is that at 0 Hz, and `slowest` about the longest time constant of any conductor.
    `sizes` counts the shapes of the sheets, and the modes.
    """

    def __init__(self, section: Section, pieces: Pieces, fineness: int) -> None:
        self._boundaries = boundaries = [region.boundary() for region in section.regions]
        self._degree, self._far = section.degree, 2 * pieces.diameter
        self._owners = section.owners
        self._bounds = self._owners.searchsorted(np.arange(len(pieces.names) + 1))
        self._starts = self._bounds[:-1]
        self._times = np.concatenate([region.inverse_eigenvalues for region in section.regions])
        self._times *= (MU0 * pieces.materials["permeability"] * pieces.conductivities)[
            self._owners
        ]
        self._coupling = Couplings(
            [
                Coupling(root * boundary.coupling.blocks, boundary.coupling.side_weights)
                for boundary, root in zip(boundaries, section.roots, strict=True)
            ]
        )
        self._net = np.concatenate([boundary.net for boundary in boundaries])
        self.sizes = len(self._net), len(self._times)
        self._sheet_owners = section.region_owners.repeat([len(each.net) for each in boundaries])
        self._uniform = self._coupling.add_fluxes(self._net[None], np.zeros((1, len(self._times))))
        self._sizes = np.sqrt(np.add.reduceat(self._uniform[0] ** 2, self._starts))
        self._uniform /= self._sizes[self._owners]

        conductances = pieces.conductivities * pieces.areas
        self.resistance, self.slowest = np.diag(1 / conductances), MU0 * conductances.max()
        self.constant = -MU0 / math.tau * math.log(self._far)
        self._sheets: SymmetricMatrix | None = None
        self._ends = None
        if pieces.length is not None:
            self._ends = Ends(section, pieces.length, pieces.diameter, fineness)
            self.constant += self._ends.constant

    @property
    def ends_error(self) -> float:
        return self._ends.error if self._ends else 0.0

    def sheets(self, report: Callable[[float], object] | None = None) -> SymmetricMatrix:
        """V, which is filled on first use."""
        if self._sheets is None:
            self._sheets = SymmetricMatrix(self._filled(report))
        return self._sheets

    def _filled(self, report: Callable[[float], object] | None) -> Floats:
        return sheet_inductances(self._boundaries, self._degree, self._far, report)

    def forget_sheets(self) -> None:
        self._sheets = None

    @property
    def direct(self) -> Floats:
        """The modes' amplitudes for unit direct currents, (P, n)."""
        owners = self._owners
        direct = np.zeros((len(self._sizes), len(owners)))
        direct[owners, np.arange(len(owners))] = self._uniform[0] / self._sizes[owners]
        return direct

    def __call__(self, modes: Floats) -> Floats:
        potentials = self.sheets().times(self._coupling.sheets(modes))
        out = self._coupling.add_fluxes(potentials, np.multiply(modes, self._times, order="C"))
        if self._ends:
            self._ends.add(modes, out)
        return out

    def remove_nets(self, modes: Floats) -> Floats:
        """Take each conductor's net current out of contiguous rows, in place."""
        remove_parts(modes, self._uniform, self._bounds)
        return modes

    def _nets(self) -> Floats:
        """The current that each shape of the sheets puts in each conductor, (P, m)."""
        nets = np.zeros((len(self._starts), len(self._net)))
        nets[self._sheet_owners, np.arange(len(self._net))] = self._net
        return nets

    def inverse(self, shift: float, losses: Floats | float = 1) -> Callable[[Floats], Floats]:
        """Solves with diag(losses) + shift·L among eddy currents, exactly but for the ends."""
        damping = 1 / (losses + shift * self._times)
        matrix, blocks = self.sheets().whole * shift, self._coupling.impedances(damping)
        _add_blocks(matrix, blocks)
        impedance, factors, nets = BlockMatrix(blocks), Cholesky(matrix), self._nets()
        # Each conductor takes the voltage that leaves it no net current.
        driven = factors.solve(nets)
        driven = Cholesky(product(driven, nets.T)).solve(driven.T).T.copy()

        def solve(fluxes: Floats) -> Floats:
            alone = self._coupling.sheets(fluxes * damping)
            sheets = factors.solve(impedance.times(alone))
            sheets -= product(product(sheets, nets.T), driven)
            potentials = impedance.times(sheets - alone)
            return damping * self._coupling.add_fluxes(potentials, fluxes.copy())

        return solve

    def solve(self, s: complex) -> tuple[Complexes, Complexes]:
        """Z at one frequency, without ends, and the sheets' potentials for unit currents."""
        blocks = self._coupling.impedances(1 / (1 + s * self._times))
        matrix, nets = np.multiply(self.sheets().whole, s, dtype=complex), self._nets()
        self.forget_sheets()  # its room is worth more than its fill, a twentieth of this solve
        _add_blocks(matrix, blocks)
        per_volt = solve_symmetric(matrix, nets.T.astype(complex, order="C"))
        del matrix
        starts = self._sheet_owners.searchsorted(np.arange(len(nets)))
        z = np.linalg.inv(np.add.reduceat(per_volt * self._net[:, None], starts)).astype(complex)
        sheets, first = per_volt @ z, 0
        for stack in blocks:
            own = sheets[first : (first := first + stack.shape[0] * stack.shape[1])]
            own[:] = (stack @ own.reshape(*stack.shape[:2], -1)).reshape(own.shape)
        return (z + z.T) / 2, sheets.T.copy()

    def amplitudes(self, s: complex, potentials: Complexes) -> Complexes:
        """Of the modes, for rows of the potentials that `solve` gives."""
        parts = np.concatenate([potentials.real, potentials.imag])
        fluxes = self._coupling.add_fluxes(parts, np.zeros((len(parts), len(self._times))))
        return (fluxes[: len(potentials)] + 1j * fluxes[len(potentials) :]) / (1 + s * self._times)

    def responses(self, s: complex) -> Iterator[Complexes]:
        """Each region's amplitudes for a unit potential on each shape of its own sheet."""
        for part, own in self._coupling.regions():
            shapes = part.blocks.shape[0] * part.blocks.shape[1]
            fluxes = np.zeros((shapes, own.stop - own.start))
            yield Couplings([part]).add_fluxes(np.eye(shapes), fluxes) / (1 + s * self._times[own])
