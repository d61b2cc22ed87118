# Each target creates the environment it needs in $(VENV), at the versions pinned in requirements.txt.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FLAGS = $(if $(TRIALS),--trials "$(TRIALS)") $(if $(JOBS),--jobs "$(JOBS)") $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")
OUT_FLAG = $(if $(OUT),--out "$(OUT)")

.PHONY: figures reproduce test test-all paper lab site lint benchmark

figures: $(VENV)/.core
	$(BIN)/irs reproduce 06 07 -p methods textbook $(FLAGS) $(OUT_FLAG)

reproduce: $(VENV)/.core
	$(BIN)/irs reproduce $(FLAGS) $(OUT_FLAG)

# One BLAS thread for each of the two processes, or they would compete for the cores.
PYTEST = env -u MPLBACKEND OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --nbval --nbval-current-env --numprocesses 2 --dist loadgroup

test: $(VENV)/.dev
	$(PYTEST) -m "not long"

test-all: test
	$(PYTEST) -m long

paper: $(VENV)/.core
	$(BIN)/irs paper $(FLAGS) $(if $(filter-out 0 no false,$(REUSE)),--reuse)

lab: $(VENV)/.core
	$(BIN)/jupyter lab notebooks/00_start_here.ipynb --ServerApp.root_dir=.

site: $(VENV)/.site
	$(BIN)/sphinx-build -q -W -E -b html -c docs -d runs/.doctrees . runs/site

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.dev
	for name in small_file algorithm1 sdp units joint objectives wmmse converged slack discrete large_files; do $(BIN)/python benchmarks/$$name.py || exit 1; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: set PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

EXTRAS_dev = [dev,cluster,peers]
EXTRAS_site = [site]
$(VENV)/.core $(VENV)/.dev $(VENV)/.site: $(VENV)/.%: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".$(EXTRAS_$*)"
	$(BIN)/python -m compileall -q irs_lib
	touch $@
