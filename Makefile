PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: report test lint docs reports

report: $(VENV)/installed
	$(BIN)/bayes-srgm report five-severities --out report.html --seed 1

test: $(VENV)/installed
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed
	rm -rf docs/api
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env --conf-dir docs . site
	@echo "Open site/docs/index.html"

reports: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[learn]"
	$(BIN)/python -m reports $(STUDY)

$(VENV)/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
