BIN := .venv/bin
DEMOS := $(filter-out demos/_%,$(wildcard demos/*.py))
# For example, make demos RUN='.venv/bin/mpiexec -n 2'
RUN :=

.PHONY: demo test lint demos benchmark sweep setup

demo: setup
	$(RUN) $(BIN)/fenics-resonances solve fenics_resonances/examples/disk.toml --out out/disk

test: setup
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

demos: setup
	set -e; for demo in $(DEMOS); do $(RUN) $(BIN)/python $$demo out/demos; done

benchmark: setup .venv-ngsolve/ready
	$(BIN)/python benchmarks/speed.py .venv-ngsolve/bin/python out/benchmark

sweep: setup
	$(BIN)/python benchmarks/random_sweep.py

setup:
	@scripts/setup.sh

# The peer has an environment of its own, as it brings its own BLAS and OpenCASCADE.
.venv-ngsolve/ready: benchmarks/peer.lock | setup
	$(BIN)/python -m venv .venv-ngsolve
	.venv-ngsolve/bin/python -m pip install -q -r benchmarks/peer.lock
	touch $@
