PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
CIRCUITS := $(filter-out circuits/common.py,$(sort $(wildcard circuits/*.py)))
# One lesson reads the public data, and is left as it is where that is missing.
NO_DATA := $(if $(wildcard $(addsuffix /portfolio/port4.txt,$(or $(QIFQIPM_DATA),data ../shared/data))),,notebooks/6_%)
NOTEBOOKS := $(filter-out $(NO_DATA),$(sort $(wildcard notebooks/*.ipynb)))

.PHONY: run test test-slow data table circuits pictures benchmark notebooks docs lab lint clean

run: $(VENV)/.core  ## solve an example on Aer
	$(BIN)/qifqipm solve examples/portfolio.lp --preset no-pivots --backend aer --seed 0

test: $(VENV)/.test  ## the quick tests
	@$(BIN)/python -m compileall -q qifqipm testbed tests  # once, and not in each subprocess
	$(PYTEST)

test-slow: $(VENV)/.crosscheck docs  ## the public test sets, installs, long circuits and the site
	$(PYTEST) -m slow

data:  ## download the public problems, from MIRROR if that is set
	$(PYTHON) -m testbed.download $(MIRROR)
	$(MAKE) --silent $(VENV)/.core
	$(BIN)/python -m testbed.unpack

table: $(VENV)/.test  ## the README's table, on Aer
	@$(BIN)/python benchmarks/readme_table.py

circuits: $(VENV)/.test  ## build, draw and check each circuit on Aer
	set -e; for script in $(CIRCUITS); do $(BIN)/python $$script; done

pictures: $(VENV)/.test  ## the pictures of the README, the method and one solve
	MPLBACKEND=agg $(BIN)/python benchmarks/pictures.py
	MPLBACKEND=agg $(BIN)/python examples/plot_solve.py docs/solve.png

benchmark: $(VENV)/.test  ## the public test sets on the emulator, beside Clarabel
	$(BIN)/python benchmarks/sets.py

notebooks: $(VENV)/.extra-notebooks  ## execute the notebooks, and save their outputs
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False $(NOTEBOOKS)
	$(BIN)/jupyter nbconvert --coalesce-streams --inplace $(NOTEBOOKS)

docs: $(VENV)/.docs  ## the manual, as build/manual/index.html
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/manual

lab: $(VENV)/.extra-notebooks  ## open the notebooks
	$(BIN)/jupyter lab notebooks

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build docs/generated .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.extra-notebooks: $(VENV)/.core
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	touch $@

# One stamp for each dependency group of pyproject.toml.
$(VENV)/.%: $(VENV)/.core
	$(BIN)/python -m pip install --quiet --editable . --group $*
	touch $@
