"""A deck's geometry without its filaments, to be solved to a tolerance."""

import numpy as np

from ..._base.errors import InputWarning, warn
from ...geometry.network import Network
from .statements import quoted


def open_divisions(network: Network, source: str) -> None:
    """Leave the sections of segments, and the layers of planes, to `rtol`."""
    wiring, bars = network._wiring.repeated(np.ones(network._wiring.segment_count, np.intp))
    single = wiring.drawn_singly()
    bars.divisions[single] = bars.divisions[:, 1] = 0
    bars.gradings[:] = 1
    wiring.subbar_count, wiring.has_open_segments = len(bars), bool(single.any())
    network._wiring = wiring
    if not single.all():
        names = list(wiring.conductors)
        first, *others = np.unique(bars.owners[~single]).tolist()
        more = f" (and {len(others)} more like it)" if others else ""
        warn(
            f"{source}: plane {quoted(names[first])} keeps its grid and is refined only through "
            f"its thickness, so the estimated error does not cover the grid or its contacts{more}",
            InputWarning,
        )
