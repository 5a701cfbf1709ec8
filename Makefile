PYTHON ?= python3
BIN := .venv/bin
# Everything is pinned, so pip has nothing to resolve. Python writes bytecode for the few modules that get imported.
INSTALL := $(BIN)/python -m pip install --quiet --no-deps --no-compile
unexport PYTHONDONTWRITEBYTECODE
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: run setup test test-all checks lint kernels system-packages bench samples

run: setup
	$(BIN)/ratemig $(ARGS)

setup: .venv/installed

test: checks
	$(PYTEST) -m "not thorough"

test-all: checks
	RATEMIG_SWEEP=whole $(PYTEST)

# The browser is fetched while Python's packages are, and kernels compile once, beside the linters.
checks:
	@$(MAKE) --no-print-directory --jobs=3 system-packages lint kernels
	@sh .ci/install-browser || $(BIN)/python -m playwright install chromium || echo "No Chromium could be installed." >&2

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: .venv/dev-installed
	$(BIN)/python -m ratemig_core.study.warmup

system-packages:
	@sh .ci/install-browser || true
	@[ -z "$$CI" ] || sh .ci/install-postgresql || echo "No PostgreSQL could be installed." >&2

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks $(ARGS)

samples: setup
	$(BIN)/python -m ratemig_core.simulation.rebuild sample_data

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --editable .
	touch $@

.venv/dev-installed: .venv/installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
