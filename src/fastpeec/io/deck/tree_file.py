"""A nonuniform plane's tree file: a count of cells, then for each how it is halved."""

import contextlib
import io
import os
import re
from pathlib import Path

from ..._base import limits
from ..._base.errors import InputError
from ..text import read_text
from .cell_tree import CellTree
from .statements import quoted

_COUNT = re.compile(r"\s*+([0-9]{1,18})(?!\S)")
_CELL = re.compile(
    r"\s*+([0-9]{1,18})\s++(?:none|b\s++(ew|ns)\s++([0-9]{1,18})\s++([0-9]{1,18}))(?!\S)"
)
# A tree has twice as many cells as leaves, and a plane has two bars or more for each leaf.
_MOST_CELLS = limits.SUBBARS
# Halvings in one direction. Beyond them, rounding would distort the cells.
_DEEPEST = 40

# The axis across which a cell is halved, then its east or north half and its other half.
_Halving = tuple[int, int, int]


def grow_from_file(tree: CellTree, name: str, deck: str) -> None:
    """Halve a tree of one cell as the file says. `deck` is the path of the deck that names it."""
    what = f"tree file {quoted(name)}"
    halvings = _read(what, read_text(_find(what, name, deck)))
    waiting, reached = [(1, 0, (0, 0))], {1}
    while waiting:
        index, cell, depths = waiting.pop()
        if index not in halvings:
            raise InputError(f"{what} has no line for cell {index}")
        if (halving := halvings[index]) is None:
            continue
        axis, upper, lower = halving
        depths = depths[0] + 1 - axis, depths[1] + axis
        if depths[axis] > _DEEPEST:
            raise InputError(
                f"{what} may halve the plane {_DEEPEST} times each way, but cell {index} goes on"
            )
        first = tree.halve(cell, axis)
        for child, half in (lower, first), (upper, first + 1):
            if child in reached:
                raise InputError(
                    f"{what} must be a tree from cell 1, but cell {index} leads to cell {child} "
                    "again; the cells form a cycle, or share a half"
                )
            reached.add(child)
            waiting.append((child, half, depths))
    if strays := halvings.keys() - reached:
        raise InputError(f"{what} must be a tree from cell 1, but cell {min(strays)} is not in it")


def _find(what: str, name: str, deck: str) -> Path:
    """Look in the working directory, as FastHenry does, and then beside the deck."""
    for folder in Path(), Path(deck).parent:
        with contextlib.suppress(OSError, ValueError):
            path = folder
            for part in Path(name).parts:
                path /= part if os.path.lexists(path / part) else _in_any_case(path, part)
            # Opening a pipe or a device could wait for ever.
            if path.is_file():
                return path
    raise InputError(
        f"{what} must be a file in the working directory or beside the deck, but is not; "
        "write file=NONE to start from a single cell"
    )


def _in_any_case(folder: Path, name: str) -> str:
    """The entry of a folder that a deck, which is read in lower case, means by `name`."""
    return min((entry for entry in os.listdir(folder) if entry.lower() == name), default=name)


def _read(what: str, text: str) -> dict[int, _Halving | None]:
    """Each cell by its index. Errors quote no text, since a deck may name any file."""
    lines = (each for each in enumerate(io.StringIO(text.lower()), 1) if not each[1].isspace())
    header = _COUNT.match(next(lines, (1, ""))[1])
    if header is None:
        raise InputError(f"{what} must begin with the number of its cells")
    count = int(header[1])
    limits.check_count(f"cells in {what}", count, _MOST_CELLS)
    halvings: dict[int, _Halving | None] = {}
    for _, (number, line) in zip(range(count), lines, strict=False):
        cell = _CELL.match(line)
        if cell is None:
            raise InputError(
                f"line {number} of {what} must be INDEX NONE, or INDEX B EW|NS CHILD CHILD"
            )
        index, cut = int(cell[1]), cell[2]
        if index in halvings:
            raise InputError(f"line {number} of {what} describes cell {index} a second time")
        halvings[index] = (int(cut == "ns"), int(cell[3]), int(cell[4])) if cut else None
    if len(halvings) < count:
        raise InputError(f"{what} must list {count:,} cells, but stops after {len(halvings):,}")
    return halvings
