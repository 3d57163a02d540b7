"""Which steps the links of a chain may try. That depends on what the chain is for."""

from dataclasses import dataclass

import numpy as np

# The best prediction pulls weak effects to 0, and an analysis of draws would inherit that. So the
# prior of a block that is kept counts as at most so many rows: in a joint fit, and for imputations.
JOINT_PRIOR_ROWS, WEAK_PRIOR_ROWS = 30, 0.3


@dataclass(frozen=True, kw_only=True)
class LinkPlan:
    # A number's regression may be on a smooth scale in place of its scores.
    has_scales: bool = True
    # It may have products of parents, and blocks for its spread.
    is_detailed: bool = True
    # Logits and look-ups correct it.
    has_corrections: bool = True
    # Factors and codes have the same links under every candidate, so a pilot fit needs none.
    links_codes: bool = True
    # A user reads these few links directly. They favour a smooth scale, which alone gives a sound
    # forecast beyond the data, and can afford more rivals.
    is_regression: bool = False
    is_shrunk: bool = True

    @property
    def has_zeros(self) -> bool:
        """A classifier would be too sure of classes that only happen not to overlap."""
        return self.links_codes and not self.is_regression

    @property
    def prior_rows(self) -> float:
        if self.is_regression:
            return np.inf
        return JOINT_PRIOR_ROWS if self.is_shrunk else WEAK_PRIOR_ROWS


FULL_LINKS, ROUGH_LINKS = LinkPlan(), LinkPlan(has_scales=False, is_detailed=False)
