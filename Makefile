BIN := .venv/bin
DEMOS := $(filter-out demos/_%,$(wildcard demos/*.py))
# For example, make demos RUN='.venv/bin/mpiexec -n 2'
RUN :=
# The package as it is installed, with forms/ and geometries/ inside it, for tools that don't run it.
INSTALLED := build/lint

.PHONY: demo test lint demos benchmark literature margins libraries sweep setup

demo: setup
	$(RUN) $(BIN)/fenics-resonances solve fenics_resonances/examples/disk.toml --out out/disk

test: setup
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(INSTALLED) && mkdir -p $(INSTALLED)
	cp -rp fenics_resonances $(INSTALLED) && cp -rp forms geometries $(INSTALLED)/fenics_resonances
	cd $(INSTALLED) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache
	cd $(INSTALLED) && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

demos: setup
	set -e; for demo in $(DEMOS); do $(RUN) $(BIN)/python $$demo out/demos; done

benchmark: setup .venv-ngsolve/ready
	$(BIN)/python benchmarks/speed.py .venv-ngsolve/bin/python out/benchmark

literature: setup
	$(BIN)/python benchmarks/literature.py

margins: setup
	$(BIN)/python benchmarks/margins.py

libraries: setup
	$(BIN)/python benchmarks/libraries.py

sweep: setup
	$(RUN) $(BIN)/python benchmarks/random_sweep.py

setup:
	@bash scripts/setup.sh

# The peer has an environment of its own, as it brings its own BLAS and OpenCASCADE.
.venv-ngsolve/ready: benchmarks/peer.lock | setup
	$(BIN)/python -m venv .venv-ngsolve
	.venv-ngsolve/bin/python -m pip install -q -r benchmarks/peer.lock
	touch $@
