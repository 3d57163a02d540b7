"""Distributions on [0, 1], one for each row. Each step of a link makes one from the one before."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .._common.types import Floats, Places, Singles
from .._kernels.search import count_below
from .._kernels.shifted import LEAST_CLASS_MASS, SHAPE_KNOTS, ShiftedScores, carried, tilted_cdf
from .._smooth import tails


class Curve(Protocol):
    """Holds a distribution for each row. Rows run along the last axis of an argument."""

    def cdf(self, u: Floats) -> Floats:
        """Returns the CDF, which is exact at the ends of cells and outside them."""

    def log_pdf(self, u: Floats) -> Floats:
        """Returns the log density, for points outside cells or in very narrow ones."""

    def quantile(self, q: Floats) -> Floats:
        """Returns the quantile, or some point of its cell if it lies in one."""


class Uniform:
    def cdf(self, u: Floats) -> Floats:
        return u

    def log_pdf(self, u: Floats) -> Floats:
        return np.zeros_like(u)

    def quantile(self, q: Floats) -> Floats:
        return q


@dataclass(frozen=True, eq=False)
class Shape:
    """Describes how a location's errors depart from the reference distribution, in all rows."""

    widening: float
    cdf: Floats  # at SHAPE_KNOTS
    contamination: float  # the share that ignores the shift, which bounds what an outlier costs


class Shifted:
    """The reference score, less `shifts` and over `spreads`, has the shape `shape`."""

    def __init__(self, shifts: Floats, spreads: Floats, shape: Shape) -> None:
        self._scores = ShiftedScores(shifts, spreads, shape.cdf, shape.contamination)
        self._shape, self._n_rows = shape, len(shifts)

    def cdf(self, u: Floats) -> Floats:
        shape = (len(u) if u.ndim == 2 else 1), self._n_rows
        result = self._scores.cdf(
            *(np.broadcast_to(part, shape) for part in (tails.quantile(u), u))
        )
        return result if u.ndim == 2 else result[0]

    def log_pdf(self, u: Floats) -> Floats:
        return np.log(self._scores.pdf_ratio(tails.quantile(u)))

    def quantile(self, q: Floats) -> Floats:
        return self._scores.quantile(q, tails.quantile(np.interp(q, self._shape.cdf, SHAPE_KNOTS)))


@dataclass(frozen=True, eq=False)
class Holes:
    """Intervals that are cut out of [0, 1]. What is left is stretched to fill it again."""

    lower: Floats
    upper: Floats

    @cached_property
    def free(self) -> float:
        return float(1 - (self.upper - self.lower).sum())

    def close(self, u: Floats) -> Floats:
        return self.divide(u)[0] if len(self.lower) else u

    def divide(self, u: Floats) -> tuple[Floats, Floats]:
        """Returns where `u` lies when the holes are closed, and their length below it."""
        below = np.interp(u, self._ends, self.running.repeat(2)[1:-1])
        closed = (u - below) / self.free
        closed[closed < 1e-13], closed[closed > 1 - 1e-13] = 0, 1
        return closed, below

    def open(self, closed: Floats) -> Floats:
        places = self.lower - self.running[:-1]
        return closed * self.free + self.running[count_below(places, closed * self.free)]

    @cached_property
    def running(self) -> Floats:
        return np.append(0, np.cumsum(self.upper - self.lower))

    @cached_property
    def _ends(self) -> Floats:
        return np.column_stack([self.lower, self.upper]).ravel()


NO_HOLES = Holes(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class WithHoles:
    """`inner`, laid out around the holes. Those stay uniform, with their lengths for masses."""

    inner: Curve
    holes: Holes

    def cdf(self, u: Floats) -> Floats:
        closed, below = self.holes.divide(u)
        return self.holes.free * self.inner.cdf(closed) + below

    def log_pdf(self, u: Floats) -> Floats:
        return self.inner.log_pdf(self.holes.close(u))

    def quantile(self, q: Floats) -> Floats:
        holes = self.holes
        starts = self.cdf(holes.lower[:, None])
        n_below = (starts + (holes.upper - holes.lower)[:, None] < q).sum(axis=0)
        closed = self.inner.quantile(((q - holes.running[n_below]) / holes.free).clip(0, 1))
        middles = np.append((holes.lower + holes.upper) / 2, 1)
        return np.where((starts <= q).sum(axis=0) > n_below, middles[n_below], holes.open(closed))


class Atoms:
    """Holds groups of cells, each with a mass, sorted by group and then by place."""

    def __init__(self, sizes: Places, lower: Floats, upper: Floats, masses: Floats) -> None:
        # A last, empty group serves the rows that belong to none.
        self.starts = np.cumsum([0, *sizes, 0])
        self.lower, self.upper = np.append(lower, 1), np.append(upper, 1)
        self.keys = np.arange(len(sizes)).repeat(sizes) + (lower + upper) / 2
        self.running = np.append(0, np.cumsum(masses))
        self.rest = 1 - np.diff(self.running[self.starts])


@dataclass(frozen=True, eq=False)
class WithAtoms:
    """The atoms of each row's group have their masses, and `inner` has the rest."""

    inner: Curve
    atoms: Atoms
    groups: Places

    def cdf(self, u: Floats) -> Floats:
        ends = count_below(self.atoms.keys, self.groups + u)
        return self._rest * self.inner.cdf(u) + self._mass_before(ends)

    def log_pdf(self, u: Floats) -> Floats:
        return np.log(self._rest) + self.inner.log_pdf(u)

    def quantile(self, q: Floats) -> Floats:
        """Bisects for the first atom that does not lie wholly below the quantile."""
        atoms = self.atoms
        low, end = atoms.starts[self.groups], atoms.starts[self.groups + 1]
        high = end
        while (is_open := low < high).any():
            probe = (low + high) // 2
            is_below = is_open & (self.cdf(atoms.upper[probe]) < q)
            low, high = np.where(is_below, probe + 1, low), np.where(is_below, high, probe)
        u = self.inner.quantile(((q - self._mass_before(low)) / self._rest).clip(0, 1))
        is_atom = (low < end) & (self.cdf(atoms.lower[low]) <= q)
        return np.where(is_atom, (atoms.lower[low] + atoms.upper[low]) / 2, u)

    @property
    def _rest(self) -> Floats:
        return self.atoms.rest[self.groups]

    def _mass_before(self, ends: Places) -> Floats:
        return self.atoms.running[ends] - self.atoms.running[self.atoms.starts[self.groups]]


class Tilted:
    """`inner`, with the odds of the classes between `edges` multiplied by exp(`logits`)."""

    def __init__(self, inner: Curve, edges: Floats, logits: Singles) -> None:
        """`logits` is rows by classes."""
        self._inner, self._edges, self._rows = inner, edges, np.arange(len(logits))
        self._before = np.broadcast_to(inner.cdf(edges[:, None]), (len(edges), len(logits)))
        self._after = tilted_cdf(self._before, logits)

    def cdf(self, u: Floats) -> Floats:
        classes = count_below(self._edges[1:-1], u)
        return carried(self._inner.cdf(u), classes, self._before, self._after)

    def log_pdf(self, u: Floats) -> Floats:
        classes = count_below(self._edges[1:-1], u)
        before, after = (
            class_masses(cdf[[classes, classes + 1], self._rows])[0]
            for cdf in (self._before, self._after)
        )
        return self._inner.log_pdf(u) + np.log(after / before)

    def quantile(self, q: Floats) -> Floats:
        classes = (self._after[1:-1] < q).sum(axis=0)
        u = self._inner.quantile(carried(q, classes, self._after, self._before))
        lower, upper = self._edges[classes], self._edges[classes + 1]
        return u.clip(np.nextafter(lower, 1), upper)


def class_masses(cdf: Floats) -> Floats:
    return np.maximum(np.diff(cdf, axis=0), LEAST_CLASS_MASS)
