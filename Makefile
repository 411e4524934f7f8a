# `make run` and `make test` set up everything that they need, on Debian or Ubuntu.

PYTHON ?= python3
BIN := .venv/bin
APT := $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get -qq
install = $(APT) update && $(APT) install -y --no-install-recommends $(1)

.PHONY: run test quick differential mutants bench paper lint prolog prolog-tests test-tools

run: prolog .venv/installed
ifdef MODEL
	@$(BIN)/twintrace verify -- "$$MODEL"
else
	$(BIN)/twintrace verify examples/paper/private-authentication.dps
	@echo; echo "Without its decoy, the protocol has an attack, and verify exits with status 1:"; echo
	$(BIN)/twintrace verify examples/paper/private-authentication-no-decoy.dps; test $$? -eq 1
endif

# The tests of one file stay in one process, since they share fixtures. `make test JOBS=0` uses a single process.
JOBS ?= auto
PYTEST = $(BIN)/pytest -q --numprocesses $(JOBS) --maxprocesses 4 --dist loadfile

test: test-tools lint prolog-tests
	$(PYTEST)

quick: test-tools .venv/installed-dev prolog-tests
	$(PYTEST) @tests/quick.txt

prolog-tests: prolog
	swipl -f none --on-error=status --on-warning=status -g run_tests -t halt tests/prolog/all.pl

# Options for these three go in ARGS: try `make bench ARGS=--help`.
differential: prolog .venv/installed
	$(BIN)/python -m tests.differential $(ARGS)

mutants: prolog .venv/installed
	$(BIN)/python -m tests.mutants $(ARGS)

bench: prolog .venv/installed-bench
	$(BIN)/python -m bench $(ARGS)

# Writes the table and the figure of docs/paper.md into build/paper/.
paper: prolog .venv/installed-plot
	$(BIN)/python -m bench.paper $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

prolog:
	@swipl -f none -g 'use_module(library(time))' -t halt 2>/dev/null || { $(call install,swi-prolog-nox); }

# The tests open the HTML report in a browser and render DOT drawings.
test-tools:
	@command -v chromium >/dev/null || { $(call install,chromium); }
	@command -v dot >/dev/null || { $(call install,graphviz); }

$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || { $(call install,python3 python3-venv); }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@$(BIN)/python -m compileall -q src
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	@$(BIN)/python -m compileall -q src
	@touch $@
