"""Warns of the settings that a fit's plan overrode, or had no use for."""

from .._common.checks import warn
from .._common.settings import Settings
from ..control import Control
from .record import History

# Only the paper's trees on several variables read these fields of `Control`.
FOR_TREES = "force_root", "force_large", "gaussian_rate", "bends", "learn_prior"
# The marginal stage reads each of these settings, unless it has the paired one.
FOR_MARGINS = {
    "gamma": "marginal_gamma",
    "n_bins": "marginal_bins",
    "min_node_size": "marginal_node_size",
}
DEFAULT_GAMMA = 0.5


def idle_settings(settings: Settings, history: History) -> list[str]:
    """Lists the settings whose values had no effect on the measures of a fit."""
    idle = [] if history.chain else ["level_effects"]
    if history.dependence:
        return idle
    for general, marginal in FOR_MARGINS.items():
        if getattr(settings.control, marginal) is not None or not settings.two_stage:
            idle.append(general)
    return [*idle, *FOR_TREES]


def report_unused(settings: Settings, history: History, *, has_chosen_gamma: bool = True) -> None:
    control, plan = settings.control, history.plan
    values = vars(control) | {"gamma": settings.gamma if has_chosen_gamma else DEFAULT_GAMMA}
    usual = vars(Control.paper() if control.start == "box" else Control()) | {
        "gamma": DEFAULT_GAMMA
    }
    names = [name for name in idle_settings(settings, history) if values[name] != usual[name]]
    names += ["start"] * (control.start not in ("auto", plan.start))
    is_overridden = control.dependence == "trees" and history.chain and not history.dependence
    if not (unused := ["dependence"] * bool(is_overridden) + names):
        return
    typed = ", ".join(f"{name}={values[name]!r}" for name in unused)
    if is_overridden and control.start == "box":
        typed += ", as in Control.paper(),"
    why = "has no chain" if history.dependence else "has a single column"
    if history.chain:
        why = f"uses the chain alone, because {plan.reason}"
    mend = f", or get the trees with {plan.way_to_trees}" if plan.way_to_trees else ""
    warn(f"{typed} had no effect: the fit {why}. Leave that out{mend}.")
