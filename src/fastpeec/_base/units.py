"""Values that are legal, but probably given in the wrong unit.

The warnings name no conductor, so that Python shows only one for a loop that makes thousands.
"""

import functools
import math
from typing import NamedTuple

from . import limits
from .errors import InputWarning, warn

# In m. Granular films reach a few hundredths of this.
_DEEPEST_PENETRATION = 1e-3


class _Unit(NamedTuple):
    """`size` is in S/m, or in Ω·m for a unit of resistivity."""

    name: str
    size: float
    resistivity: bool

    @property
    def imperial(self) -> bool:
        return self.name.endswith(("in", "mil"))

    def conductivity(self, number: float) -> float:
        return 1 / (number * self.size) if self.resistivity else number * self.size


_LENGTHS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "µm": 1e-6, "in": 0.0254, "mil": 2.54e-5, "km": 1e3}
_ALIASES = {"S/µm": "MS/m", "S/km": "mS/m or S/km", "Ω·µm": "Ω·mm²/m"}
_UNITS = [
    _Unit(_ALIASES.get(name, name), size, name[0] != "S")
    for name, size in (
        *((f"S/{length}", 1 / metres) for length, metres in _LENGTHS.items()),
        *((f"Ω·{length}", metres) for length, metres in _LENGTHS.items()),
        ("µΩ·cm", 1e-8),
        ("nΩ·m", 1e-9),
    )
]

# All in S/m. Windows round the values in use near 20 °C, which only decide whether to warn. They
# hold the grades of docs/toml.md and the pure metals of the CRC Handbook's Wire Tables: copper
# 59.6e6, aluminium 37.7e6, silver 63.0e6. Gold's holds the commonly quoted 22.4 and 24.4 nΩ·m.
_METALS = {
    "copper": (55.5e6, 60.1e6),
    "aluminium": (34.4e6, 38.2e6),
    "silver": (60.1e6, 63.2e6),
    "gold": (40.8e6, 45.6e6),
}
# Real conductors that one of those metals would otherwise be mistaken for.
_OTHER_CONDUCTORS = (
    (0.65e6, 1.7e6),  # nichrome, stainless steel, lead-frame alloys
    (2.33e6, 2.45e6),  # titanium
    (4.5e6, 5.3e6),  # lead and its solders
    (4.4e8, 5.3e8),  # copper at 77 K
    (1.7e10, 1.77e10),  # copper of RRR 300 at 4 K
)
# From dry soil to copper of RRR 200 at 4 K. Outside, there is no real conductor to mistake.
_POOREST, _BEST = 1e-4, 1.2e10
# At room temperature: heating alloys, iron, and a little over silver.
_POOREST_METAL, _GOOD_METAL, _BEST_METAL = 0.65e6, 1e7, 7e7


def conductivity_warning(conductivity: float) -> str | None:
    """What to say of this conductivity in S/m, if anything."""
    read = f"conductivity is read as {conductivity:g} S/m"
    # Metals in MS/m, % IACS and nΩ·m; but 10, 12.5 and 20 S/m are the usual silicon substrates.
    if 10 < conductivity <= 110 and conductivity not in (12.5, 20):
        return f"{read}; copper has 58e6 S/m, which is 58 MS/m, 100 % IACS or 17.2 nΩ·m"
    if mistake := _likely_unit(conductivity, _UNITS[0]):
        return f"{read}, but {mistake[0]}; if so, give {mistake[1]:.4g} S/m"
    return None


def deck_unit_warning(key: str, number: float, length: float) -> str | None:
    """What to say of a deck's `sigma` or `rho`, where the unit of length is `length` metres."""
    name = next(name for name, metres in _LENGTHS.items() if metres == length)
    unit = (
        _Unit(f"Ω·{name}", length, True) if key == "rho" else _Unit(f"S/{name}", 1 / length, False)
    )
    if not (mistake := _likely_unit(number, unit)):
        return None
    right = 1 / (mistake[1] * length) if unit.resistivity else mistake[1] * length
    return (
        f"{key}={number:g} is in {unit.name}, as lengths are in {name}, so it is read as "
        f"{unit.conductivity(number):.4g} S/m, but {mistake[0]}; if so, write {key}={right:.4g}"
    )


@functools.lru_cache(maxsize=256)
def _likely_unit(number: float, read_in: _Unit) -> tuple[str, float] | None:
    """What a number looks like in another unit, and the conductivity in S/m that it then is."""
    read = read_in.conductivity(number)
    if not limits.SMALLEST_CONDUCTIVITY <= read <= limits.LARGEST_CONDUCTIVITY:
        return None
    if any(low <= read <= high for low, high in _OTHER_CONDUCTORS):
        return None
    # A power of ten beyond every metal is a deliberate near-ideal conductor.
    if read > _BEST_METAL and (_is_power_of_ten(number) or _is_power_of_ten(read)):
        return None
    found = [
        (metal, unit)
        for unit in _UNITS
        if not math.isclose(unit.conductivity(number), read)
        and (metal := _metal(number, read_in, unit))
    ]
    if not found:
        return None
    metal, unit = min(found, key=lambda match: match[0] not in _METALS)
    quantity = "resistivity" if unit.resistivity else "conductivity"
    return f"looks like a {quantity} in {unit.name}, that of {metal}", unit.conductivity(number)


def _metal(number: float, read_in: _Unit, unit: _Unit) -> str | None:
    """The metal that `number` would be in `unit`. A likelier reading needs a closer fit."""
    read, meant = read_in.conductivity(number), unit.conductivity(number)
    metal = next((name for name, (low, high) in _METALS.items() if low <= meant <= high), None)
    if not _POOREST <= read <= _BEST:
        if metal or "km" in unit.name:
            return metal
        poorest = 2e7 if read > _BEST and _has_digits(number, 1) else 5e5
        return "a metal" if poorest <= meant <= 1e8 else None
    # A round number is a choice. No metal is round to two digits in inches or mils.
    if _has_digits(number, 2 if unit.imperial and not unit.resistivity else 1):
        return None
    # A value that is round in S/m was converted to inches or mils on purpose.
    if read_in.imperial and not unit.imperial and _has_digits(read, 2):
        return None
    if _POOREST_METAL <= read <= _BEST_METAL:
        swapped = unit.resistivity != read_in.resistivity
        if swapped or (read >= _GOOD_METAL and metal != "copper"):
            return None
    return metal


def _has_digits(number: float, digits: int) -> bool:
    return math.isclose(number, float(f"{number:.{digits}g}"))


def _is_power_of_ten(number: float) -> bool:
    return math.isclose(number, 10.0 ** round(math.log10(number)))


def penetration_warning(depth: float) -> str | None:
    """What to say of this penetration depth in m, if anything."""
    if depth <= _DEEPEST_PENETRATION:
        return None
    return (
        f"penetration_depth is read as {depth:g} m, but that of a superconductor is some tens to "
        "thousands of nanometres; is it in another unit?"
    )


def warn_of_material(conductivity: float, penetration_depth: float) -> None:
    warn_of_conductivity(conductivity)
    if warning := penetration_warning(penetration_depth):
        warn(warning, InputWarning)


def warn_of_conductivity(conductivity: float) -> None:
    if warning := conductivity_warning(conductivity):
        warn(warning, InputWarning)


def warn_of_rotation(rotation: float) -> None:
    if abs(rotation) > math.tau and rotation.is_integer():
        advice = f"for degrees, give math.radians({rotation:g})"
        warn(f"rotation is in radians, but is {rotation:g}; {advice}", InputWarning)
