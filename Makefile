PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest

.PHONY: demo test test-lowest bench lint clean

demo: .venv/installed
	@$(BIN)/misclose demo

test: lint
	$(BIN)/pytest -n 2

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n 2 --durations 10

bench: .venv/installed
	$(BIN)/python -m compileall -q engine daemon tui cli
	for name in speed growth endurance kills outliers series known_truth stated_accuracy; do $(BIN)/python -u benchmarks/$$name.py || exit; done

lint: .venv/installed build/typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p misclose
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@$(BIN)/python -m compileall -q engine daemon tui cli
	@touch $@

# An environment of its own, in which each run-time dependency is held at the lower bound that pyproject.toml declares.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	@touch $@

# mypy cannot follow pyproject.toml's package-dir table, so it gets the package as four links.
build/typing:
	@mkdir -p $@/misclose
	@for part in engine daemon tui cli; do ln -s ../../../$$part $@/misclose/$$part; done

clean:
	rm -rf .venv build *.egg-info
