"""Keyed random numbers (SplitMix64): a draw depends on its key, not on the order of work."""

from libc.stdint cimport uint64_t


cdef inline uint64_t derive(uint64_t key, uint64_t index) noexcept nogil:
    """Returns the `index`-th key of the stream that `key` names."""
    cdef uint64_t bits = key + (index + 1) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double uniform(uint64_t key, uint64_t index) noexcept nogil:
    """Returns the `index`-th number of that stream, in [0, 1)."""
    return <long long>(derive(key, index) >> 11) * (1.0 / 9007199254740992.0)
