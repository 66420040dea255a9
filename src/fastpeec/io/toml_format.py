"""The TOML model format, described in docs/toml.md."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._base import checks, limits
from .._base.common import Floats
from ..geometry.busduct import Busduct
from ..geometry.circuit import BranchLike, Circuit, Series
from ..geometry.edges import to_xy
from ..geometry.materials import insulator_error
from ..geometry.outline import loops
from .job import Job, with_harmonics
from .length_units import length_unit
from .toml_conductors import METAL_KEYS, read_busduct, read_length, refuse_misplaced
from .toml_entries import Document, Entry
from .toml_harmonics import Spectrum, polar, read_harmonics
from .toml_syntax import DECIMAL_COMMA

_VERSION = 1
_SETTINGS = ("version", "units", "length", "frequencies", "rtol", "cell_size")
_TABLES = ("conductor", "circuit", "currents", "voltages", "harmonics")
_DEEPEST_BRANCH = 16


def parse_toml(text: str, source: str) -> Job:
    """The job in `text`. `source` names the file in messages."""
    root = Document(text, source).root()
    top = _top_level(root)
    unit = Fraction(1)
    if "units" in top:
        name = top["units"].word()
        with top["units"].locating_errors():
            unit = length_unit(name)
    frequencies = _frequencies(top["frequencies"]) if "frequencies" in top else np.empty(0)
    model = read_busduct(top, unit)
    if "units" not in top:
        _warn_if_huge(model, top["conductor"])
    ports = model._ports
    _refuse_insulators(top, model._insulators)
    circuit = _circuit(top["circuit"], ports) if "circuit" in top else None
    ports = list(circuit.ports) if circuit else ports
    sources, harmonics = _sources(top, ports), None
    if "harmonics" in top:
        refuse_misplaced(top["harmonics"], _SETTINGS)
        harmonics = read_harmonics(top["harmonics"], ports)
        with top["harmonics"].locating_errors():
            frequencies = with_harmonics(frequencies, harmonics)
    if "rtol" in top and "cell_size" in top:
        raise top["cell_size"].error("give either rtol or cell_size, not both")
    return Job(
        model,
        frequencies,
        rtol=_tolerance(top["rtol"]) if "rtol" in top else None,
        cell_size=read_length(top["cell_size"], unit) if "cell_size" in top else None,
        circuit=circuit,
        currents=sources.get("currents"),
        voltages=sources.get("voltages"),
        harmonics=harmonics,
    )


def parse_harmonics(text: str, source: str, ports: Sequence[str]) -> Spectrum:
    """A file that holds only a [harmonics] table, for a model with these ports."""
    return read_harmonics(Document(text, source).root().table(("harmonics",))["harmonics"], ports)


def _top_level(root: Entry) -> dict[str, Entry]:
    # The version comes first, since a later format would have keys unknown here.
    version = root.members().get("version")
    if version and version.number() != _VERSION:
        raise version.must_be(str(_VERSION), "is the file meant for a newer fastpeec?")
    top = root.table((), (*_SETTINGS, *METAL_KEYS, *_TABLES))
    if "conductor" not in top:
        raise root.error("the file must have at least one [[conductor]] table, but has none")
    if isinstance(top["conductor"].value, list):
        for table in top["conductor"].items():
            refuse_misplaced(table, _SETTINGS)
    if "frequencies" not in top and "harmonics" not in top:
        raise root.error("the key 'frequencies' (in Hz) is missing from the top of the file")
    return top


def _warn_if_huge(model: Busduct, entry: Entry) -> None:
    size = min(np.ptp(to_xy(loops(each.shape)[0]), axis=0).max() for each in model.conductors)
    if size >= 1:
        entry.warn(
            f"the file has no `units`, so lengths are in metres and its smallest conductor is "
            f'{size:g} m across; add units = "mm" or units = "m"'
        )


def _refuse_insulators(top: dict[str, Entry], names: Sequence[str]) -> None:
    """In the circuit, or else among the currents, the voltages and the harmonics."""
    waiting = [top["circuit"]] if names and "circuit" in top else []
    driven = [top.get("currents"), top.get("voltages")]
    if "harmonics" in top and isinstance(top["harmonics"].value, dict):
        driven.append(top["harmonics"].named().get("currents"))
    for table in driven:
        if table and isinstance(table.value, dict) and not waiting:
            for name, entry in table.named().items():
                if name in names:
                    raise entry.error(insulator_error(name))
    while waiting:
        entry = waiting.pop()
        if isinstance(entry.value, dict):
            waiting += entry.named().values()
        elif isinstance(entry.value, list):
            waiting += entry.items()
        elif isinstance(entry.value, str) and entry.value in names:
            raise entry.error(insulator_error(entry.value))


def _tolerance(entry: Entry) -> float:
    value = entry.number()
    with entry.locating_errors():
        return checks.tolerance(value)


def _frequencies(entry: Entry) -> Floats:
    if isinstance(entry.value, dict):
        return _sweep(entry)
    if not isinstance(entry.value, list):
        return checks.frequencies(_frequency(entry))
    with entry.locating_errors():
        limits.check_count("frequencies", len(entry.value), limits.FREQUENCIES)
    values = [_frequency(item) for item in entry.items()]
    _check_commas(entry, values)
    with entry.locating_errors():
        return checks.frequencies(values)


def _frequency(entry: Entry) -> float:
    value = entry.number()
    if not 0 <= value <= limits.LARGEST_FREQUENCY:
        raise entry.must_be(f"between 0 and {limits.LARGEST_FREQUENCY:g} Hz")
    return value


def _check_commas(entry: Entry, values: list[float]) -> None:
    """`[16,7, 50]` is valid TOML, but its author may have meant 16.7 and 50."""
    text = entry.document.text
    if not re.search(r"\d,\d", text):
        return
    written = re.sub(r"#.*", "", text[entry.offset + 1 :]).partition("]")[0].strip()
    groups = re.split(r"\s*,\s+|\s+,", written.removesuffix(","))
    pairs = [group for group in groups if "," in group]
    if not pairs or not all(re.fullmatch(r"\+?\d+,\d+(?:[eE][-+]?\d+)?", pair) for pair in pairs):
        return
    warning = f"{pairs[0][:40]!r} in frequencies may be one number or two: {DECIMAL_COMMA}"
    if re.search(r",[ \t]+\S", written):
        raise entry.error(f"{warning}, or put a space after every comma")
    if values != sorted(values):
        entry.warn(f"{warning}; it is read as two")


def _sweep(entry: Entry) -> Floats:
    keys = entry.table(("start", "stop", "points"))
    start, stop, points = _frequency(keys["start"]), _frequency(keys["stop"]), keys["points"]
    if start == 0:
        raise keys["start"].must_be("above 0 Hz in a logarithmic sweep")
    if stop <= start:
        raise keys["stop"].must_be("above start")
    count = points.number()
    if count < 2 or not count.is_integer():
        raise points.must_be("a whole number, 2 or more")
    with points.locating_errors():
        limits.check_count("frequencies", count, limits.FREQUENCIES)
    return checks.frequencies(np.clip(np.geomspace(start, stop, int(count)), start, stop))


def _circuit(entry: Entry, conductors: Sequence[str]) -> Circuit:
    refuse_misplaced(entry, _SETTINGS)
    keys = entry.table(("ports",), ("return_path", "bonded"))
    known = dict.fromkeys(conductors)
    used: dict[str, Entry] = {}

    def branch(part: Entry, depth: int = 0) -> BranchLike:
        if depth > _DEEPEST_BRANCH:
            raise part.error(f"a branch must be nested at most {_DEEPEST_BRANCH} deep")
        if isinstance(part.value, str):
            name = part.resolve("conductor", part.value, known)
            if (earlier := used.setdefault(name, part)) is not part:
                raise part.error(
                    f"a circuit must use each conductor once, but {name!r} is repeated "
                    f"from line {earlier.line}"
                )
            return name
        if not isinstance(part.value, dict):
            return group(
                part, "a conductor's name, a list in parallel, or { series = [...] }", depth
            )
        series = part.table(("series",), ("reverse",))
        parts = group(series["series"], "a list of branches", depth)
        reverse = [
            item.resolve("part to reverse", item.text(), known)
            for item in _one_or_more(series.get("reverse"))
        ]
        with series.get("reverse", part).locating_errors():
            return Series(parts, reverse=reverse)

    def group(parts: Entry, rule: str, depth: int) -> list[BranchLike]:
        if not parts.value:
            raise parts.must_be(rule)
        return [branch(part, depth + 1) for part in parts.items(rule)]

    named = keys["ports"].named("a table of port names and their branches")
    for key in ("return_path", "bonded"):
        if key in named:
            raise named[key].error(f"{key} must stand under [circuit], before [circuit.ports]")
    ports = {name: branch(part) for name, part in named.items()}
    return_path = branch(keys["return_path"]) if "return_path" in keys else None
    bonded = [branch(part) for part in _one_or_more(keys.get("bonded"))]
    with keys["ports"].locating_errors():
        return Circuit(ports, return_path=return_path, bonded=bonded)


def _one_or_more(entry: Entry | None) -> list[Entry]:
    """One value stands for a list of one."""
    if entry is None:
        return []
    return entry.items() if isinstance(entry.value, list) else [entry]


def _sources(top: dict[str, Entry], ports: Sequence[str]) -> dict[str, dict[str, complex]]:
    """The phasors under "currents" and "voltages"."""
    sources: dict[str, dict[str, complex]] = {}
    for kind in ("currents", "voltages"):
        if kind not in top:
            continue
        refuse_misplaced(top[kind], set(_SETTINGS).difference(ports))
        entries = top[kind].named()
        if not entries:
            raise top[kind].error(f"[{kind}] must name at least one port, but is empty")
        sources[kind] = {}
        for name, entry in entries.items():
            port = entry.resolve("port", name, ports)
            if port in sources[kind]:
                raise entry.error(f"[{kind}] must name each port once, but {port!r} is repeated")
            if port in sources.get("currents", ()):
                raise entry.error(f"give port {port!r} a current or a voltage, not both")
            sources[kind][port] = _phasor(entry)
    return sources


def _phasor(entry: Entry) -> complex:
    if isinstance(entry.value, list):
        raise entry.must_be("an RMS value, or { rms = ..., phase_degrees = ... }")
    if not isinstance(entry.value, dict):
        return complex(entry.number())
    keys = entry.table(("rms",), ("phase_degrees",))
    if keys["rms"].number() < 0:
        raise keys["rms"].must_be("zero or more")
    degrees = keys["phase_degrees"].number() if "phase_degrees" in keys else 0.0
    return polar(keys["rms"].number(), degrees)
