"""What the commands share: plain warnings and errors, a progress line, and exit statuses."""

import atexit
import codecs
import contextlib
import gc
import io
import os
import sys
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from .._base.errors import AccuracyWarning, InputError, InputWarning

if TYPE_CHECKING:
    from .._base.common import Progress

_PROGRESS_SECONDS = 0.1
_FAILED, _BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141

_ASCII = {
    "Ω": "ohm",
    "µ": "u",
    "μ": "u",
    "°": "deg",
    "²": "^2",
    "·": "*",
    "×": "x",
    "−": "-",
    "–": "-",
    "…": "...",
}


def spare_the_collector() -> None:
    """Collect cycles seldom, and not at exit. Only for a process that is the command's own.

    Imports make many objects and no garbage; searching them takes a tenth of a small job's time.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def run_command(prog: str, action: Callable[[], None]) -> int:
    """Run `action` as the command `prog` and return the exit status.

    That is 2 for bad input or an unusable file, 1 for lack of memory, and as in a shell
    130 after Ctrl-C and 141 after a broken pipe. Only a bug gives a traceback.
    """
    _tolerate_any_encoding()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"{prog}: warning: {message}")
            action()
        if sys.stdout is not None:
            sys.stdout.flush()
    except InputError as error:
        _say(f"{prog}: error: {error}")
        return _FAILED if isinstance(error, MemoryError) else _BAD_INPUT
    except BrokenPipeError:
        _discard_output()
        return _BROKEN_PIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _say(f"{prog}: error: {place}{error.strerror or error}")
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return _BAD_INPUT
    except MemoryError:
        _say(f"{prog}: error: out of memory; use a coarser mesh or a looser tolerance")
        return _FAILED
    except KeyboardInterrupt:
        _say(f"{prog}: interrupted")
        return _INTERRUPTED
    return 0


@contextlib.contextmanager
def progress_line() -> Iterator["Progress | None"]:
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


def stage_lines() -> "Progress":
    """A line on standard output as each stage of a solve begins."""
    last = ""

    def show(stage: str, _: float) -> None:
        nonlocal last
        if stage != last:
            last = stage
            print(stage.capitalize(), flush=True)

    return show


def _say(line: str) -> None:
    if sys.stderr is None:
        return
    # On a terminal, first wipe a progress line.
    wipe = "\r\x1b[K" if sys.stderr.isatty() else ""
    with contextlib.suppress(OSError):
        print(wipe + line, file=sys.stderr, flush=True)


def _discard_output() -> None:
    """Keep Python's last flush of standard output from failing again."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), sys.stdout.fileno())


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = unicodedata.normalize("NFC", error.object[error.start : error.end])
    return "".join(_ASCII.get(c) or ascii(c)[1:-1] for c in characters), error.end


def _tolerate_any_encoding() -> None:
    codecs.register_error("fastpeec.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fastpeec.spell_out")
