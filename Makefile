PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: run setup test lint kernels system-browser sweep bench samples

run: setup
	$(BIN)/ratemig $(ARGS)

setup: .venv/installed

# The browser is fetched while Python's packages are, and kernels compile once, beside the linters.
test:
	@$(MAKE) --no-print-directory --jobs=3 system-browser lint kernels
	@sh .ci/install-browser || $(BIN)/python -m playwright install chromium || echo "No Chromium could be installed." >&2
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: .venv/dev-installed
	$(BIN)/python -m ratemig_core.study.warmup

system-browser:
	@sh .ci/install-browser || true

sweep: .venv/dev-installed
	RATEMIG_SWEEP=whole OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 tests/dashboard/test_sweep.py

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks $(ARGS)

samples: setup
	$(BIN)/python -m ratemig_core.simulation.rebuild sample_data

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps --editable .
	touch $@

.venv/dev-installed: .venv/installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
