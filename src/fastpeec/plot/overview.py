"""The one-page picture that `fastpeec solve --plot` writes."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from .._base.errors import InputError
from ..io.atomic import atomic_write
from .axes import require_matplotlib
from .curves import UNITS, draw_curves
from .fields import flux_density
from .networks import network
from .sections import current_density, section

if TYPE_CHECKING:
    from ..geometry.busduct import Busduct
    from ..mesh.meshers import Model
    from ..results.excitation import Excitation
    from ..results.impedance import Impedance
    from ..results.solution import Solution

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "tif", "tiff", "webp")


def picture_format(path: str) -> str:
    """The format that `path` asks for, if it can be written."""
    try:
        require_matplotlib()
    except ImportError as error:
        raise InputError(str(error)) from None
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of .{', .'.join(_FORMATS)}")
    return extension


def write_overview(
    path: str,
    model: Model,
    solution: Solution,
    impedance: Impedance,
    excitation: Excitation | None,
) -> None:
    """The model, its currents and field if it is driven, and R and L if there is a sweep."""
    extension = picture_format(path)
    # Without pyplot there is no window, and no global state.
    from matplotlib.figure import Figure

    flat, panels = solution._result.elements.dimensions == 2, []
    if not flat:
        panels.append(partial(network, solution if excitation is None else excitation))
    elif excitation is None:
        panels.append(partial(section, cast("Busduct", model), mesh=solution))
    else:
        panels += [partial(current_density, excitation), partial(flux_density, excitation)]
    sweep = len(np.unique(impedance.frequencies)) > 1
    figure = Figure(
        figsize=(11 if sweep or len(panels) > 1 else 7, 8 if sweep else 4.5), layout="constrained"
    )
    rows = figure.subfigures(1 + sweep, squeeze=False, height_ratios=[3, 2][: 1 + sweep])[:, 0]
    projection = None if flat else "3d"
    for k, panel in enumerate(panels, 1):
        panel(ax=rows[0].add_subplot(1, len(panels), k, projection=projection))
    if sweep:
        loop = impedance._loop_ports()
        # Without a return, the self terms of a busduct's pair would only hide their loop.
        alone = loop and flat and not impedance._includes_return
        for quantity, ax in zip(UNITS, rows[1].subplots(1, 2), strict=True):
            draw_curves(impedance, quantity, None if alone else impedance.ports, loop, ax)
    with atomic_write(path) as file:
        figure.savefig(file, format=extension, dpi=130, bbox_inches="tight")
