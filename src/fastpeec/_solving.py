"""The two ways in: `solve` for results, and `assemble` for the matrices."""

from numpy.typing import ArrayLike

from ._base import checks, limits
from ._base.common import DEFAULT_PLATE_RTOL, DEFAULT_RTOL, Progress
from ._base.errors import OutOfMemoryError, bad_input, unknown_name
from ._base.memory import require_memory
from ._base.threads import using_threads
from .geometry.network import Network
from .mesh.meshers import Model, mesher_of, meshes_itself
from .results.solution import Solution
from .solver.backends import BACKENDS, Problem
from .solver.extrapolation import Extrapolation
from .solver.system import System


def check_options(
    rtol: float | None, cell_size: float | None, method: str, progress: Progress | None
) -> tuple[float | None, float | None]:
    """`rtol` and `cell_size` as clean numbers."""
    if not isinstance(method, str) or method not in BACKENDS:
        raise unknown_name("method", method, BACKENDS)
    if progress is not None and not callable(progress):
        raise bad_input("progress", "a function of a stage and a fraction", progress)
    return None if rtol is None else checks.tolerance(rtol), _checked_cell_size(cell_size)


def _checked_cell_size(cell_size: float | None) -> float | None:
    return None if cell_size is None else checks.length("cell_size", cell_size)


def solve(
    model: Model,
    frequencies: ArrayLike,
    *,
    rtol: float | None = None,
    cell_size: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Compute the impedance matrix at a model's ports, with skin and proximity effect.

    The solution is refined until R and L meet `rtol`, for every entry and every loop.

    Parameters
    ----------
    model : Busduct or Network
        The conductors.
    frequencies : array_like, shape (F,) or scalar
        In Hz, in any order; 0 is allowed. The mesh is made for the highest.
    rtol : float, optional
        The relative error to reach, from 1e-12 to 0.5. It is 1e-3 by default, or 1e-2 for a model
        with a plate that meshes itself. Sections with corners reach about 1e-5.
    cell_size : float, optional
        In m. Solve one uniform mesh of subbars no larger than this, with no error estimate.
        Segments with `divisions` keep them.
    method : {"auto", "sweep", "compressed", "dense"}, optional
        "auto" has methods of its own for busducts, for bars and wires, and for plates. Where a
        deck, `divisions` or a `cell_size` fix the mesh, it picks by size between the next two,
        which use plain subbars: "sweep" makes one reduction for all frequencies, and "compressed"
        does so on a hierarchical matrix. "dense" factors their matrix at each frequency.
    threads : int, optional
        The most threads to use. By default, every core that the process may use.
    progress : callable, optional
        Called in your thread as ``progress(stage, fraction)``. Within a stage, which is a name,
        the fraction rises to 1.

    Returns
    -------
    Solution
        Z in Ω, (F, P, P) for P ports; in Ω/m for a busduct without a length.

    Raises
    ------
    InputError
        If an argument or the model is invalid. For a model that does not fit in memory it is also
        a `MemoryError`.

    Warns
    -----
    AccuracyWarning
        If `rtol` is out of reach. The result's `error` says what was reached.

    Examples
    --------
    Two wires of radius r, a distance d apart, have R = 2/(σπr²) and L = μ0/π·(ln(d/r) + 1/4) at
    low frequency:

    >>> import fastpeec as fp
    >>> go = fp.Conductor("go", fp.Circle(1e-3), conductivity=58e6)
    >>> back = fp.Conductor("back", fp.Circle(1e-3), at=(0.01, 0), conductivity=58e6)
    >>> (z,) = fp.solve(fp.Busduct([go, back]), 50).loop("go", "back")
    >>> print(f"{z.real * 1e3:.1f} + j{z.imag * 1e3:.2f} mΩ/m")
    11.0 + j0.32 mΩ/m
    """
    frequencies = checks.frequencies(frequencies)
    rtol, cell_size = check_options(rtol, cell_size, method, progress)
    rtol = rtol or (DEFAULT_PLATE_RTOL if meshes_itself(model) else DEFAULT_RTOL)
    if isinstance(model, Network):
        model = model._cut_for(rtol, cell_size, method != "auto" or cell_size is not None)
    with using_threads(threads):
        try:
            result = _solved(Problem(model, frequencies, rtol, cell_size, progress), method)
        except OutOfMemoryError:
            raise
        except MemoryError:
            # How many modes a sweep needs is known only as it runs.
            raise OutOfMemoryError(
                "the solve ran out of memory; lower the highest frequency, or use fewer subbars"
            ) from None
        return Solution(result, frequencies, float(frequencies.max()), rtol, (), threads)


def _solved(problem: Problem, method: str) -> Extrapolation:
    if isinstance(problem.model, Network) and problem.model._remeshed and problem.cell_size is None:
        from .solver.thin_skins import check_skins

        check_skins(problem.model, float(problem.frequencies.max()))
    if isinstance(problem.model, Network) and problem.model._cuttable is not None:
        from .solver.cuts.rounds import solve_with_cuts

        return solve_with_cuts(problem, problem.model, BACKENDS[method].solve)
    return BACKENDS[method].solve(problem)


def assemble(model: Model, *, frequency: float = 0, cell_size: float | None = None) -> System:
    """Mesh a model without solving it, for use with a solver of your own.

    Parameters
    ----------
    model : Busduct or Network
        The conductors.
    frequency : float, optional
        In Hz. The mesh is graded for this frequency, at a fineness that gives R and L to about 1 %.
        A superconductor's resistance and kinetic inductance are those at this frequency.
    cell_size : float, optional
        In m. Make a uniform mesh of subbars no larger than this instead.

    Returns
    -------
    System
        The subbars, with their resistances, inductances and connections.

    Raises
    ------
    InputError
        If an argument or the model is invalid, or the mesh is too large.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> fp.assemble(fp.Busduct([bar]), cell_size=1e-3)
    <System of 20 subbars and 1 ports>
    """
    frequency = float(checks.frequencies(checks.real("frequency", frequency))[0])
    mesher = mesher_of(model, frequency, _checked_cell_size(cell_size), DEFAULT_RTOL)
    level, advice = 6, "use a larger cell_size, fewer divisions or a lower frequency"
    count = mesher.count(level)
    limits.check_count("subbars", count, limits.SUBBARS, advice)
    require_memory(f"a mesh of {count:,} subbars", 500.0 * count, advice)
    mesh = mesher.mesh(level)
    if mesh.materials is None:
        return System(mesh)
    from .solver.london.system import LondonSystem

    return LondonSystem(mesh, frequency)
