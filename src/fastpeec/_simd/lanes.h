/* A SIMD register of doubles as a C type with ordinary arithmetic, so that the formulas can be
   written in Cython. Compilers without GNU vector extensions get one lane. */
#ifndef FASTPEEC_LANES_H
#define FASTPEEC_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) || defined(FASTPEEC_ONE_LANE)
#define FP_LANES 1
#elif defined(__AVX512F__) || defined(FASTPEEC_EIGHT_LANES)
#define FP_LANES 8
#elif defined(__AVX2__)
#define FP_LANES 4
#else
#define FP_LANES 2
#endif

#if FP_LANES == 1
typedef double fp_vec;
typedef uint64_t fp_word;
#define FP_INLINE static inline
#define FP_TRUTH(test) ((fp_word)0 - (fp_word)(test))
#else
typedef double fp_vec __attribute__((vector_size(8 * FP_LANES)));
typedef uint64_t fp_word __attribute__((vector_size(8 * FP_LANES)));
#define FP_INLINE static inline __attribute__((always_inline))
#define FP_TRUTH(test) ((fp_word)(test))
#endif

/* Orders and flags must reach the series as constants, so `cdef inline` has to be binding. */
#if FP_LANES > 1
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline, unused))
#endif

#if FP_LANES == 8 && defined(__AVX512F__)
#define FP_NATIVE(name) _mm512_##name
#elif FP_LANES == 4
#define FP_NATIVE(name) _mm256_##name
#elif FP_LANES == 2 && defined(__SSE2__)
#define FP_NATIVE(name) _mm_##name
#elif FP_LANES == 2 && defined(__aarch64__) && defined(__ARM_NEON)
#define FP_NEON
#include <arm_neon.h>
#endif
#ifdef FP_NATIVE
#include <immintrin.h>
#endif

FP_INLINE fp_word fp_bits(fp_vec x) { fp_word m; memcpy(&m, &x, sizeof m); return m; }
FP_INLINE fp_vec fp_from_bits(fp_word m) { fp_vec x; memcpy(&x, &m, sizeof x); return x; }
FP_INLINE fp_vec fp_load(const double *p) { fp_vec x; memcpy(&x, p, sizeof x); return x; }
FP_INLINE void fp_store(double *p, fp_vec x) { memcpy(p, &x, sizeof x); }
FP_INLINE fp_vec fp_splat(double x) { fp_vec zero = {0}; return x - zero; }
FP_INLINE double fp_lane(fp_vec x, int k) { double a[FP_LANES]; fp_store(a, x); return a[k]; }

/* A mask has a bit for each lane with AVX-512, and a whole word elsewhere. */
#if defined(FP_NATIVE) && FP_LANES == 8
typedef __mmask8 fp_mask;
FP_INLINE fp_mask fp_nowhere(void) { return 0; }
FP_INLINE fp_mask fp_below(fp_vec a, fp_vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
FP_INLINE fp_mask fp_at_most(fp_vec a, fp_vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
FP_INLINE int fp_is_set(fp_mask m, int k) { return m >> k & 1; }
FP_INLINE fp_vec fp_where(fp_mask m, fp_vec a, fp_vec b) { return _mm512_mask_blend_pd(m, b, a); }
#else
typedef fp_word fp_mask;
FP_INLINE fp_mask fp_nowhere(void) { fp_mask none = {0}; return none; }
FP_INLINE fp_mask fp_below(fp_vec a, fp_vec b) { return FP_TRUTH(a < b); }
FP_INLINE fp_mask fp_at_most(fp_vec a, fp_vec b) { return FP_TRUTH(a <= b); }
FP_INLINE int fp_is_set(fp_mask m, int k) {
    uint64_t a[FP_LANES];
    memcpy(a, &m, sizeof m);
    return a[k] != 0;
}
FP_INLINE fp_vec fp_where(fp_mask m, fp_vec a, fp_vec b) {
    return fp_from_bits((fp_bits(a) & m) | (fp_bits(b) & ~m));
}
#endif
FP_INLINE fp_vec fp_abs(fp_vec x) { return fp_from_bits(fp_bits(x) & 0x7fffffffffffffffULL); }

#ifdef FP_NATIVE
FP_INLINE fp_vec fp_sqrt(fp_vec x) { return FP_NATIVE(sqrt_pd)(x); }
FP_INLINE fp_vec fp_min(fp_vec a, fp_vec b) { return FP_NATIVE(min_pd)(a, b); }
FP_INLINE fp_vec fp_max(fp_vec a, fp_vec b) { return FP_NATIVE(max_pd)(a, b); }
#elif defined(FP_NEON)
FP_INLINE fp_vec fp_sqrt(fp_vec x) { return vsqrtq_f64(x); }
/* The "nm" forms give b when a is NaN, as on x86, so that a clamp to b holds in every lane. */
FP_INLINE fp_vec fp_min(fp_vec a, fp_vec b) { return vminnmq_f64(a, b); }
FP_INLINE fp_vec fp_max(fp_vec a, fp_vec b) { return vmaxnmq_f64(a, b); }
#else
FP_INLINE fp_vec fp_sqrt(fp_vec x) {
    double a[FP_LANES];
    for (int k = 0; k < FP_LANES; k++) a[k] = sqrt(fp_lane(x, k));
    return fp_load(a);
}
FP_INLINE fp_vec fp_min(fp_vec a, fp_vec b) { return fp_where(fp_below(a, b), a, b); }
FP_INLINE fp_vec fp_max(fp_vec a, fp_vec b) { return fp_where(fp_below(b, a), a, b); }
#endif

FP_INLINE int fp_any(fp_mask m) {
#if defined(FP_NATIVE) && FP_LANES == 8
    return m != 0;
#elif defined(FP_NATIVE)
    return FP_NATIVE(movemask_pd)(fp_from_bits(m)) != 0;
#elif defined(FP_NEON)
    return vmaxvq_u32((uint32x4_t)m) != 0;
#else
    int found = 0;
    for (int k = 0; k < FP_LANES; k++) found |= fp_is_set(m, k);
    return found;
#endif
}

#ifdef __GNUC__
#define fp_prefetch(address) __builtin_prefetch(address)
#else
#define fp_prefetch(address) ((void)0)
#endif

FP_INLINE double fp_sum(fp_vec x) {
    double a[FP_LANES];
    fp_store(a, x);
    for (int half = FP_LANES / 2; half; half /= 2)
        for (int k = 0; k < half; k++) a[k] += a[k + half];
    return a[0];
}

/* Adds the sums of the lanes of x[0] to x[3] to out[0] to out[3]. */
FP_INLINE void fp_add_four_sums(const fp_vec *x, double *out) {
#if defined(FP_NATIVE) && FP_LANES >= 4
    __m256d half[4];
    for (int k = 0; k < 4; k++) {
#if FP_LANES == 8
        half[k] = _mm512_castpd512_pd256(x[k]) + _mm512_extractf64x4_pd(x[k], 1);
#else
        half[k] = x[k];
#endif
    }
    __m256d a = _mm256_hadd_pd(half[0], half[1]), b = _mm256_hadd_pd(half[2], half[3]);
    __m256d sums = _mm256_permute2f128_pd(a, b, 0x21) + _mm256_blend_pd(a, b, 12);
    _mm256_storeu_pd(out, _mm256_loadu_pd(out) + sums);
#else
    for (int k = 0; k < 4; k++) out[k] += fp_sum(x[k]);
#endif
}

/* 1/sqrt(x) to a relative 1e-12. The divider of AVX-512 is slow: refine its 14-bit estimate. */
FP_INLINE fp_vec fp_inverse_root(fp_vec x) {
#if defined(FP_NATIVE) && FP_LANES == 8
    fp_vec y = _mm512_rsqrt14_pd(x), residual = 1.0 - x * y * y;
    return y + y * residual * (0.5 + 0.375 * residual);
#else
    return 1.0 / fp_sqrt(x);
#endif
}

/* a/b to rounding, for a finite b that is not zero; as above, without the divider. */
FP_INLINE fp_vec fp_quotient(fp_vec a, fp_vec b) {
#if defined(FP_NATIVE) && FP_LANES == 8
    fp_vec y = _mm512_rcp14_pd(b);
    y += y * (1.0 - b * y);
    fp_vec q = a * y;
    return q + y * (a - b * q);
#else
    return a / b;
#endif
}

/* Floats, and the first `count` lanes of a vector. Memory beyond those is not touched. */
#if defined(FP_NATIVE) && FP_LANES == 8
#define FP_FIRST(count) ((1u << (count)) - 1)
FP_INLINE fp_vec fp_load_floats(const float *p) { return _mm512_cvtps_pd(_mm256_loadu_ps(p)); }
FP_INLINE fp_vec fp_load_first(const double *p, int count, double rest) {
    return _mm512_mask_loadu_pd(fp_splat(rest), FP_FIRST(count), p);
}
FP_INLINE fp_vec fp_load_first_floats(const float *p, int count) {
    return _mm512_cvtps_pd(_mm512_castps512_ps256(_mm512_maskz_loadu_ps(FP_FIRST(count), p)));
}
FP_INLINE void fp_store_first(double *p, int count, fp_vec x) {
    _mm512_mask_storeu_pd(p, FP_FIRST(count), x);
}
#else
#if defined(FP_NATIVE) && FP_LANES == 4
FP_INLINE fp_vec fp_load_floats(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
#else
FP_INLINE fp_vec fp_load_floats(const float *p) {
    double a[FP_LANES];
    for (int k = 0; k < FP_LANES; k++) a[k] = p[k];
    return fp_load(a);
}
#endif
#if FP_LANES == 1
#define FP_AT(x, k) (x)
#else
#define FP_AT(x, k) (x)[k]
#endif
FP_INLINE fp_vec fp_load_first(const double *p, int count, double rest) {
    fp_vec x = fp_splat(rest);
    for (int k = 0; k < FP_LANES; k++)
        if (k < count) FP_AT(x, k) = p[k];
    return x;
}
FP_INLINE fp_vec fp_load_first_floats(const float *p, int count) {
    fp_vec x = fp_splat(0);
    for (int k = 0; k < FP_LANES; k++)
        if (k < count) FP_AT(x, k) = p[k];
    return x;
}
FP_INLINE void fp_store_first(double *p, int count, fp_vec x) {
    for (int k = 0; k < FP_LANES; k++)
        if (k < count) p[k] = FP_AT(x, k);
}
#endif

/* The same register with twice as many floats: sum + weight * x, a * b and sum - a * b. */
#if FP_LANES == 1
typedef struct { float a, b; } fp_floats;
FP_INLINE fp_floats fp_add_floats(fp_floats sum, float weight, fp_floats x) {
    fp_floats out = {sum.a + weight * x.a, sum.b + weight * x.b};
    return out;
}
FP_INLINE fp_floats fp_times_floats(fp_floats x, fp_floats y) {
    fp_floats out = {x.a * y.a, x.b * y.b};
    return out;
}
FP_INLINE fp_floats fp_less_floats(fp_floats sum, fp_floats x, fp_floats y) {
    return fp_add_floats(sum, -1, fp_times_floats(x, y));
}
#else
typedef float fp_floats __attribute__((vector_size(8 * FP_LANES)));
FP_INLINE fp_floats fp_add_floats(fp_floats sum, float w, fp_floats x) { return sum + w * x; }
FP_INLINE fp_floats fp_times_floats(fp_floats a, fp_floats b) { return a * b; }
FP_INLINE fp_floats fp_less_floats(fp_floats sum, fp_floats a, fp_floats b) { return sum - a * b; }
#endif
FP_INLINE fp_floats fp_as_floats(fp_vec x) { fp_floats y; memcpy(&y, &x, sizeof y); return y; }
FP_INLINE fp_vec fp_from_floats(fp_floats x) { fp_vec y; memcpy(&y, &x, sizeof y); return y; }

/* Floats that fade away become subnormal, which x86 takes a hundred times as long over. These set
   them to zero in this thread, and restore the setting that the first returns. */
#ifdef FP_NATIVE
FP_INLINE unsigned fp_flush_subnormals(void) {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
FP_INLINE void fp_restore_subnormals(unsigned before) { _mm_setcsr(before); }
#else
FP_INLINE unsigned fp_flush_subnormals(void) { return 0; }
FP_INLINE void fp_restore_subnormals(unsigned before) { (void)before; }
#endif

/* Writes a positive, normal x as m * 2^exponent with m in [sqrt(1/2), sqrt(2)), and returns m. */
FP_INLINE fp_vec fp_split(fp_vec x, fp_vec *exponent) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL;
    fp_word shifted = fp_bits(x) + (0x3ff0000000000000ULL - root_half);
    *exponent = fp_from_bits((shifted >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    return fp_from_bits((shifted & 0x000fffffffffffffULL) + root_half);
}

/* Rounds x, of size below 1000, to a whole number n, and returns 2^n. */
FP_INLINE fp_vec fp_nearest_power(fp_vec x, fp_vec *n) {
    fp_vec shifted = x + (4503599627370496.0 + 1023);
    *n = shifted - (4503599627370496.0 + 1023);
    return fp_from_bits(fp_bits(shifted) << 52);
}

#endif
