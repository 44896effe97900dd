# Each target creates .venv from the pinned files if it is missing. ARGS goes to the program that the target runs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
UV := PYTHONPATH=src $(BIN)/python -m rmtspca.benchmark.installer

.PHONY: figures test test-slow lint bench slurm-demo pins

figures: $(READY)
	$(BIN)/snakemake --cores all --logger rmtspca $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules config/examples
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python scripts/bench.py $(ARGS)

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
slurm-demo: figures
	bash tests/slurm/demo.sh $(ARGS)

COMPILE := $(UV) pip compile --index-strategy unsafe-best-match --quiet --no-header --no-annotate --python-version 3.11
pins: $(READY)
	$(COMPILE) --universal --fork-strategy fewest envs/core.in -o envs/core.txt
	$(COMPILE) envs/torch.in | sed 's/+cpu//' > envs/torch.txt
	for env in envs/dca envs/dca_gpu; do \
	    printf '# python: ==3.11.*\n# install: --no-deps\n' > $$env.txt && \
	    $(COMPILE) --override $$env.override $$env.in >> $$env.txt || exit 1; \
	done

$(READY): envs/core.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "$$(grep '^uv==' envs/core.txt)"
	$(UV) install --quiet --python $(BIN)/python -r envs/core.txt
	$(UV) install --quiet --python $(BIN)/python --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q src
	touch $@
