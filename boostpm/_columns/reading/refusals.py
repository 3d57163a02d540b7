"""One error for all the columns that cannot be used."""

from collections.abc import Mapping

from ..._common.labels import Name
from ..._common.types import TableLike
from ..._frames.dropping import how_to_drop

MOST_REASONS = 30  # keeps the message readable


class UnusableColumnsError(TypeError, ValueError):
    """Some columns may have the wrong type, and others wrong values."""


def refuse_columns(reasons: Mapping[Name, str], data: TableLike, cause: str | None) -> None:
    """`reasons` has a sentence, with its mend, for each such column.

    A `cause` that they have in common comes first.
    """
    if not reasons:
        return
    lines = list(reasons.values())
    if len(lines) > 1:
        rest = [f"And {len(lines) - MOST_REASONS:,} more."] * (len(lines) > MOST_REASONS)
        lines = [
            f"{len(lines):,} columns cannot be used.",
            *(f"- {line}" for line in lines[:MOST_REASONS]),
            *rest,
        ]
    raise UnusableColumnsError("\n".join(filter(None, [cause, *lines, how_to_drop(data, reasons)])))
