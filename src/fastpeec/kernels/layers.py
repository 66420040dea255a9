"""A plate's thickness, halved again and again: docs/theory/fields.md#one-element."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._base.common import Floats

# The thinnest of 2⁸ layers is a tenth of a skin depth or less.
_HALVINGS = 8
_DEGREE = 3
LAYERS = 2 ** (_HALVINGS + 1)


class Profile(NamedTuple):
    """Functions of the depth from −½ to ½, smooth between `breaks`; `at` gives them, (K, M)."""

    breaks: Floats
    at: Callable[[Floats], Floats]


class Layers:
    """Layer 1 is the whole thickness, and layer k is made of 2k and 2k + 1.

    For each of G profiles, `spans` (G, LAYERS, 2) has each layer's middle and half its thickness.
    Profiles with fewer than the most `functions` are padded with zeros.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.functions = max((each.at(np.zeros(1)).shape[1] for each in profiles), default=1)
        self.spans = np.zeros((len(profiles), LAYERS, 2))
        self._moments = np.zeros((len(profiles), LAYERS, _DEGREE + 1, self.functions))
        nodes, weights = legendre.leggauss(4)
        for spans, moments, (breaks, at) in zip(self.spans, self._moments, profiles, strict=True):
            places = np.linspace(0, len(breaks) - 1, 2**_HALVINGS + 1)
            cuts = np.interp(places, np.arange(len(breaks)), breaks)
            halves = np.diff(cuts)[:, None] / 2
            depths = (cuts[:-1, None] + halves * (1 + nodes)).ravel()
            values = at(depths) * (halves * weights).reshape(-1, 1)
            for count in 2 ** np.arange(_HALVINGS + 1):
                ends, level = cuts[:: 2**_HALVINGS // count], slice(count, 2 * count)
                spans[level] = np.column_stack([ends[1:] + ends[:-1], np.diff(ends)]) / 2
                local = (depths.reshape(count, -1) - spans[level, :1]) / spans[level, 1:]
                tests = legendre.legvander(local, _DEGREE).swapaxes(1, 2)
                own = values.reshape(count, -1, values.shape[1])
                moments[level, :, : values.shape[1]] = tests @ own

    def weights(self, nodes: Floats) -> Floats:
        """Each function's integral times the nodes' Lagrange polynomials, (G, LAYERS, nodes, M).

        There are at most four nodes, from −1 to 1 across the layer.
        """
        lagrange = np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1))
        return lagrange.T @ self._moments[:, :, : len(nodes)]
