from .types cimport Split


cdef class PartitionTree:
    cdef readonly object splits
    cdef readonly int n_bins
    cdef readonly Py_ssize_t n_variables
    cdef const Split* first
    cdef Py_ssize_t size
