# Each target sets up what it needs in $(VENV). Only Python 3.11 or newer must be there.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow test-all test-oldest lint benchmark docs weights

demo: $(VENV)/.installed
	$(BIN)/python reproductions/msei_table9.py --demo

test: $(VENV)/.dev-installed
	$(BIN)/python -m pytest -n 2 --dist loadgroup -m "not slow"

test-slow: $(VENV)/.dev-installed
	$(BIN)/python -m pytest -n 2 --dist loadgroup -m slow

test-all: test test-slow

# The oldest TensorFlow and Keras that setup.cfg allows, in an environment of their own.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(VENV)-oldest/bin/python -m pip install --editable ".[dev]" tensorflow==2.21.0 keras==3.13.2
	$(VENV)-oldest/bin/python -m pytest -n 2 --dist loadgroup $(TESTS)

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.dev-installed
	$(BIN)/python -m benchmarks

docs: $(VENV)/.dev-installed
	$(BIN)/python -m tools.manual

weights: $(VENV)/.dev-installed
	$(BIN)/python -m tools.cards

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/.dev-installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $@ $(VENV)/.installed
