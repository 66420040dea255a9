"""Nodal analysis of a resistive circuit, without the GIL and without waiting for SciPy's import.

`ends` is (N, 2): the nodes that each subbar runs from and to. The last node is the ground.
"""

cimport cython
from libc.stdlib cimport calloc, free, realloc

import numpy as np

cdef enum:
    GROUP = 6  # right-hand sides that share a pass over the factors, at twice the cost of one


cdef struct Link:
    Py_ssize_t node
    double weight


cdef struct Star:
    # The conductances from one node to the others, and to the ground.
    Link* links
    Py_ssize_t size, room
    double to_ground
    # Its neighbours in the list of the nodes that have as many links.
    Py_ssize_t before, after


cdef bint reserve(Star* star, Py_ssize_t size) noexcept nogil:
    if size <= star.room:
        return True
    cdef Link* links = <Link*>realloc(star.links, (size + size // 2 + 4) * sizeof(Link))
    if links == NULL:
        return False
    star.links, star.room = links, size + size // 2 + 4
    return True


cdef inline void append(Star* star, Py_ssize_t node, double weight) noexcept nogil:
    star.links[star.size].node, star.links[star.size].weight = node, weight
    star.size += 1


cdef class Factors:
    """L·D·Lᵀ of a nodal conductance matrix, by star–mesh transformations.

    The node with the fewest links goes first. A pivot is the sum of its node's conductances, so
    nothing is subtracted. `complete` is False if that would visit more than `most_work` links.
    """

    cdef readonly bint complete
    cdef Py_ssize_t count
    cdef Star* stars
    cdef Py_ssize_t[::1] order, heads, places, visits
    cdef double[::1] inverse_pivots

    def __cinit__(
        self,
        const Py_ssize_t[:, ::1] ends,
        const double[::1] conductances,
        Py_ssize_t ground,
        double most_work,
    ):
        cdef int outcome = -1
        self.order, self.inverse_pivots = np.empty(ground, np.intp), np.empty(ground)
        self.heads, self.places, self.visits = np.full((3, ground + 1), -1, np.intp)
        self.stars = <Star*>calloc(ground + 1, sizeof(Star))
        if self.stars != NULL:
            self.count = ground
            with nogil:
                if self.connect(ends, conductances):
                    outcome = self.eliminate_all(most_work)
        if outcome < 0:
            raise MemoryError
        self.complete = outcome

    def __dealloc__(self):
        cdef Py_ssize_t node
        for node in range(self.count):
            free(self.stars[node].links)
        free(self.stars)

    cdef bint connect(
        self, const Py_ssize_t[:, ::1] ends, const double[::1] conductances
    ) noexcept nogil:
        cdef Py_ssize_t k = 0, side, first, second, node, other
        cdef double weight
        while k < ends.shape[0]:
            # The subbars of one segment follow each other.
            first, second, weight = ends[k, 0], ends[k, 1], 0
            while k < ends.shape[0] and ends[k, 0] == first and ends[k, 1] == second:
                weight += conductances[k]
                k += 1
            for side in range(2 * (first != second)):
                node, other = ends[k - 1, side], ends[k - 1, 1 - side]
                if other == self.count:
                    self.stars[node].to_ground += weight
                elif node != self.count:
                    if not reserve(&self.stars[node], self.stars[node].size + 1):
                        return False
                    append(&self.stars[node], other, weight)
        for node in range(self.count):
            self.merge_parallel_links(&self.stars[node])
            self.enlist(node)
        return True

    cdef void merge_parallel_links(self, Star* star) noexcept nogil:
        cdef Py_ssize_t k, size = star.size
        cdef Link link
        star.size = 0
        for k in range(size):
            link = star.links[k]
            if self.places[link.node] < 0:
                self.places[link.node] = star.size
                append(star, link.node, link.weight)
            else:
                star.links[self.places[link.node]].weight += link.weight
        for k in range(star.size):
            self.places[star.links[k].node] = -1

    cdef void enlist(self, Py_ssize_t node) noexcept nogil:
        cdef Star* star = &self.stars[node]
        star.before, star.after = -1, self.heads[star.size]
        if star.after >= 0:
            self.stars[star.after].before = node
        self.heads[star.size] = node

    cdef void delist(self, Py_ssize_t node) noexcept nogil:
        cdef Star* star = &self.stars[node]
        if star.before >= 0:
            self.stars[star.before].after = star.after
        else:
            self.heads[star.size] = star.after
        if star.after >= 0:
            self.stars[star.after].before = star.before

    cdef int eliminate_all(self, double most_work) noexcept nogil:
        """1 when done, 0 if the work ran out and −1 if the memory did."""
        cdef Py_ssize_t step, k, node, other, fewest = 0, visit = 0
        cdef double pivot, work = 0
        cdef Star* star
        for step in range(self.count):
            while self.heads[fewest] < 0:
                fewest += 1
            self.order[step] = node = self.heads[fewest]
            self.delist(node)
            star = &self.stars[node]
            pivot = star.to_ground
            for k in range(star.size):
                pivot += star.links[k].weight
                self.places[star.links[k].node] = k
            for k in range(star.size):
                other = star.links[k].node
                work += self.stars[other].size + star.size
                visit += 1
                self.delist(other)
                if not self.add_mesh(node, k, star.links[k].weight / pivot, visit):
                    return -1
                self.enlist(other)
                fewest = min(fewest, self.stars[other].size)
            # What is left of the star is its column of −L.
            for k in range(star.size):
                star.links[k].weight /= pivot
                self.places[star.links[k].node] = -1
            self.inverse_pivots[step] = 1 / pivot
            if work > most_work:
                return 0
        return 1

    cdef bint add_mesh(
        self, Py_ssize_t centre, Py_ssize_t arm, double share, Py_ssize_t visit
    ) noexcept nogil:
        """Give the node on one `arm` of a star its `share` of the other arms, in place of that."""
        cdef Star* star = &self.stars[centre]
        cdef Star* tip = &self.stars[star.links[arm].node]
        cdef Py_ssize_t* places = &self.places[0]
        cdef Py_ssize_t* visits = &self.visits[0]
        cdef Py_ssize_t k, place, own = 0, missing = star.size - 1
        tip.to_ground += share * star.to_ground
        for k in range(tip.size):
            place = places[tip.links[k].node]
            if place >= 0:
                tip.links[k].weight += share * star.links[place].weight
                visits[place] = visit
                missing -= 1
            elif tip.links[k].node == centre:
                own = k
        tip.size -= 1
        tip.links[own] = tip.links[tip.size]
        if missing:
            if not reserve(tip, tip.size + missing):
                return False
            for k in range(star.size):
                if k != arm and visits[k] != visit:
                    append(tip, star.links[k].node, share * star.links[k].weight)
        return True

    def solve(self, double[:, ::1] values):
        """Turn each row, the currents into all nodes but the ground, into their potentials."""
        cdef Py_ssize_t row = 0, rows, node, k
        cdef double[:, ::1] group = np.empty((self.count * (values.shape[0] > 1) + 1, GROUP))
        with nogil:
            while values.shape[0] - row > 1:
                rows = min(<Py_ssize_t>GROUP, values.shape[0] - row)
                for node in range(self.count):
                    for k in range(GROUP):
                        group[node, k] = values[row + k, node] if k < rows else 0
                self.substitute(&group[0, 0], GROUP)
                for k in range(rows):
                    for node in range(self.count):
                        values[row + k, node] = group[node, k]
                row += rows
            if row < values.shape[0]:
                self.substitute(&values[row, 0], 1)

    @cython.final
    cdef inline void substitute(self, double* x, int width) noexcept nogil:
        """Solve for the `width` columns of x, which has a row for each node."""
        cdef Py_ssize_t step, node, k, other
        cdef double[GROUP] own
        cdef double weight
        cdef Star* star
        cdef int c
        for step in range(self.count):
            node = self.order[step]
            star = &self.stars[node]
            for c in range(width):
                own[c] = x[node * width + c]
            for k in range(star.size):
                other, weight = star.links[k].node, star.links[k].weight
                for c in range(width):
                    x[other * width + c] += weight * own[c]
        for step in range(self.count - 1, -1, -1):
            node = self.order[step]
            star = &self.stars[node]
            for c in range(width):
                own[c] = x[node * width + c] * self.inverse_pivots[step]
            for k in range(star.size):
                other, weight = star.links[k].node, star.links[k].weight
                for c in range(width):
                    own[c] += weight * x[other * width + c]
            for c in range(width):
                x[node * width + c] = own[c]


def add_outflows(
    const Py_ssize_t[:, ::1] ends,
    const double[::1] scale,
    const double[:, ::1] currents,
    double[:, ::1] outflows,
):
    """Add to each row of `outflows` what `scale` times that of `currents` takes from each node."""
    cdef Py_ssize_t row, k, first, second
    cdef double total
    with nogil:
        for row in range(currents.shape[0]):
            k = 0
            while k < ends.shape[0]:
                first, second, total = ends[k, 0], ends[k, 1], 0
                while k < ends.shape[0] and ends[k, 0] == first and ends[k, 1] == second:
                    total += scale[k] * currents[row, k]
                    k += 1
                if first != second:
                    outflows[row, first] += total
                    outflows[row, second] -= total


def subtract_drops(
    const Py_ssize_t[:, ::1] ends,
    const double[::1] scale,
    const double[:, ::1] potentials,
    double[:, ::1] currents,
):
    """Take from each row of `currents` `scale` times the drops in that of `potentials`."""
    cdef Py_ssize_t row, k
    with nogil:
        for row in range(currents.shape[0]):
            for k in range(ends.shape[0]):
                currents[row, k] -= scale[k] * (
                    potentials[row, ends[k, 0]] - potentials[row, ends[k, 1]]
                )
