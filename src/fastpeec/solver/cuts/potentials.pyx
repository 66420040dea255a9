"""The vector potential along segments, from softened line currents: docs/theory/cuts.md.

A row of `axes` is a segment's start, unit axis, width and height directions, length and largest
side. A row of `cells` is a cell's offsets along the width and the height, and its geometric mean
distance from itself; segment s has the first counts[s]. Potentials are in units of μ0/4π, and
leave out what is the same across a section.
"""

import numpy as np

from libc.math cimport copysign, fabs, sqrt, sqrtf
from libc.stdint cimport int32_t
from libc.string cimport memcpy

include "cells.pxi"

cdef enum:
    START = 0
    AXIS = 3
    WIDTH = 6
    HEIGHT = 9
    LENGTH = 12
    SIZE = 13
    # Loops over cells run in groups of this many, which compilers turn into vector code.
    GROUP = 4
    PADDED = 16

# From further than this many of its lengths, a field is as good as uniform along a segment.
cdef double LENGTHS = 4
REACH = LENGTHS


# A target's stations in the frame of a source. The unit is the source's length, which keeps
# single precision in range.
cdef struct Pair:
    double first[3]
    double step[3]
    double across[3]
    double up[3]
    double cosine, scale, sizes
    Py_ssize_t stations, drives


# A source's cells, in its length and padded to whole groups, and their currents.
cdef struct Section:
    float y[PADDED]
    float z[PADDED]
    float own[PADDED]
    const double* currents
    Py_ssize_t count, groups


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void add(
    double* out, double factor, const double* currents, Py_ssize_t drives
) noexcept nogil:
    cdef Py_ssize_t q
    for q in range(drives):
        out[q] += factor * currents[q]


cdef inline void add_cells(
    double* out, double factor, const float* values, const Section* source, Py_ssize_t drives
) noexcept nogil:
    """Add each cell's value times its currents. Drives come in pairs, as complex numbers."""
    cdef Py_ssize_t j, q
    cdef double real, imaginary
    for q in range(0, drives, 2):
        real = imaginary = 0
        for j in range(source.count):
            real += values[j] * source.currents[j * drives + q]
            imaginary += values[j] * source.currents[j * drives + q + 1]
        out[q] += factor * real
        out[q + 1] += factor * imaginary


cdef inline float log(float x) noexcept nogil:
    """As logf, but open to vector code: x = 2^e·m with m near 1, and ln m = 2 artanh s."""
    cdef int32_t bits = 0, exponent
    cdef float m = 0, s, t, one = 1, ln2 = 0.69314718
    memcpy(&bits, &x, 4)
    exponent = (bits - 0x3F3504F3) >> 23  # the bits of √½
    bits -= exponent * (1 << 23)
    memcpy(&m, &bits, 4)
    s = (m - one) / (m + one)
    t = s * s
    t *= <float>(1 / 3.0) + t * (<float>(1 / 5.0) + t * <float>(1 / 7.0))
    return exponent * ln2 + (s + s) * (one + t)


cdef inline float softened(float y, float z, float own) noexcept nogil:
    """The squared mean distance of two cells. As for close sheets, it starts with a slope."""
    cdef float squared = y * y + z * z, distance = sqrtf(squared), least = 1e-30, slope = 1.4
    return squared + own * own * (<float>1 + slope * distance / (own + distance + least)) + least


cdef inline void soften(
    float y, float z, float own, const Section* source, float* squares
) noexcept nogil:
    """From one cell to each of the source's."""
    cdef Py_ssize_t k, first, j
    cdef float[GROUP] group
    for k in range(source.groups):
        first = k * GROUP
        for j in range(GROUP):
            group[j] = softened(
                y - source.y[first + j],
                z - source.z[first + j],
                <float>0.5 * (own + source.own[first + j]),
            )
        memcpy(squares + first, group, sizeof(group))


cdef inline void add_lines(
    const Pair* pair, double along, const float* squares, const Section* source, double* out
) noexcept nogil:
    """∫dl/r over each of the source's cells, at a squared distance and `along` from its start."""
    cdef float a = max(along, 1 - along), b = fabs(min(along, 1 - along))
    cdef float[GROUP] far, near
    cdef float[PADDED] values
    cdef Py_ssize_t k, first, j
    for k in range(source.groups):
        first = k * GROUP
        for j in range(GROUP):
            far[j] = a + sqrtf(a * a + squares[first + j])
            near[j] = b + sqrtf(b * b + squares[first + j])
        if 0 < along < 1:
            for j in range(GROUP):
                near[j] = squares[first + j] / near[j]
        for j in range(GROUP):
            values[first + j] = log(far[j] / near[j])
    add_cells(out, pair.cosine, values, source, pair.drives)


cdef inline bint is_close(const Pair* pair) noexcept nogil:
    cdef double[3] at
    cdef Py_ssize_t m, d
    for m in range(pair.stations):
        for d in range(3):
            at[d] = pair.first[d] + m * pair.step[d]
        at[0] = max(0, max(-at[0], at[0] - 1))
        if dot(at, at) < pair.sizes * pair.sizes:
            return True
    return False


cdef void add_slopes(const Pair* pair, const double* total, double* out) noexcept nogil:
    """Of the source as one line."""
    cdef double[3] slope
    cdef double x, y, z, squared, r1, r2, sum1, sum2, excess, factor
    cdef Py_ssize_t m, drives = pair.drives
    for m in range(pair.stations):
        x = pair.first[0] + m * pair.step[0]
        y = pair.first[1] + m * pair.step[1]
        z = pair.first[2] + m * pair.step[2]
        squared = y * y + z * z
        r1, r2 = sqrt(x * x + squared), sqrt((x - 1) * (x - 1) + squared)
        # r1 + r2 − 1 times sum1·sum2, without the cancellation beside a long source.
        sum1, sum2 = r1 + fabs(x), r2 + fabs(x - 1)
        excess = squared * (sum1 + sum2) + 2 * max(0, max(-x, x - 1)) * sum1 * sum2
        factor = -2 * pair.cosine * pair.scale * sum1 * sum2 / (excess * (r1 + r2 + 1) * r1 * r2)
        slope[0], slope[1], slope[2] = x * r2 + (x - 1) * r1, y * (r1 + r2), z * (r1 + r2)
        add(out + 2 * m * drives, factor * dot(slope, pair.across), total, drives)
        add(out + (2 * m + 1) * drives, factor * dot(slope, pair.up), total, drives)


cdef void add_oblique(
    const Pair* pair,
    const double* at,
    double own,
    const Section* source,
    double* out,
    Py_ssize_t stride,
) noexcept nogil:
    """At one cell, whose first station is `at`."""
    cdef float[PADDED] squares
    cdef Py_ssize_t m
    for m in range(pair.stations):
        soften(at[1] + m * pair.step[1], at[2] + m * pair.step[2], own, source, squares)
        add_lines(pair, at[0] + m * pair.step[0], squares, source, out + m * stride)


cdef void add_parallel(
    const Pair* pair,
    const double* at,
    double own,
    const Section* source,
    double* out,
    Py_ssize_t stride,
    double* scratch,
) noexcept nogil:
    """As `add_oblique`. Away from the source's ends, two sums over its cells serve all stations.

    There an end at the distance e gives asinh(e/ρ) ≈ ±(ln 2|e| − ln ρ + ρ²/4e²).
    """
    cdef Py_ssize_t j, m, drives = pair.drives
    cdef double* logs = scratch
    cdef double* moments = scratch + drives
    cdef float[PADDED] squares, values
    cdef double x, factor
    cdef double clear = sqrt(pair.first[1] ** 2 + pair.first[2] ** 2) + 0.6 * pair.sizes
    cdef bint summed = False
    soften(at[1], at[2], own, source, squares)
    for m in range(pair.stations):
        x = pair.first[0] + m * pair.step[0]
        if min(fabs(x), fabs(1 - x)) <= clear:
            add_lines(pair, x, squares, source, out + m * stride)
            continue
        if not summed:
            summed = True
            for j in range(2 * drives):
                scratch[j] = 0
            for j in range(source.count):
                values[j] = log(squares[j])
            add_cells(logs, 1, values, source, drives)
            add_cells(moments, 1, squares, source, drives)
        factor = (copysign(1 / (x * x), x) + copysign(1 / ((1 - x) * (1 - x)), 1 - x)) / 4
        add(out + m * stride, pair.cosine * factor, moments, drives)
        if 0 < x < 1:
            add(out + m * stride, -pair.cosine, logs, drives)


cdef inline bint place(Pair* pair, const double* target, const double* source) noexcept nogil:
    """Fill in the pair, unless the source is perpendicular or out of reach."""
    cdef double[3] apart
    cdef double pitch
    cdef double reach = LENGTHS * target[LENGTH] + target[SIZE] + source[LENGTH] / 2 + source[SIZE]
    cdef Py_ssize_t d
    pair.cosine = dot(target + AXIS, source + AXIS)
    if fabs(pair.cosine) < 1e-3:
        return False
    for d in range(3):
        apart[d] = target[START + d] - source[START + d]
        apart[d] += (target[LENGTH] * target[AXIS + d] - source[LENGTH] * source[AXIS + d]) / 2
    if dot(apart, apart) > reach * reach:
        return False
    pitch, pair.scale = target[LENGTH] / pair.stations, 1 / source[LENGTH]
    pair.sizes = (target[SIZE] + source[SIZE]) * pair.scale
    for d in range(3):
        apart[d] = target[START + d] - source[START + d]
    for d in range(3):
        pair.step[d] = dot(target + AXIS, source + AXIS + 3 * d) * pitch * pair.scale
        pair.first[d] = dot(apart, source + AXIS + 3 * d) * pair.scale + pair.step[d] / 2
        pair.across[d] = dot(target + WIDTH, source + AXIS + 3 * d)
        pair.up[d] = dot(target + HEIGHT, source + AXIS + 3 * d)
    return True


cdef void add_close(
    const Pair* pair,
    const double* cells,
    Py_ssize_t count,
    const Section* source,
    double* out,
    Py_ssize_t stride,
    double* scratch,
) noexcept nogil:
    """At each of the target's `count` cells."""
    cdef double[3] at
    cdef double own
    cdef Py_ssize_t i, d
    for i in range(count):
        for d in range(3):
            at[d] = cells[3 * i] * pair.across[d] + cells[3 * i + 1] * pair.up[d]
            at[d] = pair.first[d] + at[d] * pair.scale
        own = cells[3 * i + 2] * pair.scale
        if fabs(pair.cosine) > 1 - 1e-12:
            add_parallel(pair, at, own, source, out + i * pair.drives, stride, scratch)
        else:
            add_oblique(pair, at, own, source, out + i * pair.drives, stride)


cdef inline void scale_cells(Section* section, const double* cells, double scale) noexcept nogil:
    cdef Py_ssize_t j, k
    section.groups = (section.count + GROUP - 1) // GROUP
    for j in range(section.groups * GROUP):
        k = 3 * min(j, section.count - 1)
        section.y[j], section.z[j] = cells[k] * scale, cells[k + 1] * scale
        section.own[j] = cells[k + 2] * scale


def add_potentials(
    const double[:, ::1] axes,
    const double[:, :, ::1] cells,
    const Py_ssize_t[::1] counts,
    const double[:, :, ::1] currents,
    const double[:, ::1] totals,
    const Py_ssize_t[::1] targets,
    const Py_ssize_t[::1] firsts,
    const Py_ssize_t[::1] sources,
    double[:, :, ::1] potentials,
):
    """Add the potential in each cell of the targets, at the middles of their equal parts.

    The cells have `currents`, (S, C, 2P), and the segments `totals`, (S, 2P), as real and imaginary
    parts. Target k has the rows of `potentials`, (M, C, 2P), from firsts[k] to firsts[k + 1].
    """
    cdef Py_ssize_t k, t, n, s, m, i, drives = potentials.shape[2]
    cdef Py_ssize_t stride = potentials.shape[1] * drives
    cdef double[::1] scratch = np.empty(2 * drives)
    cdef double[:, :, ::1] slopes = np.zeros((potentials.shape[0], 2, drives))
    cdef double* out
    cdef Pair pair
    cdef Section source
    pair.drives = drives
    with nogil:
        for k in range(targets.shape[0]):
            t, out = targets[k], &potentials[firsts[k], 0, 0]
            pair.stations = firsts[k + 1] - firsts[k]
            for n in range(sources.shape[0]):
                s = sources[n]
                if not place(&pair, &axes[t, 0], &axes[s, 0]):
                    continue
                if is_close(&pair):
                    source.currents, source.count = &currents[s, 0, 0], counts[s]
                    scale_cells(&source, &cells[s, 0, 0], pair.scale)
                    add_close(&pair, &cells[t, 0, 0], counts[t], &source, out, stride, &scratch[0])
                else:
                    add_slopes(&pair, &totals[s, 0], &slopes[firsts[k], 0, 0])
            for m in range(firsts[k], firsts[k + 1]):
                for i in range(counts[t]):
                    add(&potentials[m, i, 0], cells[t, i, 0], &slopes[m, 0, 0], drives)
                    add(&potentials[m, i, 0], cells[t, i, 1], &slopes[m, 1, 0], drives)
