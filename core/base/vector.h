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
