"""Fits the steps that move the odds of classes: a logistic regression, trees, or a blend."""

from dataclasses import replace
from typing import cast

from ..logistic.fit import fit_logistic
from ..logistic.step import Logistic
from ..step import Step
from ..tilt.fit import fit_tilt
from ..tilt.step import Tilt
from .forests import mean_of
from .rows import FittedStep, LinkRows

# In nats over the validation rows. Few rows favour trees by chance, and a mean of two is steadier.
LINE_BONUS, BLEND_BONUS = 3.0, 2.0


def fit_odds(rows: LinkRows, earlier: list[Step]) -> list[FittedStep]:
    """Trees correct a line. Where they must undo much of it, trees without it do better."""
    line = fit_logistic(rows, earlier)
    tilt = fit_tilt(rows, [*earlier, line.of_training_rows] if line else earlier)
    may_blend = rows.plan.is_regression and rows.settings.early_stop and not rows.has_location
    if not (line and tilt and may_blend):
        return [step for step in (line, tilt) if step]
    candidates = [([line, tilt], 0.0), ([line], LINE_BONUS)]
    if alone := fit_tilt(rows, earlier):
        candidates += [([halved(line), averaged(tilt, alone)], BLEND_BONUS), ([alone], 0.0)]
    weights = rows.weights[rows.n_training :]
    scores = [
        bonus + weights @ rows.validation_scores([*earlier, *(x.of_training_rows for x in steps)])
        for steps, bonus in candidates
    ]
    return candidates[scores.index(max(scores))][0]


def halved(line: FittedStep) -> FittedStep:
    steps = (cast(Logistic, step) for step in (line.step, line.of_training_rows))
    final, first = (replace(step, logits=step.logits.times(0.5)) for step in steps)
    return FittedStep(final, first, line.by_parent / 2)


def averaged(one: FittedStep, other: FittedStep) -> FittedStep:
    def mean(*tilts: Step) -> Tilt:
        forests = [cast(Tilt, tilt).forest for tilt in tilts]
        return replace(cast(Tilt, tilts[0]), forest=mean_of(forests))

    final, first = mean(one.step, other.step), mean(one.of_training_rows, other.of_training_rows)
    return FittedStep(final, first, (one.by_parent + other.by_parent) / 2, other.outcome)
