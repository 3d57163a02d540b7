"""Measures of what a synthetic table discloses about the rows that it was made from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ._columns.reading.support import column_positions
from ._common.checks import counted, listed
from ._common.display import html_block, html_paragraph
from ._common.labels import Name
from ._common.results import Printed, fields_of
from ._common.types import Floats, Mask, Places, TableLike
from ._common.workers import Workers
from ._diagnostics.risks import Risks
from ._diagnostics.stacking import Stacked, stacked

RECORD = [
    *(("measure", object), ("column", object)),
    *(("fitted", float), ("holdout", float), ("copy", float), ("flagged", bool)),
]
# The real rows whose neighbours are sought: as many as this many comparisons allow, within limits.
COMPARISONS, SOUGHT_ROWS = 3e9, (200, 1000)
FALSE_FLAGS = 0.001  # the level of all the tests together, by Bonferroni's bound
CAVEAT = "These are measures, and no guarantee: a table can pass them all and still disclose."


@dataclass(frozen=True, eq=False, repr=False)
class Disclosure(Printed):
    """The result of `disclosure`. `pandas.DataFrame` makes a frame of it.

    Attributes
    ----------
    table : numpy.ndarray
        A record for each ``measure``, with any ``column`` that it is about. It has the share of
        the ``fitted`` rows that are disclosed, the same for the ``holdout`` rows or NaN, and the
        first again if a ``copy`` of the data were released. It is ``flagged`` if the fitted rows
        are clearly more exposed than others.
    flagged : bool
        Whether any measure is.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(200, rng=1)
    >>> bp.disclosure(rows, rows).table[["measure", "fitted"]][:2].tolist()
    [('nearest row is synthetic', 1.0), ('replicated unique row', 1.0)]
    """

    table: np.ndarray[Any, Any]
    _heading: str
    _notes: tuple[str, ...]

    @property
    def flagged(self) -> bool:
        return bool(self.table["flagged"].any())

    def _fields(self) -> dict[str, Any]:
        return fields_of(self.table)

    def _title(self) -> str:
        return self._heading

    def _cell(self, value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.1%}"
        return "yes" * value if isinstance(value, bool) else super()._cell(value)

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._notes])

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_block(*map(html_paragraph, self._notes))


class Figure(NamedTuple):
    measure: str
    column: Name | None
    fitted: Floats | Mask  # by row
    holdout: Floats | Mask
    cells: Places  # of the former and then the latter; the rows of one cell share their luck
    copy: float = np.nan


def disclosure(
    synthetic: TableLike,
    data: TableLike,
    holdout: TableLike | None = None,
    keys: Name | Iterable[Name] | None = None,
    target: Name | Iterable[Name] | None = None,
    *,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Disclosure:
    """Measure what a synthetic table gives away about the real rows that it was made from.

    Each measure is a share of the real rows. **They are no guarantee**: they try a few simple
    attacks, and a table can pass them all and still disclose.

    - *Nearest row is synthetic*: of the synthetic rows and the other rows of `data`, one of the
      former is nearest. With as many of each, chance gives a half. Up to 1,000 rows are tried.
    - *Replicated unique*: no other row of `data` has the row's values, or its `keys`, and exactly
      one synthetic row does. That is synthpop's repU, and for a copy its UiO.
    - *Attribute*: there are synthetic rows with the row's `keys`, and all have its `target`. That
      is synthpop's DiSCO, and for a copy its Dorig.
    - *Rare value*: no other row of `data` has its value in a column, but a synthetic one does.

    Values must match exactly, and a missing value matches another. To count near misses of a
    numeric key or target, round or group it in all the tables first.

    Parameters
    ----------
    synthetic : table
        From `synthesize` or any other source. A column of `data` is left out, with a warning, if
        this lacks it or all its levels.
    data : table
        The real rows that it was made from.
    holdout : table, optional
        Other real rows, which were set aside at random before the synthesis. Their shares are what
        the table tells of anyone, and any excess comes of having been in `data`. Without them, only
        the first measure can be flagged.
    keys : column name or list of names, optional
        What an intruder may know of a person, such as age, sex and region.
    target : column name or list of names, optional
        What the intruder wants to learn from those keys.
    n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    Disclosure

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(1500, rng=1)
    >>> data, holdout, others = rows[:500], rows[500:1000], rows[1000:]
    >>> bp.disclosure(data, data, holdout).flagged, bp.disclosure(others, data, holdout).flagged
    (True, False)
    """
    if isinstance(synthetic, list) and any(
        np.ndim(x) > 1 or type(x) is dict for x in synthetic[:1]
    ):
        raise TypeError("synthetic must be one table; join those that are released together.")
    given = {"data": data, "synthetic": synthetic, "holdout": holdout}
    tables = stacked({name: x for name, x in given.items() if x is not None or name != "holdout"})
    known, wanted = keys_and_targets(tables, keys, target)
    with Workers(n_threads, progress) as workers:
        figures = [nearness(tables, workers), *exact_matches(tables, known, wanted)]
    n_rows = {name: rows.stop - rows.start for name, rows in tables.rows.items()}
    chance = n_rows["synthetic"] / (n_rows["synthetic"] + n_rows["data"] - 1)
    bar = NormalDist().inv_cdf(1 - FALSE_FLAGS / len(figures))
    records = [
        (
            *x[:2],
            x.fitted.mean(),
            mean_of(x.holdout),
            x.copy,
            excess(x, None if k else chance) > bar,
        )
        for k, x in enumerate(figures)
    ]
    # A long table is cut short in print, and must not hide a flag.
    records.sort(key=lambda record: record[0] == "rare value" and not record[-1])
    heading = f"Shares of real rows that {counted(n_rows['synthetic'], 'synthetic row')} disclose"
    notes = [f"By chance, the nearest row is synthetic for {chance:.1%}."]
    notes += ["Without a holdout, no other measure can be flagged."] * (holdout is None)
    notes += [f"Not compared: {listed(tables.left_out)}."] * bool(tables.left_out)
    return Disclosure(np.array(records, RECORD), heading, (*notes, CAVEAT))


def keys_and_targets(tables: Stacked, keys: object, target: object) -> tuple[list[int], list[int]]:
    known = column_positions(keys, tables.names, "keys")
    wanted = column_positions(target, tables.names, "target")
    if wanted and not known:
        raise ValueError("target needs keys: the columns that an intruder knows, such as age.")
    if both := [tables.names[j] for j in wanted if j in known]:
        raise ValueError(f"{listed(both)} is in both keys and target; take it out of one.")
    return known, wanted


def nearness(tables: Stacked, workers: Workers) -> Figure:
    risks, rng = Risks(tables, "synthetic"), np.random.default_rng(0)
    n_sought = int(np.clip(COMPARISONS / tables.values.size, *SOUGHT_ROWS))
    every = np.arange(tables.values.shape[1])
    rows = [rng.permutation(every[tables.rows.get(x, slice(0))]) for x in ("data", "holdout")]
    sought = np.concatenate([each[:n_sought] for each in rows])
    task = partial(risks.nearness, checkpoint=workers.checkpoint)
    shares = np.concatenate(workers.counting("neighbours", task, np.array_split(sought, 50)))
    fitted, holdout = np.split(shares, [len(rows[0][:n_sought])])
    cells = risks.cells(list(range(len(tables.names))))[sought]
    return Figure("nearest row is synthetic", None, fitted, holdout, cells)


def exact_matches(tables: Stacked, keys: list[int], targets: list[int]) -> Iterator[Figure]:
    risks, of_copy = Risks(tables, "synthetic"), Risks(tables, "data")
    fitted, holdout = tables.rows["data"], tables.rows.get("holdout", slice(0))

    def figure(measure: str, j: int | None, by: list[int], find: Callable[..., Mask]) -> Figure:
        cells, name = risks.cells(by), None if j is None else tables.names[j]
        found, real = find(risks, cells), np.append(cells[fitted], cells[holdout])
        copy = find(of_copy, cells)[fitted].mean()
        return Figure(measure, name, found[fitted], found[holdout], real, copy)

    every = list(range(len(tables.names)))
    yield figure("replicated unique row", None, every, Risks.uniques)
    if keys:
        yield figure("replicated unique keys (repU)", None, keys, Risks.uniques)
    for j in targets:
        yield figure("attribute (DiSCO)", j, keys, partial(Risks.attributed, target=j))
    rare = (figure("rare value", j, [j], partial(Risks.rare_values, column=j)) for j in every)
    yield from (each for each in rare if each.copy)


def mean_of(values: Floats | Mask) -> float:
    return float(values.mean()) if len(values) else np.nan


def excess(figure: Figure, chance: float | None) -> float:
    """Returns the lead of the fitted rows over the holdout or else chance, in standard errors.

    Those are of a difference of two proportions, and robust to the cells (Liang and Zeger, 1986).
    """
    n_fitted, n_held = len(figure.fitted), len(figure.holdout)
    if n_held:
        found = np.append(figure.fitted, figure.holdout)
        terms = (found - found.mean()) * np.repeat([1 / n_fitted, -1 / n_held], [n_fitted, n_held])
        return float(terms.sum() / (np.linalg.norm(np.bincount(figure.cells, terms)) + 1e-9))
    if chance is None:
        return 0
    return float((figure.fitted.mean() - chance) / np.sqrt(chance * (1 - chance) / n_fitted))
