"""The settings of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, Self

from .._common.checks import flag, instance_of, number_in, whole_number

MAX_BINS = 256
MAX_DEPTH = 200


@dataclass(frozen=True, kw_only=True)
class Control:
    """The finer settings of `boost_pm`, like R's ``glm.control``.

    Parameters
    ----------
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
        `stop_threshold`.
    marginal_trees : int
        The most trees for each column in the marginal stage.
    jitter : bool
        Whether to spread tied training values halfway to their neighbours.

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.Control(max_depth=15).max_depth
    15
    """

    n_bins: int = 128
    max_depth: int = 50
    min_node_size: int = 10
    split_prob: float = 0.9
    subsample: float = 0.9
    stop_window: int = 50
    stop_threshold: float = 0.0
    marginal_trees: int = 100
    jitter: bool = True

    def __post_init__(self) -> None:
        check = partial(check_field, self)
        check("n_bins", whole_number, 2, MAX_BINS)
        check("max_depth", whole_number, 1, MAX_DEPTH)
        check("min_node_size", whole_number, 1)
        check("split_prob", number_in, 0, 1)
        check("subsample", number_in, 0, 1, "()")
        check("stop_window", whole_number, 1)
        check("stop_threshold", number_in, -inf, inf, "()")
        check("marginal_trees", whole_number, 0)
        check("jitter", flag)

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The published algorithm and nothing else.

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
        return cls(**changes)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that `boost_pm` was told about how to boost."""

    c0: float
    gamma: float
    max_trees: int
    two_stage: bool
    early_stop: bool
    control: Control

    def __post_init__(self) -> None:
        check = partial(check_field, self)
        check("c0", number_in, 0, 1, "(]")
        check("gamma", number_in, 0, inf, "[)")
        check("max_trees", whole_number, 0)
        check("two_stage", flag)
        check("early_stop", flag)
        check("control", instance_of, Control, "None, Control(...) or Control.paper(...)")


def check_field(owner: object, name: str, check: Callable[..., Any], *limits: Any) -> None:
    """Check a field of a frozen dataclass, and store it as a plain Python value."""
    object.__setattr__(owner, name, check(name, getattr(owner, name), *limits))
