PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test bench calibrate reproduce

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp per set of extras, so that each target installs only what it needs.
# pip would compile on one core, and every library's own tests too. As there, failures do no harm.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib tempdep_cli || true
	touch $@
.PRECIOUS: .venv/%.installed

install: .venv/all.installed

demo: .venv/plot.installed
	$(BIN)/tempdep test sample_data/x.csv sample_data/y.csv --max-lag 10 --blocks 20
	$(BIN)/tempdep matrix sample_data/rois.parquet -o out/demo --overwrite --plot out/demo.png

test: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks.speed $(ONLY)

calibrate: .venv/plot.installed
	$(BIN)/python -m benchmarks.calibrate $(ONLY)

reproduce: .venv/plot.installed
	$(BIN)/python -m benchmarks.reproduce $(ONLY)
