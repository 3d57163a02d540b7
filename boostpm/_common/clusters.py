"""Clusters of rows, such as the visits of each patient, and how much evidence they hold.

If a statistic has the correlation r between two rows of a cluster, its mean varies as that of
n / D independent rows. D = 1 + (m - 1) r is Kish's (1965) design effect, for clusters of m rows.
"""

import numpy as np

from .._kernels.common.distinct import turns_among_ties
from .moments import totals_by
from .types import Array, Floats, Mask, Places


def numbered(labels: Array) -> Places | None:
    """Numbers clusters from 0. Returns None if there is just one, or none has two rows."""
    distinct, clusters = np.unique(labels, return_inverse=True)
    return clusters if 1 < len(distinct) < len(labels) else None


def typical_size(shares: Floats, clusters: Places) -> float:
    """Returns m, which without weights is the mean size of a row's own cluster."""
    totals = totals_by(clusters, shares)
    return float(totals @ totals / (shares @ shares))


def intraclass(values: Floats, shares: Floats, clusters: Places) -> Floats:
    """Estimates r for each of some variables by rows, less the error that chance would give it.

    D is the cluster-robust variance of the mean over the plain one (Liang and Zeger, 1986).
    """
    terms = (values - (values @ shares)[:, None]) * shares
    totals = np.array([totals_by(clusters, each) for each in terms])
    sizes = totals_by(clusters, shares)
    robust = totals**2 @ (1 / (1 - sizes).clip(1e-9))  # since the mean took each cluster's share
    excess = robust / ((terms**2).sum(axis=1) + 1e-300) - 1 - np.sqrt(2 * sizes @ sizes)
    return (excess / max(typical_size(shares, clusters) - 1, 1e-9)).clip(0, 1)


def design_effect(correlation: float, shares: Floats, clusters: Places) -> float:
    return float(1 + (typical_size(shares, clusters) - 1) * correlation)


def thinned(clusters: Places, effect: float, rng: np.random.Generator) -> Places:
    """Picks one row in as many as a design effect, spread evenly over the clusters."""
    order = np.lexsort((rng.random(len(clusters)), clusters))
    return order[np.linspace(0, len(order) - 1, max(round(len(order) / effect), 2)).astype(np.intp)]


def are_counted(values: Array, clusters: Places | None) -> Mask:
    """Picks the rows that show how common their value is, beyond their own cluster.

    A cluster counts once for a value, or up to twice as often as the others would have it there.
    """
    if clusters is None:
        return np.full(len(values), True)
    n_rows, which = len(values), np.unique(values, return_inverse=True)[1]
    pairs = np.unique(which * (clusters.max() + 1) + clusters, return_inverse=True)[1]
    of_value, of_pair, of_cluster = (np.bincount(x)[x] for x in (which, pairs, clusters))
    expected = of_cluster * (of_value - of_pair) / (n_rows - of_cluster).clip(1)
    return turns_among_ties(pairs) < np.maximum(2 * expected, 1)
