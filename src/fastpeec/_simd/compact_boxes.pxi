# ⟨1/r⟩ over boxes that are farther apart than they are large, to a relaxed tolerance.
#
# Each coordinate of the difference of two points has a trapezoid density, so Gauss rules for
# those densities do the sixfold integral in three sums.
# Theory: docs/theory/bars.md#aligned-bars

# The squares of one coordinate at the nodes, and their weights.
ctypedef struct DifferenceRule:
    int count
    vec squares[DIFFERENCE_NODES]
    vec weights[DIFFERENCE_NODES]


cdef inline void add_node(DifferenceRule* rule, vec coordinate, vec weight) noexcept nogil:
    rule.squares[rule.count], rule.weights[rule.count] = coordinate * coordinate, weight
    rule.count += 1


cdef inline void two_point_rule(vec m1, vec m2, vec m3, vec* nodes, vec* weights) noexcept nogil:
    """The Gauss rule of a density with the moments 1, m1, m2 and m3."""
    cdef vec variance = m2 - m1 * m1
    cdef vec shift = (m3 - m1 * (m2 + 2.0 * variance)) / (2.0 * variance)
    cdef vec square = shift * shift + variance
    cdef vec inverse = inverse_root(square)
    nodes[0], nodes[1] = m1 + shift - square * inverse, m1 + shift + square * inverse
    weights[0], weights[1] = 0.5 + 0.5 * shift * inverse, 0.5 - 0.5 * shift * inverse


cdef inline void trapezoid_rule(
    vec large, vec small, int count, vec* nodes, vec* weights
) noexcept nogil:
    """The positive nodes of a rule, each weighted for its mirror image too.

    The density is even, so its rule is one in u² with half as many nodes.
    """
    cdef vec square = large * large + small * small
    cdef vec inverse = inverse_root(square)
    cdef vec unit = square * inverse
    if count == 2:
        nodes[0], weights[0] = unit * sqrt(1.0 / 3), splat(1)
        return
    # The moments of u/unit. The second is 1/3.
    cdef vec p = (large * inverse) * (small * inverse)
    p = p * p
    cdef vec m4 = 1.0 / 5 + (4.0 / 15) * p, m6 = 1.0 / 7 + (4.0 / 7) * p
    cdef vec m8 = 1.0 / 9 + p * (8.0 / 9 + (16.0 / 45) * p)
    cdef int k
    if count == 3:
        nodes[0], weights[0] = 3.0 * m4, splat(1)
    elif count == 4:
        two_point_rule(splat(1.0 / 3), m4, m6, nodes, weights)
    else:
        two_point_rule(3.0 * m4, 3.0 * m6, 3.0 * m8, nodes, weights)
    for k in range(count // 2):
        inverse = inverse_root(nodes[k])
        if count % 2:
            weights[k] = weights[k] * inverse * inverse * (1.0 / 3)
        nodes[k] = unit * nodes[k] * inverse


# Bars of one size, as in a plate, have a triangular density. These are its rules for a size of 1.
cdef double[DIFFERENCE_NODES + 1][2] TRIANGLE_NODES, TRIANGLE_WEIGHTS


cdef void tabulate_triangle_rules() noexcept:
    cdef vec[2] nodes, weights
    cdef int count, k
    for count in range(2, DIFFERENCE_NODES + 1):
        trapezoid_rule(splat(0.5), splat(0.5), count, nodes, weights)
        for k in range(count // 2):
            TRIANGLE_NODES[count][k] = lane(nodes[k], 0)
            TRIANGLE_WEIGHTS[count][k] = lane(weights[k], 0)


tabulate_triangle_rules()


cdef inline void find_difference_rule(const Axis* axis, DifferenceRule* rule) noexcept nogil:
    cdef vec[2] nodes, weights
    cdef vec offset = axis.offset, centre = splat(1)
    cdef int count = rule.count, k
    # Both short cuts err by the square of this part of the size.
    cdef vec negligible = 1e-6 * axis.large
    if count > 1 and any_set(below(negligible, axis.large - axis.small)):
        trapezoid_rule(axis.large, axis.small, count, nodes, weights)
    else:
        for k in range(2):
            nodes[k] = (axis.large + axis.small) * TRIANGLE_NODES[count][k]
            weights[k] = splat(TRIANGLE_WEIGHTS[count][k])
    # Without an offset, as across a plate's thickness, a node's mirror image adds nothing new.
    cdef bint mirrored = any_set(below(negligible, offset))
    rule.count = 0
    for k in range(count // 2):
        if mirrored:
            add_node(rule, offset + nodes[k], 0.5 * weights[k])
            add_node(rule, offset - nodes[k], 0.5 * weights[k])
        else:
            add_node(rule, nodes[k], weights[k])
        centre = centre - weights[k]
    if count % 2:
        add_node(rule, offset, centre)


cdef inline void count_difference_nodes(
    const Axis* axes, const Settings* settings, DifferenceRule* rules, mask* failed
) noexcept nogil:
    cdef vec[3] gaps2
    cdef vec gap, reach
    cdef int d
    for d in range(3):
        # The error is a mean over the other axes, whose nearest parts have little weight.
        gap = vmax(axes[d].offset - 0.4 * (axes[d].large + axes[d].small), splat(0))
        gaps2[d] = gap * gap
    for d in range(2, -1, -1):
        reach = axes[d].large + axes[d].small
        gap = vmax(axes[d].offset, reach)
        rules[d].count = gauss_order(
            reach * reach, gap * gap + gaps2[(d + 1) % 3] + gaps2[(d + 2) % 3],
            settings.aligned_ellipses, DIFFERENCE_NODES, failed
        )


cdef vec compact_boxes(const Axis* axes, DifferenceRule* rules) noexcept nogil:
    """∬dz·dz′⟨1/r⟩, by rules whose counts are set."""
    cdef vec total = splat(0), across, part
    cdef int i, j, k
    for k in range(3):
        find_difference_rule(&axes[k], &rules[k])
    for i in range(rules[0].count):
        for j in range(rules[1].count):
            across, part = rules[0].squares[i] + rules[1].squares[j], splat(0)
            for k in range(rules[2].count):
                part = part + rules[2].weights[k] * inverse_root(across + rules[2].squares[k])
            total = total + rules[0].weights[i] * rules[1].weights[j] * part
    return 4.0 * axes[2].large * axes[2].small * total
