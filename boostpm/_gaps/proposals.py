"""Proposes fillings for some cells of each row, from the working normal given the row's others.

A row's proposals are a Latin hypercube that passes through its current filling. Given the whole
set, each of them is then equally likely to be the current one, which makes a choice among them by
importance weights a valid Markov step.
"""

import numpy as np

from .._common.hashing import Keys, salted
from .._common.normal import by_count
from .._common.types import Floats, Mask, Places
from .normal import WorkingNormal
from .streams import uniforms_of

# Levels are proposed half by their linear probabilities, which may be far off, and half evenly.
EVEN_SHARE = 0.5


class Proposals:
    """Holds cells by proposals, of which the first is the current one. The cells go row by row."""

    def __init__(
        self, normal: WorkingNormal, points: Floats, is_moved: Mask, keys: Keys, count: int
    ) -> None:
        self._normal, self._scales, self._is_moved = normal, normal.scales, is_moved
        self.rows, self.variables = np.nonzero(is_moved.T)
        self._cells = np.zeros(is_moved.shape, np.intp)
        self._cells[self.variables, self.rows] = np.arange(len(self.rows))
        self._places = self._scales.firsts[self.variables]

        noise = uniforms_of(salted(keys[self.rows], self.variables), 2 * count + 1)
        strata = noise[:, :count].argsort(axis=1) + noise[:, count:-1]
        self._offsets = (strata - strata[:, :1]) / count
        self._shares = noise[:, -1]  # how far along its level or cell each current value is put
        # The ranks are the proposals' uniforms, which order those of a single cell by value.
        self.values, self.ranks, self.log_densities = np.zeros((3, len(self.rows), count))
        self.values[:, 0] = points[self.variables, self.rows]

        coordinates, is_open = self._scales.coordinates(points), is_moved[self._scales.owners]
        gradients = normal.gradients(coordinates, is_open)[self._places, self.rows]
        self._gradients = gradients[:, None].repeat(count, axis=1)
        if (has_factor := is_moved[self._scales.is_factor].any(axis=0)).any():
            expected = normal.moments(coordinates, is_open & has_factor)[0]
            for j in self._scales.factors:
                self._propose_levels(j, expected[self._scales.places(j), is_moved[j]])
        self._propose_numbers()

    def _through(self, cells: Places, current: Floats) -> Floats:
        """Returns the uniforms of these cells' proposals, given that of the current one."""
        self.ranks[cells] = ranks = (current[..., None] + self._offsets[cells]) % 1
        return ranks

    def _propose_levels(self, variable: int, expected: Floats) -> None:
        factor, cells = self._scales.factors[variable], self._cells_of(variable)
        if len(cells) == 0:
            return
        chances = (1 - EVEN_SHARE) * factor.chances(expected) + EVEN_SHARE / len(factor.shares)
        running, each = chances.cumsum(axis=1), np.arange(len(cells))
        current = self.values[cells, 0].astype(np.intp)
        ranks = self._through(cells, (running - self._shares[cells, None] * chances)[each, current])
        levels = np.zeros(ranks.shape, np.intp)
        for ends in running.T[:-1]:
            levels += ranks > ends[:, None]
        levels[:, 0] = current
        self.values[cells] = levels
        self.log_densities[cells] = np.log(chances[each[:, None], levels])

        # The numbers of the same rows will be proposed given these levels.
        block = self._scales.places(variable)
        centred = factor.of_levels - self._normal.means[block, None]
        effects = self._normal.precision[:, block] @ centred
        beside = np.flatnonzero(self._is_moved[variable, self.rows])
        theirs = self.values[self._cells[variable, self.rows[beside]]].astype(np.intp)
        self._gradients[beside] -= effects[self._places[beside, None], theirs]

    def _propose_numbers(self) -> None:
        numbers = [
            (number, cells)
            for j, number in self._scales.numbers.items()
            if len(cells := self._cells_of(j))
        ]
        scores = np.zeros(self.values.shape)
        for number, cells in numbers:
            scores[cells, 0] = number.scores_in_cells(self.values[cells, 0], self._shares[cells])
        for rows, variables in by_count(self._is_moved & ~self._scales.is_factor[:, None]):
            cells = self._cells[variables, rows[:, None]]
            means, axes, spreads = self._normal.conditionals(
                self._places[cells], self._gradients[cells]
            )
            current = axes.swapaxes(1, 2) @ (scores[cells, :1] - means[..., :1]) / spreads
            errors = t_quantile(self._through(cells, t_cdf(current[..., 0])))
            errors[..., :1] = current
            scores[cells, 1:] = (means + axes @ (spreads * errors))[..., 1:]
            self.log_densities[cells] = t_log_pdf(errors)
        for number, cells in numbers:
            new = number.values_at(scores[cells, 1:].ravel())
            self.values[cells, 1:] = new.reshape(len(cells), -1)
            log_slopes = number.log_slope(self.values[cells].ravel(), scores[cells].ravel())
            self.log_densities[cells] += log_slopes.reshape(len(cells), -1)

    def _cells_of(self, variable: int) -> Places:
        return self._cells[variable, self._is_moved[variable]]


def t_cdf(errors: Floats) -> Floats:
    """Student's t with two degrees of freedom has closed forms, and heavier tails than any fit."""
    return 0.5 + errors / np.sqrt(8 + 4 * errors**2)


def t_quantile(uniforms: Floats) -> Floats:
    return (uniforms - 0.5) * np.sqrt(2 / (uniforms * (1 - uniforms)).clip(1e-16))


def t_log_pdf(errors: Floats) -> Floats:
    """Leaves out the constant."""
    return -1.5 * np.log(2 + errors**2)
