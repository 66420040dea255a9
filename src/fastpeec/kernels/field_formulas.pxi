# The potential ∫J/r of one box or prism at a point: docs/theory/fields.md#one-element.
#
# A kernel is four numbers: the gradient, and then the potential. A current is six: the real and
# imaginary parts of a vector. Sums are four rows of six.

cdef enum:
    # The columns of a box: its centre, its axes and half sides from the longest, and its moment.
    BOX_AXES = 3
    BOX_HALVES = 12
    BOX_MOMENT = 15
    BOX_COLUMNS = 21
    # A prism has three corners and then three directors.
    DIRECTORS = 9
    # Lobatto's rules of 1 to 4 nodes, one after another, as in kernels/layers.py.
    SLOTS = 10

# Rule n starts at n(n − 1)/2. Gauss's weights sum to 1.
cdef double[6] GAUSS = [0, -0.5773502691896257, 0.5773502691896257,
                        -0.7745966692414834, 0, 0.7745966692414834]
cdef double[6] GAUSS_WEIGHTS = [1, 0.5, 0.5, 5 / 18.0, 8 / 18.0, 5 / 18.0]
cdef double[10] LOBATTO = [0, -1, 1, -1, 0, 1, -1, -0.4472135954999579, 0.4472135954999579, 1]
# Radon's rule of degree 5 on a triangle: three barycentric coordinates and a weight.
cdef double[7][4] RADON
RADON[0][:] = [1 / 3.0, 1 / 3.0, 1 / 3.0, 0.225]
for _point in range(6):
    _root = sqrt(15) * (1 if _point < 3 else -1)
    for _corner in range(3):
        RADON[1 + _point][_corner] = (6 + _root) / 21
    RADON[1 + _point][_point % 3] = 1 - 2 * (6 + _root) / 21
    RADON[1 + _point][3] = (155 + _root) / 1200


cdef struct Prism:
    const double* shape
    const double* moments  # for each function of depth, a current at each corner
    const double* spans  # for each layer, its middle and half its thickness
    const double* weights  # for each layer and slot, the share of each function
    Py_ssize_t functions, layers


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void cross(const double* a, const double* b, double* out) noexcept nogil:
    out[0] = a[1] * b[2] - a[2] * b[1]
    out[1] = a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void add_current(
    const double* kernel, const double* current, double* sums
) noexcept nogil:
    cdef int row, k
    for row in range(4):
        for k in range(6):
            sums[6 * row + k] += kernel[row] * current[k]


cdef inline double line_excess(
    double s0, double s1, double r0, double r1, double aside
) noexcept nogil:
    """((r0 + r1)² − (s1 − s0)²)/2, for a line from s0 to s1 whose distance squared is `aside`."""
    if s0 * s1 >= 0:
        return r0 * r1 + s0 * s1 + aside
    return aside * (1 + (s0 * s0 + s1 * s1 + aside) / (r0 * r1 - s0 * s1))


cdef inline double line_potential(
    double s0, double s1, double r0, double r1, double aside
) noexcept nogil:
    return log1p((s1 - s0) * (r0 + r1 + s1 - s0) / (line_excess(s0, s1, r0, r1, aside) + 1e-200))


cdef inline int gauss_order(double half, double distance) noexcept nogil:
    """The nodes across a side that keep the gradient to 2e-4, or 0 if three do not."""
    if half < 0.02 * distance:
        return 1
    return 2 if half < 0.2 * distance else 3 if half < 0.45 * distance else 0


cdef void solid_box(const double* point, const double* halves, double* kernel) noexcept nogil:
    """In closed form, from the potentials of the faces."""
    cdef double[3][2] x
    cdef double[3][2][2] edges
    cdef double r0, r1, aside, face, h, u, y0, y1, volume = 8 * halves[0] * halves[1] * halves[2]
    cdef double[8] r
    cdef int a, b, c, i, j
    for a in range(3):
        x[a][0], x[a][1] = -halves[a] - point[a], halves[a] - point[a]
    for i in range(8):
        r[i] = sqrt(x[0][i & 1] ** 2 + x[1][i >> 1 & 1] ** 2 + x[2][i >> 2] ** 2)
    for a in range(3):
        b, c = (a + 1) % 3, (a + 2) % 3
        for i in range(2):
            for j in range(2):
                r0, r1 = r[i << b | j << c], r[1 << a | i << b | j << c]
                aside = x[b][i] ** 2 + x[c][j] ** 2
                edges[a][i][j] = line_potential(x[a][0], x[a][1], r0, r1, aside)
    for a in range(3):
        b, c = (a + 1) % 3, (a + 2) % 3
        for i in range(2):
            h, face = fabs(x[a][i]), 0
            for j in range(2):
                u = x[b][j]
                r0, r1 = h * r[i << a | j << b], h * r[i << a | j << b | 1 << c]
                y0, y1 = u * x[c][0], u * x[c][1]
                face += (2 * j - 1) * (
                    u * edges[c][i][j]
                    + x[c][j] * edges[b][j][i]
                    - h * atan2(y1 * r0 - y0 * r1, r0 * r1 + y0 * y1)
                )
            face *= (2 * i - 1) / volume
            kernel[a] -= face
            kernel[3] += x[a][i] * face / 2


cdef inline double box_distance(
    const double* box, const double* point, double* local
) noexcept nogil:
    """Also sets the point's coordinates along the box's axes."""
    cdef double[3] offset = [point[0] - box[0], point[1] - box[1], point[2] - box[2]]
    cdef double square = 0
    cdef int a
    for a in range(3):
        local[a] = dot(offset, box + BOX_AXES + 3 * a)
        square += max(fabs(local[a]) - box[BOX_HALVES + a], 0) ** 2
    return sqrt(square)


cdef void add_box(
    const double* box, const double* point, bint potential, double* sums
) noexcept nogil:
    """From further off, a box is a few lines along its longest side."""
    cdef const double* halves = box + BOX_HALVES
    cdef const double* axes = box + BOX_AXES
    cdef double[3] local
    cdef double[4] own = [0, 0, 0, 0], kernel
    cdef double distance = box_distance(box, point, local)
    cdef double s0 = -halves[0] - local[0], s1 = halves[0] - local[0]
    cdef double y, z, aside, r0, r1, weight, excess, factor
    cdef int i, j, wide = gauss_order(halves[1], distance), thin = gauss_order(halves[2], distance)
    if not wide:
        solid_box(local, halves, own)
    for i in range(wide * (wide - 1) // 2, wide * (wide + 1) // 2):
        y = local[1] - halves[1] * GAUSS[i]
        for j in range(thin * (thin - 1) // 2, thin * (thin + 1) // 2):
            z, weight = local[2] - halves[2] * GAUSS[j], GAUSS_WEIGHTS[i] * GAUSS_WEIGHTS[j]
            aside = y * y + z * z
            r0, r1 = sqrt(s0 * s0 + aside), sqrt(s1 * s1 + aside)
            if potential:
                own[3] += weight * line_potential(s0, s1, r0, r1, aside) / (2 * halves[0])
                continue
            excess = line_excess(s0, s1, r0, r1, aside)
            factor = weight / (r0 * r1 * (r0 + r1) * excess)
            own[0] -= factor * excess * 2 * local[0]
            factor *= (r0 + r1) ** 2
            own[1] -= factor * y
            own[2] -= factor * z
    for i in range(3):
        kernel[i] = own[0] * axes[i] + own[1] * axes[3 + i] + own[2] * axes[6 + i]
    kernel[3] = own[3]
    add_current(kernel, box + BOX_MOMENT, sums)


cdef struct Triangle:
    # Corners count from the field point, which is `height` above. Side i is opposite corner i.
    double[3][3] corners, tangents, outward
    double[3] normal, lengths, starts, insets
    double area, height


cdef inline void corners_at(
    const double* shape, double depth, const double* point, double* corners
) noexcept nogil:
    cdef int i, a
    for i in range(3):
        for a in range(3):
            corners[3 * i + a] = shape[3 * i + a] - point[a] + depth * shape[DIRECTORS + 3 * i + a]


cdef void place_triangle(
    const double* shape, double depth, const double* point, Triangle* t
) noexcept nogil:
    cdef int i, a, first, last
    cdef double scale
    corners_at(shape, depth, point, &t.corners[0][0])
    for i in range(3):
        first, last = 3 * ((i + 1) % 3), 3 * ((i + 2) % 3)
        for a in range(3):
            t.tangents[i][a] = shape[last + a] - shape[first + a] + depth * (
                shape[DIRECTORS + last + a] - shape[DIRECTORS + first + a]
            )
    # Side 0 is the shortest, which keeps the digits of a needle.
    cross(t.tangents[0], t.tangents[1], t.normal)
    t.area = sqrt(dot(t.normal, t.normal)) / 2 + 1e-200
    scale = 0.5 / t.area
    for a in range(3):
        t.normal[a] *= scale
    t.height = -dot(t.normal, t.corners[0])
    for i in range(3):
        t.lengths[i] = sqrt(dot(t.tangents[i], t.tangents[i])) + 1e-200
        scale = 1 / t.lengths[i]
        for a in range(3):
            t.tangents[i][a] *= scale
        cross(t.tangents[i], t.normal, t.outward[i])
        t.starts[i] = dot(t.tangents[i], t.corners[(i + 1) % 3])
        t.insets[i] = dot(t.outward[i], t.corners[(i + 1) % 3])


cdef inline bint is_over(const Triangle* t) noexcept nogil:
    return min(t.insets[0], t.insets[1], t.insets[2]) >= 0


cdef inline double rim_distance(const Triangle* t) noexcept nogil:
    cdef double square = INFINITY, beyond
    cdef int i
    for i in range(3):
        beyond = max(t.starts[i], -t.starts[i] - t.lengths[i], 0)
        square = min(square, beyond * beyond + t.insets[i] ** 2)
    return sqrt(square + t.height ** 2)


cdef void near_sheet(const Triangle* t, double half, double* kernels) noexcept nogil:
    """For each corner's linear density, in closed form. It stands for a layer 2·`half` thick."""
    cdef double[3] r, lines, rises, slope, moment = [0, 0, 0], triple
    cdef double h = t.height, uniform, angle, aside, s0, s1, r0, r1, value, normal, part
    cdef double scale = 1 / t.area
    cdef int i, e, a
    for i in range(3):
        r[i] = sqrt(dot(t.corners[i], t.corners[i]))
    for i in range(3):
        triple[i] = r[i] * dot(t.corners[(i + 1) % 3], t.corners[(i + 2) % 3])
    angle = 2 * atan2(2 * t.area * h, r[0] * r[1] * r[2] + triple[0] + triple[1] + triple[2])
    uniform = -h * angle
    if fabs(h) < half:
        angle *= fabs(h) / half
    for e in range(3):
        s0, s1, r0, r1 = t.starts[e], t.starts[e] + t.lengths[e], r[(e + 1) % 3], r[(e + 2) % 3]
        aside = t.insets[e] ** 2 + h * h
        # A layer's edge is no nearer than its geometric mean distance.
        if aside < (half / M_E) ** 2:
            aside = (half / M_E) ** 2
            r0, r1 = sqrt(s0 * s0 + aside), sqrt(s1 * s1 + aside)
        lines[e] = line_potential(s0, s1, r0, r1, aside)
        rises[e] = t.lengths[e] * (s0 + s1) / (r0 + r1)
        uniform += t.insets[e] * lines[e]
        for a in range(3):
            moment[a] += t.outward[e][a] * (s1 * r1 - s0 * r0 + aside * lines[e]) / 2
    for i in range(3):
        part = t.lengths[i] * scale / 2
        value = t.insets[i] * part
        for a in range(3):
            slope[a] = -t.outward[i][a] * part
            kernels[4 * i + a] = slope[a] * uniform
        normal = -value * angle
        for e in range(3):
            part = dot(slope, t.outward[e])
            normal += h * part * lines[e]
            part = (value + t.insets[e] * part) * lines[e] + dot(slope, t.tangents[e]) * rises[e]
            for a in range(3):
                kernels[4 * i + a] -= t.outward[e][a] * part
        for a in range(3):
            kernels[4 * i + a] = (kernels[4 * i + a] + normal * t.normal[a]) * scale
        kernels[4 * i + 3] = (value * uniform + dot(slope, moment)) * scale


cdef void far_sheet(const double* corners, double* kernels) noexcept nogil:
    cdef double[4] kernel
    cdef double inverse
    cdef int q, i, a
    memset(kernels, 0, 12 * sizeof(double))
    for q in range(7):
        for a in range(3):
            kernel[a] = (
                RADON[q][0] * corners[a] + RADON[q][1] * corners[3 + a]
                + RADON[q][2] * corners[6 + a]
            )
        inverse = 1 / dot(kernel, kernel)
        kernel[3] = RADON[q][3] * sqrt(inverse)
        for a in range(3):
            kernel[a] *= kernel[3] * inverse
        for i in range(3):
            for a in range(4):
                kernels[4 * i + a] += RADON[q][i] * kernel[a]


cdef inline void sheet_currents(
    const Prism* prism, Py_ssize_t layer, int slot, double* currents
) noexcept nogil:
    cdef const double* weights = prism.weights + (layer * SLOTS + slot) * prism.functions
    cdef double[18] total
    cdef Py_ssize_t m, k
    memset(total, 0, sizeof(total))
    for m in range(prism.functions):
        for k in range(18):
            total[k] += weights[m] * prism.moments[18 * m + k]
    memcpy(currents, total, sizeof(total))


cdef inline double longest_director(const double* shape) noexcept nogil:
    shape += DIRECTORS
    return sqrt(max(dot(shape, shape), dot(shape + 3, shape + 3), dot(shape + 6, shape + 6)))


cdef double prism_distance(const double* shape, const double* point) noexcept nogil:
    """As if the prism were upright."""
    cdef Triangle t
    place_triangle(shape, 0, point, &t)
    cdef double aside = 0 if is_over(&t) else max(rim_distance(&t) ** 2 - t.height ** 2, 0)
    return sqrt(aside + max(fabs(t.height) - fabs(dot(t.normal, shape + DIRECTORS)) / 2, 0) ** 2)


cdef void add_layer(
    const Prism* prism, Py_ssize_t layer, const double* point, double* sums
) noexcept nogil:
    """As a few sheets. A layer that holds the point, or whose rim is near it, is halved."""
    cdef double middle = prism.spans[2 * layer], half = prism.spans[2 * layer + 1], depth
    cdef double reach = half * longest_director(prism.shape)
    cdef double[12] kernels
    cdef double[18] currents
    cdef Triangle t
    cdef int slot, i
    place_triangle(prism.shape, middle, point, &t)
    cdef double rim = rim_distance(&t), distance = fabs(t.height) if is_over(&t) else rim
    # Lobatto's rules need one node more than Gauss's.
    cdef int nodes = 1 + gauss_order(reach, rim)
    if is_over(&t) and distance <= 1.001 * half * fabs(dot(t.normal, prism.shape + DIRECTORS)):
        nodes = 1
    if nodes == 1 and 2 * layer < prism.layers:
        add_layer(prism, 2 * layer, point, sums)
        add_layer(prism, 2 * layer + 1, point, sums)
        return
    # From here Radon's rule keeps the gradient to 2e-4.
    cdef bint far = distance - reach > 1.2 * max(t.lengths[0], t.lengths[1], t.lengths[2])
    for slot in range(nodes * (nodes - 1) // 2, nodes * (nodes + 1) // 2):
        depth = middle + half * LOBATTO[slot]
        if far:
            corners_at(prism.shape, depth, point, &t.corners[0][0])
            far_sheet(&t.corners[0][0], kernels)
        else:
            place_triangle(prism.shape, depth, point, &t)
            near_sheet(&t, reach if nodes == 1 else 0, kernels)
        sheet_currents(prism, layer, slot, currents)
        for i in range(3):
            add_current(kernels + 4 * i, currents + 6 * i, sums)
