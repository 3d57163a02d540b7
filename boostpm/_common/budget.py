"""How much work a fit may do. Every part of a fit reads its limits from one `Budget`."""

from dataclasses import dataclass

# Work that needs only some of the rows at a time takes about so many values, and a sample that a
# whole stage is fitted to has at most the second number. Both suit the memory of a laptop.
BATCH_CELLS, SAMPLE_CELLS = 1 << 21, 1 << 23


@dataclass(frozen=True, kw_only=True)
class Budget:
    # A hurried fit has at most so many trees in a stage, which then take this rate.
    most_trees: int | None = None
    rate: float = 0.3

    # The two parameters of a start's margin need no more rows than this.
    start_rows: int = 1500
    # Margins that are searched for jointly need many more steps than separate ones.
    joint_steps: int = 500
    separate_steps: int = 20
    # This bounds the time of that search on a wide table.
    start_multiplications: float = 2e10
    # Pilot fits share the asinh maps of the search for a mixture, and the final fit has its own.
    refits_asinh: bool = True
    # On more rows a margin needs no mixture, since its trees leave next to nothing between modes.
    mixed_margin_rows: int = 3000

    # A link's time grows with its parents and with the depth of its trees.
    most_parents: int = 48
    forest_depth: int = 6
    # On so few rows a location is the mean of several forests, since a single one is noisy.
    most_folded_rows: int = 0
    # A tilt multiplies its rate by the first on few rows, whose noise small steps average out, and
    # by up to the second on many.
    rate_factors: tuple[float, float] = 1, 2
    # Effects on the spread, and a second regression on the raw scale, refine a location.
    fits_scales: bool = True
    # Where the two are level within the data, only the raw line gives a sound forecast beyond.
    prefers_lines: bool = False
    # A logistic regression has few parameters, and the trees that correct it see all the rows.
    logistic_rows: int = 1500
    logistic_steps: int = 8
    # The last steps choose among a number's forms, which matters where a risk is lowest.
    logistic_tolerance: float = 3e-3
    # A second forest, without that regression, doubles the time of a factor's link.
    blends: bool = False
    # Factors and codes have the same links under every candidate, so a pilot fit needs none.
    links_codes: bool = True
    # A few tilts would learn what takes the paper's trees a great many, and so mislead a pilot.
    tilts_continuous: bool = True
    # The best prediction pulls weak effects towards 0, which an analysis of imputations inherits.
    shrinks_effects: bool = True


STANDARD = Budget()
# The few links that follow the given variables are all that a user sees of a regression.
REGRESSION = Budget(
    most_parents=512,
    forest_depth=8,
    most_folded_rows=3000,
    rate_factors=(0.5, 1),
    prefers_lines=True,
    logistic_rows=20_000,
    logistic_steps=40,
    logistic_tolerance=2e-5,
    blends=True,
)
# For links that only fill gaps, or integrate some of the given variables out.
ROUGH = Budget(most_trees=40, fits_scales=False, logistic_rows=500, logistic_steps=4)
PILOT = Budget(
    most_trees=40,
    start_rows=500,
    joint_steps=100,
    start_multiplications=3e7,
    refits_asinh=False,
    mixed_margin_rows=0,
    fits_scales=False,
    logistic_rows=500,
    logistic_steps=3,
    links_codes=False,
    tilts_continuous=False,
)
# The fits that fill gaps before the real one. Their asinh maps must still follow a thin ridge.
COMPLETION = Budget(start_rows=500, joint_steps=200, start_multiplications=1e8)
# The equations whose draws a user analyses.
IMPUTATION = Budget(shrinks_effects=False)
