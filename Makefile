PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed

.PHONY: install demo test test-slow lint docs pins

install: $(INSTALLED)

# Without compiled bytecode, imports take twice as long and Prefect's server starts too slowly.
$(INSTALLED): pyproject.toml requirements-dev.txt
	test -x $(BIN)/uv || ($(PYTHON) -m venv $(VENV) && $(BIN)/python -m pip install --quiet uv)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements-dev.txt -e .
	touch $@

demo: install
	$(BIN)/volplan demo

# Two test processes fill two cores, so more threads in each would only wait.
PYTEST := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

test: install
	$(PYTEST) -m "not slow and not integration"

test-slow: install
	$(PYTEST) -m "slow and not integration"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -c "from flows.settings.reference import settings_page as p; print(p(), end=str())" > docs/settings.md
	$(BIN)/python -m warehouse.sources.reference > docs/tables.md

pins:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate pyproject.toml -o requirements-dev.txt

-include infra/integration.mk
