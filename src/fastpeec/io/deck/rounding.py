"""Whether a nonuniform plane's result hangs on rounding.

Round numbers put points on edges and midway between nodes, and make cells exactly as large as
allowed. Rounding then decides, here and in FastHenry, and not always alike. To see whether that
matters, the plane is read again in other units, which changes nothing but the rounding.
"""

from collections.abc import Callable

import numpy as np

from ..._base.common import Floats
from ..._base.errors import InputError
from ...geometry.union_find import components
from ...solver.nodal import Factors
from .nonuniform import Lattice

# Readings, and the work that they may be together, which is about a tenth of a second. With twelve,
# one in 3,000 small seeded decks was over 1 % from FastHenry without a warning.
_MOST_READINGS, _MOST_WORK = 12, 6_000
# Pairs of named nodes whose resistance is compared.
_MOST_PAIRS = 50
_WORTH_A_WARNING = 0.01


def change_by_rounding(lattice: Lattice, read_scaled: Callable[[float], Lattice]) -> float:
    """A relative change of the DC resistance between named nodes, or 0 if none is found over 1 %.

    `read_scaled` reads the plane with all its lengths multiplied by a factor.
    """
    if len(lattice.terminals) < 2:
        return 0.0
    known, own = [lattice], None
    for k in range(min(_MOST_READINGS, _MOST_WORK // lattice.work)):
        try:
            other = read_scaled(2 ** ((k + 0.5) / _MOST_READINGS))
        except InputError:  # a named node falls into a hole, or the plane is at a limit
            continue
        if any(_same(other, each) for each in known):
            continue
        known.append(other)
        own = _squares(lattice) if own is None else own
        both = np.array([own, _squares(other)])
        change = float((np.ptp(both, axis=0) / both.max(axis=0).clip(1e-9)).max())
        if change > _WORTH_A_WARNING:
            return change
    return 0.0


def _same(one: Lattice, other: Lattice) -> bool:
    return (
        one.terminals == other.terminals
        and np.array_equal(one.ends, other.ends)
        and np.allclose(one.aspects, other.aspects, atol=0)
    )


def _squares(lattice: Lattice) -> Floats:
    """The resistance from each named node to the next, in sheet resistances."""
    shorts = [(nodes[0], node) for nodes in lattice.terminals for node in nodes[1:]]
    merged = components(lattice.node_count, shorts)
    # Nodes in holes have no bar, and get no number.
    used, ends = np.unique(merged[lattice.ends], return_inverse=True)
    firsts = [nodes[0] for nodes in lattice.terminals[: _MOST_PAIRS + 1]]
    named = np.searchsorted(used, merged[firsts])
    pairs = np.arange(len(named) - 1)
    values = np.zeros((len(pairs), len(used)))
    values[pairs, named[:-1]] += 1
    values[pairs, named[1:]] -= 1
    Factors(ends.reshape(-1, 2), lattice.aspects, len(used) - 1, np.inf).solve(values)
    values[:, -1] = 0
    return values[pairs, named[:-1]] - values[pairs, named[1:]]
