"""Products with the inductance matrix of plates, and of any plain subbars among them."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._base.common import Floats, Indices
from ...kernels.elements import elements_of
from ...mesh.plates.mesher import PlateMesh
from ...mesh.subbars import Bars
from ..operator import Inductances
from .circuit import PlateCircuit
from .inner import Inner, wide_above
from .potentials import SheetPotentials
from .ribbons import ribbons

# A face shares its stack's anchor if it is this many times as long as it is far from that.
_STACKED = 4
# Up to this many subbars, each couples to the plates through four ribbons, and beyond through two.
_FEW_BARS = 500


def anchors_of(mesh: PlateMesh, chosen: Indices, corners: Floats) -> Floats:
    """What stands for triangles of the `chosen` prisms when the kernel chooses its rules."""
    longest, anchors = mesh.prisms.lengths.max(axis=1)[chosen], corners
    for nearer in (mesh.prisms.corners[chosen], mesh.anchors[chosen]):
        reach = np.linalg.norm(nearer[:, 0] - mesh.prisms.corners[chosen, 0], axis=1)
        reach += np.linalg.norm(mesh.prisms.directors[chosen], axis=2).max(axis=1) / 2
        anchors = np.where((longest > _STACKED * reach)[:, None, None], nearer, anchors)
    return anchors


class PlateInductances:
    """`members` lists each group's prisms in the mesh. Energies are good to `tolerance`."""

    def __init__(
        self,
        circuit: PlateCircuit,
        mesh: PlateMesh,
        members: Sequence[Indices],
        tolerance: float,
        report: Callable[[float], object],
    ) -> None:
        self._circuit = circuit
        self._inners = [Inner(g, wide_above(tolerance), 1e-4 * tolerance) for g in circuit.groups]
        corners, anchors = [inner.corners for inner in self._inners], []
        for chosen, own in zip(members, corners, strict=True):
            faces = 2 * len(chosen)
            anchors += [anchors_of(mesh, np.tile(chosen, 2), own[:faces]), own[faces:]]
        self._splits = 3 * np.cumsum([len(each) for each in corners])
        bars, self._bars = circuit.bar_mesh.subbars, None
        assert isinstance(bars, Bars)
        passive = np.empty((0, 3, 3))
        if len(bars):
            passive, _, self._moments = ribbons(
                bars, mesh.origin, 4 if len(bars) <= _FEW_BARS else 2
            )
            compression = 1e-3 * tolerance if len(bars) > _FEW_BARS else None
            self._bars = Inductances(elements_of(bars), 1e-2 * tolerance, compression)
        self._potentials = SheetPotentials(
            np.concatenate([*corners, passive]),
            np.concatenate([*anchors, passive]),
            tolerance,
            passive=len(passive),
            report=report,
        )

    def __call__(self, rows: Floats) -> Floats:
        """L times each row."""
        circuit, out = self._circuit, np.empty(rows.shape)
        parts = [
            inner.split(group.densities(circuit.part(rows, index)))
            for index, (inner, group) in enumerate(zip(self._inners, circuit.groups, strict=True))
        ]
        sheets = [sheets for _, sheets in parts]
        if self._bars:
            currents = rows[:, circuit.bars]
            sheets.append(
                np.hstack([axis @ currents.T for axis in self._moments]).repeat(3, axis=0)
            )
        *potentials, at_bars = np.split(self._potentials(np.concatenate(sheets)), self._splits)
        for index, (inner, group) in enumerate(zip(self._inners, circuit.groups, strict=True)):
            fields = inner.fields(parts[index][0], potentials[index])
            circuit.view(out, index)[...] = group.tested(
                fields.reshape(-1, len(rows), len(group.depth))
            )
        if self._bars:
            means = at_bars.reshape(-1, 3, 3, len(rows)).sum(axis=1).swapaxes(0, 1)
            linked = sum(axis.T @ mean for axis, mean in zip(self._moments, means, strict=True))
            out[:, circuit.bars] = self._bars(currents) + np.transpose(linked)
        return out
