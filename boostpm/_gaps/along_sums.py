"""Proposes one term of a sum from the others, which a normal would hardly ever hit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._chain.chain import Chain
from .._chain.difference.step import Difference
from .._chain.margins.whole import NumberMargin
from .._common.hashing import Keys
from .._common.sums import EXACT, SOMETIMES, Sum
from .._common.types import Floats, Places
from .._common.variable import Cells
from .._trees.start import UniformMargin
from .streams import uniforms_of

# So many proposals come from the term's margin, for rows in which a heap takes it off the sum.
N_PROPOSALS, MARGIN_SHARE = 48, 0.25


class TermProposals(NamedTuple):
    """Holds rows by proposals, of which the first is the current value."""

    rows: Places
    variables: Places
    values: Floats
    ranks: Floats
    log_densities: Floats


@dataclass(frozen=True, eq=False)
class Term:
    variable: int
    margin: NumberMargin
    sum: Sum
    of_difference: NumberMargin  # of the sum less its constant

    def jumps(self, points: Floats) -> Floats:
        """Returns, for each row, values of the term between which its density may have a spike."""
        (slope, rest), margin = self._line(points), self.of_difference
        margin.inverse(quantiles := np.linspace(0, 1, N_PROPOSALS + 2)[1:-1])
        solved = (np.unique(np.mean(margin.cells.around(quantiles), axis=0)) - rest) / slope
        ends = np.hstack([*self.margin.cells.around(solved)])
        return np.hstack([ends + side * 4 * np.spacing(np.abs(ends)) for side in (-1, 1)])

    def proposals(self, points: Floats, keys: Keys) -> TermProposals:
        """The proposals are independent, which makes a choice by their weights a Markov step."""
        (slope, rest), current = self._line(points), points[self.variable, :, None]
        choices, uniforms = np.hsplit(uniforms_of(keys, 2 * N_PROPOSALS), 2)
        self.margin.inverse(alone := uniforms.flatten())
        self.of_difference.inverse(differences := uniforms.flatten())
        solved = (differences.reshape(uniforms.shape) - rest) / slope
        values = np.where(choices < MARGIN_SHARE, alone.reshape(uniforms.shape), solved)
        left, right = self.margin.cells.around(np.hstack([current, values]))
        values = np.hstack([current, (left + right)[:, 1:] / 2])

        with np.errstate(invalid="ignore", divide="ignore"):
            ends = self.of_difference.cdf((rest + slope * np.array([left, right])).ravel())
            in_cells = np.abs(np.subtract(*ends.reshape(2, -1))) / (right - left).ravel()
        at_points = abs(slope) * np.exp(self.of_difference.forward((rest + slope * values).ravel()))
        by_sum = np.where(in_cells > 0, in_cells, at_points)
        by_margin = np.exp(self.margin.forward(values.flatten()))
        densities = (1 - MARGIN_SHARE) * by_sum + MARGIN_SHARE * by_margin + 1e-300
        rows, variables = np.arange(len(values)), np.full(len(values), self.variable)
        return TermProposals(
            rows, variables, values, values, np.log(densities).reshape(values.shape)
        )

    def _line(self, points: Floats) -> tuple[float, Floats]:
        """Returns the difference's slope in this term, and a column of its intercepts."""
        terms = dict(zip(self.sum.variables, self.sum.coefficients, strict=True))
        rest = sum(c * points[j, :, None] for j, c in terms.items() if j != self.variable)
        return terms[self.variable], np.asarray(rest) - self.sum.constant


def inexact_terms(chain: Chain | None, sums: Sequence[Sum]) -> tuple[Term, ...]:
    return tuple(terms_of(chain, [rule for rule in sums if rule.kind != EXACT]))


def terms_of(chain: Chain | None, sums: Sequence[Sum]) -> Iterator[Term]:
    """Yields the terms of each sum whose difference or equality the chain models."""
    firsts = {link.variable: link.steps[0] for link in chain.links if link.steps} if chain else {}
    for rule in sums:
        first, step = firsts.get(rule.variables[0]), rule.steps.min()
        if rule.kind == SOMETIMES:
            spike = NumberMargin(Cells(step), UniformMargin(-step / 2, step / 2), (), np.empty(0))
        elif isinstance(first, Difference):
            spike = first.of_difference.margin
        else:
            continue
        for j in rule.variables:
            if chain and isinstance(margin := chain.features[j].margin, NumberMargin):
                yield Term(j, margin, rule, spike)
