PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Compiling every dependency ahead of time would take longer than installing it.
PIP := $(BIN)/python -m pip install --quiet --no-compile
RECENT := -c "import platform, sys; sys.version_info >= (3, 11) or sys.exit('pepkit needs Python 3.11 \
or later, and %s is %s. %s' % (sys.executable, platform.python_version(), sys.argv[1]))"

.PHONY: demo install test lint docs benchmark

demo: install
	$(BIN)/pepkit verify os-ppm -n 40 --mu 1/20 --out $(VENV)/demo.json
	$(BIN)/pepkit check $(VENV)/demo.json

install: $(VENV)/installed

test: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 8 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/_sphinx \
		--doctree-dir build/doctrees . build/manual
	@echo "Open build/manual/index.html"

benchmark: $(VENV)/installed-benchmark
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/scripts.py

# pip comes last into an environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(PYTHON) $(RECENT) "Name a newer one, as in: make PYTHON=python3.13"
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@$(BIN)/python $(RECENT) "Delete $(VENV), and run make again."
	$(PIP) -e .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@$(BIN)/python $(RECENT) "Delete $(VENV), and run make again."
	$(PIP) -e ".[$*]"
	touch $@
