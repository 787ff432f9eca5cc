# Every target sets up what it needs. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV := .venv/$(shell $(PYTHON) -c 'import sys; print(sys.implementation.cache_tag)')
RUN := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
PIP := $(RUN) python -m pip --quiet

.PHONY: build lint test bench clean

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) install 'pip>=25.1'
	$(PIP) install --group build
	$(PIP) install --no-build-isolation --editable .
	touch $@

$(VENV)/dev: $(VENV)/installed
	$(PIP) install --group dev
	touch $@

build: $(VENV)/installed
	$(RUN) python setup.py --quiet build_ext --inplace

lint: build $(VENV)/dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) cython-lint cuckoo hashfamilies
	$(RUN) mypy

test: lint
	$(RUN) pytest

bench: build
	$(RUN) python -m cuckoo.bench $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find cuckoo hashfamilies -name '*.so' -delete
