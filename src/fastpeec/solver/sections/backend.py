"""Raising the degree on one mesh of a cross-section until the tolerance is met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._base.common import MU0, Complexes, Floats
from ..._base.errors import AccuracyWarning, warn
from ..._base.memory import fits
from ...geometry.edges import to_xy
from ...kernels.cells import cell_entries
from ...kernels.fill import fill_matrix
from ...mesh.patches import Quad
from ...mesh.pieces import Pieces
from ...mesh.subbars import Cells
from .. import budget
from ..algebra import product
from ..backends import Problem, Stage
from ..expansion import Expansion
from ..extrapolation import Extrapolation, SolvedMesh
from ..refinement import require_room_for_results
from ..responses import Modes, Response
from .davidson import reduce_band
from .operator import SectionOperator
from .rival import subbars_worth_trying
from .sampling import SampledSection, is_worth_sampling
from .section import Section

# Degree 5 meets this tolerance on most sections, and each further degree divides it by _GAIN.
_USUAL_DEGREE, _USUAL_RTOL, _GAIN = 5, 1e-3, 5
LOWEST_DEGREE, _HIGHEST_DEGREE = 4, 12
# The ends are treated as a correction, which they are not in a bar shorter than this part of
# the section's diameter.
_SHORTEST = 0.5
# Time grows as the cube of these, and passes a minute at them: the unknowns on all boundaries,
# and those of one piece that is not a rectangle or a ring.
_MOST_SHAPES, _MOST_SLANTED = 14_000, 4_500
# An outline of many short edges has a piece for each, and plain subbars serve it better.
_MOST_CORNERS = 150
# A degree that leaves this part of the error has met what no degree removes.
_STALLED = 0.8


def _affordable(pieces: Pieces, degree: int) -> bool:
    modes = shapes = stored = slanted = 0
    for piece in pieces.pieces:
        inside, around = piece.sizes(degree)
        modes, shapes = modes + inside, shapes + around
        if piece.along is not None:
            stored += 3 * inside * around
            if not piece.patch.is_rectangle():
                stored, slanted = stored + 3 * inside**2, max(slanted, inside)
    vectors = min(modes, 8 * len(pieces.names) + 50)
    stored += 3 * shapes**2 + 4 * vectors * modes + 8 * slanted**2
    return shapes <= _MOST_SHAPES and slanted <= _MOST_SLANTED and fits(8.0 * stored)


def _exact_inductance(pieces: Pieces) -> Floats | None:
    """At 0 Hz, where a section of upright rectangles has it in closed form."""
    patches = [piece.patch for piece in pieces.pieces]
    corners = np.array([patch.corners for patch in patches if isinstance(patch, Quad)])
    if len(corners) < len(patches) or pieces.magnetic:
        return None
    sides = corners - corners[:, [1, 2, 3, 0]]
    if ((sides.real == 0) == (sides.imag == 0)).any():
        return None
    cells = Cells(to_xy(corners), pieces.length)
    owners = np.array([piece.owner for piece in pieces.pieces])
    shares, starts = cells.areas / pieces.areas[owners], owners.searchsorted(np.unique(owners))
    matrix = fill_matrix(cell_entries(cells)) * np.outer(shares, shares)
    matrix = np.add.reduceat(np.add.reduceat(matrix, starts), starts, axis=1)
    return (matrix + matrix.T) / 2


def _with_rounding(pieces: Pieces, forms: Floats) -> Floats:
    """Forms of error whose first rows are the ports' unit currents, with what no degree removes."""
    length, ports = pieces.length or 1.0, np.arange(len(pieces.names))
    forms[0, ports, ports] += (
        budget.SECTION_ROUNDING * length / (pieces.conductivities * pieces.areas)
    )
    forms[1, ports, ports] += budget.SHEET_QUADRATURE * length * MU0 / math.tau
    return forms


@dataclass(frozen=True, eq=False)
class Band:
    """What it takes to reduce a section to its modes."""

    pieces: Pieces
    section: Section
    operator: SectionOperator
    expansion: Expansion
    frequency: float
    rtol: float

    @property
    def tolerance(self) -> float:
        return max(budget.SECTION_ITERATION_SHARE * self.rtol, budget.SECTION_ROUNDING)

    def reduce(self, report: Callable[[float], object] = float) -> tuple[Modes, float]:
        """The modes of the whole length, and the error that iteration left."""
        modes, residual = reduce_band(self.operator, self.frequency, self.tolerance, report)
        self.operator.forget_sheets()
        length, exact = self.pieces.length or 1.0, _exact_inductance(self.pieces)
        direct = math.sqrt(length) * modes.direct
        forms = self.section.tail_forms(np.concatenate([direct, modes.basis]))
        forms = _with_rounding(self.pieces, forms)
        losses = np.append(length * modes.resistance.diagonal(), np.ones(len(modes.basis)))
        forms[0] += np.diag(self.operator.ends_error * losses)
        turn = np.eye(len(forms[0]))
        turn[len(direct) :, len(direct) :] = modes.rotation
        modes = replace(
            modes,
            resistance=length * modes.resistance,
            inductance=length * modes.inductance if exact is None else exact,
            gains=math.sqrt(length) * modes.gains,
            direct=direct,
            expansion=self.expansion,
            tail_forms=np.array([product(turn.T, product(form, turn)) for form in forms]),
        )
        return modes, residual

    def modes(self) -> Modes:
        """For a sampled section, per metre, whose estimate allows only `tolerance` for iteration.

        What a stall leaves beyond that joins the modes' own estimate, as a part of their loss.
        """
        modes, residual = self.reduce()
        if residual > max(self.rtol, self.tolerance):
            warn(
                f"the modes of the whole band stopped with an error of about {residual:.1e}, above "
                f"rtol = {self.rtol:g}; solve at the frequencies that you need instead",
                AccuracyWarning,
            )
        if residual > self.tolerance and modes.tail_forms is not None:
            losses = np.append(modes.resistance.diagonal(), np.ones(len(modes.basis)))
            modes.tail_forms[0] += np.diag((residual - self.tolerance) * losses)
        return modes

    def errors(self, s: complex, potentials: Complexes) -> Floats:
        """Of loss and inductance between the ports, from the potentials of `operator.solve`."""
        forms = self.section.mixed_tail_forms(potentials, self.operator.responses(s))
        return _with_rounding(self.pieces, forms)


def ends_fineness(degree: int, rtol: float) -> int:
    """A degree raised for the sake of corners or skin leaves the ends as they were."""
    return min(degree, max(first_degree(rtol), LOWEST_DEGREE))


def _solve_degree(pieces: Pieces, degree: int, problem: Problem) -> Extrapolation:
    filling, solving = (
        Stage(problem.progress, f"{verb} degree {degree}") for verb in ("filling", "solving")
    )
    section = Section(pieces, degree)
    mesh, expansion = section.shown(pieces)
    operator = SectionOperator(section, pieces, ends_fineness(degree, problem.rtol))
    operator.sheets(filling)
    filling(1.0)
    band = Band(pieces, section, operator, expansion, problem.frequencies.max(), problem.rtol)
    response: Response
    if not pieces.length and is_worth_sampling(operator, len(problem.frequencies)):
        # The share of iteration is kept for the modes that may follow.
        response = SampledSection(operator, expansion, band.errors, band.modes)
        residual = band.tolerance
        for done, frequency in enumerate(problem.frequencies):
            solving(done / len(problem.frequencies))
            response.impedance(np.array([frequency]))
    else:
        response, residual = band.reduce(solving)
    solving(1.0)
    return Extrapolation((SolvedMesh(mesh, response, residual),), np.ones(1), np.zeros((0, 1)))


def _degrees_for(ratio: float) -> int:
    """How many more degrees should divide the error by `ratio`."""
    return math.ceil(math.log(ratio) / math.log(_GAIN) - 1e-9)


def first_degree(rtol: float) -> int:
    return _USUAL_DEGREE + _degrees_for(_USUAL_RTOL / rtol)


def within_reach(pieces: Pieces, wanted: int, above: int) -> int | None:
    degrees = range(min(max(wanted, LOWEST_DEGREE), _HIGHEST_DEGREE), above, -1)
    return next((degree for degree in degrees if _affordable(pieces, degree)), None)


def suits(pieces: Pieces) -> bool:
    """False for a section that is better left to plain subbars."""
    if (pieces.length or math.inf) < _SHORTEST * pieces.diameter or pieces.corners > _MOST_CORNERS:
        return False
    return not any(piece.is_too_slender for piece in pieces.pieces)


def rival_subbars(pieces: Pieces, rtol: float) -> int:
    """How many plain subbars are worth trying first."""
    return subbars_worth_trying(pieces.pieces, min(first_degree(rtol), _HIGHEST_DEGREE))


def solve_section(
    problem: Problem,
    pieces: Pieces,
    solve_degree: Callable[[Pieces, int, Problem], Extrapolation] | None = None,
) -> tuple[Extrapolation | None, float]:
    """The result, or None if no degree is affordable, and its estimated error."""
    result, error = None, math.inf
    wanted, solved = first_degree(problem.rtol), LOWEST_DEGREE - 1
    while degree := within_reach(pieces, wanted, solved):
        require_room_for_results(len(pieces.names), problem.frequencies)
        result = (solve_degree or _solve_degree)(pieces, degree, problem)
        previous, error = error, result.worst_error(problem.frequencies)
        stalled = error > max(_STALLED * previous, problem.rtol / _STALLED**2)
        if error <= problem.rtol or stalled or not pieces.resolved:
            break
        wanted, solved = degree + max(1, _degrees_for(error / problem.rtol)), degree
    return result, error
