"""Keeping a fit in a file, or in a pickle."""

import copyreg
import io
import os
import shutil
import struct
import uuid
from contextlib import suppress
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any, BinaryIO

from ._chain.chain import Chain
from ._columns.columns import Columns
from ._common.body import Reader, Writer, count, require
from ._common.checks import flag, number_in, one_of
from ._common.settings import Settings
from ._model.stagewise import History
from ._storage.aliases import register_aliases
from ._storage.container import pack, unpack
from ._storage.measures import read_gaps, read_measure, read_start, write_gaps, write_measure
from ._storage.version1.cell_means import warn_if_untrusted
from ._storage.version1.columns import read_columns
from ._trees.stopping import Outcome
from .control import Control
from .fit import BoostFit, check_fit

# All the ways in which Python objects to JSON of the wrong shape.
MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OSError,  # from a time zone's name
    OverflowError,
    RecursionError,
    struct.error,
)


def save_fit(fit: BoostFit, path: str | os.PathLike[str]) -> None:
    """Write a fit to a file that this and every later release can load.

    The file holds no code and no whole training rows, but it does hold levels, extremes and
    repeated values. It is read back before it takes the place of an earlier file of that name,
    which therefore stays as it was if anything fails.

    Parameters
    ----------
    fit : BoostFit
    path : str or path

    Examples
    --------
    >>> import tempfile, boostpm as bp
    >>> fit = bp.boost_pm([1.2, 3.4, 2.2, 5.1, 2.8], rng=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.save_fit(fit, f"{folder}/fit.bpm")
    """
    check_fit(fit)
    target = Path(os.path.realpath(as_path(path)))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path is in the folder {str(target.parent)!r}; create that first.")
    if target.exists() and not target.is_file():
        raise OSError(f"path {str(target)!r} is a folder or a device; give the name of a file.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(to_bytes(fit))
            file.flush()
            os.fsync(file.fileno())
        with draft.open("rb") as file:
            read_fit(file, f"Nothing was saved to {str(target)!r}, because what was written")
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if draft.exists():
            with suppress(OSError):  # some file systems have no modes
                draft.chmod(0o600)  # Windows would not remove one that is read-only
            draft.unlink()


def load_fit(path: str | os.PathLike[str]) -> BoostFit:
    """Read a fit that `save_fit` wrote. It gives the same densities and draws as the original.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    BoostFit

    Raises
    ------
    ValueError
        If the file is no saved fit, is damaged, or comes from a newer format.

    Examples
    --------
    >>> import tempfile, boostpm as bp
    >>> fit = bp.boost_pm([1.2, 3.4, 2.2, 5.1, 2.8], rng=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.save_fit(fit, f"{folder}/fit.bpm")
    ...     bp.load_fit(f"{folder}/fit.bpm").n_rows
    5
    """
    source = as_path(path)
    if source.exists() and not source.is_file():
        raise OSError(f"path {str(source)!r} is a folder or a device; give the name of a file.")
    with source.open("rb") as file:
        return open_fit(file, f"The file {str(source)!r}")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name; got an object of type {type(path).__name__}.")
    return Path(path).expanduser()


def to_bytes(fit: BoostFit) -> bytes:
    if fit._version1:
        return pack(fit._version1, version=1)
    out, history = Writer(), fit._history
    description = {
        "columns": fit._columns.save(out),
        "measures": [write_measure(measure, out) for measure in fit._measures],
        "gaps": fit._gaps and write_gaps(fit._gaps, fit._measures, out),
        "settings": asdict(fit._settings),
        "start": history.start,
        "marginals": [astuple(outcome) for outcome in history.marginals],
        "chain": history.chain and astuple(history.chain),
        "dependence": history.dependence and astuple(history.dependence),
        "rows": fit.n_rows,
        "omitted": fit._n_omitted,
        "weighted": fit._weighted,
        "seconds": fit._seconds,
        "fingerprint": fit._fingerprint,
    }
    out.floats(history.path, history.improvement)
    return pack(out.body(description))


def from_bytes(data: bytes) -> BoostFit:
    """Pickles refer to this function by name, so it must stay here."""
    return open_fit(io.BytesIO(data), "The pickled fit")


def open_fit(file: BinaryIO, subject: str) -> BoostFit:
    fit = read_fit(file, subject)
    if fit._version1:
        warn_if_untrusted(fit._columns.discrete, subject)
    return fit


def read_fit(file: BinaryIO, subject: str) -> BoostFit:
    try:
        body, version = unpack(file)
    except ValueError as error:
        raise ValueError(f"{subject} {error}.") from None
    try:
        return assemble(body, version)
    except MALFORMED as error:
        raise ValueError(f"{subject} does not hold a valid fit: {error}.") from error


def assemble(body: bytes, version: int) -> BoostFit:
    source = Reader(body)
    entry = source.description
    if version == 1:
        entry["chain"] = entry["gaps"] = None
        entry["settings"]["control"] |= {"as_recorded": False, "dependence": "trees"}
    columns = (read_columns if version == 1 else Columns.load)(entry["columns"], source)
    domain, n_variables = columns.domain, len(columns.domain)
    start = read_start(entry["measures"][0], source, domain)
    later = (read_measure(own, source, domain, start.margins) for own in entry["measures"][1:])
    measures = (start, *later)
    gaps = None if entry["gaps"] is None else read_gaps(entry["gaps"], source, domain, measures)
    require((gaps.indicated if gaps else ()) == columns.indicated, "the list of gaps")
    history = History(
        one_of("start", entry["start"], ("box", "smooth", "linear")),
        tuple(read_outcome(*own) for own in entry["marginals"]),
        None if entry["chain"] is None else read_outcome(*entry["chain"]),
        None if entry["dependence"] is None else read_outcome(*entry["dependence"]),
        source.floats(len(measures)),
        source.floats(2, n_variables),
    )
    source.finish()
    require(len(history.marginals) in (0, n_variables), "the list of stages")
    has_chain = any(isinstance(measure, Chain) for measure in measures)
    needs_chain = version > 1 and columns.discrete and n_variables > 1
    require(has_chain == bool(history.chain) and (has_chain or not needs_chain), "its chain")
    if columns.given:
        last = measures[-1]
        given, free = columns.given_variables, columns.modelled_variables
        require(isinstance(last, Chain) and last.given_first(given, free), "its chain")
        require(gaps in (None, last), "the chain of its gaps")
    mark = entry.get("fingerprint")
    return BoostFit(
        n_rows=count(entry["rows"]),
        _columns=columns,
        _measures=measures,
        _settings=Settings(
            **entry["settings"] | {"control": Control(**entry["settings"]["control"])}
        ),
        _history=history,
        _n_omitted=count(entry["omitted"]),
        _weighted=flag("weighted", entry["weighted"]),
        _seconds=number_in("seconds", entry["seconds"], 0, 1e12),
        _gaps=gaps,
        _fingerprint=None if mark is None else count(mark, 2**32 - 1),
        _version1=body if version == 1 else None,
    )


def read_outcome(n_trees: Any, converged: Any, gain: Any) -> Outcome:
    gain = None if gain is None else number_in("gain", gain, -1e300, 1e300)
    return Outcome(count(n_trees), flag("converged", converged), gain)


copyreg.pickle(BoostFit, lambda fit: (from_bytes, (to_bytes(fit),)))
register_aliases()
