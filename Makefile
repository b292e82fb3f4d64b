PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint install lock schema kafka chaos

demo: $(READY)
	@exec $(BIN)/wearwatch demo

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The long form of the test that kills workers and brokers: about ten minutes.
chaos: $(READY)
	CHAOS=long $(BIN)/pytest -s --timeout 3600 tests/kafka/test_chaos.py

kafka:
	@exec $(PYTHON) deploy/kafka/local.py

# Secrets for docker compose.
.env:
	@umask 077; $(PYTHON) -c 'import secrets; [print(f"{name}={secrets.token_hex(16)}") for name in ("WEARWATCH_READ_TOKEN", "WEARWATCH_INGEST_TOKEN", "WEARWATCH_OPERATE_TOKEN", "GRAFANA_PASSWORD")]' > $@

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
