"""The fitted distribution of points, which is all that questions need to know of a fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeAlias, cast

import numpy as np

from .._chain.chain import Chain
from .._chain.margins.whole import LevelMargin, NumberMargin, WholeMargin
from .._common.caching import cached_property
from .._common.measure import Batch, Integrand, Measure, subtract
from .._common.rows import are_complete
from .._common.types import Floats, Places
from .._common.variable import Cells, Domain, move_off_bounds
from .._smooth.margin import PlainMargin
from .._smooth.mixture_start import MixtureStart
from .._trees.measures import MarginalMeasure
from .._trees.start import Margin, Start

Checkpoint: TypeAlias = Callable[[], None]  # raises if the work has been cancelled


def carry_on() -> None:
    """Is the checkpoint of work that cannot be cancelled."""


@dataclass(frozen=True, eq=False)
class Model:
    """Holds a sum of measures, as in equation (6). Points are variables by rows."""

    domain: Domain
    measures: tuple[Measure, ...]
    with_gaps: Chain | None = None  # the distribution of rows with their gaps, if the data had any
    given: list[int] = field(default_factory=list)  # which lead the chain, and are not modelled
    # If so that chain's indicators ignore the values, and the measures serve its complete rows.
    are_gaps_random: bool = False

    @property
    def start(self) -> Start | MixtureStart:
        return cast(Start | MixtureStart, self.measures[0])

    @property
    def margins(self) -> tuple[Margin, ...]:
        """Returns the margins of the start, which are whole for variables that no tree moves."""
        return self.start.margins

    @cached_property
    def chain(self) -> Chain | None:
        return next((measure for measure in self.measures if isinstance(measure, Chain)), None)

    @property
    def reads_gaps(self) -> bool:
        """Tells whether one chain serves the complete rows and those with gaps alike."""
        return self.with_gaps is self.measures[-1]

    @property
    def points_per_row(self) -> int:
        """Returns the number of points that are evaluated for the density of one row."""
        return 1

    def rough_margin(self, variable: int) -> WholeMargin:
        """Returns a variable's start and its marginal trees, with its levels or its cells."""
        start, known = self.margins[variable], self.domain[variable]
        if isinstance(start, WholeMargin):
            return start
        if known.shares:
            return LevelMargin(known.shares)
        marginals = (each for each in self.measures if isinstance(each, MarginalMeasure))
        # The trees that follow a joint start are not those of a single variable.
        is_own = isinstance(self.start, Start)
        trees = next((each.trees for each in marginals if is_own and each.variable == variable), ())
        cells = known.cells or Cells()
        return NumberMargin(cells, cast(PlainMargin, start), trees, np.zeros(len(cells.left)))

    def has_margin_of(self, variable: int) -> bool:
        """Tells whether nothing else moves a variable, so that its rough margin is exact."""
        links = self.chain.links if self.chain else ()
        is_linked = any(link.steps for link in links if link.variable == variable)
        kinds = Start, MarginalMeasure, Chain
        return not (is_linked or self.given) and all(isinstance(x, kinds) for x in self.measures)

    def has_density_of(self, variables: list[int]) -> bool:
        """Tells whether the joint density of these ascending variables is known exactly."""
        is_whole = len(variables) == len(self.domain)
        return is_whole or bool(self.chain and self.chain.is_led_by(variables))

    def along(
        self, free: int, variables: list[int], points: Floats, checkpoint: Checkpoint
    ) -> Integrand:
        """Returns the log density of `variables`, less a constant in each row of `points`."""
        points = points.copy()
        move_off_bounds(self.domain, points)
        chain = self.chain if self.chain and self.chain.is_led_by(variables) else None
        by_links = chain.along(free, len(variables), points) if chain else None

        def log_density(rows: Places, values: Floats) -> tuple[Floats, Floats]:
            checkpoint()
            move_off_bounds([self.domain[free]], (values := values.copy())[None])
            if by_links:
                return by_links(rows, values)
            repeated = points.take(rows, axis=1)
            repeated[free] = values
            found = self.log_density(repeated, checkpoint)
            return found, repeated if self.points_per_row == 1 else repeated[:0]

        return log_density

    def forward(self, points: Floats, checkpoint: Checkpoint) -> Floats:
        """Replaces points with their residuals, and returns their log density."""
        return subtract(self.measures, points, checkpoint)

    def inverse(self, points: Floats, checkpoint: Checkpoint) -> None:
        """Replaces residuals with the points that they came from, as in equation (7)."""
        for measure in reversed(self.measures):
            checkpoint()
            measure.inverse(points)

    def log_density(self, points: Floats, checkpoint: Checkpoint) -> Floats:
        """Scores complete rows, whose points it may overwrite."""
        *_, batch = self.trace(points, checkpoint)
        return batch.log_density

    def trace(self, points: Floats, checkpoint: Checkpoint) -> Iterator[Batch]:
        """Scores complete rows, and yields their state after each measure."""
        move_off_bounds(self.domain, points)
        batch = Batch.of(points)
        for measure in self.measures:
            checkpoint()
            measure.forward(batch)
            yield batch

    def log_density_with_gaps(
        self, points: Floats, checkpoint: Checkpoint
    ) -> tuple[Floats, Floats]:
        """Scores the modelled values that each row has, and apart from them its pattern of gaps.

        A gap is NaN, and the missingness indicators follow the variables.
        """
        n_variables, chain = len(self.domain), self.chain if self.given else self.with_gaps
        terms = chain.log_terms(points, self.given).sum(axis=0) if chain else np.zeros(points.shape)
        # Terms are added one by one, since the order within a sum depends on the number of rows.
        of_values, of_gaps = (
            reduce(np.add, part, np.zeros(points.shape[1]))
            for part in np.split(terms, [n_variables])
        )
        if chain is None or self.are_gaps_random:
            is_complete = are_complete(points, n_variables)
            complete = points[:n_variables].compress(is_complete, axis=1)
            of_values[is_complete] = self.forward(complete, checkpoint)
        return of_values, of_gaps

    def inverse_with_gaps(self, points: Floats, checkpoint: Checkpoint) -> None:
        """Turns a uniform for each variable and each missingness indicator into a row."""
        values = points[: len(self.domain)]
        uniforms = values.copy()
        cast(Chain, self.with_gaps).draw_with_gaps(points)
        if self.are_gaps_random:
            is_complete = are_complete(values, len(values))
            self.inverse(complete := uniforms.compress(is_complete, axis=1), checkpoint)
            values[:, is_complete] = complete
