# Cartesian multipoles of a cluster's current: docs/theory/fields.md#the-tree.
#
# Term (a, b, c) of the moments is the sum of current·(−x)ᵃ(−y)ᵇ(−z)ᶜ/(a!·b!·c!).

cdef extern from "four.h" nogil:
    ctypedef struct four:
        pass
    four zeros "four_zeros"()
    four load "four_load"(const float* values)
    void store "four_store"(float* values, four a)
    four times "four_times"(four a, four b)
    four add_scaled "four_add_scaled"(four total, float factor, four a)

cdef enum:
    ORDER = 5
    TERMS = 56  # with a + b + c ≤ ORDER
    HARMONICS = 36  # those with c ≤ 1, to which Laplace's equation reduces the rest
    SIDE = 7  # the gradient needs derivatives of one more order
    LANES = 4
    CHANNELS = 8  # six, padded to two sets of lanes

cdef int[ORDER + 1][ORDER + 1][ORDER + 1] TERM
cdef int[TERMS][3] POWERS
cdef int[TERMS] PLACES  # among the derivatives


cdef void number_terms() noexcept:
    cdef int a, b, c, term = 0
    for c in range(ORDER + 1):
        for b in range(ORDER + 1 - c):
            for a in range(ORDER + 1 - c - b):
                TERM[a][b][c] = term
                POWERS[term][:] = [a, b, c]
                PLACES[term] = LANES * (a + SIDE * (b + SIDE * c))
                term += 1


number_terms()


cdef inline void taylor_factors(double x, double* factors) noexcept nogil:
    cdef int n
    factors[0] = 1
    for n in range(1, ORDER + 1):
        factors[n] = factors[n - 1] * x * (-1.0 / n)


cdef void add_point_moments(
    const double* offset, const double* current, double weight, double* moments
) noexcept nogil:
    cdef double[3][ORDER + 1] factors
    cdef double[6] own
    cdef double factor
    cdef int term, k
    for k in range(3):
        taylor_factors(offset[k], factors[k])
    for k in range(6):
        own[k] = weight * current[k]
    for term in range(TERMS):
        factor = (
            factors[0][POWERS[term][0]] * factors[1][POWERS[term][1]] * factors[2][POWERS[term][2]]
        )
        for k in range(6):
            moments[6 * term + k] += factor * own[k]


cdef void add_box_moments(
    const double* box, const double* centre, double radius, double* moments
) noexcept nogil:
    cdef int[3] orders
    cdef double[3] offset
    cdef double weight
    cdef int node, rest, side, slot, a
    for side in range(3):
        orders[side] = gauss_order(box[BOX_HALVES + side], 2 * radius) or 3
    for node in range(orders[0] * orders[1] * orders[2]):
        rest, weight = node, 1
        for a in range(3):
            offset[a] = box[a] - centre[a]
        for side in range(3):
            slot = orders[side] * (orders[side] - 1) // 2 + rest % orders[side]
            rest, weight = rest // orders[side], weight * GAUSS_WEIGHTS[slot]
            for a in range(3):
                offset[a] += GAUSS[slot] * box[BOX_HALVES + side] * box[BOX_AXES + 3 * side + a]
        add_point_moments(offset, box + BOX_MOMENT, weight, moments)


cdef void add_prism_moments(
    const Prism* prism, const double* centre, double* moments
) noexcept nogil:
    cdef double[9] corners
    cdef double[18] currents
    cdef double[3] offset
    cdef double[6] current
    cdef const double* at
    cdef int slot, q, k
    for slot in range(SLOTS - 4, SLOTS):
        corners_at(prism.shape, LOBATTO[slot] / 2, centre, corners)
        sheet_currents(prism, 1, slot, currents)
        for q in range(7):
            at = RADON[q]
            for k in range(3):
                offset[k] = at[0] * corners[k] + at[1] * corners[3 + k] + at[2] * corners[6 + k]
            for k in range(6):
                current[k] = (
                    at[0] * currents[k] + at[1] * currents[6 + k] + at[2] * currents[12 + k]
                )
            add_point_moments(offset, current, at[3], moments)


cdef void shift_moments(double* moments, const double* offset) noexcept nogil:
    """To a centre from which the old one lies at `offset`."""
    cdef double[ORDER + 1] factors
    cdef int[3] p
    cdef int axis, term, step, k
    for axis in range(3):
        taylor_factors(offset[axis], factors)
        for term in range(TERMS - 1, 0, -1):
            memcpy(p, POWERS[term], sizeof(p))
            for step in range(1, POWERS[term][axis] + 1):
                p[axis] -= 1
                for k in range(6):
                    moments[6 * term + k] += factors[step] * moments[6 * TERM[p[0]][p[1]][p[2]] + k]


cdef void keep_harmonics(const double* moments, double radius, float* harmonics) noexcept nogil:
    """In units of the radius, so that single precision has the range."""
    cdef double[6 * TERMS] own
    cdef double[ORDER + 1] scales
    cdef int term, a, b, c, k
    memcpy(own, moments, sizeof(own))
    scales[0] = 1
    for k in range(ORDER):
        scales[k + 1] = scales[k] / radius
    for term in range(TERMS - 1, -1, -1):
        a, b, c = POWERS[term][0], POWERS[term][1], POWERS[term][2]
        for k in range(6):
            if c < 2:
                harmonics[CHANNELS * term + k] = <float>(own[6 * term + k] * scales[a + b + c])
            else:
                own[6 * TERM[a + 2][b][c - 2] + k] -= own[6 * term + k]
                own[6 * TERM[a][b + 2][c - 2] + k] -= own[6 * term + k]


cdef struct Clusters:
    # Up to LANES that wait to be evaluated side by side.
    const float* harmonics[LANES]
    double[LANES] radii
    double[LANES][3] offsets
    int count


ctypedef float[SIDE][SIDE][LANES] Plane


cdef inline void derivative_plane(int c, const float* x, Plane* d) noexcept nogil:
    """The derivatives of 1/r with c steps along z, by Legendre's recurrence.

    `x` has rows of LANES: the offset times radius/r², and then radius²/r².
    """
    cdef int a, b, n
    cdef four first, second
    for b in range(SIDE - c):
        for a in range(SIDE - c - b):
            n, first, second = a + b + c, zeros(), zeros()
            if a:
                first = add_scaled(first, a, times(load(x), load(d[c][b][a - 1])))
            if b:
                first = add_scaled(first, b, times(load(x + LANES), load(d[c][b - 1][a])))
            if c:
                first = add_scaled(first, c, times(load(x + 2 * LANES), load(d[c - 1][b][a])))
            if a > 1:
                second = add_scaled(second, a * (a - 1), load(d[c][b][a - 2]))
            if b > 1:
                second = add_scaled(second, b * (b - 1), load(d[c][b - 2][a]))
            if c > 1:
                second = add_scaled(second, c * (c - 1), load(d[c - 2][b][a]))
            if n:
                first = add_scaled(zeros(), 1.0 / n - 2, first)
                second = times(second, load(x + 3 * LANES))
                store(d[c][b][a], add_scaled(first, 1.0 / n - 1, second))


cdef inline void add_terms(
    const float* harmonics, const float* derivatives, int rows, double scale, double* sums
) noexcept nogil:
    """One row for the potential, or three, with a further step along x, y and z."""
    cdef int[3] steps = [LANES * (rows > 1), LANES * SIDE, LANES * SIDE * SIDE]
    cdef four[3] low, high
    cdef float[CHANNELS] total
    cdef float weight
    cdef int term, row, k
    for row in range(rows):
        low[row], high[row] = zeros(), zeros()
    for term in range(HARMONICS):
        for row in range(rows):
            weight = derivatives[PLACES[term] + steps[row]]
            low[row] = add_scaled(low[row], weight, load(harmonics + CHANNELS * term))
            high[row] = add_scaled(high[row], weight, load(harmonics + CHANNELS * term + LANES))
    for row in range(rows):
        store(total, low[row])
        store(total + LANES, high[row])
        for k in range(6):
            sums[6 * row + k] += scale * total[k]


cdef void add_clusters(Clusters* clusters, bint potential, double* sums) noexcept nogil:
    """And empty the list."""
    cdef float[4][LANES] x
    cdef Plane[3] d
    cdef double[LANES] inverses
    cdef double scale
    cdef int lane, a
    memset(x, 0, sizeof(x))
    for lane in range(clusters.count):
        inverses[lane] = 1 / dot(clusters.offsets[lane], clusters.offsets[lane])
        scale = clusters.radii[lane] * inverses[lane]
        for a in range(3):
            x[a][lane] = <float>(clusters.offsets[lane][a] * scale)
        x[3][lane] = <float>(clusters.radii[lane] * scale)
    for lane in range(LANES):
        d[0][0][0][lane] = 1
    derivative_plane(0, x[0], d)
    derivative_plane(1, x[0], d)
    derivative_plane(2, x[0], d)
    for lane in range(clusters.count):
        scale = sqrt(inverses[lane])
        if potential:
            add_terms(clusters.harmonics[lane], &d[0][0][0][lane], 1, scale, sums + 18)
        else:
            scale /= clusters.radii[lane]
            add_terms(clusters.harmonics[lane], &d[0][0][0][lane], 3, scale, sums)
    clusters.count = 0
