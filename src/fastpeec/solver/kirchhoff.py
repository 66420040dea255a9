"""Projecting currents on those that obey Kirchhoff's current law."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._common import Floats
from .._errors import InputError
from .system import System

# NumPy inverts this many nodes faster than SciPy's sparse solver is even called.
_FEW_NODES = 64


def _contrast_error(system: System) -> InputError:
    resistances = system.resistances
    low, high = (system.conductors[system.owners[f(resistances)]] for f in (np.argmin, np.argmax))
    return InputError(
        "the resistances of joined bars must be within about 1e14 of each other, but run from "
        f"{resistances.min():.1e} Ω in {low!r} to {resistances.max():.1e} Ω in {high!r}; "
        "replace a very short or ideal segment with a connection"
    )


def _factored(nodal: sparse.csr_array) -> Callable[[Floats], Floats]:
    if nodal.shape[0] <= _FEW_NODES:
        return np.linalg.inv(nodal.toarray()).dot
    from scipy.sparse.linalg import splu

    return splu(sparse.csc_array(nodal), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve


class Kirchhoff:
    """Works on currents scaled by √R, as rows; `scale` undoes that."""

    def __init__(self, system: System) -> None:
        self.scale = 1 / np.sqrt(system.resistances)
        self._incidence = system.incidence.copy()
        self._incidence.data *= self.scale[self._incidence.indices]
        self._transpose = self._incidence.T.tocsr()
        self.loops = len(self.scale) - self._incidence.shape[0]
        nodal = self._incidence @ self._transpose
        self.passes = 1
        try:
            self._solve = _factored(nodal)
        except (RuntimeError, np.linalg.LinAlgError):
            raise _contrast_error(system) from None
        # Conductances that span many orders cost digits, which further passes win back.
        probe = np.cos(np.arange(len(self.scale)) ** 1.5)[None]
        once = self.correct(probe)
        loss = np.linalg.norm(self.correct(once) - once) / np.linalg.norm(probe)
        if not loss < 1e-2:
            raise _contrast_error(system)
        self.passes = 1 if loss < 1e-13 else math.ceil(-16 / math.log10(loss)) + 1

    def correct(self, currents: Floats, injections: Floats | float = 0.0) -> Floats:
        """The nearest currents that carry `injections` into the nodes."""
        for _ in range(self.passes):
            excess = self._incidence @ currents.T - injections
            currents = currents - (self._transpose @ self._solve(excess)).T
        return currents
