# Every target sets up what it needs in .venv. Only Python 3.11+ and make are required.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint export readme docs studies bench

demo: .venv/has-package  ## fit the US macro data, and print its links and a forecast
	$(BIN)/svar-nb demo

test: .venv/has-dev  ## every notebook and tests/
	$(BIN)/pytest -n auto

lint: .venv/has-dev
	$(BIN)/ruff check nbs svar_nb tests docs setup.py
	$(BIN)/ruff format --check nbs tests docs setup.py
	$(BIN)/mypy

export: .venv/has-dev  ## format the notebooks, and write svar_nb/ from them
	$(BIN)/ruff format nbs tests docs
	$(BIN)/nbdev_clean
	$(BIN)/nbdev_export

readme: .venv/has-dev
	$(BIN)/python docs/readme.py

docs: .venv/has-dev
	$(BIN)/sphinx-build -q -W -c docs nbs _docs

STUDIES := $(filter-out %speed.ipynb,$(wildcard nbs/studies/*.ipynb))
RUN := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter execute --inplace --timeout=-1

studies: .venv/has-bench  ## the full runs, stored in the study notebooks
	$(RUN) $(STUDIES)
	$(BIN)/nbdev_clean

bench: .venv/has-bench  ## the benchmark, stored in the speed study and printed
	unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE; $(RUN) nbs/studies/06_speed.ipynb
	$(BIN)/nbdev_clean
	$(BIN)/python docs/readme.py --print nbs/studies/06_speed.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

EXTRAS_dev := [dev,network,dask]
EXTRAS_bench := [dev,network,dask,bench]

.venv/has-%: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(EXTRAS_$*)"
	touch $@
