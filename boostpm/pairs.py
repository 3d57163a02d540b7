"""How strongly each pair of columns depends on each other."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._common.budget import MOST_PAIRED
from ._common.labels import Name
from ._common.results import Printed, fields_of
from ._common.types import Floats
from ._diagnostics.samples import choose_columns, draws_like
from ._diagnostics.strength import strengths
from ._queries.fitted_rows import values_in
from .fit import BoostFit

RECORD = [("first", object), ("second", object), ("strength", float), ("noise", float)]


@dataclass(frozen=True, eq=False, repr=False)
class Dependence(Printed):
    """The result of `dependence`. `pandas.DataFrame` makes a frame of it.

    Attributes
    ----------
    table : numpy.ndarray
        A record for each pair, the strongest first: the names ``first`` and ``second``, their
        ``strength`` from 0 to 1, and the ``noise`` that unrelated columns seldom exceed.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.importance_scenario(2).sample(500, rng=1)
    >>> bp.dependence(bp.boost_pm(rows, rng=1)).table[["first", "second"]][0].tolist()
    ('x8', 'x9')
    """

    table: np.ndarray[Any, Any]
    _note: str = ""

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.table)

    def _title(self) -> str:
        return f"Dependence in each pair{self._note}"


def dependence(fit: BoostFit, *, columns: Name | Iterable[Name] | None = None) -> Dependence:
    """Tell how strongly each pair of columns depends on each other, and what chance would give.

    The strength is the mutual information of draws from the fit, on a scale from 0 to 1 that gives
    normal columns the size of their correlation. It serves every kind of column, and sees curves
    and uneven spreads as well as trends. The noise level falls with the number of independent rows
    that have both columns, and rises with a factor's levels.

    Parameters
    ----------
    fit : BoostFit
        Of a fit with `given`, pairs of given columns come from its rough model of those.
    columns : list of column names, optional
        By default all, or the 256 most dependent.

    Returns
    -------
    Dependence

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x, error, z = np.random.default_rng(1).normal(size=(3, 1000))
    >>> found = bp.dependence(bp.boost_pm({"x": x, "y": x**2 + error, "z": z}, rng=1)).table
    >>> found["strength"] > found["noise"]
    array([ True, False, False])
    """
    places, n_columns = choose_columns(fit, columns, MOST_PAIRED)
    strength, noise = matrices(fit, places)
    records = [
        (fit.names[places[i]], fit.names[places[j]], strength[i, j], noise[i, j])
        for i, j in itertools.combinations(range(len(places)), 2)
    ]
    table = np.array(sorted(records, key=lambda record: -record[2]), RECORD)
    note = f" of the {len(places)} most dependent of {n_columns:,} columns"
    return Dependence(table, note * (len(places) < n_columns))


def matrices(fit: BoostFit, places: list[int]) -> tuple[Floats, Floats]:
    """Returns the strengths of these columns' pairs, and their noise levels."""
    columns, evidence = fit._columns, fit._record.evidence
    are_factors = [bool(columns.columns[j].facts.levels) for j in places]
    seen = 1 - np.array([columns.gaps.get(fit.names[j], 0) for j in places]) / fit.n_rows
    effects = dict(zip(columns.varying, evidence.design_effects, strict=False))
    # A pair's intraclass correlation is the product of its columns'.
    roots = np.sqrt([effects.get(j, 1) - 1 for j in places])
    n_rows = fit.n_rows * evidence.share * np.outer(seen, seen) / (1 + np.outer(roots, roots))
    values = values_in(columns, draws_like(fit, None), places)
    return strengths(values, are_factors, n_rows.clip(1))
