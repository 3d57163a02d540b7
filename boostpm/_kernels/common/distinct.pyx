"""Finds distinct values as `np.unique` does, which on a short column is mostly overhead."""

import numpy as np


cdef inline bint is_new(double before, double value) noexcept nogil:
    """NaN comes last, and all of it counts as one value."""
    return (value != before) & (before == before)


cdef tuple runs_of(double[::1] ascending, const Py_ssize_t* order, Py_ssize_t* places):
    cdef Py_ssize_t i, n_distinct = 0, n = ascending.shape[0]
    cdef Py_ssize_t[::1] counts = np.zeros(n, np.intp)
    with nogil:
        for i in range(n):
            if i == 0 or is_new(ascending[n_distinct - 1], ascending[i]):
                ascending[n_distinct] = ascending[i]
                n_distinct += 1
            counts[n_distinct - 1] += 1
            if order:
                places[order[i]] = n_distinct - 1
    return ascending.base[:n_distinct].copy(), counts.base[:n_distinct].copy()


def distinct_counts(values):
    """Returns the ascending values as floats, and how often each occurs."""
    ascending = values.astype(float)
    ascending.sort()
    return runs_of(ascending, NULL, NULL)


def distinct_places(values):
    """Returns the ascending values as floats, each row's place among them, and their counts."""
    order, result = values.argsort(), np.empty(len(values), np.intp)
    cdef Py_ssize_t[::1] rows = order, places = result
    if len(values) == 0:
        return np.empty(0), result, result
    distinct, counts = runs_of(values[order].astype(float, copy=False), &rows[0], &places[0])
    return distinct, result, counts


def turns_among_ties(codes):
    """Counts, for each row, the earlier ones that have its code."""
    cdef Py_ssize_t[::1] seen = np.zeros_like(np.bincount(codes)), turns = codes.astype(np.intp)
    cdef Py_ssize_t i, code
    for i in range(turns.shape[0]):
        code = turns[i]
        turns[i] = seen[code]
        seen[code] += 1
    return turns.base
