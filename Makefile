PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test quick promises lint install lock schema kafka chaos bench soak fuzz mutants machines health

demo: $(READY)
	@exec $(BIN)/wearwatch demo

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The tests that start no server or browser, less those marked slow: about a minute.
quick: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not server and not slow"

# 5,000 histories of the simulated plant in tests/plant. AGAINST=COMMIT judges that commit instead.
promises: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.plant $(if $(AGAINST),--against $(AGAINST)) $(OPTIONS)

# The joint alarm on public machines, and the lone chart on simulated ones: about 25 minutes.
machines: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --requirement benchmarks/peers.txt
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.machines --methods fit,init,pca,trees
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.machines turbine-months --methods fit
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.strange_machines
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.charts

# The figures in docs/health.md: about fifteen minutes.
health: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.health

# An upgrade from the first release, and 205 faults on three brokers: about an hour.
chaos: $(READY)
	CHAOS=long $(BIN)/pytest -s --timeout 7200 tests/kafka/upgrade.py tests/kafka/test_chaos.py

# The figures in docs/benchmarks.md: about 40 minutes, and as long again for the soak.
bench: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --requirement benchmarks/peers.txt
	$(BIN)/python -m benchmarks

soak: $(READY)
	$(BIN)/python -m benchmarks soak

# Schemathesis has an environment of its own, as it and Faust need different versions of click.
SECONDS ?= 60
fuzz: $(READY)
	$(BIN)/pip install --quiet atheris
	$(PYTHON) -m venv .venv/fuzz && .venv/fuzz/bin/pip install --quiet schemathesis
	for target in body table history archive parquet lives document mqtt sparkplug; do \
		$(BIN)/python fuzz/parsers.py $$target -max_total_time=$(SECONDS) \
			-artifact_prefix=.venv/ || exit 1; done
	FUZZ_ROUNDS=3000 $(BIN)/pytest -q --timeout 3600 tests/monitor/test_fuzzing.py
	$(BIN)/python -m fuzz.api $(CURDIR)/.venv/fuzz/bin/schemathesis

# Lists the small changes to monitor/policy that tests/policy does not notice.
# MODULE=orders tries one module. Mutmut is kept apart, as it and Faust need different clicks.
MODULE ?= *
MUTMUT := OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(CURDIR)/.venv/mutmut $(BIN)/python -m mutmut
mutants: $(READY)
	rm -rf .venv/mutmut .venv/mutants
	$(BIN)/pip install --quiet --no-warn-conflicts --target .venv/mutmut mutmut==3.10.0
	$(MUTMUT) run 'monitor.policy.$(MODULE).*'
	$(MUTMUT) results | sed '/not checked/d'
	@echo "To see a change: $(MUTMUT) show NAME"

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
