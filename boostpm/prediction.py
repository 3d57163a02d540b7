"""One column given others: its mean, spread, quantiles, CDF or probabilities."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ._columns.columns import Columns
from ._columns.kinds import Column
from ._columns.match import find_columns
from ._columns.reading.support import column_position
from ._common.checks import listed, one_of
from ._common.display import html_block, html_table, text_table
from ._common.labels import Name
from ._common.results import Tabular, array_interface
from ._common.types import Floats, TableLike
from ._frames.factors import codes_of
from ._frames.numbers import as_floats
from ._frames.read import Table, is_dask, read_table
from ._frames.typed import Typed
from ._frames.write import frame_like, series_like
from ._queries.call import Call
from ._queries.conditional import Conditional
from ._queries.conditions import warn_if_far, within_support
from ._queries.fitted_rows import values_in
from ._queries.prediction import Prediction
from ._queries.predictive import MOST_VALUES
from .fit import BoostFit
from .simulation import is_recorded

TYPES = ("mean", "sd", "quantile", "cdf", "probability", "class")
QUANTILES = (0.05, 0.5, 0.95)
MOST_PRINTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Probabilities(Tabular):
    """What `predict` gives with ``type="probability"`` for rows that are not in a frame.

    It converts with `numpy.asarray` and `pandas.DataFrame`. A label as an index gives its column.

    Attributes
    ----------
    values : numpy.ndarray
        Rows by labels.
    labels : tuple
        The levels or values.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm({"g": ["a", "b"] * 50, "x": [0, 1] * 50}, rng=1)
    >>> bp.predict(fit, {"x": [0, 1]}, "g", type="probability")["b"].round(1)
    array([0., 1.])
    """

    values: Floats
    labels: tuple[Any, ...]

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return array_interface(self.values)

    def _fields(self) -> dict[Any, Floats]:
        return dict(zip(self.labels, self.values.T, strict=True))

    def _labelled(self) -> dict[int, dict[Any, float]]:
        return dict(enumerate(self))

    def __getitem__(self, label: object) -> Floats:
        if label not in self.labels:
            raise KeyError(f"{label!r} is none of {listed(self.labels)}; rows are in .values.")
        return self.values[:, self.labels.index(label)]

    def __repr__(self) -> str:
        return text_table(*self._cells())

    def _repr_html_(self) -> str:
        return html_block(html_table(*self._cells()))

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        first = enumerate(self.values[:MOST_PRINTED])
        rows = [[str(k), *(f"{value:.3f}" for value in row)] for k, row in first]
        more = [["...", *[""] * len(self.labels)]] * (len(self) > MOST_PRINTED)
        return ["", *map(str, self.labels)], rows + more


def predict(
    fit: BoostFit,
    newdata: TableLike | None,
    column: Name,
    *,
    type: str = "mean",
    at: Any = None,
    raw: bool | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Predict one column from the other fitted columns that `newdata` has.

    Each row is answered from the values that it has, so it may have gaps and new levels. The
    first call for some columns may take a few seconds, and the fit keeps what it has worked out.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, Dask collection or None
        Its own values of `column` are never conditioned on. Without names it has all the columns,
        all but `column`, or the fit's given ones. None or ``{}`` is one row with nothing given,
        whose answer is that of the column's marginal distribution.
    column : column name
    type : {"mean", "sd", "quantile", "cdf", "probability", "class"}
        "class" is the likeliest level or value, in the column's type. A factor has only that and
        probabilities, and a boolean also a mean and a standard deviation. The standard deviation
        of a time is in seconds.
    at : value or sequence of values, optional
        The probabilities of the quantiles, by default 0.05, 0.5 and 0.95; the values for the CDF,
        by default each row's own, which gives its centile; or the levels or values whose
        probabilities are wanted, by default all.
    raw : bool, optional
        As in `simulate`, whose draws the answers describe: by default they are recorded as the
        data were, so that the quantiles of whole numbers are whole.
    n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    series, frame, numpy.ndarray or Probabilities
        One value a row for "mean", "sd", "class", centiles and a single `at`, and else rows by
        `at`. A frame gets a series or frame of its own library, with its pandas index, and a Dask
        collection a lazy one.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x, error = np.random.default_rng(1).normal(size=(2, 2000))
    >>> fit = bp.boost_pm({"x": x, "y": 10 * x + 3 * error}, given="x", rng=1)
    >>> bp.predict(fit, {"x": [-1, 1]}, "y").round()
    array([-10.,  10.])
    >>> bp.predict(fit, {"x": 1}, "y", type="quantile", at=[0.05, 0.95]).round()
    array([[ 5., 15.]])
    >>> bp.predict(fit, {"x": [0, 1], "y": 0}, "y", type="cdf").round(1)
    array([0.5, 0. ])
    """
    with Call(fit, n_threads, progress) as call:
        columns, as_recorded = call.columns, is_recorded(fit, raw)
        place = predicted_place(columns, column, "column")
        predicted = columns.columns[place]
        labels, values = read_at(predicted, one_of("type", type, TYPES), at)
        if is_dask(newdata):
            from ._dask.lazy import lazy_predictions

            at = labels if is_several(at) else at
            answer = partial(
                predict,
                column=predicted.name,
                type=type,
                at=at,
                raw=raw,
                n_threads=1,
                progress=False,
            )
            return lazy_predictions(answer, fit, newdata)
        is_centile = type == "cdf" and at is None
        table, predictors = read_predictors(columns, newdata, place, is_centile)
        prediction = prediction_of(call, table, predictors, place, as_recorded)
        if is_centile:
            centiles = prediction.cdf_by_row(observed_values(columns, newdata, place))
            return series_like(table, Typed(centiles), predicted.name)
        if type in ("mean", "sd"):
            mean, sd = prediction.moments()
            is_time = type == "mean" and predicted.facts.time
            typed = predicted.typed(mean, as_recorded=False) if is_time else None
            return series_like(table, typed or Typed(sd if type == "sd" else mean), predicted.name)
        if values is None:
            labels, values = all_values(predicted, prediction, type)
        if type == "class":
            typed = predicted.typed(prediction.likeliest(values), as_recorded=as_recorded)
            return series_like(table, typed, predicted.name)
        if type == "quantile":
            found = [
                predicted.typed(row, as_recorded=False) for row in prediction.quantiles(values)
            ]
        else:
            ask = prediction.cdf if type == "cdf" else prediction.probabilities
            found = list(map(Typed, ask(values)))
    if at is not None and not is_several(at):
        return series_like(table, found[0], labels[0])
    return by_labels(table, labels, found, is_labelled=type == "probability")


def predicted_place(columns: Columns, label: object, argument: str) -> int:
    place = column_position(label, columns.names, argument)
    if place in columns.given or place not in columns.varying:
        reason = "given, and not modelled" if place in columns.given else "constant"
        raise ValueError(f"Column {columns.names[place]!r} is {reason}; choose another {argument}.")
    return place


def read_predictors(
    columns: Columns, newdata: TableLike | None, place: int, is_centile: bool
) -> tuple[Table, list[int]]:
    """Also returns the positions of the other fitted columns that the table has."""
    others = [j for j in range(len(columns.names)) if j != place]
    if is_nothing(newdata):
        return Table([np.full(1, np.nan)] * len(columns.names), None, "dict"), []
    is_alone = is_centile and read_table(newdata, "newdata").names == (columns.names[place],)
    if is_alone or not others:
        table = columns.select([place]).match(newdata)
        return replace(table, columns=[np.full(table.n_rows, np.nan)] * len(columns.names)), []
    return columns.read_some(newdata, others, [others, list(columns.given)], needs_all=False)


def is_nothing(newdata: TableLike | None) -> bool:
    return newdata is None or (isinstance(newdata, Mapping) and not newdata)


def observed_values(columns: Columns, newdata: TableLike | None, place: int) -> Floats:
    """Reads each row's value of the predicted column, which need not be one that can occur."""
    if not is_nothing(newdata):
        layouts = [[j for j in range(len(columns.names)) if j != place], list(columns.given)]
        data, present = find_columns(newdata, columns.names, columns.named, layouts, "newdata")
        if place in present:
            found = columns.select(present)
            return values_in(found, found.match(data), [present.index(place)])[0]
    raise ValueError(
        f"type='cdf' needs at, the values at which to evaluate it, or else each row's own "
        f"{columns.names[place]!r} in newdata."
    )


def prediction_of(
    call: Call, table: Table, found: list[int], place: int, as_recorded: bool
) -> Prediction:
    columns = call.columns
    conditional = Conditional(call, columns.variables(found), columns.variables([place]))
    given, rows = conditional.question.given, conditional.question.given_rows
    selected, encoded = columns.encode_some(table, sorted([*found, place]))
    points = selected.points_of(encoded)
    warn_if_far(columns, points[rows], given)
    points[rows] = within_support(columns, points[rows], given)
    return Prediction(conditional, points, as_recorded)


def is_several(at: object) -> bool:
    return isinstance(at, Iterable) and not isinstance(at, str) and getattr(at, "ndim", 1) > 0


def read_at(column: Column, kind: str, at: Any) -> tuple[list[Any], Floats | None]:
    """Returns the labels of the answer's columns, and those as numbers."""
    levels = column.facts.levels
    is_boolean = all(isinstance(level, bool) for level in levels)
    is_allowed = kind in ("probability", "class") or (is_boolean and kind in ("mean", "sd"))
    if levels and not is_allowed:
        raise ValueError(f"Column {column.name!r} is a factor; use type='probability' or 'class'.")
    if kind in ("mean", "sd", "class") and at is not None:
        raise ValueError(f"type={kind!r} takes no at; use type='quantile' or 'cdf'.")
    if at is None and kind != "quantile":
        return [], None
    labels = list(QUANTILES if at is None else at if is_several(at) else [at])
    if not labels or len(set(map(str, labels))) < len(labels):
        raise ValueError("at must have at least one value, and none twice; it serves every row.")
    table = read_table(np.fromiter(labels, object), "at")
    if kind == "quantile":
        values = as_floats(table.columns[0], "at")
        if not ((values > 0) & (values < 1)).all():
            raise ValueError(f"at must have probabilities between 0 and 1; got {listed(labels)}.")
    elif levels:
        values = codes_of(table.columns[0], levels)
        if not np.isfinite(values).all():
            raise ValueError(f"at must have levels of {column.name!r}, which are {listed(levels)}.")
    else:
        entries = table.columns[0]
        values = as_floats(column.encode(entries) if column.facts.time else entries, "at")
        if np.isnan(values).any():
            raise ValueError("at has a missing value; leave it out.")
    return labels, values


def all_values(column: Column, prediction: Prediction, kind: str) -> tuple[list[Any], Floats]:
    if (values := prediction.possible_values) is None:
        mend = "list some in at, or use type='cdf' or predict_density"
        if kind == "class":
            mend = "use type='mean' or 'quantile'"
        raise ValueError(f"Column {column.name!r} can take over {MOST_VALUES:,} values; {mend}.")
    labels = column.typed(values, as_recorded=prediction.scale.as_recorded).array()
    return list(labels) if labels.dtype.kind in "mM" else labels.tolist(), values


def by_labels(table: Table, labels: Sequence[Any], found: list[Typed], is_labelled: bool) -> Any:
    if table.is_frame:
        return frame_like(table, dict(zip(labels, found, strict=True)))
    values = np.column_stack([typed.array() for typed in found])
    return Probabilities(values, tuple(labels)) if is_labelled else values
