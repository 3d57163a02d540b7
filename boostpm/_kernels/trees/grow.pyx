"""Grows trees on all the variables."""

from concurrent.futures import CancelledError

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

from .bayes_factor cimport TOP_WEIGHT, CutWeights, log_bayes_factor
from .bins cimport Bins
from .branch cimport Branch
from .thread_team cimport ThreadTeam
from .learner cimport FOR_VARIABLE, Learner, Node, is_wide_enough
from ..common.random cimport uniform
from ..common.rows cimport cut_point, partition
from .small_nodes cimport SmallNodeScorer
from .split_prior cimport SplitPrior
from ..common.types cimport MAX_BINS, Split
from ..common.vector_math cimport exp_of_minus

# Cells of the table that are handled between two looks for Ctrl-C: some 50 ms.
cdef Py_ssize_t WORK_BETWEEN_CHECKS = 1 << 26
# A smaller subtree is grown sooner than it is handed over.
cdef Py_ssize_t FEWEST_BRANCH_ROWS = 100

cdef enum:
    MOST_BRANCHES = 64  # that one grower hands over in one tree
    PLACEHOLDER = 0        # the cut of a split that stands for a branch; its mass is the number


cdef int take_branch(void* branch, Py_ssize_t task, int member) except -1 nogil:
    cdef Py_ssize_t taker = (<TreeGrower>(<Branch*>branch).giver).members[member]
    return (<TreeGrower><void*>taker).grow_branch(<Branch*>branch)


cdef class TreeGrower(Learner):
    """Holds the work space for one table of residuals, which the caller moves between trees.

    Each member of a team has its own, and hands subtrees to any that is idle. The tree is the
    same whoever grows what.
    """

    cdef const double[:, ::1] points  # variables by rows
    cdef SmallNodeScorer small
    cdef readonly SplitPrior prior
    cdef Bins bins, top_bins
    cdef ThreadTeam team
    cdef list helpers
    cdef Py_ssize_t[::1] members    # the growers' addresses
    cdef bint force_root
    cdef Py_ssize_t force_size, n_variables, work, n_branches
    cdef int32_t[:, ::1] histograms, branch_counts  # depths or branches, by all the bins
    cdef int32_t[::1] row_buffer
    cdef double[::1] low, high, weights, tops  # by variable
    cdef double[:, :, ::1] branch_sides  # branches by two ends by variables
    cdef Branch branches[MOST_BRANCHES]

    def __init__(
        self, scorer, SmallNodeScorer small not None, SplitPrior prior not None,
        const double[:, ::1] points, ThreadTeam team not None, *, bint force_root,
        Py_ssize_t force_size, **rules,
    ):
        super().__init__(scorer, **rules)
        if small.n_bins != self.n_bins or prior.n_variables != points.shape[0]:
            raise ValueError("the scorers, the prior and the points do not match")
        self.points, self.small, self.prior, self.team = points, small, prior, team
        self.force_root, self.force_size = force_root, force_size
        self.n_variables = points.shape[0]
        self.bins = self.top_bins = Bins(self.n_variables, points.shape[1], self.n_bins, team.size)
        self.row_buffer = np.empty(points.shape[1], np.int32)
        self.histograms = np.empty((self.max_depth + 2, self.n_variables * self.n_bins), np.int32)
        self.branch_counts = np.empty((MOST_BRANCHES, self.histograms.shape[1]), np.int32)
        self.branch_sides = np.empty((MOST_BRANCHES, 2, self.n_variables))
        self.low, self.high, self.weights, self.tops = np.zeros((4, self.bins.of_row.shape[1]))
        self.lead([])

    def lead(self, list helpers not None):
        """Takes on a grower like this one for each other member of the team."""
        cdef TreeGrower helper
        self.helpers = helpers
        self.members = np.array([id(member) for member in [self, *helpers]], np.uintp).view(np.intp)
        for helper in helpers:
            helper.members, helper.top_bins = self.members, self.bins

    def forget_points(self):
        """Call this when the points have been moved by anything but the last tree."""
        self.bins.is_stale[:] = True

    def grow(self, int32_t[::1] rows, uint64_t key):
        """Returns the splits of a tree for some distinct ascending rows, which it reorders."""
        cdef Node root = Node(&rows[0], rows.shape[0], 0, 0.0, key)
        cdef TreeGrower member
        if self.members.shape[0] != self.team.size:
            raise ValueError("the team and its growers do not match")
        for member in [self, *self.helpers]:
            member.n_splits = member.n_branches = 0
        self.low[:], self.high[:] = 0.0, 1.0
        cdef Py_ssize_t n_top = 0
        try:
            with nogil:
                self.bins.count_root(
                    self.points, root.rows, root.n, self.team, &self.histograms[0, 0]
                )
                if self.may_split(&root):
                    self.grow_node(&root, &self.histograms[0, 0], 1)
                n_top = self.n_splits
                self.team.finish()
        except BaseException:
            self.team.close()
            raise
        for member in [self, *self.helpers]:
            member.prior.update()
        cdef Py_ssize_t first = self.n_splits
        self.graft(self, 0, n_top)
        return self.take_splits(first, self.n_splits)

    cdef int graft(self, TreeGrower grower, Py_ssize_t first, Py_ssize_t size) except -1:
        """Appends a subtree of `grower`, with its branches in place of their placeholders."""
        if size == 0:
            return 0
        cdef Split split = grower.splits[first]
        cdef Branch* branch
        if split.cut == PLACEHOLDER:
            branch = &grower.branches[<int>split.left_mass]
            return self.graft(<TreeGrower>branch.taker, branch.first, branch.size)
        cdef Py_ssize_t index = self.append(split)
        self.graft(grower, first + 1, split.left_size)
        self.splits[index].left_size = self.n_splits - index - 1
        return self.graft(grower, first + 1 + split.left_size, size - 1 - split.left_size)

    cdef bint hand_over(self, const Node* node, int variable, const int32_t* counts) noexcept nogil:
        """Offers the team a child, whose sides are the current ones."""
        cdef Py_ssize_t number = self.n_branches, size = self.n_variables * sizeof(double)
        cdef Branch* branch = &self.branches[number]
        branch.node, branch.variable, branch.giver = node[0], variable, <void*>self
        branch.low, branch.high = &self.branch_sides[number, 0, 0], &self.branch_sides[number, 1, 0]
        memcpy(branch.low, &self.low[0], size)
        memcpy(branch.high, &self.high[0], size)
        memcpy(branch.path, &self.prior.path[0], node.depth * sizeof(int32_t))
        branch.counts = &self.branch_counts[number, 0] if counts else NULL
        if counts:
            memcpy(branch.counts, counts, self.histograms.shape[1] * sizeof(int32_t))
        self.n_branches += 1
        return self.team.post(take_branch, branch, 1)

    cdef int grow_branch(self, Branch* branch) except -1 nogil:
        memcpy(&self.low[0], branch.low, self.n_variables * sizeof(double))
        memcpy(&self.high[0], branch.high, self.n_variables * sizeof(double))
        # Threads that wrote to one table of bins would fight over its cache lines.
        self.bins.copy_rows((<TreeGrower>branch.giver).bins, branch.node.rows, branch.node.n)
        self.prior.follow(branch.path, branch.node.depth)
        self.rebin(&branch.node, branch.variable, branch.counts)
        branch.taker, branch.first = <void*>self, self.n_splits
        self.grow_node(&branch.node, branch.counts, 0)
        branch.size = self.n_splits - branch.first
        return 0

    cdef int grow_node(self, const Node* node, int32_t* counts, int free_slot) except -1 nogil:
        """Grows a subtree. A node that is not small has its histogram in `counts`."""
        cdef Node children[2]
        cdef int32_t* child_counts[2]
        self.heed_signals(node)
        cdef int variable = self.draw_variable(node, counts)
        if variable < 0:
            return 0
        cdef int side, cut = self.draw_cut_of(node, variable, counts)
        cdef double ends[3]
        ends[0], ends[2] = self.low[variable], self.high[variable]
        ends[1] = cut_point(ends[0], ends[2], cut / <double>self.n_bins)
        cdef Py_ssize_t n_left = partition(
            &self.points[variable, 0], ends[1], node.rows, node.n, &self.row_buffer[0]
        )
        memcpy(node.rows, &self.row_buffer[0], node.n * sizeof(int32_t))
        cdef Py_ssize_t index = self.add_split(node, variable, cut, n_left, children)
        free_slot = self.share_histogram(children, counts, free_slot, child_counts)
        self.prior.descend(node.depth, variable)
        if not self.top_bins.is_stale[variable]:  # a write would take the line from other threads
            self.top_bins.is_stale[variable] = True

        cdef int handed = -1, smaller = children[1].n < children[0].n
        cdef Split placeholder = Split(self.n_branches, 0, 0, PLACEHOLDER)
        if (children[smaller].n >= FEWEST_BRANCH_ROWS and self.may_split(&children[smaller])
                and self.n_branches < MOST_BRANCHES and self.team.has_idle()):
            self.low[variable], self.high[variable] = ends[smaller], ends[smaller + 1]
            if self.hand_over(&children[smaller], variable, child_counts[smaller]):
                handed = smaller
        for side in range(2):
            if side == handed:
                self.append(placeholder)
            elif self.may_split(&children[side]):
                self.low[variable], self.high[variable] = ends[side], ends[side + 1]
                self.rebin(&children[side], variable, child_counts[side])
                self.grow_node(&children[side], child_counts[side], free_slot)
            if side == 0:
                self.splits[index].left_size = self.n_splits - index - 1
        self.low[variable], self.high[variable] = ends[0], ends[2]
        return 0

    cdef int draw_variable(self, const Node* node, const int32_t* counts) noexcept nogil:
        """Draws the split variable D(A), or -1 to stop."""
        cdef double* weights = &self.weights[0]
        cdef double total = 0, log_unit = self.weigh_variables(node, counts)
        cdef int j, chosen = -1
        self.prior.multiply(node.depth, weights)
        for j in range(self.n_variables):
            total += weights[j]
        cdef bint forced = node.n >= self.force_size or (self.force_root and node.depth == 0)
        if not forced and self.stops(node, total, log_unit):
            return -1
        total *= uniform(node.key, FOR_VARIABLE)
        for j in range(self.n_variables):
            if weights[j] > 0:
                chosen = j
                total -= weights[j]
                if total < 0:
                    break
        return chosen

    cdef double weigh_variables(self, const Node* node, const int32_t* counts) noexcept nogil:
        """Sums each variable's Bayes factors into `weights`, and returns the log of their unit."""
        cdef CutWeights cuts
        cdef Py_ssize_t j
        cdef double top = 0
        if node.n <= self.small.max_rows:
            self.small.sum_bayes_factors(
                &self.bins.of_row[0, 0], self.n_variables, self.bins.of_row.shape[1],
                node.rows, node.n, &self.weights[0],
            )
            for j in range(self.n_variables):
                self.weights[j] *= is_wide_enough(self.low[j], self.high[j])
            return 0.0
        for j in range(self.n_variables):
            self.weights[j] = 0
            if is_wide_enough(self.low[j], self.high[j]):
                self.scorer.weigh(counts + j * self.n_bins, node.n, &cuts)
                self.weights[j] = cuts.total / <double>TOP_WEIGHT
                self.tops[j] = cuts.top
                top = max(top, cuts.top)
        for j in range(self.n_variables):
            if self.weights[j] > 0:
                self.weights[j] *= exp_of_minus(top - self.tops[j])
        return log_bayes_factor(top, node.n)

    cdef int draw_cut_of(
        self, const Node* node, int variable, const int32_t* counts
    ) noexcept nogil:
        cdef int32_t counted[MAX_BINS]
        cdef CutWeights cuts
        if node.n <= self.small.max_rows:
            self.bins.count_variable(variable, node.rows, node.n, counted)
            self.scorer.weigh(counted, node.n, &cuts)
        else:
            self.scorer.weigh(counts + variable * self.n_bins, node.n, &cuts)
        cdef int cut = self.draw_cut(node, &cuts)
        if self.prior.learns:
            self.prior.observe(node.depth, variable, log_bayes_factor(cuts.top, node.n) + log(
                cuts.of_cut[cut - 1] / (<double>TOP_WEIGHT * self.n_variables * self.n_bins)
            ))
        return cut

    cdef int share_histogram(
        self, const Node* children, int32_t* counts, int free_slot, int32_t** child_counts
    ) noexcept nogil:
        """Turns a histogram into its children's by counting the smaller child alone.

        Returns the next free slot.
        """
        cdef int smaller = children[1].n < children[0].n
        cdef const Node* few = &children[smaller]
        cdef int32_t* few_counts = &self.histograms[free_slot, 0]
        cdef Py_ssize_t i, size = self.histograms.shape[1]
        child_counts[smaller], child_counts[1 - smaller] = NULL, NULL
        if children[1 - smaller].n <= self.small.max_rows or few.depth == self.max_depth:
            return free_slot
        child_counts[1 - smaller] = counts
        if few.n <= self.small.max_rows:
            self.bins.count(few.rows, few.n, -1, counts)
            return free_slot
        child_counts[smaller] = few_counts
        memset(few_counts, 0, size * sizeof(int32_t))
        self.bins.count(few.rows, few.n, 1, few_counts)
        for i in range(size):
            counts[i] -= few_counts[i]
        return free_slot + 1

    cdef void rebin(self, const Node* node, int variable, int32_t* counts) noexcept nogil:
        """Brings a child's bins, and its histogram if it has one, in line with its new side."""
        cdef int32_t unused[MAX_BINS]
        counts = counts + variable * self.n_bins if counts else unused
        memset(counts, 0, self.n_bins * sizeof(int32_t))
        self.bins.reassign(
            variable, &self.points[variable, 0], self.low[variable], self.high[variable],
            node.rows, node.n, counts,
        )

    cdef int heed_signals(self, const Node* node) except -1 nogil:
        self.work += (node.n + self.n_bins) * self.n_variables
        if self.work > WORK_BETWEEN_CHECKS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.team.is_closed:
                    raise self.team.error or CancelledError
        return 0
