"""The compiled chain against its definitions in NumPy."""

import pickle
from functools import cache

import chain_reference as reference
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

import boostpm as bp
from boostpm._chain.links import Link
from boostpm._chain.margins.whole import NumberMargin
from boostpm._chain.parents.features import Parents
from boostpm._chain.walk import walk
from boostpm._common.variable import Cells
from boostpm._smooth.margin import SmoothMargin
from boostpm._smooth.mixture import Mixture

SAVED = ["version2_chain", "version2_gap_as_key", "version2_gaps", "version3_meanings"]
SAVED += ["version4_links"]
NAMES = [*SAVED, "shop", "wave", "shares"]


def shop(n, rng):
    """Has heaps, bounds, a product, a look-up, a trend, a rare event and gaps."""
    town, size = rng.integers(40, size=n), rng.lognormal(0, 0.5, n)
    price = rng.lognormal(2, 0.4, n)
    columns = {
        "town": [f"town {k}" for k in town],
        "region": [f"region {k}" for k in town * 7 % 15],
        "size": size,
        "price": np.where(rng.random(n) < 0.1, np.nan, price),
        "cost": (size * price * rng.lognormal(0, 0.3, n)).round() * (rng.random(n) < 0.7 * size),
        "width": 3 * size + town % 3 + rng.normal(0, 0.05, n),
        "kind": np.array([*"abc"])[
            (np.outer(size, [0, 2, -2]) + rng.gumbel(size=(n, 3))).argmax(1)
        ],
        "is large": size > 1.2,
        "modes": rng.choice([-2, 2], n) * (size > 1) + rng.normal(0, 0.3, n),
    }
    bill = (100 * size).round()
    paid = np.where(rng.random(n) < 0.4 * size, bill, rng.integers(300, size=n))
    return pd.DataFrame(columns | {"bill": bill, "paid": paid})


@cache
def chain_of(name):
    if name in SAVED:
        fit = bp.load_fit(ROOT / "tests" / "saved" / f"{name}.bpm")
    elif name == "wave":  # which needs a kernel
        x = np.random.default_rng(0).uniform(-1.5, 1.5, (300, 4))
        x[:, 3] = np.sin(x[:, :3].sum(axis=1)) + x[:, 3] / 10
        fit = bp.boost_pm(x, given=range(3), rng=1)
    elif name == "shares":
        rng = np.random.default_rng(0)
        fit = bp.boost_pm(rng.multinomial(50, rng.dirichlet([0.5] * 4, 500)), rng=1)
    else:
        control, table = bp.Control(dependence="chain"), shop(1000, np.random.default_rng(0))
        fit = bp.boost_pm(table, support={"width": (0, np.inf)}, control=control, rng=1)
    return fit._model.with_gaps or fit._model.chain


def draws_of(chain, n, seed):
    uniforms = np.random.default_rng(seed).random((len(chain.features), n))
    chain.draw_with_gaps(points := uniforms.copy())
    for values, feature in zip(points, chain.features, strict=True):
        if not isinstance(feature.margin, NumberMargin):
            values[:] = values.round()
    return uniforms, points


def test_these_chains_have_every_kind_of_part():
    links = [link for name in NAMES for link in chain_of(name).all_links]
    steps = [step for link in links for step in link.steps]
    parts = [*steps, *(each for link in links for each in link.derived.values())]
    parts += [getattr(link.feature.margin, "start", None) for link in links]
    firsts = [getattr(step, "baseline", step) for step in steps]
    means = [each.mean for each in firsts if hasattr(each, "mean")]
    parts += [term for mean in means for term in mean.terms]
    assert {type(part).__name__ for part in parts} >= {
        *("Difference", "Location", "Logistic", "Tilt", "LookUp", "Zeros", "Equality"),
        *("LocationWithHoles", "MixedLookUp", "Slopes", "Effects", "Spline", "Kernel"),
        *("Duration", "CalendarPart", "WarpedMargin"),
    }
    assert any(each.scale.is_logged for each in firsts if hasattr(each, "scale"))
    assert any(len(getattr(mean, "heaps", ())) for mean in means)
    assert any(getattr(mean, "formulas", None) for mean in means)
    assert any(getattr(each, "room", None) for each in firsts)
    assert any(link.guess for link in links)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_every_link_has_the_density_of_its_definition(name, is_shuffled, rng):
    chain = chain_of(name)
    points = draws_of(chain, 300, 1)[1]
    for values in points if is_shuffled else ():  # which makes rows that the fit finds unlikely
        values[~np.isnan(values)] = rng.permutation(values[~np.isnan(values)])
    points[len(chain.links) :] = np.isnan(points[list(chain.indicated)])
    expected, least = reference.link_terms(chain, points)
    errors = abs(chain.log_terms(points)[1] - expected)
    assert (least > 1e-8).mean() > 0.8
    np.testing.assert_array_less(errors, 1e-6 + 1e-12 / least.clip(1e-100))


@pytest.mark.parametrize("name", NAMES)
def test_a_walk_takes_its_draws_back_to_their_uniforms(name):
    chain = chain_of(name)
    uniforms = np.random.default_rng(2).random((len(chain.links), 600))
    chain.inverse(points := uniforms.copy())
    # A product may fall so far beyond its own margin that its residual there rounds to 0 or 1.
    is_held = (np.minimum(points, 1 - points) > 1e-9).all(axis=0)
    walk(chain.links, chain.new_parents(points), points)
    np.testing.assert_allclose(points[:, is_held], uniforms[:, is_held], atol=1e-7)
    assert is_held.mean() > 0.98


@pytest.mark.parametrize("name", NAMES)
def test_a_row_has_the_same_bits_alone_in_any_tile_and_in_a_pickled_chain(name):
    chain = chain_of(name)
    uniforms, points = draws_of(chain, 600, 3)
    terms, copied = chain.log_terms(points), pickle.loads(pickle.dumps(chain))
    chain.draw_with_gaps(drawn := uniforms.copy())
    for rows in slice(0), slice(1), slice(255, 262), slice(3, 520):
        np.testing.assert_array_equal(copied.log_terms(points[:, rows]), terms[:, :, rows])
        copied.draw_with_gaps(some := uniforms[:, rows].copy())
        np.testing.assert_array_equal(some, drawn[:, rows])


def test_a_link_refuses_parents_that_lack_its_variables():
    link = next(link for link in chain_of("shop").links if max(link.parents, default=0) > 1)
    with pytest.raises(ValueError, match="do not match"):
        link.inverse(np.zeros(3), Parents.empty([link.feature], 3))
    with pytest.raises(ValueError, match="do not match"):
        Link(0, link.feature).inverse(np.zeros(4), Parents.empty([link.feature], 3))


@given(st.integers(0, 999), st.sampled_from([-np.inf, -3]), st.sampled_from([np.inf, 40]))
def test_a_bell_follows_its_definition_far_beyond_its_knots(seed, low, high):
    rng = np.random.default_rng(seed)
    parts = rng.dirichlet([1, 1, 1]), rng.normal(size=(3, 1)), rng.lognormal(0, 0.3, (3, 1, 1))
    mixture = Mixture(*parts) if seed % 2 else None
    bell = SmoothMargin(low, high, rng.normal(), rng.lognormal(), 0.2, 1.3, (-2, 9), mixture)
    x = rng.uniform(max(low, -12), min(high, 40), 300)
    expected, log_density = reference.start_cdf(bell, x)
    is_plain = np.minimum(expected, 1 - expected) > 1e-7
    np.testing.assert_allclose(bell.forward(u := x.copy())[is_plain], log_density[is_plain], 1e-6)
    np.testing.assert_allclose(u, expected, atol=1e-10)
    bell.inverse(u)
    np.testing.assert_allclose(u[is_plain], x[is_plain], atol=1e-6)


@pytest.mark.parametrize("has_power_tails", [False, True])
def test_the_scores_of_a_bell_follow_their_definition_to_any_distance(has_power_tails):
    bell = SmoothMargin(-np.inf, np.inf, 1, 2, 0.2, 1.3, (-2, 9), None, has_power_tails)
    x = np.outer([-1, 1], np.geomspace(1, 1e100, 2000)).ravel()
    np.testing.assert_allclose(bell.standardised(x), reference.standardised(bell, x), 1e-10)
    np.testing.assert_allclose(bell.from_scores(bell.to_scores(x)[0]), x, 1e-9)


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("low", [-np.inf, 0])
def test_a_margin_with_heaps_is_a_distribution(step, low):
    cells = Cells(step, 0, np.array([-0.5, 6.5]), np.array([0.5, 7.5]), np.ones(2, bool))
    start = SmoothMargin(low, np.inf, 3, 2, 0, 0.7, (-2, 9))
    margin = NumberMargin(cells, start, (), np.array([0.4, 0.1]))
    x = np.arange(-60, 60, 0.01) + 0.005
    u = x.copy()
    density = np.exp(margin.forward(u))
    np.testing.assert_allclose(np.cumsum(density) / 100 - density / 200, u, atol=1e-5)
    assert density.sum() / 100 == pytest.approx(1, abs=1e-5)
    assert np.ptp(density[np.abs(x - 7) < 0.5]) == 0 < density[np.abs(x - 7) < 0.5].min() - 0.1
    margin.inverse(u)
    np.testing.assert_allclose(u[density > 1e-6], x[density > 1e-6], atol=1e-6)
