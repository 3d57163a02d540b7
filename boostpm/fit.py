"""The fitted distribution."""

from dataclasses import dataclass, field

from ._columns.columns import Columns
from ._common.checks import instance_of
from ._common.display import html_block
from ._common.labels import Name
from ._common.memo import Memo
from ._model.model import Model
from ._model.record import Record
from ._model.summary import summary_of
from .control import Control
from .results import Summary


@dataclass(frozen=True, eq=False, repr=False)
class BoostFit:
    """A distribution fitted by `boost_pm`: its columns, a model and a record of the fitting.

    It cannot be changed, so any number of threads may use it at once.

    Attributes
    ----------
    names : tuple
        The names of the columns; ``"x0"``, ``"x1"``, ... if the data had none.
    given : tuple
        The names of those that are conditioned on, and not modelled.
    n_rows : int
        The number of rows that were fitted.
    n_trees : int
        The number of trees in the dependence stage; where the chain does all its work, the
        number in the chain's largest forest.
    start : str
        The start that was used.
    c0, gamma : float
        The shrinkage.
    control : Control
        The finer settings.
    training_score : float
        The mean log density of the training rows. New rows will score lower. Rows with gaps
        count as they were completed.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> fit = bp.boost_pm(rows, rng=1)
    >>> fit.names, fit.n_rows
    (('x0', 'x1'), 500)
    """

    _columns: Columns
    _model: Model
    _record: Record
    _memo: Memo = field(default_factory=Memo)  # what earlier questions have worked out

    def __repr__(self) -> str:
        return self._summary()._headline().text()

    def _repr_html_(self) -> str:
        return html_block(self._summary()._headline().html())

    def _summary(self) -> Summary:
        return summary_of(self._columns, self._model, self._record)

    @property
    def n_rows(self) -> int:
        return self._record.n_rows

    @property
    def names(self) -> tuple[Name, ...]:
        return self._columns.names

    @property
    def given(self) -> tuple[Name, ...]:
        return tuple(self.names[j] for j in self._columns.given)

    @property
    def n_trees(self) -> int:
        last = self._record.history.dependence or self._record.history.chain
        return last.n_trees if last else 0

    @property
    def start(self) -> str:
        return self._record.history.plan.start

    @property
    def c0(self) -> float:
        return self._record.settings.c0

    @property
    def gamma(self) -> float:
        return self._record.settings.gamma

    @property
    def control(self) -> Control:
        return self._record.settings.control

    @property
    def training_score(self) -> float:
        return float(self._record.history.path[-1])


def check_fit(fit: object) -> None:
    within = " (a result's is its .fit)" * isinstance(getattr(fit, "fit", None), BoostFit)
    instance_of("fit", fit, BoostFit, f"the result of boost_pm or load_fit{within}")
