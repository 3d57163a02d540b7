"""Warns of the settings that a fit or its refits overrode, or had no use for.

A setting that turns something off gets no warning, since a fit without that thing has followed it.
"""

from .._common.checks import warn
from .._common.settings import DEFAULTS, Settings
from ..control import Control
from .record import History

# The marginal stage reads each of these settings, unless it has the paired one.
FOR_MARGINS = {
    "gamma": "marginal_gamma",
    "n_bins": "marginal_bins",
    "min_node_size": "marginal_node_size",
}


def idle_settings(settings: Settings, *, has_trees: bool) -> list[str]:
    """Lists the settings that only the paper's dependence trees would read, if there are none."""
    control = vars(settings.control)
    is_read = {k: settings.two_stage and control[v] is None for k, v in FOR_MARGINS.items()}
    idle = [name for name in FOR_MARGINS if not is_read[name]]
    return [] if has_trees else idle + ["gaussian_rate"] * (control["gaussian_rate"] > 0)


def chosen_among(names: list[str], settings: Settings) -> list[str]:
    """Keeps the settings whose values are not those of the default, or of the paper's method."""
    presets = [DEFAULTS.control, *([Control.paper()] if settings.control.start == "box" else [])]
    usual = [vars(preset) | {"gamma": DEFAULTS.gamma} for preset in presets]
    return [name for name in names if all(value_of(name, settings) != u[name] for u in usual)]


def against_chain(control: Control, start: str) -> list[str]:
    """Lists the settings that a chain alone, from this start, does not follow."""
    is_overridden = control.start not in ("auto", start)
    return ["start"] * is_overridden + ["dependence"] * (control.dependence == "trees")


def value_of(name: str, settings: Settings) -> object:
    return getattr(settings if hasattr(settings, name) else settings.control, name)


def as_typed(names: list[str], settings: Settings) -> str:
    typed = ", ".join(f"{name}={value_of(name, settings)!r}" for name in names)
    is_papers = "dependence" in names and settings.control.start == "box"
    return typed + ", as in Control.paper()," * is_papers


def report_unused(settings: Settings, history: History, *, has_chosen_gamma: bool = True) -> None:
    idle, plan = idle_settings(settings, has_trees=bool(history.dependence)), history.plan
    names = [name for name in chosen_among(idle, settings) if has_chosen_gamma or name != "gamma"]
    why = "has a single column"
    if history.chain and not history.dependence:
        why = f"uses the chain alone, because {plan.reason}"
        names += against_chain(settings.control, plan.start)
    if names:
        mend = f", or get the trees with {plan.way_to_trees}" if plan.way_to_trees else ""
        warn(f"{as_typed(names, settings)} had no effect: the fit {why}. Leave that out{mend}.")


def report_unused_in_refits(settings: Settings, start: str) -> None:
    names = chosen_among(idle_settings(settings, has_trees=False), settings)
    names += against_chain(settings.control, start) + ["early_stop"] * (not settings.early_stop)
    if names:
        warn(
            f"The fit's {as_typed(names, settings)} cannot be followed by the refits, which are "
            "chained equations that stop early. To draw from the fit itself, pass refit=False."
        )
