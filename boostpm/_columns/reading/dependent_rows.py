"""Warns of rows that are not what a fit takes them for: independent, and one case each."""

from collections.abc import Collection, Mapping

import numpy as np

from ..._common.checks import listed, warn
from ..._common.hashing import row_keys
from ..._common.labels import Name
from ..._common.rows import RowsInMemory
from ..._common.types import Floats
from ..._common.variable import FEW_VALUES
from ..columns import Columns
from ..detection.neighbours import FEWEST_CLUSTERS, serial_strength
from .design import Design, RowDesign
from .suspects import KEY_NAME

# The mean `serial_strength` of the columns from which clusters usually gain on real tables.
WARNED_STRENGTH = 0.13
MOST_EXAMINED = 100  # columns, which bounds the time


def report_dependence(columns: Columns, rows: RowsInMemory, design: Design, is_lazy: bool) -> None:
    """Takes the rows in their order, before any jitter."""
    if design.cluster is not None or design.freq_weights is not None:
        return
    numbers: dict[Name, Floats | None] = {}
    for j, (variable, values) in enumerate(zip(columns.domain, rows.points, strict=False)):
        name = columns.column_of(j).name
        # A column that names the units gets their effects, and a new unit has a new name.
        if variable.shares or KEY_NAME.fullmatch(str(name)):
            n_runs = 1 + np.count_nonzero(np.diff(values))
            if FEW_VALUES < n_runs <= min(len(values) / 2, 2 * len(np.unique(values))):
                return
        numbers[name] = None if variable.shares else values
    modelled = [columns.names[j] for j in columns.modelled]
    report_neighbours(numbers, modelled, "cluster", can_find=not is_lazy)


def report_neighbours(
    numbers: Mapping[Name, Floats | None],
    modelled: Collection[Name],
    argument: str,
    *,
    can_find: bool = True,
) -> None:
    """`numbers` has None for each factor. `argument` is the user's way to give clusters."""
    names = sorted(numbers, key=lambda name: name not in modelled)[:MOST_EXAMINED]
    found = {name: 0 if (x := numbers[name]) is None else serial_strength(x) for name in names}
    of_modelled = [found[name] for name in names if name in modelled]
    if max(np.mean(of_modelled or [0]), np.mean([*found.values()])) > WARNED_STRENGTH:
        alike = sorted((x for x in names if found[x] > WARNED_STRENGTH), key=lambda x: -found[x])
        in_order = f", or {argument}=True to find them from the order of the rows" * can_find
        warn(
            f"Neighbouring rows are alike in {listed(alike, 5)}, as in a panel or a series. A fit "
            "that takes them to be independent learns them by heart, and its intervals are too "
            f"short for new units or times. Name the units with {argument}={in_order}. For more "
            f"rows of the same units, {argument}=False silences this."
        )


def count_clusters(design: RowDesign) -> int | None:
    """Refuses one cluster, and warns of few."""
    if design.labels is None:
        return None
    if (count := len(np.unique(design.labels))) == 1:
        raise ValueError(
            "cluster has one label for all the fitted rows, so none could be held out. Leave it "
            "out, or for a series pass cluster=True."
        )
    if count < min(FEWEST_CLUSTERS, len(design.labels)):
        warn(
            f"There are only {count} clusters. With under {FEWEST_CLUSTERS}, a fit says little of "
            "new ones. If these are all that matter, fit their labels as a factor instead."
        )
    return count


def report_counts(points: Floats, weights: Floats) -> None:
    """Whole weights look like counts on distinct rows that, as single cases, would have repeats."""
    n_rows = points.shape[1]
    if not np.ptp(weights) or (weights % 1).any() or len(np.unique(row_keys(points))) < n_rows:
        return
    n_pairs, counts = n_rows * (n_rows - 1), (np.unique(x, return_counts=True)[1] for x in points)
    n_repeats = n_pairs / 2 * np.prod([each @ (each - 1) / n_pairs for each in counts])
    if n_repeats > max(n_rows / 20, 0.5):
        warn(
            f"weights look like counts, but as sampling weights they leave the fit just {n_rows:,} "
            "rows of evidence, so it may miss every association. Pass counts as freq_weights. To "
            "silence this, divide sampling weights by their sum."
        )
