# The potential of a box centred on the origin, with the points in the lanes:
# Φ = ∫dz⟨1/r⟩, the mean being over its section. z is its longest side and y the next, of half
# size 1. Each end adds ±⟨ln(γ + r)⟩, by a closed form nearby and by a series farther off.
# Theory: docs/theory/bars.md#the-potential-of-a-box

cdef enum:
    ASINH_ORDER = 4

ctypedef struct Source:
    double half[3]
    double moments[2][ASINH_ORDER + 1]  # ⟨x^2a⟩/(2a)! and the same of y
    double logs[ASINH_ORDER + 1]  # −⟨(x + iy)^2n⟩/2n
    double closed_within  # squared distances from an end up to which each form is needed
    double long_series_within
    double short_series_within


cdef void set_source(Source* source, double tolerance) noexcept nogil:
    cdef double reach2 = source.half[0] * source.half[0] + 1
    source.closed_within = reach2 * max(3.0, (0.05 / tolerance)**(1.0 / 5))
    source.long_series_within = max(source.closed_within, reach2 * (0.12 / tolerance)**(1.0 / 3))
    source.short_series_within = reach2 * sqrt(0.25 / tolerance)
    cdef int n, a
    source.moments[0][0] = source.moments[1][0] = 1
    for n in range(1, ASINH_ORDER + 1):
        source.moments[0][n] = source.moments[0][n - 1] * (reach2 - 1) / (2 * n * (2 * n + 1))
        source.moments[1][n] = source.moments[1][n - 1] / (2 * n * (2 * n + 1))
        source.logs[n] = 0
        for a in range(n + 1):
            source.logs[n] -= (
                LOG_SCALE[n] * (1 - 2 * (a % 2)) * source.moments[0][n - a] * source.moments[1][a]
            )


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
    # The edge's angle in the plane, less Δatan(yz/xr), is the argument of a complex quotient.
    cdef vec across = vabs(x), x2 = x * x, product = ys[0] * ys[1]
    cdef vec plane_cosine = x2 + product, plane_sine = across * (ys[1] - ys[0])
    cdef vec cosine = x2 * r_low * r_high + product * z * z
    cdef vec sine = across * z * (ys[1] * r_low - ys[0] * r_high)
    cdef vec imaginary = plane_sine * cosine - plane_cosine * sine
    cdef vec real = plane_cosine * cosine + plane_sine * sine
    cdef vec angle = quadrant_angle(vabs(imaginary), vabs(real))
    angle = where(below(real, splat(0)), M_PI - angle, angle)
    angle = where(below(vmax(z, imaginary), splat(0)), 2 * M_PI - angle, angle)
    return z * x * asinh_difference(ys[0], r_low, ys[1], r_high, x2 + z * z) + (
        where(below(x, splat(0)), splat(-0.5), splat(0.5)) * (x2 - z * z) * angle
    )


cdef vec closed_end_log(const Source* source, vec x, vec y, vec z) noexcept nogil:
    """⟨ln(z + r)⟩ for x, y ≥ 0, and z of either sign."""
    cdef vec[2] xs, ys
    cdef vec[2][2] r
    cdef vec total = splat(0), s
    cdef int i, j
    rectangle_edges(source, x, y, xs, ys)
    z = z + 1e-40
    cdef mask behind = below(z, splat(0))
    for i in range(2):
        for j in range(2):
            s = xs[i] * xs[i] + ys[j] * ys[j]
            r[i][j] = vsqrt(s + z * z)
            s = vlog(where(behind, s / (r[i][j] + vabs(z)), r[i][j] + z))
            total = total + (1.0 if i == j else -1.0) * xs[i] * ys[j] * s
    for i in range(2):
        s = edge_terms(xs[i], ys, z, r[i][0], r[i][1]) + edge_terms(ys[i], xs, z, r[0][i], r[1][i])
        total = total + (2.0 * i - 1) * s
    behind = behind & below(vmax(xs[0], ys[0]), splat(0))
    total = total + where(behind, 2 * M_PI * z * z, splat(0))
    return total * (0.25 / source.half[0]) - 1.5


cdef vec closed_point_log(const Source* source, vec x, vec y) noexcept nogil:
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


cdef inline vec asinh_terms(
    const Source* source, vec x2, vec y2, vec scale, vec t, int order
) noexcept nogil:
    """⟨ln(|z| + r)⟩ − ln(|z| + r), where scale = 1/r² and t = r/(|z| + r)."""
    cdef vec[HERMITE_ENTRIES] hx, hy
    cdef vec[ASINH_ORDER + 1] mx, my
    cdef vec power = splat(1)
    cdef int a
    for a in range(order + 1):
        mx[a], my[a] = source.moments[0][a] * power, source.moments[1][a] * power
        power = power * scale
    weigh_derivatives(mx, x2 * scale, order, hx)
    weigh_derivatives(my, y2 * scale, order, hy)
    return radial_terms(hx, hy, t, ASINH_TERMS[0], order)


cdef inline vec point_log_terms(
    const Source* source, vec x2, vec y2, vec scale
) noexcept nogil:
    """⟨ln ρ⟩ − ln ρ: a real polynomial in 1/(x + iy)², summed by Clenshaw's rule."""
    cdef vec norm = scale * scale
    cdef vec real = (x2 - y2) * norm, last = splat(source.logs[ASINH_ORDER])
    cdef vec before = splat(0), term
    cdef int n
    for n in range(ASINH_ORDER - 1, 0, -1):
        term = source.logs[n] - norm * before + 2.0 * real * last
        before = last
        last = term
    return real * last - norm * before


cdef inline vec distant_end_log(
    const Source* source, vec x2, vec y2, vec gamma, vec* argument
) noexcept nogil:
    """⟨ln(γ + r)⟩ for γ ≥ 0, less the logarithm of `argument`, which is set to γ + r."""
    cdef vec r2 = x2 + y2 + gamma * gamma
    cdef vec inverse = inverse_root(r2)
    argument[0] = gamma + vsqrt(r2)
    cdef vec t = quotient(r2 * inverse, argument[0]), scale = inverse * inverse
    if any_set(below(r2, splat(source.long_series_within))):
        return asinh_terms(source, x2, y2, scale, t, ASINH_ORDER)
    if any_set(below(r2, splat(source.short_series_within))):
        return asinh_terms(source, x2, y2, scale, t, 2)
    return asinh_terms(source, x2, y2, scale, t, 1)


cdef vec potential(const Source* source, vec x, vec y, vec z) noexcept nogil:
    cdef vec x2 = x * x, y2 = y * y
    cdef vec s = x2 + y2, within = splat(source.closed_within), product, argument
    # How far the points lie beyond each end.
    cdef vec far = vabs(z) + source.half[2], near = vabs(z) - source.half[2]
    x, y = vabs(x), vabs(y)
    if any_set(below(s + far * far, within)):
        return closed_end_log(source, x, y, far) - closed_end_log(source, x, y, near)
    cdef vec total = distant_end_log(source, x2, y2, far, &product)
    if any_set(below(s + near * near, within)):
        return total + vlog(product) - closed_end_log(source, x, y, near)
    # Beside the box the series needs ln(γ + r) = 2·ln ρ − ln(|γ| + r).
    cdef mask beside = below(near, splat(0))
    cdef vec terms = distant_end_log(source, x2, y2, vabs(near), &argument), scale
    total = total + where(beside, terms, -terms)
    product = where(beside, product * argument, product / argument)
    if any_set(beside & below(s, within)):
        total = total - where(beside, 2.0 * closed_point_log(source, x, y), splat(0))
    elif any_set(beside):
        scale = reciprocal(s)
        total = total - where(beside, 2.0 * point_log_terms(source, x2, y2, scale), splat(0))
        product = where(beside, product * scale, product)
    return total + vlog(product)
