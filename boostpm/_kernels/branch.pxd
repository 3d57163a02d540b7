from libc.stdint cimport int32_t

from .bins cimport Bins
from .learner cimport Node


cdef class Branch:
    cdef Node node
    cdef readonly Py_ssize_t place
    cdef object rows
    cdef Bins bins
    cdef double[::1] low, high
    cdef int32_t[::1] counts, path
