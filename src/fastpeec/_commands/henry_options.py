"""The options of the `fastpeec-henry` command."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._base.errors import InputError, bad_input

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
# What may follow each option; checked so that a missing value cannot swallow the deck's name.
_VALUES = {
    **dict.fromkeys("smpaDgkdf", "[a-z][a-z_]*"),
    **dict.fromkeys("oletbciRr", f"auto|{_NUMBER}"),
    "S": r"[^/\\\0]*",
    "x": ".*",
    "-rtol": _NUMBER,
}
_RULES = {"S": "part of a file's name", "-rtol": "a number"}


class Options(NamedTuple):
    """`values` has each option's first value in lower case, and `columns` every one of -x."""

    deck: str | None
    values: dict[str, str]
    columns: list[str]

    @property
    def suffix(self) -> str:
        return self.values.get("S", "")

    def is_off(self, option: str, default: str = "off") -> bool:
        return self.values.get(option, default).startswith("of")

    def level(self, option: str) -> int:
        """The whole part of a number, or 0 if there is none above 0."""
        value = self.values.get(option, "auto")
        return 0 if value == "auto" else int(min(max(float(value), 0), 1e9))

    @property
    def dumps_grids(self) -> bool:
        return self.values.get("d", "").startswith("grids")

    def unserved(self) -> Iterator[str]:
        """For each file that is asked for and cannot be written, what to use."""
        if not self.is_off("f"):
            yield (
                "the drawing files of -f are not written; "
                "`fastpeec solve DECK --plot FILE` draws the deck, and --vtk FILE is for ParaView"
            )
        if not (self.is_off("d") or self.dumps_grids):
            yield (
                f"the matrices of -d {self.values['d']} are not written; "
                "in Python, fastpeec.assemble gives R, L and the incidence matrix"
            )
        if not self.is_off("D"):
            yield "the Ycond.mat of -D is not written; -x PORT writes admittances"
        if self.dumps_grids and "-rtol" in self.values:
            yield (
                "the currents of -d grids are not written, since --rtol replaces the filaments; "
                "`fastpeec solve DECK --rtol R --current PORT=1 --vtk FILE` writes its own"
            )


def parse(arguments: Sequence[str]) -> Options:
    deck = None
    values: dict[str, str] = {}
    columns: dict[str, None] = {}
    remaining = iter(arguments)
    for argument in remaining:
        if argument == "-" or not argument.startswith("-"):
            if deck is not None:
                raise InputError(f"give one deck, not both {deck!r} and {argument!r}")
            deck = argument
            continue
        if argument in ("-M", "-v"):
            values[argument[1]] = ""
            continue
        option, attached = argument[1], argument[2:]
        if option == "-":
            option, _, attached = argument[1:].partition("=")
        if option not in _VALUES:
            raise InputError(f"unknown option {argument!r}; see fastpeec-henry --help")
        value = attached or next(remaining, None)
        if value is None:
            raise InputError(f"option -{option} needs a value")
        if not re.fullmatch(_VALUES[option], value.lower()):
            rule = _RULES.get(option, "one that FastHenry takes")
            raise bad_input(f"the value of -{option}", rule, value)
        values.setdefault(option, value.lower())
        if option == "x":
            columns[value.lower()] = None
    return Options(deck, values, list(columns))
