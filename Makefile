# Every target sets up what it needs. Choose the interpreter with PYTHON=python3.13.
# To profile, build with CUCKOO_SYMBOLS=1. setup.py lists the other switches.
PYTHON ?= python3
VENV := .venv/$(shell $(PYTHON) -c 'import sys; print(sys.implementation.cache_tag)')
RUN := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
PIP := $(RUN) python -m pip --quiet --disable-pip-version-check

.PHONY: build lint test sanitize stress check-install bench performance experiments clean

# $(call requirements,KEYS) is a list from the [project] table of pyproject.toml.
requirements = $$($(PYTHON) -c \
	'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]$(1))')

# A .pth file stands in for an editable install, which would compile everything a second time.
$(VENV)/installed: pyproject.toml
	@echo "Installing Cython and the dependencies in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) install 'pip>=25.1'
	@$(PIP) install --group build $(call requirements,["dependencies"])
	@pwd > "$$($(RUN) python -c 'import site; print(site.getsitepackages()[0])')/checkout.pth"
	@touch $@

$(VENV)/dev: $(VENV)/installed
	@echo "Installing the linters, and the libraries that the tests use"
	@$(PIP) install --group dev
	@touch $@

$(VENV)/extras: $(VENV)/installed
	@echo "Installing matplotlib, and the libraries to compare with"
	@$(PIP) install $(call requirements,["optional-dependencies"]["plot"]) \
		$(call requirements,["optional-dependencies"]["peers"])
	@touch $@

build: $(VENV)/installed
	@echo "Compiling what has changed (a minute or so the first time)"
	@$(RUN) python setup.py --quiet egg_info build_ext --inplace

lint: build $(VENV)/dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) cython-lint cuckoo hashfamilies
	$(RUN) mypy
	$(RUN) python -m mypy.stubtest cuckoo hashfamilies --concise --allowlist tests/stubtest.txt

test: lint
	$(RUN) pytest

# A copy of the tree, built with the portable fall-backs, so that all memory comes from malloc.
# Python frees little at exit, so leaks are left to the tests that count bytes and references.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: build $(VENV)/dev
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude '*.so' benchmarks cuckoo docs hashfamilies tests README.md pyproject.toml \
		setup.py | tar -x -C build/sanitize
	cd build/sanitize && CUCKOO_PORTABLE=1 CUCKOO_SYMBOLS=1 \
		CFLAGS='-O1 $(SANITIZERS)' LDFLAGS='$(SANITIZERS)' \
		$(RUN) python setup.py --quiet build_ext --inplace
	cd build/sanitize && PYTHONPATH="$$PWD" PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(RUN) pytest --capture=sys $(ARGS)

# Ten minutes: five on one thread, and five on four.
stress: build $(VENV)/dev
	STRESS_SECONDS=300 PYTHONMALLOC=debug $(RUN) pytest tests/table/test_stress.py

check-install: $(VENV)/dev
	$(RUN) sh tests/package/check_install.sh

bench: build
	@$(RUN) python -m cuckoo.bench $(ARGS)

performance: build $(VENV)/extras
	$(RUN) python -m benchmarks.performance $(ARGS)

experiments: build $(VENV)/dev
	$(RUN) python -m benchmarks.paper $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find cuckoo hashfamilies -name '*.so' -delete
