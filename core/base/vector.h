/* Vector instructions chosen at run time, so that one package suits every processor. */
#pragma once

/* Compiles a function twice; the loader picks the version for AVX2 where there is one. Both do the
 * same arithmetic in the same order. TSan is not ready yet when the loader makes that choice. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__)
#define WIDEST_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

/* For kernels written out for each instruction set. A level includes those before it. */
enum vector_level { VECTOR_NONE, VECTOR_AVX2, VECTOR_AVX512 };

#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define TARGET_AVX512                                                                              \
    __attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi,bmi2,popcnt")))

/* The best that this processor has. Those with VBMI2 have the other parts of AVX-512 named above,
 * and hardly slow their clock for it. */
static inline enum vector_level vector_level(void) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return VECTOR_NONE;
    return __builtin_cpu_supports("avx512vbmi2") ? VECTOR_AVX512 : VECTOR_AVX2;
#else
    return VECTOR_NONE;
#endif
}
