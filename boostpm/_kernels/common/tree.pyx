"""A recursive partition with a mass on each split, checked so that kernels can trust it."""

import numpy as np

from .types cimport MAX_BINS, MAX_DEPTH, Split

SPLIT = np.dtype(
    [("left_mass", "f4"), ("left_size", "i4"), ("variable", "u2"), ("cut", "u1")]
)


cdef bint is_sound(
    const Split* split, Py_ssize_t size, int depth, int n_bins, Py_ssize_t n_variables
) noexcept nogil:
    if size == 0:
        return True
    return (
        depth < MAX_DEPTH
        and 0 <= split.left_size < size
        and split.variable < n_variables
        and 0 < split.cut < n_bins
        and 0 < split.left_mass < 1
        and is_sound(split + 1, split.left_size, depth + 1, n_bins, n_variables)
        and is_sound(
            split + 1 + split.left_size, size - 1 - split.left_size, depth + 1, n_bins, n_variables
        )
    )


cdef class PartitionTree:
    def __cinit__(self, splits, int n_bins, Py_ssize_t n_variables):
        if splits.dtype != SPLIT:
            raise ValueError("the splits have the wrong type")
        # Nobody can write to bytes, so the tree stays as it was checked.
        cdef bytes frozen = splits.tobytes()
        self.splits = np.frombuffer(frozen, dtype=SPLIT)
        self.first = <const Split*><const char*>frozen
        self.size = len(self.splits)
        self.n_bins = n_bins
        self.n_variables = n_variables
        if not (2 <= n_bins <= MAX_BINS and n_variables > 0
                and is_sound(self.first, self.size, 0, n_bins, n_variables)):
            raise ValueError("the splits do not form a tree")

    def __reduce__(self):
        return PartitionTree, (self.splits, self.n_bins, self.n_variables)
