"""What a model file holds."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass

from .._base import checks
from .._base.common import Floats
from ..geometry.circuit import Circuit
from ..mesh.meshers import Model


@dataclass(frozen=True, eq=False)
class Job:
    """A model with the settings that its file gives. `read` returns one.

    A setting that the file does not give is None.

    Parameters
    ----------
    model : Busduct or Network
        The conductors.
    frequencies : ndarray, shape (F,)
        In Hz.
    rtol : float, optional
        The relative tolerance for `solve`.
    cell_size : float, optional
        The size of a uniform mesh for `solve`, in m.
    circuit : Circuit, optional
        The wiring for `Solution.reduce`.
    currents, voltages : dict, optional
        RMS phasors by port name, in A and V, for `Solution.excite`.
    harmonics : dict, optional
        Currents by frequency and port name, for `Solution.harmonic_losses`. `read` lists their
        frequencies in `frequencies` too.

    Examples
    --------
    >>> import fastpeec as fp
    >>> job = fp.read("examples/twin_busduct.toml")
    >>> fp.solve(job.model, job.frequencies[:2]).ports
    ('go', 'return')
    """

    model: Model
    frequencies: Floats
    _: KW_ONLY
    rtol: float | None = None
    cell_size: float | None = None
    circuit: Circuit | None = None
    currents: Mapping[str, complex] | None = None
    voltages: Mapping[str, complex] | None = None
    harmonics: Mapping[float, Mapping[str, complex]] | None = None


def with_harmonics(frequencies: Iterable[float], harmonics: Iterable[float] | None) -> Floats:
    """The frequencies, and after them those of the harmonics that they lack."""
    listed = list(frequencies)
    known = set(listed)
    return checks.frequencies(listed + [each for each in harmonics or () if each not in known])
