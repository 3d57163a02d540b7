"""What will be fitted to a table, and why."""

from dataclasses import dataclass
from typing import Self

from ..control import Control


@dataclass(frozen=True)
class Plan:
    start: str
    # The variables whose dependence on one another is left to the paper's trees, not the chain.
    by_trees: list[int]
    reason: str = ""  # a clause that follows "because"; fits of formats 1 and 2 have none
    way_to_trees: str = ""  # the argument that would get the trees in place of the chain, if any

    @classmethod
    def of_chain(cls, control: Control, reason: str, way_to_trees: str = "") -> Self:
        """Leaves all dependence to the chain, whose margins have no linear start."""
        return cls("box" if control.start == "box" else "smooth", [], reason, way_to_trees)
