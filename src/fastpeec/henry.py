"""The `fastpeec-henry` command, which stands in for FastHenry's executable."""

import sys
from collections.abc import Sequence

from . import __version__
from ._commands.henry_options import parse
from ._commands.running import run_command, spare_the_collector

__all__ = ["main"]

_HELP = """\
usage: fastpeec-henry [DECK | -] [-S SUFFIX] [--rtol R] [FastHenry's options]

Solves a FastHenry deck, from a file or standard input, and writes Zc.mat and Zc.csv in the
working directory.

  -S SUFFIX   add the suffix, in lower case, to the name of every file
  -a off      do not cut segments along their length
  -i N        first cut them to at most the model's size over 2^N
  -x PORT     write this port's column of the admittance matrix; may be repeated
  -r N        also write a SPICE model, equiv_circuitROM.spice; with -M, only that
  -d grids    also write the currents of the filaments and the planes
  -v          print the deck as it was understood
  --rtol R    solve the geometry to this relative error, in place of the deck's filaments

Accepted and not needed:      -s -m -p -o -l -e -t -b -c -R -g -k
Solved, without their files:  -f -D, and any other -d
"""


def __dir__() -> list[str]:
    return list(__all__)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `fastpeec-henry` command, which writes `Zc.mat` in the working directory.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the command's name. By default, those of the process.

    Returns
    -------
    int
        The exit status, as for `fastpeec.cli.main`.

    Examples
    --------
    >>> from fastpeec import henry
    >>> henry.main(["--help"])  # doctest: +ELLIPSIS
    usage: fastpeec-henry [DECK | -] ...
    0
    """
    if argv is None:
        spare_the_collector()
    arguments = list(sys.argv[1:] if argv is None else argv)
    return run_command("fastpeec-henry", lambda: _run(arguments))


def _run(arguments: list[str]) -> None:
    if "-h" in arguments or "--help" in arguments:
        print(_HELP, end="")
        return
    if "--version" in arguments:
        print(f"fastpeec-henry {__version__}")
        return
    options = parse(arguments)
    # Imported here so that help and refusals do not wait for NumPy.
    from ._commands.henry_run import run

    run(options)
