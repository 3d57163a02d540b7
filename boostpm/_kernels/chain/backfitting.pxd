# The first `n_fitted` rows have slopes, and all `n_rows` move by the step.
cdef struct Output:
    Py_ssize_t n_fitted, n_rows
    const double* gradients
    const double* curvatures
    double* steps
    double* left    # what the steps leave of the gradients
    double total    # of the curvatures
    double shift    # of the intercept


cdef class Block:
    cdef readonly Py_ssize_t size, n_outputs, n_rows
    cdef readonly double cost, variance, freedom, evidence
    cdef double free  # the share of the outputs that do not follow from the others, as logits do
    cdef bytearray memory
    cdef double* vectors  # by outputs by columns
    cdef double* matrices

    cdef prepare(self, Py_ssize_t size, Py_ssize_t n_rows, n_outputs, cost, int n_matrices)
    cdef array_of(self, int which)
    cdef double* vector(self, int which, Py_ssize_t k) noexcept nogil
    cdef int weigh(self, const Output* rows, Py_ssize_t k) except -1 nogil
    cdef void tabulate(self, const Output* rows, Py_ssize_t k, bint is_new) noexcept nogil
    cdef void add_explained(self, const Output* rows, Py_ssize_t k) noexcept nogil
    cdef void factorise(self, const Output* rows, Py_ssize_t k) noexcept nogil
    cdef void solve(self, const Output* rows, Py_ssize_t k) noexcept nogil
    cdef void add_columns(self, const Output* rows, const double* by, double less) noexcept nogil
    cdef void find_variances(self, double total, Py_ssize_t n, double* out) noexcept nogil
    cdef double solve_with(self, const Output* outputs, double variance) noexcept nogil
    cdef void choose_variance(self, const Output* outputs, double least) noexcept nogil
    cdef int visit(self, Output* outputs, double least) except -1 nogil
    cdef double precondition(self, const Output* rows, Py_ssize_t k) noexcept nogil
    cdef void move(self, Output* rows, Py_ssize_t k, const double* change) noexcept nogil
    cdef void halve_step(self) noexcept nogil


cdef int backfit(
    void** blocks, Py_ssize_t n_blocks, Output* outputs, Py_ssize_t n_outputs, double* along,
    double least, Py_ssize_t most_steps, double tolerance,
) except -1 nogil
