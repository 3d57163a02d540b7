"""Single-precision log and exp without branches or calls, which compilers vectorise.

Constants are cast because a bare literal would widen the arithmetic to double.
"""

from libc.stdint cimport int32_t
from libc.string cimport memcpy


cdef inline int32_t bits_of(float x) noexcept nogil:
    cdef int32_t bits
    memcpy(&bits, &x, 4)
    return bits


cdef inline float float_of(int32_t bits) noexcept nogil:
    cdef float x
    memcpy(&x, &bits, 4)
    return x


cdef inline float either(bint is_first, float first, float second) noexcept nogil:
    """Chooses by a mask, which no compiler turns back into a branch."""
    return float_of(bits_of(second) ^ ((bits_of(first) ^ bits_of(second)) & -<int32_t>is_first))


cdef inline float log_ratio(float ratio, float ratio_less_one) noexcept nogil:
    """Returns log(ratio) to seven digits; near 1 they come from the second argument."""
    cdef int32_t exponent = (bits_of(ratio) - 0x3F3504F3) >> 23  # the bits of sqrt(1/2)
    cdef float mantissa = float_of(bits_of(ratio) - exponent * 0x800000)
    cdef float f = ratio_less_one if exponent == 0 else mantissa - <float>1
    cdef float z = f / (f + <float>2)
    cdef float zz = z * z
    return <float>exponent * <float>0.69314718 + z * (
        <float>2 + zz * (<float>0.66666667 + zz * (<float>0.4 + zz * <float>0.29))
    )


cdef inline float exp_of_minus(float x) noexcept nogil:
    """Returns exp(-x) to four digits for 0 <= x <= 32, and about exp(-32) beyond."""
    # A comparison of floats would become a branch; their bits are ordered alike.
    cdef float power = float_of(min(bits_of(x), <int32_t>0x42000000)) * <float>-1.44269504
    cdef int32_t whole = <int32_t>(power - <float>0.5)
    cdef float f = power - <float>whole
    cdef float fraction = <float>0.9999245 + f * (
        <float>0.6931368 + f * (<float>0.2426395 + f * <float>0.0558383)
    )
    return float_of(bits_of(fraction) + whole * 0x800000)
