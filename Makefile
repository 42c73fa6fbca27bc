# Each target installs what it needs into .venv, at the versions in constraints.txt.

PYTHONS := python3 python3.11 python3.12 python3.13 python3.14
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
OLDEST := .venv/oldest
# Many tests start Python anew, which takes twice as long without bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= PYTHONPYCACHEPREFIX="$(CURDIR)/.venv/bytecode" $(BIN)/python -m pytest
# Between them they use every dependency.
OLDEST_TESTS := tests/cli tests/readers tests/writers tests/model tests/store tests/api tests/cost tests/web/test_api.py \
    tests/agents/test_private_members.py tests/agents/test_security.py

.PHONY: help demo demo-kafka test test-quick oldest faults lives lint schemas bench

help:
	@echo "make demo        Settle a simulated day live, with no broker"
	@echo "make demo-kafka  The same through Apache Kafka (needs Java 17 and Maven)"
	@echo "make test        Run the tests"
	@echo "make test-quick  Run those that need no server and no public data, but for the slowest"
	@echo "make oldest      Run some tests on the oldest dependencies that pyproject.toml allows; ARGS=tests runs all"
	@echo "make faults      Run workers through 250 faults on three brokers; ARGS='SEED...' repeats runs"
	@echo "make lives       Check 10,000 steps of an operator's work against a plain model; ARGS=SEED repeats a run"
	@echo "make lint        Check style, types and the layers of imports"
	@echo "make schemas     Write schemas/ from the models"
	@echo "make bench       Run the benchmarks, with nothing else running; ARGS=--quick takes under ten minutes"
	@echo "ARGS='...' is passed on to the demo or to pytest. PYTHON=PATH chooses the Python of a new .venv."

demo: .venv/installed
	@$(BIN)/gridsettle demo $(ARGS)

demo-kafka: .venv/installed
	@PATH="$(CURDIR)/$(BIN):$$PATH" deploy/with-kafka gridsettle demo $(ARGS)

# The tests that use servers mostly wait, so three at a time suit two cores. ARGS='-n 0' runs one at a time.
test: .venv/installed-dev
	$(PYTEST) --numprocesses 3 --dist loadfile $(ARGS)

test-quick: .venv/installed-dev
	QUICK_TESTS=1 $(PYTEST) --quiet -r fE --numprocesses auto --dist worksteal -m 'not slow' $(ARGS)

oldest: $(OLDEST)/installed
	$(OLDEST)/bin/python -m pytest --numprocesses 3 --dist loadfile $(or $(ARGS),$(OLDEST_TESTS))

faults: .venv/installed-dev
	$(BIN)/python -m tests.faults $(ARGS)

lives: .venv/installed-dev
	$(BIN)/python -m tests.lives $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: .venv/installed
	$(BIN)/python -m gridsettle.writers.schemas schemas

bench: .venv/installed-dev
	@$(INSTALL) --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

# Named after pip, which comes last, so that an interrupted attempt is made again.
$(BIN)/pip:
	@for python in $(or $(PYTHON),$(PYTHONS)); do \
	    if "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
	        "$$python" -m venv .venv && exit 0; \
	        echo "$$python could not create .venv. On Debian and Ubuntu, install python3-venv." >&2; exit 1; \
	    fi; \
	done; \
	echo "gridsettle needs Python 3.11 or newer, and found none among: $(or $(PYTHON),$(PYTHONS))." >&2; \
	echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python" >&2; exit 1

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridsettle into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridsettle and its development tools into .venv"
	@$(INSTALL) --editable '.[dev]'
	@touch .venv/installed $@

$(OLDEST)/installed: pyproject.toml tests/oldest.py | $(BIN)/pip
	@echo "Installing gridsettle and its oldest dependencies into $(OLDEST)"
	@$(BIN)/python -m venv $(OLDEST)
	@$(BIN)/python tests/oldest.py > $(OLDEST)/pins.txt
	@$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -c $(OLDEST)/pins.txt \
	    --editable '.[test]'
	@touch $@
