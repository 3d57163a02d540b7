"""What the estimators share: their options, their seed and scikit-learn's checks of input."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from .._columns.reading.support import Support
from .._common.labels import Name
from .._common.types import TableLike
from .._frames.dropping import advising_on
from ..control import Control
from ..fitting import boost_pm


class BoostPMEstimator(BaseEstimator):
    def __init__(
        self,
        *,
        support: Support = None,
        discrete: Name | Iterable[Name] | None = None,
        c0: float = 0.1,
        gamma: float = 0.5,
        max_trees: int = 5000,
        two_stage: bool = True,
        early_stop: bool = True,
        control: Control | None = None,
        n_threads: int | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.support = support
        self.discrete = discrete
        self.c0 = c0
        self.gamma = gamma
        self.max_trees = max_trees
        self.two_stage = two_stage
        self.early_stop = early_stop
        self.control = control
        self.n_threads = n_threads
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _boost(self, table: TableLike, X: TableLike, **more: Any) -> Self:
        """Fits the `table` that was made from the user's `X`."""
        options = self.get_params(deep=False)
        self.seed_ = seed_from(options.pop("random_state"))
        with advising_on("X", X):
            self.fit_ = boost_pm(table, rng=self.seed_, progress=False, **options, **more)
        return self

    def _validated(self, X: TableLike, *, reset: bool = False) -> TableLike:
        """A frame stays as it is, since an array would lose the types of its columns."""
        if not reset:
            check_is_fitted(self, "fit_")
        if hasattr(X, "columns"):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if isinstance(X, list) and np.asarray(X).dtype.kind == "U":
            X = np.array(X, object)  # or its numbers would become text
        rules = {"dtype": None, "ensure_all_finite": "allow-nan", "ensure_min_samples": 1 + reset}
        return validate_data(self, X, reset=reset, **rules)


def seed_from(random_state: int | np.random.RandomState | None) -> int:
    return int(check_random_state(random_state).randint(2**31 - 1))
