"""The paper's equations in slow, plain NumPy, one point and one node at a time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln


@dataclass
class Node:
    low: np.ndarray
    high: np.ndarray
    variable: int | None = None
    share: float = 0.0  # mu(A_l | A)
    mass: float = 0.0  # G(A_l | A)
    left: "Node | None" = None
    right: "Node | None" = None

    @property
    def side(self):
        a, b = self.low[self.variable], self.high[self.variable]
        return a, a + self.share * (b - a), b

    def holds(self, points):
        return ((points > self.low) | (self.low == 0)).all(axis=1) & (points <= self.high).all(1)

    def interior(self):
        if self.variable is not None:
            yield self
            yield from self.left.interior()
            yield from self.right.interior()


def unfold(tree):
    def build(splits, low, high):
        node = Node(low, high)
        if len(splits):
            first = splits[0]
            node.variable, node.mass = int(first["variable"]), float(first["left_mass"])
            node.share = int(first["cut"]) / tree.n_bins
            left_high, right_low = high.copy(), low.copy()
            left_high[node.variable] = right_low[node.variable] = node.side[1]
            node.left = build(splits[1 : 1 + first["left_size"]], low, left_high)
            node.right = build(splits[1 + first["left_size"] :], right_low, high)
        return node

    return build(tree.splits, np.zeros(tree.n_variables), np.ones(tree.n_variables))


def tree_cdf(node, x):
    """The local moves from fine to coarse, and the log density by split variable."""
    if node.variable is None:
        return x.copy(), np.zeros(len(x))
    j, (a, c, b) = node.variable, node.side
    if x[j] <= c:
        ratio = node.mass / node.share
        moved, log_density = tree_cdf(node.left, x)
        moved[j] = a + (moved[j] - a) * ratio
    else:
        ratio = (1 - node.mass) / (1 - node.share)
        moved, log_density = tree_cdf(node.right, x)
        moved[j] = b - (b - moved[j]) * ratio
    log_density[j] += np.log(ratio)
    return moved, log_density


def inverse_tree_cdf(node, y):
    """The inverse local moves, from coarse to fine."""
    y = y.copy()
    while node.variable is not None:
        j, (a, c, b) = node.variable, node.side
        z = (y[j] - a) / (b - a)
        if z <= node.mass:
            y[j], node = a + (c - a) / node.mass * z, node.left
        else:
            y[j], node = c + (b - c) / (1 - node.mass) * (z - node.mass), node.right
    return y


def shrunken_mass(node, points, c0, gamma):
    rate = c0 * (1 - np.log2(np.prod(node.high - node.low))) ** -gamma
    return (1 - rate) * node.share + rate * node.left.holds(points).sum() / node.holds(points).sum()


def log_bayes_factors(n_left, n, n_bins):
    """Appendix C's L_{j,l} / L_0 without the priors, for each cut l."""
    a = np.arange(1, n_bins) / n_bins
    n_right = n - n_left
    return (
        betaln(a + n_left, 1 - a + n_right)
        - betaln(a, 1 - a)
        - n_left * np.log(a)
        - n_right * np.log(1 - a)
    )


def decision_probabilities(points, low, high, n_bins, split_prob):
    """The chance of stopping, then that of each variable and cut in turn."""
    cuts = low[:, None] + np.arange(1, n_bins) / n_bins * (high - low)[:, None]
    n_left = (points[:, :, None] <= cuts).sum(axis=0)
    factors = np.exp(log_bayes_factors(n_left, len(points), n_bins))
    weights = np.append(1 - split_prob, split_prob * factors / factors.size)
    return weights / weights.sum()
