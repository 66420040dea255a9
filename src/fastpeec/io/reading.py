"""Reading a model file of either format."""

import os
import re

import numpy as np

from .._base.errors import InputError, bad_input
from .job import Job
from .text import FilePath, path_text, plain_spaces, read_text

# Every deck has these commands, and no line of TOML outside a string can begin with a dot.
_DECK_COMMAND = re.compile(r"^[ \t]*\.(?:end|ext|fre)", re.IGNORECASE | re.MULTILINE)


def read(path: FilePath, *, as_written: bool = False, remesh: bool = False) -> Job:
    """Read a TOML model or a FastHenry deck.

    Parameters
    ----------
    path : str or path-like
        A TOML model (.toml) or a deck (.inp). A file with any other extension is a deck if it
        holds a `.end`, `.external` or `.freq` line, and TOML otherwise.
    as_written : bool, optional
        Keep a deck's segments whole, like FastHenry's ``-a off``. By default `solve` cuts them
        along their length where that changes the answer.
    remesh : bool, optional
        Drop a deck's filaments, so that `solve` refines its geometry to `rtol` and estimates the
        error. It cannot go with `as_written`. Neither option affects a TOML model.

    Returns
    -------
    Job
        The model, its frequencies and any other settings, in SI units.

    Raises
    ------
    InputError
        If the file cannot be read or is invalid. The message names the file, and the line if known.

    Warns
    -----
    InputWarning
        For input that is valid but probably not what was meant.

    Examples
    --------
    >>> import fastpeec as fp
    >>> job = fp.read("examples/twin_busduct.toml")
    >>> print(job.model.length, job.frequencies.max())
    2.1 10000.0
    """
    for name, value in (("as_written", as_written), ("remesh", remesh)):
        if not isinstance(value, bool | np.bool_):
            raise bad_input(name, "True or False", value)
    if as_written and remesh:
        raise InputError("give either as_written or remesh, not both")
    source = path_text(path)
    text = read_text(source, keep_spaces=True)
    plain = plain_spaces(text)
    extension = os.path.splitext(source)[1].lower()
    # Each reader is imported only when needed, to keep the command's start short.
    if extension == ".inp" or (extension != ".toml" and _DECK_COMMAND.search(plain)):
        from .deck.reader import parse_deck

        return parse_deck(plain, source, cut=not as_written, remesh=remesh)
    from .toml_format import parse_toml

    return parse_toml(text, source)
