cdef class Objective:
    cdef Py_ssize_t size    # of a point

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil
