"""Tables for property tests: related columns of every type, in each library."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from hypothesis import strategies as st

DAY = pd.Timestamp("2024-03-01")


def days(x):
    return DAY + pd.to_timedelta((20 * x).round(), "D")


def minutes(x):
    return DAY + pd.to_timedelta((9000 * x).round(), "min")


def words(x):
    return np.array(["low", "mid", "hög"])[np.digitize(x, [-0.5, 0.5])]


def steps(x):
    return (12 * x + 60).round().astype(int)


# Each maps normal values to a column that pandas, polars and Arrow all have a type for.
COMMON = {
    "float": lambda x: x,
    "single": lambda x: x.astype(np.float32),
    "cents": lambda x: np.exp(x).round(2) * (x > -0.5),
    "Int8": lambda x: pd.array(steps(x), "Int8"),
    "UInt16": lambda x: pd.array(steps(x), "UInt16"),
    "beyond floats": lambda x: pd.array(2**60 + 1 + 10**12 * steps(x), "Int64"),
    "Float32": lambda x: pd.array(x, "Float32"),
    "decimal": lambda x: [Decimal(f"{value:.2f}") for value in x],
    "boolean": lambda x: pd.array(x > 0, "boolean"),
    "text": words,
    "string": lambda x: pd.array(words(x), "string"),
    "bytes": lambda x: pd.Series([word.encode() for word in words(x)], dtype=object),
    "many levels": lambda x: [f"town {step // 2}" for step in steps(x)],
    "category": lambda x: pd.Categorical(words(x), ["unused", "mid", "low", "hög"]),
    "ordered": lambda x: pd.Categorical(words(x), ["low", "mid", "hög"], ordered=True),
    "nanoseconds": lambda x: minutes(x).as_unit("ns"),
    "zoned": lambda x: minutes(x).tz_localize("UTC").tz_convert("America/New_York").as_unit("ms"),
    "local days": lambda x: days(x).tz_localize("Europe/Oslo"),
    "ISO dates": lambda x: days(x).strftime("%Y-%m-%d"),
    "ISO times": lambda x: minutes(x).strftime("%Y-%m-%dT%H:%M+02:00"),
    "date": lambda x: days(x).date,
    "duration": lambda x: pd.to_timedelta(steps(x), "min"),
    "time of day": lambda x: [dt.time(step // 6, step % 6 * 10) for step in steps(x)],
}


def in_arrow(make, arrow_type):
    return lambda x: pd.arrays.ArrowExtensionArray(pa.array(make(x)).cast(arrow_type))


ARROW_ONLY = {
    "date64": in_arrow(COMMON["date"], pa.date64()),
    "time32": in_arrow(COMMON["time of day"], pa.time32("s")),
    "small dictionary": in_arrow(words, pa.dictionary(pa.int8(), pa.string())),
    "dictionary of numbers": lambda x: pd.Categorical(10 * np.digitize(x, [-0.5, 0.5])),
}
PANDAS_ONLY = {
    "bands": lambda x: pd.cut(10 * x, [-99, -5, 5, 99]),
    "quartiles": lambda x: pd.qcut(x, 4),
    "categories of days": lambda x: pd.Categorical(days(np.sign(x))),
    "object text": lambda x: pd.Series(words(x), dtype=object),
    "object booleans": lambda x: pd.Series(x > 0, dtype=object),
    "object integers": lambda x: pd.Series(steps(x), dtype=object),
    "latin-1": lambda x: pd.Series([word.encode("latin-1") for word in words(x)], dtype=object),
    "seconds": lambda x: minutes(x).as_unit("s"),
}
MAKERS = COMMON | ARROW_ONLY | PANDAS_ONLY


def arrow_table(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


def in_chunks(frame):
    table = arrow_table(frame)
    return pa.concat_tables([table[:7], table[7:]])


def arrow_in_pandas(frame):
    return arrow_table(frame).to_pandas(types_mapper=pd.ArrowDtype).set_axis(frame.index)


# How to make each form of table from a pandas frame, and the columns that it can have.
FORMS = {
    "pandas": (lambda frame: frame, MAKERS),
    "Arrow in pandas": (arrow_in_pandas, COMMON | ARROW_ONLY),
    "Arrow": (in_chunks, COMMON | ARROW_ONLY),
    "polars": (lambda frame: pl.from_arrow(arrow_table(frame)), COMMON),
}
INDEXES = {
    "plain": lambda n, rng: pd.RangeIndex(n),
    "shuffled": lambda n, rng: pd.Index(rng.permutation(n)),
    "repeated": lambda n, rng: pd.Index(rng.choice(["a", "b", "c"], n), name="label"),
}


def frame_of(kinds, seed=0, n_rows=150, gap_share=0.15, index="plain"):
    """A pandas frame with a whole column `x`, and then a column with gaps of each kind."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n_rows)
    columns = {
        kind: pd.Series(MAKERS[kind](0.9 * x + 0.3 * rng.normal(size=n_rows))) for kind in kinds
    }
    gappy = {kind: with_gaps(columns[kind], rng.random(n_rows) < gap_share) for kind in kinds}
    return pd.DataFrame({"x": x} | gappy).set_axis(INDEXES[index](n_rows, rng))


def with_gaps(series, is_gap):
    places = np.where(is_gap, -1, np.arange(len(series)))
    return pd.Series(series.array.take(places, allow_fill=True), dtype=series.dtype)


@st.composite
def tables(draw, form, most_columns=4, gap_shares=(0.03, 0.3)):
    convert, makers = FORMS[form]
    kinds = st.lists(st.sampled_from(list(makers)), min_size=1, max_size=most_columns, unique=True)
    frame = frame_of(
        draw(kinds),
        seed=draw(st.integers(0, 99)),
        gap_share=draw(st.sampled_from(gap_shares)),
        index=draw(st.sampled_from(list(INDEXES))),
    )
    return convert(frame)
