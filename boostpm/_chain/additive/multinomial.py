"""The multinomial regression of classes, whose logits are additive predictors."""

import numpy as np

from ..._common.types import Floats, Places
from .predictor import Predictor

# So many rows are spread over all the rows and classes, which keeps every logit finite.
PRIOR_ROWS = 0.02
LONGEST_STEP = 30  # of one row's logit, where its class has next to no chance


class MultinomialRegression:
    """A row's chances are in proportion to its `masses` times the exponentials of its logits.

    Of two classes, the first has the logit 0.
    """

    def __init__(self, masses: Floats, classes: Places, weights: Floats, prior_rows: float) -> None:
        """`masses` are classes by rows, and add up to 1 in each row."""
        self.masses, self._weights = masses, weights
        self.n_logits = 1 if len(masses) == 2 else len(masses)
        self.logits = Predictor(np.zeros(self.n_logits), len(weights), prior_rows)
        self._counts = masses * (weights * PRIOR_ROWS / (weights.sum() + PRIOR_ROWS))
        self._counts[classes, np.arange(len(classes))] += weights - self._counts.sum(axis=0)

    def fit(self, n_rows: int, most_steps: int, tolerance: float) -> float:
        """Goes on with the first rows, until a step gains under `tolerance` nats a row.

        Returns their gain in log likelihood over the masses alone.
        """
        weights = self._weights[:n_rows]
        counts = self._counts[:, :n_rows]
        masses = self.masses[:, :n_rows]
        total, free, before = weights.sum(), slice(-self.n_logits, None), 0.0
        # A step treats the logits apart. This factor gives equal chances their true curvature.
        factor = self.n_logits / max(self.n_logits - 1, 1)

        def gain_at(values: Floats) -> float:
            logits = np.zeros(masses.shape)
            logits[free] = values[:, :n_rows]
            logits -= logits.max(axis=0)
            odds = np.exp(logits) * masses
            self._chances = odds[free] / (totals := odds.sum(axis=0))
            self._gain = float(np.einsum("ki,ki->", counts, logits) - weights @ np.log(totals))
            return self._gain - before

        gain_at(self.logits.values)
        for _ in range(most_steps):
            before, expected = self._gain, weights * self._chances
            gradients, curvatures = counts[free] - expected, factor * expected * (1 - self._chances)
            curvatures = np.maximum(curvatures, np.abs(gradients) / LONGEST_STEP)
            self.logits.step(gradients, curvatures, total, gain_at)
            if abs(self._gain - before) < tolerance * total:
                break
        return self._gain
