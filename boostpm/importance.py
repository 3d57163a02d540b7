"""What each variable contributes to the fit (Section 2.7.3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._common.checks import one_of
from ._common.display import html_block, html_paragraph, html_table, text_table
from ._common.results import Tabular, array_interface
from ._common.types import Floats, TableLike
from ._frames.labels import Name, as_name
from ._measures.protocol import MARGINAL
from ._passes import Pass
from ._table.support import column_position
from .fit import BoostFit, check_fit

MOST_PRINTED = 60


@dataclass(frozen=True, eq=False, repr=False)
class Importance(Tabular):
    """The result of `variable_importance`.

    It prints sorted. A column's name as an index gives its value, and a list of names an array.
    It converts with `numpy.asarray`, and with `pandas.DataFrame` to a row for each column.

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
        return {"importance": self.values} | (stages if self.stage == "all" else {})

    def __repr__(self) -> str:
        return f"{self._title()}\n{text_table(*self._table(self._printed()))}"

    def _repr_html_(self) -> str:
        return html_block(html_paragraph(self._title()), html_table(*self._table(self._printed())))

    def _printed(self) -> list[int]:
        return np.argsort(-self.values, kind="stable")[:MOST_PRINTED].tolist()

    def _title(self) -> str:
        stage = "" if self.stage == "all" else f", {self.stage} stage"
        cut = f", top {MOST_PRINTED} of {len(self):,}" if len(self) > MOST_PRINTED else ""
        return f"Variable importance (nats{stage}{cut})"

    def _table(self, places: Iterable[int]) -> tuple[list[str], list[list[str]]]:
        shown = self._shares()
        rows = [
            [str(self.names[j]), *(f"{values[j]:.3f}" for values in shown.values())] for j in places
        ]
        return ["", *shown], rows


def variable_importance(
    fit: BoostFit, newdata: TableLike | None = None, *, stage: str = "all"
) -> Importance:
    """Share out, among the variables, how far the fit is from uniform.

    A variable is important if its marginal is far from uniform or it depends strongly on
    others. Values are measured from the uniform distribution on a box: the support where it is
    finite, else the training range widened by 10% on each side. They add up to the mean log
    density plus the log volume of that box. In a fit with `given`, half of what the given columns
    explain is shared among them.

    Parameters
    ----------
    fit : BoostFit
    newdata : table, optional
        By default the training rows, as jittered. On new rows, importance that is due to
        overfitting disappears.
    stage : {"all", "marginal", "dependence"}
        The stage whose share is wanted.

    Returns
    -------
    Importance

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.importance_scenario(2).sample(2000, rng=1)
    >>> fit = bp.boost_pm(rows, support=(0, 1), rng=1)
    >>> values = bp.variable_importance(fit, stage="dependence").values
    >>> bool(values[8:].sum() > values[:2].sum())
    True
    """
    check_fit(fit)
    one_of("stage", stage, ("all", "marginal", "dependence"))
    columns = fit._columns
    improvement = fit._history.improvement
    if newdata is not None:
        with Pass(fit, None, None) as work:
            improvement = work.trace(newdata)[1]
    by_column = np.zeros((2, len(fit.names)))
    by_column[:, columns.varying] = improvement
    widths = [variable.box[1] - variable.box[0] for variable in columns.domain]
    by_column[MARGINAL, columns.varying] += np.log(widths)
    by_column[MARGINAL, columns.given] = 0
    return Importance(fit.names, by_column[0], by_column[1], stage)
