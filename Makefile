PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The tests start many processes, and without this each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve demo test lint faults bench install

demo: install
	$(BIN)/remedyclock demo

serve: install
	$(BIN)/remedyclock serve

# More processes than cores, each taking one test at a time, because the live tests mostly wait.
test: .venv/dev
	$(BIN)/pytest --numprocesses 4 --maxschedchunk 1

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: .venv/dev
	$(BIN)/pytest tests/simulation --long-faults --numprocesses auto
	$(BIN)/pytest tests/live/test_faults.py --long-faults

bench: .venv/dev
	$(BIN)/python -m benchmarks $(ROWS)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time."
	@$(INSTALL) --editable .
	@$(BIN)/python -m compileall -q rules models worker remedyclock
	@touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the tools for testing."
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
