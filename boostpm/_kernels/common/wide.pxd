"""A function that returns `wide_void` is compiled for AVX2 and AVX-512 too; the loader picks one.

All copies give the same bits. Only Linux has such a loader; elsewhere there is one copy.
"""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(BOOSTPM_NO_AVX2)
    #if __GNUC__ >= 12 && !defined(__clang__)
    #define BOOSTPM_WIDE \\
        __attribute__((target_clones("arch=x86-64-v4", "avx2", "default"), flatten))
    #elif defined(__GNUC__) && !defined(__clang__)
    #define BOOSTPM_WIDE __attribute__((target_clones("avx2", "default"), flatten))
    #endif
    #endif
    #ifndef BOOSTPM_WIDE
    #define BOOSTPM_WIDE
    #endif
    """
    ctypedef void wide_void "BOOSTPM_WIDE void"
