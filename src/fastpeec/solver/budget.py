"""The error budget: the share of `rtol` that each source of error may take, and why.

The mesh's own error gets whatever these leave. See docs/theory/tolerance.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.common import Floats
from ..kernels.elements import FULL_ACCURACY, Elements
from .extrapolation import relative_error

# Iteration. The weights of extrapolation magnify it about threefold, and a step costs little.
ITERATION_SHARE = 1 / 150
# On polynomial sections nothing magnifies it, and what is reported of it is a bound.
SECTION_ITERATION_SHARE = 1 / 10
# The error of the ends' coarse cells at degree 5, the worst seen on 260 random sections, and the
# factor by which each further degree shortens those cells.
ENDS_ERROR, ENDS_GAIN = 1e-4, 4.0
# What no degree removes there: rounding, as a part of R, and the quadrature between sheets, as a
# part of μ0/2π. Both are added to the estimate.
SECTION_ROUNDING, SHEET_QUADRATURE = 1e-11, 2e-8
# The same for the magnetisation, as parts of its energy; the second for each unit of permeability.
MAGNETIC_QUADRATURE, MAGNETIC_ROUNDING = 3e-7, 1e-10
# Behind steel the field is a small difference, whose error is of first order in that of the
# currents. So the band is reduced as for this part of rtol.
MAGNETIC_BAND_SHARE = 1e-3
# A whole matrix on a fixed mesh is the cross-check of the dense method, and must agree with it to
# 1e-9; it also follows a smaller rtol, of which nothing else then takes a share.
FIXED_ITERATION_ERROR, FIXED_ITERATION_SHARE = 3e-10, 1 / 3
# Truncation of the modes, as a share of the iteration's. On a six-port laminate, ten times less
# keeps a fifth more modes.
TRUNCATION_SHARE = 1 / 4

# The bar kernel, for each pair. Extrapolation magnifies its error too, and a small fixed mesh
# has too few pairs for their errors to average out; a large one has enough.
KERNEL_SHARE, LARGE_FIXED_KERNEL_SHARE = 1 / 100, 1 / 10
LARGE_FIXED_MESH = 500
# The fixed rules of the relaxed kernel were measured between these values of rtol, and reach no
# lower error than the third. Full accuracy costs touching oblique bars a thousand times more,
# so beyond this it is given unasked only to a fixed mesh of a few subbars.
LEAST_RELAXED_RTOL, LARGEST_KERNEL_RTOL, LEAST_RELAXED_ERROR = 5e-5, 1e-3, 5e-7
FEW_SUBBARS = 64

# Compression, for each block. Z is then off by up to COMPRESSION_GAIN times as much, plus a share
# of the cancellation: the worst seen against whole matrices of coils, planes and laminates.
COMPRESSION_SHARE, FIXED_COMPRESSION_SHARE = 1e-4, 1e-3
# Beside LARGE_FIXED_KERNEL_SHARE more digits are of no use.
RELAXED_COMPRESSION_SHARE = 1e-2
COMPRESSION_GAIN, COMPRESSION_GAIN_BY_CANCELLATION = 20, 1 / 10
# Above the first rtol the ranks hardly fall, and below the second error rounding counts as rank.
LARGEST_COMPRESSION_RTOL, LEAST_COMPRESSION_ERROR = 1e-2, 1e-12

# Plates that mesh themselves. Their triangles get most, since those cost most. A pair of functions
# through the thickness gains a factor of about three, and a step of the band one of two.
# The errors of the mesh and of the band have nothing in common, and add as squares.
DEPTH_SHARE, BAND_SHARE = 0.2, 0.35
SHEET_SHARE, PLATE_TRUNCATION_SHARE = 0.05, 0.005
# What the panels on the walls leave, the worst seen in thick laminates against exact boxes.
WALL_ERROR = 2e-4
# A looser tolerance than this saves their kernel nothing.
LARGEST_PLATE_RTOL = 2e-2
# The band's share while a mesh is only being judged.
PROBE_SHARE = 3

# Beams. These are shares of a mesh's goal, so the change from one mesh to the next shows them too.
# The kernel moves R by up to 8 times its tolerance where eddy currents are most of the loss.
CARRIER_KERNEL_SHARE, CARRIER_COMPRESSION_SHARE, BEAM_BAND_SHARE = 0.03, 0.02, 0.1
# Of rtol, for wires among plates that mesh themselves.
WIRE_SHARE = 0.15
# What the fixed rules for touching oblique carriers leave at their tightest.
OBLIQUE_CARRIERS_ERROR = 3e-5

# The cancellation that the shares above allow for; both found on laminated foils.
KERNEL_CANCELLATION, COMPRESSION_CANCELLATION = 60, 200
# A compressed matrix uses the kernel's tolerance only in its dense blocks. A row's entries there
# add up to at most about this many times the subbar's self inductance.
NEAR_SUBBARS = 300


class Cancellation(NamedTuple):
    """How many times the partial inductances exceed the smallest loop that they add up to."""

    whole: float = 1
    near: float = 1  # counting only those between near subbars


@dataclass(frozen=True)
class Tolerances:
    """The relative errors allowed on one mesh. `compression` is None for a whole matrix."""

    kernel: float
    compression: float | None
    iteration: float

    def compression_error(self, cancellation: Cancellation) -> float:
        gain = COMPRESSION_GAIN + COMPRESSION_GAIN_BY_CANCELLATION * cancellation.whole
        return (self.compression or 0) * gain


def sheet_error(rtol: float) -> float:
    """What the kernel and the sheets of plates leave, on any mesh."""
    return max(SHEET_SHARE * min(rtol, LARGEST_PLATE_RTOL), WALL_ERROR)


def plate_mesh_error(rtol: float) -> float:
    """What is left of `rtol` for the plates' triangles and functions of depth."""
    # A hundredth more allows for estimates between the frequencies that are judged.
    both = max((0.99 - PLATE_TRUNCATION_SHARE) * rtol - sheet_error(rtol), rtol / 2)
    return math.sqrt(both**2 - (BAND_SHARE * min(rtol, LARGEST_PLATE_RTOL)) ** 2)


def carrier_tolerances(goal: float, eddy_share: float) -> tuple[float, float]:
    """Those of the kernel and of compression, for beams."""
    kernel = CARRIER_KERNEL_SHARE * goal / max(math.sqrt(eddy_share), 0.3)
    return min(max(kernel, 3 * FULL_ACCURACY), 1e-4), CARRIER_COMPRESSION_SHARE * min(goal, 3e-3)


def beam_band_error(goal: float) -> float:
    return BEAM_BAND_SHARE * min(goal, 5e-3)


def compress_above(elements: Elements, rtol: float, fixed: bool) -> int | None:
    """The size from which to compress; None for a fixed mesh, which keeps its digits longer.

    Where the kernel is relaxed those digits are gone already.
    """
    if not fixed:
        return elements.compress_above
    return LARGE_FIXED_MESH if _relaxes(elements, rtol) else None


def _relaxes(elements: Elements, rtol: float) -> bool:
    return elements.has_kernel_tolerance and rtol >= LEAST_RELAXED_RTOL


def tolerances(
    elements: Elements,
    count: int,
    rtol: float,
    fixed: bool,
    compressed: bool,
    cancellation: Cancellation,
) -> Tolerances:
    share = LARGE_FIXED_KERNEL_SHARE if fixed and count > LARGE_FIXED_MESH else KERNEL_SHARE
    # Fixed rules gain less than is asked of them, hence the power.
    felt = cancellation.near if compressed else cancellation.whole
    excess = _excess(felt / KERNEL_CANCELLATION) ** 1.5
    kernel = share * min(rtol, LARGEST_KERNEL_RTOL) / excess
    relaxed = (
        _relaxes(elements, rtol)
        and kernel >= LEAST_RELAXED_ERROR
        and not (fixed and count <= FEW_SUBBARS)
    )
    # The kernel takes its adaptive rules up to twice FULL_ACCURACY.
    kernel = max(kernel, 3 * FULL_ACCURACY) if relaxed else FULL_ACCURACY

    iteration = ITERATION_SHARE * rtol
    if not compressed:
        if fixed:
            iteration = min(FIXED_ITERATION_ERROR, FIXED_ITERATION_SHARE * rtol)
        return Tolerances(kernel, None, iteration)
    share = FIXED_COMPRESSION_SHARE if fixed else COMPRESSION_SHARE
    largest = LARGEST_COMPRESSION_RTOL
    if fixed and relaxed:
        share, largest = RELAXED_COMPRESSION_SHARE, LARGEST_KERNEL_RTOL
    excess = _excess(cancellation.whole / COMPRESSION_CANCELLATION)
    compression = share * min(rtol, largest) / excess
    return Tolerances(kernel, max(compression, LEAST_COMPRESSION_ERROR), iteration)


def _excess(ratio: float) -> float:
    """In steps of ten, since it is worth a second solve only when it is large."""
    return float(10 ** np.ceil(np.log10(max(ratio, 3) / 3)))


def cancellation_in(
    elements: Elements, direct: Floats, values: Floats, least: Cancellation
) -> Cancellation:
    """`direct` holds the ports' DC currents, (P, N), and `values` R and L, (2, 1, P, P)."""

    def times_the_loops(partial: Floats) -> float:
        change = np.zeros((1, *values.shape))
        change[0, 1, 0] = np.diag(partial)
        return float(relative_error(values, change, elements.per_metre)[0])

    partial = elements.partial_inductances(direct, values[1, 0])
    whole = near = times_the_loops(partial)
    if elements.has_kernel_tolerance:
        own = np.einsum("pn,pn,n->p", direct, direct, elements.self_inductances())
        near = min(whole, times_the_loops(NEAR_SUBBARS * own))
    return Cancellation(max(least.whole, whole), max(least.near, near))
