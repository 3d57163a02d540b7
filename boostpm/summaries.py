"""What was fitted and how it went, in words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ._boosting.control import Control
from ._common.checks import counted
from ._common.display import html_block, html_paragraph, html_table, text_table
from ._common.results import Tabular
from ._common.types import Interval
from ._frames.labels import Level, Name
from ._report import Report, by_dependence, dependence_stop, marginal_stop, steps_of
from ._table.kinds import Column
from .fit import BoostFit, check_fit
from .importance import Importance, variable_importance

MOST_COLUMNS = 20
# By whether a fit has a chain, and the paper's trees.
DEPENDENCE = {(0, 0): "none", (1, 0): "chain", (0, 1): "trees", (1, 1): "both"}


@dataclass(frozen=True)
class ColumnSummary:
    """One column of a `Summary`.

    Attributes
    ----------
    name : str or number
    kind : str
        "continuous", "count", "factor", "constant", "datetime", "date", "duration" or "time".
    support : pair of floats
        Infinite on an open side, and on both for a factor. Times are in seconds.
    levels : tuple
        Those of a factor, in order.
    n_trees : int
        The trees of its marginal.
    n_missing : int
        Its gaps among the fitted rows.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm({"kids": [0, 1, 1, 2, 3]}, discrete="kids", rng=1)
    >>> bp.summary(fit).columns[0].support
    (0.0, inf)
    """

    name: Name
    kind: str
    support: Interval
    levels: tuple[Level, ...]
    n_trees: int
    n_missing: int = 0
    _show: Callable[[float], str] = field(default="{:g}".format, repr=False, compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Tabular):
    """The result of `summary`. `pandas.DataFrame` makes a frame of it, with a row for each column.

    Attributes
    ----------
    n_rows, n_omitted : int
        The rows that were fitted, and those left out for missing values.
    weighted : bool
    given : tuple
        The names of the columns that are not modelled.
    columns : tuple of ColumnSummary
    start : str
    dependence : str
        What joins the columns: "chain", "trees", "both", or "none" for a single column.
    c0, gamma : float
    control : Control
    steps : tuple of str
        What each step of `score_path` is: "start", "marginal", "chain", "tree" or "gaussian";
        in a fit from format version 1 also "levels", a factor's effect.
    marginal_stop, dependence_stop : str
        How each stage ended.
    converged : bool
        Whether held-out rows ended the last stage, and not a limit on trees.
    training_score : float
    importance : Importance
    seconds : float

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm(bp.datasets.scenario("B", n_columns=2).sample(500, rng=1), rng=1)
    >>> bp.summary(fit).steps[:3]
    ('start', 'marginal', 'marginal')
    """

    n_rows: int
    n_omitted: int
    weighted: bool
    columns: tuple[ColumnSummary, ...]
    start: str
    c0: float
    gamma: float
    control: Control
    steps: tuple[str, ...]
    marginal_stop: str
    dependence_stop: str
    converged: bool
    training_score: float
    importance: Importance
    seconds: float
    given: tuple[Name, ...] = ()
    dependence: str = "trees"
    _report: Report = field(default_factory=Report)
    _ranking: tuple[int, ...] = ()

    def _fields(self) -> dict[str, Any]:
        facts = "kind", "support", "levels", "n_trees", "n_missing"
        columns = {fact: [getattr(own, fact) for own in self.columns] for fact in facts}
        return self.importance._fields() | columns

    def __repr__(self) -> str:
        return f"{self._report.text()}\n\n{self._table_title()}\n{text_table(*self._table())}"

    def _repr_html_(self) -> str:
        title = html_paragraph(self._table_title())
        return html_block(self._report.html(), title, html_table(*self._table()))

    def _table_title(self) -> str:
        cut = f", top {MOST_COLUMNS}" if len(self.columns) > MOST_COLUMNS else ""
        return f"Columns by dependence (importance in nats{cut}):"

    def _table(self) -> tuple[list[str], list[list[str]]]:
        shown = self._ranking[:MOST_COLUMNS]
        header, rows = self.importance._table(shown)
        has_gaps = any(column.n_missing for column in self.columns)
        for row, column in zip(rows, (self.columns[j] for j in shown), strict=True):
            support = (
                "[{}, {}]".format(*map(column._show, column.support))
                .replace("[-inf", "(-inf")
                .replace("inf]", "inf)")
            )
            values = counted(len(column.levels), "level") if column.levels else support
            row += [
                column.kind,
                values,
                f"{column.n_trees:,}",
                *[f"{column.n_missing:,}"] * has_gaps,
            ]
        return [*header, "kind", "support", "marginal trees", *["gaps"] * has_gaps], rows


def summary(fit: BoostFit) -> Summary:
    """Describe a fit: its data, settings, stages and columns.

    Parameters
    ----------
    fit : BoostFit

    Returns
    -------
    Summary
        It prints as a report, and holds the same facts as attributes.

    Examples
    --------
    >>> import boostpm as bp
    >>> fit = bp.boost_pm(bp.datasets.scenario("B", n_columns=2).sample(500, rng=1), rng=1)
    >>> print(bp.summary(fit))  # doctest: +ELLIPSIS
    boostpm fit: 500 rows, 2 columns, in ... seconds
      Settings:       c0 = 0.1, gamma = 0.5, Control(); smooth start
    ...
    """
    check_fit(fit)
    history, columns = fit._history, fit._columns
    n_trees = dict(zip(columns.varying, (own.n_trees for own in history.marginals), strict=False))
    last_stages = [own for own in (history.chain, history.dependence) if own] or history.marginals
    return Summary(
        n_rows=fit.n_rows,
        n_omitted=fit._n_omitted,
        weighted=fit._weighted,
        columns=tuple(
            summarise(c, n_trees.get(j, 0), columns.gaps.get(c.name, 0))
            for j, c in enumerate(columns.columns)
        ),
        start=fit.start,
        c0=fit.c0,
        gamma=fit.gamma,
        control=fit.control,
        steps=steps_of(fit._measures),
        marginal_stop=marginal_stop(columns, fit._settings, history),
        dependence_stop=dependence_stop(columns, fit._measures, fit._settings, history),
        converged=all(outcome.converged for outcome in last_stages),
        training_score=fit.training_score,
        importance=variable_importance(fit),
        seconds=fit._seconds,
        given=fit.given,
        dependence=DEPENDENCE[bool(history.chain), bool(history.dependence)],
        _report=fit._report(),
        _ranking=tuple(by_dependence(columns, history)),
    )


def summarise(column: Column, n_trees: int, n_missing: int) -> ColumnSummary:
    facts = column.facts
    return ColumnSummary(
        column.name, facts.kind, facts.support, facts.levels, n_trees, n_missing, facts.show
    )
