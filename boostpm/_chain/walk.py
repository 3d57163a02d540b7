"""The one walk along a chain, which scores, draws or only reads each variable in turn.

NaN is a gap, in values and in residuals alike.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from .._common.measure import DEPENDENCE, MARGINAL
from .._common.types import Floats
from .._kernels.chain import links as kernels
from .._kernels.chain.links import DRAW, READ, SCORE
from .links import Link
from .margins.whole import forward_around_gaps
from .parents.features import Parents


def walk(
    links: Sequence[Link],
    parents: Parents,
    residuals: Floats | Mapping[int, Floats],
    *,
    drawn: Collection[int] = (),
    read: Collection[int] = (),
) -> dict[int, Floats]:
    """Moves each link's variable in place, and returns the log density of those that it scores.

    A `drawn` variable goes from a uniform to a residual of its margin, and a scored one the other
    way. One that is `read` only informs the later links. `parents` has what came before `links`.
    """
    variables = [link.variable for link in links]
    roles = [DRAW if j in drawn else READ if j in read else SCORE for j in variables]
    indicators = {j: (k, parents.features[k].kernel) for j, k in parents.indicators.items()}
    compiled, rows = [link.kernel for link in links], [residuals[j] for j in variables]
    log_densities = kernels.walk(compiled, roles, rows, parents.table, indicators)
    return {j: log_densities[k] for k, j in enumerate(variables) if roles[k] == SCORE}


def score(
    links: Mapping[int, Link], parents: Parents, points: Floats, read: Collection[int] = ()
) -> Floats:
    """Replaces values with their residuals, and returns the terms of their log density.

    `links` are by their rows of `points`. The terms are stages by variables by rows.
    """
    rows = {link.variable: points[j] for j, link in links.items()}
    by_margin = {j: forward_around_gaps(parents.features[j].margin, rows[j]) for j in rows}
    by_link = walk([*links.values()], parents, rows, read=read)
    terms = np.zeros((2, *points.shape))
    for j, link in links.items():
        if (k := link.variable) in by_link:
            terms[MARGINAL, j], terms[DEPENDENCE, j] = by_margin[k], by_link[k]
    return terms


def draw(links: Mapping[int, Link], parents: Parents, points: Floats) -> None:
    """Replaces uniforms with the values that they stand for. `links` are by rows of `points`."""
    rows = {link.variable: points[j] for j, link in links.items()}
    walk([*links.values()], parents, rows, drawn=rows)
    for j, values in rows.items():
        values[is_gap := np.isnan(values)] = 0.5
        parents.features[j].margin.inverse(values)
        values[is_gap] = np.nan


def total_of(terms: Floats, variables: Iterable[int]) -> Floats:
    """Adds terms one by one, since the order within NumPy's sum depends on the number of rows."""
    return sum((terms[0, j] + terms[1, j] for j in variables), np.zeros(terms.shape[2]))
