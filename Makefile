PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint install lock schema

demo: $(READY)
	@exec $(BIN)/wearwatch demo

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Wearwatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

schema: $(READY)
	$(BIN)/python -c 'import json, schemas.plant as p; print(json.dumps(p.Plant.model_json_schema(), indent=1))' > docs/plant.schema.json

# Needs uv. The result must name no registry or local path.
lock:
	echo "# Exact versions of every dependency. 'make lock' writes this file." > constraints.new
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml >> constraints.new
	mv constraints.new constraints.txt
