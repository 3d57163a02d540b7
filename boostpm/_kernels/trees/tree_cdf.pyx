"""The tree-CDF, its inverse, its log density and its improvement by variable.

The local moves along a branch are linear in each variable, and so is their
composition: the tree-CDF stretches each leaf onto a box. Those boxes form the same
tree, cut at G(A_l | A) in place of mu(A_l | A). The inverse is therefore the same
walk with the two shares exchanged.
"""

from libc.math cimport log
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc

from .thread_team cimport ThreadTeam
from ..common.rows cimport clamp, cut_point, partition
from ..common.tree cimport PartitionTree
from ..common.types cimport MAX_DEPTH, Split


# One side of the current node, and where it goes.
cdef struct Side:
    double* column
    bint is_cut
    double low, high, image_low, image_high, slope


cdef struct Walk:
    bint inverse
    int n_bins
    Side* sides
    Side* cut_sides[MAX_DEPTH]
    int n_cut_sides
    const double* weights
    double* log_density
    double* improvement


cdef inline void move_leaf(const Walk* walk, const int32_t* rows, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Side side
    cdef double least
    for j in range(walk.n_cut_sides):
        side = walk.cut_sides[j][0]
        # A box is open below. Rounding must not put a point into its neighbour,
        # where the inverse would move the other variables differently.
        least = side.image_low * (1 + 2.3e-16)
        for i in range(n):
            side.column[rows[i]] = clamp(
                side.image_low + (side.column[rows[i]] - side.low) * side.slope,
                least, side.image_high,
            )


cdef inline double score_leaf(
    const Walk* walk, const int32_t* rows, Py_ssize_t n, double log_density
) noexcept nogil:
    """Adds the leaf's log density to its rows, and returns their weight."""
    cdef Py_ssize_t i
    cdef double weight = 0
    for i in range(n):
        walk.log_density[rows[i]] += log_density
    if walk.weights == NULL:
        return n
    for i in range(n):
        weight += walk.weights[rows[i]]
    return weight


cdef double visit(
    Walk* walk, const Split* split, Py_ssize_t size, int32_t* rows, int32_t* buffer, Py_ssize_t n,
    double log_density,
) noexcept nogil:
    """Moves the rows of a subtree that has `size` splits, and returns their weight."""
    if size == 0:
        move_leaf(walk, rows, n)
        return 0 if walk.inverse else score_leaf(walk, rows, n, log_density)

    cdef Side* side = &walk.sides[split.variable]
    cdef Side whole = side[0]
    cdef double share = split.cut / <double>walk.n_bins, image_share = split.left_mass
    if walk.inverse:
        share, image_share = image_share, share
    cdef double at = cut_point(whole.low, whole.high, share)
    cdef double image_at = cut_point(whole.image_low, whole.image_high, image_share)
    cdef Py_ssize_t n_left = partition(whole.column, at, rows, n, buffer)
    cdef double ratio, left_gain = 0, right_gain = 0, left_weight = 0, right_weight = 0

    if not whole.is_cut:
        walk.cut_sides[walk.n_cut_sides] = side
        walk.n_cut_sides += 1
    if n_left > 0:
        ratio = image_share / share
        left_gain = 0 if walk.inverse else log(ratio)
        side[0] = Side(
            whole.column, True, whole.low, at, whole.image_low, image_at, whole.slope * ratio
        )
        left_weight = visit(
            walk, split + 1, split.left_size, buffer, rows, n_left, log_density + left_gain
        )
    if n_left < n:
        ratio = (1 - image_share) / (1 - share)
        right_gain = 0 if walk.inverse else log(ratio)
        side[0] = Side(
            whole.column, True, at, whole.high, image_at, whole.image_high, whole.slope * ratio
        )
        right_weight = visit(
            walk, split + 1 + split.left_size, size - 1 - split.left_size,
            buffer + n_left, rows + n_left, n - n_left, log_density + right_gain,
        )
    side[0] = whole
    walk.n_cut_sides -= not whole.is_cut

    if not walk.inverse:
        walk.improvement[split.variable] += left_weight * left_gain + right_weight * right_gain
    return left_weight + right_weight


# Even runs of rows, each with a walk of its own.
cdef struct Blocks:
    Walk walk
    const Split* first
    Py_ssize_t n_splits, n_variables, n_rows, n_blocks
    char* points
    Py_ssize_t stride


cdef int walk_block(void* data, Py_ssize_t block, int member) except -1 nogil:
    cdef const Blocks* blocks = <Blocks*>data
    cdef Py_ssize_t i, first = blocks.n_rows * block // blocks.n_blocks
    cdef Py_ssize_t n = blocks.n_rows * (block + 1) // blocks.n_blocks - first
    cdef Walk walk = blocks.walk
    walk.sides = <Side*>malloc(blocks.n_variables * sizeof(Side) + 2 * n * sizeof(int32_t))
    if walk.sides == NULL:
        with gil:
            raise MemoryError
    cdef int32_t* rows = <int32_t*>(walk.sides + blocks.n_variables)
    for i in range(blocks.n_variables):
        walk.sides[i] = Side(
            <double*>(blocks.points + i * blocks.stride) + first, False, 0, 1, 0, 1, 1
        )
    for i in range(n):
        rows[i] = i
    if not walk.inverse:
        walk.log_density += first
        walk.improvement += block * blocks.n_variables
        walk.weights += first if walk.weights else 0
    visit(&walk, blocks.first, blocks.n_splits, rows, rows + n, n, 0)
    free(walk.sides)
    return 0


cdef int walk_tree(
    Walk walk, PartitionTree tree, double[:, :] points, Py_ssize_t n_blocks, ThreadTeam team
) except -1:
    cdef Py_ssize_t block, n = points.shape[1]
    if points.shape[0] != tree.n_variables or (n > 1 and points.strides[1] != sizeof(double)):
        raise ValueError("points must hold one contiguous run of values for each variable")
    if n == 0 or tree.size == 0:
        return 0
    walk.n_bins, walk.n_cut_sides = tree.n_bins, 0
    cdef Blocks blocks = Blocks(
        walk, tree.first, tree.size, tree.n_variables, n, n_blocks, <char*>&points[0, 0],
        points.strides[0],
    )
    if team is None:
        with nogil:
            for block in range(n_blocks):
                walk_block(&blocks, block, 0)
        return 0
    try:
        with nogil:
            team.run(walk_block, &blocks, n_blocks)
    except BaseException:
        team.close()
        raise
    return 0


def apply_tree_cdf(
    PartitionTree tree not None, double[:, :] points, const double[::1] weights,
    double[::1] log_density, double[:, ::1] improvement, ThreadTeam team=None,
):
    """Replaces `points` (variables by rows) with their residuals.

    Adds the tree's log density to `log_density`. Adds its sum over the rows, with their `weights`
    unless those are None, to `improvement`: even blocks of rows by split variables.
    """
    cdef Walk walk
    if (log_density.shape[0] != points.shape[1] or improvement.shape[1] != points.shape[0]
            or improvement.shape[0] == 0
            or weights is not None and weights.shape[0] != points.shape[1]):
        raise ValueError("the arrays do not match")
    if points.shape[1] > 0:
        walk.inverse = False
        walk.weights = NULL
        if weights is not None:
            walk.weights = &weights[0]
        walk.log_density, walk.improvement = &log_density[0], &improvement[0, 0]
        walk_tree(walk, tree, points, improvement.shape[0], team)


def invert_tree_cdf(PartitionTree tree not None, double[:, :] points):
    """Replaces residuals (variables by rows) with the points that they came from."""
    cdef Walk walk
    walk.inverse = True
    walk_tree(walk, tree, points, 1, None)
