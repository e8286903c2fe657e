PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
READY := .venv/ready
PEERS := .venv/peers
VALIDATOR := .venv/validator

.PHONY: run test test-quick lint bench bench-long setup pin

run: $(READY)
	$(BIN)/fourfold run --cores $(CORES)

# One more worker than cores, since the tests of Slurm mostly wait.
test: setup
	$(BIN)/pytest -n $$(($(CORES) + 1)) --dist worksteal

test-quick: $(READY)
	$(BIN)/pytest -n $(CORES) --dist worksteal -m "not slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow
	$(BIN)/mypy

# Each script runs even if an earlier one missed a target.
bench: $(PEERS)
	@missed=0; $(BIN)/python -m benchmarks.speed || missed=1; \
	for script in $(wildcard benchmarks/ingest.py benchmarks/pipeline.py); do \
		echo; echo $$script; $(BIN)/python $$script || missed=1; \
	done; exit $$missed

bench-long: $(READY)
	$(BIN)/python benchmarks/memory.py
	$(BIN)/python benchmarks/large_study.py

setup: $(READY) $(VALIDATOR)/ready

pin: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --group dev --output-file requirements.txt
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group validator --output-file .ci/validator.txt
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group bench --no-deps --output-file benchmarks/requirements.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fourfold needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

$(READY): $(BIN)/uv pyproject.toml requirements.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement requirements.txt --editable .
	touch $@

$(PEERS): $(READY) benchmarks/requirements.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.txt --requirement benchmarks/requirements.txt
	touch $@

$(VALIDATOR)/ready: $(BIN)/uv .ci/validator.txt
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(VALIDATOR)
	$(BIN)/uv pip install --quiet --python $(VALIDATOR)/bin/python --compile-bytecode --requirement .ci/validator.txt
	touch $@
