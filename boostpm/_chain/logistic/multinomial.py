"""Penalised multinomial logistic regression, whose penalties maximise the evidence.

Each block of inputs, and each factor, has a ridge penalty. Newton steps alternate with MacKay's
(1992) update, penalty = df / |coefficients|^2, where df is the block's degrees of freedom.
A step treats the classes apart, and backfits the factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._common.moments import totals_by
from ..._common.types import Floats, Places

# For standardised inputs. The least keeps the slopes finite where a line separates the classes.
FIRST_PENALTY, PENALTY_RANGE = 3.0, (0.005, 1e6)
# The posterior of a steep slope is skewed away from 0, so its mode needs a lighter penalty.
LENIENCE = 0.75
STEP_SIZES = 0.5 ** np.arange(6)
LEAST_EVIDENCE = 30  # in nats, or a fit that finds next to nothing would take all its steps


@dataclass(frozen=True, eq=False)
class Design:
    """Holds the rows of a regression, along the last axis."""

    inputs: Floats  # standardised, after a first that is 1
    levels: list[Places]  # of each factor
    offsets: Floats  # classes by rows
    classes: Places
    weights: Floats

    def first(self, n_rows: int) -> "Design":
        rows, levels = slice(n_rows), [each[:n_rows] for each in self.levels]
        inputs, offsets = self.inputs[:, rows], self.offsets[:, rows]
        return Design(inputs, levels, offsets, self.classes[rows], self.weights[rows])

    def likelihood(self, terms: Floats | float) -> tuple[Floats, float]:
        """Returns the chances of the classes, and the weighted log likelihood."""
        logits = self.offsets + terms
        chances = np.exp(logits - logits.max(axis=0))
        chances /= chances.sum(axis=0)
        observed = chances[self.classes, np.arange(len(self.classes))]
        return chances, float(self.weights @ np.log(observed + 1e-300))


class NewtonStep(NamedTuple):
    coefficients: Floats
    terms: Floats  # the change in the logits
    freedom: Floats  # the degrees of freedom that each penalty leaves
    cost: float  # of that freedom, in nats of evidence


class LogisticRegression:
    def __init__(
        self,
        n_classes: int,
        n_inputs: Sequence[int],
        n_levels: Sequence[int],
        surcharges: Sequence[float],
    ) -> None:
        """Has blocks of so many inputs after the intercept, and factors of so many levels.

        A block's surcharge is added to its df in the update, so its penalty grows without limit
        unless it gains about half that many nats.
        """
        self._surcharges = np.hstack([0, surcharges, np.zeros(len(n_levels))]) + 1e-9
        sizes = [1, *n_inputs, *n_levels]
        self._blocks = np.arange(len(sizes)).repeat(sizes)
        self._ends = np.cumsum([1 + sum(n_inputs), *n_levels])
        self._coefficients = np.zeros((n_classes, sum(sizes)))
        self._penalties = np.append(PENALTY_RANGE[0], np.full(len(sizes) - 1, FIRST_PENALTY))
        # The logits of a row have one degree of freedom fewer than there are classes.
        self._free_share = 1 - 1 / n_classes

    def slopes_and_effects(self) -> list[Floats]:
        """Returns classes by inputs, and then classes by levels for each factor."""
        return np.split(self._coefficients, self._ends[:-1], axis=1)

    def fit(self, rows: Design, most_steps: int, tolerance: float) -> float:
        """Goes on from the last fit. Returns the log evidence against the offsets alone.

        It ends early once that changes by less than `tolerance` times itself and a few nats.
        """
        slopes, *effects = self.slopes_and_effects()
        terms = slopes @ rows.inputs + sum(
            each.take(levels, axis=1) for each, levels in zip(effects, rows.levels, strict=True)
        )
        chances, likelihood = rows.likelihood(terms)
        alone, evidence = rows.likelihood(0)[1], np.inf
        for _ in range(most_steps):
            step = self._newton_step(rows, chances)
            before = likelihood - self._penalties @ self._squares(self._coefficients) / 2
            for size in STEP_SIZES:
                squares = self._squares(new := self._coefficients + size * step.coefficients)
                chances, likelihood = rows.likelihood(moved := terms + size * step.terms)
                if (after := likelihood - self._penalties @ squares / 2) >= before:
                    break
            self._coefficients, terms = new, moved
            freedom = LENIENCE * step.freedom + self._surcharges
            self._penalties[1:] = (freedom / (squares + 1e-15))[1:]
            self._penalties = self._penalties.clip(*PENALTY_RANGE)
            last, evidence = evidence, after - alone - step.cost
            if abs(evidence - last) < tolerance * (LEAST_EVIDENCE + abs(evidence)):
                break
        return float(evidence)

    def _squares(self, coefficients: Floats) -> Floats:
        return totals_by(self._blocks, (coefficients**2).sum(axis=0), len(self._penalties))

    def _newton_step(self, rows: Design, chances: Floats) -> NewtonStep:
        (n_classes, n_rows), penalties = chances.shape, self._penalties[self._blocks]
        gradients = -chances * rows.weights
        curvatures = gradients * (chances - 1) / self._free_share
        gradients[rows.classes, np.arange(n_rows)] += rows.weights
        of_prior, steps = -penalties * self._coefficients, np.empty_like(self._coefficients)
        kept = np.empty_like(steps)  # the share of each coefficient that its penalty leaves

        inputs, dense = rows.inputs, slice(len(rows.inputs))
        # The second of two classes has the curvature of the first.
        distinct = curvatures[:1] if n_classes == 2 else curvatures
        hessians = np.array([(inputs * each) @ inputs.T for each in distinct])
        inverses = np.linalg.inv(hessians := hessians + np.diag(penalties[dense]))
        of_slopes = gradients @ inputs.T + of_prior[:, dense]
        steps[:, dense] = (inverses @ of_slopes[..., None])[..., 0]
        kept[:, dense] = 1 - penalties[dense] * inverses.diagonal(0, 1, 2)
        terms = steps[:, dense] @ inputs
        log_ratios = np.linalg.slogdet(hessians / penalties[dense])[1]
        cost = n_classes * np.mean(log_ratios - np.log(hessians[:, 0, 0] / penalties[0]))

        for levels, first, end in zip(rows.levels, self._ends, self._ends[1:], strict=False):
            block, shape = slice(first, end), (n_classes, end - first)
            cells = (levels + shape[1] * np.arange(n_classes)[:, None]).ravel()
            gradient, information = (
                np.bincount(cells, part.ravel(), shape[0] * shape[1]).reshape(shape)
                for part in (gradients - curvatures * terms, curvatures)
            )
            precision = information + penalties[first]
            steps[:, block] = (gradient + of_prior[:, block]) / precision
            shares = information / precision
            terms += steps[:, block].take(levels, axis=1)
            # The intercept takes the mean of the effects, and so one degree of their freedom.
            totals = shares.sum(axis=1, keepdims=True) + 1e-300
            kept[:, block] = shares * (1 - shares / totals)
            cost += np.log(precision / penalties[first]).sum()
            cost += np.log(penalties[first] * totals[:, 0] / (information.sum(1) + 1e-300)).sum()
        freedom = self._free_share * totals_by(self._blocks, kept.sum(axis=0), len(self._penalties))
        return NewtonStep(steps, terms, freedom, self._free_share * cost / 2)
