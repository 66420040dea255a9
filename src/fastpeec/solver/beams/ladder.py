"""The meshes of a network with beams, from the first that may do to the last within reach."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from ..._base import limits
from ..._base.memory import fits
from ...geometry.layout import Layout
from ...mesh.beams.mesher import BeamMesher
from ...mesh.network import NetworkMesher
from ..backends import Problem
from ..refinement import require_room_for_results
from .level import Level

Kind = TypeVar("Kind", bound=Level)

# The first mesh's goal over rtol, and the gain from each mesh to the next. Most models then take
# two meshes. A looser goal than the third saves little.
_FIRST_GOAL, _GAIN, _LOOSEST_GOAL = 1.3, 2.8, 0.02
# A third or later mesh is not tried above these sizes, which take about half a minute.
_MOST_CARRIERS, _MOST_FUNCTIONS, _MOST_LEVELS = 50_000, 900, 12
# Refinement ends when two meshes have not brought the error down to this part, unless they
# have so few carriers that they may not yet have begun to converge.
_STALLED, _FEW_CARRIERS = 0.7, 4000
# Changes that are still to come, at most, over the last one.
_SLOWEST = 2.0


def still_to_come(earlier: float, last: float) -> float:
    """What is left of the geometric series of these two changes, over the last."""
    return last / max(earlier - last, last / _SLOWEST, 1e-300)


class Ladder:
    """The error that no mesh removes, `fixed`, takes its part of rtol and need not be outdone."""

    def __init__(self, mesher: BeamMesher, layout: Layout, problem: Problem, fixed: float) -> None:
        require_room_for_results(len(layout.ports), problem.frequencies)
        self._mesher, self._problem, self._carriers = mesher, problem, 0
        self._plain = NetworkMesher(layout, float(problem.frequencies.max()), None, problem.rtol)
        self._wanted = max(0.99 * problem.rtol - fixed, fixed / 5, problem.rtol / 3)

    def levels(self, kind: type[Kind]) -> Iterator[Kind]:
        """At least two, unsolved."""
        plain, goal = self._plain, min(_FIRST_GOAL * max(self._wanted, 1e-5), _LOOSEST_GOAL)
        for step in range(_MOST_LEVELS):
            bars = plain.levels[min(step + 1, len(plain.levels) - 1)]
            if step > 1 and plain.count(bars) > _MOST_CARRIERS and not plain.fixed:
                return
            limits.check_count("subbars", plain.count(bars), limits.SUBBARS, "give more divisions")
            level = kind(self._mesher, plain.mesh(bars), self._problem, goal / _GAIN**step)
            large = level.carriers > _MOST_CARRIERS or level.functions > _MOST_FUNCTIONS
            if step < 2:
                level.require_room()
            elif large or level.cells > limits.SUBBARS or not fits(level.bytes_needed()):
                return
            self._carriers = level.carriers
            yield level

    def is_done(self, errors: Sequence[float]) -> bool:
        """After meshes with these estimates."""
        stalled = len(errors) > 2 and errors[-1] > _STALLED * errors[-3]
        return errors[-1] <= self._wanted or (stalled and self._carriers > _FEW_CARRIERS)
