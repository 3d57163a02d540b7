"""The calendar of _common/calendar.py and the warp of _chain/margins/warp.py, a tile at a time."""

import numpy as np

from libc.math cimport floor

from .margins cimport Margin, OnTile, by_tiles
from .rows cimport clamp
from .search cimport Polyline, interpolate, just_below, polyline, search
from .tiles cimport TILE, clip, kept_floats

cpdef enum:  # in seconds
    HOUR = 3600
    DAY = 86400
    WEEK = 604800
    MONDAY = 345600     # the first after 1970 began

cdef enum:
    HOUR_OF_DAY, WEEKDAY, MONTH, YEARDAY

PART_NAMES = ("hour", "weekday", "month", "yearday")
FARTHEST = 1e12  # beyond which no time has a calendar
cdef double REACH = FARTHEST


cdef inline double modulo(double x, double period) noexcept nogil:
    return x - period * floor(x / period)


cdef inline int date_part(double clock, int part) noexcept nogil:
    """Years that begin in March end with their leap day, and repeat after 146,097 days."""
    cdef int day = <int>modulo(floor(clock / <double>DAY) + 719468, 146097)
    cdef int year = (day - day // 1460 + day // 36524 - day // 146096) // 365
    day -= 365 * year + year // 4 - year // 100
    if part == MONTH:
        return ((5 * day + 2) // 153 + 2) % 12
    cdef bint is_leap = year % 4 == 0 and (year % 100 != 0 or year == 0)
    return day - 306 if day >= 306 else day + 59 + is_leap


cdef class Clock:
    def __init__(self, changes, offsets, firsts):
        """If times are recorded at the firsts of months, `firsts` has those of one whole era."""
        if len(offsets) != len(changes) + 1:
            raise ValueError("the arrays do not match")
        self.store, self.n_changes = [], len(changes)
        self.changes = just_below(self.store, kept_floats(self.store, changes), len(changes))
        self.offsets = kept_floats(self.store, offsets)
        self.n_firsts, self.firsts = len(firsts), kept_floats(self.store, firsts)
        self.halfway = kept_floats(self.store, firsts[1:] - np.diff(firsts) / 2)

    cdef void read(
        self, const double* times, double* clock, Py_ssize_t* periods, Py_ssize_t n
    ) noexcept nogil:
        """Writes what the clock shows, and how often it has changed."""
        cdef Py_ssize_t i
        search(self.changes, self.n_changes, times, n, periods)
        for i in range(n):
            clock[i] = clamp(times[i], -REACH, REACH) + self.offsets[periods[i]]

    cdef void find_parts(self, double* times, int part, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t[TILE] periods
        cdef Py_ssize_t i
        self.read(times, times, periods, n)
        if self.n_firsts:
            for i in range(n):
                times[i] = modulo(times[i], 146097. * <double>DAY)
            search(self.halfway, self.n_firsts - 1, times, n, periods)
            for i in range(n):
                times[i] = self.firsts[periods[i]]
        for i in range(n):
            if part == HOUR_OF_DAY:
                times[i] = modulo(floor(times[i] / <double>HOUR), 24)
            elif part == WEEKDAY:
                times[i] = modulo(floor((times[i] - <double>MONDAY) / <double>DAY), 7)
            else:
                times[i] = date_part(times[i], part)

    def clock(self, times):
        return by_tiles(show, self, times)[1]

    def part(self, name, times):
        result = np.array(times, float)
        cdef double[::1] parts = result
        cdef Py_ssize_t first, n = parts.shape[0]
        for first in range(0, n, TILE):
            self.find_parts(&parts[first], PART_NAMES.index(name), min(<Py_ssize_t>TILE, n - first))
        return result


cdef void show(void* clock, double* times, double* shown, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t[TILE] periods
    (<Clock>clock).read(times, shown, periods, n)


cdef class Warp:
    cdef list store
    cdef Clock clock
    cdef double origin
    cdef Py_ssize_t n_bins
    cdef const double* log_slopes
    cdef Polyline[2] leads      # of the warped time within a week; and of the plain, going back
    cdef const double* carried  # in each period, which keeps the map continuous where clocks jump
    cdef const double* changes  # as warped times

    def __init__(self, Clock clock not None, changes, offsets, double origin, slopes):
        if not (len(changes) == clock.n_changes == len(offsets) - 1 and len(slopes)):
            raise ValueError("the arrays do not match")
        self.store, self.clock, self.origin, self.n_bins = [], clock, origin, len(slopes)
        self.log_slopes = kept_floats(self.store, np.log(slopes))
        running = np.append(0, slopes.cumsum())
        plain, warped = np.linspace(0, WEEK, len(running)), WEEK * (running / running[len(slopes)])
        self.leads[0] = polyline(self.store, plain, warped - plain)
        self.leads[1] = polyline(self.store, warped, plain - warped)
        shown = changes + np.array([offsets[:len(changes)], offsets[1:]])
        old, new = np.interp((shown - origin) % WEEK, plain, warped - plain)
        self.carried = kept_floats(self.store, np.append(0, np.cumsum(old - new)))
        changes = self.forward(changes)[0]
        self.changes = just_below(self.store, kept_floats(self.store, changes), len(changes))

    def forward(self, times):
        """Returns the warped times, and the log slopes."""
        return by_tiles(<OnTile>Warp.warp, self, times)

    cdef void warp(self, double* times, double* log_slope, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] phases
        cdef Py_ssize_t[TILE] periods
        cdef double bins_per_second = self.n_bins / <double>WEEK
        cdef Py_ssize_t i
        self.clock.read(times, phases, periods, n)
        for i in range(n):
            phases[i] = modulo(phases[i] - self.origin, WEEK)
            log_slope[i] = self.log_slopes[
                <Py_ssize_t>clamp(phases[i] * bins_per_second, 0, self.n_bins - 1)
            ]
        interpolate(&self.leads[0], phases, n)
        for i in range(n):
            times[i] = times[i] + phases[i] + self.carried[periods[i]]

    cdef void unwarp(self, double* warped, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] phases
        cdef Py_ssize_t[TILE] periods
        cdef Py_ssize_t i
        search(self.changes, self.clock.n_changes, warped, n, periods)
        for i in range(n):
            warped[i] -= self.carried[periods[i]]
            phases[i] = clip(warped[i], -REACH, REACH) + self.clock.offsets[periods[i]]
            phases[i] = modulo(phases[i] - self.origin, WEEK)
        interpolate(&self.leads[1], phases, n)
        for i in range(n):
            warped[i] += phases[i]


cdef class WarpedMargin(Margin):
    cdef Warp warp
    cdef Margin inner

    def __init__(self, low, high, Warp warp not None, Margin inner not None):
        super().__init__(low, high)
        self.warp, self.inner = warp, inner

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] log_slope
        cdef Py_ssize_t i
        self.warp.warp(x, log_slope, n)
        self.inner.to_residuals(x, log_density, n)
        for i in range(n if log_density else 0):
            log_density[i] += log_slope[i]

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        self.inner.to_values(u, n)
        self.warp.unwarp(u, n)
        for i in range(n):
            u[i] = clip(u[i], self.low, self.high)
