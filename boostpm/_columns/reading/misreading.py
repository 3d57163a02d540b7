"""Signs in the names of a table's columns that its file was read wrongly."""

import re
from collections.abc import Sequence

from ..._common.labels import Name
from ..._common.types import TableLike

# What pandas and polars call a column whose header is empty.
UNNAMED = re.compile(r"Unnamed: \d+|_duplicated_\d+|")
SKIP_LINES = "read the file again with skiprows= to start at its header"


def misreading_of(data: TableLike, names: Sequence[Name]) -> str | None:
    """Returns a sentence with the likely cause and its mend."""
    texts = list(map(str, names))
    if re.fullmatch(r"sep=.?", texts[0]):
        return f"The first line of data's file, {texts[0]!r}, is a note for Excel; {SKIP_LINES}."
    if separator := separator_in(texts):
        name = next(text for text in texts if separator in text)
        decimals = ", and decimal=',' if it has decimal commas" * (separator != ",")
        return (
            f"data has a column named {name!r}, so read its file again with the right separator: "
            f"sep={separator!r}{decimals}."
        )
    # If the first line has fewer fields than the others, pandas makes an index of the surplus.
    index_names = getattr(getattr(data, "index", None), "names", ())
    has_surplus = len(texts) == 1 and len(index_names) > 1 and not any(index_names)
    if has_surplus or (len(texts) > 1 and all(map(UNNAMED.fullmatch, texts[1:]))):
        return f"data has the header {texts[0]!r} alone, which may be a title; {SKIP_LINES}."
    return None


def separator_in(names: Sequence[str]) -> str | None:
    """Names may have commas and bars, and may have a semicolon that a space follows."""
    patterns = {"\t": r"\t", ";": r";(?! )"}
    if len(names) == 1:
        patterns |= {";": ";", "|": r"\|", ",": r",(?! )|,.*,"}
    found = (mark for mark in patterns if any(re.search(patterns[mark], name) for name in names))
    return next(found, None)
