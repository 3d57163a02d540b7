"""Fits the step that moves the odds of levels, or of large heaps, by a logistic regression."""

import numpy as np

from ..._common.types import Floats, Places
from ..fitting.rows import FittedStep, LinkRows, shares_of
from ..parents.features import Parents
from ..step import Step
from ..tilt.fit import MOST_LEVELS
from ..tilt.step import class_masses
from .multinomial import Design, LogisticRegression
from .step import Logistic, Logits, fine_among, input_blocks, parents_of_inputs, pieces_of

SURCHARGES = 0, 0, 3, 0  # of the scores, the values, the squares and the logs
CHANCE_EVIDENCE = 2.0  # in nats, which noise hardly gives
# The fit to the training rows sets out from that to all rows, and has little way to go.
TRAINING_STEPS = 2
# Of the rows outside the commonest class. A line from fewer adds noise that the trees must undo.
LEAST_KEPT = 0.5
RARE = 0.1  # the share of one of two values, below which a location flattens its risk
LEAST_HEAP = 0.1  # as a share of the rows; the trees alone serve smaller heaps


def fit_logistic(rows: LinkRows, earlier: list[Step]) -> FittedStep | None:
    values, control, budget = separate_values(rows), rows.settings.control, rows.settings.budget
    if not (len(values) and control.logistic and control.level_effects):
        return None
    classes = (np.isin(rows.values, values) * (1 + values.searchsorted(rows.values)))[rows.which]
    counts = np.bincount(classes)
    kept = kept_shares(counts, budget.logistic_rows)
    if np.sort(kept * counts)[:-1].sum() < LEAST_KEPT * np.sort(counts)[:-1].sum():
        return None
    which = np.flatnonzero(rows.rng.random(len(classes)) < kept[classes])
    parents, weights = rows.parents.subset(rows.variables, which), rows.weights[which]
    edges, pieces = pieces_of(rows.feature, values)
    cdf = rows.link_with(earlier).cdf(edges[:, None], parents)
    masses = (pieces == np.arange(len(kept))[:, None]) @ class_masses(cdf)
    # As in a case-control study, sampling by class only adds to the offsets.
    offsets = np.log(masses * kept[:, None] + 1e-300)

    blocks = input_blocks(parents, rows.numbers)
    inputs, shares = np.vstack(blocks), shares_of(weights)
    means = inputs @ shares
    spreads = np.sqrt((inputs - means[:, None]) ** 2 @ shares)
    spreads[spreads < 1e-9] = np.inf
    inputs = np.vstack([np.ones(len(which)), (inputs - means[:, None]) / spreads[:, None]])
    levels = [parents.levels(j) for j in rows.factors]
    design = Design(inputs, levels, offsets, classes[which], weights)
    n_levels = [parents.features[j].n_levels for j in rows.factors]
    model = LogisticRegression(len(kept), list(map(len, blocks)), n_levels, SURCHARGES)

    def step() -> Logistic:
        standard, *effects = map(np.array, model.slopes_and_effects())
        slopes, by_factor = standard[:, 1:] / spreads, zip(rows.factors, effects, strict=True)
        fine = fine_among(parents.features, rows.numbers)
        intercepts = standard[:, 0] - slopes @ means
        logits = Logits(rows.numbers, fine, intercepts, slopes, dict(by_factor))
        return Logistic(rows.feature, values, logits)

    evidence = model.fit(design, budget.logistic_steps, budget.logistic_tolerance)
    if not evidence > CHANCE_EVIDENCE:
        return None
    final, explained = step(), variances_by_parent(model, rows, parents, shares)
    training = design.first(int((which < rows.n_training).sum()))
    model.fit(training, TRAINING_STEPS, budget.logistic_tolerance)
    return FittedStep(final, step(), evidence / rows.weights.sum() * shares_of(explained))


def separate_values(rows: LinkRows) -> Floats:
    """Returns the values that get a logit each. All others share one."""
    if rows.has_location and rows.has_two_values:
        return rows.values[(rows.shares < RARE) & (len(rows.values) == 2)]
    if rows.has_location:
        heaps = rows.large_heaps
        return heaps[rows.shares[rows.values.searchsorted(heaps)] > LEAST_HEAP]
    commonest = np.argsort(-rows.shares, kind="stable")
    has_all = len(commonest) <= MOST_LEVELS
    return rows.values[np.sort(commonest[1:] if has_all else commonest[: MOST_LEVELS - 1])]


def kept_shares(counts: Places, most_rows: int) -> Floats:
    """Thins the commonest classes to one size, so that a rare class keeps all its rows."""
    ascending = np.sort(counts)
    sizes = (most_rows - np.cumsum(ascending) + ascending) / np.arange(len(counts), 0, -1)
    return np.minimum(sizes.max() / counts.clip(1), 1)


def variances_by_parent(
    model: LogisticRegression, rows: LinkRows, parents: Parents, shares: Floats
) -> Floats:
    """Returns roughly what each parent adds to the variance of the logits."""
    slopes, *effects = ((each**2).sum(axis=0) for each in model.slopes_and_effects())
    variances = np.zeros(len(parents.features))
    np.add.at(variances, parents_of_inputs(parents.features, rows.numbers), slopes[1:])
    for j, squares in zip(rows.factors, effects, strict=True):
        variances[j] += squares[parents.levels(j)] @ shares
    return variances[rows.variables]
