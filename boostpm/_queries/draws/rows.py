"""The draws of `simulate`, as rows by columns of codes and numbers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._common.types import Floats, Mask, Places
from ..._frames.read import Table
from ..call import Call
from ..conditional import Conditional
from ..conditions import are_possible, warn_if_far
from ..simulated import recorded_columns


class Draws(Protocol):
    """Has one condition for all draws, or one for each."""

    @property
    def is_known(self) -> Mask:
        """Tells which conditions lack no value. The others get missing draws."""

    def under(self, which: Places, rng: np.random.Generator) -> Floats:
        """Makes one draw for each of these conditions."""


@dataclass(frozen=True)
class FreeDraws:
    call: Call
    missing: bool
    as_recorded: bool

    @property
    def is_known(self) -> Mask:
        return np.ones(1, bool)

    def under(self, which: Places, rng: np.random.Generator) -> Floats:
        call, key = self.call, int(rng.integers(2**63))
        columns = recorded_columns(call) if self.as_recorded else call.columns
        draws, gappy = np.empty((len(which), len(columns.columns))), columns.gappy * self.missing

        def draw(rows: slice) -> None:
            shape = len(columns.varying) + len(gappy), rows.stop - rows.start
            points = np.random.default_rng([key, rows.start]).random(shape)
            (call.model.inverse_with_gaps if gappy else call.model.inverse)(points, call.checkpoint)
            values, indicators = np.split(points, [len(columns.varying)])
            if self.as_recorded:
                columns.record(values)
            columns.decode(values, draws[rows])
            draws[rows, gappy] = np.where(indicators.T, np.nan, draws[rows, gappy])

        call.by_blocks(len(which), draw)
        return draws


class GivenDraws:
    """Checks some conditions once, and then draws under any of them."""

    def __init__(self, call: Call, places: list[int], conditions: Table, as_recorded: bool) -> None:
        """`conditions` has the values of the columns at `places`."""
        columns, selected = call.columns, call.columns.select(places)
        given, encoded = columns.variables(places), selected.encode(conditions, slice(None))
        free = [j for j in range(len(columns.varying)) if j not in given]
        self._conditional, self._as_recorded = Conditional(call, given, free), as_recorded
        self._places, self._points = places, selected.points_of(encoded)
        values = np.array([np.ma.filled(each.astype(float), np.nan) for each in conditions.columns])
        self._values = np.where(np.isinf(values), np.nan, values)
        self.is_known: Mask = encoded.gaps[selected.modelled].sum(axis=0) == 0
        is_possible = are_possible(columns, self._points, given) & ~encoded.impossible
        refuse_failed(np.flatnonzero(self.is_known & ~is_possible))
        warn_if_far(columns, self._points[:, self.is_known], given)

    def under(self, which: Places, rng: np.random.Generator) -> Floats:
        columns, question = self._conditional.call.columns, self._conditional.question
        points, known = np.full((len(columns.varying), len(which)), np.nan), self.is_known[which]
        if known.any():
            asked = points[:, known]
            asked[question.given] = self._points[:, which[known]]
            points[:, known] = self._conditional.draw(asked, rng, as_recorded=self._as_recorded)
        refuse_failed(which[known & np.isnan(points[question.free]).any(axis=0)])
        draws = np.empty((len(which), len(columns.columns)))
        columns.decode(points, draws)
        draws[:, self._places] = self._values[:, which].T
        return draws


def refuse_failed(rows: Places) -> None:
    if len(rows):
        raise ValueError(
            f"The values in row {rows[0]} of given have density 0, or are too rare to draw from "
            "accurately; give values that are nearer to the training data."
        )
