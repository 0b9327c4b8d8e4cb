# `make run` needs only Python 3.11 or newer. Everything is installed into $(VENV).

VENV ?= .venv

# On Windows, run make from Git Bash.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
PIP := $(BIN)/pip.exe
else
PYTHON ?= python3
BIN := $(VENV)/bin
PIP := $(BIN)/pip
endif

.PHONY: run test lint

run: $(VENV)/.installed
	$(BIN)/overdin demo $(ARGS)

# The kernels are compiled first, or each process would compile them for itself.
test: $(VENV)/.installed-dev
	$(BIN)/python -m overdin.precompile
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry engine service clients

$(PIP):
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Overdin needs Python 3.11 or newer: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(PIP)
	$(PIP) install --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(PIP)
	$(PIP) install --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
