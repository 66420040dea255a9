"""A tree of clusters of subbars, and the blocks of their matrix that are of low rank.

Theory: docs/theory/compression.md#clusters
"""

from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

import numpy as np

ctypedef struct Cluster:
    Py_ssize_t start  # of its members in the order
    Py_ssize_t count
    Py_ssize_t children  # the place of the first of two, or 0
    double axis[6]  # the middles of the ranges of its members' tails and heads
    double low[3]  # the bounding box
    double high[3]
    # How far its members differ, not how far they extend: long subbars side by side are small.
    double size
    double clearance  # the least distance of a cluster that is apart from it

ctypedef struct Pair:
    Py_ssize_t top
    Py_ssize_t rows
    Py_ssize_t left
    Py_ssize_t columns
    Py_ssize_t apart

cdef enum:
    LARGEST_BLOCK = 16384  # subbars on a side; keeps each task far below a second
    LARGEST_JOINED_BLOCK = 8192  # entries


cdef inline double norm(const double* x) noexcept nogil:
    return sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2])


cdef double distance(const Cluster* a, const Cluster* b) noexcept nogil:
    """The better of two lower bounds: between bounding boxes, and across the mean axes."""
    cdef double[3] gaps, line, middle, span
    cdef int d
    for d in range(3):
        gaps[d] = max(a.low[d] - b.high[d], b.low[d] - a.high[d], 0.0)
        line[d] = a.axis[3 + d] - a.axis[d]
        middle[d] = (b.axis[d] + b.axis[3 + d]) / 2 - a.axis[d]
        span[d] = b.axis[3 + d] - b.axis[d]
    cdef double unit = 1 / (norm(line) + 1e-300), middle_along = 0, span_along = 0
    for d in range(3):
        line[d] *= unit
        middle_along += middle[d] * line[d]
        span_along += span[d] * line[d]
    for d in range(3):
        middle[d] -= middle_along * line[d]
        span[d] -= span_along * line[d]
    return max(norm(gaps), norm(middle) - (norm(span) + a.size + b.size) / 2)


cdef class Tree:
    """Halves each group of subbars until at most `leaf` are left.

    `order` lists the subbars group by group, and is rearranged so that every cluster is a run of
    it. `counts` are the sizes of the groups, which become the first clusters. No member is
    apart from a cluster that is nearer than its entry in `clearances`.
    """

    cdef const double[:, ::1] ends  # tails and heads
    cdef const double[:, ::1] low
    cdef const double[:, ::1] high
    cdef const double[::1] radii
    cdef const double[::1] clearances
    cdef Py_ssize_t[::1] order
    cdef Py_ssize_t[::1] spare
    cdef Cluster* clusters
    cdef Pair* pairs
    cdef Py_ssize_t cluster_count, pair_count, pair_capacity
    cdef double separation, least_gain

    def __init__(self, bounds, Py_ssize_t[::1] order, counts, Py_ssize_t leaf, clearances=None):
        self.clearances = np.zeros(len(bounds.radii)) if clearances is None else clearances
        self.ends = np.hstack([bounds.tails, bounds.heads])
        self.low, self.high = np.ascontiguousarray(bounds.low), np.ascontiguousarray(bounds.high)
        self.radii = np.ascontiguousarray(bounds.radii)
        self.order, self.spare = order, np.empty_like(order)
        # A split leaves each half at least a tenth, and one subbar.
        cdef Py_ssize_t most = 2 * (len(order) // max(leaf // 10, 1) + len(counts)), start = 0
        self.clusters = <Cluster*>realloc(NULL, most * sizeof(Cluster))
        if self.clusters == NULL:
            raise MemoryError
        for count in counts:
            self.add_cluster(start, count)
            start += count
        cdef Py_ssize_t k = 0
        with nogil:
            while k < self.cluster_count:
                self.measure_and_split(&self.clusters[k], leaf)
                k += 1

    def __dealloc__(self):
        free(self.clusters)
        free(self.pairs)

    cdef void add_cluster(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
        cdef Cluster* cluster = &self.clusters[self.cluster_count]
        cluster.start, cluster.count, cluster.children = start, count, 0
        self.cluster_count += 1

    cdef void measure_and_split(self, Cluster* cluster, Py_ssize_t leaf) noexcept nogil:
        cdef double[6] least, most, ranges
        cdef double radius = 0
        cdef Py_ssize_t k, member
        cdef int d, widest = 0
        cluster.clearance = 0
        for d in range(6):
            least[d], most[d] = INFINITY, -INFINITY
            cluster.low[d % 3], cluster.high[d % 3] = INFINITY, -INFINITY
        for k in range(cluster.start, cluster.start + cluster.count):
            member = self.order[k]
            radius = max(radius, self.radii[member])
            cluster.clearance = max(cluster.clearance, self.clearances[member])
            for d in range(6):
                least[d] = min(least[d], self.ends[member, d])
                most[d] = max(most[d], self.ends[member, d])
            for d in range(3):
                cluster.low[d] = min(cluster.low[d], self.low[member, d])
                cluster.high[d] = max(cluster.high[d], self.high[member, d])
        for d in range(6):
            cluster.axis[d], ranges[d] = (least[d] + most[d]) / 2, most[d] - least[d]
            if ranges[d] > ranges[widest]:
                widest = d
        cluster.size = max(norm(ranges), norm(&ranges[3])) + 2 * radius
        if cluster.count > leaf:
            k = self.halve(cluster, widest, least[widest], most[widest])
            cluster.children = self.cluster_count
            self.add_cluster(cluster.start, k)
            self.add_cluster(cluster.start + k, cluster.count - k)

    cdef Py_ssize_t halve(
        self, const Cluster* cluster, int coordinate, double least, double most
    ) noexcept nogil:
        """Cut the range in the middle, or nearer the median if a half gets under a tenth.

        Within each half the order stays, since neighbours in it share a kernel's regime.
        Returns the size of the lower one.
        """
        cdef Py_ssize_t* members = &self.order[cluster.start]
        cdef Py_ssize_t count = cluster.count, lower, upper, k
        cdef double cut
        cdef int _attempt
        for _attempt in range(60):
            cut, lower, upper = (least + most) / 2, 0, 0
            for k in range(count):
                if self.ends[members[k], coordinate] < cut:
                    members[lower] = members[k]
                    lower += 1
                else:
                    self.spare[upper] = members[k]
                    upper += 1
            memcpy(members + lower, &self.spare[0], upper * sizeof(Py_ssize_t))
            if 10 * min(lower, upper) > count:
                return lower
            least, most = (cut, most) if lower < upper else (least, cut)
        return count // 2

    def blocks(self, Py_ssize_t first, Py_ssize_t second, double separation, double least_gain):
        """Rows (top, rows, left, columns, apart) that tile the block between two groups.

        Clusters are apart if the smaller is at most `separation` times their distance, and if
        their block has more than `least_gain` entries for each row and column.
        """
        self.separation, self.least_gain, self.pair_count = separation, least_gain, 0
        with nogil:
            self.tile(&self.clusters[first], &self.clusters[second])
        return np.array(<Py_ssize_t[:self.pair_count, :5]><Py_ssize_t*>self.pairs)

    cdef int add_pair(self, const Cluster* a, const Cluster* b, bint apart) except -1 nogil:
        cdef Pair* pair
        if self.pair_count == self.pair_capacity:
            pair = <Pair*>realloc(self.pairs, (2 * self.pair_count + 256) * sizeof(Pair))
            if pair == NULL:
                with gil:
                    raise MemoryError
            self.pairs, self.pair_capacity = pair, 2 * self.pair_count + 256
        pair = &self.pairs[self.pair_count]
        pair.top, pair.rows, pair.left, pair.columns = a.start, a.count, b.start, b.count
        pair.apart = apart
        self.pair_count += 1
        return not apart

    cdef int tile(self, const Cluster* a, const Cluster* b) except -1 nogil:
        """Returns whether the block stayed one dense block."""
        cdef const Cluster* of_a = &self.clusters[a.children]
        cdef const Cluster* of_b = &self.clusters[b.children]
        cdef int dense
        if a == b and a.children:
            self.tile(of_a, of_a)
            self.tile(of_a, of_a + 1)
            self.tile(of_a + 1, of_a + 1)
            return False
        cdef double gap = distance(a, b)
        if max(a.count, b.count) <= LARGEST_BLOCK and gap >= max(a.clearance, b.clearance):
            if min(a.size, b.size) < self.separation * gap:
                dense = a.count * b.count <= self.least_gain * (a.count + b.count)
                return self.add_pair(a, b, not dense)
        if not (a.children or b.children):
            return self.add_pair(a, b, False)
        if a.children and (not b.children or a.size >= b.size):
            dense = self.tile(of_a, b) + self.tile(of_a + 1, b)
        else:
            dense = self.tile(a, of_b) + self.tile(a, of_b + 1)
        if dense < 2 or a.count * b.count > LARGEST_JOINED_BLOCK:
            return False
        # Longer rows fill more lanes.
        self.pair_count -= 2
        return self.add_pair(a, b, False)
