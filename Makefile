PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin

ifneq ($(wildcard ../shared/instances),)
export FMSG_INSTANCES ?= $(abspath ../shared/instances)
endif

.PHONY: reproduce test lab benchmark

reproduce: .venv/core
	$(BIN)/fmsg reproduce $(ARGS)

test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 $(ARGS)

lab: .venv/lab
	$(BIN)/jupyter lab notebooks/00_index.ipynb $(ARGS)

benchmark: .venv/test
	$(BIN)/python benchmarks/speed.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: EXTRAS =
.venv/lab: EXTRAS = [lab]
.venv/test: EXTRAS = [test,classroom,dask,benchmark]
.venv/core .venv/lab .venv/test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)"
	touch $@
