"""The line of code that drops some columns from the user's table, for a message to end with."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from .._common.labels import Name, as_name
from .._common.types import TableLike
from .read import default_names, read_table

# An estimator fits a table of its own making, which its user could not change.
USERS_TABLE: ContextVar[tuple[str, TableLike]] = ContextVar("USERS_TABLE")


@contextmanager
def advising_on(argument: str, table: TableLike) -> Iterator[None]:
    """Meanwhile, advice is about this table in place of the `data` of `boost_pm`."""
    token = USERS_TABLE.set((argument, table))
    try:
        yield
    finally:
        USERS_TABLE.reset(token)


def how_to_drop(data: TableLike, names: Collection[Name]) -> str:
    """Returns a sentence that ends in code, or nothing if the table cannot spare these columns."""
    argument, data = USERS_TABLE.get(("data", data))
    table = read_table(data, argument)
    every = table.names or default_names(len(table.columns))
    if not set(names) < set(every):
        return ""
    places = [j for j, name in enumerate(every) if name in names]
    code = without(argument, data, table.container, every, places)
    return f"To fit without {'them' if len(names) > 1 else 'it'}:\n    {argument} = {code}"


def without(
    table: str, data: TableLike, container: str, every: Sequence[Name], places: list[int]
) -> str:
    """Writes code that drops columns without an import. Awkward labels go by their place."""
    listed, is_kept = [every[j] for j in places], f"j not in {places}"
    match container:
        case "pandas":
            are_plain = all(as_name(label) == label for label in data.columns[places])
            return f"{table}.drop(columns={listed if are_plain else f'{table}.columns[{places}]'})"
        case "polars" if not any(name == "*" or str(name).startswith("^") for name in listed):
            return f"{table}.drop({listed})"
        case "pyarrow":
            return f"{table}.drop_columns({listed})"
        case "dict":
            return f"{{name: {table}[name] for j, name in enumerate({table}) if {is_kept}}}"
        case "records":
            return f"{table}[[name for name in {table}.dtype.names if name not in {listed}]]"
        case _ if hasattr(data, "shape"):
            return f"{table}[:, [j for j in range({len(every)}) if {is_kept}]]"
    return f"[[value for j, value in enumerate(row) if {is_kept}] for row in {table}]"
