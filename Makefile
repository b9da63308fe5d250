PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
KERNEL_TESTS := tests/kernels tests/problems tests/portfolio/presolve tests/portfolio/proofs/test_provers.py \
	-m "not too_slow_uncompiled"
ARM_PACKAGES := cloudpickle dimod hypothesis networkx numba psutil pytest python-sat rich scipy threadpoolctl
ARM_TESTS := tests/kernels/test_ascent.py tests/kernels/test_searches.py tests/kernels/test_twins.py \
	tests/solvers/test_revisions.py

.PHONY: run test lint coverage mutants proofs gpu arm reference reference-runs install

run: install
	$(BIN)/mqo-bench run --problem mis --n 3000 --d 100 --paper --solver paper --time-limit 1 --jobs 2

# Many tests start the command. Where Python is told to write no bytecode, each start would take a second longer.
test: .venv/.dev
	$(BIN)/python -m compileall -q mqo_bench
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The first pass counts the Python around the kernels, and the second the kernels themselves.
coverage: .venv/.audit
	rm -rf build/coverage
	$(BIN)/coverage run -m pytest --numprocesses 2 --dist loadfile
	$(BIN)/coverage run -m pytest -p uncompiled --hypothesis-profile=few --numprocesses 2 $(KERNEL_TESTS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

mutants: .venv/.audit
	$(BIN)/python scripts/mutants.py $(ARGS)

proofs: .venv/.dev
	$(BIN)/pytest --hypothesis-profile=thorough --hypothesis-show-statistics tests/portfolio/proofs tests/portfolio/presolve \
		tests/portfolio/test_programs.py

gpu: .venv/.dev
	$(BIN)/python -c 'from mqo_bench.solvers.batched import cuda_problem; raise SystemExit(cuda_problem())'
	$(BIN)/pytest -m gpu; failed=$$?; $(BIN)/python scripts/bench_gpu.py && exit $$failed

# ARM_PYTHON is the command of a Python 3.11 for aarch64. pip takes that platform's wheels without running it.
arm: .venv/.dev
	$(INSTALL) --target build/arm --upgrade --only-binary :all: --python-version 3.11 \
		--platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 $(ARM_PACKAGES)
	PYTHONPATH=build/arm:. $(or $(ARM_PYTHON),$(error set ARM_PYTHON as CONTRIBUTING.md says)) -m pytest $(or $(ARGS),$(ARM_TESTS))

reference: .venv/.installed
	$(BIN)/python scripts/reference.py render

reference-runs: install
	$(BIN)/python scripts/reference.py measure $(ARGS)
	$(BIN)/python scripts/reference.py render

install: .venv/.installed
	$(BIN)/mqo-bench compile --solver auto

# ReduMIS and Gurobi have no wheel for some platforms, and the rest works without them.
.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: set PYTHON")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@echo "Installing into .venv; the first time takes a few minutes."
	$(INSTALL) --editable .
	@$(INSTALL) --only-binary :all: chszlablib || echo "No chszlablib wheel: redumis needs a KaMIS binary here."
	@touch $@

.venv/.dev: .venv/.installed
	$(INSTALL) --editable '.[dev,dask]'
	@$(INSTALL) --only-binary :all: gurobipy || echo "No gurobipy wheel: its tests are skipped."
	@touch $@

.venv/.audit: .venv/.dev
	$(INSTALL) --editable '.[audit]'
	@touch $@
