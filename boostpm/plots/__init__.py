"""Diagnostic plots. matplotlib is imported when one is drawn, and no plot calls `show`."""

from .conditional import plot_conditional
from .dependence import plot_dependence
from .importance import plot_importance
from .marginals import plot_marginals
from .pairs import plot_pairs
from .path import plot_path
from .residuals import plot_residuals
from .trees import plot_trees

__all__ = [
    "plot_conditional",
    "plot_dependence",
    "plot_importance",
    "plot_marginals",
    "plot_pairs",
    "plot_path",
    "plot_residuals",
    "plot_trees",
]
