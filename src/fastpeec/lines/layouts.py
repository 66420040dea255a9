"""Where the strands of a line stand."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits, units
from .._base.common import Floats
from .._base.errors import bad_input

# For each of three phases its strands' centres, (n, 2), or one centre, (2,).
Phases: TypeAlias = Sequence[ArrayLike] | Floats

# Every pair of strands is visited.
MOST_STRANDS = 2_000

# Touching strands are usual, and their typed coordinates are rounded.
TOUCHING = 1 - 1e-4


def bundle(count: int, spacing: float, *, at: ArrayLike = (0, 0), rotation: float = 0) -> Floats:
    """Place the conductors of a bundle at the corners of a regular polygon.

    Parameters
    ----------
    count : int
        The number of conductors.
    spacing : float
        The polygon's side, in m.
    at : (float, float), optional
        Its centre, in m.
    rotation : float, optional
        Anticlockwise, in radians. At 0 the lowest side is level.

    Returns
    -------
    ndarray, shape (count, 2)
        The centres, in m.

    Raises
    ------
    InputError
        If `count` is not from 1 to 2,000, or `spacing` is not positive.

    Examples
    --------
    >>> import fastpeec as fp
    >>> fp.lines.bundle(2, 0.4, at=(5, 20)).round(3).tolist()
    [[5.2, 20.0], [4.8, 20.0]]
    """
    count = _strand_count(count)
    spacing = checks.length("spacing", spacing)
    first = _checked_rotation(rotation) - math.pi / 2 + math.pi / count
    radius = spacing / (2 * math.sin(math.pi / count)) if count > 1 else 0
    return _ring(count, radius, first) + checks.point("at", at, 2)


def stranded(count: int, radius: float, *, at: ArrayLike = (0, 0), rotation: float = 0) -> Floats:
    """Place the strands of a conductor in concentric layers.

    Parameters
    ----------
    count : int
        1, 7, 19, 37, ...: one strand with full layers round it.
    radius : float
        Of each strand, in m.
    at : (float, float), optional
        The centre, in m.
    rotation : float, optional
        Anticlockwise, in radians. At 0 one row of strands through the centre is level.

    Returns
    -------
    ndarray, shape (count, 2)
        The centres, in m, from the inside out.

    Raises
    ------
    InputError
        If `count` leaves a layer unfilled, or `radius` is not positive.

    Examples
    --------
    >>> import numpy as np
    >>> import fastpeec as fp
    >>> print(np.hypot(*fp.lines.stranded(7, 1e-3).T))
    [0.    0.002 0.002 0.002 0.002 0.002 0.002]
    """
    count = _strand_count(count)
    radius = checks.length("radius", radius)
    rotation = _checked_rotation(rotation)
    layers = math.isqrt(count // 3)
    if count != 1 + 3 * layers * (layers + 1):
        raise bad_input("count", "one strand with full layers round it (1, 7, 19, 37, ...)", count)
    rings = [_ring(max(6 * layer, 1), 2 * layer * radius, rotation) for layer in range(layers + 1)]
    return np.concatenate(rings) + checks.point("at", at, 2)


def double_circuit(first: Phases, second: Phases) -> Floats:
    """Join two three-phase circuits in parallel.

    Parameters
    ----------
    first, second : sequence of 3 array_like
        Each circuit's phases in the same order, as centres (2,) or strands (n, 2), in m.

    Returns
    -------
    ndarray, shape (3, strands, 2)
        The `phases` for `transposed_line`.

    Raises
    ------
    InputError
        Unless each circuit has three phases with equally many strands.

    Examples
    --------
    >>> import fastpeec as fp
    >>> left, right = [(-4, 26), (-5, 20), (-4, 14)], [(4, 14), (5, 20), (4, 26)]
    >>> fp.lines.double_circuit(left, right)[0].tolist()
    [[-4.0, 26.0], [4.0, 14.0]]
    """
    return np.concatenate([checked_phases("first", first), checked_phases("second", second)], 1)


def checked_phases(what: str, phases: Phases) -> Floats:
    """The strands' centres as one array, (3, n, 2)."""
    listed = isinstance(phases, (list, tuple)) or (isinstance(phases, np.ndarray) and phases.ndim)
    if not listed or len(phases) != 3:
        raise bad_input(what, "three arrays of strand centres", phases)
    arrays = []
    for index, phase in enumerate(phases):
        name = f"{what}[{index}]"
        centres = checks.finite_array(name, phase)
        if centres.ndim > 2 or centres.shape[-1:] != (2,) or not centres.size:
            raise bad_input(f"the shape of {name}", "(n, 2), with n at least 1", centres.shape)
        rule = f"within {limits.LARGEST_LENGTH:g} m of the origin"
        checks.require(name, rule, centres, np.abs(centres) <= limits.LARGEST_LENGTH)
        arrays.append(centres.reshape(-1, 2))
    counts = [len(centres) for centres in arrays]
    if len(set(counts)) > 1:
        raise bad_input(f"the number of strands in {what}", "the same in each phase", counts)
    _strand_count(counts[0])
    return np.stack(arrays)


def distances(a: Floats, b: Floats) -> Floats:
    """Between each of the points `a`, (n, 2), and each of `b`, (m, 2), as (n, m)."""
    return np.hypot(a[:, None, 0] - b[:, 0], a[:, None, 1] - b[:, 1])


def first_overlap(distance: Floats, contact: Floats | float) -> tuple[int, int] | None:
    """The first pair whose centres are closer than `contact`, at which they would touch."""
    pairs = np.argwhere(distance < contact * TOUCHING)
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None


def _strand_count(count: int) -> int:
    count = checks.count("count", count)
    limits.check_count("strands in a phase", count, MOST_STRANDS)
    return count


def _checked_rotation(rotation: float) -> float:
    rotation = checks.real("rotation", rotation)
    units.warn_of_rotation(rotation)
    return rotation


def _ring(count: int, radius: float, first: float) -> Floats:
    angles = first + 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])
