"""Writing a Network as a FastHenry deck."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks, limits
from ..._base.common import Floats, Indices
from ..._base.errors import InputWarning, warn, wrong_type
from ...geometry.layout import Layout
from ...geometry.network import Network
from ...mesh.grading import field_depths, geometric_depth
from ..atomic import atomic_write
from ..text import FilePath
from .sweep import spanning, sweep

# A deck can hold only geometric layers. Automatic ones grow by this ratio from an outer layer of
# at most this many skin depths.
_RATIO, _OUTER_LAYER, _MOST_LAYERS = 1.5, 0.2, 31
_NAME_BYTES = 60
_LARGEST_CHANGE = 0.005


def write_deck(path: FilePath, network: Network, frequencies: ArrayLike) -> None:
    """Write a network as a FastHenry deck, in metres. Plates are written bar by bar.

    Divisions left to `rtol` are chosen from the skin depth at the highest frequency. Names are
    written in lower case, with `_` for spaces and other characters that a deck cannot hold.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced whole or not at all.
    network : Network
        The model, with its ports.
    frequencies : array_like, shape (F,) or scalar
        In Hz. A deck holds DC, one frequency, or an ascending geometric series.

    Raises
    ------
    InputError
        If the model is not a valid network of rectangular bars, or the file cannot be written.

    Warns
    -----
    InputWarning
        If a deck cannot hold the frequencies. It then gets the series over their positive range.
        Also if its square-ended segments, in place of mitred ones, change R or L by over 0.5 %.

    Examples
    --------
    >>> import fastpeec as fp
    >>> net = fp.Network()
    >>> net.add_node("a", (0, 0, 0))
    >>> net.add_node("b", (1, 0, 0))
    >>> net.add_segment("a", "b", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> net.add_port("bar", "a", "b")
    >>> fp.io.write_deck("bar.inp", net, [10, 100, 1000])
    >>> print(fp.read("bar.inp").frequencies)
    [  10.  100. 1000.]
    """
    if not isinstance(network, Network):
        raise wrong_type("the model of a deck", "a Network", network)
    layout, wanted = network._layout(), checks.frequencies(frequencies)
    written = sweep(*spanning(wanted))
    if written.shape != wanted.shape or not np.allclose(written, wanted, rtol=1e-6, atol=0):
        warn(
            "a deck can hold only DC or an ascending geometric series of frequencies, so it gets "
            f"{len(written)} from {written[0]:g} to {written[-1]:g} Hz in place of those given",
            InputWarning,
        )
    _warn_of_mitres(layout, float(wanted.max()))
    with atomic_write(path) as file:
        file.writelines(f"{line}\n".encode() for line in deck_lines(layout, wanted))


def deck_lines(layout: Layout, frequencies: Floats) -> Iterator[str]:
    yield from _lines(layout, float(frequencies.max()))
    yield ".freq fmin={!r} fmax={!r} ndec={!r}".format(*spanning(frequencies))
    yield ".end"


def _warn_of_mitres(layout: Layout, frequency: float) -> None:
    if layout.mitres is None:
        return
    sizes = np.column_stack([layout.widths, layout.heights])
    lengths = np.linalg.norm(layout.ends - layout.starts, axis=1)[:, None]
    # How much longer one face is than the opposite one; on an arc, its width over its radius.
    spreads = abs(layout.mitres[:, 1] - layout.mitres[:, 0]) * sizes / lengths
    spreads *= layout.divisions != 1
    depths = field_depths(frequency, layout.materials)[:, None]
    eddies = (sizes * sizes.min(axis=1, keepdims=True) / (2 * depths) ** 2) ** 2
    # Fitted to lone rings and squares with spreads of 0.1 to 1, to a factor of two. The first term
    # is L's at DC, and the second R's under skin effect.
    changes = np.maximum(0.2 * spreads**2, 0.2 * spreads * eddies / (1 + eddies))
    owners, count = layout.owners, len(layout.conductors)
    totals = np.bincount(owners, lengths[:, 0], count)[owners]
    means = np.bincount(owners, (changes * lengths).sum(axis=1) / totals, count)
    if means.max() > _LARGEST_CHANGE:
        warn(
            f"a deck's segments have square ends, so the bends of "
            f"{layout.conductors[means.argmax()]!r} lose their shorter inner path; that changes R "
            f"or L by roughly {100 * means.max():.1f} %, and R by more among close turns. Solve "
            "the network itself for the better values",
            InputWarning,
        )


def _lines(layout: Layout, frequency: float) -> Iterator[str]:
    yield "* Written by fastpeec"
    if not layout.divisions.all():
        yield f"* Divisions left open were chosen from the skin depth at {frequency:g} Hz."
    yield ".units m"

    # A deck's node has one position, so an electrical node needs one for each place it touches.
    names: dict[tuple[int, float, float, float], str] = {}
    first_names: dict[int, str] = {}
    ends = []
    points = np.stack([layout.starts, layout.ends], axis=1).reshape(-1, 3)
    for node, (x, y, z) in zip(layout.nodes.ravel().tolist(), points.tolist(), strict=True):
        if (node, x, y, z) not in names:
            names[node, x, y, z] = name = f"n{len(names) + 1}"
            first_names.setdefault(node, name)
            yield f"{name} x={x!r} y={y!r} z={z!r}"
        ends.append(names[node, x, y, z])

    conductors = _words(name if name[0] in "eE" else f"e_{name}" for name in layout.conductors)
    divisions, gradings = _divisions(layout, frequency)
    sections = np.column_stack([layout.widths, layout.heights, layout.conductivities])
    depths = layout.materials["penetration_depth"].tolist()
    for k, owner in enumerate(layout.owners):
        yield (
            "{} {} {} w={!r} h={!r} sigma={!r} wx={!r} wy={!r} wz={!r} "
            "nwinc={} nhinc={} rw={!r} rh={!r}"
        ).format(
            conductors[owner],
            *ends[2 * k : 2 * k + 2],
            *sections[k].tolist(),
            *layout.width_directions[k].tolist(),
            *divisions[k].tolist(),
            *gradings[k].tolist(),
        ) + (f" lambda={depths[k]!r}" if depths[k] else "")
    for (node, *_), name in names.items():
        if name != first_names[node]:
            yield f".equiv {name} {first_names[node]}"
    for name, (plus, minus) in zip(_words(layout.ports), layout.terminals.tolist(), strict=True):
        yield f".external {first_names[plus]} {first_names[minus]} {name}"


def _divisions(layout: Layout, frequency: float) -> tuple[Indices, Floats]:
    """Divisions and gradings, (S, 2), with the automatic ones chosen."""
    sizes = np.column_stack([layout.widths, layout.heights])
    depths = sizes / field_depths(frequency, layout.materials)[:, None]
    # Two equal layers would carry equal currents in a lone bar, so the counts are odd.
    counts = np.arange(1, _MOST_LAYERS + 1, 2)
    deepest = _OUTER_LAYER / geometric_depth(1, counts, _RATIO)
    chosen = counts[np.searchsorted(deepest[:-1], depths)]
    automatic = layout.divisions == 0
    divisions = np.where(automatic, chosen, layout.divisions)
    total = divisions.prod(axis=1).sum()
    limits.check_count("subbars", total, limits.SUBBARS, "give the divisions yourself")
    return divisions, np.where(automatic, _RATIO, layout.gradings)


def _words(names: Iterable[str]) -> list[str]:
    """Distinct words that a deck reads as names and nothing else."""
    words: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        word = re.sub(r"[^\w.+\-/()\[\]]", "_", name.lower())
        word = word.encode()[:_NAME_BYTES].decode(errors="ignore")
        while word in words:
            word += f"_{number}"
        words[word] = None
    return list(words)
