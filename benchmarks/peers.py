"""Other density estimators in Python, each on one thread and on standardised columns."""

import copy
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Model
from sets import DataSet

FLOW_SECONDS, FLOW_RATE = 600, 2e-3
# Epochs without a better validation score, after which the rate halves, and training stops.
HALVING_PATIENCE, FLOW_PATIENCE = 8, 25
VINE_TREES = 9


def standardised(fit: Callable[[np.ndarray, int], Model], data: DataSet, seed: int) -> Model:
    mean, sd = data.train.mean(axis=0), data.train.std(axis=0)
    model = fit((data.train - mean) / sd, seed)
    return Model(
        lambda rows: model.log_density((rows - mean) / sd) - np.log(sd).sum(),
        lambda n: model.simulate(n) * sd + mean,
        model.query_rows,
    )


def fit_kde(train: np.ndarray, seed: int) -> Model:
    from scipy.stats import gaussian_kde

    kde = gaussian_kde(train.T)
    return Model(lambda rows: kde.logpdf(rows.T), lambda n: kde.resample(n).T, 2000)


def fit_mixture(train: np.ndarray, seed: int) -> Model:
    """Doubles the number of full-covariance components until BIC gets worse, or up to 64."""
    from sklearn.mixture import GaussianMixture

    best, best_bic = None, np.inf
    for n_components in 2 ** np.arange(7):
        mixture = GaussianMixture(n_components, random_state=seed).fit(train)
        if (bic := mixture.bic(train)) > best_bic:
            break
        best, best_bic = mixture, bic
    return Model(best.score_samples, lambda n: best.sample(n)[0])


def fit_vine(train: np.ndarray, seed: int) -> Model:
    """Kernel margins and nonparametric pair copulas, with independence where BIC prefers it."""
    import pyvinecopulib as pv

    margins = [pv.core.Kde1d() for _ in train.T]
    for margin, column in zip(margins, train.T, strict=True):
        margin.fit(np.ascontiguousarray(column))

    def each(method: str, rows: np.ndarray) -> np.ndarray:
        pairs = zip(margins, np.ascontiguousarray(rows.T), strict=True)
        return np.array([getattr(margin, method)(column) for margin, column in pairs]).T

    controls = pv.FitControlsVinecop(
        family_set=[pv.BicopFamily.indep, pv.BicopFamily.gaussian, pv.BicopFamily.tll],
        selection_criterion="bic",
        trunc_lvl=min(train.shape[1] - 1, VINE_TREES),
    )
    vine = pv.Vinecop.from_data(each("cdf", train), controls=controls)

    def log_density(rows: np.ndarray) -> np.ndarray:
        return vine.logpdf(each("cdf", rows)) + each("logpdf", rows).sum(axis=1)

    return Model(log_density, lambda n: each("icdf", vine.sample(n)), 5000)


def fit_flow(kind: str, train: np.ndarray, seed: int) -> Model:
    """Five transforms of 128 x 128; the best epoch on a tenth of the rows is kept."""
    import torch
    import zuko

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    flow = getattr(zuko.flows, kind)(train.shape[1], transforms=5, hidden_features=(128, 128))
    rows = torch.tensor(train, dtype=torch.float32)
    held_out, training = rows[: len(rows) // 10], rows[len(rows) // 10 :]
    optimiser = torch.optim.Adam(flow.parameters())
    best: tuple[float, int, Any] = (-np.inf, 0, None)
    began, epoch, rate = time.perf_counter(), 0, FLOW_RATE
    while time.perf_counter() - began < FLOW_SECONDS and epoch - best[1] < FLOW_PATIENCE:
        for batch in training[torch.randperm(len(training))].split(256):
            # The rate falls to 0 over the budget, which a flow cut off at full rate would miss.
            spent = min((time.perf_counter() - began) / FLOW_SECONDS, 1)
            optimiser.param_groups[0]["lr"] = min(rate, FLOW_RATE * (1 + np.cos(np.pi * spent)) / 2)
            optimiser.zero_grad()
            (-flow().log_prob(batch).mean()).backward()
            torch.nn.utils.clip_grad_norm_(flow.parameters(), 5)
            optimiser.step()
        epoch += 1
        with torch.no_grad():
            score = flow().log_prob(held_out).mean().item()
        if score > best[0]:
            best = (score, epoch, copy.deepcopy(flow.state_dict()))
        elif (epoch - best[1]) % HALVING_PATIENCE == 0:
            rate = optimiser.param_groups[0]["lr"] / 2
    flow.load_state_dict(best[2])
    flow.requires_grad_(False)
    return Model(
        lambda rows: flow().log_prob(torch.tensor(rows, dtype=torch.float32)).double().numpy(),
        lambda n: flow().sample((n,)).numpy(),
        2000,
    )
