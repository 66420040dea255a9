"""What `fastpeec-henry` does with its options: one deck read, solved and written."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputWarning, unknown_name, warn
from ..io.deck.reader import Reader
from ..io.deck.zc_mat import write_zc_csv, write_zc_mat
from ..io.text import read_stream, read_text
from .henry_options import Options
from .running import progress_line, stage_lines

# What only some options need is imported only for them.
if TYPE_CHECKING:
    from .._base.common import Complexes, Floats
    from ..geometry.network import Network
    from ..results.solution import Solution

_MOST_GRID_FILES = 10_000
# Z with a unit diagonal counts as singular from this condition number on.
_SINGULAR = 1e12


def run(options: Options) -> None:
    rtol = checks.tolerance(float(options.values["-rtol"])) if "-rtol" in options.values else None
    source, text = _deck(options.deck)
    reader = Reader(source)
    job = reader.read(text, cut=not options.is_off("a", "on"), remesh=rtol is not None)
    network, frequencies, suffix = reader.network, job.frequencies, options.suffix
    for name in options.columns:
        if name not in network.ports:
            raise unknown_name("port", name, network.ports)
    columns = [network.ports.index(name) for name in options.columns]
    for message in options.unserved():
        warn(message, InputWarning)
    if "v" in options.values:
        _list(source, text)
    if rtol is None and options.level("i"):
        from ..geometry.cuts import cut_evenly

        network = cut_evenly(network, options.level("i"))

    solution, written = None, []
    if not (options.level("r") and "M" in options.values):
        solution = _solve(network, frequencies, rtol)
        # As in FastHenry, to name every port is to ask for the impedance.
        named = list(zip(columns, options.columns, strict=True))
        named = named if len(named) < len(network.ports) else []
        matrices = _admittances(solution)[..., columns] if named else solution.z
        write_zc_mat(f"Zc{suffix}.mat", reader.externals, frequencies, matrices, named)
        write_zc_csv(f"Zc{suffix}.csv", frequencies, matrices)
        written += [f"Zc{suffix}.mat", f"Zc{suffix}.csv"]
        if options.dumps_grids and rtol is None:
            written += _dump_grids(reader, solution, columns or range(len(network.ports)), suffix)
    progress = [f"Frequency = {frequency:g}" for frequency in frequencies] if solution else []
    if options.level("r"):
        from ..io.deck.rom import resolved_band, write_rom

        # FastHenry's model does not depend on .freq, so a deck's may be far too low.
        band = max(frequencies.max(), resolved_band(network) if rtol is None else 0)
        if solution is None or band > frequencies.max():
            solution = _solve(network, np.append(frequencies, band), rtol)
        written.append(f"equiv_circuitROM{suffix}.spice")
        write_rom(written[-1], suffix, reader.externals, solution)
    assert solution is not None
    error = "" if solution.error is None else f" to an error of {solution.error.max():.1e}"
    count = f"{solution.n_subbars} filament" + "s" * (solution.n_subbars != 1)
    summary = f"Solved {count}{error} and wrote {', '.join(written)}"
    print(*progress, summary, sep="\n")


def _deck(path: str | None) -> tuple[str, str]:
    """The deck's name in messages, and its text."""
    if path is not None and path != "-":
        return path, read_text(path)
    if sys.stdin is None or (path is None and sys.stdin.isatty()):
        raise InputError("give a deck, as a file or on standard input; see fastpeec-henry --help")
    return "standard input", read_stream(sys.stdin.buffer, "standard input")


def _list(source: str, text: str) -> None:
    """Print the deck as it was understood, with its own filaments."""
    import warnings

    from ..io.deck.writer import deck_lines

    reader = Reader(source)
    with warnings.catch_warnings(action="ignore"):  # they have been given
        frequencies = reader.read(text).frequencies
    for line in deck_lines(reader.network._layout(), frequencies):
        print(line)


def _solve(network: Network, frequencies: Floats, rtol: float | None) -> Solution:
    from .._solving import solve

    with progress_line() as progress:
        # A tolerance can take minutes, and a wrapper's user sees only standard output.
        shown = progress or (stage_lines() if rtol else None)
        return solve(network, frequencies, rtol=rtol, progress=shown)


def _admittances(solution: Solution) -> Complexes:
    z = solution.z
    roots = np.sqrt(abs(z.diagonal(0, 1, 2))) + 1e-150
    sizes = np.linalg.svd(z / roots[:, None] / roots[..., None], compute_uv=False)
    if (singular := sizes[:, -1] * _SINGULAR <= sizes[:, 0]).any():
        raise InputError(
            f"the ports have no admittance matrix at {solution.frequencies[singular][0]:g} Hz, "
            "since some depend on each other or have no impedance"
        )
    return np.asarray(np.linalg.inv(z), complex)


def _dump_grids(reader: Reader, solution: Solution, ports: Sequence[int], suffix: str) -> list[str]:
    """Write the currents of 1 V on each of the `ports`, with the others shorted."""
    from ..io.deck.currents import write_densities, write_grids

    def left_out(what: str, why: object) -> None:
        advice = "`fastpeec solve DECK --current PORT=1 --vtk FILE` writes the currents"
        warn(f"{what} of -d grids are not written: {why}; {advice}", InputWarning)

    try:
        currents = _admittances(solution)
    except InputError as error:
        left_out("the files", error)
        return []
    frequencies = solution.frequencies
    grids = {name: grid for name, grid in reader.grids.items() if grid}
    # FastHenry overwrites these at each solve, and its last is of the first port.
    last = solution.excite(frequencies[-1], currents=currents[-1, :, min(ports)])
    written = write_densities(suffix, last)
    if len(grids) < len(reader.grids):
        left_out("the nonuniform planes' matrices", "only a uniform plane has a grid")
    count = len(ports) * len(frequencies) if grids else 0
    if count > _MOST_GRID_FILES:
        left_out("the Grid files", f"there would be {count:,}, over {_MOST_GRID_FILES:,}")
    elif count:
        for port, (k, frequency) in itertools.product(ports, enumerate(frequencies)):
            load = solution.excite(frequency, currents=currents[k, :, port])
            write_grids(f"Grid{suffix}{port + 1}_{k}.mat", load, grids)
        written.append(f"Grid{suffix}*.mat")
    return written
