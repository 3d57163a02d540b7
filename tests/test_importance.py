import numpy as np
import pytest

import boostpm as bp


@pytest.mark.parametrize("control", [bp.Control.paper(), bp.Control()], ids=["paper", "default"])
@pytest.mark.parametrize(
    ("number", "group_sizes"), [(1, [1] * 10), (2, [2] * 5), (3, [1, 2, 3, 4])]
)
def test_importance_rises_across_the_papers_scenarios(number, group_sizes, control):
    rows = bp.datasets.importance_scenario(number).sample(rng=1)
    fit = bp.boost_pm(rows, support=(0, 1), control=control, rng=1)
    groups = np.split(bp.variable_importance(fit).values, np.cumsum(group_sizes)[:-1])
    assert (np.diff([group.mean() for group in groups]) > 0).all()


def test_importance_is_measured_from_the_widened_training_range():
    rows = np.random.default_rng(0).normal(size=(800, 2)) * [1, 50]
    fit = bp.boost_pm(rows, rng=1)
    log_volume = np.log(1.2 * np.ptp(rows, axis=0)).sum()
    expected = bp.predict_density(fit, rows, log=True).mean() + log_volume
    assert np.sum(bp.variable_importance(fit)) == pytest.approx(expected)


def test_importance_prints_sorted():
    importance = bp.Importance(("a", "long name"), np.array([0.1, 2]), np.array([0.5, 0]), "all")
    assert repr(importance).splitlines() == [
        "Variable importance (nats)",
        "           importance  marginal  dependence",
        "long name       2.000     2.000       0.000",
        "a               0.600     0.100       0.500",
    ]
