import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import boostpm as bp

rng = np.random.default_rng(0)
X = rng.normal(size=1500)
TABLE = pd.DataFrame(
    {
        "x": X,
        "$y$": 2 * X + rng.normal(size=1500),
        "g": np.where(rng.random(1500) < expit(2 * X), "_high", "$low"),
        "day": pd.Timestamp("2024-06-01") + pd.to_timedelta(np.rint(20 * X), "D"),
    }
)
FIT = bp.boost_pm(TABLE, rng=1)


@pytest.fixture(autouse=True)
def _drawn_and_closed():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_bands_follow_the_known_quantiles():
    ax = bp.plot_conditional(FIT, "$y$", "x", TABLE)
    x, median = ax.lines[0].get_data()
    assert np.abs(median - 2 * x).mean() < 0.15
    for band, half_width in zip(ax.collections, (0.674, 1.645), strict=False):
        x, y = band.get_paths()[0].vertices.T
        assert np.abs(y - 2 * x).mean() == pytest.approx(half_width, abs=0.15)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "$y$")


def test_a_factor_gets_its_probabilities_and_its_labels_stay_text():
    ax = bp.plot_conditional(FIT, "g", "x", TABLE)
    for line in ax.lines[2:4]:
        x, share = line.get_data()
        assert np.abs(share - expit(2 * x)).mean() < 0.05
    texts = ax.get_legend().get_texts()
    assert [text.get_text() for text in texts[:2]] == ["$low", "_high"]
    assert not any(text.get_parse_math() for text in texts)


def test_a_factor_or_a_date_may_be_on_either_axis():
    ax = bp.plot_conditional(FIT, "x", "g")
    medians = [segment[0, 1] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(medians, TABLE.groupby("g")["x"].median(), atol=0.1)
    x, days = bp.plot_conditional(FIT, "day", "x", TABLE).lines[0].get_data()
    assert np.abs(days - np.datetime64("2024-06-01").astype(float) - 20 * x).mean() < 1
    days, x = bp.plot_conditional(FIT, "x", "day").lines[0].get_data()
    assert np.abs(days - np.datetime64("2024-06-01").astype(float) - 20 * x).mean() < 1


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [("x", "x", "other than y"), ("z", "x", "y names 'z'"), ("x", "z", "x names")],
)
def test_a_bad_pair_is_refused_before_a_figure_is_made(y, x, message):
    with pytest.raises(ValueError, match=message):
        bp.plot_conditional(FIT, y, x)
    assert not plt.get_fignums()
