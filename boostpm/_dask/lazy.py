"""Lazy densities, residuals and draws: the in-memory functions, applied to each partition."""

import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import delayed

from .._common.checks import listed
from ..fit import BoostFit


class Parcel:
    """Hides its contents from Dask, which would take tuples and dataclasses apart."""

    def __init__(self, contents: object) -> None:
        self.contents = contents


def opened(parcel: Parcel) -> Any:
    return parcel.contents


def as_node(value: object) -> Any:
    """Makes a value a separate task of the graph, which each worker then fetches only once."""
    return delayed(opened)(Parcel(value), dask_key_name=f"boostpm-{uuid.uuid4().hex}")


def by_rows(data: Any, argument: str) -> Any:
    """Returns the collection with whole rows in each partition."""
    if isinstance(data, da.Array) and data.ndim in (1, 2):
        return data.rechunk({1: -1}) if data.ndim == 2 and data.numblocks[1] > 1 else data
    if hasattr(type(data), "dtypes") or hasattr(type(data), "to_frame"):
        return data
    raise TypeError(f"{argument} must be a Dask frame, series, or array of rows by columns.")


def no_rows(data: Any) -> Any:
    """Returns an empty table, on which wrong columns are refused before anything is computed."""
    return np.empty((0, *data.shape[1:]), data.dtype) if isinstance(data, da.Array) else data._meta


def lazy_densities(evaluate: Callable[..., Any], fit: BoostFit, newdata: Any) -> Any:
    data = by_rows(newdata, "newdata")
    evaluate(fit, no_rows(data))
    if isinstance(data, da.Array):
        drop_axis = list(range(1, data.ndim))
        return da.map_blocks(evaluate, as_node(fit), data, drop_axis=drop_axis, meta=np.empty(0))

    def densities(part: Any, fit: BoostFit) -> Any:
        import pandas as pd

        return pd.Series(evaluate(fit, part), part.index, name="density")

    return data.map_partitions(densities, as_node(fit), meta=("density", float))


def lazy_predictions(predict: Callable[..., Any], fit: BoostFit, newdata: Any) -> Any:
    data = by_rows(newdata, "newdata")
    empty = predict(fit, no_rows(data))
    if not isinstance(data, da.Array):
        with dask.config.set({"dataframe.convert-string": False}):
            return data.map_partitions(
                lambda part, fit: predict(fit, part), as_node(fit), meta=empty
            )

    def of_block(block: Any, fit: BoostFit) -> Any:
        return np.asarray(predict(fit, block))

    empty, data = np.asarray(empty), data[:, None] if data.ndim == 1 else data
    chunks, drop_axis = (data.chunks[0], *empty.shape[1:]), [1] * (empty.ndim == 1)
    return da.map_blocks(
        of_block, data, as_node(fit), chunks=chunks, drop_axis=drop_axis, meta=empty
    )


def lazy_residuals(move: Callable[..., Any], fit: BoostFit, newdata: Any, key: int) -> Any:
    data, names = by_rows(newdata, "newdata"), [name for name in fit.names if name not in fit.given]
    move(fit, no_rows(data))

    def of_block(block: Any, fit: BoostFit, block_id: Any = None) -> Any:
        return move(fit, block, rng=[key, block_id[0]], n_threads=1)

    def of_partition(part: Any, fit: BoostFit) -> Any:
        import pandas as pd

        return pd.DataFrame(of_block(part, fit, [seed_of(part, fit)]), part.index, names)

    if isinstance(data, da.Array):
        data = data[:, None] if data.ndim == 1 else data
        chunks = data.chunks[0], (len(names),)
        return da.map_blocks(of_block, data, as_node(fit), chunks=chunks, meta=np.empty((0, 0)))
    return data.map_partitions(of_partition, as_node(fit), meta=dict.fromkeys(names, float))


def seed_of(part: Any, fit: BoostFit) -> int:
    """A partition's number changes when others are left out, so its contents give the seed."""
    import pandas as pd

    contents = pd.util.hash_pandas_object(part.filter(fit.names) if part.ndim == 2 else part)
    return int(contents.to_numpy().sum())


def lazy_imputation(fill: Callable[..., Any], fit: BoostFit, data: Any, key: list[int]) -> Any:
    data = by_rows(data, "data")
    fill(fit, no_rows(data))

    def of_block(block: Any, fit: BoostFit, block_id: Any = None) -> Any:
        result = fill(fit, block, rng=[*key, block_id[0]])
        if widened := widened_columns(block, result):
            raise ValueError(
                f"The type of {widened} cannot hold its draws, and that of a Dask collection "
                "cannot change; convert it to the type that was fitted, with astype."
            )
        return result

    def of_partition(part: Any, fit: BoostFit) -> Any:
        return of_block(part, fit, [seed_of(part, fit)])

    if isinstance(data, da.Array):
        return data.map_blocks(of_block, as_node(fit), meta=no_rows(data))
    with dask.config.set({"dataframe.convert-string": False}):
        return data.map_partitions(of_partition, as_node(fit), meta=no_rows(data))


def widened_columns(before: Any, after: Any) -> str:
    """Lists columns whose type grew. Dask lets categories differ, and objects be anything."""
    if not hasattr(type(before), "columns"):
        return "data" * (before.dtype.name not in (after.dtype.name, "object"))
    types = zip(before.columns, before.dtypes, after.dtypes, strict=True)
    return listed(label for label, old, new in types if old.name not in (new.name, "object"))


def lazy_draws(
    draw: Callable[..., Any], fit: BoostFit, n: int, chunks: int, rng: np.random.Generator
) -> Any:
    container = fit._columns.container
    is_array = container in ("array", "vector", "records")
    if not is_array:  # Dask's frames are made of pandas' frames
        container = "pandas series" if container.endswith("series") else "pandas"
    node, key = as_node(fit), int(rng.integers(2**63))

    def chunk(fit: BoostFit, first: int, size: int) -> Any:
        fit = replace(fit, _columns=replace(fit._columns, container=container))
        rows = draw(fit, size, rng=[key, first])
        return rows if is_array else rows.set_axis(range(first, first + size))

    empty = chunk(fit, 0, min(n, 1))[:0]
    sizes = {first: min(chunks, n - first) for first in range(0, max(n, 1), chunks)}
    task = delayed(chunk, pure=False)
    parts = [task(node, first, size) for first, size in sizes.items()]
    if is_array:
        shapes = [(size, *empty.shape[1:]) for size in sizes.values()]
        return da.concatenate(
            [da.from_delayed(*pair, meta=empty) for pair in zip(parts, shapes, strict=True)]
        )
    import dask.dataframe as dd

    with dask.config.set({"dataframe.convert-string": False}):  # or dates would become text
        return dd.from_delayed(parts, empty, divisions=(*sizes, max(n - 1, 0)))
