"""Chained equations: a link for each variable with gaps, given all others (van Buuren, 2007)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._chain.fitting.builder import fit_links
from .._chain.fitting.chain_rows import ChainRows
from .._chain.fitting.plan import LinkPlan
from .._chain.links import Link
from .._chain.margins.whole import Position, WholeMargin
from .._chain.parents.features import Feature, Parents
from .._common.rows import RowsInMemory
from .._common.settings import Job
from .._common.types import Floats, Mask
from .._common.variable import Domain
from .donors import MOST_COORDINATES, Donors
from .normal import WorkingNormal
from .streams import Streams, uniforms_of

# A link would blur a near-collinearity that leaves less of a number's variance than this, so it
# also reads the working normal's prediction of that number.
COLLINEAR = 0.1
N_SWEEPS = 2  # draws cost far less than fits, and let the gaps of one row settle together


@dataclass(frozen=True, eq=False)
class Equations:
    features: tuple[Feature, ...]  # of the variables, and then of the predictions
    links: tuple[Link, ...]
    normal: WorkingNormal
    predicted: dict[int, int]  # the feature that predicts each nearly collinear variable
    donors: dict[int, Donors]  # of the variables whose residuals are not drawn afresh

    @classmethod
    def of(
        cls,
        rows: RowsInMemory,
        is_gap: Mask,
        variables: Sequence[int],
        margins: Sequence[WholeMargin],
        domain: Domain,
        normal: WorkingNormal,
        job: Job,
        plan: LinkPlan,
    ) -> Self:
        """Fits links for these variables to filled rows, each where its own value was observed."""
        n_variables = len(margins)
        collinear = [
            j for j in variables if j in normal.scales.numbers and normal.unexplained(j) < COLLINEAR
        ]
        predicted = {j: k for k, j in enumerate(collinear, n_variables)}
        coordinates = normal.scales.coordinates(rows.points)
        residuals = np.vstack(
            [rows.points, *(prediction(normal, j, coordinates) for j in collinear)]
        )
        margins = [*margins, *(margins[j] for j in collinear)]
        for margin, values in zip(margins, residuals, strict=True):
            margin.forward(values)
        sample = replace(rows, points=residuals)
        linked = ChainRows(sample, margins, domain, job, plan, is_gap)
        parents = {}
        for j in variables:
            others = [k for k in range(n_variables) if k != j]
            parents[j] = linked.closest(others, j, job.settings.budget)
            parents[j] += [predicted[j]] if j in predicted else []
        links = fit_links(linked, parents, job.rng)[0]
        donors = {
            link.variable: Donors.of(link, linked, coordinates, normal, job.rng)
            for link in links
            if link.parents and not plan.is_shrunk
        }
        return cls(linked.features, links, normal, predicted, donors)

    def fill(self, points: Floats, is_gap: Mask, streams: Streams) -> None:
        """Redraws gaps that are filled already, one variable at a time."""
        scales, parents = self.normal.scales, Parents.empty(self.features, points.shape[1])
        for j, values in enumerate(points):
            parents.store(j, self._position(j, values))
        needs_coordinates = self.predicted or self.donors
        coordinates = scales.coordinates(points) if needs_coordinates else np.empty(0)
        for step, link in enumerate(self.links * N_SWEEPS):
            j, rows = link.variable, np.flatnonzero(is_gap[link.variable])
            if len(rows) == 0:
                continue
            theirs = parents.subset(link.parents, rows)
            if j in self.predicted:
                values = prediction(self.normal, j, coordinates.take(rows, axis=1))
                theirs.store(self.predicted[j], self._position(j, values))
            uniforms = uniforms_of(streams.at(step).keys[rows], 1 + MOST_COORDINATES)
            residuals = uniforms[:, 0].copy()
            if j in self.donors:
                residuals = self.donors[j].draw(coordinates.take(rows, axis=1), uniforms)
            position = link.inverse(residuals, theirs)
            parents.store_rows(j, position, rows)
            points[j, rows] = position.values
            if needs_coordinates:
                coordinates[scales.places(j), rows] = scales.by_variable[j].coordinates(
                    position.values
                )

    def _position(self, variable: int, values: Floats) -> Position:
        return self.features[variable].margin.position_of(values)


def prediction(normal: WorkingNormal, variable: int, coordinates: Floats) -> Floats:
    """Returns the value at a number's expected score, given the other variables."""
    place = normal.scales.firsts[variable]
    slopes = normal.precision[place] / normal.precision[place, place]
    scores = coordinates[place] - slopes @ (coordinates - normal.means[:, None])
    return normal.scales.numbers[variable].values_at(scores)
