PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint clean

demo: $(VENV)/.runtime
	$(BIN)/pdptw solve examples/joinery.json

test: $(VENV)/.dev
	$(BIN)/pytest -n 2

# The engine folders take their import names only once installed, so two tools read a built tree.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/tree
	$(BIN)/pip install --quiet --no-deps --target build/tree .
	cd build/tree && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p pdptw_exact
	cd build/tree && $(BIN)/lint-imports ../../pyproject.toml --no-cache

clean:
	rm -rf build dist .pytest_cache .ruff_cache

$(VENV)/.runtime: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.runtime
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
