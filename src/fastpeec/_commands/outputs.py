"""The files that `fastpeec solve` writes: checked before the solve, and written after it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, cast

from .._base.errors import InputError

# The numerical modules load only when needed, so that --help does not wait for them.
if TYPE_CHECKING:
    from ..geometry.network import Network
    from ..io.report import Report

# Each option that names a file to write, with its help.
OUTPUTS = {
    "plot": "a picture (.png, .svg, .pdf) of the model, its currents and field, and R and L",
    "csv": "the impedance matrix as a table",
    "losses-csv": "each conductor's current, loss, Rac/Rdc and force as a table",
    "harmonics-csv": "each conductor's total loss, and that of each harmonic, as a table",
    "touchstone": "a Touchstone file",
    "spice": "a broadband SPICE subcircuit",
    "vtk": "the subbars and their currents, for ParaView",
    "deck": "a network as a plain FastHenry deck",
    "save": "the whole solution, for fastpeec.io.read_solution",
}


def check_outputs(outputs: dict[str, str], source: str, harmonics: str | None = None) -> None:
    """Refuse the paths, by option, that cannot be written or would overwrite one in use."""
    taken = {"the input": source}
    if harmonics is not None:
        taken["the file of --harmonics"] = harmonics
    for option, path in outputs.items():
        folder = os.path.dirname(os.path.realpath(path))
        clashes = [other for other, used in taken.items() if _same_file(path, used)]
        if not os.path.basename(path) or os.path.isdir(path):
            fault = "it is not the name of a file"
        elif clashes:
            fault = f"it would overwrite {clashes[0]}"
        elif not os.path.isdir(folder):
            fault = "its folder does not exist"
        elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
            fault = "it is read-only"
        else:
            taken[f"the file of --{option}"] = path
            continue
        raise InputError(f"--{option}: cannot write {path!r}: {fault}")
    if "plot" in outputs:
        from ..plot.overview import picture_format

        picture_format(outputs["plot"])
    if "vtk" in outputs:
        from ..io.vtk_format import vtk_extension

        vtk_extension(outputs["vtk"])


def _same_file(a: str, b: str) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return os.path.normcase(os.path.realpath(a)) == os.path.normcase(os.path.realpath(b))


def write_output(option: str, path: str, report: Report) -> None:
    from .. import io

    job, result = report.job, report.result
    if option in ("plot", "vtk"):
        excitation = report.excitation(float(job.frequencies.max())) if report.driven else None
        if option == "vtk":
            io.write_vtk(path, report.solution if excitation is None else excitation)
        else:
            from ..plot.overview import write_overview

            write_overview(path, job.model, report.solution, result, excitation)
    elif option == "losses-csv":
        io.write_csv(path, report.excitations())
    elif option == "harmonics-csv":
        from ..io.csv_format import write_harmonics_csv

        write_harmonics_csv(path, report.harmonic_losses)
    elif option == "deck":
        io.write_deck(path, cast("Network", job.model), job.frequencies)
    elif option == "save":
        io.write_solution(path, result)
    else:
        getattr(io, f"write_{option}")(path, result)
