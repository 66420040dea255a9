"""What a conductor is made of, and metals by name. docs/toml.md gives the sources."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError, bad_input, unknown_name

# Conductivity in S/m and temperature coefficient of resistivity in 1/K, both at 20 °C.
_METALS = {"copper": (58.0e6, 0.00393), "aluminium": (35.38e6, 0.00403)}
_SPELLINGS = {"aluminum": "aluminium"}
_COLDEST, _HOTTEST = -50.0, 200.0


class Material(NamedTuple):
    """The properties that conductors, parts of networks and decks hand to the meshers, in SI.

    A further property, such as permeability, is one more field with a default. A superconductor has
    a `penetration_depth` above 0, and its `conductivity` is that of its normal electrons.
    """

    conductivity: float
    penetration_depth: float = 0.0


# An array of materials has one named column for each property.
MATERIAL = np.dtype([(name, float) for name in Material._fields])
Materials: TypeAlias = NDArray[np.void]


def checked_material(conductivity: object, penetration_depth: object, what: str = "") -> Material:
    """The material of a user's arguments. `what` names its part in messages."""
    labels = [f"the {key} of {what}" if what else key for key in Material._fields]
    if penetration_depth is None:
        return Material(checks.conductivity(labels[0], conductivity))
    depth = checks.length(labels[1], penetration_depth)
    lossless = not isinstance(conductivity, str) and checks.real(labels[0], conductivity) == 0
    return Material(0.0 if lossless else checks.conductivity(labels[0], conductivity), depth)


def conductivity(material: str, *, temperature: float = 20.0) -> float:
    """The conductivity of a metal, with resistivity taken as linear in temperature.

    Parameters
    ----------
    material : {"copper", "aluminium", "aluminum"}
        In any letter case. Copper is annealed (100 % IACS) and aluminium is electrical grade (61 %
        IACS).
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
    key = checks.name("material", material).strip().lower()
    key = _SPELLINGS.get(key, key)
    if key not in _METALS:
        error = unknown_name("material", key, _METALS)
        import difflib

        if difflib.get_close_matches(key[:100], _METALS):
            raise error
        raise InputError(
            f"{error}. Magnetic materials are not modelled; for other metals, give conductivity"
        )
    temperature = checks.real("temperature", temperature)
    if not _COLDEST <= temperature <= _HOTTEST:
        raise bad_input("temperature", f"between {_COLDEST:g} and {_HOTTEST:g} °C", temperature)
    at_20_degrees, coefficient = _METALS[key]
    return at_20_degrees / (1 + coefficient * (temperature - 20))
