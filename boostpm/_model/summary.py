"""From the parts of a fit to its summary and its importance."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._chain.chain import Chain
from .._chain.difference.step import Difference, all_steps
from .._chain.links import Link
from .._chain.margins.whole import NumberMargin
from .._chain.step import Step
from .._columns.columns import Columns
from .._columns.kinds import Column
from .._common.checks import counted
from .._common.measure import MARGINAL, Measure
from .._common.settings import Settings
from .._common.sums import DURATION, SOMETIMES, USUAL, Sum
from .._common.types import Floats
from .._common.variable import Variable
from .._smooth.gaussian import GaussianMeasure
from .._smooth.mixture_start import components_of, n_components
from .._trees.measures import MarginalMeasure, TreeMeasure
from .._trees.start import Margin
from ..results import ColumnSummary, Importance, Summary, interval_text
from .link_summary import main_parents, step_names
from .model import Model
from .record import History, Record
from .subset import OnSome

# By whether a fit has a chain, and the paper's trees.
DEPENDENCE = {(0, 0): "none", (1, 0): "chain", (0, 1): "trees", (1, 1): "both"}


def importance_of(
    columns: Columns, history: History, improvement: Floats, stage: str = "all"
) -> Importance:
    if history.attribution:
        improvement = history.attribution.apply(improvement)
    by_column = np.zeros((2, len(columns.names)))
    by_column[:, columns.varying] = improvement
    widths = [variable.box[1] - variable.box[0] for variable in columns.domain]
    by_column[MARGINAL, columns.varying] += np.log(widths)
    by_column[MARGINAL, columns.given] = 0
    given = tuple(columns.names[j] for j in columns.given)
    return Importance(columns.names, by_column[0], by_column[1], stage, given)


def summary_of(columns: Columns, model: Model, record: Record) -> Summary:
    settings, history, measures = record.settings, record.history, model.measures
    last_stages = [
        stage for stage in (history.chain, history.dependence) if stage
    ] or history.marginals
    return Summary(
        n_rows=record.n_rows,
        n_omitted=record.n_omitted,
        weighted=record.is_weighted,
        n_clusters=record.n_clusters,
        design_effect=record.evidence.design_effect,
        columns=tuple(column_summaries(columns, model, history)),
        start=history.plan.start,
        c0=settings.c0,
        gamma=settings.gamma,
        control=settings.control,
        steps=steps_of(measures),
        marginal_stop=marginal_stop(columns, settings, history),
        dependence_stop=dependence_stop(columns, measures, settings, history),
        converged=all(outcome.converged for outcome in last_stages),
        training_score=float(history.path[-1]),
        importance=importance_of(columns, history, history.improvement),
        seconds=record.seconds,
        given=tuple(columns.names[j] for j in columns.given),
        dependence=DEPENDENCE[bool(history.chain), bool(history.dependence)],
        reason=history.plan.reason if len(model.domain) > 1 else "",
        n_components=n_components(model.start),
        order=tuple(columns.column_of(j).name for j in modelled_links(model)),
    )


def modelled_links(model: Model) -> dict[int, Link]:
    """Returns the links by their variables, in order, without those among the given ones."""
    links = model.chain.links[len(model.given) :] if model.chain else []
    return {link.variable: link for link in links}


def column_summaries(columns: Columns, model: Model, history: History) -> Iterator[ColumnSummary]:
    variables = {j: variable for variable, j in enumerate(columns.varying)}
    links = modelled_links(model)
    for j, column in enumerate(columns.columns):
        facts, k = column.facts, variables.get(j)
        width = None if k is None else cell_width(model.domain[k], model.margins[k])
        yield ColumnSummary(
            column.name,
            facts.kind,
            facts.support,
            facts.levels,
            history.marginals[k].n_trees if history.marginals and k is not None else 0,
            columns.gaps.get(column.name, 0),
            interval_text(facts.support, facts.show),
            "left out" if k is None else treatment(columns, k, width, model, history),
            width,
            main_parents(links[k], columns) if k in links else (),
            step_names(links[k], columns) if k in links else (),
        )


def cell_width(variable: Variable, margin: Margin) -> float | None:
    """Returns the step of a grid, or else the median width of the listed cells by their masses."""
    cells = variable.cells
    if cells and cells.step:
        return float(cells.step)
    if not (cells and len(cells.left) and isinstance(margin, NumberMargin)):
        return None
    widths, masses = cells.right - cells.left, margin.cdf(cells.right) - margin.cdf(cells.left)
    running = np.cumsum(masses[order := np.argsort(widths)])
    return float(f"{widths[order][np.searchsorted(running, running[-1] / 2)]:.5g}")


def treatment(
    columns: Columns, variable: int, width: float | None, model: Model, history: History
) -> str:
    margin = model.margins[variable]
    count = components_of(margin.start if isinstance(margin, NumberMargin) else margin)
    mixture = f", {count} components" * (count > 1)
    found = "".join(f", {meaning}" for meaning in meanings(columns, variable, model))
    read = reading(columns.column_of(variable), width)
    return f"{read}{mixture}{found}; {joining(variable, model, history)}"


def meanings(columns: Columns, variable: int, model: Model) -> Iterator[str]:
    if model.domain[variable].names_groups:
        yield "names groups"
    if calendar := model.domain[variable].calendar:
        yield from (f"cycle of a {cycle}" for cycle in calendar.cycles)
    sums = [rule for rule in columns.sums if rule.variables[0] == variable]
    yield from (formula(rule, columns) for rule in sums)
    for step in link_steps(model, variable):
        if isinstance(step, Difference) and step.baseline.room:
            yield "a share of what is left"
        elif isinstance(step, Difference) and not sums:
            yield "on a log scale" if step.baseline.scale.is_logged else "on its raw scale"


def link_steps(model: Model, variable: int) -> list[Step]:
    """Lists the steps of a variable's link, with those of its difference."""
    links = model.chain.links if model.chain else []
    return [step for link in links if link.variable == variable for step in all_steps(link.steps)]


def formula(rule: Sum, columns: Columns) -> str:
    terms = [
        f"{'+-'[int(c > 0)]} {f'{abs(c):g} * ' * bool(abs(c) != 1)}{columns.column_of(j).name}"
        for j, c in sorted(zip(rule.variables[1:], rule.coefficients[1:], strict=True))
    ]
    if rule.kind == DURATION:
        terms.append("+ a duration")
    elif rule.constant:
        terms.append(f"{'+-'[rule.constant < 0]} {abs(rule.constant):g}")
    return (
        {USUAL: "usually ", SOMETIMES: "sometimes "}.get(rule.kind, "")
        + "= "
        + " ".join(terms).removeprefix("+ ")
    )


def reading(column: Column, width: float | None) -> str:
    cells = column.variable and column.variable.cells
    if not (cells and width):
        is_ordinal = bool(column.variable and column.variable.is_ordinal)
        return "ordered " * is_ordinal + "levels" if column.facts.levels else "continuous"
    unit, n_heaps = " s" if column.facts.time else "", int(cells.is_heap.sum())
    if column.recording and column.recording.has_few:
        return f"{counted(len(cells.left), 'value')} in cells of {width:g}{unit}"
    if not cells.step and cells.is_heap.all():
        return f"continuous, {counted(n_heaps, 'heap')} in cells of {width:g}{unit}"
    return f"cells of {width:g}{unit}" + f", {counted(n_heaps, 'heap')}" * bool(n_heaps)


def joining(variable: int, model: Model, history: History) -> str:
    if variable in model.given:
        return "given"
    has_trees = history.dependence and variable in history.plan.by_trees
    return " and ".join(["chain"] * bool(model.chain) + ["trees"] * bool(has_trees)) or "alone"


def steps_of(measures: Sequence[Measure]) -> tuple[str, ...]:
    kinds = {
        MarginalMeasure: "marginal",
        Chain: "chain",
        TreeMeasure: "tree",
        GaussianMeasure: "gaussian",
    }
    later = (
        measure.measure if isinstance(measure, OnSome) else measure for measure in measures[1:]
    )
    return ("start", *(kinds.get(type(measure), "levels") for measure in later))


def marginal_stop(columns: Columns, settings: Settings, history: History) -> str:
    outcomes = [
        outcome for j, outcome in enumerate(history.marginals) if j in columns.modelled_variables
    ]
    if not outcomes:
        return "no stage of their own (two_stage=False)"
    trees = counted(sum(outcome.n_trees for outcome in outcomes), "tree")
    n_at_limit = sum(not outcome.converged for outcome in outcomes)
    if n_at_limit == 0:
        return f"{trees}; stopped when held-out rows gained no more"
    limit = f"marginal_trees={settings.control.marginal_trees}"
    rest = ", the rest stopped by held-out rows" * (n_at_limit < len(outcomes))
    return f"{trees}; {counted(n_at_limit, 'column')} reached {limit}{rest}"


def dependence_stop(
    columns: Columns, measures: Sequence[Measure], settings: Settings, history: History
) -> str:
    steps, stages = steps_of(measures), []
    if history.chain:
        chain = next(measure for measure in measures if isinstance(measure, Chain))
        n_trees = chain.n_trees(after=columns.given_variables)
        stages.append((f"a chain with {counted(n_trees, 'tree')}", history.chain))
    if history.dependence:
        others = {"gaussian": "Gaussian measure", "levels": "factor effect"}
        counts = [
            counted(steps.count(kind), noun) for kind, noun in others.items() if kind in steps
        ]
        added = ", ".join([counted(history.dependence.n_trees, "tree"), *counts])
        stages.append((f"the paper's method with {added}", history.dependence))
    if not stages:
        return "none to fit in a single column"
    added = ", then ".join(words for words, _ in stages)
    if all(outcome.converged for _, outcome in stages):
        return f"{added}; stopped when held-out rows gained no more"
    if any(not outcome.converged and (outcome.recent_gain or 0) > 0 for _, outcome in stages):
        return f"{added}; reached max_trees while still improving, so raise it"
    return f"{added}; reached max_trees" + " (early_stop=False)" * (not settings.early_stop)
