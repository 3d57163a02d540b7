"""The start's reference distribution: normal in the middle, with exponential tails.

Its CDF is Phi(soften(t)), where soften(t)^2 / 2 is Huber's loss. Normal columns lose
next to nothing by it, and an outlier costs nats in proportion to its distance, not its square.
"""

import numpy as np
import scipy

from .._common.types import Floats
from .._kernels import normal

# The nearest that a float comes to 1 from below; 0 is kept as far off, for symmetry.
EDGE = 2.0**-53
KNEE = 2.5  # where the tails turn exponential, as in _kernels/normal.pxd

cdf, quantile, log_pdf = normal.reference_cdf, normal.reference_quantile, normal.reference_log_pdf


def log_cdf(t: Floats) -> Floats:
    return scipy.special.log_ndtr(normal.softened(t))


def log_pdf_slope(t: Floats) -> Floats:
    z = normal.softened(t)
    return np.where(z == t, -t, -np.sign(t) * KNEE * (1 + 1 / np.maximum(z * z, 1)))


def quantile_of_tails(below: Floats, above: Floats) -> Floats:
    """Finds the quantile from both tail masses, of which the smaller is the accurate one."""
    return np.copysign(quantile(np.minimum(below, above)), below - above)


def quantile_of_logs(log_below: Floats, log_above: Floats) -> Floats:
    """Finds it from the logs of those masses, which is slower but reaches any distance."""
    z = scipy.special.ndtri_exp(np.minimum(log_below, log_above))
    return normal.hardened(np.where(log_below < log_above, z, -z))
