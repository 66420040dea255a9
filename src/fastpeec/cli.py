"""The `fastpeec` command. Its options are in docs/command-line.md."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import os
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ._command import run_command
from ._errors import InputError, InputWarning, unknown_name, warn

# The numerical modules load inside run_command, where Ctrl-C is handled, and only when needed.
if TYPE_CHECKING:
    from ._common import Progress
    from .io.job import Job
    from .io.report import Report

__all__ = ["main"]

_PROGRESS_SECONDS = 0.1


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default the process's arguments; return the exit status."""
    return run_command("fastpeec", lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> None:
    from ._arguments import OUTPUTS, parser

    try:
        options = parser().parse_args(argv)
    except SystemExit:  # after --help or --version
        return
    given = vars(options)
    outputs = {option: given[option] for option in OUTPUTS if given[option] is not None}
    _check_outputs(outputs, options.file)

    from . import _checks
    from .io.reading import read
    from .io.report import Report
    from .solving import solve

    job = _overridden(read(options.file), options)
    points = _checks.finite_array("--field-at", options.field_at or [])
    _check_requests(job, options, outputs)
    settings: dict[str, Any] = {} if job.rtol is None else {"rtol": job.rtol}
    try:
        with _progress_line() as progress:
            solution = solve(
                job.model,
                job.frequencies,
                cell_size=job.cell_size,
                method=options.method,
                threads=options.threads,
                progress=progress,
                **settings,
            )
        result = solution if job.circuit is None else solution.reduce(job.circuit)
        report = Report(job, solution, result, points)
        printed = report.json() if options.json else report.text(options.file)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from None
    # Files first, so that a pipe into `head` does not lose them.
    for option, path in outputs.items():
        _write(option, path, report)
    print(printed)


def _overridden(job: Job, options: argparse.Namespace) -> Job:
    from . import _checks

    changes: dict[str, Any] = {}
    if options.frequencies is not None:
        changes.update(frequencies=_checks.frequencies(options.frequencies))
    if options.rtol is not None and options.cell_size is not None:
        raise InputError("give either --rtol or --cell-size, not both")
    if options.rtol is not None:
        changes.update(rtol=_checks.tolerance(options.rtol), cell_size=None)
    if options.cell_size is not None:
        changes.update(rtol=None, cell_size=_checks.length("--cell-size", options.cell_size))
    if options.threads is not None:
        _checks.count("--threads", options.threads)
    if options.current:
        _checks.distinct("the ports of --current", (port for port, _ in options.current))
        changes.update(currents=dict(options.current), voltages=None)
    return dataclasses.replace(job, **changes)


def _check_requests(job: Job, options: argparse.Namespace, outputs: dict[str, str]) -> None:
    """Refuse now what would otherwise fail after the solve."""
    from .geometry.busduct import Busduct

    model = job.model
    if isinstance(model, Busduct):
        ports = [conductor.name for conductor in model.conductors]
        if "deck" in outputs:
            raise InputError("--deck needs a network, but the model is a busduct")
        if (options.cell_size or 0) ** 2 > 4 * max(each.shape.area for each in model.conductors):
            size = f"--cell-size is {options.cell_size:g} m"
            warn(f"{size}, which is coarser than the conductors; did you mean mm?", InputWarning)
    else:
        ports = list(model.ports)
        if options.field_at:
            raise InputError("--field-at needs a busduct, but the model is a network")
        if options.rtol or options.cell_size:
            option = "--rtol" if options.rtol else "--cell-size"
            warn(f"{option} does not refine the filaments that a deck fixes", InputWarning)
    if job.circuit is not None:
        ports = list(job.circuit.ports)
    if "spice" in outputs and options.method == "dense":
        raise InputError("--spice needs the sweep's modes, which --method dense does not find")
    if "touchstone" in outputs:
        from .io.touchstone_format import touchstone_version

        touchstone_version(outputs["touchstone"], len(ports))
    for port in job.currents or ():
        if port not in ports:
            raise unknown_name("port", port, ports)
    if not (job.currents or job.voltages) and (options.field_at or "losses-csv" in outputs):
        option = "--field-at" if options.field_at else "--losses-csv"
        raise InputError(f"{option} needs currents: give --current, or [currents] in a TOML model")


def _check_outputs(outputs: dict[str, str], source: str) -> None:
    taken = {"the input": source}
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
        from .plot._overview import picture_format

        picture_format(outputs["plot"])
    if "vtk" in outputs:
        from .io.vtk_format import vtk_extension

        vtk_extension(outputs["vtk"])


def _same_file(a: str, b: str) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return os.path.normcase(os.path.realpath(a)) == os.path.normcase(os.path.realpath(b))


def _write(option: str, path: str, report: Report) -> None:
    from . import io
    from .geometry.network import Network

    job, result = report.job, report.result
    if option in ("plot", "vtk"):
        excitation = report.excitation(float(job.frequencies.max())) if report.driven else None
        if option == "vtk":
            io.write_vtk(path, report.solution if excitation is None else excitation)
        else:
            from .plot._overview import write_overview

            write_overview(path, job.model, report.solution, result, excitation)
    elif option == "losses-csv":
        io.write_csv(path, report.excitations())
    elif option == "deck":
        assert isinstance(job.model, Network)
        io.write_deck(path, job.model, job.frequencies)
    elif option == "save":
        io.write_solution(path, result)
    else:
        getattr(io, f"write_{option}")(path, result)


@contextlib.contextmanager
def _progress_line() -> Iterator[Progress | None]:
    """A line on a terminal that is rewritten as the solve goes on, and wiped at its end."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    last, width = -_PROGRESS_SECONDS, 0

    def show(stage: str, fraction: float) -> None:
        nonlocal last, width
        if time.monotonic() - last >= _PROGRESS_SECONDS:
            line = f"{stage}: {fraction:.0%}".ljust(width)
            last, width = time.monotonic(), len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\r{' ' * width}\r", end="", file=sys.stderr, flush=True)
