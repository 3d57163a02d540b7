import copy
import errno
import io
import json
import os
import pickle
from pathlib import Path

import fuzz
import generated
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, clustered, penguins
from hypothesis import given, settings
from hypothesis import strategies as st

import boostpm as bp
from boostpm._storage import container

SAVED = ROOT / "tests" / "saved"
ROWS = clustered(500, 3)
FIT = bp.boost_pm(ROWS, rng=1)


@pytest.fixture
def path(tmp_path):
    bp.save_fit(FIT, tmp_path / "fit.bpm")
    return tmp_path / "fit.bpm"


@pytest.mark.parametrize("start", ["box", "smooth", "linear", "mixture"])
@pytest.mark.filterwarnings("ignore:Constant columns")
def test_a_kept_fit_gives_the_same_bits(start, tmp_path):
    rows = penguins().dropna().assign(k=1.5, Größe=lambda frame: frame["sex"] == "male")
    options = {
        "support": {"body_mass_g": (0, 6300)},
        "discrete": "year",
        "weights": rows["year"] % 3 + 1,
    }
    fit = bp.boost_pm(rows, control=bp.Control(start=start), rng=1, **options)
    bp.save_fit(fit, tmp_path / "fit")
    for loaded in (
        bp.load_fit(tmp_path / "fit"),
        pickle.loads(pickle.dumps(fit)),
        copy.deepcopy(fit),
    ):
        np.testing.assert_array_equal(
            bp.predict_density(loaded, rows[:20]), bp.predict_density(fit, rows[:20])
        )
        pd.testing.assert_frame_equal(
            bp.simulate(loaded, 50, rng=1), bp.simulate(fit, 50, rng=1), check_exact=True
        )
        np.testing.assert_array_equal(bp.score_path(loaded), bp.score_path(fit))
        assert repr(bp.summary(loaded)) == repr(bp.summary(fit))


@settings(max_examples=30)
@given(
    generated.tables("pandas", most_columns=6, gap_shares=(0, 0.02, 0.3)),
    st.booleans(),
    st.integers(0, 2),
    st.sampled_from([None, bp.Control.paper(marginal_trees=5), bp.Control(start="mixture")]),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fit_of_any_table_is_kept(tmp_path_factory, table, is_weighted, n_given, control):
    path, weights = tmp_path_factory.mktemp("fits") / "fit", np.exp(table["x"].to_numpy())
    fit = bp.boost_pm(
        table,
        weights=weights if is_weighted else None,
        given=table.columns[1:][:n_given],
        control=control,
        max_trees=5,
        rng=1,
    )
    bp.save_fit(fit, path)
    options = {"log": True, "missing": not fit.given}
    conditions = table[list(fit.given)] if fit.given else None
    for loaded in bp.load_fit(path), pickle.loads(pickle.dumps(fit)):
        np.testing.assert_array_equal(
            bp.predict_density(loaded, table, **options), bp.predict_density(fit, table, **options)
        )
    pd.testing.assert_frame_equal(
        *(bp.simulate(each, len(table), given=conditions, rng=1) for each in (loaded, fit))
    )


@pytest.mark.parametrize("saved", sorted(SAVED.glob("*.bpm")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore:.*cannot be trusted")
def test_fits_of_every_format_version_open_whole(saved):
    fit, expected = bp.load_fit(saved), json.loads(saved.with_suffix(".json").read_text())
    rows = bp.inverse_residuals(fit, expected["u"])
    pd.testing.assert_frame_equal(
        pd.DataFrame(rows).apply(
            lambda column: column.astype(str) if column.dtype.kind == "M" else column
        ),
        pd.DataFrame(**expected["rows"]),
        check_dtype=False,
        check_categorical=False,
        rtol=1e-9,
    )
    np.testing.assert_allclose(
        bp.predict_density(fit, rows, log=True), expected["log_density"], rtol=1e-8
    )
    np.testing.assert_allclose(bp.variable_importance(fit), expected["importance"])
    assert (fit.start, fit.n_rows, fit.n_trees) == tuple(expected["facts"])
    if "path by column" in expected:
        np.testing.assert_allclose(bp.score_path(fit, by_column=True), expected["path by column"])
    if "far" in expected:
        far, densities = pd.DataFrame(**expected["far"][0]), expected["far"][1]
        np.testing.assert_allclose(bp.predict_density(fit, far, log=True), densities, rtol=1e-8)
    if "without y" in expected:
        with_gaps = bp.predict_density(fit, rows.assign(y=np.nan), log=True, missing=True)
        np.testing.assert_allclose(with_gaps, expected["without y"], rtol=1e-8)


@pytest.mark.recorded
def test_a_version_1_fit_gives_its_draws_and_conditionals_and_can_be_saved_again():
    expected = json.loads((SAVED / "version1_mixed.json").read_text())
    fit = copy.deepcopy(bp.load_fit(SAVED / "version1_mixed.bpm"))
    draws = bp.simulate(fit, 4, rng=1)
    np.testing.assert_allclose(draws["body_mass_g"], expected["masses"], rtol=1e-9)
    for columns, densities in expected["given"]:  # which hold the errors of their own quadrature
        np.testing.assert_allclose(
            bp.predict_density(fit, draws, given=columns), densities, rtol=3e-3
        )
    with pytest.raises(ValueError, match="fit the data again"):
        bp.simulate(fit, 4, raw=False)


def test_a_version_1_fit_of_many_factors_is_not_trusted():
    with pytest.warns(UserWarning, match="8 factors and counts. Fit the data again"):
        bp.load_fit(SAVED / "version1_flags.bpm")


def test_the_current_format_has_a_fixture():
    assert list(SAVED.glob(f"version{container.VERSION}_*.bpm"))


def test_a_pickle_holds_the_saved_form(path):
    assert path.read_bytes() in pickle.dumps(FIT)


@pytest.mark.parametrize("factors", [{}, {"g": ROWS[:, 0] > 0.5}])
def test_a_file_holds_no_value_that_occurs_once_but_the_extremes(factors, path):
    bp.save_fit(bp.boost_pm(dict(enumerate(ROWS.T)) | factors, rng=1), path)
    body, _ = container.unpack(io.BytesIO(path.read_bytes()))
    inner = np.sort(ROWS, axis=0)[1:-1]
    assert not [value for value in inner.ravel() if value.tobytes() in body]


def with_header(data, **changes):
    fields = dict(
        zip(("magic", "version", "stored", "size"), container.HEADER.unpack_from(data), strict=True)
    )
    return container.HEADER.pack(*(fields | changes).values()) + data[container.HEADER.size :]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a saved boostpm fit"),
        (lambda data: pickle.dumps([1]), "not a saved boostpm fit"),
        (lambda data: data[:12], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data + b"\0", "oversized"),
        (lambda data: with_header(data, size=2**40), "oversized"),
        (lambda data: with_header(data, version=container.VERSION + 1), "newer.*upgrade boostpm"),
        (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], "altered"),
        (lambda data: container.pack(b"[" * 99), "does not hold a valid fit"),
    ],
)
def test_a_damaged_file_gets_a_clear_error(path, damage, message):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=rf"fit\.bpm.*{message}"):
        bp.load_fit(path)


def test_mutated_files_are_refused_or_usable():
    outcomes = fuzz.run(500)
    assert outcomes["file", "refused"] == 100
    assert outcomes["splits", "refused"] > 0 < outcomes["splits", "used"]


def test_a_body_that_compresses_too_well_still_opens():
    body = bytes(2 * container.FREE_SIZE)
    assert container.unpack(io.BytesIO(container.pack(body))) == (body, container.VERSION)


def test_a_failed_save_leaves_the_old_file_and_no_litter(path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        bp.save_fit(bp.boost_pm(ROWS, rng=2), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_would_not_open_replaces_nothing(path, monkeypatch):
    before = path.read_bytes()
    monkeypatch.setattr("boostpm.storage.to_bytes", lambda fit: container.pack(b"{}"))
    with pytest.raises(ValueError, match=r"Nothing was saved.*does not hold a valid fit"):
        bp.save_fit(FIT, path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_read_only_file_is_not_replaced(path):
    before = path.read_bytes()
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=f"{path.name}' is read-only"):
        bp.save_fit(bp.boost_pm(ROWS, rng=2), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("step", ["open", "replace"])
def test_an_error_of_the_system_names_the_users_file(step, path, monkeypatch):
    def refuse(draft, *arguments):
        raise OSError(errno.EACCES, "Permission denied", str(draft))

    monkeypatch.setattr(Path, step, refuse)
    with pytest.raises(PermissionError) as caught:
        bp.save_fit(FIT, path)
    assert (caught.value.filename, ".tmp" in str(caught.value)) == (str(path.resolve()), False)


def test_bad_paths_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="create that first"):
        bp.save_fit(FIT, tmp_path / "absent" / "fit")
    for call in (lambda path: bp.save_fit(FIT, path), bp.load_fit):
        with pytest.raises(OSError, match="is a folder"):
            call(tmp_path)
        with pytest.raises(TypeError, match="path must be"):
            call(3)
