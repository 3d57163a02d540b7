"""The steps that a link may have. Each makes a curve, a distribution on [0, 1] for each row.

`compile` takes the curve of the steps before, and the variables that a forest has as features.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._common.types import Floats, Places
from .._kernels.chain.curves import Curve, Holes, Translated, WithAtoms, WithHoles
from .._kernels.chain.gradient_tree import Forest
from .._kernels.chain.shifted import Shifted
from .._kernels.chain.tilted import LEAST_CLASS_MASS, TiltedByForest, TiltedByLines
from .difference import Baseline
from .logistic import Logits
from .parents import Feature, NumberFeature, sum_of
from .regression import Regression


@dataclass(frozen=True, eq=False)
class Shape:
    """Describes how a location's errors depart from the reference distribution, in all rows."""

    widening: float
    cdf: Floats  # at SHAPE_KNOTS
    contamination: float  # the share that ignores the shift, which bounds what an outlier costs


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
    n_forests: int = 1  # whose mean `forest` is

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        holes, shape = holes_at(self.feature, self.heaps), self.shape
        curve = Shifted(
            self.regression.compile(self.feature, holes),
            self.spread,
            sum_of(self.spread_effects),
            self.cuts,
            self.forest,
            read,
            shape.widening,
            shape.cdf,
            shape.contamination,
        )
        return WithHoles(curve, holes) if len(self.heaps) else curve


def holes_at(feature: Feature, heaps: Floats) -> Holes:
    return Holes(*feature.margin.position_of(heaps)[1:])


@dataclass(frozen=True, eq=False)
class Logistic:
    """Multiplies the odds of some values that have cells, against those of all the others."""

    feature: Feature
    values: Floats
    logits: Logits  # of the others, and then of each value

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        edges, classes = pieces_of(self.feature, self.values)
        return TiltedByLines(inner, edges, self.logits.compile(), classes)


def pieces_of(feature: Feature, values: Floats) -> tuple[Floats, Places]:
    """Cuts [0, 1] at the cells of values. A piece has its value's number from 1, or else 0."""
    _, lower, upper = feature.margin.position_of(values)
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

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        return TiltedByForest(inner, class_edges(self.feature, self.firsts), self.forest, read)


def class_edges(feature: Feature, firsts: Floats) -> Floats:
    return np.hstack([0, feature.margin.position_of(firsts).lower, 1])


def class_masses(cdf: Floats) -> Floats:
    return np.maximum(np.diff(cdf, axis=0), LEAST_CLASS_MASS)


@dataclass(frozen=True, eq=False)
class LookUp:
    """Gives masses to the values that the training rows had beside each value of one parent."""

    feature: Feature
    parent: int
    keys: Floats  # the parent's values, ascending
    sizes: Places  # how many of `values` belong to each key
    values: Floats
    masses: Floats

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        _, lower, upper = self.feature.margin.position_of(self.values)
        return WithAtoms(inner, self.sizes, lower, upper, self.masses, self.parent, self.keys)


@dataclass(frozen=True, eq=False)
class Difference:
    """Models a number less a baseline, by a margin and steps. Heaps may stand aside."""

    feature: NumberFeature
    heaps: Floats
    baseline: Baseline
    of_difference: NumberFeature
    steps: tuple["Step", ...]

    def compile(self, inner: Curve, read: list[int]) -> Curve:
        margins = self.feature.margin.kernel, self.of_difference.margin.kernel
        baseline = self.baseline.compile(), sum_of(self.baseline.spread_effects)
        curve = Translated(curve_after(self.steps, read), *margins, *baseline)
        if len(self.heaps) == 0:
            return curve
        _, lower, upper = self.feature.margin.position_of(self.heaps)
        return WithAtoms(curve, np.array([len(lower)]), lower, upper, upper - lower)


Step: TypeAlias = Difference | Location | Logistic | Tilt | LookUp


def count_trees(step: Step) -> int:
    if isinstance(step, Difference):
        return sum(map(count_trees, step.steps))
    return len(step.forest.sizes) if isinstance(step, Location | Tilt) else 0


def curve_after(steps: Iterable[Step], read: list[int]) -> Curve:
    curve = Curve()
    for step in steps:
        curve = step.compile(curve, read)
    return curve
