# Each target sets up what it needs in .venv and rebuilds the kernels if they changed.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(PATH):$(CURDIR)/$(BIN)
KERNELS := setup.py $(wildcard src/*.pyx src/*.pxd src/vector/*.h)

.PHONY: demo test lint bench score

demo: .venv/built
	@$(BIN)/cpedo demo

test: .venv/dev
	$(BIN)/pytest

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint src/*.pyx src/*.pxd
	$(BIN)/mypy --strict cpedo

bench: .venv/dev
	$(BIN)/pytest benchmarks --benchmark-only

score: .venv/dev
	$(BIN)/python -m benchmarks.score

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/dev: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch .venv/built $@
