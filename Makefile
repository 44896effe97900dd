# Each target creates .venv from the pinned files if it is missing. ARGS goes to the program that the target runs.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
UV := PYTHONPATH=src $(BIN)/python -m rmtspca.benchmark.installer

.PHONY: figures paper rehearse test test-slow lint bench docs redraw slurm-demo sge-demo pins

figures: $(READY)
	$(BIN)/snakemake --logger rmtspca --cores all $(ARGS)

# The paper preset. It prints the cost first, and stops there if the disk lacks the room.
paper: $(READY)
	@$(BIN)/rmtspca cost --configfile paper $(ARGS) | awk '1; /DISK MAY FILL UP/ {full = 1} END {exit full}'
	$(BIN)/rmtspca run --configfile paper $(ARGS)

# The same on simulated stand-ins, with one replicate. ARGS="--scale 0.05" is a quick one.
rehearse: $(READY)
	PYTHONPATH=dev $(BIN)/python -m rehearsal.run $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules config/examples
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(READY)
	PYTHONPATH=dev $(BIN)/python -m speed.run $(ARGS)

# The manual as a site, in site/. A broken link is an error.
docs: $(READY)
	$(UV) install --quiet --python $(BIN)/python -r docs/requirements.txt
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir site/.doctrees . site

# The figures in results/snapshot/ and the tables in the manual, from the committed scores alone.
redraw: $(READY)
	PYTHONPATH=dev $(BIN)/python -m manual.redraw

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
slurm-demo: figures
	bash tests/clusters/demo.sh slurm $(ARGS)

# Needs root, and Debian's gridengine-master, gridengine-exec, gridengine-client and iproute2.
sge-demo: figures
	bash tests/clusters/demo.sh sge $(ARGS)

# uv keeps the versions that a file already has. Add ARGS=--upgrade to move them.
COMPILE := $(UV) pip compile --index-strategy unsafe-best-match --quiet --no-header --no-annotate --python-version 3.11 \
    --universal --fork-strategy fewest $(ARGS)
CUDA := '^(nvidia-|cuda-|triton)'
pins: $(READY)
	$(COMPILE) envs/core.in -o envs/core.txt
	$(COMPILE) --constraint envs/core.txt docs/requirements.in -o docs/requirements.txt
	$(COMPILE) envs/rivals.in -o envs/rivals.txt
	for env in envs/torch envs/dca envs/dca_gpu; do $(COMPILE) --override $$env.override $$env.in -o $$env.txt || exit 1; done
	all=$$(sed 's/+cpu//' envs/torch.txt) && { echo "$$all" | grep -Ev $(CUDA); echo '# only if required:'; \
	    echo "$$all" | grep -E $(CUDA); } > envs/torch.txt
	for env in envs/dca envs/dca_gpu; do \
	    all=$$(cat $$env.txt) && printf '# python: ==3.11.*\n# install: --no-deps\n%s\n' "$$all" > $$env.txt; \
	done

$(READY): envs/core.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $$(grep -E '^(uv|lazy-loader)==' envs/core.txt)
	$(UV) install --quiet --python $(BIN)/python -r envs/core.txt
	$(UV) install --quiet --python $(BIN)/python --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q src
	touch $@
