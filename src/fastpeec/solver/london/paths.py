"""Kirchhoff's law in a network of superconducting and ordinary branches. Vectors are rows."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..._base.common import Floats, Indices
from ...geometry.union_find import components

# The part of a current that a node may lose, and the passes allowed for reaching it.
_LEAK, _MOST_PASSES = 1e-12, 12


class ContrastError(ArithmeticError):
    """The conductances of joined branches span too many orders."""


def _incidence(ends: Indices, nodes: int) -> csr_array:
    """+1 where a branch's current leaves a node, and −1 where it arrives."""
    # SciPy 1.11's sparse factorisation takes only C ints.
    places = ends.ravel().astype(np.intc), np.arange(len(ends), dtype=np.intc).repeat(2)
    return csr_array((np.tile([1.0, -1.0], len(ends)), places), shape=(nodes, len(ends)))


class _Graph:
    """Resistors between nodes. `pieces` has the lowest node that each is joined to."""

    def __init__(self, ends: Indices, resistances: Floats, nodes: int) -> None:
        self.pieces, self._resistances = components(nodes, ends), resistances
        self._free = np.flatnonzero(self.pieces != np.arange(nodes))
        self._incidence = _incidence(ends, nodes)[self._free]
        self._drives = self._incidence.multiply(1 / resistances).T.tocsr()
        self._passes = 0
        if not len(self._free):
            return
        try:
            nodal = (self._incidence @ self._drives).tocsc()
            self._factors = splu(nodal, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError:
            raise ContrastError from None
        # Conductances that span many orders cost digits, which further passes win back.
        probe, self._passes = np.cos(np.arange(len(ends)) ** 1.5)[None], 1
        for passes in range(1, _MOST_PASSES):
            probe = self.nearest(probe)[0]
            if abs(self._incidence @ probe.T).max() < _LEAK * max(1, len(ends) / nodes):
                self._passes = passes + 1
                return
        raise ContrastError

    def nearest(self, currents: Floats, supplied: Floats | None = None) -> tuple[Floats, Floats]:
        """The nearest currents that carry away what is `supplied` to the nodes, (V, nodes).

        Also the potentials that make the difference.
        """
        potentials = np.zeros((len(currents), len(self.pieces)))
        wanted = 0 if supplied is None else supplied[:, self._free].T
        for _ in range(self._passes):
            change = self._factors.solve(wanted - self._incidence @ currents.T)
            currents = currents + (self._drives @ change).T
            potentials[:, self._free] += change.T
        return currents, potentials


class Paths:
    """The branches that are `paired` superconduct, and their `resistances` only weigh them.

    To the other branches, each connected piece of those is one node. No equation holds both kinds,
    so their impedances may differ by any factor, and a shorted metal has exactly no current.
    """

    def __init__(self, ends: Indices, resistances: Floats, paired: np.ndarray, nodes: int) -> None:
        self._paired, self._resistances, self._nodes = paired, resistances, nodes
        self._pairs = _Graph(ends[paired], resistances[paired], nodes)
        self._metal = _Graph(self._pairs.pieces[ends[~paired]], resistances[~paired], nodes)
        self._contacts = _incidence(ends[~paired], nodes)

    def _joined(self, metal: Floats, supplied: Floats | float = 0.0) -> Floats:
        """The ordinary branches' currents, continued through the superconductors."""
        out = np.zeros((len(metal), len(self._paired)))
        left = supplied - (self._contacts @ metal.T).T
        out[:, self._paired] = self._pairs.nearest(out[:, self._paired], left)[0]
        out[:, ~self._paired] = metal
        return out

    def carrying(self, supplied: Floats) -> Floats:
        """The currents of least loss for what is `supplied` to the nodes, (V, nodes)."""
        sums = [np.bincount(self._pairs.pieces, row, self._nodes) for row in supplied]
        none = np.zeros((len(supplied), self._contacts.shape[1]))
        return self._joined(self._metal.nearest(none, np.array(sums, float))[0], supplied)

    def direct(self, terminals: Indices) -> Floats:
        """The same for 1 A between each pair of nodes."""
        return self.carrying(_incidence(terminals, self._nodes).T.toarray())

    def loops(self, currents: Floats, lossless: bool) -> Floats:
        """The nearest loops in the superconductors alone, or else in the ordinary metal."""
        if not lossless:
            return self._joined(self._metal.nearest(currents[:, ~self._paired])[0])
        out = np.zeros(currents.shape)
        out[:, self._paired] = self._pairs.nearest(currents[:, self._paired])[0]
        return out

    def driven(self, voltages: Floats) -> tuple[Floats, Floats]:
        """The loops of both kinds that voltages in the branches drive through the resistances."""
        paired, screens = self._paired, np.zeros(voltages.shape)
        alone = voltages[:, paired] / self._resistances[paired]
        screens[:, paired], potentials = self._pairs.nearest(alone)
        across = voltages[:, ~paired] + (self._contacts.T @ potentials.T).T
        return screens, self._joined(self._metal.nearest(across / self._resistances[~paired])[0])
