"""The chain's densities in plain NumPy, from the definitions. The kernels are tested against it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import interpolate, special
from scipy.spatial.distance import cdist

from boostpm._chain.additive.terms import Effects, Slopes, Spline
from boostpm._chain.difference.step import Difference
from boostpm._chain.equality.step import Equality
from boostpm._chain.location.step import Location
from boostpm._chain.logistic.step import Logistic
from boostpm._chain.look_up.step import LookUp
from boostpm._chain.margins.warp import WarpedMargin
from boostpm._chain.margins.whole import LevelMargin
from boostpm._chain.parents.derived import Duration
from boostpm._chain.parents.features import GAP_KEY, FactorFeature
from boostpm._chain.version3.others import MixedLookUp
from boostpm._chain.zeros.step import Zeros
from boostpm._kernels.common.piecewise import PiecewiseCdf
from boostpm._smooth.margin import SplineMargin
from boostpm._trees.start import UniformMargin

WEEK = 604_800
KNOTS = special.ndtr(np.hstack([-np.inf, np.linspace(-3, 3, 25), np.inf]))


# The reference distribution.


def softened(t):
    return np.where(abs(t) <= 2.5, t, np.sign(t) * np.sqrt(abs(5 * abs(t) - 6.25)))


def cdf(t):
    return special.ndtr(softened(t))


def log_pdf(t):
    z = abs(softened(t))
    return -(z**2) / 2 - np.log(np.sqrt(2 * np.pi) * np.maximum(z / 2.5, 1))


def quantile(u):
    z = special.ndtri(np.clip(u, 2.0**-53, 1 - 2.0**-53))
    return np.where(abs(z) <= 2.5, z, np.sign(z) * (z**2 / 2.5 + 2.5) / 2)


# Margins. A CDF comes with its log density.


def standardised(bell, x):
    inner = np.clip(x, *bell.knots)
    slope = 1 / np.hypot(inner - bell.center, bell.width) / bell.scale
    # In standard deviations, a tail is straight for 16 and then bends with a reach of 0.4.
    straight, reach = np.clip((x - inner) * slope, -16, 16), 0.4
    if not bell.has_power_tails:
        straight, reach = 0, 10 * min(np.diff(bell.knots)[0], 1e100) * slope
    beyond = ((x - inner) * slope - straight) / reach
    t = (np.arcsinh((inner - bell.center) / bell.width) - bell.mean) / bell.scale
    return t + straight + reach * np.arcsinh(beyond), np.log(slope / np.hypot(1, beyond))


def warped(warp, x):
    """Integrates the slope from one change of the clock to the next."""
    calendar, knots = warp.calendar, np.linspace(0, WEEK, len(warp.slopes) + 1)
    leads = np.append(0, np.cumsum(warp.slopes - 1)) * knots[1]

    def lead(times, offsets):
        return np.interp((times + offsets - warp.origin) % WEEK, knots, leads)

    changes, offsets = calendar.changes, calendar.offsets
    jumps = np.append(0, np.cumsum(lead(changes, offsets[:-1]) - lead(changes, offsets[1:])))
    periods = np.searchsorted(changes, x, "right")
    bins = ((x + offsets[periods] - warp.origin) % WEEK // knots[1]).astype(int)
    return x + lead(x, offsets[periods]) + jumps[periods], np.log(warp.slopes[bins])


def start_cdf(start, x):
    x = np.clip(x, start.low, start.high)
    if isinstance(start, UniformMargin):
        return (x - start.low) / (start.high - start.low), -np.log(start.high - start.low)
    if isinstance(start, WarpedMargin):
        times, log_slope = warped(start.warp, x)
        u, log_density = start_cdf(start.inner, times)
        return u, log_density + log_slope
    if isinstance(start, SplineMargin):
        u, log_density = start_cdf(start.inner, x)
        line = interpolate.make_interp_spline(start.knots, start.heights, 1)
        area = line.antiderivative()
        return area(u) / area(1), log_density + np.log(line(u) / area(1))
    t, log_slope = standardised(start, x)
    under, upto = (
        cdf(standardised(start, bound)[0]) if np.isfinite(bound) else float(bound > 0)
        for bound in (start.low, start.high)
    )
    u, log_density = (
        (cdf(t) - under) / (upto - under),
        log_pdf(t) + log_slope - np.log(upto - under),
    )
    if start.mixture is None:
        return u, log_density
    t, weights = quantile(u) if upto - under < 1 else t, start.mixture.weights
    spreads = start.mixture.factors[:, 0, 0]
    each = (t[..., None] - start.mixture.means[:, 0]) / spreads
    mixed = special.logsumexp(log_pdf(each) + np.log(weights / spreads), axis=-1)
    return cdf(each) @ weights, log_density - log_pdf(t) + mixed


def number_cdf(margin, x):
    u, log_density = start_cdf(margin.start, x)
    PiecewiseCdf(margin.trees).forward(flat := u.flatten(), by_trees := np.empty(u.size))
    free, (left, right) = 1 - margin.masses.sum(), margin.listed
    by_heaps = ((x[..., None] - left) / (right - left)).clip(0, 1) @ margin.masses
    u = (free * flat.reshape(x.shape) + by_heaps).clip(0, 1)
    return u, log_density + by_trees.reshape(x.shape) + np.log(free)


def cell_of(cells, x):
    if cells.step:
        middle = cells.origin + cells.step * np.rint((x - cells.origin) / cells.step)
        return middle - cells.step / 2, middle + cells.step / 2
    left, right = x.copy(), x.copy()
    for first, last in zip(cells.left, cells.right, strict=True):
        is_inside = (first <= x) & (x <= last)
        left[is_inside], right[is_inside] = first, last
    return left, right


def position(margin, x):
    """Returns the middles of the cells, and the CDF at their two ends."""
    if isinstance(margin, LevelMargin):
        return x, margin.edges[x.astype(int)], margin.edges[x.astype(int) + 1]
    left, right = cell_of(margin.cells, x)
    return (left + right) / 2, number_cdf(margin, left)[0], number_cdf(margin, right)[0]


def value_at(margin, u):
    """The kernel finds it, and the definition confirms it."""
    margin.inverse(x := u.flatten())
    _, lower, upper = position(margin, x)
    assert ((lower - 1e-9 <= u.ravel()) & (u.ravel() <= upper + 1e-9)).all()
    return x.reshape(u.shape)


# Parents.


class Parent(NamedTuple):
    value: np.ndarray
    score: np.ndarray
    scaled: list
    bin: np.ndarray
    level: np.ndarray
    key: np.ndarray


def places_among(keys, values):
    is_same = np.isclose(values[:, None], keys, rtol=1e-12, atol=0)
    return np.where(is_same.any(axis=1), is_same.argmax(axis=1), len(keys))


def parent_of(feature, x, is_gap=False):
    value, lower, upper = position(feature.margin, x)
    middle, key = (lower + upper) / 2, np.where(is_gap, GAP_KEY, value)
    score = quantile(middle).clip(-5, 5)
    if isinstance(feature, FactorFeature):
        level, n = x.astype(int), feature.n_levels
        ranks = np.argsort(np.argsort(-np.array(feature.margin.shares), kind="stable"))
        bins = level * 256 // max(n, 256) if feature.is_ordered else ranks[level].clip(max=255)
        score = score if feature.margin.is_ordinal else x
        return Parent(x, score, [x / (n - 1)] * 2, bins, level, key)
    (least, most), bins = feature.span, np.searchsorted(feature.cuts, middle)
    near = value.clip(4 * least - 3 * most, 4 * most - 3 * least)
    scaled = [(near - least) / (most - least), np.arcsinh(near / feature.width)]
    level = places_among(feature.groups, key) if len(feature.groups) else bins
    return Parent(value, score, scaled, bins, level, key)


def derived_values(derived, parents):
    first = parents[derived.sources[0]].value
    if isinstance(derived, Duration):
        return first - parents[derived.sources[1]].value
    offsets = derived.calendar.offsets[np.searchsorted(derived.calendar.changes, first, "right")]
    time = pd.to_datetime(np.floor(first + offsets), unit="s")
    parts = {"hour": time.hour, "weekday": time.day_of_week}
    parts |= {"month": time.month - 1, "yearday": time.day_of_year - 1}
    return parts[derived.name].to_numpy(float)


def read(parents, variable, form, centre):
    parent = parents[variable]
    return [*parent.scaled, parent.value, parent.score, parent.score**2][form] - centre


def term_at(term, parents):
    if isinstance(term, Slopes):
        pairs = zip(term.slopes, term.inputs, strict=True)
        return sum(slope * read(parents, *each) for slope, each in pairs)
    if isinstance(term, Effects):
        effects = term.values[tuple(parents[j].level for j in term.factors)]
        return effects * np.prod([read(parents, *each) for each in term.inputs], axis=0)
    if isinstance(term, Spline):
        return np.interp(parents[term.variable].scaled[0], term.knots, term.values)
    r = cdist(term.centres, (term.metric @ [term_at(each, parents) for each in term.inputs]).T)
    return term.weights @ ((1 + r + r**2 / 3) * np.exp(-r))


def additive(function, parents):
    intercepts = np.full(len(next(iter(parents.values())).value), function.intercept, float)
    return sum((term_at(term, parents) for term in function.terms), intercepts)


def closed(u, mean):
    """Returns where u lies without version 3's holes, their length below it, and what is left."""
    if not len(getattr(mean, "heaps", ())):
        return u, 0, 1
    _, lower, upper = position(mean.feature.margin, mean.heaps)
    below, free = (u[..., None].clip(lower, upper) - lower).sum(axis=-1), 1 - sum(upper - lower)
    u = (u - below) / free
    return np.where(np.minimum(u, 1 - u) < 1e-13, u.round(), u), below, free


def predicted(mean, parents):
    """Only version 3 has formulas."""
    total = additive(mean, parents)
    for form, (line, slope) in getattr(mean, "formulas", {}).items():
        y, feature = additive(line, parents), mean.feature
        x = feature.width * np.sinh(y) if form else feature.span[0] + y * np.ptp(feature.span)
        total += slope * quantile(closed(number_cdf(feature.margin, x)[0], mean)[0]).clip(-5, 5)
    return total.clip(-5, 5)


# Curves. Each takes points by rows, and returns their CDF and log density.


def uniform(u):
    return u, np.zeros_like(u)


def located(step, parents, bins):
    mean, shape = predicted(step.mean, parents), step.shape
    every_bin = np.array([*bins, np.searchsorted(step.cuts, mean)], np.uint8)
    moves, log_spreads = step.forest.predict(every_bin).T.astype(float)
    unit = getattr(step, "spread", 1) * np.exp(additive(step.log_spread, parents))
    shift = (mean + unit * moves).clip(-5, 5)
    spread = (unit * shape.widening * np.exp(log_spreads.clip(-5, 3))).clip(max=2)

    def curve(u):
        u, below, free = closed(u, step.mean)
        score, share = quantile(u), shape.contamination
        inner, pull = score.clip(-2, 2), spread.clip(1) ** 2
        t = (inner + (score - inner) * pull - shift) / spread
        shaped = (1 - share) * np.interp(cdf(t), KNOTS, shape.cdf) + share * u
        height = (np.diff(shape.cdf) / np.diff(KNOTS))[np.searchsorted(KNOTS[1:-1], cdf(t))]
        ratio = height * np.exp(log_pdf(t) - log_pdf(score)) * np.where(score == inner, 1, pull)
        log_density = np.log((1 - share) * ratio / spread + share)
        return free * np.where((u > 0) & (u < 1), shaped, u) + below, log_density

    return curve


def tilted(inner, edges, logits):
    """`logits` is classes by rows."""
    rows = np.arange(logits.shape[1])
    before = inner(edges[:, None] + np.zeros(len(rows)))[0]
    old = np.diff(before, axis=0).clip(1e-17)
    new = old * special.softmax(logits.astype(np.float32).astype(float), axis=0)
    new = np.maximum(new, 1e-12 * new.max(axis=0))
    new /= new.sum(axis=0)

    def curve(u):
        (found, log_density), cell = inner(u), (np.searchsorted(edges[1:-1], u), rows)
        within = ((found - before[cell]) / old[cell]).clip(0, 1)
        below = (new.cumsum(axis=0) - new)[cell]
        return below + within * new[cell], log_density + np.log(new[cell] / old[cell])

    return curve


def by_logistic(step, inner, parents):
    _, lower, upper = position(step.feature.margin, step.values)
    lines = np.array([additive(logit, parents) for logit in step.logits])
    edges = np.unique(np.hstack([0, lower, upper, 1]))
    middles = (edges[1:, None] + edges[:-1, None]) / 2
    classes = ((lower < middles) & (middles < upper)) @ np.arange(1, len(lower) + 1)
    return tilted(inner, edges, (lines - lines.max(axis=0)).clip(-14)[classes])


def without_zeros(step, inner, parents):
    edges = np.union1d(ends := step.ends(), [0, 1])
    has_class = (ends[0] <= edges[:-1, None]) & (edges[1:, None] <= ends[1])
    keys = np.array([parents[j].key for j in step.parents])
    has_row = (step.ranges[:, :1] <= keys) & (keys <= step.ranges[:, 1:2])
    return tilted(inner, edges, step.logit * (has_class @ has_row))


def with_atoms(inner, middles, masses):
    """`masses` is rows by atoms."""

    def curve(u):
        (found, log_density), rest = inner(u), 1 - masses.sum(axis=1)
        below = (masses * (middles < u[..., None])).sum(axis=-1)
        return rest * found + below, log_density + np.log(rest)

    return curve


def translated(step, parents, bins):
    value, difference, baseline = step.feature.margin, step.of_difference.margin, step.baseline
    origin, unit, is_logged = baseline.scale

    def scaled(x):
        return np.arcsinh((x - origin) / unit) if is_logged else (x - origin) / unit

    offsets = additive(baseline.mean, parents).clip(*map(scaled, value.support))
    offsets = np.mean(cell_of(value.cells, offsets), axis=0) if difference.cells.step else offsets
    spreads = np.exp(additive(baseline.log_spread, parents))
    spreads *= additive(baseline.room, parents).clip(value.cells.step / 2) if baseline.room else 1
    inner = curve_after(step.steps, parents, bins)

    def untruncated(x):
        residuals, log_density = number_cdf(difference, (scaled(x) - offsets) / spreads)
        found, by_steps = inner(residuals)
        units = np.hypot((x - origin) * is_logged, unit)
        return found, log_density + by_steps - np.log(spreads * units)

    under, upto = (
        untruncated(bound)[0] if np.isfinite(bound) else float(bound > 0) for bound in value.support
    )

    def curve(u):
        x, size = value_at(value, u), value.cells.step
        found, log_density = untruncated(cell_of(value.cells, x + size / 2)[0] if size else x)
        found = np.where((u > 0) & (u < 1), ((found - under) / (upto - under)).clip(0, 1), u)
        return found, log_density - number_cdf(value, x)[1] - np.log(upto - under)

    _, lower, upper = position(value, step.heaps)
    return with_atoms(curve, (lower + upper) / 2, (upper - lower)[None])


def looked_up(step, inner, parents):
    groups = places_among(step.keys, parents[step.parent].key)
    boosts = step.boosts * (groups[:, None] == np.arange(len(step.keys)).repeat(step.sizes))
    ends = np.array(position(step.feature.margin, step.values)[1:])
    if isinstance(step, MixedLookUp):
        return with_atoms(inner, ends.mean(axis=0), boosts)
    lower, upper = (inner(each[:, None] + np.zeros(len(groups)))[0].T for each in ends)
    extra = boosts * (upper - lower).clip(0)
    return with_atoms(inner, ends.mean(axis=0), extra / (1 + extra.sum(axis=1, keepdims=True)))


def with_hurdle(step, inner, parents, bins):
    source, margin = additive(step.source, parents), step.feature.margin
    values, lower, upper = position(margin, source)
    unequal = curve_after(step.steps, parents, bins)(np.full(len(values), 1 - step.share))[0]
    mass = (inner(upper)[0] - inner(lower)[0]).clip(0)
    can_equal = (abs(values - source) < margin.cells.step / 1000) & (upper - lower > 1e-12)
    can_equal &= (abs(source) > margin.cells.step / 1000) & (parents[step.parent].key < GAP_KEY)
    rest = np.where(can_equal & (mass < 1 - 1e-6), unequal / (1 - mass).clip(1e-6), 1)

    def curve(u):
        found, log_density = inner(u)
        return rest * found + (1 - rest) * (u > (lower + upper) / 2), log_density + np.log(rest)

    return curve


def curve_after(steps, parents, bins):
    curve = uniform
    for step in steps:
        if isinstance(step, Difference):
            curve = translated(step, parents, bins)
        elif isinstance(step, Location):
            curve = located(step, parents, bins)
        elif isinstance(step, Logistic):
            curve = by_logistic(step, curve, parents)
        elif isinstance(step, Zeros):
            curve = without_zeros(step, curve, parents)
        elif isinstance(step, Equality):
            curve = with_hurdle(step, curve, parents, bins)
        elif isinstance(step, LookUp):
            curve = looked_up(step, curve, parents)
        else:
            edges = np.hstack([0, position(step.feature.margin, step.firsts)[1], 1])
            curve = tilted(curve, edges, step.forest.predict(np.array(bins, np.uint8)).T)
    return curve


def guessed(link, parents, n_rows):
    """Returns the value that later links read at a gap."""
    u = np.full(n_rows, link.feature.typical)
    if link.guess:
        u = cdf(predicted(link.guess, parents))
    margin = link.feature.margin
    if isinstance(margin, LevelMargin):
        return np.searchsorted(margin.edges[1:-1], u).astype(float)
    return value_at(margin, u)


def link_terms(chain, points):
    """Returns each link's term of the log density, and the least mass that it is a ratio of."""
    parents, terms, least = {}, np.zeros(points.shape), np.ones(points.shape)
    for link in chain.all_links:
        j, is_gap = link.variable, np.isnan(points[link.variable])
        x = np.where(is_gap, guessed(link, parents, len(is_gap)), points[j])
        known = parents | {
            k: parent_of(each.feature, derived_values(each, parents))
            for k, each in link.derived.items()
        }
        curve = curve_after(
            link.steps, known, [known[k].bin for k in (*link.parents, *link.derived)]
        )
        _, lower, upper = position(link.feature.margin, x)
        (below, log_density), (upto, _) = curve(lower), curve(upper)
        cells = upper > lower
        least[j] = np.where(
            cells, np.minimum(upto - below, upper - lower), np.minimum(below, 1 - below)
        )
        log_density[cells] = np.log((upto - below)[cells].clip(1e-300) / (upper - lower)[cells])
        terms[j], parents[j] = log_density * ~is_gap, parent_of(link.feature, x, is_gap)
    return terms, least
