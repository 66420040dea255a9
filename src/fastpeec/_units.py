"""Values that are legal, but probably given in the wrong unit.

The warnings name no conductor, so that Python shows only one for a loop that makes thousands.
"""

import math

from ._errors import InputWarning, warn


def conductivity_doubt(conductivity: float) -> str | None:
    """What to say of this conductivity in S/m, if anything."""
    read = f"conductivity is read as {conductivity:g} S/m"
    # The range of metals in MS/m, in m/(Ω·mm²) and in % IACS.
    if 10 <= conductivity <= 110:
        return f"{read}; copper has 58e6 S/m"
    # That in Ω·m, from silver to heating alloys.
    if 1e-8 <= conductivity <= 2e-6:
        return f"{read}, but looks like a resistivity; its inverse is {1 / conductivity:.4g} S/m"
    return None


def doubt_conductivity(conductivity: float) -> None:
    if doubt := conductivity_doubt(conductivity):
        warn(doubt, InputWarning)


def doubt_rotation(rotation: float) -> None:
    if abs(rotation) > math.tau and rotation.is_integer():
        advice = f"for degrees, give math.radians({rotation:g})"
        warn(f"rotation is in radians, but is {rotation:g}; {advice}", InputWarning)
