"""Solving many designs, on this machine's cores or on any executor."""

import contextlib
import copy
import dataclasses
import functools
import queue
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future
from typing import Any

from numpy.typing import ArrayLike

from .._base import checks
from .._base.common import Progress
from .._base.errors import bad_input, warn, wrong_type
from .._base.threads import thread_count, using_threads
from .._solving import check_options
from ..mesh.meshers import Model
from ..results.solution import Solution
from .designs import Design, Outcome, failure, solve_design
from .workers import Workers, can_start_workers

# Designs handed to an executor and not yet back: enough for a large cluster.
_IN_FLIGHT = 1024

_Outcomes = Generator[tuple[int, Outcome], None, None]


def solve_many(
    models: Iterable[Model],
    frequencies: ArrayLike,
    executor: Executor | None = None,
    *,
    rtol: float | None = None,
    cell_size: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Solution | Exception]:
    """Solve independent models side by side, each as `solve` does.

    Parameters
    ----------
    models : iterable of Busduct or Network
        The designs. A generator is read to its end first.
    frequencies : array_like, shape (F,) or scalar
        In Hz, the same for every design.
    executor : concurrent.futures.Executor, optional
        Runs the designs, and is left open. By default they run in worker processes that last for
        this call.
    rtol, cell_size, method : optional
        As in `solve`.
    threads : int, optional
        Without an executor, the cores to use, by default all. With one, the threads of each design,
        by default one.
    progress : callable, optional
        Called in your thread as ``progress("solving designs", fraction)`` after each design.

    Returns
    -------
    list of Solution or Exception
        In the order of `models`. A design that fails leaves its exception in its place. Exceptions
        and warnings name their design by its index.

    Raises
    ------
    InputError
        If an argument that all designs share is invalid.

    Warns
    -----
    UserWarning
        Once, with their number, if any designs failed.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("a", fp.Rectangle(1e-3, 1e-3), conductivity=50e6)
    >>> models = [fp.Busduct([bar], length=length) for length in (1, 2, 3)]
    >>> [round(each.resistance.item(), 6) for each in fp.solve_many(models, 0, threads=1)]
    [0.02, 0.04, 0.06]
    """
    frequencies = checks.frequencies(frequencies)
    check_options(rtol, cell_size, method, progress)
    with using_threads(threads):
        cores = thread_count()
    if executor is not None and not isinstance(executor, Executor):
        rule = "a concurrent.futures.Executor, such as a Dask client's get_executor()"
        raise bad_input("executor", rule, type(executor).__name__)

    options: dict[str, Any] = {"rtol": rtol, "cell_size": cell_size, "method": method}
    each = 1 if executor is None or threads is None else threads
    designs, outcomes = [], {}
    for index, model in enumerate(_all_models(models)):
        if isinstance(model, Model):
            designs.append(Design(index, model, frequencies, options, each))
        else:
            error = wrong_type("model", "a Busduct or a Network", model)
            outcomes[index] = failure(index, error)

    total = len(designs) + len(outcomes)
    arrivals = _locally(designs, cores) if executor is None else _remotely(designs, executor)
    with contextlib.closing(arrivals):
        for index, outcome in arrivals:
            outcomes[index] = outcome
            if progress is not None:
                progress("solving designs", len(outcomes) / total)
    return _reported([outcomes[index] for index in range(total)])


def _all_models(models: Iterable[object]) -> Sequence[object]:
    """All the models first, so that a generator's own error comes before any work is lost."""
    if not isinstance(models, Iterable) or isinstance(models, (str, bytes, Mapping)):
        raise bad_input("models", "a list or other iterable of models", type(models).__name__)
    if isinstance(models, Sequence):
        return models
    # A generator may change one Network and yield it again.
    return [copy.copy(model) if isinstance(model, Model) else model for model in models]


def _solve_here(design: Design, cores: int) -> Outcome:
    return solve_design(dataclasses.replace(design, threads=cores))


def _locally(designs: list[Design], cores: int) -> _Outcomes:
    here = functools.partial(_solve_here, cores=cores)
    if min(cores, len(designs)) < 2 or not can_start_workers():
        yield from ((design.index, here(design)) for design in designs)
        return
    with contextlib.closing(Workers(cores)) as workers:
        yield from _gathered(designs, workers.submit, here)


def _remotely(designs: list[Design], executor: Executor) -> _Outcomes:
    return _gathered(designs, lambda each: executor.submit(solve_design, each), solve_design)


def _gathered(
    designs: list[Design],
    submit: Callable[[Design], "Future[Any]"],
    fallback: Callable[[Design], Outcome],
) -> _Outcomes:
    """Outcomes as they arrive. Whatever ends this early cancels what is pending."""
    pending: dict[Future[Any], Design] = {}
    # Unlike futures.wait, callbacks also hear of the futures that a shutdown cancels.
    done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def collect() -> tuple[int, Outcome]:
        future = None
        while future is None:
            # On Windows only a wait that times out lets Ctrl-C through.
            with contextlib.suppress(queue.Empty):
                future = done.get(timeout=0.2)
        design = pending.pop(future)
        try:
            outcome = future.result()
        except Exception as error:
            outcome = failure(design.index, error)
        return design.index, outcome or fallback(design)

    try:
        for design in designs:
            try:
                future = submit(design)
            except Exception as error:
                if design is designs[0]:
                    raise
                yield design.index, failure(design.index, error)
                continue
            pending[future] = design
            future.add_done_callback(done.put)
            while len(pending) >= _IN_FLIGHT or not done.empty():
                yield collect()
        while pending:
            yield collect()
    finally:
        for future in pending:
            future.cancel()


def _reported(outcomes: list[Outcome]) -> list[Solution | Exception]:
    for index, outcome in enumerate(outcomes):
        for message, category in dict.fromkeys(outcome.warned):
            warn(f"design {index}: {message}", category)
    results = [outcome.result for outcome in outcomes]
    if failures := [result for result in results if isinstance(result, Exception)]:
        warn(
            f"{len(failures)} of {len(results)} designs failed, and the results hold their "
            f"exceptions; the first is {failures[0]}",
            UserWarning,
        )
    return results
