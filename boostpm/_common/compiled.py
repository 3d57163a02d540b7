"""Parts of a fit are plain data, which a kernel is made from when they are first put to work."""

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any, Generic, TypeVar

from .caching import cached_property

Kernel_co = TypeVar("Kernel_co", covariant=True)


class Compiled(ABC, Generic[Kernel_co]):
    """Is the base of a dataclass. Its kernel is left out of pickles and copies."""

    @abstractmethod
    def compile(self) -> Kernel_co: ...

    @cached_property
    def kernel(self) -> Kernel_co:
        return self.compile()

    def __getstate__(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
