PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard boostpm/_kernels/*/*.pyx boostpm/_kernels/*/*.pxd)
VIGNETTES := $(wildcard vignettes/[0-9]*.py)

.PHONY: demo test test-oldest lint docs vignettes quick-vignettes fuzz asan benchmark clean

demo: $(VENV)/has-demo
	$(BIN)/python vignettes/demo.py

# The tests share out the cores, so a call has one thread unless its test asks for more.
test: $(VENV)/has-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

# The tests, in an environment of their own with each declared lower bound exactly.
# Old libraries use what their newer dependencies have deprecated.
test-oldest: $(VENV)/built
	$(PYTHON) -m venv build/oldest
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*project["dependencies"], *project["optional-dependencies"]["test"], sep="\n")' \
		| sed 's/>=/==/' >build/oldest/bounds.txt
	build/oldest/bin/pip install --quiet --requirement build/oldest/bounds.txt
	PYTHONPATH=$(CURDIR) build/oldest/bin/python -m pytest -W ignore::DeprecationWarning

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy

docs: $(VENV)/has-docs
	rm -rf docs/api build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs auto docs build/docs

vignettes: $(VENV)/has-test $(VENV)/has-vignettes
	$(BIN)/python vignettes/render.py $(VIGNETTES)

quick-vignettes: $(VENV)/has-test
	set -e; for script in $(VIGNETTES); do \
		echo $$script; BOOSTPM_QUICK=1 MPLBACKEND=agg $(BIN)/python $$script >/dev/null; \
	done

fuzz: $(VENV)/has-test
	$(BIN)/python tests/fuzz.py 20000

# The tests on a copy of the tree, built with bounds checks and GCC's AddressSanitizer.
asan: $(VENV)/has-test
	rm -rf build/asan && mkdir -p build/asan
	git ls-files | tar -cf - -T - | tar -xf - -C build/asan
	$(BIN)/pip install --quiet "setuptools>=77" "Cython>=3.1"
	cd build/asan && BOOSTPM_CHECKED_BUILD=1 CFLAGS="-fsanitize=address -g1" \
		$(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/asan && PYTHONPATH=. PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		OPENBLAS_NUM_THREADS=1 $(abspath $(BIN))/python -m pytest --numprocesses=auto --maxprocesses=4

benchmark: $(VENV)/has-benchmark
	$(BIN)/python benchmarks/compare.py $(or $(DATA),$(error Set DATA to a folder of .npz files))

clean:
	rm -rf build dist *.egg-info boostpm/_kernels/*.so boostpm/_kernels/*/*.so $(VENV)/built

$(VENV)/built: pyproject.toml setup.py $(KERNELS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# Installs one extra of pyproject.toml without building the package again.
$(VENV)/has-%: $(VENV)/built
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' >$@.txt
	$(BIN)/pip install --quiet --requirement $@.txt
	mv $@.txt $@
