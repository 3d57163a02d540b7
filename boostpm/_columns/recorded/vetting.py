"""Relaxes the limits and rules of recording where they would move a margin of the fit's draws.

They come from the observed values. The fit may see further, as where the rows with gaps break an
order, or fall short of them. Enforcing one would then replace a column's distribution with another.
"""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..._common.sums import EXACT, USUAL, Sum
from ..._common.types import Floats
from ..columns import Columns
from ..kinds import Count, Number
from .orders import Order

# Recording may move a margin so far, in Kolmogorov's distance. Rules that every row was seen to
# keep are surer than the fit, and may move it farther.
MOST_MOVED, MOST_MOVED_IF_SURE = 0.02, 0.035

Rule: TypeAlias = Order | Sum


def vetted(columns: Columns, draws: Floats) -> Columns:
    """`draws` are raw ones, variables by rows."""
    # A regression's limits follow each row's predictors, of which it has only a rough model.
    columns = columns if columns.given else with_wider_limits(columns, draws)
    limited = draws.copy()
    replace(columns, orders=(), sums=()).record(limited)
    # The chain keeps shares nearly, and mending the last few steps matters more than their margins.
    sums = (rule for rule in columns.sums if rule.kind == EXACT and not rule.has_shares)
    rules: list[Rule] = [*columns.orders, *sums]
    broken = {rule: share for rule in rules if (share := rule.broken(limited).mean())}
    while suspects := moving_rules(columns, draws, limited, list(broken)):
        # One rule may push a value over another's line, so the most broken ones go first.
        worst = max(map(broken.__getitem__, suspects))
        dropped = {rule for rule in suspects if broken[rule] > worst / 2}
        broken = {rule: share for rule, share in broken.items() if rule not in dropped}
        columns = without(columns, dropped)
    return columns


def with_wider_limits(columns: Columns, draws: Floats) -> Columns:
    varying = [columns.columns[j] for j in columns.varying]
    for j, (column, values) in enumerate(zip(varying, draws, strict=True)):
        if isinstance(column, Number | Count) and column.recording:
            ends = np.sort(values)[np.array([1, -1]) * int(MOST_MOVED * len(values))]
            recording = column.recording.reaching(ends, column.bounds)
            varying[j] = replace(column, recording=recording)
    return columns.changed(varying)


def moving_rules(columns: Columns, draws: Floats, limited: Floats, rules: list[Rule]) -> list[Rule]:
    """Lists those of the rules that have a variable whose margin recording moves too far."""
    if not rules:
        return []
    columns.record(recorded := draws.copy())
    moves = np.array(list(map(kolmogorov_distance, limited, recorded)))
    is_complete = np.array([columns.names[j] not in columns.gaps for j in columns.varying])
    return [
        rule
        for rule in rules
        if moves[rule.variables].max()
        > (MOST_MOVED_IF_SURE if is_complete[rule.variables].all() else MOST_MOVED)
    ]


def without(columns: Columns, rules: set[Rule]) -> Columns:
    return replace(
        columns,
        orders=tuple(order for order in columns.orders if order not in rules),
        sums=tuple(replace(rule, kind=USUAL) if rule in rules else rule for rule in columns.sums),
    )


def kolmogorov_distance(first: Floats, second: Floats) -> float:
    """Returns the greatest difference between the empirical CDFs of two samples of one size."""
    if np.array_equal(first, second):
        return 0
    first, second, both = np.sort(first), np.sort(second), np.append(first, second)
    differences = first.searchsorted(both, "right") - second.searchsorted(both, "right")
    return np.abs(differences).max() / len(first)
