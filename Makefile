# Every target sets up .venv and builds the kernels first, when it needs to.
PYTHON ?= python3
BIN := .venv/bin
BUILT := .venv/built
KERNELS := $(wildcard pyx/* src/quincunx/_core/*.pxd)

.PHONY: demo test lint bench clean

demo: $(BUILT)
	$(BIN)/quincunx run examples/hillside-main.toml --out results

test: $(BUILT)
	$(BIN)/pytest

lint: $(BUILT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint pyx/*.pyx pyx/*.pxi src/quincunx/_core/*.pxd
	$(BIN)/mypy

bench: $(BUILT) .venv/peers
	$(BIN)/python bench/run.py $(ONLY)

clean:
	rm -rf .venv build results src/*.egg-info src/quincunx/_core/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BUILT): pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv/peers: bench/requirements.txt | $(BUILT)
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@
