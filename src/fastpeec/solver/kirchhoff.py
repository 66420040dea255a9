"""Projecting currents on those that obey Kirchhoff's current law."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.common import Complexes, Floats
from .._base.errors import InputError
from ..mesh.subbars import Mesh
from .nodal import Factors, add_outflows, subtract_drops
from .system import System, incidence_matrix

# Links that our own factorisation may visit. A plane of 150 × 150 nodes needs nearly as many, and
# then takes as long as SciPy's import and factorisation together.
_MOST_WORK = 2.5e8


def contrast_error(system: System) -> InputError:
    resistances = system.resistances
    low, high = (system.conductors[system.owners[f(resistances)]] for f in (np.argmin, np.argmax))
    return InputError(
        "the resistances of joined bars must be within about 1e14 of each other, but run from "
        f"{resistances.min():.1e} Ω in {low!r} to {resistances.max():.1e} Ω in {high!r}; "
        "replace a very short or ideal segment with a connection"
    )


def _nodal_solver(system: System) -> Callable[[Floats], None]:
    """Turns rows of currents into the nodes into their potentials, in place."""
    conductances, ground = 1 / system.resistances, system._ground
    factors = Factors(system._ends, conductances, ground, _MOST_WORK)
    if factors.complete:
        return factors.solve
    from scipy.sparse.linalg import splu

    incidence = incidence_matrix(system._ends, ground)
    nodal = (incidence.multiply(conductances) @ incidence.T).tocsc()
    try:
        supernodal = splu(nodal, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:
        raise contrast_error(system) from None

    def solve(values: Floats) -> None:
        values[:, :ground] = supernodal.solve(values[:, :ground].T).T

    return solve


class Kirchhoff:
    """Works on currents scaled by √R, as rows; `scale` undoes that."""

    def __init__(self, system: System) -> None:
        self.scale = 1 / np.sqrt(system.resistances)
        self._ends, self._terminals, self._ground = system._ends, system._terminals, system._ground
        self.loops = len(self.scale) - self._ground
        self._solve = _nodal_solver(system)
        self.passes = 1
        # Conductances that span many orders cost digits, which further passes win back.
        # The probe is about 1 A in every subbar, and the loss is the most that a node then leaks.
        probe = np.cos(np.arange(len(self.scale)) ** 1.5)[None] / self.scale
        loss = abs(self._excess(self.correct(probe))[:, :-1]).max(initial=0)
        if not loss < 1e-2:
            raise contrast_error(system)
        if loss > 1e-12:
            self.passes = 2 if loss < 1e-9 else math.ceil(-16 / math.log10(loss)) + 1

    def _excess(self, currents: Floats, driven: bool = False) -> Floats:
        """What leaves each node and is not supplied to it; the ground comes last."""
        excess = np.zeros((len(currents), self._ground + 1))
        if driven:
            excess[np.arange(len(currents))[:, None], self._terminals] = -1, 1
        add_outflows(self._ends, self.scale, currents, excess)
        return excess

    def correct(self, currents: Floats, driven: bool = False) -> Floats:
        """The nearest currents with the ports open or, if `driven`, 1 A in port p of row p."""
        currents = np.array(currents, order="C")
        for _ in range(self.passes):
            potentials = self._excess(currents, driven)
            self._solve(potentials)
            potentials[:, -1] = 0
            subtract_drops(self._ends, self.scale, potentials, currents)
        return currents

    def direct(self) -> Floats:
        """The currents of each port's 1 A at 0 Hz, (P, N)."""
        first = self.correct(np.zeros((len(self._terminals), len(self.scale))), driven=True)
        return self.correct(first, driven=True)


def direct_currents(mesh: Mesh, currents: Complexes) -> Complexes:
    """How each conductor alone would carry at DC what `currents` bring into its nodes."""
    ends = mesh.owners[:, None] * (mesh.nodes.max() + 1) + mesh.nodes
    nodes = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    if mesh.materials is not None:
        from .london.subbars import least_loss_currents

        return least_loss_currents(replace(mesh, nodes=nodes), currents)
    kirchhoff = Kirchhoff(System(replace(mesh, nodes=nodes, terminals=nodes[:1])))
    scaled = np.array([currents.real, currents.imag]) / kirchhoff.scale
    real, imaginary = (scaled - kirchhoff.correct(scaled)) * kirchhoff.scale
    return real + 1j * imaginary
