"""The multinomial regression of classes, whose logits are additive predictors."""

import numpy as np

from ..._common.types import Floats, Places
from ..._kernels.chain import regressions as kernels
from .predictor import Predictor

# So many rows are spread over all the rows and classes, which keeps every logit finite.
PRIOR_ROWS = 0.02


class MultinomialRegression(kernels.MultinomialRegression):
    logits: Predictor

    def __init__(self, masses: Floats, classes: Places, weights: Floats, prior_rows: float) -> None:
        """`masses` are classes by rows, and add up to 1 in each row."""
        self.n_logits = 1 if len(masses) == 2 else len(masses)
        counts = masses * (weights * PRIOR_ROWS / (weights.sum() + PRIOR_ROWS))
        counts[classes, np.arange(len(classes))] += weights - counts.sum(axis=0)
        super().__init__(counts, weights, Predictor([0] * self.n_logits, len(weights), prior_rows))
