"""The settings of a fit."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, fields
from functools import partial
from math import inf
from typing import Any, Self, cast

from ._common.checks import check_field, listed, number_in, one_of, true_or_false, whole_number
from ._common.labels import Name, as_name

MAX_BINS = 256  # a bin is one byte
MAX_DEPTH = 200  # the kernels keep a branch in arrays of this size

PAPER: dict[str, Any] = {
    "start": "box",
    "dependence": "trees",
    "n_bins": 128,
    "min_node_size": 10,
    "stop_window": 50,
    "stop_threshold": 0.0,
    "marginal_trees": 100,
    "marginal_bins": None,
    "marginal_gamma": None,
    "marginal_node_size": None,
    "force_root": False,
    "force_large": False,
    "gaussian_rate": 0.0,
    "bends": False,
    "as_recorded": False,
    "level_effects": False,
    "logistic": False,
    "level_order": False,
    "groups": False,
    "differences": False,
    "calendars": False,
    "learn_prior": False,
    "trim": False,
    "tree_rows": None,
}


@dataclass(frozen=True, kw_only=True)
class Control:
    """The finer settings of `boost_pm`, like R's ``glm.control``.

    Parameters
    ----------
    start : {"auto", "box", "smooth", "linear", "mixture"}
        The first measure. "box" is uniform on the support, with an open side set 10% of the
        range beyond the data. "smooth" gives each column a bell with tails, and a spline on that.
        "linear" joins the columns by Student's t, and "mixture" finds their clusters by a mixture
        of normals. "auto" chooses among the last three by pilot fits.
    dependence : {"auto", "trees", "chain"}
        How continuous columns depend on one another: through the paper's trees, or through the
        chain. "auto" chooses by pilot fits if `start` is "auto" too, and otherwise takes the trees.
    order : column name or list of names, optional
        The columns that lead the chain, in this order. The fit then uses the chain alone, and draws
        and densities of the other columns are exact given these, or given the first few of them.
    n_bins : int
        A node may be cut at ``n_bins - 1`` evenly spaced places in each variable; at most 256.
    max_depth : int
        The most splits on the way from a tree's root to a leaf; at most 200.
    min_node_size : int
        A node with fewer rows is not split.
    split_prob : float
        The prior probability that a node splits.
    subsample : float
        With early stopping, the share of the rows that a tree is grown on; the rest score it.
    stop_window, stop_threshold : int, float
        A stage ends when the mean of its last `stop_window` held-out scores is at most
        `stop_threshold`. None means 0 in the marginal stage and ``0.003 * c0`` after it.
    marginal_trees : int
        The most trees for each column in the marginal stage.
    marginal_bins, marginal_gamma, marginal_node_size : optional
        The marginal stage's own `n_bins`, `gamma` and `min_node_size`. None takes the general one.
    jitter : bool
        Whether to spread tied training values halfway to their neighbours.
    force_root : bool
        Whether the root of a dependence tree always splits.
    force_large : bool
        Whether its nodes with at least 200 rows, and 40 for each column, always split.
    gaussian_rate : float
        The share of the correlation that a Gaussian measure between the trees removes.
        0 turns those measures off.
    bends : bool
        Whether the Gaussian measures also remove curved means and uneven spreads.
    as_recorded : bool
        Whether heaps, codes and copies of rows are looked for, and draws are by default
        recorded as the data were.
    level_effects : bool
        Whether the chain has its regressions and look-ups beside its trees.
    logistic : bool
        Whether the odds of levels and of common values start from a logistic regression.
    level_order : bool
        Whether an ordered factor is fitted with its order.
    groups : bool
        Whether a regression models the spread, and rounded numbers may name groups.
    differences : bool
        Whether sums and durations are looked for, and a link may be on a raw or a log scale.
    calendars : bool
        Whether daily, weekly and yearly cycles of times are looked for.
    learn_prior : bool
        Whether the prior on the split variable is learned from earlier trees.
    trim : bool
        Whether a stage must gain on rows that none of its trees has seen, and drops surplus trees.
    tree_rows : int, optional
        With early stopping, the most rows that one dependence tree is grown on.

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.Control(max_depth=15).max_depth
    15
    """

    start: str = "auto"
    dependence: str = "auto"
    n_bins: int = 32
    max_depth: int = 50
    min_node_size: int = 8
    split_prob: float = 0.9
    subsample: float = 0.9
    stop_window: int = 25
    stop_threshold: float | None = None
    marginal_trees: int = 500
    marginal_bins: int | None = 128
    marginal_gamma: float | None = 0.1
    marginal_node_size: int | None = 20
    jitter: bool = True
    force_root: bool = True
    force_large: bool = True
    gaussian_rate: float = 0.1
    bends: bool = True
    as_recorded: bool = True
    level_effects: bool = True
    logistic: bool = True
    level_order: bool = True
    groups: bool = True
    differences: bool = True
    calendars: bool = True
    learn_prior: bool = True
    trim: bool = True
    tree_rows: int | None = 100_000
    order: Any = None

    def __post_init__(self) -> None:
        check = partial(check_field, self)
        check("start", one_of, ("auto", "box", "smooth", "linear", "mixture"))
        check("dependence", one_of, ("auto", "trees", "chain"))
        if (self.start, self.dependence) == ("linear", "chain"):
            raise ValueError(
                "start='linear' is for the trees; leave it out with dependence='chain'."
            )
        check("n_bins", whole_number, 2, MAX_BINS)
        check("max_depth", whole_number, 1, MAX_DEPTH)
        check("min_node_size", whole_number, 1)
        check("split_prob", number_in, 0, 1)
        check("subsample", number_in, 0, 1, "()")
        check("stop_window", whole_number, 1)
        check("stop_threshold", or_none(number_in), -inf, inf, "()")
        check("marginal_trees", whole_number, 0)
        check("marginal_bins", or_none(whole_number), 2, MAX_BINS)
        check("marginal_gamma", or_none(number_in), 0, inf, "[)")
        check("marginal_node_size", or_none(whole_number), 1)
        check("gaussian_rate", number_in, 0, 1)
        check("tree_rows", or_none(whole_number), 1)
        check("order", or_none(distinct_names))
        for switch in (field.name for field in fields(self) if field.type is bool):
            check(switch, true_or_false)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_later_settings(state))

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The published algorithm and nothing else.

        It starts from the box, and joins the columns by trees with 128 bins and nodes of at least
        10 rows. A stage stops once the last 50 trees gain nothing on average, and a marginal has at
        most 100 trees. The marginal stage has no settings of its own, `tree_rows` is None, and each
        of our additions is off. Factors and counts, which the paper lacks, still get the chain.

        Parameters
        ----------
        **changes
            Settings to change from the published ones.

        Returns
        -------
        Control

        Examples
        --------
        >>> import boostpm as bp
        >>> bp.Control.paper(max_depth=15).n_bins
        128
        """
        return cls(**PAPER | changes)


def with_later_settings(saved: dict[str, Any]) -> dict[str, Any]:
    """Saved settings lack those that were added since, which follow the method that they had."""
    default, paper = vars(Control()), vars(Control.paper())
    nearer = max(default, paper, key=lambda base: sum(saved.get(k) == base[k] for k in base))
    return nearer | saved


def distinct_names(name: str, value: object) -> tuple[Name, ...] | None:
    if isinstance(value, Mapping | Set | bool):
        raise TypeError(f"{name} must be a column's name or a list of names; got {value!r}.")
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    names = tuple(map(as_name, cast(Iterable[object], value) if is_list else [value]))
    if repeated := [each for each, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{name} has {listed(repeated)} more than once; name each column once.")
    return names or None


def or_none(check: Callable[..., Any]) -> Callable[..., Any]:
    return lambda name, value, *limits: None if value is None else check(name, value, *limits)


def or_default(control: Control | None) -> Control:
    return Control() if control is None else control
