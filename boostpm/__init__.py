"""Learn a multivariate distribution from a sample by unsupervised tree boosting."""

from . import datasets
from .anomalies import outliers
from .bootstrapping import Bootstrap, bootstrap
from .checking import Check, check
from .control import Control
from .cross_validation import CrossValidation, cv_boost_pm
from .density import predict_density, score_path
from .disclosing import Disclosure, disclosure
from .fit import BoostFit
from .fitting import boost_pm
from .importance import variable_importance
from .imputation import impute
from .intervals import ConfidenceIntervals, confint
from .pairs import Dependence, dependence
from .plots import (
    plot_conditional,
    plot_dependence,
    plot_importance,
    plot_marginals,
    plot_pairs,
    plot_path,
    plot_residuals,
    plot_trees,
)
from .pooling import Pooled, pool
from .prediction import Probabilities, predict
from .results import ColumnSummary, Importance, Summary
from .simulation import simulate
from .storage import load_fit, save_fit
from .summaries import summary
from .synthesis import synthesize
from .transform import inverse_residuals, residuals
from .trees import TreeTable, tree_table

__version__ = "0.4.0"

__all__ = [
    "BoostFit",
    "Bootstrap",
    "Check",
    "ColumnSummary",
    "ConfidenceIntervals",
    "Control",
    "CrossValidation",
    "Dependence",
    "Disclosure",
    "Importance",
    "Pooled",
    "Probabilities",
    "Summary",
    "TreeTable",
    "boost_pm",
    "bootstrap",
    "check",
    "confint",
    "cv_boost_pm",
    "datasets",
    "dependence",
    "disclosure",
    "impute",
    "inverse_residuals",
    "load_fit",
    "outliers",
    "plot_conditional",
    "plot_dependence",
    "plot_importance",
    "plot_marginals",
    "plot_pairs",
    "plot_path",
    "plot_residuals",
    "plot_trees",
    "pool",
    "predict",
    "predict_density",
    "residuals",
    "save_fit",
    "score_path",
    "simulate",
    "summary",
    "synthesize",
    "tree_table",
    "variable_importance",
]
