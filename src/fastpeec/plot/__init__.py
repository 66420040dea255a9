"""Pictures of models and results. They need matplotlib (the extra `plot`).

Each function draws into `ax`, or into a new figure, and returns the axes. The data are in SI
units and only the tick labels are scaled, so that whatever you add is in SI units too.
"""

from .curves import inductance, resistance
from .fields import flux_density
from .networks import network
from .sections import current_density, section

__all__ = ["current_density", "flux_density", "inductance", "network", "resistance", "section"]


def __dir__() -> list[str]:
    return list(__all__)
