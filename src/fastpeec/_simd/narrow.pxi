# Arithmetic on registers that hold doubles, or twice as many floats. Loads, stores and widths count
# doubles either way, so rows of floats must be of even length.
# A loop learns which from the type of its argument `zero`. Its sums must be of that type too: with
# a cast in each turn, compilers copy them from register to register.

cdef extern from "lanes.h" nogil:
    ctypedef float floats "fp_floats"
    floats as_floats "fp_as_floats"(vec)
    vec from_floats "fp_from_floats"(floats)
    floats add_floats "fp_add_floats"(floats, float, floats)
    floats times_floats "fp_times_floats"(floats, floats)
    floats less_floats "fp_less_floats"(floats, floats, floats)
    unsigned flush_subnormals "fp_flush_subnormals"()
    void restore_subnormals "fp_restore_subnormals"(unsigned)

ctypedef fused real:
    float
    double

ctypedef fused lanes:
    floats
    vec


cdef inline floats no_floats() noexcept nogil:
    return as_floats(splat(0))


cdef inline lanes typed(vec x, lanes zero) noexcept nogil:
    if lanes is floats:
        return as_floats(x)
    else:
        return x


cdef inline vec untyped(lanes x) noexcept nogil:
    if lanes is floats:
        return from_floats(x)
    else:
        return x


cdef inline lanes add_scaled(lanes total, double weight, vec x) noexcept nogil:
    if lanes is floats:
        return add_floats(total, <float>weight, as_floats(x))
    else:
        return total + weight * x


cdef inline vec times(lanes a, vec b) noexcept nogil:
    if lanes is floats:
        return from_floats(times_floats(a, as_floats(b)))
    else:
        return a * b


cdef inline lanes less_product(lanes total, vec a, vec b) noexcept nogil:
    if lanes is floats:
        return less_floats(total, as_floats(a), as_floats(b))
    else:
        return total - a * b
