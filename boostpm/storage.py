"""Keeping a fit in a file, or in a pickle."""

import copyreg
import io
import os
import shutil
import stat
import struct
import uuid
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ._chain.margins.whole import WholeMargin
from ._columns.columns import Columns
from ._columns.reading.design import Design
from ._common.body import Reader, Writer, count, require
from ._common.budget import STANDARD
from ._common.checks import instance_of, number_in, one_of, true_or_false
from ._common.settings import Settings
from ._model.attribution import Attribution
from ._model.model import Model
from ._model.plan import Plan
from ._model.record import Evidence, History, Record
from ._storage.aliases import register_aliases
from ._storage.container import pack, unpack
from ._storage.measures import read_gaps, read_measure, read_start, write_gaps, write_measure
from ._storage.version1.columns import read_columns
from ._storage.version1.model import Version1Model
from ._trees.stopping import Outcome
from .control import Control, with_later_settings
from .fit import BoostFit, check_fit

ANY_WRITER = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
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

    The file holds no code, but it is not anonymous: it has exact values, such as one person's
    income, and some that went together. Share it, or a pickle, only as you would the data.

    It is read back before it takes the place of an earlier file of that name, which therefore
    stays as it was if anything fails. A read-only file is refused.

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
    # A rename needs no right to write the file itself, and root may write any file.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & ANY_WRITER):
        raise PermissionError(
            f"path {str(target)!r} is read-only; make it writable, or give another name."
        )
    try:
        replace_file(target, to_bytes(fit))
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(target)) from None


def replace_file(target: Path, contents: bytes) -> None:
    """Writes a draft beside the target, and renames it once it has been read back."""
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        with draft.open("rb") as file:
            read_fit(file, f"Nothing was saved to {str(target)!r}, because what was written")
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if draft.exists():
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
    out, model, record, history = Writer(), fit._model, fit._record, fit._record.history
    if isinstance(model, Version1Model):
        return pack(model.body, version=1)
    description = {
        "columns": fit._columns.save(out),
        "measures": [write_measure(measure, out) for measure in model.measures],
        "gaps": model.with_gaps and write_gaps(model.with_gaps, model.measures, out),
        "gaps at random": model.are_gaps_random,
        "settings": {
            k: v for k, v in asdict(record.settings).items() if k not in ("budget", "ordering")
        },
        "start": history.plan.start,
        "reason": history.plan.reason,
        "marginals": list(map(entry_of, history.marginals)),
        "chain": history.chain and entry_of(history.chain),
        "dependence": history.dependence and entry_of(history.dependence),
        "rows": fit.n_rows,
        "omitted": record.n_omitted,
        "weighted": record.is_weighted,
        **record.design._asdict(),
        "counted": record.is_counted,
        "clusters": record.n_clusters,
        "evidence": record.evidence,
        "seconds": record.seconds,
        "fingerprint": record.fingerprint,
        "attribution": bool(history.attribution),
        "of chain": history.of_chain is not None,
        "by tree": [len(outcome.by_tree) for outcome in history.of_trees],
    }
    out.floats(history.path, history.improvement)
    if history.attribution:
        out.floats(history.attribution.to_marginal, history.attribution.shares)
    if history.of_chain is not None:
        out.floats(history.of_chain)
    for outcome in history.of_trees:
        out.floats(np.nan_to_num(outcome.by_tree))
    return pack(out.body(description))


def entry_of(outcome: Outcome) -> tuple[int, bool, float | None]:
    return outcome.n_trees, outcome.converged, outcome.recent_gain


def from_bytes(data: bytes) -> BoostFit:
    """Pickles refer to this function by name, so it must stay here."""
    return open_fit(io.BytesIO(data), "The pickled fit")


def open_fit(file: BinaryIO, subject: str) -> BoostFit:
    fit = read_fit(file, subject)
    if isinstance(fit._model, Version1Model):
        fit._model.warn_if_untrusted(subject)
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
    model = read_model(entry, source, columns)
    if version == 1:
        model = Version1Model(model.domain, model.measures, averaged=columns.discrete, body=body)
    elif columns.discrete and len(columns.domain) > 1:
        require(model.chain, "its chain")
    record = read_record(entry, source, model)
    source.finish()
    return BoostFit(columns, model, record)


def read_model(entry: dict[str, Any], source: Reader, columns: Columns) -> Model:
    domain, given = columns.domain, columns.given_variables
    start = read_start(entry["measures"][0], source, domain)
    later = (read_measure(each, source, domain, start.margins) for each in entry["measures"][1:])
    measures = (start, *later)
    gaps = None if entry["gaps"] is None else read_gaps(entry["gaps"], source, domain, measures)
    require((gaps.indicated if gaps else ()) == columns.indicated, "the list of gaps")
    # In version 2, a chain of gaps that was no measure never served the complete rows.
    is_apart = gaps not in (None, measures[-1])
    is_random = true_or_false("gaps at random", entry.get("gaps at random", is_apart))
    model = Model(domain, measures, gaps, given, is_random and is_apart)
    if given:
        chain, every = model.chain, list(range(len(domain)))
        is_led = chain and chain.is_led_by(given) and chain.is_led_by(every)
        require(is_led and chain is measures[-1], "its chain")
        require(gaps in (None, chain), "the chain of its gaps")
    return model


def read_record(entry: dict[str, Any], source: Reader, model: Model) -> Record:
    start = one_of("start", entry["start"], ("box", "smooth", "linear", "mixture"))
    is_chained = [model.chain and isinstance(margin, WholeMargin) for margin in model.margins]
    by_trees = [j for j in range(len(model.domain)) if not is_chained[j]]
    history = History(
        Plan(start, by_trees, instance_of("reason", entry.get("reason", ""), str, "text")),
        tuple(read_outcome(*outcome) for outcome in entry["marginals"]),
        None if entry["chain"] is None else read_outcome(*entry["chain"]),
        None if entry["dependence"] is None else read_outcome(*entry["dependence"]),
        source.floats(len(model.measures)),
        source.floats(2, len(model.domain)),
        read_attribution(source, len(model.domain)) if entry.get("attribution") else None,
        source.floats(len(model.domain)) if entry.get("of chain") else None,
    )
    if sizes := entry.get("by tree"):
        history = with_trees(history, sizes, source)
    require(len(history.marginals) in (0, len(model.domain)), "the list of stages")
    require(bool(model.chain) == bool(history.chain), "its chain")
    mark, n_clusters, settings = entry.get("fingerprint"), entry.get("clusters"), entry["settings"]
    design = Design(*map(entry.get, Design._fields))
    require(design == design.named(), "its weights and clusters")
    control = Control(**with_later_settings(settings["control"]))
    return Record(
        Settings(**settings | {"control": control, "budget": STANDARD}),
        history,
        count(entry["rows"]),
        count(entry["omitted"]),
        true_or_false("weighted", entry["weighted"]),
        number_in("seconds", entry["seconds"], 0, 1e12),
        None if mark is None else count(mark, 2**32 - 1),
        design,
        true_or_false("counted", entry.get("counted", False)),
        None if n_clusters is None else count(n_clusters),
        read_evidence(len(model.domain), *entry.get("evidence", Evidence())),
    )


def with_trees(history: History, sizes: Any, source: Reader) -> History:
    outcomes = []
    for outcome, size in zip(history.of_trees, sizes, strict=True):
        require(count(size) in (0, outcome.n_trees), "the record of its trees")
        gains, scores = source.floats(2 * size).reshape(-1, 2).T.tolist()
        is_scored = outcome.recent_gain is not None
        outcomes.append(outcome.with_trees(gains, scores if is_scored else [None] * size))
    dependence = history.dependence and outcomes.pop()
    return replace(history, marginals=tuple(outcomes), dependence=dependence)


def read_evidence(n_variables: int, share: Any, effects: Any) -> Evidence:
    require(len(effects) in (0, n_variables), "the list of design effects")
    effects = tuple(number_in("a design effect", each, 1, 1e18) for each in effects)
    return Evidence(number_in("evidence", share, 0, 1, "(]"), effects)


def read_attribution(source: Reader, n_variables: int) -> Attribution:
    to_marginal = source.floats(n_variables)
    return Attribution(to_marginal, source.floats(n_variables, n_variables, low=0, high=1.001))


def read_outcome(n_trees: Any, converged: Any, gain: Any) -> Outcome:
    gain = None if gain is None else number_in("gain", gain, -1e300, 1e300)
    return Outcome(count(n_trees), true_or_false("converged", converged), gain)


copyreg.pickle(BoostFit, lambda fit: (from_bytes, (to_bytes(fit),)))
register_aliases()
