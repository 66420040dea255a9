"""The vector potential along segments, from softened line currents: docs/theory/cuts.md.

A row of `axes` is a segment's start, unit axis, width and height directions, length and largest
side. A row of `cells` is a cell's offsets along the width and the height, and its geometric mean
distance from itself; segment s has the first counts[s]. Potentials are in units of μ0/4π.
"""

from libc.math cimport fabs, log, sqrt

cdef enum:
    START = 0
    AXIS = 3
    WIDTH = 6
    HEIGHT = 9
    LENGTH = 12
    SIZE = 13

# From further than this many of its lengths, a field is as good as uniform along a segment.
cdef double REACH = 10


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double line(double along, double length, double squared) noexcept nogil:
    """∫dl/r over a line, at a squared distance from it and `along` it from its start."""
    cdef double a = max(along, length - along), b = length - a
    cdef double far = a + sqrt(a * a + squared), near = fabs(b) + sqrt(b * b + squared)
    return log(far * near / squared if b > 0 else far / near)


cdef inline void add(
    double* out, double factor, const double* currents, Py_ssize_t drives
) noexcept nogil:
    cdef Py_ssize_t q
    for q in range(drives):
        out[q] += factor * currents[q]


cdef inline double nearest(
    const double* first, const double* step, Py_ssize_t stations, double length
) noexcept nogil:
    """The least squared distance of the stations from a source, in whose frame they are given."""
    cdef double least = 1e300, x, y, z
    cdef Py_ssize_t m
    for m in range(stations):
        x, y, z = first[0] + m * step[0], first[1] + m * step[1], first[2] + m * step[2]
        x = max(0, max(-x, x - length))
        least = min(least, x * x + y * y + z * z)
    return least


cdef inline double softened(double squared, double own) noexcept nogil:
    """The squared mean distance of two cells. As for close sheets, it starts with a slope."""
    cdef double distance = sqrt(squared)
    return squared + own * own * (1 + 1.4 * distance / (own + distance))


def add_potentials(
    const double[:, ::1] axes,
    const double[:, :, ::1] cells,
    const Py_ssize_t[::1] counts,
    const double[:, :, ::1] currents,
    const double[:, ::1] totals,
    const Py_ssize_t[::1] targets,
    double[:, :, :, ::1] near,
    double[:, :, :, ::1] slopes,
):
    """Add the potential of close segments, and that of others as slopes across the section.

    For Q drives the cells have `currents`, (S, C, Q), and the segments `totals`, (S, Q). `near` is
    (T, M, C, Q) and `slopes` (T, M, 2, Q), in the middles of M equal parts of each target.
    """
    cdef Py_ssize_t stations = near.shape[1], drives = near.shape[3], k, t, s, m, d, i, j
    cdef const double* target
    cdef const double* source
    cdef double[3] apart, first, step, across, up, point
    cdef double cosine, pitch, length, x, y, z, own, squared, r1, r2, factor
    cdef bint parallel
    with nogil:
        for k in range(targets.shape[0]):
            t = targets[k]
            target = &axes[t, 0]
            pitch = target[LENGTH] / stations
            for s in range(axes.shape[0]):
                source = &axes[s, 0]
                cosine, length = dot(target + AXIS, source + AXIS), source[LENGTH]
                if fabs(cosine) < 1e-3:
                    continue
                for d in range(3):
                    apart[d] = target[START + d] + pitch / 2 * target[AXIS + d] - source[START + d]
                if dot(apart, apart) > (REACH * target[LENGTH] + length + source[SIZE]) ** 2:
                    continue
                for d in range(3):
                    first[d] = dot(apart, source + AXIS + 3 * d)
                    step[d] = pitch * dot(target + AXIS, source + AXIS + 3 * d)
                    across[d] = dot(target + WIDTH, source + AXIS + 3 * d)
                    up[d] = dot(target + HEIGHT, source + AXIS + 3 * d)

                if nearest(first, step, stations, length) > (target[SIZE] + source[SIZE]) ** 2:
                    for m in range(stations):
                        x = first[0] + m * step[0]
                        y = first[1] + m * step[1]
                        z = first[2] + m * step[2]
                        r1 = sqrt(x * x + y * y + z * z)
                        r2 = sqrt((x - length) ** 2 + y * y + z * z)
                        # r1 + r2 − length, without the cancellation beside a long source.
                        own = (y * y + z * z) * (1 / (r1 + fabs(x)) + 1 / (r2 + fabs(x - length)))
                        own += 2 * max(0, max(-x, x - length))
                        factor = -2 * cosine * length / (own * (r1 + r2 + length) * r1 * r2)
                        point[0] = factor * (x * r2 + (x - length) * r1)
                        point[1], point[2] = factor * y * (r1 + r2), factor * z * (r1 + r2)
                        add(&slopes[k, m, 0, 0], dot(point, across), &totals[s, 0], drives)
                        add(&slopes[k, m, 1, 0], dot(point, up), &totals[s, 0], drives)
                    continue

                parallel = fabs(cosine) > 1 - 1e-12
                for i in range(counts[t]):
                    for d in range(3):
                        point[d] = first[d] + cells[t, i, 0] * across[d] + cells[t, i, 1] * up[d]
                    for j in range(counts[s]):
                        own = (cells[t, i, 2] + cells[s, j, 2]) / 2
                        squared = 0
                        for m in range(stations):
                            if m == 0 or not parallel:
                                y = point[1] + m * step[1] - cells[s, j, 0]
                                z = point[2] + m * step[2] - cells[s, j, 1]
                                squared = softened(y * y + z * z, own)
                            factor = cosine * line(point[0] + m * step[0], length, squared)
                            add(&near[k, m, i, 0], factor, &currents[s, j, 0], drives)
