"""Learn a multivariate distribution from a sample by unsupervised tree boosting."""

from . import datasets
from ._boosting.control import Control
from .density import predict_density, score_path
from .fit import BoostFit
from .fitting import boost_pm
from .importance import Importance, variable_importance
from .simulation import simulate
from .transform import inverse_residuals, residuals

__all__ = [
    "BoostFit",
    "Control",
    "Importance",
    "boost_pm",
    "datasets",
    "inverse_residuals",
    "predict_density",
    "residuals",
    "score_path",
    "simulate",
    "variable_importance",
]
