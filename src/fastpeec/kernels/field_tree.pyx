"""A tree of boxes and prisms that sums their vector potential: docs/theory/fields.md#the-tree."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_E, atan2, fabs, log1p, sqrt
from libc.string cimport memcpy, memset

import numpy as np

include "field_formulas.pxi"
include "field_multipoles.pxi"

cdef enum:
    # The most boxes in a leaf. A prism costs as much as that many, and has a leaf to itself.
    LEAF = 8
    # Deeper nodes are halved by count, which bounds the stack.
    DEEPEST = 64
    # Nodes, in about 10 ms of building.
    BETWEEN_SIGNALS = 512

# A cluster acts through its multipoles where its radius is below this part of its distance.
cdef double OPENING = 0.4

ctypedef const double* Reals
ctypedef const Py_ssize_t* Indices

cdef struct Node:
    double[3] centre
    double radius
    # Its elements in `order`, its second child or 0 (the first follows it), and its owner or −1.
    Py_ssize_t start, stop, second, owner

cdef struct Probe:
    const double* point
    # The conductor to leave out, and the place in `order` of one of its elements; or −1.
    Py_ssize_t owner, place
    bint potential
    double[24] sums
    Clusters far


cdef class Tree:
    """The elements are the boxes and then the prisms; kernels/fields.py packs them.

    Conductors are parted first, by their `hubs`, so that a sum can leave one out.
    """

    cdef list arrays
    cdef Reals boxes, shapes, moments, spans, weights, centres, hubs
    cdef Indices groups, owners, places
    cdef Py_ssize_t* order
    cdef float* harmonics
    cdef Node* nodes
    cdef Py_ssize_t box_count, functions, layers, count

    def __init__(self, boxes, shapes, moments, groups, spans, weights, centres, owners, hubs):
        cdef double[6 * TERMS] total
        cdef double[6] bounds
        cdef Py_ssize_t size = len(centres)
        self.arrays, self.box_count = [], len(boxes)
        self.functions, self.layers = moments.shape[1], spans.shape[1]
        self.boxes, self.shapes = self.reals(boxes), self.reals(shapes)
        self.moments, self.spans = self.reals(moments), self.reals(spans)
        self.weights, self.centres = self.reals(weights), self.reals(centres)
        self.hubs, self.groups = self.reals(hubs), self.indices(groups)
        order, places = np.arange(size, dtype=np.intp), np.full(len(hubs), -1, np.intp)
        self.owners, self.order = self.indices(owners), self.indices(order)
        self.nodes = <Node*>self.reals(np.empty((2 * size, sizeof(Node) // sizeof(double) + 1)))
        with nogil:
            self.divide(0, size, 0)
        places[owners[order]] = np.arange(size)
        self.places = self.indices(places)
        self.harmonics = <float*>self.reals(np.zeros((self.count, HARMONICS * CHANNELS // 2)))
        with nogil:
            self.gather(0, bounds, total)

    # Typed memoryviews would double the time that this module takes to build.
    cdef double* reals(self, values) except? NULL:
        self.arrays.append(np.ascontiguousarray(values, float))
        return <double*>address(self.arrays[len(self.arrays) - 1])

    cdef Py_ssize_t* indices(self, values) except? NULL:
        self.arrays.append(np.ascontiguousarray(values, np.intp))
        return <Py_ssize_t*>address(self.arrays[len(self.arrays) - 1])

    cdef inline const double* box(self, Py_ssize_t element) noexcept nogil:
        return self.boxes + BOX_COLUMNS * element

    cdef inline Prism prism(self, Py_ssize_t element) noexcept nogil:
        cdef Py_ssize_t t = element - self.box_count, layer = self.groups[t] * self.layers
        return Prism(
            self.shapes + 18 * t, self.moments + 18 * self.functions * t, self.spans + 2 * layer,
            self.weights + SLOTS * self.functions * layer, self.functions, self.layers,
        )

    cdef inline double key(self, Py_ssize_t place, bint mixed, int axis) noexcept nogil:
        """What elements are parted by. Axis 3 parts conductors that have one hub."""
        cdef Py_ssize_t element = self.order[place]
        if axis == 3:
            return self.owners[element]
        if mixed:
            return self.hubs[3 * self.owners[element] + axis]
        return self.centres[3 * element + axis]

    cdef void divide(self, Py_ssize_t start, Py_ssize_t stop, int depth) noexcept nogil:
        cdef Node* node = self.nodes + self.count
        cdef Py_ssize_t place, split = start, cost = 0
        cdef double low, high, widest = 0, middle = 0
        cdef int axis, chosen = -1
        self.count += 1
        node.start, node.stop, node.second = start, stop, 0
        node.owner = self.owners[self.order[start]]
        for place in range(start, stop):
            if self.owners[self.order[place]] != node.owner:
                node.owner = -1
            cost += 1 if self.order[place] < self.box_count else LEAF
        if cost <= LEAF:
            return
        cdef bint mixed = node.owner < 0
        for axis in range(0 if depth < DEEPEST else 3, 4):
            low, high = INFINITY, -INFINITY
            for place in range(start, stop):
                low = min(low, self.key(place, mixed, axis))
                high = max(high, self.key(place, mixed, axis))
            if high - low > widest and low < (low + high) / 2 and (axis < 3 or chosen < 0):
                chosen, widest, middle = axis, high - low, (low + high) / 2
        if chosen < 0:
            split = (start + stop) // 2
        else:
            for place in range(start, stop):
                if self.key(place, mixed, chosen) < middle:
                    self.order[place], self.order[split] = self.order[split], self.order[place]
                    split += 1
        self.divide(start, split, depth + 1)
        node.second = self.count
        self.divide(split, stop, depth + 1)

    cdef int corners(self, Py_ssize_t element, double* out) noexcept nogil:
        """Returns how many there are."""
        cdef double[3] origin = [0, 0, 0]
        cdef const double* box
        cdef int i, side, a
        if element >= self.box_count:
            corners_at(self.prism(element).shape, -0.5, origin, out)
            corners_at(self.prism(element).shape, 0.5, origin, out + 9)
            return 6
        box = self.box(element)
        for i in range(8):
            for a in range(3):
                out[3 * i + a] = box[a]
                for side in range(3):
                    out[3 * i + a] += (
                        (2 * (i >> side & 1) - 1)
                        * box[BOX_HALVES + side] * box[BOX_AXES + 3 * side + a]
                    )
        return 8

    cdef void gather_leaf(self, Node* node, double* bounds, double* total) noexcept nogil:
        cdef double[24 * LEAF] points
        cdef double[3] offset
        cdef Py_ssize_t place, element
        cdef Prism prism
        cdef int count = 0, i, a
        for place in range(node.start, node.stop):
            count += self.corners(self.order[place], points + 3 * count)
        for a in range(3):
            bounds[a], bounds[3 + a] = INFINITY, -INFINITY
            for i in range(count):
                bounds[a] = min(bounds[a], points[3 * i + a])
                bounds[3 + a] = max(bounds[3 + a], points[3 * i + a])
            node.centre[a] = (bounds[a] + bounds[3 + a]) / 2
        node.radius = 1e-40
        for i in range(count):
            difference(points + 3 * i, node.centre, offset)
            node.radius = max(node.radius, sqrt(dot(offset, offset)))
        for place in range(node.start, node.stop):
            element = self.order[place]
            if element < self.box_count:
                add_box_moments(self.box(element), node.centre, node.radius, total)
            else:
                prism = self.prism(element)
                add_prism_moments(&prism, node.centre, total)

    cdef int gather(self, Py_ssize_t index, double* bounds, double* total) except -1 nogil:
        """Set a node's sphere and harmonics, and give its bounding box and its moments."""
        cdef Node* node = self.nodes + index
        cdef Py_ssize_t[2] children = [index + 1, node.second]
        cdef double[2][6 * TERMS] parts
        cdef double[6] other
        cdef double[3] offset
        cdef double reach = 0
        cdef int i, k
        if index % BETWEEN_SIGNALS == 0:
            with gil:
                PyErr_CheckSignals()
        memset(total, 0, 6 * TERMS * sizeof(double))
        if not node.second:
            self.gather_leaf(node, bounds, total)
        else:
            self.gather(children[0], bounds, parts[0])
            self.gather(children[1], other, parts[1])
            for k in range(3):
                bounds[k] = min(bounds[k], other[k])
                bounds[3 + k] = max(bounds[3 + k], other[3 + k])
                node.centre[k] = (bounds[k] + bounds[3 + k]) / 2
            for i in range(2):
                difference(self.nodes[children[i]].centre, node.centre, offset)
                reach = max(reach, sqrt(dot(offset, offset)) + self.nodes[children[i]].radius)
                shift_moments(parts[i], offset)
                for k in range(6 * TERMS):
                    total[k] += parts[i][k]
            difference(bounds, node.centre, offset)
            node.radius = min(reach, sqrt(dot(offset, offset)) + 1e-40)
        keep_harmonics(total, node.radius, self.harmonics + HARMONICS * CHANNELS * index)
        return 0

    cdef void add_node(self, Py_ssize_t index, Probe* probe) noexcept nogil:
        cdef const Node* node = self.nodes + index
        cdef double[3] offset
        cdef Py_ssize_t place, element
        cdef Prism prism
        cdef Clusters* far = &probe.far
        if node.owner == probe.owner >= 0:
            return
        difference(probe.point, node.centre, offset)
        if (
            node.radius ** 2 < OPENING ** 2 * dot(offset, offset)
            and not node.start <= probe.place < node.stop
        ):
            far.harmonics[far.count] = self.harmonics + HARMONICS * CHANNELS * index
            far.radii[far.count] = node.radius
            memcpy(far.offsets[far.count], offset, sizeof(offset))
            far.count += 1
            if far.count == LANES:
                add_clusters(far, probe.potential, probe.sums)
        elif node.second:
            self.add_node(index + 1, probe)
            self.add_node(node.second, probe)
        else:
            for place in range(node.start, node.stop):
                element = self.order[place]
                if self.owners[element] == probe.owner:
                    continue
                if element < self.box_count:
                    add_box(self.box(element), probe.point, probe.potential, probe.sums)
                else:
                    prism = self.prism(element)
                    add_layer(&prism, 1, probe.point, probe.sums)

    cdef inline double gap(self, Py_ssize_t index, const double* point) noexcept nogil:
        cdef double[3] offset
        difference(point, self.nodes[index].centre, offset)
        return sqrt(dot(offset, offset)) - self.nodes[index].radius

    cdef double nearest(
        self, Py_ssize_t index, const double* point, Py_ssize_t owner, double best
    ) noexcept nogil:
        cdef const Node* node = self.nodes + index
        cdef Py_ssize_t place, element, first = index + 1, second = node.second
        cdef double[3] local
        if node.owner == owner or self.gap(index, point) >= 0.8 * best:
            return best
        if second:
            if self.gap(second, point) < self.gap(first, point):
                first, second = second, first
            return self.nearest(second, point, owner, self.nearest(first, point, owner, best))
        for place in range(node.start, node.stop):
            element = self.order[place]
            if self.owners[element] == owner:
                continue
            if element < self.box_count:
                best = min(best, box_distance(self.box(element), point, local))
            else:
                best = min(best, prism_distance(self.prism(element).shape, point))
        return best

    def sum(self, points, without, out):
        """Set rows of 6 to ∫J/r at the points, or rows of 18 to its gradient."""
        cdef const double* places = <double*>address(points)
        cdef const Py_ssize_t* owners = <Py_ssize_t*>address(without)
        cdef double* rows = <double*>address(out)
        cdef Py_ssize_t i, count = len(out), width = out.shape[1]
        cdef Probe probe
        probe.potential, probe.far.count = width == 6, 0
        with nogil:
            for i in range(count):
                probe.point, probe.owner = places + 3 * i, owners[i]
                probe.place = self.places[probe.owner] if probe.owner >= 0 else -1
                memset(probe.sums, 0, sizeof(probe.sums))
                self.add_node(0, &probe)
                add_clusters(&probe.far, probe.potential, probe.sums)
                memcpy(rows + width * i, probe.sums + 18 * probe.potential, width * sizeof(double))

    def clearances(self, points, without, out):
        """Set rows of 1 to the distance to any other conductor, or up to a quarter more."""
        cdef const double* places = <double*>address(points)
        cdef const Py_ssize_t* owners = <Py_ssize_t*>address(without)
        cdef double* rows = <double*>address(out)
        cdef Py_ssize_t i, count = len(out)
        with nogil:
            for i in range(count):
                rows[i] = self.nearest(0, places + 3 * i, owners[i], INFINITY)


cdef void* address(array) except? NULL:
    """Of a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start


cdef inline void difference(const double* a, const double* b, double* out) noexcept nogil:
    out[0], out[1], out[2] = a[0] - b[0], a[1] - b[1], a[2] - b[2]
