# Every target sets up what it needs. For another Python: make clean test PYTHON=3.10
PYTHON ?= >=3.10
UV := .uv/bin/uv
BIN := .venv/bin
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python

.PHONY: demo quick test docs costs growth estimates networks proofs speed diagrams tutorials clean

demo: .venv/with-base
	$(BIN)/lava-binops demo

# Each of the two workers has one core, where more threads would only spin.
quick test: export OMP_NUM_THREADS = 1
quick: SELECT := -m "not slow"
quick test: .venv/with-test .venv/numpy-2
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal $(SELECT)
	PYTHONPATH=.venv/numpy-2 $(BIN)/pytest -q tests/compiler/test_dtypes.py

# Builds the manual into site/.
docs: .venv/with-docs
	$(BIN)/sphinx-build -q -W -c docs/site . site

# Prints the tables of docs/costs.md, and writes them there.
costs: .venv/with-base
	$(BIN)/python benchmarks/costs.py

growth: .venv/with-base
	$(BIN)/python benchmarks/compiler.py

estimates: .venv/with-benchmarks
	$(BIN)/python benchmarks/estimates.py

# make networks MODELS=folder
networks: .venv/with-benchmarks
	$(BIN)/python benchmarks/networks.py $(MODELS)

# make proofs MODELS=file
proofs: .venv/with-benchmarks
	$(BIN)/python benchmarks/proofs.py $(MODELS)

speed: .venv/with-benchmarks
	$(BIN)/python benchmarks/speed.py

diagrams: .venv/with-test
	$(BIN)/python docs/diagrams/draw.py

# Runs the notebooks again and saves their outputs, without `jupyter execute`'s timestamps.
EXECUTE := import sys, nbclient, nbformat; path = sys.argv[1]; \
	nbformat.write(nbclient.execute(nbformat.read(path, 4), record_timing=False), path)
tutorials: .venv/with-test
	for notebook in tutorials/*.ipynb; do PATH="$(abspath $(BIN)):$$PATH" python -c "$(EXECUTE)" $$notebook || exit; done

clean:
	rm -rf .uv .venv site

$(UV):
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv

$(BIN)/python: | $(UV)
	$(UV) venv --quiet --python "$(PYTHON)" .venv

# From Python 3.13 on, Lava comes apart and without its pins. Before that, it is there already.
.venv/with-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".$(if $(filter base,$*),,[$*])"
	$(INSTALL) --no-deps lava-nc
	touch $@

# Before Python 3.13, Lava holds the environment to NumPy 1, whose rules for dtypes differ.
.venv/numpy-2: | $(BIN)/python
	$(INSTALL) --target $@ "numpy>=2.1,<2.3"
