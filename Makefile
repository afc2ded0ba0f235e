PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference

demo: .venv/.product
	$(BIN)/meritbid demo --out out/demo

test: .venv/.tools
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages of scenario keys, and the list of what users may rely on.
reference: .venv/.tools
	$(BIN)/python -m docs.scenario_page > docs/scenario.md
	$(BIN)/python -m docs.keys_page > docs/keys.md
	$(BIN)/python -m tests.interface > tests/fixtures/interface.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]" $(PIP_FLAGS)
	touch $@ .venv/.product
