# The potential of a box centred on the origin, with the points in the lanes:
# Φ = ∫dz⟨1/r⟩, the mean being over its section. z is its longest side and y the next, of half
# size 1. Each end adds ±⟨asinh(|z|/ρ)⟩, by a closed form nearby and by a series farther off.

ctypedef struct Source:
    double half[3]
    double closed_within  # squared distances from an end up to which each form is needed
    double long_series_within
    double short_series_within


cdef void set_source(Source* source, double tolerance) noexcept nogil:
    cdef double reach2 = source.half[0] * source.half[0] + 1
    source.closed_within = reach2 * max(3.0, (0.05 / tolerance)**(1.0 / 5))
    source.long_series_within = max(source.closed_within, reach2 * (0.12 / tolerance)**(1.0 / 3))
    source.short_series_within = reach2 * sqrt(0.25 / tolerance)


cdef inline void rectangle_edges(
    const Source* source, vec x, vec y, vec* xs, vec* ys
) noexcept nogil:
    # The nudge picks one side of an edge for all terms alike.
    xs[0], xs[1] = (x - source.half[0]) + 1e-40, x + source.half[0]
    ys[0], ys[1] = (y - 1.0) + 1e-40, y + 1.0


cdef inline vec edge_terms(
    vec x, const vec* ys, vec z, vec r_low, vec r_high
) noexcept nogil:
    """The terms of one edge of an end face, at the offset x, that share their coefficient."""
    cdef vec angle = vatan2(
        x * z * (ys[1] * r_low - ys[0] * r_high), x * x * r_low * r_high + ys[0] * ys[1] * z * z
    )
    return z * x * asinh_difference(ys[0], r_low, ys[1], r_high, x * x + z * z) + (
        0.5 * (z * z - x * x) * angle
    )


cdef vec closed_tip(const Source* source, vec x, vec y, vec z) noexcept nogil:
    """⟨asinh(z/ρ)⟩ for x, y, z ≥ 0."""
    cdef vec[2] xs, ys
    cdef vec[2][2] r
    cdef vec total = splat(0), s
    cdef int i, j
    rectangle_edges(source, x, y, xs, ys)
    z = z + 1e-40
    for i in range(2):
        for j in range(2):
            s = xs[i] * xs[i] + ys[j] * ys[j]
            r[i][j] = vsqrt(s + z * z)
            s = vlog((z + r[i][j]) * (z + r[i][j]) / s)
            total = total + (0.5 if i == j else -0.5) * xs[i] * ys[j] * s
    for i in range(2):
        s = edge_terms(xs[i], ys, z, r[i][0], r[i][1]) + edge_terms(ys[i], xs, z, r[0][i], r[1][i])
        total = total + (2.0 * i - 1) * s
    total = total - where(below(vmax(xs[0], ys[0]), splat(0)), M_PI * z * z, splat(0))
    return total * (0.25 / source.half[0])


cdef vec closed_plane(const Source* source, vec x, vec y) noexcept nogil:
    """⟨ln ρ⟩ for x, y ≥ 0."""
    cdef vec[2] xs, ys
    cdef vec total = splat(0), term
    cdef int i, j
    rectangle_edges(source, x, y, xs, ys)
    for i in range(2):
        for j in range(2):
            term = xs[i] * ys[j] * vlog(xs[i] * xs[i] + ys[j] * ys[j])
            total = total + (1.0 if i == j else -1.0) * term
        term = xs[i] * xs[i] * vatan2(2.0 * xs[i], xs[i] * xs[i] + ys[0] * ys[1])
        term = term + ys[i] * ys[i] * vatan2(
            2 * source.half[0] * ys[i], ys[i] * ys[i] + xs[0] * xs[1]
        )
        total = total + (2.0 * i - 1) * term
    return total * (0.125 / source.half[0]) - 1.5


cdef vec potential(const Source* source, vec x, vec y, vec z) noexcept nogil:
    cdef Axis across = axis_of(x, splat(2 * source.half[0]), splat(0))
    cdef Axis along = axis_of(y, splat(2), splat(0))
    cdef vec s = x * x + y * y, total = splat(0), log_weight = splat(0), product = splat(1)
    cdef vec gamma, sign, r2, r, shared, inverse, t
    cdef int end
    for end in range(2):
        gamma = source.half[2] + (1.0 - 2 * end) * vabs(z)
        sign = where(below(gamma, splat(0)), splat(-1), splat(1))
        gamma = vabs(gamma)
        r2 = s + gamma * gamma
        if any_set(below(r2, splat(source.closed_within))):
            total = total + sign * closed_tip(source, across.offset, along.offset, gamma)
            continue
        r = vsqrt(r2)
        shared = reciprocal(r * (gamma + r))
        inverse, t = shared * (gamma + r), shared * r2
        if any_set(below(r2, splat(source.long_series_within))):
            t = end_terms(&across, &along, inverse * inverse, t, TIP_TERMS[0], 4)
        elif any_set(below(r2, splat(source.short_series_within))):
            t = end_terms(&across, &along, inverse * inverse, t, TIP_TERMS[0], 2)
        else:
            t = end_terms(&across, &along, inverse * inverse, t, TIP_TERMS[0], 1)
        total = total + sign * t
        product = product * where(below(sign, splat(0)), shared * r, gamma + r)
        log_weight = log_weight + sign
    cdef mask beside = below(splat(0), vabs(log_weight))
    cdef vec scale
    if any_set(beside):
        if any_set(beside & below(s, splat(source.closed_within))):
            t = closed_plane(source, across.offset, along.offset)
        else:
            scale = reciprocal(s)
            t = log_terms(&across, &along, scale, 4)
            if any_set(beside & below(vabs(log_weight), splat(1.5))):
                t = t + 0.5 * vlog(s)
            else:  # with both ends' weight, ln ρ² joins their logarithm
                product = product * where(beside, scale, splat(1))
        total = total - where(beside, log_weight * t, splat(0))
    return total + vlog(product)
