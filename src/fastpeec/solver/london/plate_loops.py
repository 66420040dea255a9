"""The two kinds of loop in plates of mixed materials: docs/theory/superconductors.md#plates."""

import numpy as np
from scipy.sparse import csc_array, csc_matrix, csr_array, hstack
from scipy.sparse.linalg import splu

from ..._base.common import Floats, Indices
from ...geometry.union_find import components
from ..plates.circuit import PlateCircuit
from ..plates.loops import Forest, loops_of
from ..plates.shapes import diagonal
from .paths import Paths


class _Eddies:
    """The loops of the `chosen` mean currents, where the circuit's nodes are `merged`."""

    def __init__(
        self, circuit: PlateCircuit, chosen: np.ndarray, merged: Indices, resistance: csr_array
    ) -> None:
        own, crossing = chosen[circuit.crossing], np.zeros(len(chosen))
        self._factors = None
        if not own.any():
            return
        crossing[circuit.crossing] = 1
        links, sizes = merged[circuit.links[own]], abs(circuit.fine).T
        loops = loops_of(Forest(len(merged), links), links, circuit.fans[own])
        places = diagonal(crossing).tocsc()[:, circuit.crossing[own]]
        odd = circuit.fine[:, np.flatnonzero(sizes @ (crossing + ~chosen) == 0)]
        self._loops = csc_array(hstack([places @ hstack(loops), odd]))
        self._drives = csr_array(self._loops.T @ resistance)
        matrix, options = csc_matrix(self._drives @ self._loops), {"SymmetricMode": True}
        if matrix.nnz:
            self._factors = splu(matrix, "MMD_AT_PLUS_A", 0, options=options)

    def removed(self, means: Floats) -> Floats:
        """The rows with the loops that leave them the least loss."""
        if self._factors is None:
            return means
        # Paths cross thin triangles, and removing that much loss takes a second pass.
        for _ in range(2):
            means = means - (self._loops @ self._factors.solve(self._drives @ means.T)).T
        return means


class PlateLoops:
    """An unknown is `paired` if all its current is in superconductors. Vectors are rows.

    They may go on past the circuit's unknowns, with currents that need no path to close them.
    `metal_resistance` is that of the mean currents in the ordinary metal alone.
    """

    def __init__(
        self, circuit: PlateCircuit, paired: np.ndarray, metal_resistance: csr_array
    ) -> None:
        self._circuit, self._paired, self._metal_resistance = circuit, paired, metal_resistance
        self._crossing, self._nodes = circuit.means[circuit.crossing], circuit.links.max() + 1
        links = circuit.links
        self._paths = Paths(links, np.ones(len(links)), paired[self._crossing], self._nodes)
        self._screens = _Eddies(
            circuit, paired[circuit.means], np.arange(self._nodes), circuit.mean_resistance
        )

    def _continued(self, rows: Floats, crossing: Floats) -> Floats:
        """Give the rows these currents in the links, and spread those in the superconductors."""
        means = self._circuit.means
        rows[:, self._crossing] = crossing
        rows[:, means] = self._screens.removed(rows[:, means])
        return rows

    def direct(self) -> Floats:
        """The ports' unit currents with the least loss in the metal."""
        circuit, terminals = self._circuit, self._circuit.bar_mesh.terminals
        pieces = components(self._nodes, circuit.links[self._paired[self._crossing]])
        eddies = _Eddies(circuit, ~self._paired[circuit.means], pieces, self._metal_resistance)
        rows = np.zeros((len(terminals), len(self._paired)))
        rows[:, self._crossing] = self._paths.direct(terminals)
        paths = rows[:, circuit.means]
        loops = np.zeros(rows.shape)
        loops[:, circuit.means] = eddies.removed(paths) - paths
        rows += self.lossy(loops)
        return self._continued(rows, rows[:, self._crossing])

    def lossy(self, rows: Floats) -> Floats:
        """The loops with the rows' currents in the metal."""
        crossing = self._paths.loops(rows[:, self._crossing], False)
        return self._continued(rows * ~self._paired, crossing)

    def lossless(self, rows: Floats) -> Floats:
        """The nearest loops within the superconductors."""
        out = rows * self._paired
        out[:, self._crossing] = self._paths.loops(out[:, self._crossing], True)
        return out
