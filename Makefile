PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PORT ?= 8080
# Arguments for pytest, such as TESTS="tests/web -k tile".
TESTS ?= -n auto --dist loadfile

.PHONY: demo test test-long lint bench docs pins

demo: $(VENV)/.installed
	$(BIN)/facade demo --port $(PORT)

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(TESTS)

test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(BENCH)

# The pages that are made from the config's types.
docs: $(VENV)/.installed
	$(BIN)/facade schema > docs/config.schema.json
	$(BIN)/facade schema --markdown > docs/config-reference.md

# The image's dependencies. Run it with Python 3.11, so that they install on every version.
# redis needs async-timeout only before 3.11.3, as on Debian 12.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet . async-timeout
	{ echo '# Written by `make pins`.'; build/pins/bin/pip freeze --exclude ogcapi-facade; } > deploy/requirements.txt

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
