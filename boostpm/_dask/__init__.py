"""Dask collections as a source of rows and as results. Imported only when one is met."""

import importlib.util

if importlib.util.find_spec("dask") is None:
    raise ImportError("chunks needs Dask; install boostpm with its extra 'dask'.")
