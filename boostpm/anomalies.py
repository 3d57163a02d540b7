"""Which rows are odd, and why."""

import numpy as np

from ._common.labels import Name
from ._common.types import Floats, TableLike
from ._diagnostics.blame import oddest
from ._diagnostics.calibration import Calibration, share_as_odd
from ._diagnostics.fences import Fences
from ._diagnostics.surprisal import Surprisal
from ._frames.read import Table
from ._frames.typed import Typed
from ._frames.write import frame_like
from ._queries.call import Call
from ._queries.conditions import warn_if_infinite
from .fit import BoostFit


def outliers(
    fit: BoostFit,
    data: TableLike,
    *,
    reference: TableLike | None = None,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> TableLike:
    """Tell how odd each row is, and which of its columns surprises most given the others.

    A row with gaps is judged by the values that it has, and a fit with `given` judges the
    modelled columns alone. The first call takes about a second for each column.

    Parameters
    ----------
    fit : BoostFit
    data : table
        Rows that were fitted look a little less odd than new ones.
    reference : table, optional
        Clean rows that were not fitted. The probability is then conformal: for a clean row like
        them it is at most p with a chance of at most p, however good the fit is, and it is at
        least 1 / (1 + their number). Without them it comes from draws of the fit, with a
        bootstrap correction for the fit's own error.
    n_threads, progress : optional
        As in `boost_pm`.

    Returns
    -------
    frame or structured array
        A frame gets a frame of its own library, with its pandas index. ``probability`` is the
        chance that a clean row is at least as odd, and ``column`` is a name. Both are missing for
        a row without any value.

    Examples
    --------
    >>> import numpy as np, boostpm as bp
    >>> x, y, z = np.random.default_rng(1).normal(size=(3, 400))
    >>> fit = bp.boost_pm({"a": x, "b": x + y / 5, "c": x + z / 5}, rng=1)
    >>> found = bp.outliers(fit, {"a": [1, 1], "b": [1, 0], "c": [1, 1]})
    >>> found["probability"] < 0.01, found["column"][1]
    (array([False,  True]), 'b')
    """
    with Call(fit, n_threads, progress) as call:
        table, points = read_points(call, data, "data")
        clean = None if reference is None else read_reference(call, reference)
        fences = Fences(call)
        surprisal, outlyingness = Surprisal(call, fences), fences.outlyingness(points)
        if clean is None:
            calibration = fit._memo.get("calibration", lambda: Calibration.of(call, surprisal))
            probabilities = np.minimum(
                calibration.probabilities(surprisal.of_rows(points)),
                fences.most_probability(outlyingness),
            )
        else:
            probabilities = share_as_odd(
                np.sort(surprisal.of_rows(clean)), surprisal.of_rows(points)
            )
        names = [call.columns.column_of(j).name for j in range(len(points))]
        return as_table(table, probabilities, oddest(call, points, outlyingness), names)


def read_points(call: Call, data: TableLike, argument: str) -> tuple[Table, Floats]:
    table = call.columns.read(data, argument)
    points = call.columns.points_of(call.columns.encode(table, slice(None)))
    given = call.columns.given_variables
    warn_if_infinite(call.columns, points[given], given)
    return table, points


def read_reference(call: Call, reference: TableLike) -> Floats:
    points = read_points(call, reference, "reference")[1]
    has_value = ~np.isnan(points[call.columns.modelled_variables]).all(axis=0)
    if not has_value.any():
        raise ValueError(
            "reference has no row with a value; give some clean rows, or leave it out."
        )
    return points[:, has_value]


def as_table(table: Table, probabilities: Floats, blamed: Floats, names: list[Name]) -> TableLike:
    needs_text = table.container.startswith(("polars", "pyarrow"))
    labels: list[Name] = list(map(str, names)) if needs_text else names
    columns = np.array([*labels, None], object)[np.nan_to_num(blamed, nan=-1).astype(np.intp)]
    answers = {
        "probability": Typed(probabilities),
        "column": Typed(columns, "object", tuple(labels)),
    }
    return frame_like(table, answers)
