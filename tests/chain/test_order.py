"""The columns that a user puts first in the chain."""

import numpy as np
import pytest
from helpers import penguins, reopened

import boostpm as bp

LEADING = ("body_mass_g", "sex")


def test_the_named_columns_lead_also_in_a_saved_fit_and_its_replicates():
    table = penguins()
    fit = reopened(bp.boost_pm(table, control=bp.Control(order=list(LEADING)), rng=1))
    assert fit.control.order == LEADING
    for each in fit, *bp.bootstrap(fit, table, n=2, rng=1).replicates:
        assert bp.summary(each).order[:2] == LEADING


def test_questions_given_the_leading_columns_are_exact(rng):
    rows = rng.normal(size=(500, 4)).cumsum(axis=1)
    fit = bp.boost_pm(rows, control=bp.Control(order=["x3", 1]), rng=1)
    of_given = bp.predict_density(fit, rows, columns=["x1", "x3"], log=True)
    of_others = bp.predict_density(fit, rows, given=["x1", "x3"], log=True)
    np.testing.assert_allclose(of_given + of_others, bp.predict_density(fit, rows, log=True))


def test_given_columns_stay_first():
    control = bp.Control(order=["year", "body_mass_g", "island"])
    fit = bp.boost_pm(penguins(), given="island", control=control, rng=1)
    assert bp.summary(fit).order[:2] == ("year", "body_mass_g")


def test_a_flag_or_a_total_may_lead_what_it_follows_from(rng):
    age, bonus = rng.integers(18, 80, (2, 1000))
    table = {"age": age, "bonus": bonus, "total": age + bonus, "older": age > 50}
    fit = bp.boost_pm(table, control=bp.Control(order=["older", "total"]), rng=1)
    assert bp.summary(fit).order[:2] == ("older", "total")
    draws = bp.simulate(fit, 5000, rng=2)
    assert (draws["total"] == draws["age"] + draws["bonus"]).all()
    assert (draws["older"] != (draws["age"] > 50)).mean() < 0.02


@pytest.mark.parametrize(
    ("order", "error", "message"),
    [
        ("mass", ValueError, "order names 'mass', which is none of the columns"),
        (["sex", "year", "sex"], ValueError, "order has 'sex' more than once"),
        (["species", 0], ValueError, "by name and by position"),
        ({"sex", "year"}, TypeError, "a list of names"),
    ],
)
def test_a_wrong_order_is_refused(order, error, message):
    with pytest.raises(error, match=message):
        bp.boost_pm(penguins(), control=bp.Control(order=order))


def test_the_trees_cannot_follow_an_order(rng):
    with pytest.warns(UserWarning, match="dependence='trees' had no effect.*has an order"):
        bp.boost_pm(rng.random((99, 2)), control=bp.Control(order="x1", dependence="trees"))
