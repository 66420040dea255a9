"""The `fastpeec` command. Its options are in docs/command-line.md."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ._base.errors import InputError, InputWarning, prefixed, unknown_name, warn
from ._commands.outputs import OUTPUTS, check_outputs, write_output
from ._commands.running import progress_line, run_command, spare_the_collector

# The numerical modules load inside run_command, where Ctrl-C is handled, and only when needed.
if TYPE_CHECKING:
    from ._base.common import Floats
    from .io.job import Job

__all__ = ["main"]


def __dir__() -> list[str]:
    return list(__all__)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `fastpeec` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the command's name. By default, those of the process.

    Returns
    -------
    int
        The exit status: 0 if solved, 1 if out of memory, 2 for bad input or a bad file, 130 if
        interrupted and 141 if standard output was closed. Errors go to standard error.

    Examples
    --------
    >>> from fastpeec import cli
    >>> arguments = ["solve", "examples/twin_busduct.toml", "--frequencies", "0"]
    >>> cli.main(arguments)  # doctest: +ELLIPSIS
    examples/twin_busduct.toml: 2 conductors, 2.1 m long, ...
    0 Hz ... 961.54 µΩ ...
    0
    """
    if argv is None:
        spare_the_collector()
    return run_command("fastpeec", lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> None:
    from ._commands.arguments import parse

    try:
        options = parse(sys.argv[1:] if argv is None else argv)
    except SystemExit:  # after --help or --version
        return
    given = vars(options)
    outputs = {option: given[option] for option in OUTPUTS if given[option] is not None}
    check_outputs(outputs, options.file, options.harmonics)

    from ._base import checks
    from .io.reading import read

    job = read(options.file, as_written=options.as_written, remesh=_remeshes(options))
    job = _overridden(job, options)
    points = checks.finite_array("--field-at", options.field_at or [])
    job = _checked_requests(job, options, outputs)

    with _all_threads_limited(options.threads):
        _solve_and_report(job, options, outputs, points)


def _remeshes(options: argparse.Namespace) -> bool:
    """Only the default method lets the current of open segments vary along them."""
    return options.rtol is not None and options.method == "auto" and not options.as_written


@contextlib.contextmanager
def _all_threads_limited(threads: int | None) -> Iterator[None]:
    """The process is the command's own, so here --threads can reach NumPy's LAPACK too.

    SciPy's copy is loaded, if at all, for a sparse factorisation, which keeps to one thread.
    """
    if threads is None:
        yield
        return
    import threadpoolctl

    from ._base.threads import using_threads

    with using_threads(threads), threadpoolctl.threadpool_limits(threads):
        yield


def _solve_and_report(
    job: Job, options: argparse.Namespace, outputs: dict[str, str], points: Floats
) -> None:
    # Only now, so that a bad file is refused without the wait for the solver.
    from ._base.common import DEFAULT_RTOL
    from ._solving import solve
    from .io.report import Report

    try:
        with progress_line() as progress:
            solution = solve(
                job.model,
                job.frequencies,
                rtol=job.rtol or DEFAULT_RTOL,
                cell_size=job.cell_size,
                method=options.method,
                progress=progress,
            )
        result = solution if job.circuit is None else solution.reduce(job.circuit)
        report = Report(job, solution, result, points)
        printed = report.json() if options.json else report.text(options.file)
    except InputError as error:
        raise prefixed(options.file, error) from None
    # Files first, so that a pipe into `head` does not lose them.
    for option, path in outputs.items():
        write_output(option, path, report)
    print(printed)


def _overridden(job: Job, options: argparse.Namespace) -> Job:
    from ._base import checks

    changes: dict[str, Any] = {}
    if options.frequencies is not None:
        changes.update(frequencies=checks.frequencies(options.frequencies))
    if options.rtol is not None and options.cell_size is not None:
        raise InputError("give either --rtol or --cell-size, not both")
    if options.rtol is not None:
        changes.update(rtol=checks.tolerance(options.rtol), cell_size=None)
    if options.cell_size is not None:
        changes.update(rtol=None, cell_size=checks.length("--cell-size", options.cell_size))
    if options.threads is not None:
        checks.count("--threads", options.threads)
    if options.current:
        checks.distinct("the ports of --current", (port for port, _ in options.current))
        changes.update(currents=dict(options.current), voltages=None)
    return dataclasses.replace(job, **changes)


def _checked_requests(job: Job, options: argparse.Namespace, outputs: dict[str, str]) -> Job:
    """Refuse now what would otherwise fail after the solve."""
    from .geometry.busduct import Busduct
    from .geometry.materials import insulator_error
    from .solver.backends import BACKENDS

    model = job.model
    if isinstance(model, Busduct):
        ports = list(model._ports)
        if "deck" in outputs:
            raise InputError("--deck needs a network, but the model is a busduct")
        if (options.cell_size or 0) ** 2 > 4 * max(each.shape.area for each in model.conductors):
            size = f"--cell-size is {options.cell_size:g} m"
            warn(f"{size}, which is coarser than the conductors; did you mean mm?", InputWarning)
    else:
        ports = list(model.ports)
        if "deck" in outputs and model._meshes_itself:
            raise InputError("--deck needs plain bars, but --rtol has made the planes plates")
        if options.field_at:
            raise InputError("--field-at needs a busduct, but the model is a network")
        if (options.rtol and not _remeshes(options)) or options.cell_size:
            option = "--rtol" if options.rtol else "--cell-size"
            warn(f"{option} does not refine the filaments that a deck fixes", InputWarning)
            job = dataclasses.replace(job, cell_size=None)  # or `solve` would say so again
    if job.circuit is not None:
        ports = list(job.circuit.ports)
    if "spice" in outputs and not BACKENDS[options.method].broadband:
        raise InputError(
            f"--spice needs the sweep's modes, which --method {options.method} does not find"
        )
    if "touchstone" in outputs:
        from .io.touchstone_format import touchstone_version

        touchstone_version(outputs["touchstone"], len(ports))
    job = _with_harmonics(job, options.harmonics, ports)
    if "harmonics-csv" in outputs and not job.harmonics:
        raise InputError(
            "--harmonics-csv needs a spectrum: give --harmonics, or [harmonics] in a TOML model"
        )
    for port in job.currents or ():
        if port not in ports:
            if isinstance(model, Busduct) and port in model._insulators:
                raise insulator_error(port)
            raise unknown_name("port", port, ports)
    needs_currents = options.field_at or ("losses-csv" in outputs and not job.harmonics)
    if needs_currents and not (job.currents or job.voltages):
        option = "--field-at" if options.field_at else "--losses-csv"
        raise InputError(f"{option} needs currents: give --current, or [currents] in a TOML model")
    return job


def _with_harmonics(job: Job, path: str | None, ports: list[str]) -> Job:
    """The job with the spectrum of --harmonics, if any, and the frequencies of its spectrum."""
    from .io.job import with_harmonics

    harmonics = job.harmonics
    if path is not None:
        from .io.text import read_text
        from .io.toml_format import parse_harmonics

        harmonics = parse_harmonics(read_text(path, keep_spaces=True), path, ports)
    frequencies = with_harmonics(job.frequencies, harmonics)
    return dataclasses.replace(job, frequencies=frequencies, harmonics=harmonics)
