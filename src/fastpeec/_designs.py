"""Solving one design of many, in whichever thread, process or machine it lands."""

import contextlib
import os
import threading
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ._common import Floats
from ._errors import AccuracyWarning, InputError, InputWarning
from ._solving import solve
from ._threads import serial_blas
from .geometry.busduct import Busduct
from .geometry.network import Network
from .results.solution import Solution


@dataclass(frozen=True, eq=False)
class Design:
    """A model, its place in the list, and the other arguments of `solve`."""

    index: int
    model: Busduct | Network
    frequencies: Floats
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outcome:
    result: Solution | Exception
    warned: list[tuple[str, type[Warning]]] = field(default_factory=list)


def failure(index: int, error: BaseException) -> Outcome:
    """An error that names the design. It pickles, and its traceback holds no matrices."""
    for kind in (InputError, MemoryError):
        if isinstance(error, kind):
            return Outcome(kind(f"design {index}: {str(error) or 'out of memory'}"))
    named = RuntimeError(f"design {index}: {type(error).__name__}: {error}")
    named.add_note("".join(traceback.format_exception(error)))
    return Outcome(named)


class _Process:
    """Settings that exist once in a process, held for as long as any thread needs them."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, contextlib.ExitStack()
        self.listeners: dict[int, list[tuple[str, type[Warning]]]] = {}

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        """Keeps each listening thread's warnings for it."""
        with self._lock:
            if not self._users:
                self._route_warnings()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()

    def _route_warnings(self) -> None:
        self._undo.enter_context(warnings.catch_warnings())
        show = warnings.showwarning

        def route(message: Any, category: type[Warning], *place: Any, **rest: Any) -> None:
            if (heard := self.listeners.get(threading.get_ident())) is None:
                show(message, category, *place, **rest)
            else:
                heard.append((str(message), category))

        warnings.showwarning = route
        for category in (AccuracyWarning, InputWarning):
            warnings.simplefilter("always", category)


PROCESS = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=PROCESS.reset)


def solve_design(design: Design) -> Outcome:
    """Solve beside other designs, which may run on other threads of this process."""
    with PROCESS.shared(), serial_blas():
        warned = PROCESS.listeners[threading.get_ident()] = []
        try:
            return Outcome(solve(design.model, design.frequencies, **design.options), warned)
        except Exception as error:
            return Outcome(failure(design.index, error).result, warned)
        finally:
            del PROCESS.listeners[threading.get_ident()]
