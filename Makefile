PYTHON ?= python3
BIN := .venv/bin
UV := VIRTUAL_ENV=.venv-floors .venv-floors/bin/uv pip
PYTEST_FLAGS := -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: install demo test lint pytest floors bench calibrate reproduce fmri

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp per set of extras, so that each target installs only what it needs.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[$*]"
	touch $@
.PRECIOUS: .venv/%.installed

install: .venv/all.installed

demo: .venv/plot.installed
	$(BIN)/tempdep test sample_data/x.csv sample_data/y.csv --max-lag 10 --blocks 20
	$(BIN)/tempdep test sample_data/rois.parquet -x LCau -y RCau --combine adaptive
	$(BIN)/tempdep matrix sample_data/rois.parquet -o out/demo --overwrite --plot out/demo.png
	$(BIN)/tempdep network sample_data/network.csv -o out/demo-network --overwrite --plot out/demo-network.png

# Compiling the modules that get used is much quicker than pip compiling them all.
test: PIP_FLAGS := --no-compile
test: export PYTHONDONTWRITEBYTECODE :=
test: .venv/dev.installed
	$(MAKE) --no-print-directory -j 2 lint pytest

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: .venv/dev.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(PYTEST_FLAGS)

# The tests again, with the oldest release of each library that pyproject.toml allows and that has
# a wheel for $(PYTHON). What those libraries need, and the test tools, are as new as fits.
floors:
	$(PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/python -m pip install --quiet uv
	$(UV) install --quiet --resolution lowest-direct --only-binary :all: -r pyproject.toml --extra all
	$(UV) freeze | tee .venv-floors/floors.txt
	$(UV) install --quiet --constraint .venv-floors/floors.txt --editable ".[dev]"
	OPENBLAS_NUM_THREADS=1 .venv-floors/bin/pytest $(PYTEST_FLAGS)

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks.speed $(ONLY)

calibrate: .venv/calibrate.installed
	$(BIN)/python -m benchmarks.calibrate $(ONLY)

reproduce: .venv/plot.installed
	$(BIN)/python -m benchmarks.reproduce $(ONLY)

fmri: .venv/plot.installed
	$(BIN)/python -m benchmarks.fmri $(ONLY)
