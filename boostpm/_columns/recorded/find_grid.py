"""Finds the step that nearly all of a column's values keep.

Arithmetic leaves float noise, as in a difference of two readings, and typing leaves a few *strays*
off the grid. Neither may decide the width of the cells, which every density is divided by.
"""

from collections.abc import Sequence

import numpy as np

from ..._common.sums import MOST_DECIMALS
from ..._common.types import Floats, Mask, Places
from .grid import Grid

POWERS_OF_TEN = [10**power for power in range(18, -1, -1)]
LARGEST_WHOLE = 2.0**62  # that a 64-bit integer holds with room to spare
# A value may be so many roundings off its grid, whose unit must be far larger than that.
SLACK, LEAST_UNIT = 2, 100
# Float noise is under this share of a unit, and so small that chance cannot explain it.
MOST_NOISE, NOISE_CHANCE = 1e-3, 1e-9
FIRST_LOOK = 50  # rows, which rule out most grids
STRAY_SHARE, FEWEST_ROWS = 0.02, 20  # that may be strays, and that show a grid without repeats
MOST_REPEATS = 3  # of a stray; a commoner value belongs in the draws
STEP_CHANCE = 0.01  # below which a common factor of the values is taken for their step


def find_grid(
    distinct: Floats, counts: Places, precision: float, units: Sequence[int]
) -> tuple[Grid | None, Mask]:
    """Also tells which values are on it. `precision` is that of the column's type.

    The step of whole numbers is a multiple of the first of `units` that they keep.
    """
    decimals, is_on = decimal_places(distinct, counts, precision)
    if decimals is None:
        return None, is_on
    whole = np.rint(distinct * 10.0**decimals).astype(np.int64)
    largest = np.abs(whole).max() * (decimals == 0)
    possible = (unit for unit in units if unit <= largest)
    unit = next((u for u in possible if are_strays(~is_on | (whole % u != 0), counts)), 1)
    is_on &= whole % unit == 0
    origin = int(whole[(counts * is_on).argmax()])
    size = unit * common_factor((whole - origin) // unit, counts, is_on)
    return Grid(decimals, size, origin % size), is_on & ((whole - origin) % size == 0)


def are_strays(is_off: Mask, counts: Places) -> bool:
    """The commonest value lies on a grid of any step, so only the other rows can show one."""
    if not is_off.any():
        return True
    off, n_others = counts[is_off], counts.sum() - counts.max()
    has_evidence = n_others >= FEWEST_ROWS or (counts > MOST_REPEATS).sum() > 1
    most = np.ceil(STRAY_SHARE * n_others) * has_evidence
    return bool(off.sum() <= most and off.max() <= MOST_REPEATS)


def decimal_places(distinct: Floats, counts: Places, precision: float) -> tuple[int | None, Mask]:
    """Returns the fewest decimals that nearly all values have, and which values do."""
    largest, running = np.abs(distinct[[0, -1]]).max(), counts.cumsum()
    sample = distinct[running.searchsorted(np.linspace(1, running[-1], FIRST_LOOK))]
    scales = 10.0 ** np.arange(MOST_DECIMALS + 1)
    is_resolved = largest * LEAST_UNIT * precision <= 1 / scales
    # Beyond what its type resolves, a whole number is still one, and has no slack.
    slack = SLACK * precision * is_resolved[0]
    is_resolved[0] = largest < LARGEST_WHOLE
    scaled = np.outer(scales[is_resolved], sample)
    is_near = np.abs(scaled - np.rint(scaled)) <= np.maximum(MOST_NOISE, slack * np.abs(scaled))
    for decimals in np.flatnonzero(is_near.mean(axis=1) > 0.75).tolist():
        points = np.rint(values := distinct * scales[decimals])
        errors = np.abs(values - points)
        is_exact = errors <= slack * np.abs(values)
        if are_strays(~is_exact, counts):
            return decimals, is_exact
        if are_strays(~(is_on := is_exact | is_noise(errors, points)), counts):
            return decimals, is_on
    return None, np.zeros(len(distinct), bool)


def is_noise(errors: Floats, points: Floats) -> Mask:
    """Takes each value's distance from its nearest point of a grid, in steps."""
    is_near = errors <= MOST_NOISE
    # Any small value is near 0, so the other points must show that there is such noise.
    elsewhere = errors[is_near & (points != 0)].max(initial=np.spacing(np.abs(points).max()))
    is_near &= errors <= LEAST_UNIT * elsewhere
    chance = errors[is_near].max(initial=0) ** max(len(np.unique(points[is_near])) - 1, 0)
    return is_near & (chance <= NOISE_CHANCE)


def common_factor(offsets: Places, counts: Places, is_on: Mask) -> int:
    """Euclid's algorithm, which heeds the commonest remainders first and so never the strays.

    The differences of k values share a factor g with a chance of about g ** (2 - k).
    """
    factor, is_off = 0, is_on & (offsets != 0)
    while is_off.any() and not are_strays(is_off | ~is_on, counts):
        divisors, which = np.unique(np.gcd(offsets[is_off], factor), return_inverse=True)
        factor = int(divisors[np.bincount(which, counts[is_off]).argmax()])
        is_off = is_on & (offsets % factor != 0)
    n_values = 1 + np.count_nonzero(np.diff(offsets[is_on & ~is_off]))
    return factor if factor > 1 and float(factor) ** (2 - n_values) < STEP_CHANCE else 1


def merged(distinct: Floats, counts: Places, grid: Grid) -> tuple[Floats, Places]:
    """Counts by points of the grid. Each has its commonest value, so that draws equal the data."""
    snapped = grid.snap(distinct)
    if (is_new := snapped[1:] != snapped[:-1]).all():
        return distinct, counts
    firsts = np.flatnonzero(np.append(True, is_new))
    return distinct[np.lexsort((-counts, snapped))[firsts]], np.add.reduceat(counts, firsts)
