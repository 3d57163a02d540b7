PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard boostpm/_kernels/*.pyx boostpm/_kernels/*.pxd)

.PHONY: demo test lint clean

demo: $(VENV)/installed  ## Fit Old Faithful, print the result and plot it
	$(BIN)/python vignettes/demo.py

test: $(VENV)/installed
	$(BIN)/python -m pytest

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy

clean:
	rm -rf build dist *.egg-info boostpm/_kernels/*.so $(VENV)/installed

$(VENV)/installed: pyproject.toml setup.py $(KERNELS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@
