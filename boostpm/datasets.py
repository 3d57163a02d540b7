"""Data to try: the scenarios of Awaya and Ma (2024) with their true densities, and a real table."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ._common.checks import generator, one_of, whole_number
from ._common.types import Floats, Seed

__all__ = ["Scenario", "importance_scenario", "penguins", "scenario"]


class _Block(Protocol):
    """Describes a few adjacent columns, which are independent of the others."""

    @property
    def width(self) -> int: ...
    def sample(self, n: int, rng: np.random.Generator) -> Floats: ...
    def log_density(self, x: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A known distribution on the unit cube, from `scenario` or `importance_scenario`.

    Attributes
    ----------
    name : str
    n_columns : int

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.datasets.scenario("A")
    Scenario A: 48 columns in (0, 1)
    """

    name: str
    _blocks: Sequence[_Block]

    @property
    def n_columns(self) -> int:
        return sum(block.width for block in self._blocks)

    def __repr__(self) -> str:
        return f"Scenario {self.name}: {self.n_columns} columns in (0, 1)"

    def sample(self, n: int = 10_000, *, rng: Seed = None) -> Floats:
        """Draw rows.

        Parameters
        ----------
        n : int
            The number of rows; the paper uses 10,000.
        rng : optional
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> import boostpm as bp
        >>> bp.datasets.scenario("C").sample(100, rng=1).shape
        (100, 48)
        """
        n, stream = whole_number("n", n, 0), generator(rng)
        return np.hstack([block.sample(n, stream) for block in self._blocks])

    def log_density(self, x: ArrayLike) -> Floats:
        """Evaluate the true log density.

        Parameters
        ----------
        x : array
            Rows by columns.

        Returns
        -------
        numpy.ndarray
            One value a row.

        Examples
        --------
        >>> import boostpm as bp
        >>> bp.datasets.scenario("C", n_columns=2).log_density([[0.8, 0.1], [0.05, 0.05]]).round(2)
        array([1.11, -inf])
        """
        rows = np.atleast_2d(np.asarray(x, dtype=float))
        if rows.shape[1:] != (self.n_columns,):
            raise ValueError(f"x must have {self.n_columns} columns; its shape is {rows.shape}.")
        inside = ((rows >= 0) & (rows <= 1)).all(axis=1)
        ends = np.cumsum([block.width for block in self._blocks])
        parts = np.split(rows[inside], ends[:-1], axis=1)
        result = np.where(np.isnan(rows).any(axis=1), np.nan, -np.inf)
        result[inside] = sum(b.log_density(p) for b, p in zip(self._blocks, parts, strict=True))
        return result


def scenario(name: str, *, n_columns: int = 48) -> Scenario:
    """One of the three scenarios of the paper's simulation study.

    Parameters
    ----------
    name : {"A", "B", "C"}
        A has independent blocks of four normal columns with mean 0.5 and covariance
        ``0.9**abs(i - j) / 64``, kept inside the cube. B has independent pairs from a mixture
        of beta densities, and C from a mixture of three rectangles.
    n_columns : int
        A multiple of the width of a block. The paper uses 48.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> import boostpm as bp
    >>> truth = bp.datasets.scenario("B")
    >>> round(float(truth.log_density(truth.sample(rng=1)).mean()))
    34
    """
    blocks: dict[str, _Block] = {"A": _NormalInCube(), "B": _BETA_MIXTURE, "C": _Rectangles()}
    block = blocks[one_of("name", name, list(blocks))]
    n_blocks, left_over = divmod(whole_number("n_columns", n_columns, 1, 10_000), block.width)
    if left_over:
        raise ValueError(f"n_columns must be a multiple of {block.width}; got {n_columns}.")
    return Scenario(name, [block] * n_blocks)


def importance_scenario(number: int) -> Scenario:
    """One of the paper's three ten-column scenarios whose later columns matter more.

    Parameters
    ----------
    number : {1, 2, 3}
        1 has independent columns, the j-th Beta(2**(j - 1), 2**(j - 1)), as the authors ran it.
        2 has five Gaussian copulas of two columns, with correlations 0.1, 0.3, ..., 0.9.
        3 has Gaussian copulas of one, two, three and four columns, with correlation 0.9.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.datasets.importance_scenario(2)
    Scenario 2: 10 columns in (0, 1)
    """
    number = whole_number("number", number, 1, 3)
    blocks: dict[int, Sequence[_Block]] = {
        1: [_BetaMixture([1.0], [[2.0**j]], [[2.0**j]]) for j in range(10)],
        2: [_GaussianCopula(2, rho) for rho in (0.1, 0.3, 0.5, 0.7, 0.9)],
        3: [_GaussianCopula(width, 0.9) for width in (1, 2, 3, 4)],
    }
    return Scenario(str(number), blocks[number])


def _normal_log_density(z: Floats, covariance: Floats) -> Floats:
    squares: Floats = (z * np.linalg.solve(covariance, z.T).T).sum(axis=1)
    return -(squares + float(np.linalg.slogdet(2 * np.pi * covariance)[1])) / 2


def _normal_sample(n: int, covariance: Floats, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((n, len(covariance))) @ np.linalg.cholesky(covariance).T


class _NormalInCube:
    width = 4
    covariance = 0.9 ** np.abs(np.subtract.outer(range(4), range(4))) / 64
    mass_inside = 0.999815  # by numerical integration

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        rows = np.ones((n, self.width))
        while (outside := (np.abs(rows) >= 0.5).any(axis=1)).any():
            rows[outside] = _normal_sample(outside.sum(), self.covariance, rng)
        return rows + 0.5

    def log_density(self, x: Floats) -> Floats:
        return _normal_log_density(x - 0.5, self.covariance) - float(np.log(self.mass_inside))


class _BetaMixture:
    """Mixes products of beta densities; `a` and `b` are components by columns."""

    def __init__(self, weights: ArrayLike, a: ArrayLike, b: ArrayLike) -> None:
        self.weights, self.a, self.b = (np.array(part, dtype=float) for part in (weights, a, b))
        self.width = self.a.shape[1]

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        component = rng.choice(len(self.weights), size=n, p=self.weights)
        return rng.beta(self.a[component], self.b[component])

    def log_density(self, x: Floats) -> Floats:
        x = x[:, None]
        terms = (
            scipy.special.xlogy(self.a - 1, x)
            + scipy.special.xlog1py(self.b - 1, -x)
            - scipy.special.betaln(self.a, self.b)
        )
        return np.logaddexp.reduce(terms.sum(axis=2) + np.log(self.weights), axis=1)


_BETA_MIXTURE = _BetaMixture(
    weights=[0.1, 0.3, 0.3, 0.3],
    a=np.array([[1, 1], [15, 15], [45, 22.5], [37.5, 45]]),
    b=np.array([[1, 1], [45, 45], [15, 37.5], [22.5, 15]]),
)


class _Rectangles:
    width = 2
    low = np.array([[0.1, 0.35], [0.2, 0.45], [0.7, 0.05]])
    high = np.array([[0.45, 0.9], [0.8, 0.5], [0.9, 0.6]])

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        rectangle = rng.integers(3, size=n)
        return rng.uniform(self.low[rectangle], self.high[rectangle])

    def log_density(self, x: Floats) -> Floats:
        inside = ((self.low <= x[:, None]) & (x[:, None] <= self.high)).all(axis=2)
        with np.errstate(divide="ignore"):
            return np.log((inside / (self.high - self.low).prod(axis=1)).mean(axis=1))


class _GaussianCopula:
    def __init__(self, width: int, rho: float) -> None:
        self.width = width
        self.correlation = rho + (1 - rho) * np.eye(width)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return scipy.special.ndtr(_normal_sample(n, self.correlation, rng))

    def log_density(self, x: Floats) -> Floats:
        z = scipy.special.ndtri(x.clip(1e-300, 1 - 1e-16))
        return _normal_log_density(z, self.correlation) - _normal_log_density(z, np.eye(self.width))


def penguins() -> dict[str, np.ndarray[Any, Any]]:
    """Measurements of 344 penguins near Palmer Station, with factors, whole numbers and gaps.

    Kristen Gorman and the Palmer Station Antarctica LTER collected them. See Gorman, Williams and
    Fraser (2014), PLoS ONE 9(3), e90081, and the R package palmerpenguins.

    Returns
    -------
    dict
        An array for each column, which `boost_pm` and `pandas.DataFrame` take as they are.

    Examples
    --------
    >>> import boostpm as bp
    >>> bp.datasets.penguins()["body_mass_g"][:4]
    array([3750., 3800., 3250.,   nan])
    """
    with Path(__file__).with_name("penguins.csv").open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    types = {"species": object, "island": object, "sex": object, "year": np.int64}
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return {
        name: np.array([text or None for text in texts], types.get(name, float))
        for name, texts in columns
    }
