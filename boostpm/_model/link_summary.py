"""What a summary says of a link: its main parents, and the steps that it kept."""

import numpy as np

from .._chain.difference.step import Difference, all_steps
from .._chain.equality.step import Equality
from .._chain.links import Link
from .._chain.location.step import Location
from .._chain.logistic.step import Logistic
from .._chain.look_up.step import LookUp
from .._chain.step import Step
from .._chain.tilt.step import Tilt
from .._chain.zeros.step import Zeros
from .._columns.columns import Columns
from .._common.labels import Name

STEP_NAMES = {
    Difference: "difference",
    Location: "location",
    Logistic: "logistic",
    Tilt: "tilt",
    Zeros: "zeros",
    Equality: "equality",
}
# A main parent has at least this share of what all the parents explain.
MAIN_SHARE, MOST_MAIN = 0.1, 3


def main_parents(link: Link, columns: Columns) -> tuple[Name, ...]:
    """Lists the parents that explain most, strongest first. A gap counts for its column."""
    if not link.steps:
        return ()
    shares = np.bincount(np.take(places_of(columns), link.parents), link.credits)
    strongest = np.argsort(-shares, kind="stable")[:MOST_MAIN]
    return tuple(columns.names[j] for j in strongest if shares[j] >= min(MAIN_SHARE, shares.max()))


def step_names(link: Link, columns: Columns) -> tuple[str, ...]:
    def name_of(step: Step) -> str:
        if not isinstance(step, LookUp):
            return next(name for kind, name in STEP_NAMES.items() if isinstance(step, kind))
        keys = link.derived[step.parent].sources if step.parent in link.derived else [step.parent]
        return "look-up by " + " and ".join(str(columns.names[places_of(columns)[j]]) for j in keys)

    return tuple(map(name_of, all_steps(link.steps)))


def places_of(columns: Columns) -> list[int]:
    """Returns the column of each variable, and then of each missingness indicator."""
    return columns.varying + columns.gappy
