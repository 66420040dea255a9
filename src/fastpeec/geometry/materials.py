"""What a conductor is made of, and metals by name. docs/toml.md#materials has the sources."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError, bad_input, unknown_name

# Conductivity in S/m and temperature coefficient of resistivity in 1/K, both at 20 °C.
_METALS = {
    "copper": (58.0e6, 0.00393),
    "aluminium": (35.38e6, 0.00403),
    "mild steel": (7.0e6, 0.0042),
}
_PERMEABILITIES = {"mild steel": 500.0}
_SPELLINGS = {"aluminum": "aluminium", "mild_steel": "mild steel", "mild-steel": "mild steel"}
# Beyond these, rounding would show. No material comes near the first.
LEAST_PERMEABILITY, LARGEST_PERMEABILITY = 1e-2, 1e6
_COLDEST, _HOTTEST = -50.0, 200.0


class Material(NamedTuple):
    """The properties that conductors, parts of networks and decks hand to the meshers, in SI.

    A further property is one more field with a default. A superconductor has a
    `penetration_depth` above 0, and its `conductivity` is that of its normal electrons.
    """

    conductivity: float
    penetration_depth: float = 0.0
    permeability: float = 1.0


# An array of materials has one named column for each property.
MATERIAL = np.dtype([(name, float) for name in Material._fields])
Materials: TypeAlias = NDArray[np.void]


def checked_permeability(what: str, value: object) -> float:
    relative = checks.real(what, value)
    if relative <= 0:
        raise bad_input(what, "positive", value)
    if not LEAST_PERMEABILITY <= relative <= LARGEST_PERMEABILITY:
        rule = (
            f"relative to that of vacuum, from {LEAST_PERMEABILITY:g} to {LARGEST_PERMEABILITY:g}"
        )
        raise bad_input(what, rule, value)
    return relative


def insulator_error(name: str) -> InputError:
    return InputError(
        f"{name!r} has no conductivity, so it is no port, and can be neither wired nor driven; "
        "leave it out, or give it a conductivity"
    )


def checked_material(
    conductivity: object, penetration_depth: object, permeability: object = 1.0, what: str = ""
) -> Material:
    """The material of a user's arguments. `what` names its part in messages."""
    labels = [f"the {key} of {what}" if what else key for key in Material._fields]
    relative = checked_permeability(labels[2], permeability)
    if penetration_depth is None and relative == 1:
        return Material(checks.conductivity(labels[0], conductivity))
    depth = 0.0 if penetration_depth is None else checks.length(labels[1], penetration_depth)
    if depth and relative != 1:
        raise bad_input(labels[2], "1 in a superconductor, which has a penetration_depth", relative)
    lossless = not isinstance(conductivity, str) and checks.real(labels[0], conductivity) == 0
    normal = 0.0 if lossless else checks.conductivity(labels[0], conductivity)
    return Material(normal, depth, relative)


def _metal(material: str) -> str:
    key = checks.name("material", material).strip().lower()
    key = _SPELLINGS.get(key, key)
    if key not in _METALS:
        error = unknown_name("material", key, _METALS)
        import difflib

        # Stainless steel is spelt much like mild steel, but is no slip for it.
        if "stainless" in key:
            error = InputError(f"unknown material {key[:100]!r}, which is not like mild steel")
        elif difflib.get_close_matches(key[:100], _METALS):
            raise error
        raise InputError(f"{error}. For other metals, give conductivity, and any permeability")
    return key


def permeability(material: str) -> float:
    """The typical relative permeability of a metal.

    Parameters
    ----------
    material : {"copper", "aluminium", "aluminum", "mild steel"}
        In any letter case. Mild steel's is 500, but runs from about 100 in a weak field to 2,000.

    Returns
    -------
    float
        Relative to that of vacuum.

    Raises
    ------
    InputError
        If the metal is unknown.

    Examples
    --------
    >>> import fastpeec as fp
    >>> fp.permeability("mild steel"), fp.permeability("copper")
    (500.0, 1.0)
    """
    return _PERMEABILITIES.get(_metal(material), 1.0)


def conductivity(material: str, *, temperature: float = 20.0) -> float:
    """The conductivity of a metal, with resistivity taken as linear in temperature.

    Parameters
    ----------
    material : {"copper", "aluminium", "aluminum", "mild steel"}
        In any letter case. Copper is annealed (100 % IACS) and aluminium is electrical grade (61 %
        IACS). Mild steel needs its `permeability` too.
    temperature : float, optional
        In °C, from -50 to 200.

    Returns
    -------
    float
        In S/m.

    Raises
    ------
    InputError
        If the metal is unknown or the temperature is out of range.

    Examples
    --------
    >>> import fastpeec as fp
    >>> fp.conductivity("copper")
    58000000.0
    >>> round(fp.conductivity("copper", temperature=70) / 1e6, 1)  # 58/(1 + 0.00393·50)
    48.5
    """
    key = _metal(material)
    temperature = checks.real("temperature", temperature)
    if not _COLDEST <= temperature <= _HOTTEST:
        raise bad_input("temperature", f"between {_COLDEST:g} and {_HOTTEST:g} °C", temperature)
    at_20_degrees, coefficient = _METALS[key]
    return at_20_degrees / (1 + coefficient * (temperature - 20))
