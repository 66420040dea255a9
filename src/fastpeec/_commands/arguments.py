"""The options of the `fastpeec` command."""

import argparse
import cmath
import math
import re
import shlex
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from .._base.errors import InputError
from ..io.length_units import in_metres, length_unit
from ..solver.backends import BACKENDS
from .outputs import OUTPUTS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options. Raises SystemExit after --help or --version."""
    files = list(filter(_names_a_model, arguments))
    if files and {"solve", "-h", "--help", "--version"}.isdisjoint(arguments):
        rest = list(arguments)
        rest.remove(files[0])
        meant = shlex.join(["fastpeec", "solve", files[0], *rest])
        raise InputError(f"the command is missing; did you mean `{meant}`?")
    return _parser().parse_args(arguments)


def _names_a_model(text: str) -> bool:
    return text.lower().endswith((".toml", ".inp")) and not text.startswith("-")


def _parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="fastpeec",
        description="Resistance and inductance of busbars and 3-D conductors.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"fastpeec {__version__}")
    summary = "solve a TOML model or a FastHenry deck and print its impedance"
    solve = top.add_subparsers(dest="command", metavar="solve", required=True).add_parser(
        "solve", help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    solve.add_argument("file", metavar="FILE", help="a .toml model or an .inp deck")
    solve.add_argument("--json", action="store_true", help="print one JSON object, not tables")

    add = solve.add_argument_group("settings, which override the file's").add_argument
    add("--frequencies", nargs="+", type=_number, metavar="HZ", help="one or more, in Hz")
    add(
        "--rtol",
        type=_number,
        help="the relative error to aim for (default 1e-3); a deck then gives up its filaments",
    )
    add(
        "--as-written",
        action="store_true",
        help="keep a deck's filaments, and do not cut its segments along their length",
    )
    add(
        "--cell-size",
        type=_length,
        metavar="SIZE",
        help="a uniform mesh instead of --rtol; in metres, or with a unit, as in 0.5mm",
    )
    add("--method", choices=list(BACKENDS), default="auto")
    add("--threads", type=int, metavar="N", help="default: every available core")
    add(
        "--current",
        action="append",
        type=_current,
        metavar="PORT=RMS[@DEGREES]",
        help="drive a port with an RMS current in A; may be repeated",
    )
    add("--harmonics", metavar="FILE", help="a TOML file with a [harmonics] table of currents")
    add(
        "--field-at",
        action="append",
        type=_point,
        metavar="X,Y",
        help="report a busduct's flux density here, as in --field-at=-20mm,0.1; may be repeated",
    )

    files = solve.add_argument_group("files to write")
    for option, content in OUTPUTS.items():
        files.add_argument(f"--{option}", metavar="FILE", dest=option, help=content)
    return top


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        advice = "; use a decimal point, and spaces between numbers" if "," in text else ""
        if _names_a_model(text):
            advice = "; put FILE first, before the options"
        raise argparse.ArgumentTypeError(f"must be a plain finite number, but is {text!r}{advice}")
    return number


def _length(text: str) -> float:
    parts = re.fullmatch(r"(.*[\d.])\s*([^\W\d]+)", text.strip())
    if parts is None:
        return _number(text)
    try:
        return in_metres(_number(parts[1]), length_unit(parts[2]))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _point(text: str) -> list[float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"must be two lengths X,Y, but is {text!r}")
    return [_length(part) for part in text.split(",")]


def _current(text: str) -> tuple[str, complex]:
    port, _, phasor = text.rpartition("=")
    if not port:
        raise argparse.ArgumentTypeError(f"must be like L1=100 or L2=100@-120, but is {text!r}")
    rms, at, degrees = phasor.partition("@")
    return port, cmath.rect(_number(rms), math.radians(_number(degrees) if at else 0))
