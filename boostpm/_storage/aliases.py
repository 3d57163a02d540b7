"""Keeps alive the names of modules that the pickles of released versions refer to."""

import sys
from types import ModuleType

from .._frames.times import TimeType

# By the module that each was in when it was pickled.
MOVED: dict[str, list[type]] = {
    "boostpm._table.times": [TimeType],
}


def register_aliases() -> None:
    for name, classes in MOVED.items():
        alias = sys.modules[name] = ModuleType(name)
        vars(alias).update({each.__name__: each for each in classes})
