"""Fits the step that models a share as a fraction of what the earlier shares leave.

That is stick-breaking, under which a Dirichlet's fractions are independent. Shares that were each
regressed on the earlier ones would often leave the last of them less than nothing.
"""

from dataclasses import replace

import numpy as np

from ..additive.terms import Additive
from ..fitting.chain_rows import solved
from ..fitting.rows import FitSteps, FittedStep, LinkRows, shares_of, with_steps
from ..parents.features import NumberFeature
from ..parents.fit import number_feature
from .fit import margin_of
from .step import Baseline, Difference


def fit_share(rows: LinkRows, fit_steps: FitSteps) -> FittedStep | None:
    feature, values, rule = rows.feature, rows.position.values, rows.whole
    if not (rule and isinstance(feature, NumberFeature)):
        return None
    if not (step := feature.margin.cells.step):
        return None
    rest = solved(rule, rows.variable, rows.variables)
    low = max(-step / 2, feature.margin.support[0])
    # The room reaches from the lower end of the cell of 0 to the upper end of the last one left.
    spare = (values - rest.at(rows.parents)).max(initial=0) + step / 2 - low
    room = replace(rest, intercept=rest.intercept + spare)
    # Any other heap would have to stand aside even where there is no room for it.
    heaps = rows.large_heaps[rows.large_heaps < step / 2]
    kept = np.flatnonzero(~np.isin(values, heaps))
    left, right = feature.margin.cells.around(values[kept]).clip(low)
    rooms = room.at(rows.parents)[kept].clip(step / 2)
    fractions = (rows.rng.uniform(left, right) - low) / rooms
    margin = margin_of(fractions, rows, kept, 0, 1)
    gains = margin.forward(fractions) - np.log(rooms) - feature.margin.forward(values[kept])
    of_fraction, position = number_feature(margin, fractions)
    inner = rows.about(of_fraction, position, kept)
    inner.plan = replace(inner.plan, has_scales=False)
    made = Difference(feature, heaps, Baseline(Additive(low), room=room), of_fraction, ())
    gain = max(gains.clip(-30, 30) @ shares_of(inner.weights), 0)
    credits = shares_of(np.isin(rows.variables, rule.variables).astype(float))
    return with_steps(made, gain * credits, fit_steps(inner))
