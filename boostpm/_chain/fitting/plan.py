"""Which steps the links of a chain may try. That depends on what the chain is for."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LinkPlan:
    # Effects on the spread, and a rival regression on the raw scale, refine a location.
    has_scales: bool = True
    # Logits and look-ups correct it.
    has_corrections: bool = True
    # Factors and codes have the same links under every candidate, so a pilot fit needs none.
    links_codes: bool = True
    # A user reads these few links directly. They favour the raw scale, which alone gives a sound
    # forecast beyond the data, and can afford to blend two forests.
    is_regression: bool = False
    # The best prediction pulls weak effects towards 0, which an analysis of imputations inherits.
    is_shrunk: bool = True


FULL_LINKS, ROUGH_LINKS = LinkPlan(), LinkPlan(has_scales=False)
