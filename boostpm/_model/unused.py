"""Warns of the settings that a fit's plan overrode, or had no use for.

A setting that turns something off gets no warning, since a fit without that thing has followed it.
"""

from .._common.checks import warn
from .._common.settings import Settings
from ..control import Control
from .record import History

DEFAULT_GAMMA = 0.5
# The marginal stage reads each of these settings, unless it has the paired one.
FOR_MARGINS = {
    "gamma": "marginal_gamma",
    "n_bins": "marginal_bins",
    "min_node_size": "marginal_node_size",
}


def idle_settings(settings: Settings, history: History) -> list[str]:
    """Lists the settings of the paper's trees whose values had no effect on a fit."""
    control = vars(settings.control)
    is_read = {k: settings.two_stage and control[v] is None for k, v in FOR_MARGINS.items()}
    idle = [name for name in FOR_MARGINS if not is_read[name]]
    return [] if history.dependence else idle + ["gaussian_rate"] * (control["gaussian_rate"] > 0)


def report_unused(settings: Settings, history: History, *, has_chosen_gamma: bool = True) -> None:
    control, plan = settings.control, history.plan
    values = vars(control) | {"gamma": settings.gamma if has_chosen_gamma else DEFAULT_GAMMA}
    presets = [Control(), Control.paper()][: 1 + (control.start == "box")]
    usual = [vars(preset) | {"gamma": DEFAULT_GAMMA} for preset in presets]
    names = [k for k in idle_settings(settings, history) if all(values[k] != u[k] for u in usual)]
    why = "has a single column"
    if history.chain and not history.dependence:
        why = f"uses the chain alone, because {plan.reason}"
        names += ["start"] * (control.start not in ("auto", plan.start))
        names += ["dependence"] * (control.dependence == "trees")
    if names:
        typed = ", ".join(f"{name}={values[name]!r}" for name in names)
        typed += ", as in Control.paper()," * ("dependence" in names and control.start == "box")
        mend = f", or get the trees with {plan.way_to_trees}" if plan.way_to_trees else ""
        warn(f"{typed} had no effect: the fit {why}. Leave that out{mend}.")
