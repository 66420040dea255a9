"""The [[conductor]] tables of a TOML model."""

import dataclasses
import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import get_args

from .._base import checks, limits, units
from .._base.errors import InputError, unknown_name
from ..geometry import materials
from ..geometry.busduct import Busduct
from ..geometry.conductor import Conductor
from ..geometry.overlap import first_overlap
from ..geometry.shapes import Polygon, Shape
from .length_units import in_metres
from .toml_entries import Entry
from .toml_syntax import DECIMAL_COMMA

METAL_KEYS = ("conductivity", "material", "temperature", "penetration_depth", "permeability")

# A shape's name and keys are those of its class: HollowRectangle is "hollow_rectangle".
_SHAPES = {re.sub(r"\B(?=[A-Z])", "_", kind.__name__).lower(): kind for kind in get_args(Shape)}
_SIZES = {name: [size.name for size in dataclasses.fields(kind)] for name, kind in _SHAPES.items()}
_ANY_SIZE = list(dict.fromkeys(size for sizes in _SIZES.values() for size in sizes))
_OPTIONAL = ("at", "rotation_degrees", *METAL_KEYS)


def read_busduct(top: dict[str, Entry], unit: Fraction) -> Busduct:
    """The model that the file's top-level entries describe."""
    tables = top["conductor"].items("written as [[conductor]] tables, in double brackets")
    with top["conductor"].locating_errors():
        limits.check_count("conductors", len(tables), limits.PORTS)
    conductors = [_conductor(table, top, unit) for table in tables]
    _check_shared_metal(top, tables, unit)
    first_use: dict[str, Entry] = {}
    for conductor, table in zip(conductors, tables, strict=True):
        name = table.members()["name"]
        if (earlier := first_use.setdefault(conductor.name, name)) is not name:
            raise name.error(
                f"conductor names must all differ, but {conductor.name!r} is repeated "
                f"from line {earlier.line}"
            )
    length = read_length(top["length"], unit) if "length" in top else None
    try:
        return Busduct(conductors, length=length)
    except InputError as error:
        if pair := first_overlap(conductors):
            first, second = (tables[k] for k in pair)
            raise second.error(f"{error}; the other is at line {first.line}") from None
        raise top["conductor"].error(error) from None


def read_length(entry: Entry, unit: Fraction) -> float:
    """A positive length in metres. Errors quote it in the file's units."""
    metres = in_metres(entry.number(), unit)
    if entry.number() <= 0:
        raise entry.must_be("positive")
    if not limits.SMALLEST_LENGTH <= metres <= limits.LARGEST_LENGTH:
        low, high = limits.SMALLEST_LENGTH / unit, limits.LARGEST_LENGTH / unit
        raise entry.must_be(f"between {low:g} and {high:g}")
    return metres


def refuse_misplaced(table: Entry, top_keys: Collection[str]) -> None:
    """TOML gives a key to the table above it, whatever its author meant."""
    for key, entry in table.named().items():
        if key in top_keys:
            raise entry.error(f"{key} must stand at the top of the file, before the first table")


def _conductor(table: Entry, top: dict[str, Entry], unit: Fraction) -> Conductor:
    keys = table.table(("name", "shape"), (*_ANY_SIZE, *_OPTIONAL))
    name = keys["name"].text()
    table = dataclasses.replace(table, owner=f"conductor {name[:80]!r}: ")
    keys = table.members()
    degrees = keys["rotation_degrees"].number() if "rotation_degrees" in keys else 0.0
    return Conductor._without_warnings(
        name,
        _shape(table, unit),
        at=_point(keys["at"], unit) if "at" in keys else (0, 0),
        material=_material(table, top, unit),
        rotation=math.radians(degrees),
    )


def _shape(table: Entry, unit: Fraction) -> Shape:
    keys = table.members()
    written = re.sub(r"[\s_-]+", "_", keys["shape"].word().strip().lower())
    name = next((name for name in _SHAPES if written in (name, name.replace("_", ""))), None)
    if name is None:
        raise keys["shape"].error(unknown_name("shape", written, _SHAPES))
    takes = f"the shape {name!r} takes {', '.join(_SIZES[name])}"
    for key, entry in keys.items():
        if key in _ANY_SIZE and key not in _SIZES[name]:
            raise entry.error(f"the key {key!r} does not apply: {takes}")
    for key in _SIZES[name]:
        if key not in keys and key != "holes":
            raise table.error(f"the key {key!r} is missing: {takes}")
    if _SHAPES[name] is Polygon:
        return _polygon(keys, unit)
    sizes = [read_length(keys[size], unit) for size in _SIZES[name]]
    try:
        return _SHAPES[name](*sizes)
    except InputError as error:
        size, rule = error._parts
        raise keys[size].must_be(rule) from None


def _polygon(keys: dict[str, Entry], unit: Fraction) -> Polygon:
    holes = keys["holes"].items("a list of vertex lists") if "holes" in keys else []
    loops, rule = [], "a list of three or more points [x, y]"
    for entry in (keys["vertices"], *holes):
        points = entry.items(rule)
        if len(points) < 3:
            raise entry.must_be(rule)
        loops.append([_point(point, unit) for point in points[: limits.POLYGON_VERTICES + 2]])
        if len(loops[-1]) < len(points):
            with entry.locating_errors():
                limits.check_count("polygon vertices", len(points), limits.POLYGON_VERTICES)
    try:
        return Polygon(loops[0], holes=loops[1:])
    except InputError as error:
        hole = re.search(r"holes\[(\d+)\]", str(error))
        raise (holes[int(hole[1])] if hole else keys["vertices"]).error(error) from None


def _point(entry: Entry, unit: Fraction) -> tuple[float, float]:
    rule = "two numbers [x, y]"
    numbers = [item.number() for item in entry.items(rule)]
    if len(numbers) != 2:
        raise entry.must_be(rule, DECIMAL_COMMA if len(numbers) in (3, 4) else "")
    x, y = (in_metres(number, unit) for number in numbers)
    if max(abs(x), abs(y)) > limits.LARGEST_LENGTH:
        raise entry.must_be(f"within {limits.LARGEST_LENGTH / unit:g} of the origin")
    return x, y


def _material(table: Entry, top: dict[str, Entry], unit: Fraction) -> materials.Material:
    """The conductor's own metal if it has one, else that at the top of the file."""
    own = table.members()
    metal = own if own.keys() & {"conductivity", "material", "penetration_depth"} else top
    relative = _permeability(own.get("permeability") or metal.get("permeability"), metal)
    if "penetration_depth" not in metal:
        given = "conductivity" in metal and "material" not in metal and "temperature" not in own
        if relative != 1 and given and metal["conductivity"].number() == 0:
            return materials.Material(0.0, permeability=relative)
        conductivity = _conductivity(table, metal, top)
        if relative != 1 and "material" in metal and _permeability(None, metal) == 1:
            (own.get("permeability") or metal["permeability"]).warn(
                f"{metal['material'].word()[:80]!r} is not magnetic, but has a permeability of "
                f"{relative:g}; give a magnetic part its own conductivity, which is 0 in a ferrite"
            )
        return materials.Material(conductivity, permeability=relative)
    entry = metal["penetration_depth"]
    if relative != 1:
        raise entry.error("a superconductor takes no permeability and no magnetic material")
    if "material" in metal or "temperature" in own:
        raise entry.error(
            "a superconductor takes no material or temperature; give the conductivity of its "
            "normal electrons, or leave that out for no loss"
        )
    lossy = "conductivity" in metal and metal["conductivity"].number() != 0
    return materials.Material(
        _given_conductivity(metal) if lossy else 0.0, read_length(entry, unit)
    )


def _permeability(entry: Entry | None, metal: dict[str, Entry]) -> float:
    if entry is not None:
        value = entry.number()
        with entry.locating_errors():
            return materials.checked_permeability("permeability", value)
    if "material" not in metal:
        return 1.0
    name = metal["material"].word()
    with metal["material"].locating_errors():
        return materials.permeability(name)


def _conductivity(table: Entry, metal: dict[str, Entry], top: dict[str, Entry]) -> float:
    own = table.members()
    if "conductivity" in metal:
        if "temperature" in own:
            raise own["temperature"].error("temperature needs a material, not a conductivity")
        return _given_conductivity(metal)
    if "material" not in metal:
        raise table.error("the key 'conductivity' (in S/m) or 'material' is missing")
    material = metal["material"].word()
    with metal["material"].locating_errors():
        at_20_degrees = materials.conductivity(material)
    temperature = own.get("temperature") or top.get("temperature")
    if temperature is None:
        return at_20_degrees
    degrees = temperature.number()
    with temperature.locating_errors():
        return materials.conductivity(material, temperature=degrees)


def _given_conductivity(keys: dict[str, Entry]) -> float:
    entry = keys["conductivity"]
    if "material" in keys:
        raise entry.error("give either conductivity or material, not both")
    value = entry.number()
    with entry.locating_errors():
        checks.conductivity("conductivity", value)
    return value


def _check_shared_metal(top: dict[str, Entry], tables: list[Entry], unit: Fraction) -> None:
    """Warn of settings that are legal but cannot be what was meant."""
    every = [table.members() for table in tables]
    if "temperature" in top and not any("material" in keys for keys in (top, *every)):
        top["temperature"].warn("temperature has no effect, since no conductor has a material")
    own_metal = {"conductivity", "material", "penetration_depth", "permeability"}
    if "permeability" in top and all(keys.keys() & own_metal for keys in every):
        _permeability(top["permeability"], top)
        top["permeability"].warn(
            "permeability has no effect, since each conductor has its own metal"
        )
    warnings: dict[str, Entry] = {}
    for keys in (top, *every):
        entry = keys.get("conductivity")
        if entry and (warning := units.conductivity_warning(entry.number())):
            warnings.setdefault(warning, entry)
        entry = keys.get("penetration_depth")
        if entry and (warning := units.penetration_warning(read_length(entry, unit))):
            warnings.setdefault(warning, entry)
    for warning, entry in warnings.items():
        entry.warn(warning)
