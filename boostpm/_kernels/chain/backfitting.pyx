"""Penalised least squares by backfitting, with each block's penalty from its marginal likelihood.

A block has columns X, and coefficients b ~ N(0, v I) for each output. With a likelihood's
curvatures W, and its gradients r after the other blocks, let G = X'WX and s = X'r, both with the
intercept profiled out. Then

    b = v (I + vG)^-1 s,  df = trace(I - (I + vG)^-1),  evidence = (s'b - log|I + vG|) / 2,

and MacKay's (1992) update v = |b|^2 / df climbs the evidence. It falls from v = 0 unless
|s|^2 > trace(G), and so a block that explains nothing stays 0. One sweep chooses each v in turn.
Further sweeps would crawl where blocks are collinear, so conjugate gradients finish the solution,
with the blocks' own solutions as the preconditioner.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport int32_t, uint32_t

from ..common.products cimport add_combination, add_multiple, dot, sum_of
from ..common.tiles cimport TILE, copy, fill, n_tiles, tile_size
from ..common.wide cimport wide_void

cdef enum:
    MOST_KNOTS = 128
    # Rows take turns among so many tables of a few levels, so that no sum waits for the last one.
    N_TABLES = 4
    FEW_LEVELS = 64
    FEW_COLUMNS = 24
    MOST_UPDATES = 8  # of a variance in one visit; they end once it moves by under a tenth

# A block keeps these vectors for each output. CROSS is X'W1, and DIAGONAL that of G.
cdef enum:
    COEFFICIENTS, PREVIOUS, SOLVED, SUMS, DIRECTION, CROSS, DIAGONAL, N_VECTORS

cdef double LARGEST_SIGNAL = 1e12  # of vG, beyond which the identity would be lost to rounding


cdef wide_void find_left(const Output* rows) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows.n_fitted):
        rows.left[i] = rows.gradients[i] - rows.curvatures[i] * rows.steps[i]


cdef class Block:
    """Serves one thread. It stays 0 unless its evidence exceeds its `cost`, in nats."""

    cdef prepare(self, Py_ssize_t size, Py_ssize_t n_rows, n_outputs, cost, int n_matrices):
        self.size, self.n_rows, self.n_outputs, self.cost = size, n_rows, n_outputs, cost
        if min(size, n_rows, self.n_outputs) < 1:
            raise ValueError("the arrays do not match")
        self.free = 1 - 1.0 / self.n_outputs if self.n_outputs > 1 else 1
        self.memory = bytearray(n_outputs * size * (N_VECTORS + n_matrices * size) * sizeof(double))
        self.vectors = <double*><char*>self.memory
        self.matrices = self.vector(N_VECTORS, 0)

    @property
    def coefficients(self):
        return self.array_of(COEFFICIENTS)

    @property
    def information(self):
        """Returns the diagonal of G, for each output."""
        return self.array_of(DIAGONAL)

    @property
    def has_coefficients(self):
        return dot(self.vectors, self.vectors, self.n_outputs * self.size) != 0

    cdef array_of(self, int which):
        offset = which * self.n_outputs * self.size * sizeof(double)
        return np.ndarray((self.n_outputs, self.size), float, self.memory, offset)

    cdef double* vector(self, int which, Py_ssize_t k) noexcept nogil:
        return self.vectors + (which * self.n_outputs + k) * self.size

    cdef int weigh(self, const Output* rows, Py_ssize_t k) except -1 nogil:
        """Does any work on new slopes that needs the GIL."""
        return 0

    cdef void tabulate(self, const Output* rows, Py_ssize_t k, bint is_new) noexcept nogil:
        """Writes X' times what the step leaves of the gradients, and G if the slopes are new."""

    cdef void add_explained(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Adds G times the coefficients to the sums."""

    cdef void factorise(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Prepares to solve, and adds the output's df, and -log|I + vG| / 2 to the evidence."""

    cdef void solve(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Writes b."""

    cdef void add_columns(self, const Output* rows, const double* by, double less) noexcept nogil:
        """Adds X times `by`, less a constant, to the steps."""

    cdef void find_variances(self, double total, Py_ssize_t n, double* out) noexcept nogil:
        """Writes the posterior variance of the first output's term, in the first rows."""

    cdef double solve_with(self, const Output* outputs, double variance) noexcept nogil:
        """Writes b, df and the evidence of all outputs, and returns MacKay's next variance."""
        cdef double squares = 0
        cdef Py_ssize_t k
        self.variance, self.freedom, self.evidence = variance, 0, 0
        for k in range(self.n_outputs):
            self.factorise(outputs + k, k)
        self.freedom, self.evidence = self.free * self.freedom, self.free * self.evidence
        for k in range(self.n_outputs):
            self.solve(outputs + k, k)
            self.evidence += dot(self.vector(SOLVED, k), self.vector(SUMS, k), self.size) / 2
            squares += dot(self.vector(SOLVED, k), self.vector(SOLVED, k), self.size)
        return squares / max(self.freedom, 1e-12)

    cdef void choose_variance(self, const Output* outputs, double least) noexcept nogil:
        """A block that is kept gets at least the variance `least`, as does any without a cost."""
        cdef double excess = 0, squares = 0, largest = 1e-300, most, variance, d
        cdef double floor = 0 if self.cost else least
        cdef Py_ssize_t k, j
        for k in range(self.n_outputs):
            for j in range(self.size):
                d = self.vector(DIAGONAL, k)[j]
                excess += self.vector(SUMS, k)[j] * self.vector(SUMS, k)[j] - self.free * d
                squares, largest = squares + d * d, max(largest, d, outputs[k].total)
        # From 0 it takes a step of Fisher's scoring. A block without a cost comes from above
        # instead, which takes longer but finds a signal in a near-collinearity too.
        most, self.evidence = LARGEST_SIGNAL / largest, -INFINITY
        variance = self.variance or (excess / (squares + 1e-300) if self.cost else most)
        for _ in range(MOST_UPDATES if variance > 0 and squares > 0 else 0):
            variance = max(self.solve_with(outputs, min(variance, most)), floor, 1e-12 / largest)
            if fabs(min(variance, most) - self.variance) < self.variance / 10:
                break
        if not self.evidence > (-INFINITY if floor else self.cost):
            self.variance = self.freedom = self.evidence = 0
            fill(self.vector(SOLVED, 0), 0, self.n_outputs * self.size)
        elif self.variance < least:
            self.solve_with(outputs, least)

    cdef int visit(self, Output* outputs, double least) except -1 nogil:
        """Refits the variance and the coefficients to what the other blocks leave."""
        cdef double* change
        cdef Py_ssize_t k
        copy(self.vector(COEFFICIENTS, 0), self.vector(PREVIOUS, 0), self.n_outputs * self.size)
        for k in range(self.n_outputs):
            self.weigh(outputs + k, k)
            self.tabulate(outputs + k, k, True)
            self.add_explained(outputs + k, k)
        self.choose_variance(outputs, least)
        for k in range(self.n_outputs):
            change = self.vector(SOLVED, k)
            add_multiple(self.vector(COEFFICIENTS, k), -1, self.size, change)
            add_multiple(change, 1, self.size, self.vector(COEFFICIENTS, k))
            if dot(change, change, self.size):
                self.move(outputs + k, k, change)
                find_left(outputs + k)
        return 0

    cdef double precondition(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Solves for the penalised gradient, and returns the product of the two."""
        cdef double* gradient = self.vector(SUMS, k)
        self.tabulate(rows, k, False)
        add_multiple(self.vector(COEFFICIENTS, k), -1 / self.variance, self.size, gradient)
        self.solve(rows, k)
        return dot(self.vector(SOLVED, k), gradient, self.size)

    cdef void move(self, Output* rows, Py_ssize_t k, const double* change) noexcept nogil:
        """Adds a change of the coefficients to the steps, and takes its mean off the intercept."""
        cdef double mean = dot(change, self.vector(CROSS, k), self.size) / rows.total
        self.add_columns(rows, change, mean)
        rows.shift -= mean

    cdef void halve_step(self) noexcept nogil:
        cdef double* b = self.vector(COEFFICIENTS, 0)
        cdef Py_ssize_t j
        for j in range(self.n_outputs * self.size):
            b[j] = (b[j] + self.vector(PREVIOUS, 0)[j]) / 2


cdef void conjugate_gradients(
    void** blocks, Py_ssize_t n_blocks, Output* rows, Py_ssize_t k, double* along,
    Py_ssize_t most_steps, double tolerance,
) noexcept nogil:
    """Serves one output until a step gains under `tolerance` nats. `along` is room for the rows."""
    cdef Output direction = rows[0]
    cdef double* d
    cdef double slope, curvature, last = INFINITY
    cdef Py_ssize_t b, i, size
    direction.steps = along
    for _ in range(most_steps):
        slope = curvature = direction.shift = 0
        for b in range(n_blocks):
            slope += (<Block>blocks[b]).precondition(rows, k)
        if not slope > 2 * tolerance:
            return
        fill(along, 0, rows.n_rows)
        for b in range(n_blocks):
            d, size = (<Block>blocks[b]).vector(DIRECTION, k), (<Block>blocks[b]).size
            for i in range(size):
                d[i] = (<Block>blocks[b]).vector(SOLVED, k)[i] + slope / last * d[i]
            (<Block>blocks[b]).move(&direction, k, d)
            curvature += dot(d, d, size) / (<Block>blocks[b]).variance
        for i in range(rows.n_fitted):
            rows.left[i] = rows.curvatures[i] * along[i]
        curvature += dot(rows.left, along, rows.n_fitted)
        for b in range(n_blocks):
            add_multiple(
                (<Block>blocks[b]).vector(DIRECTION, k), slope / curvature, (<Block>blocks[b]).size,
                (<Block>blocks[b]).vector(COEFFICIENTS, k),
            )
        add_multiple(along, slope / curvature, rows.n_rows, rows.steps)
        rows.shift, last = rows.shift + slope / curvature * direction.shift, slope
        find_left(rows)


cdef int backfit(
    void** blocks, Py_ssize_t n_blocks, Output* outputs, Py_ssize_t n_outputs, double* along,
    double least, Py_ssize_t most_steps, double tolerance,
) except -1 nogil:
    """Moves the blocks by a Newton step, and writes each output's step in every row.

    `blocks` has room for twice their number. `least` is a floor on the variances, and the last two
    arguments limit the conjugate gradients.
    """
    cdef void** active = blocks + n_blocks
    cdef Output* rows
    cdef Py_ssize_t k, n_active = 0
    for k in range(n_outputs):
        rows = outputs + k
        rows.total = sum_of(rows.curvatures, rows.n_fitted) + 1e-300
        rows.shift = sum_of(rows.gradients, rows.n_fitted) / rows.total
        fill(rows.steps, rows.shift, rows.n_rows)
        find_left(rows)
    for k in range(n_blocks):
        (<Block>blocks[k]).visit(outputs, least)
        active[n_active] = blocks[k]
        n_active += (<Block>blocks[k]).variance > 0
    for k in range(n_outputs if n_active > 1 else 0):
        conjugate_gradients(active, n_active, outputs + k, k, along, most_steps, tolerance)
    return 0


cdef class Levels(Block):
    """Has one column for each level, which is a row's multiplier there and 0 elsewhere.

    G is a diagonal D less cc' / total, so the formula of Sherman and Morrison inverts I + vG.
    """

    cdef const int32_t[::1] levels  # by row
    cdef const double[::1] multipliers

    def __init__(self, levels, multipliers, size, n_outputs, cost):
        self.prepare(size, len(levels), n_outputs, cost, 0)
        self.levels, self.multipliers = levels, multipliers
        cdef uint32_t is_beyond = 0
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            is_beyond |= -<uint32_t>(<uint32_t>self.levels[i] >= <uint32_t>self.size)
        if is_beyond or self.multipliers.shape[0] != self.n_rows:
            raise ValueError("the arrays do not match")

    cdef void find_variances(self, double total, Py_ssize_t n, double* out) noexcept nogil:
        """Leaves the intercept's part in them."""
        cdef double* by_level = self.vector(SOLVED, 0)
        cdef Py_ssize_t i
        for i in range(self.size):
            by_level[i] = 1 / (self.vector(DIAGONAL, 0)[i] + 1 / self.variance)
        for i in range(n):
            out[i] = by_level[self.levels[i]] * self.multipliers[i] * self.multipliers[i]

    cdef void tabulate(self, const Output* rows, Py_ssize_t k, bint is_new) noexcept nogil:
        self.add_up(rows.left, rows.n_fitted, False, self.vector(SUMS, k))
        if is_new:
            self.add_up(rows.curvatures, rows.n_fitted, False, self.vector(CROSS, k))
            self.add_up(rows.curvatures, rows.n_fitted, True, self.vector(DIAGONAL, k))

    cdef inline void add_up(
        self, const double* amounts, Py_ssize_t n, const bint by_squares, double* sums
    ) noexcept nogil:
        """Writes each level's sum of the amounts times the multipliers, or their squares."""
        cdef double[N_TABLES * FEW_LEVELS] tables
        cdef const int32_t* levels = &self.levels[0]
        cdef const double* x = &self.multipliers[0]
        cdef bint has_tables = self.size <= FEW_LEVELS
        cdef double* cells = &tables[0] if has_tables else sums
        cdef Py_ssize_t i, j, row, stride = has_tables * self.size
        fill(cells, 0, N_TABLES * stride or self.size)
        for i in range(n // N_TABLES):
            for j in range(N_TABLES):
                row = N_TABLES * i + j
                cells[j * stride + levels[row]] += amounts[row] * x[row] * (
                    x[row] if by_squares else 1
                )
        for row in range(n - n % N_TABLES, n):
            cells[levels[row]] += amounts[row] * x[row] * (x[row] if by_squares else 1)
        for j in range(stride):
            sums[j] = 0
            for i in range(N_TABLES):
                sums[j] += tables[i * stride + j]

    cdef void add_explained(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef const double* b = self.vector(COEFFICIENTS, k)
        cdef const double* cross = self.vector(CROSS, k)
        cdef double mean = dot(b, cross, self.size) / rows.total
        cdef Py_ssize_t j
        for j in range(self.size):
            self.vector(SUMS, k)[j] += self.vector(DIAGONAL, k)[j] * b[j] - cross[j] * mean

    cdef double divide_cross(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Writes u = (I + vD)^-1 c in the place of b, and returns total / v - c'u."""
        cdef double* u = self.vector(SOLVED, k)
        cdef const double* cross = self.vector(CROSS, k)
        cdef double whole = rows.total / self.variance
        cdef Py_ssize_t j
        for j in range(self.size):
            u[j] = cross[j] / (1 + self.variance * self.vector(DIAGONAL, k)[j])
        return max(whole - dot(cross, u, self.size), 1e-14 * whole)

    cdef void factorise(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef double signal, rest = self.divide_cross(rows, k)
        cdef Py_ssize_t j
        self.freedom -= dot(self.vector(SOLVED, k), self.vector(SOLVED, k), self.size) / rest
        self.evidence -= log(rest * self.variance / rows.total) / 2
        for j in range(self.size):
            signal = self.variance * self.vector(DIAGONAL, k)[j]
            self.freedom += signal / (1 + signal)
            self.evidence -= log(1 + signal) / 2

    cdef void solve(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef double* b = self.vector(SOLVED, k)
        cdef const double* sums = self.vector(SUMS, k)
        cdef double v = self.variance, rest = self.divide_cross(rows, k)
        cdef double along = dot(b, sums, self.size) / rest
        cdef Py_ssize_t j
        for j in range(self.size):
            b[j] = v * (sums[j] / (1 + v * self.vector(DIAGONAL, k)[j]) + b[j] * along)

    cdef void add_columns(self, const Output* rows, const double* by, double less) noexcept nogil:
        cdef const int32_t* levels = &self.levels[0]
        cdef const double* x = &self.multipliers[0]
        cdef Py_ssize_t i
        for i in range(rows.n_rows):
            rows.steps[i] += by[levels[i]] * x[i] - less


cdef class Full(Block):
    """Has any G, and inverts I + vG = LL' by the inverse R of its Cholesky factor."""

    cdef inline double* gram(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Returns a row of an output's G."""
        return self.matrices + (2 * k * self.size + j) * self.size

    cdef inline double* inverse(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """Returns a row of its R."""
        return self.gram(k, self.size + j)

    cdef void find_variances_at(
        self, const double[:, ::1] columns, double total, Py_ssize_t n, double* out
    ) noexcept nogil:
        """Writes v |R (x - c / total)|^2 for the first output, at each x of the first rows."""
        cdef double[TILE] whitened
        cdef double* means = self.vector(SOLVED, 0)
        cdef Py_ssize_t tile, first, size, j, i
        fill(out, 0, n)
        for j in range(self.size):
            means[j] = dot(self.inverse(0, j), self.vector(CROSS, 0), j + 1) / total
        for tile in range(n_tiles(n)):
            first, size = tile * TILE, tile_size(tile, n)
            for j in range(self.size):
                fill(whitened, -means[j], size)
                add_combination(
                    self.inverse(0, j), j + 1, &columns[0, first], columns.shape[1], size,
                    whitened,
                )
                for i in range(size):
                    out[first + i] += self.variance * whitened[i] * whitened[i]

    cdef void centre(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef const double* cross = self.vector(CROSS, k)
        cdef Py_ssize_t j
        for j in range(self.size):
            add_multiple(cross, -cross[j] / rows.total, self.size, self.gram(k, j))
            self.vector(DIAGONAL, k)[j] = self.gram(k, j)[j]

    cdef void add_explained(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef const double* b = self.vector(COEFFICIENTS, k)
        cdef Py_ssize_t j
        for j in range(self.size):
            self.vector(SUMS, k)[j] += dot(self.gram(k, j), b, self.size)

    cdef void factorise(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        """Row j of L is R times the earlier entries of row j of I + vG, and extends R."""
        cdef double* of_l = self.vector(SOLVED, k)
        cdef double* of_r
        cdef double pivot
        cdef Py_ssize_t j, i
        for j in range(self.size):
            of_r = self.inverse(k, j)
            for i in range(j):
                of_l[i] = self.variance * dot(self.inverse(k, i), self.gram(k, j), i + 1)
            pivot = sqrt(1 + max(self.variance * self.gram(k, j)[j] - dot(of_l, of_l, j), 0.0))
            fill(of_r, 0, j)
            for i in range(j):
                add_multiple(self.inverse(k, i), -of_l[i] / pivot, i + 1, of_r)
            of_r[j] = 1 / pivot
            self.freedom += 1 - dot(of_r, of_r, j + 1)
            self.evidence -= log(pivot)

    cdef void solve(self, const Output* rows, Py_ssize_t k) noexcept nogil:
        cdef const double* of_r
        cdef double along
        cdef Py_ssize_t j
        fill(self.vector(SOLVED, k), 0, self.size)
        for j in range(self.size):
            of_r = self.inverse(k, j)
            along = self.variance * dot(of_r, self.vector(SUMS, k), j + 1)
            add_multiple(of_r, along, j + 1, self.vector(SOLVED, k))


cdef class Dense(Full):
    cdef object inputs
    cdef const double[:, ::1] columns  # by rows

    def __init__(self, columns, n_outputs, cost):
        self.prepare(len(columns), columns.shape[1], n_outputs, cost, 2)
        self.columns = self.inputs = columns

    cdef void find_variances(self, double total, Py_ssize_t n, double* out) noexcept nogil:
        self.find_variances_at(self.columns, total, n, out)

    cdef int weigh(self, const Output* rows, Py_ssize_t k) except -1 nogil:
        """Writes X'WX. BLAS is faster on many columns, but slow to call."""
        cdef double[TILE] weighted
        cdef Py_ssize_t tile, first, n, j, i
        if self.size > FEW_COLUMNS:
            with gil:
                roots = np.sqrt(<const double[:rows.n_fitted]>rows.curvatures)
                rooted = self.inputs[:, :rows.n_fitted] * roots
                np.asarray(<double[:self.size, :self.size]>self.gram(k, 0))[:] = rooted @ rooted.T
            return 0
        fill(self.gram(k, 0), 0, self.size * self.size)
        for tile in range(n_tiles(rows.n_fitted)):
            first, n = tile * TILE, tile_size(tile, rows.n_fitted)
            for j in range(self.size):
                for i in range(n):
                    weighted[i] = rows.curvatures[first + i] * self.columns[j, first + i]
                for i in range(j + 1):
                    self.gram(k, j)[i] += dot(weighted, &self.columns[i, first], n)
                    self.gram(k, i)[j] = self.gram(k, j)[i]
        return 0

    cdef void tabulate(self, const Output* rows, Py_ssize_t k, bint is_new) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.vector(SUMS, k)[j] = dot(&self.columns[j, 0], rows.left, rows.n_fitted)
            if is_new:
                self.vector(CROSS, k)[j] = dot(&self.columns[j, 0], rows.curvatures, rows.n_fitted)
        if is_new:
            self.centre(rows, k)

    cdef void add_columns(self, const Output* rows, const double* by, double less) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(rows.n_rows):
            rows.steps[i] -= less
        for i in range(self.size):
            add_multiple(&self.columns[i, 0], by[i], rows.n_rows, rows.steps)


cdef wide_void count_within(
    const double* x, Py_ssize_t n, double end, Py_ssize_t* count
) noexcept nogil:
    cdef Py_ssize_t i, found = 0
    for i in range(n):
        found += (0 <= x[i]) & (x[i] < end)
    count[0] = found


cdef class Interpolated(Full):
    """Has columns that are interpolated between knots, so a row costs the same for any number."""

    cdef const double[:, ::1] basis  # columns by knots
    cdef const double[::1] places  # of the rows among the knots, from 0

    def __init__(self, basis, places, n_outputs, cost):
        self.prepare(len(basis), len(places), n_outputs, cost, 2)
        self.basis, self.places = basis, places
        cdef Py_ssize_t n_within
        count_within(&self.places[0], self.n_rows, self.basis.shape[1] - 1, &n_within)
        if n_within < self.n_rows or self.basis.shape[1] > MOST_KNOTS:
            raise ValueError("the arrays do not match")

    cdef void find_variances(self, double total, Py_ssize_t n, double* out) noexcept nogil:
        cdef double[MOST_KNOTS] at_knots
        cdef Py_ssize_t i
        self.find_variances_at(self.basis, total, self.basis.shape[1], at_knots)
        for i in range(n):
            out[i] = at_knots[<Py_ssize_t>(self.places[i] + 0.5)]

    cdef inline void share_out(
        self, const double* amounts, Py_ssize_t n, double* at_knots, double* products
    ) noexcept nogil:
        """Gives two knots the shares 1 - f and f of each row between them.

        Any `products` get the amounts times both shares.
        """
        cdef double moments[MOST_KNOTS][4]
        cdef double f
        cdef Py_ssize_t i, m, n_knots = self.basis.shape[1]
        fill(moments[0], 0, 4 * n_knots)
        for i in range(n):
            m = <Py_ssize_t>self.places[i]
            f = self.places[i] - m
            moments[m][0] += amounts[i]
            moments[m][1] += amounts[i] * f
            if products:
                moments[m][2] += amounts[i] * f * f
        for m in range(n_knots):
            at_knots[m] = moments[m][0] - moments[m][1] + (moments[m - 1][1] if m else 0)
            if products:
                products[m] = moments[m][1] - moments[m][2]

    cdef void tabulate(self, const Output* rows, Py_ssize_t k, bint is_new) noexcept nogil:
        cdef double[MOST_KNOTS] sums, weights, products, banded
        cdef const double* column
        cdef double f
        cdef Py_ssize_t i, j, m, n_knots = self.basis.shape[1]
        self.share_out(rows.left, rows.n_fitted, sums, NULL)
        for j in range(self.size):
            self.vector(SUMS, k)[j] = dot(&self.basis[j, 0], sums, n_knots)
        if not is_new:
            return
        self.share_out(rows.curvatures, rows.n_fitted, weights, products)
        for j in range(self.size):
            column = &self.basis[j, 0]
            self.vector(CROSS, k)[j] = dot(column, weights, n_knots)
            for m in range(n_knots):
                banded[m] = weights[m] * column[m]
            for m in range(n_knots - 1):
                f = products[m] * (column[m + 1] - column[m])
                banded[m] += f
                banded[m + 1] -= f
            for i in range(j + 1):
                self.gram(k, j)[i] = self.gram(k, i)[j] = dot(&self.basis[i, 0], banded, n_knots)
        self.centre(rows, k)

    cdef void add_columns(self, const Output* rows, const double* by, double less) noexcept nogil:
        cdef double[MOST_KNOTS] values
        cdef Py_ssize_t i, m
        fill(values, -less, self.basis.shape[1])
        for i in range(self.size):
            add_multiple(&self.basis[i, 0], by[i], self.basis.shape[1], values)
        for i in range(rows.n_rows):
            m = <Py_ssize_t>self.places[i]
            rows.steps[i] += values[m] + (self.places[i] - m) * (values[m + 1] - values[m])
