"""The start's reference distribution: normal in the middle, with exponential tails.

Its CDF is Phi(soften(t)), where soften(t)^2 / 2 is Huber's loss. Normal columns lose
next to nothing by it, and an outlier costs nats in proportion to its distance, not its square.
"""

import numpy as np

from .._common.types import Floats
from .._kernels import normal

KNEE = 2.5  # where the tails turn exponential, as in _kernels/normal.pxd

cdf, quantile, log_pdf = normal.reference_cdf, normal.reference_quantile, normal.reference_log_pdf


def log_pdf_slope(t: Floats) -> Floats:
    squares = KNEE * (2 * np.maximum(np.abs(t), KNEE) - KNEE)  # of the softened t
    return np.where(np.abs(t) <= KNEE, -t, -np.sign(t) * KNEE * (1 + 1 / squares))
