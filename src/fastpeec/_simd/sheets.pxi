# Dense blocks of the kernel between the points of triangles, three to each.
# Theory: docs/theory/triangles.md#points

cdef enum:
    REMEMBERED = 16  # distances between the faces of two stacks

# Beyond so many thicknesses one offset stands for four, to 3e-4.
cdef double SMOOTHING_REACH = 3


cdef void point_row(
    Fields a, Fields b, Py_ssize_t count, const Settings* settings, double* out
) noexcept nogil:
    """1/r from point 0 of `a` to the first `count` of `b`."""
    cdef Py_ssize_t k
    cdef double x = field_of(a, 0, 0), y = field_of(a, 1, 0), z = field_of(a, 2, 0)
    cdef vec dx, dy, dz
    for k from 0 <= k < count by LANES:
        dx, dy = gather(b, 0, k, count) - x, gather(b, 1, k, count) - y
        dz = gather(b, 2, k, count) - z
        scatter(out, k, count, inverse_root(dx * dx + dy * dy + dz * dz + 1e-300))


cdef void smoothed_point_row(
    Fields a, Fields b, Py_ssize_t count, const Smoothing* near, double far_offset, double* out
) noexcept nogil:
    """The same for slabs, whose thickness is field 3."""
    cdef Py_ssize_t k
    cdef vec r2, t2, part, value
    cdef mask close
    cdef int i
    for k from 0 <= k < count by LANES:
        r2 = splat(1e-300)
        for i in range(3):
            part = gather(b, i, k, count) - field_of(a, i, 0)
            r2 = r2 + part * part
        part = gather(b, 3, k, count) + field_of(a, 3, 0)
        t2 = 0.25 * part * part
        value = inverse_root(r2 + t2 * (far_offset * far_offset))
        close = below(r2, t2 * (SMOOTHING_REACH * SMOOTHING_REACH))
        if any_set(close):
            part = splat(0)
            for i in range(OFFSETS):
                part = part + near.weights[i] * inverse_root(r2 + t2 * near.offsets[i] ** 2)
            value = where(close, part, value)
        scatter(out, k, count, value)


cdef inline bint level(const Stack* a, const Stack* b) noexcept nogil:
    """Whether two faces couple by their difference in height alone, whatever its sign."""
    cdef double[3] offset
    cdef int k
    if not (a.rigid and b.rigid and fabs(dot(a.anchor.axes[2], b.anchor.axes[2])) > 1 - 1e-14):
        return False
    for k in range(3):
        subtract(b.anchor.corners[k], a.anchor.corners[0], offset)
        if fabs(dot(offset, a.anchor.axes[2])) > SAME_HEIGHT * a.slack:
            return False
    return True


cdef inline void to_corners(
    const double* rows, Py_ssize_t count, double* out, Py_ssize_t down
) noexcept nogil:
    """From three rows of the kernel between points to those of inductances between corners."""
    cdef Py_ssize_t n = 3 * count, k
    cdef double total
    cdef int p, _row
    for k in range(n):
        total = rows[k] + rows[n + k] + rows[2 * n + k]
        for p in range(3):
            out[p * down + k] = (3 * rows[p * n + k] + total) * (MU0_OVER_4PI / 324)
    for _row in range(3):
        for k in range(count):
            total = out[3 * k] + out[3 * k + 1] + out[3 * k + 2]
            for p in range(3):
                out[3 * k + p] = 3 * out[3 * k + p] + total
        out += down


cdef inline void to_means(double* rows, Py_ssize_t count, double* out) noexcept nogil:
    """The same to one row between uniform densities. It overwrites `rows`."""
    cdef Py_ssize_t n = 3 * count, k
    for k in range(n):
        rows[k] += rows[n + k] + rows[2 * n + k]
    for k in range(count):
        out[k] = (rows[3 * k] + rows[3 * k + 1] + rows[3 * k + 2]) * (MU0_OVER_4PI / 9)


cdef int set_rule(Rule* rule, gap, nodes, weights) except -1:
    if len(nodes) > MOST_NODES:
        raise ValueError(f"a rule must have at most {MOST_NODES} nodes, but has {len(nodes)}")
    rule.gap, rule.count = gap, len(nodes)
    cdef int k
    for k in range(rule.count):
        rule.nodes[k], rule.weights[k] = nodes[k], weights[k]
    return 0


cdef int set_ladder(Rule* ladder, rules) except -1:
    if len(rules) > RUNGS or rules[len(rules) - 1].gap != 0:
        raise ValueError(f"there must be at most {RUNGS} rules, and the last for a gap of 0")
    cdef int k
    for k, rule in enumerate(rules):
        set_rule(&ladder[k], rule.gap, rule.nodes, rule.weights)
    return 0


cdef class Sheets:
    """Stack k has the anchor anchors[k] and the triangles from firsts[k] to firsts[k + 1].

    `points` has the rows x, y, z and thickness. `quadrature` is a `kernels.triangles.Quadrature`.
    `smoothing` holds the offsets and weights of slabs, and is None for sheets.
    """

    cdef Triangle* triangles
    cdef Stack* stacks
    cdef const double[:, ::1] points
    cdef Fields fields
    cdef double clearance
    cdef Rules rules
    cdef Smoothing near, far

    def __cinit__(
        self, const double[:, :, ::1] corners, const double[:, :, ::1] anchors,
        const Py_ssize_t[::1] firsts, const double[:, ::1] points, quadrature, smoothing
    ):
        self.points, self.clearance = points, quadrature.clearance
        self.fields.data, self.fields.stride = &points[0, 0], points.shape[1]
        set_ladder(self.rules.along, quadrature.along)
        set_ladder(self.rules.across, quadrature.across)
        set_rule(&self.rules.crossed, 0, quadrature.crossed.nodes, quadrature.crossed.weights)
        cdef Py_ssize_t k
        self.far.count, self.far.weights[0] = 1, 1
        if smoothing is not None:
            self.near.count = OFFSETS
            for k in range(OFFSETS):
                self.near.offsets[k], self.near.weights[k] = smoothing[:, k]
            self.far.offsets[0] = np.sqrt(smoothing[0] ** 2 @ smoothing[1])
        self.triangles = <Triangle*>calloc(corners.shape[0], sizeof(Triangle))
        self.stacks = <Stack*>calloc(anchors.shape[0] + 1, sizeof(Stack))
        if self.triangles == NULL or self.stacks == NULL:
            raise MemoryError
        with nogil:
            for k in range(corners.shape[0]):
                set_triangle(&self.triangles[k], &corners[k, 0, 0])
                self.triangles[k].thickness = points[3, 3 * k]
            for k in range(anchors.shape[0]):
                self.stacks[k].first, self.stacks[k].count = firsts[k], firsts[k + 1] - firsts[k]
                set_stack(&self.stacks[k], &anchors[k, 0, 0], &self.triangles[firsts[k]])
            self.stacks[anchors.shape[0]].first = corners.shape[0]

    def __dealloc__(self):
        free(self.triangles)
        free(self.stacks)

    cdef void add_stack_pair(
        self, const Stack* outer, const Stack* source, double gap, double weight, Points* points,
        double* out, Py_ssize_t down, Py_ssize_t across
    ) noexcept nogil:
        """Add `weight` times the entries. The outer's points are `down` apart in `out`."""
        cdef double[REMEMBERED + 1][9] values
        cdef double[REMEMBERED + 1] heights, thicknesses
        cdef const Smoothing* smoothing = &self.far
        if gap < SMOOTHING_REACH * (outer.thickness + source.thickness) / 2:
            smoothing = &self.near
        cdef bint repeats = outer.count * source.count > 1 and level(outer, source)
        cdef double sign = 1 if dot(outer.anchor.axes[2], source.anchor.axes[2]) > 0 else -1
        cdef double height, thickness, same = SAME_HEIGHT * outer.slack
        cdef const Triangle* a
        cdef const Triangle* b
        cdef double* entries
        cdef Py_ssize_t t, u
        cdef int known = 0, k, p, q
        place_points(outer, source, gap, &self.rules, points)
        for t in range(outer.count):
            for u in range(source.count):
                a, b = &self.triangles[outer.first + t], &self.triangles[source.first + u]
                height, thickness = fabs(a.height - sign * b.height), a.thickness + b.thickness
                k = 0
                while k < known:
                    if fabs(heights[k] - height) <= same and thicknesses[k] == thickness:
                        break
                    k += 1
                if k == known:
                    couple(a, b, points, smoothing, values[k])
                    heights[k], thicknesses[k] = height, thickness
                    known += repeats and known < REMEMBERED
                entries = out + 3 * (t * down + u * across)
                for p in range(3):
                    for q in range(3):
                        entries[p * down + q * across] += weight * values[k][3 * p + q]

    cdef void set_close_pair(
        self, const Stack* a, const Stack* b, double gap, Points* points, double* out,
        Py_ssize_t down
    ) noexcept nogil:
        cdef int order = precedence(a, b)
        cdef Py_ssize_t i
        for i in range(3 * a.count):
            memset(out + i * down, 0, 3 * b.count * sizeof(double))
        if order <= 0:
            self.add_stack_pair(a, b, gap, 1 if order else 0.5, points, out, down, 1)
        if order >= 0:
            self.add_stack_pair(b, a, gap, 1 if order else 0.5, points, out, 1, down)

    cdef void fill_block(
        self, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t left, Py_ssize_t right, double* out
    ) noexcept nogil:
        """The block between two runs of stacks, which are the same or share none."""
        cdef Py_ssize_t row = 3 * self.stacks[top].first, column = 3 * self.stacks[left].first, i, j
        cdef Py_ssize_t rows = 3 * self.stacks[bottom].first - row
        cdef Py_ssize_t columns = 3 * self.stacks[right].first - column
        cdef Fields one, many = from_index(self.fields, column)
        for i in range(rows):
            one = from_index(self.fields, row + i)
            if self.near.count:
                smoothed_point_row(
                    one, many, columns, &self.near, self.far.offsets[0], out + i * columns
                )
            else:
                point_row(one, many, columns, NULL, out + i * columns)
        cdef Points points
        cdef const Stack* a
        cdef const Stack* b
        cdef double enough, gap
        for i in range(top, bottom):
            for j in range(i if top == left else left, right):
                a, b = &self.stacks[i], &self.stacks[j]
                enough = self.clearance * max(a.anchor.length, b.anchor.length)
                gap = stack_gap(a, b, enough)
                if gap < enough:
                    self.set_close_pair(
                        a, b, gap, &points,
                        out + (3 * a.first - row) * columns + 3 * b.first - column, columns
                    )
        if top == left:
            for i in range(rows):
                for j in range(i):
                    out[i * columns + j] = out[j * columns + i]

    def fill_strip(
        self, Py_ssize_t left, Py_ssize_t right, Py_ssize_t end, bint linear, double[:, ::1] out
    ):
        """The inductances of the stacks from `left` to `end` with those from `left` to `right`.

        They are between the corners' densities if `linear`, and otherwise between uniform ones.
        """
        cdef Py_ssize_t first = self.stacks[left].first, top = left, bottom = right, most = 0, k
        cdef Py_ssize_t count = self.stacks[right].first - first, row, t
        for k in range(left, end):
            most = max(most, self.stacks[k].count)
        cdef double[::1] work = np.empty(9 * count * (count + 8 + most))
        with nogil:
            while top < end:
                self.fill_block(top, bottom, left, right, &work[0])
                row = self.stacks[top].first
                for t in range(self.stacks[bottom].first - row):
                    if linear:
                        to_corners(
                            &work[9 * count * t], count, &out[3 * (row - first + t), 0],
                            out.shape[1]
                        )
                    else:
                        to_means(&work[9 * count * t], count, &out[row - first + t, 0])
                top = bottom
                while bottom < end and self.stacks[bottom].first - self.stacks[top].first < 8:
                    bottom += 1
