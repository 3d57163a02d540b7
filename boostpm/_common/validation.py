"""Which rows validate, and the rule by which they accept a step or a candidate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .clusters import design_effect, intraclass
from .types import Floats, Places

N_FOLDS = 5
# In nats over all the rows. A sample may lack the few rows that would show the variance of a lead.
LEAST_ERROR = 1.5


@dataclass(frozen=True, eq=False)
class Folds:
    """Puts rows in random order, and cuts that into folds from its end. A cluster stays whole."""

    order: Places
    ends: Places  # of each fold in that order, descending, and then the start of the last

    @classmethod
    def of(
        cls, n_rows: int, n_folds: float = N_FOLDS, seed: int = 0, clusters: Places | None = None
    ) -> Self:
        """`n_folds` need not be whole, which leaves some rows in no fold.

        A fit's own seed has no say, or it would move a small fit's importances by a quarter.
        """
        order = (rng := np.random.default_rng(seed)).permutation(n_rows)
        n_units = n_rows if clusters is None else clusters.max() + 1
        n_folds = n_folds if clusters is None else min(n_folds, n_units)
        ends = n_units - (np.arange(int(n_folds) + 1) * n_units / n_folds).astype(np.intp)
        if clusters is None:
            return cls(order, ends)
        places = rng.permutation(n_units)[clusters[order]]
        folds = ends[::-1].searchsorted(places, "right")
        ends = np.append(0, np.bincount(places).cumsum())[ends]
        return cls(order[folds.argsort(kind="stable")], ends)

    def __len__(self) -> int:
        return len(self.ends) - 1

    @property
    def n_training(self) -> int:
        """Counts the rows in `order` that come before the first fold."""
        return int(self.ends[1])

    def split(self, fold: int = 0) -> tuple[Places, Places]:
        """Returns the training rows, and the validation rows."""
        first, end = self.ends[fold + 1], self.ends[fold]
        return np.append(self.order[:first], self.order[end:]), self.order[first:end]

    def spread(self, most: int) -> Places:
        """Returns at most so many places in `order`, of which each fold has its share."""
        n_kept = min(most, len(self.order))
        return np.arange(n_kept) * len(self.order) // n_kept

    def at(self, places: Places) -> Self:
        return replace(self, order=self.order[places], ends=places.searchsorted(self.ends))


def verdict(
    gains: Floats,
    weights: Floats,
    clusters: Places | None = None,
    *,
    least: float = 0,
    standard_errors: float = 1,
) -> int:
    """Returns 1 if a challenger beats the simpler incumbent, -1 if it does not, and 0 if unclear.

    `gains` are its leads in log score, on validation rows. With weights w that add up to 1, their
    mean m = sum(w g) has the variance sum(w^2 (g - m)^2), as in Vuong's (1989) test, times their
    design effect. It must exceed `least`, and one standard error, as in Breiman et al. (1984).
    """
    mean, effect = gains @ (shares := weights / weights.sum()), 1.0
    if clusters is not None:
        effect = design_effect(intraclass(gains[None], shares, clusters)[0], shares, clusters)
    spread = np.sqrt(effect * ((gains - mean) ** 2) @ shares**2)
    error = standard_errors * max(spread, LEAST_ERROR * effect * shares @ shares)
    return int(mean > max(least, error)) - int(mean < least - error)


def is_significant(gain: float, freedom: float, n_rows: float) -> bool:
    """Tests a gain in log likelihood, of which twice is chi-squared where nothing is there.

    That must exceed its mean by two of its standard deviations. On few rows the degrees of freedom
    count for more, as in the corrected criterion of Hurvich and Tsai (1989).
    """
    freedom = max(freedom, 1) * n_rows / max(n_rows - freedom - 1, 1e-3)
    return bool(2 * gain > freedom + 2 * np.sqrt(2 * freedom))
