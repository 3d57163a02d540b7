"""What a fit tells of itself: `Importance` and `Summary`. Both are plain data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._columns.reading.support import column_position
from ._common.checks import counted, listed
from ._common.display import Report, html_block, html_paragraph, html_table, text_table
from ._common.half_samples import Intervals
from ._common.labels import Level, Name, as_name
from ._common.results import MOST_PRINTED, Printed, Tabular, array_interface
from ._common.types import Floats, Interval
from .control import Control

# How many columns are printed by a summary's table, and in a line of text.
MOST_COLUMNS, MOST_NAMED = 20, 5
LEAST_NAMED = 0.005  # nats, which would print as 0.00
LEAST_DEPENDENCE = 0.02  # in nats; a fit of independent columns finds nearly as much
METHODS = {"chain": "the chain", "trees": "the paper's trees", "both": "the chain, then the trees"}


@dataclass(frozen=True, eq=False, repr=False)
class Importance(Printed):
    """The result of `variable_importance`.

    It prints by dependence. A column's name as an index gives its value, and a list of names an
    array. It converts with `numpy.asarray`, and with `pandas.DataFrame` to a row for each column.

    Attributes
    ----------
    names : tuple
        The columns, in their order.
    values : numpy.ndarray
        Each column's importance in nats, for the stage that was asked for.
    stage : str
        That stage.
    marginal, dependence : numpy.ndarray
        The importance in each of the two stages.
    se, low, high : numpy.ndarray or None
        The standard errors and 95% intervals of `values`, if they come from `bootstrap`.
    given : tuple
        The names of the columns that the fit conditions on.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.importance_scenario(1).sample(1000, rng=1)
    >>> importance = bp.variable_importance(bp.boost_pm(rows, support=(0, 1), rng=1))
    >>> importance.names[importance.values.argmax()]
    'x9'
    >>> importance["x9"] > importance["x0"]
    True
    """

    names: tuple[Name, ...]
    marginal: Floats
    dependence: Floats
    stage: str
    given: tuple[Name, ...] = ()
    _errors: Mapping[str, Intervals] | None = None  # for each stage, and for all

    @property
    def se(self) -> Floats | None:
        return self._errors[self.stage].se if self._errors else None

    @property
    def low(self) -> Floats | None:
        return self._errors[self.stage].low if self._errors else None

    @property
    def high(self) -> Floats | None:
        return self._errors[self.stage].high if self._errors else None

    @property
    def values(self) -> Floats:
        if self.stage == "all":
            return self.marginal + self.dependence
        return (self.marginal if self.stage == "marginal" else self.dependence).copy()

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return array_interface(self.values)

    def __contains__(self, name: object) -> bool:
        return as_name(name) in self.names

    def __getitem__(self, names: Name | Iterable[Name]) -> Any:
        if isinstance(names, Iterable) and not isinstance(names, str):
            return np.array([self[name] for name in names])
        try:
            return float(self.values[column_position(names, self.names, "The index")])
        except ValueError as error:
            raise KeyError(str(error)) from None

    def _fields(self) -> dict[str, Any]:
        return {"column": self.names} | self._shares()

    def _shares(self) -> dict[str, Floats]:
        stages = {"marginal": self.marginal, "dependence": self.dependence}
        errors = self._errors[self.stage]._asdict() if self._errors else {}
        return {"importance": self.values} | errors | (stages if self.stage == "all" else {})

    def _labelled(self) -> dict[Name, float]:
        return dict(zip(self.names, self.values.tolist(), strict=True))

    def _ranking(self) -> list[int]:
        """The total alone would put a skewed column of noise first."""
        nats = self.dependence * (self.stage == "all")
        return np.lexsort([-self.values, -nats * (nats >= LEAST_DEPENDENCE)]).tolist()

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        return self._table(self._ranking()[:MOST_PRINTED])

    def _title(self) -> str:
        stage = "" if self.stage == "all" else f", {self.stage} stage"
        cut = f", top {MOST_PRINTED} of {len(self):,}" if len(self) > MOST_PRINTED else ""
        errors = ", on held-out halves and with 95% intervals" * bool(self._errors)
        return f"Variable importance (nats{stage}{cut}){errors}"

    def _table(self, places: Iterable[int]) -> tuple[list[str], list[list[str]]]:
        shown = self._shares()
        rows = [
            [str(self.names[j]), *(f"{values[j]:.3f}" for values in shown.values())] for j in places
        ]
        return ["", *shown], rows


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
    support_text : str
        The support as it is printed, with times as times.
    treatment : str
        How the column is read, and what joins it to the others: "chain", "trees" (the paper's) or
        both. A column that the fit conditions on is "given".
    cell_width : float or None
        The width of its typical cell, in seconds for times. The density is flat in a cell, where
        it is the cell's probability over its width. None for a factor, or a column without cells.
    parents : tuple
        The names of up to three earlier columns of the chain that explain most of this one.
    link_steps : tuple of str
        The steps that its link kept: "difference", "location", "zeros", "logistic", "tilt",
        "look-up by" a parent, and "equality". Without any, the chain takes it to be independent of
        the columns before it.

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
    support_text: str = field(default="", repr=False, compare=False)
    treatment: str = field(default="", compare=False)
    cell_width: float | None = field(default=None, compare=False)
    parents: tuple[Name, ...] = field(default=(), compare=False)
    link_steps: tuple[str, ...] = field(default=(), compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The pickles of 0.2.0 hold a function for printing in place of the text."""
        vars(self).update(state)
        if show := vars(self).pop("_show", None):
            vars(self)["support_text"] = interval_text(self.support, show)


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Tabular):
    """The result of `summary`. `pandas.DataFrame` makes a frame of it, with a row for each column.

    Attributes
    ----------
    n_rows, n_omitted : int
        The rows that were fitted, and those left out for missing values.
    weighted : bool
    n_clusters : int or None
        How many there are, if the fit had `cluster`.
    design_effect : float
        How many rows of a cluster say as much as one independent row, of shapes and dependence.
    given : tuple
        The names of the columns that are not modelled.
    columns : tuple of ColumnSummary
    start : str
    n_components : int
        The normal distributions of a mixture start, and 1 for any other.
    dependence : str
        What joins the columns: "chain", "trees", "both", or "none" for a single column.
    reason : str
        Why that method was chosen. It is empty for a single column, and for a fit that version
        0.2.0 or 0.1.0 saved.
    order : tuple
        The names of the columns that the chain models, each given those before it. It is empty
        for a fit without a chain.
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
    reason: str = ""
    n_components: int = 1
    order: tuple[Name, ...] = ()
    n_clusters: int | None = None
    design_effect: float = 1

    def _fields(self) -> dict[str, Any]:
        facts = ["kind", "support", "levels", "n_trees", "n_missing", "treatment", "cell_width"]
        facts += ["parents", "link_steps"]
        columns = {fact: [getattr(column, fact) for column in self.columns] for fact in facts}
        return self.importance._fields() | columns

    def __repr__(self) -> str:
        tables = (f"{title}\n{text_table(*table)}" for title, table in self._tables())
        return "\n\n".join([self._headline().text(), *tables])

    def _repr_html_(self) -> str:
        tables = (html_paragraph(title) + html_table(*table) for title, table in self._tables())
        return html_block(self._headline().html(), *tables)

    def _tables(self) -> list[tuple[str, tuple[list[str], list[list[str]]]]]:
        tables = [(self._table_title(), self._table())]
        if any(column.link_steps for column in self.columns):
            cut = f", last {MOST_COLUMNS}" if len(self.order) > MOST_COLUMNS else ""
            tables.insert(
                0, (f"The chain (each column given those before it{cut}):", self._links())
            )
        return tables

    def _links(self) -> tuple[list[str], list[list[str]]]:
        by_name = {column.name: column for column in self.columns}
        rows = [
            [
                str(column.name),
                *(", ".join(map(str, x)) for x in (column.parents, column.link_steps)),
            ]
            for column in map(by_name.__getitem__, self.order[-MOST_COLUMNS:])
        ]
        return ["", "main parents", "steps"], rows

    def _headline(self) -> Report:
        """Returns the lines above the table, which are all that a fit prints."""
        rows = counted(self.n_rows, "weighted row" if self.weighted else "row")
        omitted = f" ({self.n_omitted:,} left out for missing values)" if self.n_omitted else ""
        size = f"{rows}{omitted}, {counted(len(self.columns), 'column')}"
        modelled = (column.name for column in self.columns if column.name not in self.given)
        model = f"{listed(modelled, MOST_NAMED)} given {listed(self.given, MOST_NAMED)}"
        shrinkage = f"c0 = {self.c0:g}, gamma = {self.gamma:g}"
        components = f" of {counted(self.n_components, 'component')}" * (self.start == "mixture")
        gaps = [f"{c.name} ({c.n_missing:,})" for c in self.columns if c.n_missing]
        worth = f"which say as much as {self.n_rows / self.design_effect:,.0f} independent rows"
        facts = {
            "Model": model if self.given else "",
            "Clusters": f"{self.n_clusters:,}, {worth}" if self.n_clusters else "",
            "Settings": f"{shrinkage}, {as_typed(self.control)}; {self.start} start{components}",
            "Method": f"{METHODS[self.dependence]}, because {self.reason}" if self.reason else "",
            "Marginals": self.marginal_stop,
            "Dependence": self.dependence_stop,
            "Training score": f"{self.training_score:.3f} (mean log density of the fitted rows)",
            "Top variables": self._top_variables(),
            "Gaps": ", ".join(gaps[:MOST_NAMED]) + ", ..." * (len(gaps) > MOST_NAMED),
            "Constant": listed(c.name for c in self.columns if c.kind == "constant"),
        }
        return Report(
            f"boostpm fit: {size}, in {self.seconds:.2f} seconds",
            tuple((label, fact) for label, fact in facts.items() if fact),
        )

    def _by_dependence(self) -> list[int]:
        """Orders the columns by their importance in the dependence stage, with constants last.

        The whole importance would reward skewness.
        """
        is_constant = np.array([column.kind == "constant" for column in self.columns])
        return np.lexsort([-self.importance.dependence, is_constant]).tolist()

    def _top_variables(self) -> str:
        nats = self.importance.dependence
        top = [j for j in self._by_dependence()[:MOST_NAMED] if nats[j] >= LEAST_NAMED]
        if not top or sum(column.kind != "constant" for column in self.columns) == 1:
            return "none depends on another"
        return ", ".join(f"{self.columns[j].name} ({nats[j]:.2f})" for j in top) + "; by dependence"

    def _table_title(self) -> str:
        cut = f", top {MOST_COLUMNS}" if len(self.columns) > MOST_COLUMNS else ""
        return f"Columns by dependence (importance in nats{cut}):"

    def _table(self) -> tuple[list[str], list[list[str]]]:
        shown = self._by_dependence()[:MOST_COLUMNS]
        header, rows = self.importance._table(shown)
        has_gaps = any(column.n_missing for column in self.columns)
        for row, column in zip(rows, (self.columns[j] for j in shown), strict=True):
            support = column.support_text or interval_text(column.support)
            values = counted(len(column.levels), "level") if column.levels else support
            row += [
                column.kind,
                values,
                f"{column.n_trees:,}",
                *[f"{column.n_missing:,}"] * has_gaps,
                column.treatment,
            ]
        return [
            *header,
            "kind",
            "support",
            "marginal trees",
            *["gaps"] * has_gaps,
            "treatment",
        ], rows


def interval_text(support: Interval, show: Callable[[float], str] = "{:g}".format) -> str:
    low, high = support
    return f"{'(['[bool(low > -np.inf)]}{show(low)}, {show(high)}{')]'[bool(high < np.inf)]}"


def as_typed(control: Control) -> str:
    """Writes the call that makes these settings."""
    is_paper = control.start == "box"
    base = vars(Control.paper() if is_paper else Control())
    changes = ", ".join(f"{k}={v!r}" for k, v in vars(control).items() if v != base[k])
    return f"Control{'.paper' * is_paper}({changes})"
