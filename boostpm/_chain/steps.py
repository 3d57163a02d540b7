"""The three steps that a link may have, in their order."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._common.types import Bins, Floats, Places
from .._kernels.gradient_tree import Forest
from .._kernels.likelihoods import LOG_SPREADS
from .curves import Atoms, Curve, Holes, Shape, Shifted, Tilted, Uniform, WithAtoms, WithHoles
from .difference import Baseline, Translated
from .logistic import Logits
from .parents import SCORE_LIMIT, Feature, NumberFeature, Parents, binned, places_among
from .regression import Regression

# A score that is spread more widely would put much of its mass beyond the data.
LARGEST_SPREAD = 2.0


@dataclass(frozen=True, eq=False)
class Location:
    """Shifts and spreads a number's score. Its large heaps stand aside, and keep their shares."""

    feature: Feature
    heaps: Floats
    regression: Regression
    spread: float  # about the regression; the unit of the forest's shifts
    spread_effects: dict[int, Floats]  # of each level on the log of that spread
    cuts: Floats  # bin the regression's prediction, which is the forest's last feature
    forest: Forest
    shape: Shape

    def curve(self, inner: Curve, parents: Parents, bins: Bins) -> Curve:
        prediction = self.regression.predict(parents, self.feature, self._holes)
        scores = self.forest.predict(np.vstack([bins, binned(prediction, self.cuts)]))
        shifts, log_spreads = scores.T.astype(float)
        unit = self.spread * np.exp(parents.total(self.spread_effects))
        spreads = unit * self.shape.widening * np.exp(log_spreads.clip(*LOG_SPREADS))
        curve = Shifted(
            (prediction + unit * shifts).clip(-SCORE_LIMIT, SCORE_LIMIT),
            np.minimum(spreads, LARGEST_SPREAD),
            self.shape,
        )
        return WithHoles(curve, self._holes) if len(self.heaps) else curve

    @cached_property
    def _holes(self) -> Holes:
        return Holes(*self.feature.position_of(self.heaps)[1:])


@dataclass(frozen=True, eq=False)
class Logistic:
    """Multiplies the odds of some values that have cells, against those of all the others."""

    feature: Feature
    values: Floats
    logits: Logits  # of the others, and then of each value

    def curve(self, inner: Curve, parents: Parents, bins: Bins) -> Curve:
        edges, classes = self._pieces
        return Tilted(inner, edges, self.logits.at(parents)[classes].T.astype(np.float32))

    @cached_property
    def _pieces(self) -> tuple[Floats, Places]:
        return pieces_of(self.feature, self.values)


def pieces_of(feature: Feature, values: Floats) -> tuple[Floats, Places]:
    """Cuts [0, 1] at the cells of values. A piece has its value's number from 1, or else 0."""
    _, lower, upper = feature.position_of(values)
    edges = np.unique(np.hstack([0, lower, upper, 1]))
    middles = (edges[:-1] + edges[1:]) / 2
    n_begun, n_ended = np.searchsorted(lower, middles), np.searchsorted(upper, middles)
    return edges, n_begun * (n_begun > n_ended)


@dataclass(frozen=True, eq=False)
class Tilt:
    """Multiplies the odds of classes: levels, values, or ranges of values."""

    feature: Feature
    firsts: Floats  # the least value of each class but the first
    forest: Forest

    def curve(self, inner: Curve, parents: Parents, bins: Bins) -> Curve:
        return Tilted(inner, self._edges, self.forest.predict(bins))

    @cached_property
    def _edges(self) -> Floats:
        return class_edges(self.feature, self.firsts)


def class_edges(feature: Feature, firsts: Floats) -> Floats:
    return np.hstack([0, feature.position_of(firsts).lower, 1])


@dataclass(frozen=True, eq=False)
class LookUp:
    """Gives masses to the values that the training rows had beside each value of one parent."""

    feature: Feature
    parent: int
    keys: Floats  # the parent's values, ascending
    sizes: Places  # how many of `values` belong to each key
    values: Floats
    masses: Floats

    def curve(self, inner: Curve, parents: Parents, bins: Bins) -> Curve:
        return WithAtoms(inner, self._atoms, places_among(self.keys, parents.keys(self.parent)))

    @cached_property
    def _atoms(self) -> Atoms:
        position = self.feature.position_of(self.values)
        return Atoms(self.sizes, position.lower, position.upper, self.masses)


@dataclass(frozen=True, eq=False)
class Difference:
    """Models a number less a baseline, by a margin and steps. Heaps may stand aside."""

    feature: NumberFeature
    heaps: Floats
    baseline: Baseline
    of_difference: NumberFeature
    steps: tuple["Step", ...]

    def curve(self, inner: Curve, parents: Parents, bins: Bins) -> Curve:
        curve = Translated(
            curve_after(self.steps, parents, bins),
            self.feature.margin,
            self.of_difference.margin,
            self.baseline.offsets(parents),
            self.baseline.spreads(parents),
        )
        groups = np.zeros(parents.n_rows, np.intp)
        return WithAtoms(curve, self._atoms, groups) if len(self.heaps) else curve

    @cached_property
    def _atoms(self) -> Atoms:
        _, lower, upper = self.feature.position_of(self.heaps)
        return Atoms(np.array([len(lower)]), lower, upper, upper - lower)


Step: TypeAlias = Difference | Location | Logistic | Tilt | LookUp


def count_trees(step: Step) -> int:
    if isinstance(step, Difference):
        return sum(map(count_trees, step.steps))
    return len(step.forest.sizes) if isinstance(step, Location | Tilt) else 0


def curve_after(steps: Iterable[Step], parents: Parents, bins: Bins) -> Curve:
    curve: Curve = Uniform()
    for step in steps:
        curve = step.curve(curve, parents, bins)
    return curve
