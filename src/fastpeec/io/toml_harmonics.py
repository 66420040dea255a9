"""The [harmonics] table of the TOML format, described in docs/toml.md#harmonics."""

import cmath
import math
from collections.abc import Sequence

from .._base import limits
from .toml_entries import Entry

Spectrum = dict[float, dict[str, complex]]


def read_harmonics(table: Entry, ports: Sequence[str]) -> Spectrum:
    """RMS phasors by frequency and port."""
    keys = table.table(("fundamental", "orders", "currents"))
    fundamental = keys["fundamental"].number()
    if fundamental <= 0:
        raise keys["fundamental"].must_be("above 0 Hz")
    orders = _orders(keys["orders"], fundamental)
    entries = keys["currents"].named("a table of port names and their currents")
    if not entries:
        raise keys["currents"].error("currents must name at least one port, but is empty")
    currents: dict[str, list[complex]] = {}
    for name, entry in entries.items():
        port = entry.resolve("port", name, ports)
        if port in currents:
            raise entry.error(f"currents must name each port once, but {port!r} is repeated")
        currents[port] = _phasors(entry, list(orders.values()))
    return {
        frequency: {port: phasors[k] for port, phasors in currents.items()}
        for k, frequency in enumerate(orders)
    }


def polar(rms: float, degrees: float) -> complex:
    """Whole quarter turns are exact, so that 180 degrees leaves no imaginary part."""
    quarters, rest = divmod(degrees % 360, 90)
    return cmath.rect(rms, math.radians(rest)) * 1j ** int(quarters)


def _orders(entry: Entry, fundamental: float) -> dict[float, float]:
    """The orders by their frequencies."""
    items = entry.items("a list, such as [1, 5, 7]")
    if not items:
        raise entry.error("orders must list at least one order, but is empty")
    with entry.locating_errors():
        limits.check_count("orders", len(items), limits.FREQUENCIES)
    orders: dict[float, float] = {}
    for item in items:
        # Rounded, so that 3 × 16.7 Hz is the 50.1 Hz that a user would write.
        frequency = float(f"{item.number() * fundamental:.15g}")
        if not 0 <= frequency <= limits.LARGEST_FREQUENCY:
            raise item.must_be(f"between 0 and {limits.LARGEST_FREQUENCY / fundamental:g}")
        if frequency in orders:
            raise item.error(f"orders must all differ, but {item.number():g} is repeated")
        orders[frequency] = item.number()
    return orders


def _phasors(entry: Entry, orders: list[float]) -> list[complex]:
    if not isinstance(entry.value, dict):
        return [complex(item.number()) for item in _for_each_order(entry, orders)]
    keys = entry.table(("rms",), ("phase_degrees",))
    sizes = _for_each_order(keys["rms"], orders)
    for size in sizes:
        if size.number() < 0:
            raise size.must_be("zero or more")
    phases = _phases(keys["phase_degrees"], orders) if "phase_degrees" in keys else [0] * len(sizes)
    return [polar(size.number(), phase) for size, phase in zip(sizes, phases, strict=True)]


def _phases(entry: Entry, orders: list[float]) -> list[float]:
    if not isinstance(entry.value, list):
        # One angle delays the whole waveform.
        if abs(entry.number()) > 360:
            raise entry.must_be("between -360 and 360")
        phases = [entry.number() * order for order in orders]
        if not all(map(math.isfinite, phases)):
            raise entry.must_be("0 with orders so high")
        return phases
    items = _for_each_order(entry, orders)
    for order, item in zip(orders, items, strict=True):
        if order == 0 and item.number() % 180:
            raise item.must_be("0 or 180 for order 0, which is a direct current")
    return [item.number() for item in items]


def _for_each_order(entry: Entry, orders: list[float]) -> list[Entry]:
    items = entry.items("a list with a number for each order")
    if len(items) != len(orders):
        raise entry.error(
            f"{entry.label} must have a number for each of the {len(orders)} orders, but has "
            f"{len(items)}"
        )
    return items
