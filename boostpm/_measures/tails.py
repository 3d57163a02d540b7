"""The start's reference distribution: normal in the middle, with exponential tails.

Its CDF is Phi(soften(t)), where soften(t)^2 / 2 is Huber's loss. Normal columns lose
next to nothing by it, and an outlier costs nats in proportion to its distance, not its square.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from .._common.types import Floats

TAILS_FROM = 2.5
# The nearest that a float comes to 1 from below; 0 is kept as far off, for symmetry.
EDGE = 2.0**-53


def normal_scores(u: Floats) -> Floats:
    return ndtri(u.clip(EDGE, 1 - EDGE))


def soften(t: Floats) -> Floats:
    size = np.abs(t)
    inner = np.minimum(size, TAILS_FROM)
    return np.copysign(np.sqrt(inner * (2 * size - inner)), t)


def harden(z: Floats) -> Floats:
    return np.where(np.abs(z) <= TAILS_FROM, z, np.copysign(z * z / TAILS_FROM + TAILS_FROM, z) / 2)


def cdf(t: Floats) -> Floats:
    return ndtr(soften(t))


def log_cdf(t: Floats) -> Floats:
    return log_ndtr(soften(t))


def log_pdf(t: Floats) -> Floats:
    z = np.abs(soften(t))
    return -(z * z + np.log(2 * np.pi)) / 2 - np.log(np.maximum(z / TAILS_FROM, 1))


def quantile(u: Floats) -> Floats:
    return harden(normal_scores(u))


def quantile_of_logs(log_below: Floats, log_above: Floats) -> Floats:
    """The quantile from the log of both tail masses, of which the smaller is the accurate one."""
    z = ndtri_exp(np.minimum(log_below, log_above))
    return harden(np.where(log_below < log_above, z, -z))
