"""Writes and reads each kind of measure. Reading trusts nothing."""

from collections.abc import Sequence
from typing import Any

from .._chain.chain import Chain
from .._chain.margins.saved import read_margin, write_margin
from .._chain.margins.whole import WholeMargin
from .._chain.saved import read_chain, write_chain
from .._chain.step import among
from .._common.body import Reader, Writer, count, require
from .._common.checks import true_or_false
from .._common.measure import Measure
from .._common.variable import Domain
from .._model.subset import OnSome
from .._smooth.gaussian import GaussianMeasure
from .._smooth.margin import SmoothMargin
from .._smooth.mixture import Mixture
from .._smooth.mixture_start import MixtureStart
from .._smooth.saved import (
    read_bend,
    read_factors,
    read_mixture,
    read_whitening,
    write_map,
    write_mixture,
)
from .._trees.measures import MarginalMeasure, TreeMeasure, read_trees, write_trees
from .._trees.start import Margin, Start
from .version1.by_level import read_by_level


def write_measure(measure: Measure, out: Writer) -> dict[str, Any]:
    match measure:
        case TreeMeasure(tree):
            return {"kind": "tree", "bins": tree.n_bins, "splits": out.tree(tree)}
        case MarginalMeasure():
            trees = write_trees(measure.trees, out)
            return {"kind": "marginal", "variable": measure.variable, "trees": trees}
        case GaussianMeasure(maps):
            return {"kind": "gaussian", "maps": [write_map(step, out) for step in maps]}
        case Chain():
            return write_chain(measure, out)
        case OnSome(variables, inner):
            return write_measure(inner, out) | {"on": variables}
        case Start(margins):
            return {"kind": "start", "margins": [write_margin(margin, out) for margin in margins]}
        case MixtureStart(margins, means, spreads, whitening, mixture, independent):
            kinds = [write_margin(margin, out) for margin in margins]
            out.floats(means, spreads)
            entry = {"kind": "mixture start", "margins": kinds, "map": write_map(whitening, out)}
            of_mixture = write_mixture(mixture, out)
            out.floats([] if independent is None else independent)
            return entry | of_mixture | {"independent": independent is not None}
    raise TypeError(f"{type(measure).__name__} has no saved form")


def read_start(entry: dict[str, Any], source: Reader, domain: Domain) -> Start | MixtureStart:
    pairs = zip(entry["margins"], domain, strict=True)
    margins = tuple(read_margin(kind, source, variable) for kind, variable in pairs)
    if entry["kind"] == "start":
        return Start(margins)
    joined = [margin for margin in margins if isinstance(margin, SmoothMargin)]
    require(entry["kind"] in ("linear start", "mixture start") and joined, "its start")
    require(not any(margin.mixture for margin in joined), "its start")
    means, spreads = source.floats(len(joined)), source.floats(len(joined), low=1e-20)
    whitening = read_whitening(entry["map"], source, len(joined))
    if entry["kind"] == "linear start":  # of versions 1 and 2
        mixture = Mixture.standard(len(joined))
    else:
        mixture = read_mixture(entry, source, len(joined))
    has_independent = true_or_false("independent", entry.get("independent", False))
    independent = read_factors(source, 1, len(joined))[0] if has_independent else None
    return MixtureStart(margins, means, spreads, whitening, mixture, independent)


def read_measure(
    entry: dict[str, Any], source: Reader, domain: Domain, margins: Sequence[Margin]
) -> Measure:
    if "on" in entry:
        variables = among(entry["on"], range(len(domain)))
        return OnSome(variables, read_dependence(entry, source, len(variables)))
    match entry["kind"]:
        case "marginal":
            trees = read_trees(entry["trees"], source)
            return MarginalMeasure(count(entry["variable"], len(domain) - 1), trees)
        case "chain":
            return read_chain(entry, source, margins)
        case "normal by level" | "shares by level":
            return read_by_level(entry, source, domain)
    return read_dependence(entry, source, len(domain))


def write_gaps(chain: Chain, measures: Sequence[Measure], out: Writer) -> Any:
    if chain is measures[-1]:
        return "last"
    start = Start(tuple(feature.margin for feature in chain.features[: len(chain.links)]))
    return [write_measure(start, out), write_chain(chain, out)]


def read_gaps(entry: Any, source: Reader, domain: Domain, measures: Sequence[Measure]) -> Chain:
    start, chain = measures[0], measures[-1]
    if entry != "last":
        start = read_start(entry[0], source, domain)
        chain = read_chain(entry[1], source, start.margins)
    if not (isinstance(start, Start) and isinstance(chain, Chain)):
        raise ValueError("the chain of its gaps is wrong")
    require(all(isinstance(margin, WholeMargin) for margin in start.margins), "a margin")
    return chain


def read_dependence(entry: dict[str, Any], source: Reader, n_variables: int) -> Measure:
    if entry["kind"] == "tree":
        return TreeMeasure(source.tree(entry["splits"], count(entry["bins"]), n_variables))
    require(entry["kind"] == "gaussian" and n_variables, "the kind of a measure")
    readers = {"bend": read_bend, "whitening": read_whitening}
    maps: Any = (readers[step["kind"]](step, source, n_variables) for step in entry["maps"])
    return GaussianMeasure(tuple(maps))
