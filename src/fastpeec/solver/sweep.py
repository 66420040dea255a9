"""The back ends that reduce plain subbars once for the whole band."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._base.common import Floats
from ..kernels.elements import elements_of
from .backends import Problem
from .budget import FIXED_ITERATION_ERROR, TRUNCATION_SHARE
from .extrapolation import Extrapolation
from .lanczos import reduce_to_modes
from .operator import Inductances, operator_bytes
from .refinement import refine, refine_if_small
from .responses import Modes
from .system import System
from .truncation import truncated

# Where compression starts to be faster, by benchmarks/test_core.py. Some elements gain sooner, but
# a mesh that the user fixed keeps all its digits for as long as that is cheap.
COMPRESS_ABOVE = 3000
# Numbers in a basis. A smaller one, of 4 MB, is not worth the time that truncating it takes.
_TRUNCATE_ABOVE = 2**19


@dataclass(frozen=True)
class _Sweep:
    """Compresses above `limit` subbars; None leaves that to the kind of element."""

    limit: float | None

    def compresses(self, count: int, faster_above: int | None = None) -> bool:
        return count > ((faster_above or COMPRESS_ABOVE) if self.limit is None else self.limit)

    def bytes_needed(self, count: int, ports: int, frequencies: Floats) -> float:
        modes = min(count, 20 * ports + 100)
        return operator_bytes(count, self.compresses(count)) + 16.0 * count * (modes + 50)

    def respond(
        self,
        system: System,
        inductances: Inductances,
        frequencies: Floats,
        tolerance: float,
        report: Callable[[float], object],
    ) -> tuple[Modes, float]:
        highest = frequencies.max()
        if system._mesh.materials is not None:
            from .london.band import reduce_band
            from .london.subbars import SubbarCircuit

            return reduce_band(SubbarCircuit(system, inductances), highest, tolerance, report)
        modes, error = reduce_to_modes(system, inductances, highest, tolerance, report)
        if modes.basis.size < _TRUNCATE_ABOVE or tolerance <= FIXED_ITERATION_ERROR:
            return modes, error
        per_metre = elements_of(system.subbars).per_metre
        modes, added = truncated(modes, highest, TRUNCATION_SHARE * tolerance, per_metre)
        return modes, error + added


def solve_by_size(problem: Problem) -> Extrapolation:
    return refine(problem, _Sweep(None))


def solve_if_small(problem: Problem, most: int) -> Extrapolation | None:
    return refine_if_small(problem, _Sweep(None), most)


def solve_whole(problem: Problem) -> Extrapolation:
    return refine(problem, _Sweep(math.inf))


def solve_compressed(problem: Problem) -> Extrapolation:
    return refine(problem, _Sweep(0))
