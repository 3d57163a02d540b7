"""The start's reference distribution: normal in the middle, with exponential tails.

Its CDF is Phi(soften(t)), where soften(t)^2 / 2 is Huber's loss. Normal columns lose
next to nothing by it, and an outlier costs nats in proportion to its distance, not its square.
"""

from .._kernels.common import normal

cdf, quantile, log_pdf = normal.reference_cdf, normal.reference_quantile, normal.reference_log_pdf
