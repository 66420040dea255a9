"""Units and `key=value` parameters, converted to SI and checked."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..._base import limits, units
from ..._base.errors import InputError, unknown_name
from ...geometry.materials import Material
from .statements import DeckError, fault_at, quoted

NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[-+]?+[0-9]++)?+"
# The next key may follow a number without a space.
PAIR = rf"([a-z][a-z0-9]*+)\s*+=\s*+({NUMBER})(?=\s|$|[a-z][a-z0-9]*+\s*+=)"
_PAIRS = re.compile(rf"{PAIR}|\S+")
_METAL = re.compile(rf"(?<=[\s0-9.)])(sigma|rho)\s*+=\s*+({NUMBER})")
# Only errors need these, so they are not compiled at start-up.
_BROKEN_PAIR = r"([^\s=]++)\s*+=\s*+(\S*)"
_UNIT_AFTER = (
    r"(?:[kcmuµμn]?m|mils?|in|inch(?:es)?|(?:milli|micro|centi)?met(?:er|re)s?|microns?"
    r"|[kmgt]?hz|[kmunpg]|meg|m?s/c?m+|ohms?\S*)(?!\S)"
)

_UNITS = {
    name: metres
    for metres, names in (
        (1.0, "m meter meters metre metres"),
        (1e-2, "cm cms"),
        (1e-3, "mm mms"),
        (1e-6, "um ums µm μm"),
        (1e3, "k km kms kilometer kilometers kilometre kilometres"),
        (0.0254, "in ins inch inches"),
        (2.54e-5, "mil mils"),
    )
    for name in names.split()
}
# FastHenry takes the first of these that a unit's name begins with.
_PREFIXES = {"mil": "mils", "in": "inches", "um": "um", "mm": "mm", "cm": "cm", "m": "metres"}
_PREFIXES["k"] = "km"


class _Kind(NamedTuple):
    """A value is in the unit of length to the `power`; its bounds are in SI."""

    power: int
    low: float
    high: float
    whole: bool = False


LONGEST_DIRECTION = 1e100
_COPPER = 5.8e7
_LONGEST = limits.LARGEST_LENGTH
_COORDINATE = _Kind(1, -_LONGEST, _LONGEST)
_KINDS = {
    key: kind
    for kind, keys in (
        (_COORDINATE, "x y z x1 y1 z1 x2 y2 z2 x3 y3 z3 relx rely relz"),
        (_Kind(1, limits.SMALLEST_LENGTH, _LONGEST), "w h thick segwid1 segwid2 lambda"),
        (_Kind(-1, limits.SMALLEST_CONDUCTIVITY, limits.LARGEST_CONDUCTIVITY), "sigma"),
        (_Kind(1, 1 / limits.LARGEST_CONDUCTIVITY, 1 / limits.SMALLEST_CONDUCTIVITY), "rho"),
        (_Kind(0, 1, limits.SUBBARS, whole=True), "nwinc nhinc seg1 seg2"),
        (_Kind(0, 1, 1e30), "rw rh"),
        (_Kind(0, -LONGEST_DIRECTION, LONGEST_DIRECTION), "wx wy wz"),
        (_Kind(0, 0, limits.LARGEST_FREQUENCY), "fmin fmax"),
        (_Kind(0, 0, 1e100), "ndec"),
    )
    for key in keys.split()
}


def unit_length(name: str) -> float:
    """The metres in one unit."""
    name = name.rstrip(".,;")
    if name in _UNITS:
        return _UNITS[name]
    choices = "write m, cm, mm, um, km, in or mils"
    for prefix, meaning in _PREFIXES.items():
        if name.startswith(prefix):
            raise InputError(
                f"the unit {quoted(name)} is refused, because FastHenry looks only at its first "
                f"letters and silently reads it as {meaning}; {choices}"
            )
    raise InputError(f"unknown unit {quoted(name)}; {choices}")


def parameters(text: str, start: int, keys: Collection[str], unit: float) -> dict[str, float]:
    """The parameters in `text` from `start` on, in SI. A `rho` comes back as `sigma`."""
    values: dict[str, float] = {}
    for match in _PAIRS.finditer(text, start):
        store(values, match, keys, unit)
    return values


def defaults(
    text: str, start: int, keys: Collection[str], unit: float
) -> tuple[dict[str, float], dict[str, DeckError]]:
    """As `parameters`, with the faults of values out of range, which matter only if used."""
    values: dict[str, float] = {}
    faults: dict[str, DeckError] = {}
    for match in _PAIRS.finditer(text, start):
        key = "sigma" if match[1] == "rho" else match[1]
        try:
            store(values, match, keys, unit)
            faults.pop(key, None)
        except DeckError as fault:
            if match[1] not in keys:
                raise
            faults[key] = fault
    return values, faults


def keys_in(text: str, start: int) -> set[str]:
    """The keys of the parameters in `text` from `start` on, with `rho` as `sigma`."""
    return {"sigma" if key == "rho" else key for key, _ in _PAIRS.findall(text, start)}


def store(
    values: dict[str, float], match: re.Match[str], keys: Collection[str], unit: float
) -> None:
    """Add to `values` the parameter in the first two groups of `match`."""
    key = match[1]
    if key not in keys:
        raise _not_a_parameter(match, keys)
    power, low, high, whole = _KINDS[key]
    value = float(match[2]) * unit**power
    # These mean an ordinary metal and a superconductor without loss.
    absent = key in ("lambda", "sigma") and float(match[2]) == 0
    if not (low <= value <= high or absent) or (whole and value % 1):
        if not (key.startswith("segwid") and value < 0):
            raise fault_at(match.start(), _out_of_range(key, match[2], _KINDS[key], unit))
        value = math.inf  # FastHenry's way to ask for the full width
    if key == "rho":
        key, value = "sigma", 1 / value
    values[key] = value


def material(given: Mapping[str, float]) -> Material:
    """The material that a statement's parameters and the defaults describe."""
    depth = given.get("lambda", 0.0)
    conductivity = given.get("sigma", 0.0 if depth else _COPPER)
    if not (depth or conductivity):
        raise InputError("sigma must be positive, but is 0; only with lambda= may it be zero")
    return Material(conductivity, depth)


def unit_warning(text: str, unit: float) -> tuple[str, int] | None:
    """A warning on the unit of the last `sigma` or `rho` in checked parameters, and its offset."""
    matches = list(_METAL.finditer(text))
    if matches and (
        warning := units.deck_unit_warning(matches[-1][1], float(matches[-1][2]), unit)
    ):
        return warning, matches[-1].start()
    return None


def coordinates(what: str, text: str, counts: Collection[int], unit: float) -> list[float]:
    """The lengths in a list such as "1,2,3", in metres. One may be left empty, for zero."""
    entries = [entry.strip() for entry in text.split(",", max(counts))]
    if len(entries) not in counts or entries.count("") > 1:
        hint = "; decimals take a point, not a comma" if len(entries) > max(counts) else ""
        raise InputError(f"{what} must have {max(counts)} numbers, but has {quoted(text)}{hint}")
    lengths = []
    for entry in entries:
        if entry and not re.fullmatch(NUMBER, entry):
            raise InputError(_not_a_number(f"a coordinate of {what}", entry))
        lengths.append(float(entry or 0) * unit)
        if abs(lengths[-1]) > _LONGEST:
            raise InputError(_out_of_range(f"a coordinate of {what}", entry, _COORDINATE, unit))
    return lengths


def require(what: str, values: Collection[str], keys: str, advice: str = "") -> None:
    """Refuse a statement that lacks any of the space-separated `keys`."""
    missing = [f"{key}=" for key in keys.split() if key not in values]
    if missing:
        raise InputError(f"{what} lacks {', '.join(missing)}{advice}")


def _out_of_range(key: str, written: str, kind: _Kind, unit: float) -> str:
    value, scale = float(written), unit**kind.power
    if kind.whole:
        rule = f"a whole number from 1 to {kind.high:,}"
    elif math.isinf(value):
        rule = "finite"
    elif value <= 0 < kind.low < 1:
        rule = "0 or positive" if key == "lambda" else "positive"
    elif value * scale < kind.low:
        rule = f"at least {kind.low / scale:g}"
    else:
        rule = f"at most {kind.high / scale:g}"
    return f"{key} must be {rule}, but is {written[:60]}"


def _not_a_parameter(match: re.Match[str], keys: Collection[str]) -> DeckError:
    word, offset = match[0], match.start()
    pair = re.compile(_BROKEN_PAIR).match(match.string, offset)
    if pair and pair[1] in keys:
        message = _not_a_number(pair[1], pair[2])
    elif pair:
        message = str(unknown_name("parameter", pair[1], sorted(keys)))
    elif re.match(_UNIT_AFTER, word):
        message = f"a number must have no unit after it, but is followed by {quoted(word)}; "
        message += _WHERE_UNITS_GO
    elif word.startswith("*"):
        message = "a number after '*' could be a product or a comment; decks have no arithmetic"
    else:
        message = f"expected a parameter such as key=value, but found {quoted(word)}"
    return fault_at(offset, message)


_WHERE_UNITS_GO = "lengths are in the unit of the .units line, and frequencies in Hz"


def _not_a_number(what: str, written: str) -> str:
    number = re.match(NUMBER, written)
    rest = written[number.end() :].lstrip() if number else written
    if re.match(r",[0-9]", rest):
        hint = "; write a decimal point, not a decimal comma, and no thousands separator"
    elif rest.startswith(","):
        hint = "; separate parameters with spaces, not commas"
    elif number and re.match(_UNIT_AFTER, rest):
        hint = f"; write no unit after it: {_WHERE_UNITS_GO}"
    else:
        hint = ""
    return f"{what} must be a number, but is {quoted(written)}{hint}"
