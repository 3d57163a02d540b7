"""The kinds of column. Each is a class that follows `Column`."""

from .constant import Constant
from .count import Count
from .factor import Factor
from .number import Number
from .protocol import Column
from .time import Time

__all__ = ["Column", "Constant", "Count", "Factor", "Number", "Time"]
