"""Results as comma-separated values, for spreadsheets and data frames."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._base.errors import bad_input, wrong_type
from ..results.excitation import Excitation
from ..results.harmonics import HarmonicLosses
from ..results.impedance import Impedance
from .atomic import atomic_write
from .text import FilePath

_Row = Sequence[str | float]
_ROWS_AT_ONCE = 10_000


def write_csv(path: FilePath, result: Impedance | Excitation | Iterable[Excitation]) -> None:
    """Write a table in UTF-8 with SI units, which its header names.

    A name that a spreadsheet would run as a formula gets a leading apostrophe.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced whole or not at all.
    result : Impedance, Excitation, or iterable of Excitation
        An impedance gives a row for each frequency and matrix entry. An excitation, or several of
        one model, gives a row for each conductor.

    Raises
    ------
    InputError
        If `result` is of another kind, or the file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import fastpeec as fp
    >>> fp.io.write_csv("coil.csv", fp.Impedance([50], ["coil"], [[[2.0]]], [[[0.01]]]))
    >>> header, row = Path("coil.csv").read_text("utf-8").splitlines()
    >>> row.split(",")[:4]
    ['50.0', '"coil"', '"coil"', '2.0']
    """
    if isinstance(result, Impedance):
        rows = _impedance_rows(result)
    else:
        rows = _excitation_rows(result if isinstance(result, Iterable) else [result])
    _write_rows(path, rows)


def write_harmonics_csv(path: FilePath, harmonics: HarmonicLosses) -> None:
    """A row for each conductor, with its total loss and that at each frequency."""
    watt = "W_per_m" if harmonics.per_metre else "W"
    columns = [] if harmonics.currents is None else [("current_rms_A", harmonics.currents)]
    columns.append((f"total_loss_{watt}", harmonics.totals))
    for frequency, losses in zip(harmonics.frequencies, harmonics.losses, strict=True):
        columns.append((f"loss_at_{frequency:.15g}_Hz_{watt}", losses))
    values = np.column_stack([column for _, column in columns]).tolist()
    rows: list[_Row] = [["conductor", *(title for title, _ in columns)]]
    for name, numbers in zip(harmonics.conductors, values, strict=True):
        rows.append([_as_text(name), *numbers])
    _write_rows(path, iter(rows))


def _write_rows(path: FilePath, rows: Iterator[_Row]) -> None:
    with atomic_write(path) as file:
        while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            text = io.StringIO()
            csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(batch)
            file.write(text.getvalue().encode("utf-8", "backslashreplace"))


def _impedance_rows(impedance: Impedance) -> Iterator[_Row]:
    per = "_per_m" * impedance.per_metre
    quantities = [f"resistance_ohm{per}", f"reactance_ohm{per}", f"inductance_H{per}"]
    yield ["frequency_Hz", "row_port", "column_port", *quantities, "estimated_error"]
    names, error = [_as_text(port) for port in impedance.ports], impedance.error
    for k, frequency in enumerate(impedance.frequencies.tolist()):
        resistance, inductance = impedance.resistance[k].ravel(), impedance.inductance[k].ravel()
        values = np.column_stack([resistance, 2 * np.pi * frequency * inductance, inductance])
        estimate = "" if error is None else _finite(float(error[k]))
        for pair, numbers in zip(itertools.product(names, names), values.tolist(), strict=True):
            yield [frequency, *pair, *numbers, estimate]


def _excitation_rows(excitations: Iterable[object]) -> Iterator[_Row]:
    header: list[str] = []
    for excitation in excitations:
        if isinstance(excitation, Impedance):
            raise wrong_type("each entry of a list of results", "an Excitation", excitation)
        if not isinstance(excitation, Excitation):
            rule = "an Impedance, an Excitation or a list of Excitations"
            raise wrong_type("result", rule, excitation)
        columns = _columns(excitation)
        if not header:
            header = list(columns)
            yield ["frequency_Hz", "conductor", *header]
        elif header != list(columns):
            raise bad_input("the columns of every Excitation", str(header), list(columns))
        values = np.column_stack(list(columns.values())).tolist()
        for name, numbers in zip(excitation.conductors, values, strict=True):
            yield [float(excitation.frequency), _as_text(name), *map(_finite, numbers)]
    if not header:
        raise bad_input("result", "at least one Excitation", [])


def _columns(excitation: Excitation) -> dict[str, np.ndarray]:
    per = "_per_m" * excitation.per_metre
    columns = {}
    if excitation._has("conductor_currents"):
        columns["current_rms_A"] = np.abs(excitation.conductor_currents)
        columns["phase_degrees"] = np.angle(excitation.conductor_currents, deg=True)
    columns |= {f"loss_W{per}": excitation.losses, "rac_over_rdc": excitation.ac_ratios}
    if excitation._has("mean_forces"):
        for axis, forces in zip("xyz", excitation.mean_forces.T, strict=False):
            columns[f"mean_force_{axis}_N{per}"] = forces
        columns[f"peak_force_N{per}"] = excitation.peak_forces
    return columns


def _finite(number: float) -> float | str:
    """An undefined value is an empty cell."""
    return number if math.isfinite(number) else ""


def _as_text(name: str) -> str:
    runs = name[0] in "\t\r\n" or name.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{name}" if runs else name
