"""Writes and reads the chain. Reading trusts nothing."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast, get_args

import numpy as np

from .._common.body import Reader, Writer, count, require
from .._common.types import Floats
from .._common.variable import HUGE
from .._kernels.gradient_tree import NODE, Forest
from .._kernels.shifted import SHAPE_KNOTS
from .._trees.start import Margin
from .chain import Chain
from .curves import Holes, Shape
from .links import Link
from .logistic import Logits, parents_of_inputs
from .margins import RESIDUAL_MARGIN, LevelMargin, NumberMargin
from .parents import GAP_KEY, LOGGED, MOST_BINS, PLAIN, FactorFeature, Feature, NumberFeature
from .regression import Line, Regression
from .steps import Location, Logistic, LookUp, Step, Tilt

SINGLE = np.dtype(np.float32)
LARGEST_SLOPE, LARGEST_LOG = 1e100, 20  # beyond these, a damaged file could overflow a prediction


def write_chain(chain: Chain, out: Writer) -> dict[str, Any]:
    indicators = cast(list[FactorFeature], chain.features[len(chain.links) :])
    out.floats([indicator.margin.shares[1] for indicator in indicators])
    cuts, groups = [], []
    for feature in chain.features:
        if isinstance(feature, NumberFeature):
            out.floats(feature.cuts, feature.span, feature.width, feature.groups)
            cuts.append(len(feature.cuts))
            groups.append(len(feature.groups))
    links = [write_link(link, out) for link in chain.all_links]
    return {
        "kind": "chain",
        "cuts": cuts,
        "groups": groups,
        "flags": chain.indicated,
        "links": links,
    }


def write_link(link: Link, out: Writer) -> dict[str, Any]:
    out.floats(link.credits)
    steps = [write_step(step, out) for step in link.steps]
    guess = link.guess and write_regression(link.guess, out)
    return {"variable": link.variable, "parents": link.parents, "steps": steps, "guess": guess}


def write_step(step: Step, out: Writer) -> dict[str, Any]:
    if isinstance(step, LookUp):
        out.floats(step.keys, step.values, step.masses)
        return {"kind": "look-up", "parent": step.parent, "sizes": step.sizes.tolist()}
    if isinstance(step, Logistic):
        logits = step.logits
        out.floats(step.values, logits.intercepts, logits.slopes, *logits.effects.values())
        inputs = {"numbers": logits.numbers, "factors": list(logits.effects)}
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
    return entry | {"spreads": list(step.spread_effects)}


def write_regression(regression: Regression, out: Writer) -> dict[str, Any]:
    for line in (*regression.formulas.values(), regression.line):
        out.floats(line.intercept, line.slopes)
    out.floats(*regression.effects.values())
    return {
        "numbers": regression.numbers,
        "formulas": list(regression.formulas),
        "factors": list(regression.effects),
    }


def read_chain(entry: dict[str, Any], source: Reader, margins: Sequence[Margin]) -> Chain:
    sizes, n_groups = iter(entry["cuts"]), iter(entry.get("groups", ()))
    indicated = tuple(
        None if variable is None else count(variable, len(margins) - 1)
        for variable in entry["flags"]
    )
    shares = source.floats(len(indicated), low=1e-13, high=1 - 1e-13).tolist()
    indicators = [LevelMargin((1 - share, share)) for share in shares]

    def read_feature(margin: Margin) -> Feature:
        if isinstance(margin, LevelMargin):
            return FactorFeature(margin)
        cuts = read_ascending(source, count(next(sizes, None), MOST_BINS - 1))
        span, width = source.interval(is_finite=True), source.floats(1, low=1e-306).item()
        require(span[0] < span[1], "a feature's range")
        whole = margin if isinstance(margin, NumberMargin) else RESIDUAL_MARGIN
        return NumberFeature(whole, cuts, span, width, read_ascending(source, next(n_groups, 0)))

    features = tuple(map(read_feature, [*margins, *indicators]))
    order = [count(link["variable"]) for link in entry["links"]]
    require(sorted(order) == list(range(len(features))), "the chain's order")
    for indicator, column in enumerate(indicated, len(margins)):
        later = set(order[order.index(indicator) :]) & set(range(len(margins)))
        require(
            column in later if column is not None else not later,
            "the place of a missingness indicator",
        )
    links = []
    for place, link in enumerate(entry["links"]):
        parents = among(link["parents"], order[:place])
        credits = source.floats(len(parents), low=0, high=1)
        feature = features[order[place]]
        steps = tuple(read_step(step, source, feature, features, parents) for step in link["steps"])
        kinds = [type(step) for step in steps]
        require(kinds == [kind for kind in get_args(Step) if kind in kinds], "a link")
        guess = link["guess"] and read_regression(link["guess"], source, features, order[:place])
        links.append(Link(order[place], parents, credits, steps, guess or None))
    return Chain(features, tuple(links), indicated)


def read_step(
    entry: dict[str, Any],
    source: Reader,
    feature: Feature,
    features: Sequence[Feature],
    parents: list[int],
) -> Step:
    if entry["kind"] == "look-up":
        return read_look_up(entry, source, feature, parents)
    if entry["kind"] == "logistic":
        return read_logistic(entry, source, feature, features, parents)
    if entry["kind"] == "tilt":
        forest = read_forest(entry["trees"], source, len(parents), count(entry["classes"], 256))
        return Tilt(feature, read_ascending(source, entry["classes"] - 1), forest)
    if entry["kind"] != "location" or not feature.is_ordered:
        raise ValueError("the kind of a step is wrong")
    forest = read_forest(entry["trees"], source, len(parents) + 1, 2)
    heaps = read_ascending(source, entry["heaps"])
    cuts = read_ascending(source, count(entry["cuts"], MOST_BINS - 1))
    spread, widening, contamination = source.floats(3, low=1e-9, high=1e3).tolist()
    cdf = read_ascending(source, len(SHAPE_KNOTS))
    require(contamination < 1 and (cdf[0], cdf[-1]) == (0, 1) and np.diff(cdf).all(), "a shape")
    require(Holes(*feature.position_of(heaps)[1:]).free > 0, "a heap")
    regression = read_regression(entry, source, features, parents)
    effects = read_effects(entry.get("spreads", []), source, features, parents, LARGEST_LOG)
    shape = Shape(widening, cdf, contamination)
    return Location(feature, heaps, regression, spread, effects, cuts, forest, shape)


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


def read_logistic(
    entry: dict[str, Any],
    source: Reader,
    feature: Feature,
    features: Sequence[Feature],
    parents: list[int],
) -> Logistic:
    values, numbers = read_ascending(source, entry["values"]), among(entry["numbers"], parents)
    n_classes = 1 + count(len(values), MOST_BINS)
    read = partial(source.floats, n_classes, low=-LARGEST_SLOPE, high=LARGEST_SLOPE)
    intercepts, slopes = read(), read(len(parents_of_inputs(features, numbers)))
    effects = {j: read(features[j].n_levels) for j in among(entry["factors"], parents)}
    return Logistic(feature, values, Logits(numbers, intercepts, slopes, effects))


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


def read_ascending(source: Reader, size: int, most: float = HUGE) -> Floats:
    values = source.floats(size, high=most)
    require((np.diff(values) >= 0).all(), "an order")
    return values


def among(places: Any, allowed: Sequence[int]) -> list[int]:
    found = [count(place) for place in places]
    require(len(set(found)) == len(found) and set(found) <= set(allowed), "a list of variables")
    return found
