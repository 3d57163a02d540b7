"""One error for all the columns that cannot be used."""

from collections.abc import Mapping

from .survey import Survey

MOST_REASONS = 30


class UnusableColumnsError(TypeError, ValueError):
    """Some columns may have the wrong type, and others wrong values."""


def refuse_columns(reasons: Mapping[int, str], survey: Survey) -> None:
    """`reasons` has a sentence, with its mend, for the position of each such column."""
    if not reasons:
        return
    lines = list(reasons.values())
    if len(lines) > 1:
        rest = [f"And {len(lines) - MOST_REASONS:,} more."] * (len(lines) > MOST_REASONS)
        lines = [
            f"{len(lines):,} columns cannot be used.",
            *(f"- {own}" for own in lines[:MOST_REASONS]),
            *rest,
        ]
    if len(reasons) < len(survey.names):
        lines += [
            f"To fit without {'them' if len(reasons) > 1 else 'it'}:",
            dropping(list(reasons), survey),
        ]
    raise UnusableColumnsError("\n".join(lines))


def dropping(places: list[int], survey: Survey) -> str:
    """A line of code."""
    names = [survey.names[j] for j in places]
    without = {
        "pandas": f"data.drop(columns={names})",
        "polars": f"data.drop({names})",
        "pyarrow": f"data.drop_columns({names})",
        "dict": f"{{name: data[name] for name in data if name not in {names}}}",
        "records": f"data[[name for name in data.dtype.names if name not in {names}]]",
        "array": f"np.delete(np.array(data, dtype=object), {places}, axis=1)",
    }
    return f"    data = {without[survey.container]}"
