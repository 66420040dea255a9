# The quadrature rule for a close pair of triangles. It is chosen from their anchors alone, so that
# its errors cancel between stacked faces.
# Theory: docs/theory/triangles.md#close-pairs

cdef enum:
    RUNGS = 6

# A rule on [0, 1], for intervals whose distance from the source is at least `gap` of their length.
ctypedef struct Rule:
    double gap
    int count
    double nodes[MOST_NODES]
    double weights[MOST_NODES]

# Each ladder descends to a gap of 0.
ctypedef struct Rules:
    Rule along[RUNGS]
    Rule across[RUNGS]
    Rule crossed  # for both directions, where the source's edges run over a stout triangle

# A part of a triangle that is swept from a tip to a short side.
ctypedef struct Needle:
    double shares[3][2]  # of the triangle's corners 1 and 2, in the tip and the side's ends
    double area  # as a share of the triangle's
    double tip[3]
    double axis[3]  # the direction from the tip to the middle of the side
    double length
    double side

# The triangles that share an anchor.
ctypedef struct Stack:
    double centre[3]
    double radius
    Py_ssize_t first
    Py_ssize_t count
    double slack  # how far their corners lie off the anchor's plane
    double drift  # and how far from its corners within the plane
    double thickness  # the largest
    bint rigid  # whether each is the anchor, moved along its normal
    Triangle anchor
    double outward[3][3]  # the normals of the edges that start at the anchor's corners
    int needle_count
    Needle needles[2]

# Heights that agree to this share of a stack's slack count as equal.
cdef double SAME_HEIGHT = 1e-7


cdef void add_needle(Stack* stack, int tip, int corner, int other, double share) noexcept nogil:
    """Its side runs from `corner` to the point that is `share` of the way from `tip` to `other`."""
    cdef Needle* needle = &stack.needles[stack.needle_count]
    cdef double[3] end, side
    cdef int d
    stack.needle_count += 1
    for d in range(2):
        needle.shares[0][d], needle.shares[1][d] = tip == d + 1, corner == d + 1
        needle.shares[2][d] = (1 - share) * (tip == d + 1) + share * (other == d + 1)
    for d in range(3):
        needle.tip[d] = stack.anchor.corners[tip][d]
        end[d] = share * (stack.anchor.corners[other][d] - needle.tip[d])
        side[d] = stack.anchor.corners[corner][d] - needle.tip[d] - end[d]
        needle.axis[d] = end[d] + side[d] / 2
    needle.area, needle.length, needle.side = share, normalise(needle.axis), normalise(side)


cdef void set_stack(Stack* stack, const double* corners, Triangle* members) noexcept nogil:
    """`stack` comes zeroed but for its `first` and `count`."""
    cdef Triangle* anchor = &stack.anchor
    set_triangle(anchor, corners)
    cdef double[3] offset
    cdef double height, tilt = 0, share = anchor.foot / anchor.length
    cdef int k, base = anchor.base, far_end = (base + 1) % 3, apex = (base + 2) % 3
    cdef Py_ssize_t member
    for k in range(3):
        add_multiple(1.0 / 3, anchor.corners[k], stack.centre)
        add_multiple(anchor.tangents[k][1], anchor.axes[0], stack.outward[(base + k) % 3])
        add_multiple(-anchor.tangents[k][0], anchor.axes[1], stack.outward[(base + k) % 3])
    for k in range(3):
        subtract(anchor.corners[k], stack.centre, offset)
        stack.radius = max(stack.radius, normalise(offset))
        for member in range(stack.count):
            subtract(members[member].corners[k], anchor.corners[k], offset)
            height = dot(offset, anchor.axes[2])
            if k == 0:
                members[member].height = height
            add_multiple(-height, anchor.axes[2], offset)
            tilt = max(tilt, fabs(height - members[member].height))
            stack.slack = max(stack.slack, fabs(height))
            stack.drift = max(stack.drift, normalise(offset))
            stack.thickness = max(stack.thickness, members[member].thickness)
    stack.radius = hypot(stack.radius + stack.drift, stack.slack)
    stack.rigid = max(tilt, stack.drift) <= SAME_HEIGHT * stack.slack
    if min(anchor.edge_lengths[1], anchor.edge_lengths[2]) > 2 * anchor.width:
        # A flat, obtuse triangle has no short side until it is cut under its apex.
        add_needle(stack, base, apex, far_end, share)
        add_needle(stack, far_end, apex, base, 1 - share)
    elif share > 0.5:
        add_needle(stack, base, apex, far_end, 1)
    else:
        add_needle(stack, far_end, apex, base, 1)


cdef inline double gap_beyond_plane(const Stack* a, const Stack* b) noexcept nogil:
    cdef const double* normal = a.anchor.axes[2]
    cdef double[3] offset, heights
    cdef int k
    for k in range(3):
        subtract(b.anchor.corners[k], a.anchor.corners[0], offset)
        heights[k] = dot(offset, normal)
    cdef double slack = a.slack + b.slack * fabs(dot(normal, b.anchor.axes[2]))
    cdef double above = min(heights[0], heights[1], heights[2])
    return max(above, -max(heights[0], heights[1], heights[2])) - slack


cdef inline double gap_beyond_edges(const Stack* a, const Stack* b) noexcept nogil:
    """How far b lies beyond one of a's edges; negative if it reaches over them all."""
    cdef const double* direction
    cdef double gap = -INFINITY, nearest
    cdef int k
    for k in range(3):
        direction = a.outward[k]
        nearest = min(
            dot(b.anchor.corners[0], direction), dot(b.anchor.corners[1], direction),
            dot(b.anchor.corners[2], direction)
        )
        nearest -= b.slack * fabs(dot(direction, b.anchor.axes[2]))
        gap = max(gap, nearest - dot(a.anchor.corners[k], direction))
    return gap


cdef inline double stack_gap(const Stack* a, const Stack* b, double enough) noexcept nogil:
    """A lower bound of the distance between two stacks, which may stop at `enough`."""
    cdef double[3] between
    subtract(a.centre, b.centre, between)
    cdef double square = dot(between, between), radii = a.radius + b.radius
    if square >= (radii + enough) * (radii + enough):
        return enough
    cdef double beyond = max(
        gap_beyond_edges(a, b), gap_beyond_edges(b, a), gap_beyond_plane(a, b),
        gap_beyond_plane(b, a)
    )
    return max(sqrt(square) - radii, beyond - a.drift - b.drift, 0.0)


cdef bint crosses(const Stack* outer, const Stack* source) noexcept nogil:
    """Whether two unlike triangles overlap, seen along the normal of either."""
    if memcmp(outer.anchor.corners, source.anchor.corners, 9 * sizeof(double)) == 0:
        return False
    cdef double gap = max(gap_beyond_edges(outer, source), gap_beyond_edges(source, outer))
    return gap < -0.02 * outer.anchor.width


cdef inline int precedence(const Stack* a, const Stack* b) noexcept nogil:
    """Negative if the points go on a, positive if on b, and zero for equal anchors."""
    if a.anchor.length > 2.5 * b.anchor.length:
        return 1
    if b.anchor.length > 2.5 * a.anchor.length:
        return -1
    if a.anchor.width != b.anchor.width:
        return -1 if a.anchor.width < b.anchor.width else 1
    return memcmp(a.anchor.corners, b.anchor.corners, 9 * sizeof(double))


cdef inline int add_cut(double* cuts, int count, double cut, double margin) noexcept nogil:
    """Insert it among the sorted cuts from 0 to 1, unless it is within `margin` of one."""
    cdef int k = 1, j
    if not margin < cut < 1 - margin:
        return count
    while cuts[k] < cut:
        k += 1
    if min(cuts[k] - cut, cut - cuts[k - 1]) < margin:
        return count
    for j in range(count, k, -1):
        cuts[j] = cuts[j - 1]
    cuts[k] = cut
    return count + 1


cdef int find_cuts(
    const Needle* needle, const Triangle* source, double reach, double* cuts
) noexcept nogil:
    """Add where the source's corners, edges and plane come within `reach` of the needle's axis."""
    # The potential cannot be resolved along the needle more finely than across it.
    cdef double margin = 1e-4 + 0.6 * needle.side / needle.length, share, square, rise
    cdef double[3][3] beside
    cdef double[3] along, edge
    cdef int count = 2, k, n
    if margin >= 0.5:
        return count
    for k in range(3):
        subtract(source.corners[k], needle.tip, beside[k])
        along[k] = dot(beside[k], needle.axis)
        add_multiple(-along[k], needle.axis, beside[k])
        if dot(beside[k], beside[k]) < reach * reach:
            count = add_cut(cuts, count, along[k] / needle.length, margin)
    for k in range(3):
        n = (k + 1) % 3
        subtract(beside[n], beside[k], edge)
        square = dot(edge, edge)
        share = -dot(beside[k], edge) / (square + 1e-300)
        # An edge that runs along the needle makes no sharp feature.
        if 0 < share < 1 and square > 4 * needle.side * needle.side:
            if dot(beside[k], beside[k]) - share * share * square < reach * reach:
                share = along[k] + share * (along[n] - along[k])
                count = add_cut(cuts, count, share / needle.length, margin)
    rise = dot(needle.axis, source.axes[2])
    if fabs(rise) > 0.1:
        subtract(source.corners[0], needle.tip, edge)
        count = add_cut(cuts, count, dot(edge, source.axes[2]) / (rise * needle.length), margin)
    return count


cdef inline const Rule* rule_for(const Rule* ladder, double gap, double length) noexcept nogil:
    while gap < ladder.gap * length:
        ladder += 1
    return ladder


cdef void place_points(
    const Stack* outer, const Stack* source, double gap, const Rules* rules, Points* points
) noexcept nogil:
    cdef double[MOST_CUTS + 2] cuts
    cdef double[2][MOST_NODES] rays
    cdef const Needle* needle
    cdef const Rule* along
    cdef const Rule* across
    cdef double reach, span, s, weight
    cdef int count = 0, piece, cut_count, k, i, j, d
    cdef bint crossed
    for piece in range(outer.needle_count):
        needle = &outer.needles[piece]
        cuts[0], cuts[1], cut_count, reach = 0, 1, 2, 0.25 * needle.length
        crossed = gap < reach and needle.side > 0.2 * needle.length and crosses(outer, source)
        if gap < reach and not crossed:
            reach += outer.slack + outer.drift + source.slack + source.drift
            cut_count = find_cuts(needle, &source.anchor, reach, cuts)
        # Even at its edge, a much wider source has a potential that is smooth across the needle.
        across = rule_for(rules.across, max(gap, 0.05 * source.anchor.width), needle.side)
        if crossed:
            across = &rules.crossed
        for d in range(2):
            span = needle.shares[2][d] - needle.shares[1][d]
            for j in range(across.count):
                rays[d][j] = needle.shares[1][d] + across.nodes[j] * span - needle.shares[0][d]
        for k in range(cut_count - 1):
            span = cuts[k + 1] - cuts[k]
            along = across if crossed else rule_for(rules.along, gap, span * needle.length)
            for i in range(along.count):
                s = cuts[k] + span * along.nodes[i]
                weight = 2 * s * span * along.weights[i] * needle.area
                # Whole vectors are written, and the next node overwrites the excess.
                for j from 0 <= j < across.count by LANES:
                    store(&points.weights[count + j], weight * load(&across.weights[j]))
                    for d in range(2):
                        store(
                            &points.shares[d][count + j],
                            needle.shares[0][d] + s * load_padded(rays[d], j, across.count),
                        )
                count += across.count
    points.count = count
    store(&points.weights[count], splat(0))
    for d in range(2):
        store(&points.shares[d][count], splat(1.0 / 3))
