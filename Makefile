PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest

.PHONY: demo test test-lowest lint bench

demo: .venv/.installed
	$(BIN)/livealloc serve --demo

# The tests start hundreds of processes, each of which would otherwise compile the source again.
# Many wait for leases and timeouts, so a third worker keeps two cores busy.
test: .venv/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadfile

test-lowest: .venv/.installed-dev $(LOWEST)/.installed
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 tests/install/lowest_versions.py

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict livealloc
	$(BIN)/lint-imports

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# Most of what the tools bring is never imported, so it is compiled only when it is.
.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	touch $@

# Each dependency at the lowest version allowed, and no test tool that could stand in for one.
$(LOWEST)/.installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[^" ]+>=[0-9.]+"' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile -c $(LOWEST)/pins.txt --editable '.[postgres]'
	touch $@
