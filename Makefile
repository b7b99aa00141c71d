# Every target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
STUDIES := $(sort $(wildcard studies/*.py))
FIGURES := front light_start smaller_error
SEEDS ?= 0 120
JOBS ?= 2

.PHONY: run test test-long lint docs studies figures benchmark parts few-runs

run: .venv/with-base
	$(BIN)/redesign-opt run --out out

test: .venv/with-test .venv/with-cluster
	$(BIN)/python -m pytest -n auto

test-long: .venv/with-test .venv/with-cluster
	$(BIN)/python -m pytest -n auto -m long

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/docs. A warning or a broken link fails.
docs: .venv/with-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs

studies: .venv/with-base
	for study in $(STUDIES); do $(BIN)/python $$study || exit 1; done

# Figs. 6 to 14 of Villanueva, Haftka and Sankar (2014), each with its data.
figures: .venv/with-base
	for study in $(FIGURES); do $(BIN)/python studies/villanueva2014_$$study.py --figures-only || exit 1; done

# ONLY="paper modes" measures just those rows.
benchmark: .venv/with-benchmark
	PYTHONPATH=tests:studies $(BIN)/python -m benchmarks $(ONLY)

parts: .venv/with-base
	PYTHONPATH=tests:studies $(BIN)/python -m benchmarks.parts --seeds $(SEEDS) --jobs $(JOBS)

few-runs: .venv/with-base
	cd studies && ../$(BIN)/python -m benchmarks.few_runs

.venv/with-base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q src  # as an install does, or each start may compile it again
	touch $@

.venv/with-%: .venv/with-base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
