"""Types that the kernels share."""

from libc.stdint cimport int32_t, uint8_t, uint16_t


# A tree is the array of its splits in preorder; leaves take no room. The left
# subtree follows its parent, and the right one starts `left_size` splits later.
cdef packed struct Split:
    float left_mass     # G(A_l | A)
    int32_t left_size
    uint16_t variable
    uint8_t cut         # mu(A_l | A) = cut / n_bins


cdef enum:
    MAX_BINS = 256      # a bin fits in a byte
    MAX_DEPTH = 200     # bounds the recursion
