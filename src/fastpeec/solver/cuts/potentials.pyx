"""The vector potential along segments, from softened line currents: docs/theory/cuts.md.

A row of `axes` is a segment's start, unit axis, width and height directions, length and largest
side. A row of `cells` is a cell's offsets along the width and the height, and its geometric mean
distance from itself; segment s has the first counts[s]. Potentials are in units of μ0/4π, and
leave out what is the same across a section.
"""

import numpy as np

from libc.math cimport copysign, fabs, logf, sqrt, sqrtf

cdef enum:
    START = 0
    AXIS = 3
    WIDTH = 6
    HEIGHT = 9
    LENGTH = 12
    SIZE = 13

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


# One segment's cells, and their currents.
cdef struct Section:
    const double* cells
    const double* currents
    Py_ssize_t count


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void add(
    double* out, double factor, const double* currents, Py_ssize_t drives
) noexcept nogil:
    cdef Py_ssize_t q
    for q in range(drives):
        out[q] += factor * currents[q]


cdef inline float line(double along, float squared) noexcept nogil:
    """∫dl/r over the source, at a squared distance from it and `along` it from its start."""
    cdef float a = max(along, 1 - along), b = min(along, 1 - along)
    cdef float far = a + sqrtf(a * a + squared), near = fabs(b) + sqrtf(b * b + squared)
    return logf(far * near / squared if b > 0 else far / near)


cdef inline double softened(double y, double z, double own) noexcept nogil:
    """The squared mean distance of two cells. As for close sheets, it starts with a slope."""
    cdef double squared = y * y + z * z, distance = sqrt(squared)
    return max(squared + own * own * (1 + 1.4 * distance / (own + distance)), 1e-30)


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
    const Pair* pair, const double* at, double own, Section source, double* out, Py_ssize_t stride
) noexcept nogil:
    """At one cell, whose first station is `at`."""
    cdef Py_ssize_t j, m
    cdef double y, z, squared, factor
    for j in range(source.count):
        for m in range(pair.stations):
            y = at[1] + m * pair.step[1] - source.cells[3 * j] * pair.scale
            z = at[2] + m * pair.step[2] - source.cells[3 * j + 1] * pair.scale
            squared = softened(y, z, (own + source.cells[3 * j + 2]) * pair.scale / 2)
            factor = pair.cosine * line(at[0] + m * pair.step[0], squared)
            add(out + m * stride, factor, source.currents + j * pair.drives, pair.drives)


cdef void add_parallel(
    const Pair* pair,
    const double* at,
    double own,
    Section source,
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
    cdef double* squares = scratch + 2 * drives
    cdef double x, y, z, factor
    cdef double clear = sqrt(pair.first[1] ** 2 + pair.first[2] ** 2) + 0.6 * pair.sizes
    for j in range(2 * drives):
        scratch[j] = 0
    for j in range(source.count):
        y = at[1] - source.cells[3 * j] * pair.scale
        z = at[2] - source.cells[3 * j + 1] * pair.scale
        squares[j] = softened(y, z, (own + source.cells[3 * j + 2]) * pair.scale / 2)
        add(logs, logf(squares[j]), source.currents + j * drives, drives)
        add(moments, squares[j], source.currents + j * drives, drives)
    for m in range(pair.stations):
        x = pair.first[0] + m * pair.step[0]
        if min(fabs(x), fabs(1 - x)) > clear:
            factor = (copysign(1 / (x * x), x) + copysign(1 / ((1 - x) * (1 - x)), 1 - x)) / 4
            add(out + m * stride, pair.cosine * factor, moments, drives)
            if 0 < x < 1:
                add(out + m * stride, -pair.cosine, logs, drives)
            continue
        for j in range(source.count):
            factor = pair.cosine * line(x, squares[j])
            add(out + m * stride, factor, source.currents + j * drives, drives)


cdef inline bint place(Pair* pair, const double* target, const double* source) noexcept nogil:
    """Fill in the pair, unless the source is perpendicular or out of reach."""
    cdef double[3] apart
    cdef double pitch = target[LENGTH] / pair.stations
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
    pair.scale = 1 / source[LENGTH]
    pair.sizes = (target[SIZE] + source[SIZE]) * pair.scale
    for d in range(3):
        apart[d] = target[START + d] - source[START + d]
    for d in range(3):
        pair.step[d] = dot(target + AXIS, source + AXIS + 3 * d) * pitch * pair.scale
        pair.first[d] = dot(apart, source + AXIS + 3 * d) * pair.scale + pair.step[d] / 2
        pair.across[d] = dot(target + WIDTH, source + AXIS + 3 * d)
        pair.up[d] = dot(target + HEIGHT, source + AXIS + 3 * d)
    return True


def add_potentials(
    const double[:, ::1] axes,
    const double[:, :, ::1] cells,
    const Py_ssize_t[::1] counts,
    const double[:, :, ::1] currents,
    const double[:, ::1] totals,
    const Py_ssize_t[::1] targets,
    const Py_ssize_t[::1] sources,
    double[:, :, :, ::1] near,
    double[:, :, :, ::1] slopes,
):
    """Add the potential of close segments, and that of others as slopes across the section.

    For Q drives the cells have `currents`, (S, C, Q), and the segments `totals`, (S, Q). `near` is
    (T, M, C, Q) and `slopes` (T, M, 2, Q), in the middles of M equal parts of each target.
    """
    cdef Py_ssize_t k, t, n, s, d, i, stride = near.shape[2] * near.shape[3]
    cdef double[::1] scratch = np.empty(2 * near.shape[3] + cells.shape[1])
    cdef double[3] at
    cdef double* out
    cdef Pair pair
    cdef Section source
    pair.stations, pair.drives = near.shape[1], near.shape[3]
    with nogil:
        for k in range(targets.shape[0]):
            t = targets[k]
            for n in range(sources.shape[0]):
                s = sources[n]
                if not place(&pair, &axes[t, 0], &axes[s, 0]):
                    continue
                if not is_close(&pair):
                    add_slopes(&pair, &totals[s, 0], &slopes[k, 0, 0, 0])
                    continue
                source = Section(&cells[s, 0, 0], &currents[s, 0, 0], counts[s])
                for i in range(counts[t]):
                    for d in range(3):
                        at[d] = cells[t, i, 0] * pair.across[d] + cells[t, i, 1] * pair.up[d]
                        at[d] = pair.first[d] + at[d] * pair.scale
                    out = &near[k, 0, i, 0]
                    if fabs(pair.cosine) > 1 - 1e-12:
                        add_parallel(&pair, at, cells[t, i, 2], source, out, stride, &scratch[0])
                    else:
                        add_oblique(&pair, at, cells[t, i, 2], source, out, stride)
