# The potential of a linear density on a flat triangle, and its mean over another triangle.
# Theory: docs/theory/triangles.md#the-potential-of-a-triangle

cdef enum:
    MOST_NODES = 16  # of a rule on an interval
    MOST_CUTS = 7  # three corners, three edges and a plane
    MOST_POINTS = 2 * (MOST_CUTS + 1) * MOST_NODES * MOST_NODES
    OFFSETS = 4

# The closed form loses (length/width)² roundings, so thinner triangles are widened to this.
cdef double LEAST_WIDTH = 1e-6

# In its own frame, a triangle has the corners (0, 0), (length, 0) and (foot, width).
ctypedef struct Triangle:
    double corners[3][3]
    int base  # the corner at the frame's origin, where the longest edge starts
    double axes[3][3]
    double length
    double foot
    double width
    double edge_lengths[3]
    double tangents[3][2]
    double thickness
    double height  # above its anchor

# Points on a triangle, as the shares of its corners 1 and 2. The weights sum to 1.
ctypedef struct Points:
    int count
    double shares[2][MOST_POINTS + 8]
    double weights[MOST_POINTS + 8]

# The kernel Σ weights[i]/√(r² + (t·offsets[i])²) between triangles of mean thickness t.
ctypedef struct Smoothing:
    int count
    double offsets[OFFSETS]
    double weights[OFFSETS]


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void subtract(const double* a, const double* b, double* out) noexcept nogil:
    out[0], out[1], out[2] = a[0] - b[0], a[1] - b[1], a[2] - b[2]


cdef inline void add_multiple(double factor, const double* a, double* out) noexcept nogil:
    cdef int d
    for d in range(3):
        out[d] += factor * a[d]


cdef inline double normalise(double* a) noexcept nogil:
    """Returns the length that `a` had."""
    cdef double length = sqrt(dot(a, a)), scale = 1 / (length + 1e-300)
    a[0], a[1], a[2] = a[0] * scale, a[1] * scale, a[2] * scale
    return length


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    cdef int d
    for d in range(3):
        out[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3]


cdef void set_triangle(Triangle* triangle, const double* corners) noexcept nogil:
    cdef double[3] edge
    cdef double length
    cdef int k
    memcpy(triangle.corners, corners, 9 * sizeof(double))
    triangle.length = -1
    for k in range(3):
        subtract(corners + 3 * ((k + 1) % 3), corners + 3 * k, edge)
        length = normalise(edge)
        if length > triangle.length:
            triangle.base, triangle.length = k, length
            memcpy(triangle.axes[0], edge, sizeof(edge))
    cdef double* along = triangle.axes[0]
    cdef double* across = triangle.axes[1]
    subtract(corners + 3 * ((triangle.base + 2) % 3), corners + 3 * triangle.base, across)
    triangle.foot = dot(across, along)
    add_multiple(-triangle.foot, along, across)
    if dot(across, across) < 1e-28 * triangle.length * triangle.length:
        # The corners are in line, so any plane through them will do.
        across[0], across[1], across[2] = 0, 0, 0
        across[1 if fabs(along[0]) > 0.5 else 0] = 1e-14 * triangle.length
    add_multiple(-dot(across, along), along, across)
    triangle.width = max(normalise(across), LEAST_WIDTH * triangle.length)
    cross(along, across, triangle.axes[2])
    cdef double[3] xs = [triangle.length, triangle.foot - triangle.length, -triangle.foot]
    cdef double[3] ys = [0, triangle.width, -triangle.width]
    for k in range(3):
        length = triangle.edge_lengths[k] = hypot(xs[k], ys[k])
        triangle.tangents[k][0], triangle.tangents[k][1] = xs[k] / length, ys[k] / length


cdef inline vec full_root(vec x) noexcept nogil:
    """√x to rounding for x > 0, without the slow divider of AVX-512."""
    if LANES < 8:
        return vsqrt(x)
    cdef vec inverse = inverse_root(x), root = x * inverse
    return root + 0.5 * inverse * (x - root * root)


cdef inline void add_moments(
    const Triangle* source, vec x, vec y, vec z2, double weight, vec* moments
) noexcept nogil:
    """Add ∫ (1, x′, y′)/R over the source, at (x, y) in its frame and √z2 off its plane."""
    cdef vec[3] dx, dy, r
    dx[0], dx[1], dx[2] = -x, source.length - x, source.foot - x
    dy[0], dy[1], dy[2] = -y, -y, source.width - y
    cdef vec plain = splat(0), first_x = splat(0), first_y = splat(0)
    cdef vec start, end, inside, h2, logarithm, line, z, below_line
    cdef double tx, ty
    cdef mask reverse
    cdef int k, n
    # This keeps a point on a corner or an edge finite.
    z2 = z2 + 1e-40 * source.width * source.width
    for k in range(3):
        r[k] = full_root(dx[k] * dx[k] + dy[k] * dy[k] + z2)
    for k in range(3):
        n = (k + 1) % 3
        tx, ty = source.tangents[k][0], source.tangents[k][1]
        start, end = dx[k] * tx + dy[k] * ty, dx[n] * tx + dy[n] * ty
        inside = dx[k] * ty - dy[k] * tx
        h2 = inside * inside + z2
        reverse = below(start + end, splat(0))
        logarithm = asinh_difference(
            where(reverse, -end, start), where(reverse, r[n], r[k]),
            where(reverse, -start, end), where(reverse, r[k], r[n]), h2
        )
        line = h2 * logarithm + (end * r[n] - start * r[k])
        plain = plain + inside * logarithm
        first_x, first_y = first_x + line * (0.5 * ty), first_y - line * (0.5 * tx)
    if any_set(below(splat(1e-22 * source.width * source.width), z2)):
        # The solid angle, by Van Oosterom and Strackee.
        z, below_line = full_root(z2), r[0] * r[1] * r[2]
        for k in range(3):
            n = (k + 1) % 3
            below_line = below_line + (dx[k] * dx[n] + dy[k] * dy[n] + z2) * r[(k + 2) % 3]
        plain = plain - 2.0 * z * vatan2(z * (source.length * source.width), below_line)
    moments[0] = moments[0] + weight * plain
    moments[1] = moments[1] + weight * (x * plain + first_x)
    moments[2] = moments[2] + weight * (y * plain + first_y)


cdef void couple(
    const Triangle* outer, const Triangle* source, const Points* points,
    const Smoothing* smoothing, double* out
) noexcept nogil:
    """out[3p + q] is the kernel's mean between point p of `outer` and point q of `source`.

    A point stands for the density 6·N − 1 of its corner: docs/theory/triangles.md#points
    """
    cdef double[3][3] local  # the outer's corner 0 and its edges from there, in the source's frame
    cdef double[3] offset
    cdef const double* origin = source.corners[source.base]
    cdef int i, j, k
    for i in range(3):
        subtract(outer.corners[i], origin, offset)
        for j in range(3):
            local[i][j] = dot(offset, source.axes[j])
        origin = outer.corners[0]
    cdef double thickness = (outer.thickness + source.thickness) / 2, lift
    cdef vec[3][3] sums
    cdef vec[3] moments, at, weights
    cdef vec first, second
    for i in range(3):
        for j in range(3):
            sums[i][j] = splat(0)
    for k from 0 <= k < points.count by LANES:
        first, second = load(&points.shares[0][k]), load(&points.shares[1][k])
        for j in range(3):
            at[j], moments[j] = local[0][j] + first * local[1][j] + second * local[2][j], splat(0)
        for i in range(smoothing.count):
            lift = thickness * smoothing.offsets[i]
            add_moments(
                source, at[0], at[1], at[2] * at[2] + lift * lift, smoothing.weights[i], moments
            )
        weights[0] = load(&points.weights[k])
        weights[1], weights[2] = weights[0] * first, weights[0] * second
        for i in range(3):
            for j in range(3):
                sums[i][j] = sums[i][j] + weights[i] * moments[j]
    cdef double scale = 2 / (source.length * source.width), whole, apex, far_end
    for i in range(3):
        whole, apex = scale * lane_sum(sums[i][0]), scale * lane_sum(sums[i][2]) / source.width
        far_end = (scale * lane_sum(sums[i][1]) - source.foot * apex) / source.length
        local[i][source.base] = 5 * whole - 6 * (apex + far_end)
        local[i][(source.base + 1) % 3] = 6 * far_end - whole
        local[i][(source.base + 2) % 3] = 6 * apex - whole
    for j in range(3):
        out[j] = 5 * local[0][j] - 6 * (local[1][j] + local[2][j])
        out[3 + j], out[6 + j] = 6 * local[1][j] - local[0][j], 6 * local[2][j] - local[0][j]
