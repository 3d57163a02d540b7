"""The process around a fit: other threads, BLAS, and a standard error that may be gone."""

import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import clustered
from threadpoolctl import threadpool_info, threadpool_limits

import boostpm as bp
from boostpm._common import blas, cores
from boostpm._common.workers import Workers


def test_a_fit_limits_blas_although_another_thread_has_set_its_own_limit():
    def limits():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def inside():
        with blas.single_threaded_blas:
            return limits()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = limits()
        assert pool.submit(inside).result() <= {1}
        assert limits() == before


def test_a_blas_with_a_limit_for_each_thread_is_limited_in_all_of_ours(monkeypatch):
    class PerThread(threading.local):
        num_threads = 8

        def set_num_threads(self, count):
            self.num_threads = count

    library, both = PerThread(), threading.Barrier(2, timeout=60)

    def limit(_):
        both.wait()
        return library.num_threads

    monkeypatch.setattr(blas, "libraries", lambda: [library])
    with Workers(2) as workers:
        with blas.single_threaded_blas:
            assert workers.map(limit, range(2)) == [1, 1]
        assert workers.map(limit, range(2)) == [8, 8]


@pytest.mark.parametrize(
    ("variable", "quotas", "expected"),
    [("3", [], 3), ("4,2", [6], 4), ("99", [], 16), ("8", [5, 7], 5), ("0", [], 16), ("x", [], 16)],
)
def test_the_default_threads_heed_every_limit(variable, quotas, expected, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(16)), raising=False)
    monkeypatch.setattr(cores, "cpu_quotas", lambda: quotas)
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    assert (Workers(None).n_threads, Workers(12).n_threads) == (expected, 12)


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, {2}),
        ("0::/", {"cpu.max": "max 100000"}, set()),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "30000 100000"}, {1}),
        (
            "4:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "300", "cpu/a/cpu.cfs_period_us": "100"},
            {3},
        ),
        ("4:cpu:/unseen", {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100"}, {4}),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, set()),
        ("nonsense", {}, set()),
    ],
)
def test_a_containers_quota_is_found(groups, files, expected, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert set(cores.cpu_quotas(tmp_path)) == expected


def test_no_thread_outlives_its_fit():
    before = set(threading.enumerate())
    bp.boost_pm(clustered(4000, 2), max_trees=2, control=bp.Control.paper(), n_threads=3)
    assert set(threading.enumerate()) <= before


def test_a_fit_may_outlive_the_main_thread():
    code = """if True:
        import threading, numpy as np, boostpm as bp
        def fit():
            threading.main_thread().join()
            rows = np.random.default_rng(0).normal(size=(9000, 2))
            print(bp.boost_pm(rows, max_trees=2, n_threads=2).n_rows)
        threading.Thread(target=fit).start()
    """
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("9000\n", "")


@pytest.mark.parametrize("is_absent", [False, True])
@pytest.mark.parametrize("progress", [None, True])
def test_a_closed_or_absent_standard_error_does_no_harm(is_absent, progress, monkeypatch):
    closed = io.StringIO()
    closed.close()
    monkeypatch.setattr(sys, "stderr", None if is_absent else closed)
    monkeypatch.setattr("warnings.warn", lambda text, *_, **__: is_absent or closed.write(text))
    fit = bp.boost_pm({"x": [1.2, 3.4, 2.2], "k": 1}, progress=progress, rng=1)
    assert len(bp.simulate(fit, 3, progress=progress)["x"]) == 3


def test_neither_the_import_nor_a_plain_fit_waits_for_the_slow_libraries():
    code = """if True:
        import sys, numpy as np, boostpm as bp
        bp.simulate(bp.boost_pm(np.random.default_rng(0).normal(size=(200, 2))), 5)
        print(*{"matplotlib", "scipy.optimize", "scipy.special", "tqdm"} & set(sys.modules))
    """
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ended.stdout.split() == []


def test_a_task_may_share_out_tasks_of_its_own():
    with Workers(2) as workers:
        sums = workers.map(lambda k: sum(workers.map(lambda j: j * k, range(50))), range(40))
    assert sums == [1225 * k for k in range(40)]


@pytest.mark.parametrize("table", [bp.datasets.penguins(), clustered(600, 5)])
def test_a_small_table_has_the_same_fit_if_threads_take_its_parts(table, monkeypatch):
    alone = bp.boost_pm(table, rng=1, n_threads=3)
    monkeypatch.setattr("boostpm._common.workers.FEWEST_CELLS", 0)
    monkeypatch.setattr("boostpm._common.workers.FEWEST_LINKED_CELLS", 0)
    shared = bp.boost_pm(table, rng=1, n_threads=3)
    assert bp.score_path(shared).tobytes() == bp.score_path(alone).tobytes()
