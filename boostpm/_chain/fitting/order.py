"""The order of the chain."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from ..._common.settings import AS_IN_TABLE, DEFAULT, REVERSED
from ..._common.variable import FEW_VALUES
from .chain_rows import ChainRows


def chain_order(
    rows: ChainRows, chained: Collection[int], indicated: Sequence[int | None] = ()
) -> list[int]:
    """Times with cycles, groups and factors, most values first; then numbers, fewest first.

    Any that the user has named come before all these, and the settings may rearrange the others.
    """
    domain = rows.domain
    is_fine, has_trees = are_fine(rows), len(chained) < len(domain)

    def rank(j: int) -> tuple[int, int]:
        variable, n_values = domain[j], len(rows.distinct[j][0])
        if variable.shares or variable.names_groups or variable.calendar:
            return 0, -n_values
        # Links on a measurement with cells would blur the thin curves that the trees are to find.
        if has_trees and is_fine[j] and j in chained:
            return 4, n_values
        return (1 if variable.is_discrete else 3 if variable.is_continuous else 2), n_values

    sources: defaultdict[int | None, set[int]] = defaultdict(set)
    for rule in rows.sums:
        sources[rule.variables[0]].update(rule.variables[1:])
    # A number that followed its flag would have too few values next to the threshold.
    columns = [*range(len(domain)), *indicated]
    for zero in rows.zeros:
        if zero.is_flag:
            sources[columns[zero.classed]].add(zero.number)
    waiting = sorted(range(len(domain)), key=rank)
    ordering = rows.settings.ordering
    waiting = {DEFAULT: waiting, REVERSED: waiting[::-1], AS_IN_TABLE: sorted(waiting)}[ordering]
    places = {j: variable.place for j, variable in enumerate(domain) if variable.place is not None}
    order = sorted(places, key=places.__getitem__)
    waiting = [j for j in waiting if j not in places]
    while waiting:  # a derived variable waits for its sources
        ready = (j for j in waiting if sources[j] <= set(order))
        order.append(next(ready, waiting[0]))
        waiting.remove(order[-1])
    return order


def are_fine(rows: ChainRows) -> list[bool]:
    return [
        variable.is_continuous
        or (not variable.is_discrete and len(rows.distinct[j][0]) > FEW_VALUES)
        for j, variable in enumerate(rows.domain)
    ]
