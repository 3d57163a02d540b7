"""Each row's bin in each variable, and histograms of them.

Bins divide the sides of the node that holds the row, so a split changes them in its
own variable only. A histogram is `n_bins` counts for each variable in turn.
"""

import numpy as np

from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memset

from .thread_team cimport ThreadTeam
from ..common.rows cimport bin_of
from .small_nodes cimport LANES
from ..common.wide cimport wide_void

# Rows whose bins stay in the cache while every column is read for them.
cdef enum:
    TILE = 256


cdef wide_void bin_run(
    const double* values, Py_ssize_t n, uint8_t* bins, Py_ssize_t stride, int32_t* counts,
    unsigned int n_bins,
) noexcept nogil:
    cdef unsigned int indices[TILE]
    cdef Py_ssize_t i
    for i in range(n):  # apart from the next loop, it vectorises
        indices[i] = bin_of(values[i], 0.0, n_bins, n_bins - 1)
    for i in range(n):
        bins[i * stride] = indices[i]
        counts[indices[i]] += 1


cdef int count_part(void* root, Py_ssize_t part, int member) except -1 nogil:
    (<Bins>(<Root*>root).bins).count_part(<Root*>root, part)
    return 0


cdef class Bins:
    def __cinit__(
        self, Py_ssize_t n_variables, Py_ssize_t n_rows, Py_ssize_t n_bins, Py_ssize_t n_parts
    ):
        self.n_variables = n_variables
        self.n_bins = n_bins
        self.of_row = np.zeros((n_rows, (n_variables + LANES - 1) // LANES * LANES), np.uint8)
        self.is_stale = np.ones(n_variables, np.uint8)
        self.all_counts, self.root_counts = np.zeros((2, n_parts, n_variables, n_bins), np.int32)

    cdef int count_root(
        self, const double[:, ::1] points, const int32_t* rows, Py_ssize_t n, ThreadTeam team,
        int32_t* counts,
    ) except -1 nogil:
        """Brings all bins up to date, and writes the histogram of distinct ascending `rows`."""
        cdef Root root = Root(<void*>self, &points[0, 0], rows, n)
        cdef Py_ssize_t part, i, size = self.n_variables * self.n_bins
        cdef const int32_t* of_part
        team.run(count_part, &root, self.root_counts.shape[0])
        memset(&self.is_stale[0], 0, self.n_variables)
        memset(counts, 0, size * sizeof(int32_t))
        for part in range(self.root_counts.shape[0]):
            of_part = &self.root_counts[part, 0, 0]
            for i in range(size):
                counts[i] += of_part[i]
        return 0

    cdef void count_part(self, const Root* root, Py_ssize_t part) noexcept nogil:
        """Writes the histogram of all its rows, less the few that the root does not have."""
        cdef Py_ssize_t n_rows = self.of_row.shape[0], n_parts = self.root_counts.shape[0]
        cdef Py_ssize_t row, first = n_rows * part // n_parts, end = n_rows * (part + 1) // n_parts
        cdef Py_ssize_t place = max(first - (n_rows - root.n), 0), n_others = 0
        cdef int32_t others[TILE]
        cdef int32_t* counts = &self.root_counts[part, 0, 0]
        self.refresh(root.points, first, end, &self.all_counts[part, 0, 0])
        memcpy(
            counts, &self.all_counts[part, 0, 0], self.n_variables * self.n_bins * sizeof(int32_t)
        )
        while place < root.n and root.rows[place] < first:
            place += 1
        for row in range(first, end):
            if place < root.n and root.rows[place] == row:
                place += 1
                continue
            others[n_others] = row
            n_others += 1
            if n_others == TILE:
                self.count(others, n_others, -1, counts)
                n_others = 0
        self.count(others, n_others, -1, counts)

    cdef void refresh(
        self, const double* points, Py_ssize_t first, Py_ssize_t end, int32_t* counts
    ) noexcept nogil:
        """Bins some rows on the unit cube again, in the variables that have been disturbed."""
        cdef Py_ssize_t variable, n_rows = self.of_row.shape[0]
        for variable in range(self.n_variables):
            if self.is_stale[variable]:
                memset(counts + variable * self.n_bins, 0, self.n_bins * sizeof(int32_t))
        while first < end:
            for variable in range(self.n_variables):
                if self.is_stale[variable]:
                    bin_run(
                        points + variable * n_rows + first, min(<Py_ssize_t>TILE, end - first),
                        &self.of_row[first, variable], self.of_row.shape[1],
                        counts + variable * self.n_bins, self.n_bins,
                    )
            first += TILE

    cdef void copy_rows(self, Bins source, const int32_t* rows, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, group
        if source is self:
            return
        for i in range(n):
            for group in range(self.of_row.shape[1] // LANES):
                memcpy(
                    &self.of_row[rows[i], group * LANES], &source.of_row[rows[i], group * LANES],
                    LANES,
                )

    cdef void reassign(
        self, Py_ssize_t variable, const double* column, double low, double high,
        const int32_t* rows, Py_ssize_t n, int32_t* counts,
    ) noexcept nogil:
        """Bins one variable on (low, high], adding the rows to its `counts`."""
        cdef uint8_t* bins = &self.of_row[0, variable]
        cdef Py_ssize_t i, row, stride = self.of_row.shape[1]
        cdef unsigned int index, last_bin = self.n_bins - 1
        cdef double bins_per_unit = self.n_bins / (high - low)
        for i in range(n):
            row = rows[i]
            index = bin_of(column[row], low, bins_per_unit, last_bin)
            bins[row * stride] = index
            counts[index] += 1

    cdef void count(
        self, const int32_t* rows, Py_ssize_t n, int32_t step, int32_t* counts
    ) noexcept nogil:
        """Adds the rows to a histogram (step 1) or takes them out of it (step -1)."""
        cdef const uint8_t* first = &self.of_row[0, 0]
        cdef const uint8_t* bins[4]
        cdef int32_t* of_variable
        cdef Py_ssize_t i, quad, variable, stride = self.of_row.shape[1]
        cdef Py_ssize_t n_variables = self.n_variables, n_bins = self.n_bins
        for quad in range(n // 4):
            for i in range(4):
                bins[i] = first + rows[4 * quad + i] * stride
            of_variable = counts
            for variable in range(n_variables):
                for i in range(4):
                    of_variable[bins[i][variable]] += step
                of_variable += n_bins
        for i in range(n - n % 4, n):
            for variable in range(n_variables):
                counts[variable * n_bins + first[rows[i] * stride + variable]] += step

    cdef void count_variable(
        self, Py_ssize_t variable, const int32_t* rows, Py_ssize_t n, int32_t* counts
    ) noexcept nogil:
        """Fills the `counts` of one variable."""
        cdef Py_ssize_t i
        memset(counts, 0, self.n_bins * sizeof(int32_t))
        for i in range(n):
            counts[self.of_row[rows[i], variable]] += 1
