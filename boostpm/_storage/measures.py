"""Writes and reads each kind of measure. Reading trusts nothing."""

from dataclasses import astuple
from typing import Any

import numpy as np

from .._common.types import Floats
from .._measures.bend import Bend
from .._measures.by_level import NormalByLevel, SharesByLevel
from .._measures.gaussian import GaussianMeasure
from .._measures.marginal import MarginalMeasure
from .._measures.margins import LevelMargin, Margin, SmoothMargin, UniformMargin, edges_of
from .._measures.protocol import Measure
from .._measures.start import LinearStart, Start
from .._measures.tree import TreeMeasure
from .._measures.whitening import Whitening
from .._table.columns import Column
from .body import Reader, Writer, count, require


def write_measure(measure: Measure, out: Writer) -> dict[str, Any]:
    match measure:
        case TreeMeasure(tree):
            return {"kind": "tree", "bins": tree.n_bins, "splits": out.tree(tree)}
        case MarginalMeasure():
            trees = [[tree.n_bins, out.tree(tree)] for tree in measure.trees]
            return {"kind": "marginal", "variable": measure.variable, "trees": trees}
        case GaussianMeasure(maps):
            return {"kind": "gaussian", "maps": [write_map(step, out) for step in maps]}
        case NormalByLevel(variable, factor, _, means, spreads):
            out.floats(means, spreads)
            return {"kind": "normal by level", "variable": variable, "factor": factor}
        case SharesByLevel(variable, factor, _, _, shares):
            out.floats(shares)
            return {"kind": "shares by level", "variable": variable, "factor": factor}
        case Start(margins):
            return {"kind": "start", "margins": [write_margin(own, out) for own in margins]}
        case LinearStart(margins, means, spreads, whitening):
            kinds = [write_margin(own, out) for own in margins]
            out.floats(means, spreads)
            return {"kind": "linear start", "margins": kinds, "map": write_map(whitening, out)}
    raise TypeError(f"{type(measure).__name__} has no saved form")


def write_margin(margin: Margin, out: Writer) -> str:
    """Bounds and shares are the column's, and are saved there."""
    if isinstance(margin, SmoothMargin):
        out.floats(astuple(margin)[2:6])
        return "smooth"
    return "levels" if isinstance(margin, LevelMargin) else "uniform"


def write_map(step: Whitening | Bend, out: Writer) -> dict[str, Any]:
    if isinstance(step, Bend):
        out.floats(step.shifts, step.log_spreads)
        return {"kind": "bend", "order": step.order}
    out.floats(step.directions, step.stretches, step.scales)
    return {"kind": "whitening", "rank": len(step.stretches)}


def read_start(entry: dict[str, Any], source: Reader, columns: list[Column]) -> Measure:
    pairs = zip(entry["margins"], columns, strict=True)
    margins = tuple(read_margin(kind, source, column) for kind, column in pairs)
    if entry["kind"] == "start":
        return Start(margins)
    n_related = entry["margins"].count("smooth")
    require(entry["kind"] == "linear start" and n_related, "its start")
    means, spreads = source.floats(n_related), source.floats(n_related, low=1e-20)
    return LinearStart(margins, means, spreads, read_whitening(entry["map"], source, n_related))


def read_margin(kind: str, source: Reader, column: Column) -> Margin:
    if column.factor:
        require(kind == "levels", "a factor's margin")
        return LevelMargin(column.factor.shares)
    if kind == "uniform":
        return UniformMargin(*column.box)
    center, width, mean, scale = source.floats(4).tolist()
    require(kind == "smooth" and width > 0 and abs(mean) < 1e3 and 1e-9 < scale < 1e3, "a margin")
    return SmoothMargin(*column.support, center, width, mean, scale)


def read_measure(entry: dict[str, Any], source: Reader, columns: list[Column]) -> Measure:
    n_variables = len(columns)
    match entry["kind"]:
        case "tree":
            return TreeMeasure(source.tree(entry["splits"], count(entry["bins"]), n_variables))
        case "marginal":
            trees = [source.tree(n_splits, count(bins), 1) for bins, n_splits in entry["trees"]]
            return MarginalMeasure(count(entry["variable"], n_variables - 1), trees)
        case "gaussian":
            readers = {"bend": read_bend, "whitening": read_whitening}
            maps: Any = (readers[step["kind"]](step, source, n_variables) for step in entry["maps"])
            return GaussianMeasure(tuple(maps))
        case "normal by level" | "shares by level":
            return read_by_level(entry, source, columns)
    raise ValueError("the kind of a measure is wrong")


def read_by_level(entry: dict[str, Any], source: Reader, columns: list[Column]) -> Measure:
    variable, factor = (count(entry[role], len(columns) - 1) for role in ("variable", "factor"))
    require(variable != factor, "the factor of a measure")
    edges = level_edges(columns[factor])
    n_levels = len(edges) - 1
    if entry["kind"] == "normal by level":
        means = source.floats(n_levels, low=-1e6, high=1e6)
        return NormalByLevel(
            variable, factor, edges, means, source.floats(n_levels, low=1e-6, high=1e6)
        )
    own_edges = level_edges(columns[variable])
    shares = source.floats(n_levels, len(own_edges) - 1, low=1e-30, high=1)
    require(np.allclose(shares.sum(axis=1), 1), "a table of shares")
    return SharesByLevel(variable, factor, edges, own_edges, shares)


def level_edges(column: Column) -> Floats:
    if column.factor is None:
        raise ValueError("the factor of a measure is wrong")
    return edges_of(column.factor.shares)


def read_whitening(entry: dict[str, Any], source: Reader, n_variables: int) -> Whitening:
    rank = count(entry["rank"], n_variables)
    directions = source.floats(rank, n_variables, low=-1.001, high=1.001)
    require(rank and np.allclose(directions @ directions.T, np.eye(rank)), "a rotation")
    stretches, scales = (source.floats(size, low=1e-9, high=1e9) for size in (rank, n_variables))
    return Whitening(directions, stretches, scales)


def read_bend(entry: dict[str, Any], source: Reader, n_variables: int) -> Bend:
    order = tuple(map(count, entry["order"]))
    require(sorted(order) == list(range(n_variables)), "a bend's order")
    shifts, log_spreads = (
        source.floats(n_variables, 2 * n_variables, low=-1e3, high=1e3) for _ in range(2)
    )
    rank = np.argsort(order)
    not_earlier = np.tile(rank[:, None] <= rank, 2)
    require(not shifts[not_earlier].any() and not log_spreads[not_earlier].any(), "a bend's order")
    return Bend(order, shifts, log_spreads)
