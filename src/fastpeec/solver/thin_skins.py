"""Says at once if a remeshed deck's sweep goes too high. Many end at 1e12 Hz or far above."""

import numpy as np

from .._base.common import MU0
from .._base.errors import InputError, InputWarning, warn
from ..geometry.layout import Segments
from ..geometry.network import Network
from ..mesh.beams.plans import THINNEST_SKIN

# In sizes of a section. With a thinner skin, several of FastHenry's examples take minutes.
_SLOW_SKIN = 1e-3


def check_skins(network: Network, frequency: float) -> None:
    """Refuse a skin that no mesh follows, and warn of one that takes long."""
    wiring = network._wiring
    bars = Segments(**wiring.segments())
    sizes = (np.column_stack([bars.widths, bars.heights]) * (bars.divisions == 0)).max(axis=1)
    ordinary = bars.materials["penetration_depth"] == 0
    # A section's size in skin depths, squared, over the frequency.
    rates = np.pi * MU0 * bars.conductivities * sizes**2 * ordinary
    rate = float(rates.max(initial=0))
    if frequency * rate * _SLOW_SKIN**2 <= 1:
        return
    name = list(wiring.conductors)[bars.owners[rates.argmax()]]
    skin = (
        f"at {frequency:g} Hz the skin of {name!r} is {(frequency * rate) ** -0.5:.1g} of its size"
    )
    advice = (
        f"end the sweep at about {1 / (rate * _SLOW_SKIN**2):.1g} Hz, "
        "or solve the deck with its own filaments"
    )
    if frequency * rate * THINNEST_SKIN**2 > 1:
        raise InputError(
            f"a deck is solved to a tolerance only for a skin of at least {THINNEST_SKIN:g} of a "
            f"section's size, but {skin}; {advice}"
        )
    warn(f"{skin}, so a tolerance may take many minutes; to be quicker, {advice}", InputWarning)
