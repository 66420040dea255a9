"""A deck's lines, joined into statements, and the errors and warnings that point at them."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..._base.errors import InputError, InputWarning, warn

_LINE = re.compile(r"\S[^\n]*")
_COMMENT = re.compile(r"\s[*#;]")
# A port may be called "#1".
_PORT_COMMENT = re.compile(r"\s(?:\*|[#;](?!\S))")
_FACTOR = re.compile(r"\s\*\s*+[-+]?\.?[0-9][-+.0-9e]*+\s*+(?:$|\*|\w++\s*=)")


class Statement(NamedTuple):
    """Lower-case text without comments. Its line breaks are those of the file."""

    line: int
    text: str


class DeckError(InputError):
    """A fault at `offset` in the text of the statement being read."""

    offset = 0


def fault_at(offset: int, message: object) -> DeckError:
    error = DeckError(str(message))
    error.offset = offset
    return error


def quoted(text: str) -> str:
    """A word of the deck, short and printable, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Diagnostics:
    """Words errors with file and line, and gives one warning of each kind."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._warnings: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def error(self, statement: Statement, fault: InputError | str) -> InputError:
        offset = fault.offset if isinstance(fault, DeckError) else 0
        return InputError(f"{self._place(statement, offset)}: {fault}")

    def warn(self, kind: str, statement: Statement, message: str, offset: int = 0) -> None:
        if kind not in self._warnings:
            self._warnings[kind] = f"{self._place(statement, offset)}: {message}"
        self._counts[kind] += 1

    def emit(self) -> None:
        for kind, message in self._warnings.items():
            others = self._counts[kind] - 1
            warn(message + (f" (and {others} more like it)" if others else ""), InputWarning)

    def _place(self, statement: Statement, offset: int) -> str:
        line = statement.line + statement.text.count("\n", 0, offset)
        return f"{self.source}, line {line}"


def statements(text: str) -> Iterator[Statement]:
    """The title, which is the first line that is not blank, and then each statement."""
    text = text.lower().replace("\N{MINUS SIGN}", "-")
    parts: list[str] = []
    first = last = position = 0
    number = 1
    for match in _LINE.finditer(text):
        line, start = match[0], match.start()
        number += text.count("\n", position, start)
        position = start
        if parts and line[0] in "*#;":
            continue
        if parts and line[0] == "+":
            parts.append("\n" * (number - last))
            line = " " + line[1:]
        else:
            if parts:
                yield Statement(first, "".join(parts))
            parts, first = [], number
        last = number
        if "*" in line or "#" in line or ";" in line:
            line = _without_comment(line)
        parts.append(line)
    if parts:
        yield Statement(first, "".join(parts))


def _without_comment(line: str) -> str:
    comment = (_PORT_COMMENT if line.startswith(".ext") else _COMMENT).search(line)
    if comment is None:
        return line
    # "w=2 * 3" may be meant as a product: leave it in, to be refused.
    code = line[: comment.start()]
    return line if "=" in code and _FACTOR.match(line, comment.start()) else code
