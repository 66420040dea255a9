"""The files of FastHenry's `-d grids`: the filaments' current densities, and the planes' grids."""

import re
import struct
from collections.abc import Mapping

import numpy as np

from ..._base.common import Complexes, Floats
from ...geometry.grid import Grid
from ...mesh.subbars import Bars
from ...results.excitation import Excitation
from ..atomic import atomic_write


def _bars(load: Excitation) -> tuple[Bars, Floats]:
    """The filaments, and where each starts."""
    bars = load.subbars
    assert isinstance(bars, Bars)
    return bars, bars.centres - bars.directions * bars.lengths[:, None] / 2


def write_densities(suffix: str, load: Excitation) -> list[str]:
    """Write each filament's start in m and current density in A/m², and name the files."""
    bars, starts = _bars(load)
    # Readers find a grid's pitch from the differences of coordinates, so rounding must go.
    starts = starts.round(12 - int(np.log10(abs(starts).max() + bars.lengths.max()))) + 0
    density = load.current_density
    parts = {"real": density.real, "imag": density.imag, "mag": abs(density)}
    vectors = {key: part[:, None] * bars.directions + 0 for key, part in parts.items()}
    for key, vector in vectors.items():
        with atomic_write(f"J{key}{suffix}.mat") as file:
            rows = np.hstack([starts, vector]).tolist()
            file.writelines(b"%g %g %g  %g %g %g\n" % tuple(row) for row in rows)
    with atomic_write(f"Jcurrents{suffix}.bin") as file:
        file.write(np.hstack([starts, *vectors.values()]).astype("<f8").tobytes())
    return [*(f"J{key}{suffix}.mat" for key in parts), f"Jcurrents{suffix}.bin"]


def write_grids(path: str, load: Excitation, planes: Mapping[str, Grid]) -> None:
    """Write the currents in A that leave each grid node in both directions, for MATLAB."""
    bars, starts = _bars(load)
    with atomic_write(path) as file:
        for name, grid in planes.items():
            own = load.owners == load.conductors.index(name)
            to_indices = np.linalg.pinv(grid.steps)
            i, j = ((starts[own] - grid.origin) @ to_indices).round().astype(np.intp).T
            directions = abs(bars.directions[own] @ to_indices * grid.pitches).argmax(axis=1)
            currents = np.zeros((2, *grid.shape[::-1]), complex)
            np.add.at(currents, (directions, j, i), load.subbar_currents[own])
            for number, matrix in enumerate(currents, 1):
                file.write(_matlab_matrix(f"grid{number}{name}", matrix))


def _matlab_matrix(name: str, matrix: Complexes) -> bytes:
    """A complex matrix in a level 4 MAT-file."""
    word = re.sub(r"\W", "_", name, flags=re.ASCII).encode() + b"\0"
    values = np.array([matrix.real.T, matrix.imag.T], "<f8")
    return struct.pack("<5i", 0, *matrix.shape, 1, len(word)) + word + values.tobytes()
