"""The SPICE file of FastHenry's `-r`: our own passive model, under its name and pins."""

import json
import re
from collections.abc import Sequence

import numpy as np

from ..._base import limits
from ..._base.common import DEFAULT_RTOL, MU0
from ...geometry.network import Network
from ...mesh.network import NetworkMesher
from ...mesh.subbars import Bars
from ...results.solution import Solution
from ..atomic import atomic_write
from ..spice_format import subcircuit
from .reader import External
from .zc_mat import port_label


def resolved_band(network: Network) -> float:
    """The frequency at which the skin is as thin as the thinnest filament of ordinary metal."""
    layout = network._layout()
    bars = NetworkMesher(layout, 0, None, DEFAULT_RTOL).mesh(1).subbars
    assert isinstance(bars, Bars)
    conductivities = layout.conductivities.repeat(layout.divisions.prod(axis=1))
    products = conductivities * np.minimum(bars.widths, bars.heights) ** 2
    least = products[products > 0].min(initial=np.inf)
    return min(float(1 / (np.pi * MU0 * least)), limits.LARGEST_FREQUENCY)


def write_rom(path: str, suffix: str, externals: Sequence[External], solution: Solution) -> None:
    """Write the subcircuit ROMequiv, with the pins p0 m0, p1 m1 and so on."""
    name = "ROMequiv" + re.sub(r"[^\w.+-]", "_", suffix, flags=re.ASCII)
    pins = [f"p{port} m{port}" for port in range(len(externals))]
    # SPICE reads only so much of a line.
    listed = "\n+ ".join(" ".join(pins[k : k + 8]) for k in range(0, len(pins), 8))
    lines = [
        "* Equivalent circuit of a FastHenry deck. Port n has the plus and minus pins pn and mn.",
        *(f"*   Port {k}:  {json.dumps(port_label(e))[1:-1]}" for k, e in enumerate(externals)),
        f".subckt {name}  {listed}",
        f"Xmodel {listed} {name}_model",
        f".ends {name}",
        *subcircuit(solution, f"{name}_model", DEFAULT_RTOL, 1.0),
    ]
    with atomic_write(path) as file:
        file.writelines(f"{line}\n".encode("ascii") for line in lines)
