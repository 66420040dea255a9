# Vector types and elementary functions.
#
# Cython takes `vec` for a double while C sees a SIMD register, so arithmetic reads as usual.
# A plain number becomes a `vec` through splat(), and comparisons go through below() and where().
# Both sides of a division must be of one type, or Cython writes a cast that C refuses.
# Loops step with `from … by LANES` because range() needs a step that Cython can see.
# Theory: docs/theory/boxes.md#vector-code

cdef extern from "lanes.h" nogil:
    ctypedef double vec "fp_vec"
    ctypedef unsigned long long mask "fp_mask"
    enum: LANES "FP_LANES"
    vec load "fp_load"(const double*)
    void store "fp_store"(double*, vec)
    vec load_floats "fp_load_floats"(const float*)
    vec load_first "fp_load_first"(const double*, int, double)
    vec load_first_floats "fp_load_first_floats"(const float*, int)
    void store_first "fp_store_first"(double*, int, vec)
    vec splat "fp_splat"(double)
    double lane "fp_lane"(vec, int)
    mask nowhere "fp_nowhere"()
    mask below "fp_below"(vec, vec)
    mask at_most "fp_at_most"(vec, vec)
    bint is_set "fp_is_set"(mask, int)
    bint any_set "fp_any"(mask)
    vec where "fp_where"(mask, vec, vec)
    vec vabs "fp_abs"(vec)
    vec vsqrt "fp_sqrt"(vec)
    vec inverse_root "fp_inverse_root"(vec)
    vec quotient "fp_quotient"(vec, vec)
    vec vmin "fp_min"(vec, vec)
    vec vmax "fp_max"(vec, vec)
    double lane_sum "fp_sum"(vec)
    void add_four_sums "fp_add_four_sums"(const vec*, double*)
    void prefetch "fp_prefetch"(const void*)
    vec split "fp_split"(vec, vec*)
    vec nearest_power "fp_nearest_power"(vec, vec*)

cdef extern from *:
    """
    #define FP_LN2 0.6931471805599453
    #define FP_ROOT_PI 1.772453850905516
    #define FP_EPSILON 1.1102230246251565e-16
    #define FP_MU0_OVER_4PI 1e-7
    """
    const double LN2 "FP_LN2"
    const double ROOT_PI "FP_ROOT_PI"
    const double EPSILON "FP_EPSILON"
    const double MU0_OVER_4PI "FP_MU0_OVER_4PI"

cdef double[8] LANE_NUMBERS = [0, 1, 2, 3, 4, 5, 6, 7]

# Chebyshev fits by mpmath.chebyfit, lowest power first, each good to rounding on its range.
cdef double[7] ATANH_FIT = [  # (atanh(f)/f − 1)/f² in f² ≤ 0.0295
    0.3333333333333335, 0.19999999999949725, 0.14285714313000714, 0.11111105565280363,
    0.09091444716878758, 0.07665855673336498, 0.07308288210822193,
]
cdef double[11] ATAN_FIT = [  # (atan(t)/t − 1)/t² in t² ≤ tan²(π/8)
    -0.3333333333333333, 0.19999999999995519, -0.14285714284666184, 0.11111111015227572,
    -0.09090904576954117, 0.07692183163650894, -0.06664511064599371, 0.05858145587628202,
    -0.050854323376990765, 0.0392311556198723, -0.01917627151752634,
]
cdef double[12] EXP_FIT = [  # exp(x) for |x| ≤ ln(2)/2
    1.0, 1.0, 0.5000000000000019, 0.1666666666666668, 0.04166666666648799, 0.008333333333319592,
    0.0013888888952343797, 0.00019841269890069431, 2.4801485451264055e-05,
    2.7557240894691074e-06, 2.76326511328741e-07, 2.5110046444457486e-08,
]
cdef double[18] ERFCX_FIT = [  # exp(x²)·erfc(x) in (x − 3)/(x + 3), for 0 ≤ x ≤ 6.5
    0.17900115118138998, -0.3262335600430359, 0.24560380171230997, -0.15011593650098096,
    0.07166583719935972, -0.024392499308762777, 0.004269136304192097, 0.0007077462162604184,
    -0.0005970618059279705, 4.525777492209179e-05, 6.40585051355428e-05, -1.2872811953274865e-05,
    -8.002744623544572e-06, 2.1314123772486134e-06, 1.3314749826389838e-06,
    -2.1766619811183266e-07, -2.4893389607188757e-07, -4.617970649075672e-08,
]


cdef inline double hypot(double x, double y) noexcept nogil:
    """Without the C library's slow guard against overflow, which the limits on sizes exclude."""
    return sqrt(x * x + y * y)


cdef inline vec reciprocal(vec x) noexcept nogil:
    return splat(1) / x


cdef inline vec polynomial(const double* coefficients, int count, vec x) noexcept nogil:
    """Horner's rule on the even and the odd powers apart, which halves its latency."""
    if count == 1:
        return splat(coefficients[0])
    cdef vec square = x * x
    cdef int top_even = (count - 1) // 2, top_odd = (count - 2) // 2, k
    cdef vec even = splat(coefficients[2 * top_even]), odd = splat(coefficients[2 * top_odd + 1])
    for k in range(top_even - 1, -1, -1):
        even = even * square + coefficients[2 * k]
    for k in range(top_odd - 1, -1, -1):
        odd = odd * square + coefficients[2 * k + 1]
    return even + x * odd


cdef inline vec vlog(vec x) noexcept nogil:
    """ln x for positive, normal x. Zero gives about −709, so that 0·ln 0 is 0."""
    cdef vec exponent
    cdef vec m = split(x, &exponent)
    cdef vec f = quotient(m - 1.0, m + 1.0)
    cdef vec square = f * f, twice = f + f
    return exponent * LN2 + (twice + twice * square * polynomial(ATANH_FIT, 7, square))


cdef inline vec quadrant_angle(vec y, vec x) noexcept nogil:
    """atan(y/x) for x, y ≥ 0; zero at the origin."""
    cdef vec small = vmin(x, y), large = vmax(x, y)
    cdef mask steep = below(0.41421356237309503 * large, small)
    cdef vec t = quotient(
        where(steep, small - large, small), where(steep, small + large, large) + 1e-300
    )
    cdef vec square = t * t
    cdef vec angle = t + t * square * polynomial(ATAN_FIT, 11, square)
    angle = where(steep, angle + M_PI / 4, angle)
    return where(below(x, y), M_PI / 2 - angle, angle)


cdef inline vec vatan2(vec y, vec x) noexcept nogil:
    cdef vec angle = quadrant_angle(vabs(y), vabs(x))
    angle = where(below(x, splat(0)), M_PI - angle, angle)
    return where(below(y, splat(0)), -angle, angle)


cdef inline vec exp_minus_square(vec x) noexcept nogil:
    """exp(−x²) for |x| < 25."""
    cdef vec n
    cdef vec power = nearest_power(x * x * (-1 / LN2), &n)
    return power * polynomial(EXP_FIT, 12, -x * x - n * LN2)


cdef inline vec erfcx(vec x) noexcept nogil:
    return polynomial(ERFCX_FIT, 18, (x - 3.0) / (x + 3.0))


cdef inline vec gather(
    Fields fields, int field, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """One field from subbar `start` on. Lanes past `count` repeat the last subbar."""
    cdef const double* values = fields.data + field * fields.stride
    if start + LANES <= count:
        return load(values + start)
    return load_first(values + start, <int>(count - start), values[count - 1])


cdef inline double field_of(Fields fields, int field, Py_ssize_t index) noexcept nogil:
    return fields.data[field * fields.stride + index]


cdef inline void scatter(
    double* out, Py_ssize_t start, Py_ssize_t count, vec values
) noexcept nogil:
    if start + LANES <= count:
        store(out + start, values)
    else:
        store_first(out + start, <int>(count - start), values)


cdef inline vec load_padded(const double* values, int start, int count) noexcept nogil:
    cdef Fields fields
    fields.data, fields.stride = values, 0
    return gather(fields, 0, start, count)


cdef void arctangents(const double* y, const double* x, int count, double* out) noexcept nogil:
    cdef int k
    for k from 0 <= k < count by LANES:
        scatter(out, k, count, quadrant_angle(load_padded(y, k, count), load_padded(x, k, count)))


cdef void logarithms(const double* x, int count, double* out) noexcept nogil:
    cdef int k
    for k from 0 <= k < count by LANES:
        scatter(out, k, count, vlog(load_padded(x, k, count)))


cdef inline mask lanes_used(Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    return below(load(LANE_NUMBERS), splat(count - start))


cdef inline vec asinh_difference(
    vec low, vec r_low, vec high, vec r_high, vec h2
) noexcept nogil:
    """asinh(high/h) − asinh(low/h) for high > 0, given h² and each r = √(x² + h²)."""
    cdef mask behind = below(low, splat(0))
    cdef vec lower = vabs(low) + r_low
    return vlog((high + r_high) * where(behind, lower, splat(1)) / where(behind, h2, lower))
