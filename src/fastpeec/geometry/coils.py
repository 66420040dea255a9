"""Helices and flat spirals from a user's numbers, and whether a section fits a curve."""

import math

import numpy as np

from .._base import checks, limits
from .._base.common import Floats
from .._base.errors import InputError, bad_input
from .part_checks import Section, sizes_of
from .paths import Vector, usual_chords
from .shapes import Rectangle
from .windings import Winding

# Sizes within this share of each other are equal, so that rounding cannot part or overlap them.
_ROUNDING = 1e-9


def helix(
    what: str, section: Section, radius: float, pitch: float, turns: float, at: Vector, axes: Floats
) -> Winding:
    circle, rise = _circle(what, section, radius, pitch, turns, at, axes, "height")
    # A clockwise curve has its axis reversed.
    return circle._replace(rise=rise if turns > 0 else -rise)


def spiral(
    what: str, section: Section, radius: float, pitch: float, turns: float, at: Vector, axes: Floats
) -> Winding:
    circle, growth = _circle(what, section, radius, pitch, turns, at, axes, "width")
    last, least = circle.radius + growth, sizes_of(section)[0] / 2
    if last <= least * (1 + _ROUNDING):
        raise InputError(
            f"{what} runs into its centre: its last radius must be over half its width "
            f"({least:g} m), but is {last:g} m; use fewer turns or a larger radius"
        )
    return circle._replace(growth=growth)


def _circle(
    what: str,
    section: Section,
    radius: float,
    pitch: float,
    turns: float,
    at: Vector,
    axes: Floats,
    side: str,
) -> tuple[Winding, float]:
    """The curve without its pitch, and the sum of that. The turns lie a `side` apart or more."""
    radius = checks.length(f"the radius of {what}", radius)
    pitch = checks.real(f"the pitch of {what}", pitch)
    turns = checks.real(f"the turns of {what}", turns)
    if turns == 0:
        raise bad_input(f"the turns of {what}", "more or less than 0", turns)
    limits.check_count(f"turns of {what}", abs(turns), limits.TURNS)
    if abs(pitch * turns) > limits.LARGEST_LENGTH:
        rule = f"at most {limits.LARGEST_LENGTH:g} m over all its turns"
        raise bad_input(f"the pitch of {what}", rule, pitch)
    size = sizes_of(section)[side == "height"]
    if abs(turns) > 1 + _ROUNDING and abs(pitch) < size * (1 - _ROUNDING):
        side = side if isinstance(section, Rectangle) else "diameter"
        rule = f"at least its section's {side} ({size:g} m), so that its turns do not overlap"
        raise bad_input(f"the pitch of {what}", rule, pitch)
    x, y = axes[0], axes[1] if turns > 0 else -axes[1]
    circle = Winding(np.array(at), np.array([x, y, np.cross(x, y)]), radius, math.tau * abs(turns))
    if fault := misfit(what, circle, section):
        raise InputError(fault)
    return circle, pitch * abs(turns)


def misfit(what: str, winding: Winding, section: Section) -> str | None:
    """What is wrong, if the section reaches the axis where the curve starts."""
    breadth, height = sizes_of(section)
    if isinstance(section, Rectangle):
        breadth = breadth * abs(math.cos(winding.lean)) + height * abs(math.sin(winding.lean))
    if winding.radius > breadth / 2 * (1 + _ROUNDING):
        return None
    return (
        f"the radius of {what} must be over half its section's radial size ({breadth / 2:g} m), "
        f"but is {winding.radius:g} m"
    )


def chord_count(what: str, winding: Winding, chords: int | None) -> int:
    """The usual number, or the user's if each chord spans less than half a turn."""
    if chords is None:
        return usual_chords(winding.angle)
    fewest = math.floor(winding.angle / math.pi + _ROUNDING) + 1
    return checks.count(f"the chords of {what}", chords, fewest)
