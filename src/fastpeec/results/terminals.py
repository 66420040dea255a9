"""Port currents and voltages from those that the user gives."""

from collections.abc import Mapping

import numpy as np

from .._base import checks
from .._base.common import Complexes
from .._base.errors import InputError, bad_input, unknown_name

_LARGEST_PHASOR = 1e30


def _phasors(what: str, given: object, ports: tuple[str, ...]) -> dict[int, complex]:
    """The given values by their ports' places."""
    if given is None:
        return {}
    names = list(given) if isinstance(given, Mapping) else list(ports)
    rows = {name: row for row, name in enumerate(ports)}
    for name in names:
        if name not in rows:
            raise unknown_name("port", name, ports)
    rule = f"a number for each of the {len(ports)} ports, or numbers by port name"
    try:
        values = np.array(list(given.values()) if isinstance(given, Mapping) else given, ndmin=1)
    except ValueError:
        raise bad_input(what, rule, given) from None
    if values.dtype.kind not in "fiuc" or values.shape != (len(names),):
        raise bad_input(what, rule, given)
    rule, good = f"finite and at most {_LARGEST_PHASOR:g}", abs(values) <= _LARGEST_PHASOR
    if isinstance(given, Mapping) and not good.all():
        first = int(np.argmin(good))
        raise bad_input(f"{what}[{names[first]!r}]", rule, values[first])
    checks.require(what, rule, values, good)
    return {rows[name]: complex(value) for name, value in zip(names, values, strict=True)}


def terminal_state(
    ports: tuple[str, ...], z: Complexes, currents: object, voltages: object
) -> tuple[Complexes, Complexes]:
    """All port currents and voltages. A port given neither is open."""
    driven = _phasors("currents", currents, ports)
    held = _phasors("voltages", voltages, ports)
    if not driven and not held:
        raise InputError("an excitation must have currents or voltages, but has neither")
    if both := driven.keys() & held.keys():
        raise InputError(f"port {ports[min(both)]!r} must have a current or a voltage, not both")
    flowing = np.zeros(len(ports), complex)
    flowing[list(driven)] = list(driven.values())
    if held:
        rows = list(held)
        block, scale = z[np.ix_(rows, rows)], np.sqrt(abs(z[rows, rows]))
        if not scale.all():
            raise InputError(
                f"port {ports[rows[int(scale.argmin())]]!r} has no impedance at this frequency, so "
                "a voltage does not determine its current; give it a current instead"
            )
        if np.linalg.cond(block / scale / scale[:, None]) > 1e13:
            names = [ports[row] for row in rows]
            raise bad_input("the ports with voltages", "independent of each other", names)
        flowing[rows] = np.linalg.solve(block, list(held.values()) - z[rows] @ flowing)
    return flowing, z @ flowing
