"""A categorical, text or boolean column, whose levels the measures see as 0, 1, 2, ..."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._common.body import Reader, Writer, count, labels, require
from ..._common.caching import cached_property
from ..._common.checks import one_of, true_or_false
from ..._common.labels import Level, Name
from ..._common.types import Floats
from ..._common.variable import Variable
from ..._frames.factors import MAX_LEVELS, codes_of
from ..._frames.typed import CATEGORICAL, STORAGES, Typed
from ...control import Control
from ..reading.survey import ColumnSurvey, Survey
from ..reading.text import refuse_identifier, refuse_misread, report_look_alikes
from .protocol import IMPOSSIBLE, Examined, Facts, warn_of

LEAST_SHARE = 1e-12  # of a level, so that its interval has a width


@dataclass(frozen=True)
class Factor:
    name: Name
    levels: tuple[Level, ...]  # those that the training rows have
    shares: tuple[float, ...]
    categories: tuple[Level, ...]  # all that the column's type allows, in its order
    storage: str
    is_ordinal: bool = False  # whether the fit uses the order of the levels
    recording = None

    @classmethod
    def of(cls, name: Name, found: ColumnSurvey, survey: Survey) -> Self:
        storage = str(found.storage)
        if storage not in CATEGORICAL:
            # A row of units may have gaps, and still be why the column is text.
            refuse_misread(name, found.level_rows | Counter(found.omitted_levels))
        refuse_identifier(name, found.level_rows)
        categories = found.categories or tuple(sorted(found.level_rows, key=str))
        levels = tuple(level for level in categories if level in found.level_rows)
        if storage not in CATEGORICAL:
            report_look_alikes(name, levels)
        totals = found.level_weights if survey.is_weighted else found.level_rows
        total = totals.total()
        shares = tuple(max(totals[level] / total, LEAST_SHARE) for level in levels)
        return cls(name, levels, shares, categories, storage)

    @property
    def facts(self) -> Facts:
        return Facts("factor", (-np.inf, np.inf), self.levels)

    @cached_property
    def variable(self) -> Variable:
        cells = -0.5, len(self.levels) - 0.5
        return Variable(cells, cells, cells, None, self.shares, self.is_ordinal, is_discrete=True)

    def encode(self, values: Any) -> Floats:
        codes, what = codes_of(values, self.levels), "a level that the fit has not seen"
        warn_of(self.name, values, np.isinf(codes), what, IMPOSSIBLE)
        return codes

    def examined(self, values: Floats, control: Control) -> Examined:
        has_order = self.storage == "ordered" and len(self.levels) > 2
        found = replace(self, is_ordinal=has_order and control.level_order)
        return Examined(found, found, needs_chain=True)

    def decode(self, values: Floats) -> Floats:
        return np.rint(values).clip(0, len(self.levels) - 1) + 0.0

    def typed(self, values: Floats, *, as_recorded: bool) -> Typed:
        missing, levels = np.isnan(values), np.array(self.levels)
        is_kept = repr(levels.tolist()) == repr(list(self.levels))  # by a typed array
        if missing.any() or not is_kept or self.storage == "object":
            levels = np.array([*self.levels, None], dtype=object)
        codes = np.where(missing, -1, values).astype(np.intp)
        numbers = {category: k for k, category in enumerate(self.categories)}
        places = np.array([*map(numbers.__getitem__, self.levels), -1])
        return Typed(levels[codes], self.storage, self.categories, codes=places[codes])

    def save(self, out: Writer) -> dict[str, Any]:
        out.floats(self.shares)
        return {
            "kind": "factor",
            "levels": self.levels,
            "categories": self.categories,
            "storage": self.storage,
            "ordinal": self.is_ordinal,
        }

    @classmethod
    def load(cls, name: Name, entry: dict[str, Any], source: Reader) -> Self:
        levels, categories = labels(entry["levels"]), labels(entry["categories"])
        shares = source.floats(count(len(levels), MAX_LEVELS), low=1e-13, high=1)
        require(
            set(levels) <= set(categories) and abs(shares.sum() - 1) < 1e-7, "a factor's levels"
        )
        storage = one_of("storage", entry["storage"], STORAGES)
        is_ordinal = true_or_false("ordinal", entry.get("ordinal", False))
        return cls(name, levels, tuple(shares.tolist()), categories, storage, is_ordinal)
