"""The estimators that learn the distribution of a target given the other columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from .._common.checks import number_in
from .._common.labels import Name
from .._common.types import Array, Floats, TableLike
from .._frames.read import default_names, read_table
from ..prediction import predict
from ._base import BoostPMEstimator
from ._rows import clusters_of, weighted_rows


class Supervised(BoostPMEstimator):
    def fit(
        self,
        X: TableLike,
        y: TableLike,
        sample_weight: TableLike | None = None,
        groups: TableLike | None = None,
    ) -> Self:
        """Learns the distribution of `y` given `X`.

        Parameters
        ----------
        X : array or frame
            It may have factors and gaps.
        y : array or series
        sample_weight : array or float, optional
            The `weights` of `boost_pm`, whose overall scale does not matter.
        groups : array or bool, optional
            A label for each row, or a flag, as `cluster` in `boost_pm`.
        """
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        table, y = read_table(self._validated(X, reset=True), "X"), column_or_1d(y, warn=True)
        check_consistent_length(table.columns[0], y)
        weights = read_weights(sample_weight, table.n_rows)
        self._names = table.names or default_names(len(table.columns))
        columns = [*table.columns, self._encoded(y, weights > 0)]
        named = dict(zip([*self._names, self._target], columns, strict=True))
        labels, (rows, kept) = (
            clusters_of(named, [self._target], groups),
            weighted_rows(columns, weights),
        )
        data = {name: column[rows] for name, column in named.items()}
        cluster = False if labels is None else labels[rows]
        return self._boost(data, X, given=list(self._names), weights=kept, cluster=cluster)

    @property
    def _target(self) -> Name:
        """Returns "y", with as many underscores as keep it apart from the columns of `X`."""
        names = ("y" + "_" * count for count in range(len(self._names) + 1))
        return next(name for name in names if name not in self._names)

    def _encoded(self, y: Array, is_used: Array) -> Array:
        """Checks the target, and returns the column that stands for it in the fit."""
        raise NotImplementedError

    def _predictors(self, X: TableLike) -> dict[Name, Any]:
        table = read_table(self._validated(X), "X")
        return dict(zip(self._names, table.columns, strict=True))

    def _ask(self, predictors: dict[Name, Any], **question: Any) -> Floats:
        options: dict[str, Any] = {"n_threads": self.n_threads, "progress": False} | question
        return np.array(predict(self.fit_, predictors, self._target, **options))


def read_weights(sample_weight: TableLike | None, n_rows: int) -> Floats:
    weights = np.asarray(1 if sample_weight is None else sample_weight, float)
    weights = weights if weights.ndim else np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight must have one value for each of the {n_rows:,} rows.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("sample_weight must be finite and at least 0, and not all zero.")
    return weights


def check_quantiles(quantiles: float | Sequence[float]) -> None:
    levels = [number_in("quantiles", each, 0, 1, "()") for each in np.ravel(quantiles).tolist()]
    if not 0 < len(set(levels)) == len(levels):
        raise ValueError("quantiles must have at least one probability, and none twice.")


class BoostPMRegressor(RegressorMixin, Supervised):
    """A regression that learns the whole distribution of its target, and so gives intervals.

    Parameters
    ----------
    support, discrete, c0, gamma, max_trees, two_stage, early_stop, control, n_threads : optional
        As in `boost_pm`. The target has the name ``"y"``, or ``"y_"`` if a column of `X` has that.
    random_state : int or numpy.random.RandomState, optional

    Attributes
    ----------
    fit_ : BoostFit
        Of the target, with the columns of `X` as `given`.

    Examples
    --------
    >>> import numpy as np
    >>> from boostpm.sklearn import BoostPMRegressor
    >>> x, error = np.random.default_rng(1).normal(size=(2, 2000))
    >>> regressor = BoostPMRegressor(random_state=1).fit(x[:, None], 10 * x + 3 * error)
    >>> np.round(regressor.predict([[1.0]], return_std=True))
    array([[10.],
           [ 3.]])
    >>> regressor.predict([[1.0]], quantiles=[0.05, 0.95]).round()
    array([[ 5., 15.]])
    """

    def predict(
        self,
        X: TableLike,
        return_std: bool = False,
        quantiles: float | Sequence[float] | None = None,
    ) -> Any:
        """Returns the mean of the target in each row, or its quantiles.

        Parameters
        ----------
        X : array or frame
        return_std : bool
            Whether to return a pair, whose second part is the target's standard deviation.
        quantiles : float or sequence of floats, optional
            The probabilities of the quantiles to return in place of the mean. A sequence gives
            rows by quantiles.
        """
        predictors = self._predictors(X)
        if quantiles is not None:
            check_quantiles(quantiles)
        found = self._ask(
            predictors, type="mean" if quantiles is None else "quantile", at=quantiles
        )
        return (found, self._ask(predictors, type="sd")) if return_std else found

    def _encoded(self, y: Array, is_used: Array) -> Array:
        values = check_array(y, dtype=float, ensure_2d=False, input_name="y")
        if np.ptp(values[is_used]) == 0:
            raise ValueError("y is constant, so it has no distribution to learn.")
        return values


class BoostPMClassifier(ClassifierMixin, Supervised):
    """A classifier that starts from a logistic regression, and corrects it with trees.

    Parameters
    ----------
    support, discrete, c0, gamma, max_trees, two_stage, early_stop, control, n_threads : optional
        As in `boost_pm`.
    random_state : int or numpy.random.RandomState, optional

    Attributes
    ----------
    classes_ : numpy.ndarray
        All that `y` has. One whose rows all have weight 0 gets the probability 0.
    fit_ : BoostFit
        Of a factor ``"y"`` with a level for each class, and the columns of `X` as `given`.

    Examples
    --------
    >>> import pandas as pd, boostpm as bp
    >>> from boostpm.sklearn import BoostPMClassifier
    >>> birds = pd.DataFrame(bp.datasets.penguins())
    >>> X, y = birds[["island", "bill_length_mm", "sex"]], birds["species"]
    >>> classifier = BoostPMClassifier(random_state=1).fit(X, y)
    >>> classifier.predict(X[:2]).tolist(), classifier.predict_proba(X).shape
    (['Adelie', 'Adelie'], (344, 3))
    """

    def predict(self, X: TableLike) -> Array:
        """Returns the likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_proba(self, X: TableLike) -> Floats:
        """Returns rows by the probabilities of `classes_`."""
        predictors, levels = self._predictors(X), levels_of(self.classes_)
        is_fitted = np.isin(levels, self.fit_._columns.columns[-1].facts.levels)
        found = self._ask(predictors, type="probability", at=levels[is_fitted])
        probabilities = np.zeros((len(found), len(levels)))
        probabilities[:, is_fitted] = found
        return probabilities

    def predict_log_proba(self, X: TableLike) -> Floats:
        """Returns the logs of `predict_proba`."""
        probabilities = self.predict_proba(X)
        with np.errstate(divide="ignore"):
            return np.log(probabilities)

    def _encoded(self, y: Array, is_used: Array) -> Array:
        check_classification_targets(
            y := check_array(y, dtype=None, ensure_2d=False, input_name="y")
        )
        self.classes_, codes = np.unique(y, return_inverse=True)
        if np.ptp(codes[is_used]) == 0:
            raise ValueError("y has one class; a classifier needs rows of at least two classes.")
        return levels_of(self.classes_)[codes]


def levels_of(classes: Array) -> Array:
    """Makes text of labels, in a form that is never taken for numbers or dates."""
    return np.array([f"class {label}" for label in classes.tolist()])
