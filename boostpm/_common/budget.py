"""How much work a fit may do. Every part of a fit reads its limits from one `Budget`."""

from dataclasses import dataclass

# Work that needs only some of the rows at a time takes about so many values, and a sample that a
# whole stage is fitted to has at most the second number. Both suit the memory of a laptop.
BATCH_CELLS, SAMPLE_CELLS = 1 << 21, 1 << 23
# So many rows are enough to choose among a few alternatives, and to fit what only serves a fit.
CHOOSING_ROWS, AMPLE_ROWS = 2000, 20_000
# Work on every pair of variables is left out beyond so many, since it would outweigh the boosting.
MOST_PAIRED = 256
FEWEST_SAMPLED = 1000  # rows, however wide the table is


@dataclass(frozen=True, kw_only=True)
class Budget:
    # A rough fit has at most so many trees in a stage, which then take this rate.
    most_trees: int | None = None
    rate: float = 0.3

    # The two parameters of a start's margin need no more rows than this.
    start_rows: int = 1500
    # Margins that are searched for jointly need many more steps than separate ones.
    joint_steps: int = 500
    separate_steps: int = 20
    # This bounds the time of that search on a wide table.
    start_multiplications: float = 2e10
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
    # A logistic regression has few parameters, and the trees that correct it see all the rows.
    logistic_rows: int = 1500
    logistic_steps: int = 8
    # The last steps choose among a number's forms, which matters where a risk is lowest.
    logistic_tolerance: float = 3e-3


STANDARD = Budget()
# The few links that follow the given variables are all that a user sees of a regression.
REGRESSION = Budget(
    most_parents=512,
    forest_depth=8,
    most_folded_rows=3000,
    rate_factors=(0.5, 1),
    logistic_rows=20_000,
    logistic_steps=40,
    logistic_tolerance=2e-5,
)
# For links that only fill gaps, or integrate some of the given variables out.
ROUGH = Budget(most_trees=40, logistic_rows=500, logistic_steps=4)
PILOT = Budget(
    most_trees=40,
    start_rows=500,
    joint_steps=100,
    start_multiplications=3e7,
    mixed_margin_rows=0,
    logistic_rows=500,
    logistic_steps=3,
)
# The fits that fill gaps before the real one. Their asinh maps must still follow near-collinearity.
COMPLETION = Budget(start_rows=500, joint_steps=200, start_multiplications=1e8)


def rows_within(n_cells: int, n_variables: int) -> int:
    return max(n_cells // n_variables, FEWEST_SAMPLED)
