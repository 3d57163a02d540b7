"""The first measure of a fit, which takes the data into the unit cube."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from .._common.compiled import Compiled
from .._common.measure import MARGINAL, Batch
from .._common.types import Floats
from .._kernels.common import margins as kernels

Kernel_co = TypeVar("Kernel_co", bound=kernels.Margin, covariant=True)


class Margin(Protocol):
    def forward(self, values: Floats) -> Floats:
        """Applies the CDF in place, and returns the log density."""

    def inverse(self, values: Floats) -> None:
        """Applies the quantile function in place."""


class CompiledMargin(Compiled[Kernel_co]):
    def forward(self, values: Floats) -> Floats:
        return self.kernel.forward(values)

    def inverse(self, values: Floats) -> None:
        self.kernel.inverse(values)


@dataclass(frozen=True)
class UniformMargin(CompiledMargin[kernels.Margin]):
    low: float
    high: float

    def compile(self) -> kernels.Margin:
        return kernels.Margin(self.low, self.high)


@dataclass(frozen=True)
class Start:
    """Treats the columns as independent, each with its margin."""

    margins: tuple[Margin, ...]

    def forward(self, batch: Batch) -> None:
        for variable, margin in enumerate(self.margins):
            batch.credit(MARGINAL, variable, margin.forward(batch.points[variable]))

    def inverse(self, points: Floats) -> None:
        for margin, values in zip(self.margins, points, strict=True):
            margin.inverse(values)
