# Each is run, because a name on the path may be too old, lack venv, or be a shim with nothing behind it.
# If none suits, python3 says why. PYTHON=... names another, and .venv is then made anew with it.
SUITABLE = $(shell for p in python3.11 python3.12 python3.13 python3.14 python3 python; do \
	$$p tools/environment.py --check 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --disable-pip-version-check

ifneq ($(wildcard ../shared/instances),)
export FMSG_INSTANCES ?= $(abspath ../shared/instances)
endif

.PHONY: reproduce report test quick-test lab benchmark facts article lock environment test-releases

reproduce: .venv/core
ifneq ($(COUENNE),no)
	@$(BIN)/fmsg get-couenne || true
endif
	$(BIN)/fmsg reproduce $(ARGS)

report: .venv/core
	$(BIN)/fmsg report $(ARGS)

test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/pytest -n 3 $(ARGS)

test-releases: .venv/test
	$(BIN)/pytest -n 2 -m releases $(ARGS)

quick-test: .venv/test
	$(BIN)/pytest -n 2 -m "not kernel and not slow and not releases" $(ARGS)

lab: .venv/lab
	$(BIN)/jupyter lab notebooks/00_index.ipynb $(ARGS)

benchmark: .venv/test
	$(BIN)/python benchmarks/quality.py $(ARGS)
	$(BIN)/python benchmarks/speed.py

facts: .venv/test
	$(BIN)/python tests/texts/marks.py
	$(BIN)/pytest -q tests/texts

article: .venv/article
	$(BIN)/python article/typeset.py

lock:
	uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.lock $(ARGS)

# Its date changes only if the environment is new, and then everything is installed again.
.venv/pyvenv.cfg: environment
	@$(if $(PYTHON),,$(BIN)/python -c '' 2>/dev/null ||) \
		$(or $(PYTHON),$(SUITABLE),python3) tools/environment.py

.venv/core: EXTRAS =
.venv/lab: EXTRAS = [lab]
.venv/article: EXTRAS = [article]
.venv/test: EXTRAS = [test,classroom,dask,benchmark]
.venv/core .venv/lab .venv/article .venv/test: pyproject.toml requirements.lock .venv/pyvenv.cfg
	$(INSTALL) --quiet --constraint requirements.lock --editable ".$(EXTRAS)"
	$(BIN)/python -m compileall -q fmsg fmsg_solver
	touch $@
