"""Products with the inductance matrix of plates, and of any plain subbars among them."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..._base.common import Floats, Indices
from ...kernels.elements import elements_of
from ...mesh.plates.mesher import PlateMesh
from ...mesh.subbars import Bars
from ..operator import Inductances
from .circuit import PlateCircuit
from .inner import Inner, wide_above
from .potentials import SheetPotentials
from .products import in_batches
from .ribbons import ribbons

# A face shares its stack's anchor if it is this many times as long as it is far from that.
_STACKED = 4
# Up to this many subbars, each couples to the plates through four ribbons, and beyond through two.
_FEW_BARS = 500


def planes_for(count: int) -> int:
    return 4 if count <= _FEW_BARS else 2


def anchors_of(mesh: PlateMesh, chosen: Indices, corners: Floats) -> Floats:
    """What stands for triangles of the `chosen` prisms when the kernel chooses its rules."""
    longest, anchors = mesh.prisms.lengths.max(axis=1)[chosen], corners
    for nearer in (mesh.prisms.corners[chosen], mesh.anchors[chosen]):
        reach = np.linalg.norm(nearer[:, 0] - mesh.prisms.corners[chosen, 0], axis=1)
        reach += np.linalg.norm(mesh.prisms.directors[chosen], axis=2).max(axis=1) / 2
        anchors = np.where((longest > _STACKED * reach)[:, None, None], nearer, anchors)
    return anchors


class PlateInductances:
    """`members` lists each group's prisms in the mesh. Energies are good to `tolerance`.

    The `passive` triangles stand for bars, and couple only to the plates.
    """

    def __init__(
        self,
        circuit: PlateCircuit,
        mesh: PlateMesh,
        members: Sequence[Indices],
        passive: Floats,
        tolerance: float,
        report: Callable[[float], object],
    ) -> None:
        self._circuit = circuit
        self._inners = [
            Inner(group, wide_above(tolerance, group.depth), 1e-4 * tolerance, circuit.dtype)
            for group in circuit.groups
        ]
        corners, anchors = [inner.corners for inner in self._inners], []
        for chosen, own in zip(members, corners, strict=True):
            faces = 2 * len(chosen)
            anchors += [anchors_of(mesh, np.tile(chosen, 2), own[:faces]), own[faces:]]
        self._splits = 3 * np.cumsum([0, *map(len, corners)])
        self._spans = [slice(*ends) for ends in pairwise(self._splits)]
        self._size = self._splits[-1] + 3 * len(passive)
        self._potentials = SheetPotentials(
            np.concatenate([*corners, passive]),
            np.concatenate([*anchors, passive]),
            tolerance,
            passive=len(passive),
            rough=True,
            report=report,
        )

    def __call__(self, rows: Floats, moments: Floats) -> tuple[Floats, Floats]:
        """The plates' part of L times each row, and the passive triangles' mean vector potentials.

        Their `moments` are current times length, (triangle, axis, V), as are those potentials.
        """
        circuit, out = self._circuit, np.empty(rows.shape)
        sheets = np.empty((self._size, 3, len(rows)))
        rests: dict[tuple[int, int], Floats] = {}

        def split(index: int, some: slice) -> None:
            group, unknowns = circuit.groups[index], circuit.view(rows[some], index)
            densities = group.densities(unknowns, circuit.dtype)
            rests[index, some.start], own = self._inners[index].split(densities)
            sheets[self._spans[index], :, some] = own.reshape(len(own), 3, -1)

        def join(index: int, some: slice) -> None:
            group, own = circuit.groups[index], potentials[self._spans[index], :, some]
            rest = rests.pop((index, some.start))
            fields = self._inners[index].fields(rest, own.reshape(len(own), -1))
            fields = fields.reshape(-1, own.shape[2], len(group.depth))
            group.tested(fields, circuit.view(out[some], index))

        # The three components of a batch fill the six vectors of one flux solve.
        lanes = 64 // circuit.dtype.itemsize
        sizes = [2 * max(lanes // len(group.depth), 1) for group in circuit.groups]
        for index, size in enumerate(sizes):
            in_batches(partial(split, index), len(rows), size)
        passive = slice(self._spans[-1].stop, None)
        sheets[passive] = moments.repeat(3, axis=0)
        potentials = self._potentials(sheets.reshape(self._size, -1)).reshape(sheets.shape)
        for index, size in enumerate(sizes):
            in_batches(partial(join, index), len(rows), size)
        return out, potentials[passive].reshape(-1, 3, 3, len(rows)).sum(axis=1)


class PlainInductances:
    """L of the plates and the plain subbars together."""

    def __init__(
        self,
        circuit: PlateCircuit,
        mesh: PlateMesh,
        members: Sequence[Indices],
        tolerance: float,
        report: Callable[[float], object],
    ) -> None:
        bars, self._own, self._bars = circuit.bar_mesh.subbars, circuit.bars, None
        assert isinstance(bars, Bars)
        passive, _, self._moments = ribbons(bars, mesh.origin, planes_for(len(bars)))
        if len(bars):
            compression = 1e-3 * tolerance if len(bars) > _FEW_BARS else None
            self._bars = Inductances(elements_of(bars), 1e-2 * tolerance, compression)
        self._plates = PlateInductances(circuit, mesh, members, passive, tolerance, report)

    def __call__(self, rows: Floats) -> Floats:
        """L times each row."""
        currents = rows[:, self._own]
        out, means = self._plates(rows, np.stack([m @ currents.T for m in self._moments], axis=1))
        if self._bars:
            linked = sum(m.T @ means[:, axis] for axis, m in enumerate(self._moments))
            out[:, self._own] = self._bars(currents) + np.transpose(linked)
        return out
