"""The authors' R package boostPM, run as a black box where it is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measure import QUERY_ROWS, Result, query, scored
from sets import DataSet


def is_installed() -> bool:
    probe = ["Rscript", "-e", "library(boostPM)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def measure_r_package(data: DataSet, seed: int) -> Result:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.train.astype(float).tofile(folder / "train")
        data.test.astype(float).tofile(folder / "test")
        query(data, QUERY_ROWS).astype(float).tofile(folder / "query")
        arguments = [folder, data.train.shape[1], data.paper_depth, seed, *(data.support or ())]
        subprocess.run(
            ["Rscript", Path(__file__).with_suffix(".R"), *map(str, arguments)], check=True
        )
        return Result(
            *scored(np.fromfile(folder / "log_density")), *np.fromfile(folder / "figures")
        )
