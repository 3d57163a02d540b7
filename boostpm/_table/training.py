"""From the user's data to the points that are fitted, and the description of their columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._common.checks import counted, listed, warn
from .._common.types import Flags, Floats, TableLike
from .columns import Column, Columns
from .numeric import as_floats
from .read import Name, read_table
from .support import LARGEST, Support, parse_support
from .ties import jitter

BOX_MARGIN = 0.1


@dataclass(frozen=True)
class Sample:
    """Training data that passed every check."""

    values: Floats  # columns by complete rows; our own copy
    names: tuple[Name, ...]
    supports: list[tuple[float, float]]
    named: bool
    container: str
    n_omitted: int


def read_sample(data: TableLike, support: Support, nan_policy: str) -> Sample:
    table = read_table(data, "data")
    names = table.names or tuple(f"x{j}" for j in range(len(table.columns)))
    supports = parse_support(support, names)
    values = np.empty((len(names), table.n_rows))
    for j, name in enumerate(names):
        values[j] = as_floats(table.columns[j], name)
    complete = complete_rows(np.isnan(values), names, nan_policy)
    if not complete.all():
        values = np.ascontiguousarray(values[:, complete])
    for own, name, bounds in zip(values, names, supports, strict=True):
        check_range(own.min(), own.max(), name, bounds)
    report_constants(np.ptp(values, axis=1) == 0, names)
    n_omitted = table.n_rows - values.shape[1]
    return Sample(values, names, supports, table.names is not None, table.container, n_omitted)


def complete_rows(missing: Flags, names: Sequence[Name], nan_policy: str) -> Flags:
    complete = missing.sum(axis=0) == 0
    report_missing(missing.sum(axis=1), len(complete), int(complete.sum()), names, nan_policy)
    return complete


def report_missing(
    counts: Sequence[int], n_rows: int, n_complete: int, names: Sequence[Name], nan_policy: str
) -> None:
    gaps = [f"{name!r}: {count:,}" for name, count in zip(names, counts, strict=True) if count]
    by_column = ", ".join(gaps[:50]) + (", ..." if len(gaps) > 50 else "")
    if gaps and nan_policy == "raise":
        raise ValueError(
            f"data has missing values ({by_column}). Fill them in, or leave those rows out "
            "with nan_policy='omit'."
        )
    if n_complete < 2:
        reason = f" without missing values ({by_column}); drop the emptiest columns" if gaps else ""
        raise ValueError(
            f"A fit needs at least 2 rows, and data has {counted(n_complete, 'row')}{reason}."
        )
    if gaps:
        warn(
            f"Left out {n_rows - n_complete:,} of {n_rows:,} rows for their missing values "
            f"({by_column})."
        )


def check_range(least: float, most: float, name: Name, support: tuple[float, float]) -> None:
    for value in (float(least), float(most)):
        if np.isinf(value):
            raise ValueError(
                f"Column {name!r} has an infinite value; drop that row or set the value to NaN."
            )
        if abs(value) > LARGEST:
            raise ValueError(f"Column {name!r} has the value {value!r}, too large; rescale it.")
        if not support[0] <= value <= support[1]:
            raise ValueError(
                f"Column {name!r} has the value {value!r}, outside its support {support}; "
                "widen support or drop that row."
            )
    if 0 < most - least < 1 / LARGEST:
        raise ValueError(f"Column {name!r} spans only {most - least:g}; rescale it.")


def report_constants(is_constant: Flags, names: Sequence[Name]) -> None:
    constants = listed(name for name, constant in zip(names, is_constant, strict=True) if constant)
    if is_constant.all():
        raise ValueError(f"Every column of data is constant ({constants}); a fit needs variation.")
    if is_constant.any():
        warn(
            f"Constant columns are left out of the density and simulated as they are: {constants}."
        )


def prepare(
    sample: Sample, spread_ties: bool, rng: np.random.Generator, checkpoint: Callable[[], None]
) -> tuple[Columns, Floats]:
    """Describe the columns, and turn the sample's values into the points to fit."""
    described = []
    for values, name, support in zip(sample.values, sample.names, sample.supports, strict=True):
        checkpoint()
        if values.min() == values.max():
            value = float(values[0])
            described.append(Column(name, support, (value, value), support, value))
            continue
        inside_bounds = support
        if spread_ties:
            inside_bounds = (just_inside(values, support[0]), just_inside(values, support[1]))
            jitter(values, *support, rng)
        described.append(Column(name, support, box_of(values, support), inside_bounds))
    columns = Columns(tuple(described), sample.named, sample.container)
    all_vary = len(columns.varying) == len(described)
    points = sample.values if all_vary else sample.values[columns.varying]
    columns.move_off_bounds(points)
    return columns, points


def just_inside(values: Floats, bound: float) -> float:
    """The middle of the interval that jitter spreads the values on `bound` over, if any are."""
    on_bound = values == bound
    if not on_bound.any():
        return bound
    distances = values[~on_bound] - bound
    return float(bound + distances[np.abs(distances).argmin()] / 4)


def box_of(values: Floats, support: tuple[float, float]) -> tuple[float, float]:
    least, most = float(values.min()), float(values.max())
    margin = BOX_MARGIN * max(most - least, float(np.spacing(max(abs(least), abs(most)))) * 10)
    return (
        support[0] if np.isfinite(support[0]) else least - margin,
        support[1] if np.isfinite(support[1]) else most + margin,
    )
