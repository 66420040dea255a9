"""What each conductor of an assembly would lose at DC, carrying its own terminal currents."""

from dataclasses import replace

import numpy as np

from ..._base.common import Floats
from .circuit import PlateCircuit
from .currents import Currents
from .depth import depth_basis
from .expansion import PlateExpansion
from .shapes import MASS


class OwnLosses:
    """The mean current less its eddies, which are the loops that stay within one conductor."""

    def __init__(self, expansion: PlateExpansion) -> None:
        self._expansion, mesh, prisms = expansion, expansion.mesh, expansion.solids.prisms
        bars, sides = expansion.bar_mesh, np.repeat(mesh.owners[: len(prisms)], 3)
        # Each conductor gets its own copy of a node, and welds between two conductors are cut.
        nodes = [prisms.pads, prisms.terminals, bars.nodes.ravel()]
        owners = np.concatenate([sides[::3], sides, np.repeat(bars.owners, 2)])
        given = np.concatenate(nodes)
        keys, numbers = np.unique(given * len(mesh.conductors) + owners, return_inverse=True)
        parts = np.cumsum([len(each) for each in nodes[:2]])
        pads, terminals, ends = np.split(np.where(given < 0, -1, numbers), parts)
        apart = replace(
            prisms,
            partners=np.where(sides[prisms.partners] == sides, prisms.partners, -1),
            branches=prisms.branches[np.equal(*sides[prisms.branches.T])],
            pads=pads,
            terminals=terminals,
        )
        self._currents = Currents(apart, depth_basis(0, 1, 1))
        unported = replace(bars, nodes=ends.reshape(-1, 2), ports=(), terminals=bars.terminals[:0])
        self._circuit = PlateCircuit([self._currents], unported, len(keys))

    def __call__(self, unknowns: Floats) -> Floats:
        """Summed over the rows."""
        expansion, currents = self._expansion, self._currents
        mesh, prisms, bars = expansion.mesh, currents.prisms, expansion.bar_mesh
        vectors, means = expansion.vectors, np.empty((len(prisms), 3, 3 * len(unknowns)))
        for index, (group, chosen) in enumerate(
            zip(vectors.groups, expansion.members, strict=True)
        ):
            means[chosen] = (group.level @ vectors.view(unknowns, index)[..., 0]).reshape(
                len(chosen), 3, -1
            )
        flowing = unknowns[:, vectors.bars].T
        drops = (currents.squares[:, None, None] * MASS @ means).reshape(-1, len(unknowns))
        drives = np.vstack([currents.level.T @ drops, bars.resistances[:, None] * flowing])
        eddies, flowing_eddies = np.split(self._circuit.eddies(drives), [currents.shape[0]])
        means -= (currents.level @ eddies).reshape(means.shape)
        losses = np.append(
            currents.squares * (means * (MASS @ means)).sum(axis=(1, 2)),
            bars.resistances * ((flowing - flowing_eddies) ** 2).sum(axis=1),
        )
        return np.bincount(mesh.owners, losses, len(mesh.conductors)).astype(float)
