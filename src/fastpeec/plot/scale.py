"""The colours of current density in plates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.common import Floats
from .._base.errors import bad_input
from .axes import add_colour_bar, density_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CONTACT, EDGE = "#19c3b1", "0.1"
# The density is singular at corners, so this part of the area may lie beyond each end of the scale.
_BEYOND = 0.005
_MOST_DECADES = 4


def check_flags(**flags: object) -> None:
    for name, value in flags.items():
        if not isinstance(value, (bool, np.bool_)):
            raise bad_input(name, "True or False", value)


def _level(samples: Floats, share: float) -> float:
    """The value that this share of the area lies below."""
    values, areas = samples[:, samples[0].argsort()]
    return float(values[np.searchsorted(areas.cumsum(), share * areas.sum())])


class DensityScale:
    """For `parts` of values and their areas, each (2, n).

    A logarithmic scale has room for each part, however small. A linear one serves most of the area.
    """

    def __init__(self, parts: Sequence[Floats], log: bool) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import LogNorm, Normalize

        parts = [part for part in parts if part.size] or [np.array([[0.0], [1.0]])]
        every = np.hstack(parts)
        most, least = every[0].max(), every[0].min()
        high = max(_level(part, 1 - _BEYOND) for part in (parts if log else [every]))
        self.high = (most if most < 1.2 * high or high < 1e-6 * most else high) or 1.0
        self.low, self._log = 0.0, log
        if log:
            lowest = self.high / 10**_MOST_DECADES
            self.low = float(np.clip(_level(every, 4 * _BEYOND), lowest, self.high / 10))
        self.colours = ScalarMappable(
            (LogNorm if log else Normalize)(self.low, self.high), "plasma"
        )
        self._extend = ("neither", "max", "min", "both")[
            int(most > self.high) + 2 * int(least < self.low)
        ]

    def levels(self, count: int) -> Floats:
        return np.asarray((np.geomspace if self._log else np.linspace)(self.low, self.high, count))

    def rgba(self, values: Floats) -> Floats:
        return self.colours.to_rgba(values.clip(self.low, self.high))

    def add_bar(self, ax: Axes, **options: Any) -> None:
        from matplotlib.ticker import LogLocator, NullFormatter

        if self._log:
            options["ticks"] = LogLocator(subs=(1, 2, 5) if self.high < 300 * self.low else (1,))
        unit = density_unit(self.high)
        add_colour_bar(
            ax, self.colours, "RMS current density", *unit, extend=self._extend, **options
        )
        assert self.colours.colorbar is not None
        self.colours.colorbar.ax.yaxis.set_minor_formatter(NullFormatter())
