"""Writes and reads the steps of a link. Reading trusts nothing."""

from collections.abc import Sequence
from functools import partial
from typing import Any, get_args

import numpy as np

from .._common.body import Reader, Writer, count, require
from .._common.types import Floats
from .._common.variable import HUGE
from .._kernels.chain.gradient_tree import NODE, Forest
from .._kernels.chain.shifted import SHAPE_KNOTS
from ..control import MAX_BINS
from .difference import Baseline
from .logistic import Logits, fine_among, parents_of_inputs
from .parents import GAP_KEY, LOGGED, PLAIN, Feature, NumberFeature
from .regression import Line, Regression
from .saved_margins import read_ascending, read_difference, write_difference
from .steps import Difference, Location, Logistic, LookUp, Shape, Step, Tilt, holes_at

SINGLE = np.dtype(np.float32)
LARGEST_SLOPE, LARGEST_LOG = 1e100, 20  # beyond these, a damaged file could overflow a prediction


def write_step(step: Step, out: Writer) -> dict[str, Any]:
    if isinstance(step, LookUp):
        out.floats(step.keys, step.values, step.masses)
        return {"kind": "look-up", "parent": step.parent, "sizes": step.sizes.tolist()}
    if isinstance(step, Difference):
        baseline = step.baseline
        out.floats(step.heaps, baseline.line.intercept, baseline.line.slopes)
        out.floats(*baseline.effects.values(), *baseline.spread_effects.values())
        return {
            "kind": "difference",
            "heaps": len(step.heaps),
            "numbers": baseline.numbers,
            "factors": list(baseline.effects),
            "spreads": list(baseline.spread_effects),
            "difference": write_difference(step.of_difference, out),
            "steps": [write_step(each, out) for each in step.steps],
        }
    if isinstance(step, Logistic):
        logits = step.logits
        out.floats(step.values, logits.intercepts, logits.slopes, *logits.effects.values())
        inputs = {"numbers": logits.numbers, "factors": list(logits.effects), "logs": True}
        return {"kind": "logistic", "values": len(step.values)} | inputs
    out.records(step.forest.nodes)
    out.records(step.forest.values)
    if isinstance(step, Tilt):
        out.floats(step.firsts)
        return {"kind": "tilt", "trees": step.forest.sizes, "classes": len(step.firsts) + 1}
    shape = step.shape
    out.floats(step.heaps, step.cuts, step.spread, shape.widening, shape.contamination, shape.cdf)
    sizes = {"trees": step.forest.sizes, "heaps": len(step.heaps), "cuts": len(step.cuts)}
    entry = {"kind": "location"} | sizes | write_regression(step.regression, out)
    out.floats(*step.spread_effects.values())
    return entry | {"spreads": list(step.spread_effects), "forests": step.n_forests}


def write_regression(regression: Regression, out: Writer) -> dict[str, Any]:
    for line in (*regression.formulas.values(), regression.line):
        out.floats(line.intercept, line.slopes)
    out.floats(*regression.effects.values())
    return {
        "numbers": regression.numbers,
        "formulas": list(regression.formulas),
        "factors": list(regression.effects),
    }


def read_steps(
    entries: Any, source: Reader, feature: Feature, features: Sequence[Feature], parents: list[int]
) -> tuple[Step, ...]:
    steps = tuple(read_step(entry, source, feature, features, parents) for entry in entries)
    kinds = [type(step) for step in steps]
    require(kinds == [kind for kind in get_args(Step) if kind in kinds], "a link")
    return steps


def read_step(
    entry: dict[str, Any],
    source: Reader,
    feature: Feature,
    features: Sequence[Feature],
    parents: list[int],
) -> Step:
    if entry["kind"] == "look-up":
        return read_look_up(entry, source, feature, parents)
    if entry["kind"] == "difference" and isinstance(feature, NumberFeature):
        return read_difference_step(entry, source, feature, features, parents)
    if entry["kind"] == "logistic":
        return read_logistic(entry, source, feature, features, parents)
    if entry["kind"] == "tilt":
        forest = read_forest(entry["trees"], source, len(parents), count(entry["classes"], 256))
        return Tilt(feature, read_ascending(source, entry["classes"] - 1), forest)
    if entry["kind"] != "location" or not feature.is_ordered:
        raise ValueError("the kind of a step is wrong")
    forest = read_forest(entry["trees"], source, len(parents) + 1, 2)
    heaps = read_ascending(source, entry["heaps"])
    cuts = read_ascending(source, count(entry["cuts"], MAX_BINS - 1))
    spread, widening, contamination = source.floats(3, low=1e-9, high=1e3).tolist()
    cdf = read_ascending(source, len(SHAPE_KNOTS))
    require(contamination < 1 and (cdf[0], cdf[-1]) == (0, 1) and np.diff(cdf).all(), "a shape")
    require(holes_at(feature, heaps).free > 0, "a heap")
    regression = read_regression(entry, source, features, parents)
    effects = read_effects(entry.get("spreads", []), source, features, parents, LARGEST_LOG)
    shape, n_forests = Shape(widening, cdf, contamination), count(entry.get("forests", 1))
    return Location(feature, heaps, regression, spread, effects, cuts, forest, shape, n_forests)


def read_regression(
    entry: dict[str, Any], source: Reader, features: Sequence[Feature], parents: list[int]
) -> Regression:
    def read_line(n_inputs: int) -> Line:
        terms = source.floats(1 + n_inputs, low=-LARGEST_SLOPE, high=LARGEST_SLOPE)
        return Line(float(terms[0]), terms[1:])

    numbers = among(entry["numbers"], parents)
    formulas = {
        scale: read_line(len(numbers)) for scale in among(entry["formulas"], [PLAIN, LOGGED])
    }
    line = read_line(len(numbers) + len(formulas))
    effects = read_effects(entry["factors"], source, features, parents, LARGEST_SLOPE)
    return Regression(numbers, formulas, line, effects)


def read_effects(
    factors: Any, source: Reader, features: Sequence[Feature], parents: list[int], most: float
) -> dict[int, Floats]:
    return {
        j: source.floats(features[j].n_levels, low=-most, high=most)
        for j in among(factors, parents)
    }


def read_difference_step(
    entry: dict[str, Any],
    source: Reader,
    feature: NumberFeature,
    features: Sequence[Feature],
    parents: list[int],
) -> Difference:
    heaps, numbers = read_ascending(source, entry["heaps"]), among(entry["numbers"], parents)
    require(holes_at(feature, heaps).free > 0, "a heap")
    line = Line(source.floats(1).item(), source.floats(len(numbers)))
    effects = read_effects(entry["factors"], source, features, parents, HUGE)
    spreads = read_effects(entry["spreads"], source, features, parents, LARGEST_LOG)
    of_difference = read_difference(entry["difference"], source)
    require(all(each["kind"] != "difference" for each in entry["steps"]), "a difference")
    steps = read_steps(entry["steps"], source, of_difference, features, parents)
    baseline = Baseline(numbers, line, effects, spreads)
    return Difference(feature, heaps, baseline, of_difference, steps)


def read_logistic(
    entry: dict[str, Any],
    source: Reader,
    feature: Feature,
    features: Sequence[Feature],
    parents: list[int],
) -> Logistic:
    values, numbers = read_ascending(source, entry["values"]), among(entry["numbers"], parents)
    n_classes = 1 + count(len(values), MAX_BINS)
    read = partial(source.floats, n_classes, low=-LARGEST_SLOPE, high=LARGEST_SLOPE)
    fine = fine_among(features, numbers)
    n_lacking = 0 if entry.get("logs") else len(fine)
    intercepts, slopes = read(), read(len(parents_of_inputs(features, numbers)) - n_lacking)
    slopes = np.pad(slopes, [(0, 0), (0, n_lacking)])
    effects = {j: read(features[j].n_levels) for j in among(entry["factors"], parents)}
    return Logistic(feature, values, Logits(numbers, fine, intercepts, slopes, effects))


def read_look_up(
    entry: dict[str, Any], source: Reader, feature: Feature, parents: list[int]
) -> LookUp:
    sizes = np.array([count(size, 2**31) for size in entry["sizes"]], np.intp)
    keys, values = read_ascending(source, len(sizes), GAP_KEY), source.floats(int(sizes.sum()))
    masses, groups = source.floats(len(values), low=0, high=1), np.arange(len(sizes)).repeat(sizes)
    require(len(values) and np.bincount(groups, masses).max() < 1 - 1e-10, "a look-up")
    require((np.diff(values)[np.diff(groups) == 0] > 0).all(), "a look-up")
    return LookUp(feature, among([entry["parent"]], parents)[0], keys, sizes, values, masses)


def read_forest(sizes: Any, source: Reader, n_features: int, n_outputs: int) -> Forest:
    sizes = [count(size, 2**16) for size in sizes]
    nodes = source.records(NODE, sum(sizes))
    n_leaves = (len(nodes) + len(sizes)) // 2
    values = source.records(SINGLE, n_leaves * n_outputs).reshape(n_leaves, n_outputs)
    require((np.abs(values) <= 10).all(), "a leaf")
    return Forest(nodes, sizes, values, n_features)


def among(places: Any, allowed: Sequence[int]) -> list[int]:
    found = [count(place) for place in places]
    require(len(set(found)) == len(found) and set(found) <= set(allowed), "a list of variables")
    return found
