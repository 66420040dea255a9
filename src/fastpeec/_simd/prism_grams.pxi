# What the error estimate needs of each prism's currents: docs/theory/plates.md#the-error.

cdef enum:
    # The mean and the differences along the three sides; then the mean along two directions.
    TERMS = 4
    DIRECTIONS = 2


cdef inline vec load_depths(const real* values, int count) noexcept nogil:
    if real is float:
        return load_first_floats(values, count)
    else:
        return load_first(values, count, 0)


cdef void set_gram(
    const double* rows, Py_ssize_t count, Py_ssize_t length, double* out
) noexcept nogil:
    """The products of so many rows, each of whole registers."""
    cdef Py_ssize_t p, q, k
    cdef vec total
    for p in range(count):
        for q in range(p + 1):
            total = splat(0)
            for k from 0 <= k < length by LANES:
                total = total + load(rows + p * length + k) * load(rows + q * length + k)
            out[p * count + q] = out[q * count + p] = lane_sum(total)


def prism_grams(
    const real[:, :, :, :, ::1] densities, const double[:, :, ::1] directions,
    const double[::1] means, double[:, :, :, ::1] parts, double[:, :, :, ::1] nets
):
    """Re Σ a·b* between P currents, from `densities` (T, corner, axis, 2P, M).

    Each current's real part is followed by its imaginary part. `parts` (T, 6, P, P) sums over
    depth, and `nets` (T, 4, P, P) is of the densities times the `means` of their functions.
    """
    cdef Py_ssize_t vectors = densities.shape[3], depths = densities.shape[4], ports = vectors // 2
    cdef Py_ssize_t padded = (depths + LANES - 1) // LANES * LANES, t, v, j, place
    cdef Py_ssize_t net_length = (6 + LANES - 1) // LANES * LANES
    cdef double[:, ::1] terms = np.empty((TERMS, 3 * vectors * padded))
    cdef double[:, ::1] directed = np.empty((DIRECTIONS, vectors * padded))
    cdef double[:, ::1] summed = np.zeros((TERMS, ports * net_length))
    cdef vec[TERMS] values, sums
    cdef vec a, b, c
    cdef double* target
    cdef int axis, k, count
    with nogil:
        for t in range(densities.shape[0]):
            for axis in range(3):
                for v in range(vectors):
                    for k in range(TERMS):
                        sums[k] = splat(0)
                    for j from 0 <= j < depths by LANES:
                        count = <int>min(<Py_ssize_t>LANES, depths - j)
                        a = load_depths(&densities[t, 0, axis, v, j], count)
                        b = load_depths(&densities[t, 1, axis, v, j], count)
                        c = load_depths(&densities[t, 2, axis, v, j], count)
                        values[0] = (a + b + c) * (1.0 / 3)
                        values[1], values[2], values[3] = c - b, a - c, b - a
                        for k in range(TERMS):
                            store(&terms[k, (3 * v + axis) * padded + j], values[k])
                            sums[k] = sums[k] + values[k] * load_first(&means[j], count, 0)
                        for k in range(DIRECTIONS):
                            target = &directed[k, v * padded + j]
                            a = load(target) if axis else splat(0)
                            store(target, a + directions[t, k, axis] * values[0])
                    place = v // 2 * net_length + v % 2 * 3 + axis
                    for k in range(TERMS):
                        summed[k, place] = lane_sum(sums[k])
            for k in range(TERMS):
                set_gram(&terms[k, 0], ports, 6 * padded, &parts[t, k, 0, 0])
                set_gram(&summed[k, 0], ports, net_length, &nets[t, k, 0, 0])
            for k in range(DIRECTIONS):
                set_gram(&directed[k, 0], ports, 2 * padded, &parts[t, TERMS + k, 0, 0])
