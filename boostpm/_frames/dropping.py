"""The line of code that drops some columns from the user's table, for a message to end with."""

from collections.abc import Collection

from .._common.types import TableLike
from .labels import Name, as_name
from .read import default_names, read_table


def line_to_drop(data: TableLike, names: Collection[Name]) -> str:
    """Writes code that drops columns without an import. Awkward labels go by their place."""
    table = read_table(data, "data")
    every = table.names or default_names(len(table.columns))
    places = [j for j, name in enumerate(every) if name in names]
    listed = [every[j] for j in places]
    is_kept = f"j not in {places}"
    match table.container:
        case "pandas":
            are_plain = all(as_name(label) == label for label in data.columns[places])
            without = f"data.drop(columns={listed if are_plain else f'data.columns[{places}]'})"
        case "polars" if not any(name == "*" or str(name).startswith("^") for name in listed):
            without = f"data.drop({listed})"
        case "pyarrow":
            without = f"data.drop_columns({listed})"
        case "dict":
            without = f"{{name: data[name] for j, name in enumerate(data) if {is_kept}}}"
        case "records":
            without = f"data[[name for name in data.dtype.names if name not in {listed}]]"
        case _ if hasattr(data, "shape"):
            without = f"data[:, [j for j in range({len(every)}) if {is_kept}]]"
        case _:
            without = f"[[value for j, value in enumerate(row) if {is_kept}] for row in data]"
    return f"    data = {without}"
