"""The fitted distribution."""

from dataclasses import dataclass, field

from ._chain.chain import Chain
from ._columns.columns import Columns
from ._common.checks import instance_of
from ._common.display import html_block
from ._common.measure import Measure
from ._common.memo import Memo
from ._common.settings import Settings
from ._frames.labels import Name
from ._model.stagewise import History
from ._model.summary import summary_of
from .control import Control
from .results import Summary


@dataclass(frozen=True, eq=False, repr=False)
class BoostFit:
    """A distribution fitted by `boost_pm`: a description of its columns and a sum of measures.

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
        The mean log density of the training rows. New rows will score lower. With gaps, each
        column's part is a mean over the rows that have it.

    Examples
    --------
    >>> import boostpm as bp
    >>> rows = bp.datasets.scenario("B", n_columns=2).sample(500, rng=1)
    >>> fit = bp.boost_pm(rows, rng=1)
    >>> fit.names, fit.n_rows
    (('x0', 'x1'), 500)
    """

    n_rows: int
    _columns: Columns
    _measures: tuple[Measure, ...]
    _settings: Settings
    _history: History
    _n_omitted: int
    _weighted: bool
    _seconds: float
    _gaps: Chain | None = None  # the distribution of rows with their gaps, if the data had any
    _fingerprint: int | None = None  # of the fitted rows, if they were in memory
    _version1: bytes | None = None  # the body of its file, if that has format version 1
    _memo: Memo = field(default_factory=Memo)  # what earlier questions have worked out

    def __repr__(self) -> str:
        return self._summary()._headline().text()

    def _repr_html_(self) -> str:
        return html_block(self._summary()._headline().html())

    def _summary(self) -> Summary:
        rows = self.n_rows, self._n_omitted, self._weighted, self._seconds
        return summary_of(self._columns, self._measures, self._settings, self._history, *rows)

    @property
    def names(self) -> tuple[Name, ...]:
        return self._columns.names

    @property
    def given(self) -> tuple[Name, ...]:
        return tuple(self.names[j] for j in self._columns.given)

    @property
    def n_trees(self) -> int:
        last = self._history.dependence or self._history.chain
        return last.n_trees if last else 0

    @property
    def start(self) -> str:
        return self._history.start

    @property
    def c0(self) -> float:
        return self._settings.c0

    @property
    def gamma(self) -> float:
        return self._settings.gamma

    @property
    def control(self) -> Control:
        return self._settings.control

    @property
    def training_score(self) -> float:
        return float(self._history.path[-1])


def check_fit(fit: object) -> None:
    instance_of("fit", fit, BoostFit, "the result of boost_pm or load_fit")
