"""What will be fitted to a table, and why."""

from dataclasses import dataclass
from typing import Self

from .._chain.fitting.plan import FULL_LINKS, LinkPlan
from .._common.variable import Domain, continuous_in
from .._smooth.fit_joint import WarmStart
from ..control import Control


@dataclass(frozen=True)
class Plan:
    start: str
    # The variables whose dependence on one another is left to the paper's trees, not the chain.
    by_trees: list[int]
    reason: str = ""  # a clause that follows "because"; fits of formats 1 and 2 have none
    way_to_trees: str = ""  # the argument that would get the trees in place of the chain, if any
    warm_start: WarmStart | None = None  # the pilot fits' start, if it joins the variables
    links: LinkPlan = FULL_LINKS

    def joined(self, domain: Domain) -> list[int]:
        """Returns the variables that the start moves together."""
        return continuous_in(domain) if self.start in ("linear", "mixture") else []

    def whole(self, domain: Domain) -> list[int]:
        """Returns the variables that only their margins and the chain move."""
        return sorted(set(range(len(domain))) - {*self.by_trees, *self.joined(domain)})

    @classmethod
    def of_chain(cls, control: Control, reason: str) -> Self:
        """Leaves all dependence to the chain, whose margins have no linear start."""
        return cls("box" if control.start == "box" else "smooth", [], reason)
