"""Writes and reads the chain. Reading trusts nothing."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .._common.body import Reader, Writer, count, require
from .._common.calendar import PARTS, Calendar
from .._trees.start import Margin
from .additive.terms import Additive
from .chain import Chain
from .difference.step import Difference
from .equality.step import Equality
from .links import Link
from .location.step import Location
from .logistic.step import Logistic
from .look_up.step import LookUp
from .margins.saved import read_difference, read_feature, write_difference, write_feature
from .margins.whole import RESIDUAL_MARGIN, LevelMargin, NumberMargin
from .parents.derived import CalendarPart, Derived, Duration
from .parents.features import FactorFeature, Feature, NumberFeature
from .step import Step, StepReader, among
from .tilt.step import Tilt
from .version3.location import LocationWithHoles, read_regression
from .version3.others import LinearDifference, LinearLogistic, MixedLookUp
from .zeros.step import Zeros

# By their saved names, in the order in which a link may have them. Version 3's follow today's.
STEPS: dict[str, type[Step]] = {
    "baseline": Difference,
    "difference": LinearDifference,
    "shift and spread": Location,
    "location": LocationWithHoles,
    "zeros": Zeros,
    "logits": Logistic,
    "logistic": LinearLogistic,
    "tilt": Tilt,
    "odds by key": LookUp,
    "look-up": MixedLookUp,
    "equality": Equality,
}


def write_chain(chain: Chain, out: Writer) -> dict[str, Any]:
    indicators = cast(list[FactorFeature], chain.features[len(chain.links) :])
    out.floats([indicator.margin.shares[1] for indicator in indicators])
    sizes = [write_feature(each, out) for each in chain.features if isinstance(each, NumberFeature)]
    return {
        "kind": "chain",
        "cuts": [n_cuts for n_cuts, _ in sizes],
        "groups": [n_groups for _, n_groups in sizes],
        "flags": chain.indicated,
        "links": [write_link(link, out) for link in chain.all_links],
    }


def write_link(link: Link, out: Writer) -> dict[str, Any]:
    out.floats(link.credits)
    return {
        "variable": link.variable,
        "parents": link.parents,
        "derived": [write_derived(each, out) for each in link.derived.values()],
        "steps": [step.save(out) for step in link.steps],
        "guess": link.guess and link.guess.save(out),
    }


def write_derived(derived: Derived, out: Writer) -> dict[str, Any]:
    if isinstance(derived, CalendarPart):
        return {"kind": derived.name, "sources": derived.sources} | derived.calendar.save(out)
    return {"kind": "duration", "sources": derived.sources} | write_difference(derived.feature, out)


def read_chain(entry: dict[str, Any], source: Reader, margins: Sequence[Margin]) -> Chain:
    sizes, n_groups = iter(entry["cuts"]), iter(entry.get("groups", ()))
    indicated = tuple(
        None if variable is None else count(variable, len(margins) - 1)
        for variable in entry["flags"]
    )
    shares = source.floats(len(indicated), low=1e-13, high=1 - 1e-13).tolist()
    indicators = [LevelMargin((1 - share, share)) for share in shares]

    def feature_of(margin: Margin) -> Feature:
        if isinstance(margin, LevelMargin):
            return FactorFeature(margin)
        whole = margin if isinstance(margin, NumberMargin) else RESIDUAL_MARGIN
        return read_feature(next(sizes, None), next(n_groups, 0), source, whole)

    features = tuple(map(feature_of, [*margins, *indicators]))
    order = [count(link["variable"]) for link in entry["links"]]
    require(sorted(order) == list(range(len(features))), "the chain's order")
    for indicator, column in enumerate(indicated, len(margins)):
        later = set(order[order.index(indicator) :]) & set(range(len(margins)))
        require(
            column in later if column is not None else not later,
            "the place of a missingness indicator",
        )
    links = (read_link(link, source, features, order[:k]) for k, link in enumerate(entry["links"]))
    return Chain(features, tuple(links), indicated)


def read_link(
    entry: dict[str, Any], source: Reader, features: Sequence[Feature], earlier: list[int]
) -> Link:
    variable, parents = entry["variable"], among(entry["parents"], earlier)
    credits = source.floats(len(parents), low=0, high=1)
    numbered = enumerate(entry.get("derived", ()), len(features))
    derived = {k: read_derived(each, source, parents) for k, each in numbered}
    extended = [*features, *(each.feature for each in derived.values())]
    reader = StepReader(source, features[variable], extended, [*parents, *derived], STEPS)
    steps = reader.steps(entry["steps"])
    guess = entry["guess"] and read_guess(entry["guess"], reader._replace(parents=earlier))
    return Link(variable, features[variable], parents, steps, credits, guess or None, derived)


def read_guess(entry: dict[str, Any], reader: StepReader) -> Additive:
    if "formulas" in entry:
        return read_regression(entry, reader, np.empty(0))
    return Additive.load(entry, reader)


def read_derived(entry: dict[str, Any], source: Reader, parents: list[int]) -> Derived:
    sources = among(entry["sources"], parents)
    if entry["kind"] in PARTS and len(sources) == 1:
        return CalendarPart(sources, Calendar.load(entry, source), entry["kind"])
    require(entry["kind"] == "duration" and len(sources) == 2, "a derived parent")
    return Duration(sources, read_difference(entry, source))
