/* Four floats, in one register where the compiler has vector types. */

#include <string.h>

#if defined(__GNUC__)
typedef float four __attribute__((vector_size(16)));

static inline four four_times(four a, four b) { return a * b; }
static inline four four_add_scaled(four total, float factor, four a) { return total + factor * a; }
#else
typedef struct { float lanes[4]; } four;

static inline four four_times(four a, four b) {
    for (int k = 0; k < 4; k++) a.lanes[k] *= b.lanes[k];
    return a;
}
static inline four four_add_scaled(four total, float factor, four a) {
    for (int k = 0; k < 4; k++) total.lanes[k] += factor * a.lanes[k];
    return total;
}
#endif

static inline four four_load(const float* values) {
    four a;
    memcpy(&a, values, sizeof a);
    return a;
}
static inline void four_store(float* values, four a) { memcpy(values, &a, sizeof a); }

/* Adding to a negative zero changes nothing, so compilers may leave that sum out. */
static inline four four_zeros(void) {
    const float zeros[4] = {-0.0f, -0.0f, -0.0f, -0.0f};
    return four_load(zeros);
}
