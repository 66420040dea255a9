"""The series impedance matrix of any number of parallel wires. See docs/theory/lines.md."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.common import MU0, Complexes, Floats
from .._base.errors import AccuracyWarning, bad_input, unknown_name, warn
from ..results.impedance import Impedance
from .earth import carson_integral, leading_terms
from .internal import internal_impedance, screen_impedances
from .nesting import Region, regions_of
from .pollaczek import pollaczek_integral, unbounded_earth
from .wire import Wire

_EARTH_MODELS = ("carson", "modified_carson")

# At this k the modified equations overstate the earth's resistance by about 13 %.
_MODIFIED_UP_TO = 0.25

# At this m·radius the earth that a buried wire displaces changes its impedance by about 1.5 %.
_FILAMENT_UP_TO = 0.1

MOST_ENTRIES = 20_000_000  # frequencies × wires²: about 1 GB at the peak
_BATCH = 2**16  # values of the earth's integral at a time


def series_impedance(
    wires: Sequence[Wire],
    frequencies: ArrayLike,
    *,
    earth_resistivity: float | None,
    earth_model: Literal["carson", "modified_carson"] = "carson",
) -> Impedance:
    """Compute the impedance per metre of overhead lines and cables, with one port for each wire.

    The result's `reduce` eliminates earth wires and screens, and merges bundles. Proximity effect
    between the wires and displacement currents are not modelled.

    Parameters
    ----------
    wires : list of Wire
        P wires with distinct names. They may lie in screens, and below ground.
    frequencies : array_like, shape (F,) or scalar
        In Hz. With a resistive earth they must be above 0.
    earth_resistivity : float or None
        In Ω·m, of a uniform earth below y = 0 that carries the return current; 0 is a perfect
        conductor. With None there is no earth, and flux is counted out to 1 m.
    earth_model : {"carson", "modified_carson"}, optional
        Carson's full integral, with Pollaczek's for buried wires, or their first terms as
        distribution standards use them.

    Returns
    -------
    Impedance
        In Ω/m, (F, P, P).

    Raises
    ------
    InputError
        If wires overlap, a screen cuts its core, a wire cuts the earth's surface, or a frequency is
        0 with a resistive earth.

    Warns
    -----
    AccuracyWarning
        If the modified equations are used above the frequency to which they hold, or a buried wire
        is not thin beside the earth's skin depth.

    Examples
    --------
    In the modified equations the earth adds ωμ0/8 to the resistance, whatever its resistivity:

    >>> import fastpeec as fp
    >>> wire = fp.lines.Wire("a", at=(0, 10), gmr=0.01, resistance=1e-4)
    >>> line = fp.lines.series_impedance(
    ...     [wire], 50, earth_resistivity=100, earth_model="modified_carson"
    ... )
    >>> print(f"{line.resistance.item() * 1e3:.4f} Ω/km")
    0.1493 Ω/km
    """
    outside, *insides = regions_of(wires, ground=earth_resistivity is not None)
    frequencies = checks.frequencies(frequencies)
    entries = len(frequencies) * len(wires) ** 2
    limits.check_count("matrix entries", entries, MOST_ENTRIES, "give fewer frequencies a call")
    if not isinstance(earth_model, str) or earth_model not in _EARTH_MODELS:
        raise unknown_name("earth_model", earth_model, _EARTH_MODELS)
    modified = earth_model == "modified_carson"
    resistivity = _checked_resistivity(earth_resistivity, frequencies, modified)

    resistance, inductance = _internal(wires, frequencies)
    for region in insides:
        _add_screen(resistance, inductance, frequencies, wires, region.unshielded(wires))
    outside = outside.unshielded(wires)
    if resistivity is None:
        outside.add(inductance, _out_to(1.0, wires, outside))
    else:
        outside.add(inductance, _with_perfect_earth(wires, outside))
        if resistivity > 0:
            added_resistance, added_inductance = _earth(
                frequencies, wires, outside, resistivity, modified
            )
            outside.add(resistance, added_resistance)
            outside.add(inductance, added_inductance)
    names = [wire.name for wire in wires]
    result = Impedance(frequencies, names, resistance, inductance, per_metre=True)
    result._includes_return = resistivity is not None
    return result


def _internal(wires: Sequence[Wire], frequencies: Floats) -> tuple[Floats, Floats]:
    """R and L inside the wires, as diagonal matrices (F, P, P)."""
    resistance, inductance = np.zeros((2, len(frequencies), len(wires), len(wires)))
    known: dict[tuple[float, float, float], tuple[Floats, Floats]] = {}
    for k, wire in enumerate(wires):
        if wire.radius is None or wire.conductivity is None:
            resistance[:, k, k] = wire.resistance
        else:
            kind = (wire.radius, wire.wall or wire.radius, wire.conductivity)
            if kind not in known:
                known[kind] = internal_impedance(frequencies, *kind)
            resistance[:, k, k], inductance[:, k, k] = known[kind]
        if wire.strands and wire.ring_radius:
            # The flux round each strand, which an even sheet of current would not have.
            cover = wire.strands * (wire.gmr or wire._own_radius) / wire.ring_radius
            inductance[:, k, k] -= MU0 / (2 * np.pi) * math.log(cover)
            resistance[:, k, k] /= wire.strands
            inductance[:, k, k] /= wire.strands
    return resistance, inductance


def _add_screen(
    resistance: Floats,
    inductance: Floats,
    frequencies: Floats,
    wires: Sequence[Wire],
    region: Region,
) -> None:
    """The flux between a screen and the wires in it, and their field in its wall."""
    screen, cores = wires[region.screen], region.wires
    bore = screen._flux_radius
    if screen.radius and screen.wall and screen.conductivity:
        bore = screen._bore
        in_wall = screen_impedances(frequencies, screen.radius, screen.wall, screen.conductivity)
        for matrix, (with_screen, among_cores) in zip(
            (resistance, inductance), in_wall, strict=True
        ):
            matrix[:, region.screen, cores] += with_screen[:, None]
            matrix[:, cores, region.screen] += with_screen[:, None]
            matrix[:, cores[:, None], cores] += among_cores[:, None, None]
    region.add(inductance, _out_to(bore, wires, region))


def _out_to(radius: float, wires: Sequence[Wire], region: Region) -> Floats:
    """External inductance with the flux counted out to `radius`."""
    distance = region.distances([wires[k]._flux_radius for k in region.members])
    return MU0 / (2 * np.pi) * np.log(radius / distance)


def _with_perfect_earth(wires: Sequence[Wire], outside: Region) -> Floats:
    """External inductance. The flux of a buried wire then ends where the earth begins."""
    radii = [wires[k]._flux_radius for k in outside.members]
    reaches = [wires[k]._reach for k in outside.members]
    above = outside.centres[:, 1] > 0
    in_jackets = np.log(outside.distances(reaches) / outside.distances(radii))
    logarithms = np.where(np.outer(above, above), outside.over_mirror(radii), in_jackets)
    return MU0 / (2 * np.pi) * logarithms


def _earth(
    frequencies: Floats, wires: Sequence[Wire], outside: Region, resistivity: float, modified: bool
) -> tuple[Floats, Floats]:
    """What a resistive earth adds to the R and L of a perfect one."""
    members = [wires[k] for k in outside.members]
    rows, columns = np.triu_indices(len(members))
    x, y = outside.centres.T
    above, below = np.maximum(y, 0), np.maximum(-y, 0)
    heights, depths = above[rows] + above[columns], below[rows] + below[columns]
    across = np.abs(x[rows] - x[columns])
    image = np.hypot(heights + depths, across)
    direct = outside.distances([wire._reach for wire in members])[rows, columns]
    overhead, buried = depths == 0, heights == 0
    m = np.sqrt(frequencies)[:, None] * np.sqrt(2 * np.pi * MU0 / resistivity)
    if modified:
        _warn_beyond_modified(frequencies.max(), m.max() * image.max())
    else:
        _warn_of_thick_wires(frequencies.max(), m.max(), members)

    def integral(m: Floats) -> Complexes:
        if modified:
            return leading_terms(m * image) + buried * np.log(image / direct) / 2
        total = np.empty((len(m), len(rows)), complex)
        total[:, overhead] = carson_integral(m, heights[overhead], across[overhead])
        lengths = (each[~overhead] for each in (heights, depths, across))
        total[:, ~overhead] = pollaczek_integral(m, *lengths)
        near, far = unbounded_earth(m * direct[buried]), unbounded_earth(m * image[buried])
        total[:, buried] += (near - far) / 2
        return total

    resistance, inductance = np.empty((2, len(frequencies), len(members), len(members)))
    step = max(1, _BATCH // len(rows))
    for start in range(0, len(frequencies), step):
        batch = slice(start, start + step)
        values = integral(m[batch])
        added_resistance = -2 * MU0 * frequencies[batch, None] * values.imag
        added_inductance = MU0 / np.pi * values.real
        for matrix, added in ((resistance, added_resistance), (inductance, added_inductance)):
            matrix[batch, rows, columns] = matrix[batch, columns, rows] = added
    return resistance, inductance


def _warn_beyond_modified(frequency: float, k: float) -> None:
    if k > _MODIFIED_UP_TO:
        warn(
            f"the modified Carson equations hold for this line and earth up to "
            f"{frequency * (_MODIFIED_UP_TO / k) ** 2:.3g} Hz, but are used at "
            f"{frequency:g} Hz; earth_model='carson' holds at any frequency",
            AccuracyWarning,
        )


def _warn_of_thick_wires(frequency: float, m: float, wires: Sequence[Wire]) -> None:
    buried = [wire for wire in wires if wire.at[1] < 0]
    thickest = max(buried, key=lambda wire: wire._reach, default=None)
    if thickest and (k := m * thickest._reach) > _FILAMENT_UP_TO:
        warn(
            f"buried wire {thickest.name!r} is thin beside the earth's skin depth, as Pollaczek's "
            f"integral takes it, up to {frequency * (_FILAMENT_UP_TO / k) ** 2:.3g} Hz, but is "
            f"used at {frequency:g} Hz",
            AccuracyWarning,
        )


def _checked_resistivity(value: object, frequencies: Floats, modified: bool) -> float | None:
    resistivity = None if value is None else checks.real("earth_resistivity", value)
    if not resistivity:
        if modified:
            raise bad_input("earth_resistivity", "positive for modified_carson", resistivity)
        return resistivity
    low, high = 1 / limits.LARGEST_CONDUCTIVITY, 1 / limits.SMALLEST_CONDUCTIVITY
    if not low <= resistivity <= high:
        raise bad_input("earth_resistivity", f"0 or between {low:g} and {high:g} Ω·m", resistivity)
    rule = "above 0 Hz with an earth return (DC spreads without bound, so L is infinite)"
    checks.require("frequencies", rule, frequencies, frequencies > 0)
    return resistivity
