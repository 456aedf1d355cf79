/* Which vector instructions this build holds, and whether the CPU has them. */
#ifndef CPEDO_CPU_H
#define CPEDO_CPU_H

#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wattributes" /* a .pxd can only declare functions inline */
#define CPEDO_FLATTEN __attribute__((flatten, noinline))
#define cpedo_prefetch(address) __builtin_prefetch(address, 0, 2)
#else
#define CPEDO_FLATTEN
#define cpedo_prefetch(address) ((void)(address))
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define CPEDO_AVX2
#define CPEDO_VECTOR_NAME "avx2"
#define CPEDO_TARGET __attribute__((target("avx2")))
#define cpedo_has_vector() __builtin_cpu_supports("avx2")
#include <immintrin.h>
#elif defined(__GNUC__) && defined(__aarch64__)
#define CPEDO_NEON
#define CPEDO_VECTOR_NAME "neon"
#define CPEDO_TARGET
#define cpedo_has_vector() 1
#include <arm_neon.h>
#else
#define CPEDO_VECTOR_NAME "portable"
#define CPEDO_TARGET
#define cpedo_has_vector() 0
#endif
#endif
