"""`score_path(by_column=True)` splits the chain's gain among its columns."""

import numpy as np
import pytest
from helpers import clustered, reopened, shop

import boostpm as bp

ROWS, NEW = shop(600), shop(300, seed=1)


def gains_of(fit, newdata=None):
    about = bp.summary(fit)
    first = about.steps.index("chain")
    path = bp.score_path(fit, newdata, by_column=True)
    short = np.delete(path, range(first, first + len(about.order) - 1))
    np.testing.assert_array_equal(short, bp.score_path(fit, newdata))
    return dict(zip(about.order, np.diff(path)[first - 1 :], strict=False))


def test_each_entry_is_what_a_column_gains_from_those_before_it():
    fit = bp.boost_pm(ROWS, control=bp.Control(dependence="chain"), rng=1)
    gains = gains_of(fit, NEW)
    for place, (j, name) in enumerate((fit.names.index(name), name) for name in gains):
        given = bp.predict_density(fit, NEW, columns=name, given=list(gains)[:place], log=True)
        values = fit._columns.encode(fit._columns.read(NEW), slice(None)).points[j]
        alone = fit._model.margins[j].forward(values)
        assert gains[name] == pytest.approx(np.mean(given - alone), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "n_entries"),
    [({"control": bp.Control(dependence="trees")}, 7), ({"given": ["town", "x", "desk"]}, 4)],
)
def test_the_training_path_is_kept_and_is_that_of_the_training_rows(options, n_entries):
    fit = reopened(bp.boost_pm(ROWS, rng=1, **options))
    assert len(gains_of(fit)) == n_entries
    assert gains_of(fit) == pytest.approx(gains_of(fit, ROWS), abs=0.02)


def test_a_fit_without_a_chain_has_its_usual_path():
    fit = bp.boost_pm(clustered(200, 2), control=bp.Control.paper(), rng=1)
    np.testing.assert_array_equal(bp.score_path(fit, by_column=True), bp.score_path(fit))
    assert bp.summary(fit).order == ()
