"""Curves as straight bars: how many chords a tolerance takes, and what too few parts cost."""

import math
from collections.abc import Mapping

import numpy as np

from .._base.common import DEFAULT_RTOL, Floats
from .._base.errors import AccuracyWarning, InputWarning, warn
from .layout import Profile, Segments
from .paths import Chain, chords_of, usual_chords
from .windings import Winding
from .wiring import Wiring

# Chords of θ put R and L of a slender bar off by about θ²/8, which is the default rtol at 5°.
# They stop at 0.5°, where a turn already takes a hundred times as long to fill.
_FINEST_RTOL = DEFAULT_RTOL / 100
# An octagon, which is 2.5 % short, is likely to be meant.
_SHORTEST = 0.97
_LARGEST_ERROR = 0.01


def chords_for(rtol: float, bars: Segments, chains: Mapping[int, Chain]) -> dict[int, int]:
    """For those `chains` whose chords are open and too few, the number that `rtol` takes."""
    curves = {first: chain.winding for first, chain in chains.items() if chain.winding}
    if curves and rtol < _FINEST_RTOL * (1 - 1e-9):
        warn(
            f"the chords of {chains[min(curves)].what} stop at 0.5°, which is good to about "
            f"{_FINEST_RTOL:g} and not to rtol = {rtol:g}; give the number of chords yourself",
            AccuracyWarning,
        )
    counts = {}
    for first, curve in curves.items():
        excess = DEFAULT_RTOL / max(rtol, _FINEST_RTOL)
        if not bars.divisions[first].all():
            # The section is then refined too, so a wide arc's larger error would show. The factor
            # was found by doubling the chords of flat rings.
            breadth = _radial_sizes(curve, (bars.widths[first], bars.heights[first])).sum()
            excess *= max(1, 0.9 + breadth / (curve.radius + curve.growth / 2))
        if (count := usual_chords(math.sqrt(excess) * curve.angle)) > chains[first].segments:
            counts[first] = count
    return counts


def recut(
    wiring: Wiring, chains: Mapping[int, Chain], counts: Mapping[int, int]
) -> tuple[Wiring, dict[int, Chain]]:
    """A copy in which some chains have more chords, so many `counts`."""
    repeats = np.ones(wiring.segment_count, np.intp)
    for first, count in counts.items():
        repeats[first] += count - chains[first].segments
    finer, bars = wiring.repeated(repeats)
    moved = (np.cumsum(repeats) - repeats).tolist()
    for first, count in counts.items():
        chain, start, stop = chains[first], moved[first], moved[first] + count
        assert chain.winding is not None
        points, widths = chords_of(chain.what, chain.winding, count)
        bars.width_directions[start:stop] = widths
        bars.ends[start : stop - 1] = bars.starts[start + 1 : stop] = points[1:-1]
        inner = finer.new_nodes(count - 1) + np.arange(count - 1)
        bars.nodes[start : stop - 1, 1] = bars.nodes[start + 1 : stop, 0] = inner
    return finer, {
        moved[first]: chain._replace(segments=counts.get(first, chain.segments))
        for first, chain in chains.items()
    }


def warn_if_coarse(chain: Chain, profile: Profile) -> None:
    """Of the chords and the divisions that the user gave a curve."""
    if chain.curve is None:
        return
    faults = []
    if chain.inscribed is not None:
        corners = chain.curve.points(np.linspace(0, 1, chain.segments + 1))
        share = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
        share /= chain.curve.lengths(np.linspace(0, 1, 9)).sum()
        if share < _SHORTEST:
            faults.append(
                f"with chords={chain.segments}, {chain.what} is {100 * (1 - share):.0f} % shorter "
                "than its curve; give more chords or leave them out, or draw a polygon with "
                "add_polyline"
            )
    if chain.round is None:
        sizes = profile.width, profile.height
        if fault := _too_wide(chain.what, chain.curve, sizes, profile.divisions, profile.gradings):
            faults.append(f"{fault}; give more divisions, or leave them to rtol")
    if faults:
        warn(". Also, ".join(faults), InputWarning)


def warn_of_cell_size(cell_size: float, bars: Segments, chains: Mapping[int, Chain]) -> None:
    """Of the first curve that `cell_size` divides too coarsely."""
    for first, chain in chains.items():
        if chain.curve is not None:
            sizes = np.array([bars.widths[first], bars.heights[first]])
            # More than a few divisions are plenty, and given ones have had their warning.
            counts = np.minimum(np.ceil(sizes / cell_size * (1 - 1e-9)), 1000)
            counts = np.where(bars.divisions[first], 0, counts).astype(int)
            if fault := _too_wide(chain.what, chain.curve, tuple(sizes), tuple(counts), (1, 1)):
                warn(f"{fault}; use a smaller cell_size, or none", InputWarning)
                return


def _radial_sizes(curve: Winding, sizes: tuple[float, ...]) -> Floats:
    """How far a section's width and its height each reach along the radius."""
    return np.abs([math.cos(curve.lean), math.sin(curve.lean)]) * sizes


def _too_wide(
    what: str,
    curve: Winding,
    sizes: tuple[float, ...],
    divisions: tuple[int, ...],
    gradings: tuple[float, ...],
) -> str | None:
    """The error of DC resistance, if large, from strips that miss a current density of 1/r."""
    radial = _radial_sizes(curve, sizes)
    side = int(radial.argmax())
    breadth, count = radial[side], divisions[side]
    radii = curve.radius + curve.growth * (np.arange(8) + 0.5) / 8
    if count == 0 or breadth < 0.1 * radii.min():  # one strip is then within 0.1 %
        return None
    places = np.arange(count)
    strips = float(gradings[side]) ** np.minimum(places, places[::-1])
    strips *= breadth / strips.sum()
    middles = np.cumsum(strips) - (strips + breadth) / 2
    given = 1 / (strips / (radii[:, None] + middles)).sum(axis=1)
    exact = 1 / np.log1p(breadth / (radii - breadth / 2))
    error = given.sum() / exact.sum() - 1
    if error <= _LARGEST_ERROR:
        return None
    return (
        f"{what} is wide for its radius, and with {count} subbar{'s' * int(count > 1)} across it "
        f"the current cannot take the inner way: a solid bar's DC resistance comes out "
        f"{100 * error:.0f} % high, and its inductance can be further off"
    )
