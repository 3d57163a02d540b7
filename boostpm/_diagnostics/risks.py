"""What a synthetic table gives away of each real row.

Replicated uniques and DiSCO are those of Raab, Nowok and Dibben's vignette on disclosure, in R's
synthpop. A real row is always set against the *other* rows of the data. So a row that was held out
has the same chance as a fitted one, unless the synthetic table has learned from that very row.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.caching import cached_property
from .._common.empirical import mid_ranks
from .._common.hashing import row_keys
from .._common.types import Floats, Mask, Places
from .stacking import Stacked


@dataclass(frozen=True, eq=False)
class Risks:
    """Its results have a value for each row of all the tables."""

    tables: Stacked
    release: str  # the argument of the table that is published

    def cells(self, columns: list[int]) -> Places:
        """Numbers the combinations of some columns' values. A gap is a value, as in synthpop."""
        values = self.tables.values[columns]
        values[np.isnan(values)] = np.nan  # which has many patterns of bits
        return np.unique(row_keys(values), return_inverse=True)[1]

    def uniques(self, cells: Places) -> Mask:
        """Tells whose cell no other row of the data has, and exactly one of the release."""
        return self._is_alone(cells) & (self._counts(cells, self.release) == 1)

    def rare_values(self, cells: Places, column: int) -> Mask:
        """Tells whose cell of a column no other row of the data has, though the release has it."""
        has_value = ~np.isnan(self.tables.values[column])
        return has_value & self._is_alone(cells) & (self._counts(cells, self.release) > 0)

    def attributed(self, cells: Places, target: int) -> Mask:
        """Tells whose cell the release has, and always with the row's own target."""
        pairs = np.unique(cells * len(cells) + self.cells([target]), return_inverse=True)[1]
        in_cell = self._counts(cells, self.release)
        return (in_cell > 0) & (self._counts(pairs, self.release) == in_cell)

    def nearness(self, rows: Places, checkpoint: Callable[[], None]) -> Floats:
        """Returns the release's share of each row's nearest neighbours, in it and in the data.

        The distance is Gower's, on ranks: each column adds up to 1, as two different levels do.
        """
        data, release = self.tables.rows["data"], self.tables.rows[self.release]
        shares, both = np.empty(len(rows)), slice(data.start, release.stop)
        distances, terms = np.empty((2, release.stop), np.float32)
        for k, row in enumerate(rows):
            checkpoint()
            distances[:] = 0
            for values in self._coordinates:
                np.abs(np.subtract(values[both], values[row], out=terms), out=terms)
                distances += terms.clip(None, np.float32(1), out=terms)
            distances[row : min(row + 1, data.stop)] = np.inf
            is_nearest = distances == distances.min()
            shares[k] = np.count_nonzero(is_nearest[release]) / np.count_nonzero(is_nearest)
        return shares

    @cached_property
    def _coordinates(self) -> list[np.ndarray[tuple[int], np.dtype[np.float32]]]:
        pairs = zip(self.tables.values, self.tables.is_factor, strict=True)
        return [
            np.where(np.isnan(x), -1, x if is_factor else mid_ranks(x)).astype(np.float32)
            for x, is_factor in pairs
        ]

    def _counts(self, cells: Places, table: str) -> Places:
        return np.bincount(cells[self.tables.rows[table]], minlength=len(cells))[cells]

    def _is_alone(self, cells: Places) -> Mask:
        return self._counts(cells, "data") == (
            np.arange(len(cells)) < self.tables.rows["data"].stop
        )
