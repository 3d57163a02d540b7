"""The estimators that learn the distribution of all the columns."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import DensityMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._common.checks import listed, warn
from .._common.hashing import fingerprint
from .._common.labels import is_missing
from .._common.types import Floats, Mask, TableLike
from .._frames.factors import storage_of, values_of
from .._frames.fill import Filling, filled
from .._frames.read import default_names, read_table
from .._frames.typed import CATEGORICAL, TEXT, Typed
from .._queries.fitted_rows import values_in
from ..density import predict_density
from ..imputation import impute
from ..simulation import simulate
from ._base import BoostPMEstimator, seed_from
from ._rows import clusters_of


class Unsupervised(BoostPMEstimator):
    def fit(self, X: TableLike, y: object = None, groups: TableLike | None = None) -> Self:
        """Learns the distribution of the rows of `X`.

        `y` is ignored. `groups` has a label for each row, or is a flag, as `cluster` in `boost_pm`.
        """
        table = self._validated(X, reset=True)
        read = read_table(table, "X")
        columns = dict(
            zip(read.names or default_names(len(read.columns)), read.columns, strict=True)
        )
        labels = clusters_of(columns, list(columns), groups)
        return self._boost(table, X, cluster=False if labels is None else labels)


class BoostPMDensity(DensityMixin, Unsupervised):
    """A density estimator for arrays, and for frames with factors and gaps.

    Parameters
    ----------
    support, discrete, c0, gamma, max_trees, two_stage, early_stop, control, n_threads : optional
        As in `boost_pm`.
    random_state : int or numpy.random.RandomState, optional

    Attributes
    ----------
    fit_ : BoostFit
        For all the functions of boostpm.

    Examples
    --------
    >>> import boostpm as bp
    >>> from boostpm.sklearn import BoostPMDensity
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> density = BoostPMDensity(random_state=1).fit(rows)
    >>> density.score(rows) > 0, density.sample(3).shape
    (True, (3, 2))
    """

    def score_samples(self, X: TableLike) -> Floats:
        """Returns each row's log density, as `predict_density` does with ``missing=True``."""
        return self._log_density(self._validated(X))

    def score(self, X: TableLike, y: object = None) -> float:
        """Returns the mean log density. `y` is ignored.

        A new level, or a gap in a column that had none, has probability 0 under every setting and
        would make all scores -inf. Such rows are left out, with a warning.
        """
        table = self._validated(X)
        log_density, is_new = self._log_density(table), self._are_new(table)
        if is_new.any() and not is_new.all():
            warn(
                f"The score leaves out {is_new.sum():,} of {len(is_new):,} rows, which have a new "
                "level, or a gap in a column that had none."
            )
            log_density = log_density[~is_new]
        return float(log_density.mean())

    def sample(
        self, n_samples: int = 1, random_state: int | np.random.RandomState | None = None
    ) -> TableLike:
        """Draws complete rows, in a table of the fitted kind. The default seed is the fit's."""
        check_is_fitted(self, "fit_")
        seed = seed_from(self.random_state if random_state is None else random_state)
        return simulate(self.fit_, n_samples, rng=seed, n_threads=self.n_threads, progress=False)

    def _log_density(self, table: TableLike) -> Floats:
        return predict_density(
            self.fit_, table, log=True, missing=True, n_threads=self.n_threads, progress=False
        )

    def _are_new(self, table: TableLike) -> Mask:
        columns = self.fit_._columns
        values = values_in(columns, columns.match(table, "X"), range(len(columns.names)))
        is_factor = np.array([bool(column.facts.levels) for column in columns.columns])
        has_new_gap = np.isnan(np.delete(values, columns.gappy, axis=0)).any(axis=0)
        return has_new_gap | np.isinf(values[is_factor]).any(axis=0)


class BoostPMImputer(OneToOneFeatureMixin, TransformerMixin, Unsupervised):
    """Fills each gap with a draw given the rest of its row, as `impute` does.

    Parameters
    ----------
    support, discrete, c0, gamma, max_trees, two_stage, early_stop, control, n_threads : optional
        As in `boost_pm`.
    random_state : int or numpy.random.RandomState, optional

    Attributes
    ----------
    fit_ : BoostFit
    seed_ : int
        Of the fit. With a table's contents it seeds `transform`, which therefore repeats itself.

    Examples
    --------
    >>> import numpy as np
    >>> from boostpm.sklearn import BoostPMImputer
    >>> x, error = np.random.default_rng(1).normal(size=(2, 300))
    >>> imputer = BoostPMImputer(random_state=1).fit(np.column_stack([x, x + error / 20]))
    >>> imputer.transform([[1.0, np.nan]]).round()
    array([[1., 1.]])
    """

    def transform(self, X: TableLike) -> TableLike:
        """Returns a copy of `X` with its types and without its gaps. A frame stays a frame.

        The gaps of a column that had no value in training are filled with 0, with a warning.
        """
        table, columns = self._validated(X), self.fit_._columns
        # With one seed for all calls, rows that come one at a time would share a quantile.
        contents = fingerprint(values_in(columns, columns.match(table, "X"), columns.varying))
        result = impute(
            self.fit_, table, rng=[self.seed_, contents], n_threads=self.n_threads, progress=False
        )
        return with_zeros(result, columns.left_out)


def with_zeros(data: TableLike, places: Sequence[int]) -> TableLike:
    table, fillings = read_table(data, "X"), {}
    names = table.names or default_names(len(table.columns))
    for place in places:
        column = table.columns[place]
        if len(rows := np.flatnonzero([is_missing(value) for value in values_of(column)])):
            zeros = Typed(np.zeros(len(rows)))
            if storage_of(column) in (*TEXT, *CATEGORICAL):
                zeros = Typed(np.full(len(rows), "0", object), "str", ("0",))
            fillings[place] = Filling(names[place], rows, zeros)
    if not fillings:
        return data
    warn(
        f"Column {listed(names[place] for place in fillings)} had no value in training, so its "
        "gaps are filled with 0. Drop it, or train on rows that have it."
    )
    return filled(table, fillings)
