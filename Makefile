PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: run setup test lint bench samples browser

run: setup
	$(BIN)/ratemig $(ARGS)

setup: .venv/installed

test: lint browser
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/dev-installed
	$(BIN)/python -m benchmarks $(ARGS)

samples: setup
	$(BIN)/python -m ratemig_core.simulation.rebuild sample_data

browser: .venv/dev-installed
	@sh .ci/install-browser $(BIN)/python

.venv/installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps --editable .
	touch $@

.venv/dev-installed: .venv/installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
