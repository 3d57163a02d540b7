"""Keeps alive the names of modules that the pickles of released versions refer to."""

import sys
from types import ModuleType

from .._columns.kinds.time import Time
from .._columns.recorded.grid import Grid
from .._columns.recorded.recording import Recording
from .._common.display import Report
from .._common.variable import Cells, Variable
from .._frames.times import TimeType
from .._trees.ties import Ties
from ..control import Control

# By the module that each was in when it was pickled.
MOVED: dict[str, list[type]] = {
    "boostpm._boosting.control": [Control],
    "boostpm._report": [Report],
    # The summary of a time column held all of these, by way of its function for printing.
    "boostpm._measures.cells": [Cells],
    "boostpm._measures.variable": [Variable],
    "boostpm._table.grid": [Grid],
    "boostpm._table.kinds.time": [Time],
    "boostpm._table.recording": [Recording],
    "boostpm._table.ties": [Ties],
    "boostpm._table.times": [TimeType],
}


def register_aliases() -> None:
    for path, classes in MOVED.items():
        parts = path.split(".")
        for name in (".".join(parts[:end]) for end in range(2, len(parts) + 1)):
            sys.modules.setdefault(name, ModuleType(name))
        vars(sys.modules[path]).update({each.__name__: each for each in classes})
