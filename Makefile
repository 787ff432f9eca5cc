# Every target sets up what it needs. Choose the interpreter with PYTHON=python3.15.
# To profile, build with CUCKOO_SYMBOLS=1. setup.py lists the other switches.
PYTHON ?= python3
# Decides every table and every hash of a str in the tests: a number below 2**32.
SEED ?= 1
VENV := .venv/$(shell $(PYTHON) -c 'import sys; print(sys.implementation.cache_tag + sys.abiflags)')
FREE_THREADED := $(filter %t,$(VENV))
RUN := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
# Little of what is installed is ever imported, so compiling it all would be wasted.
INSTALL := --quiet --disable-pip-version-check install --no-compile
# But what is imported must not be compiled again by each of the tests' many processes.
ifdef PYTHONDONTWRITEBYTECODE
unexport PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX := $(CURDIR)/build/bytecode
endif
PIP := $(RUN) python -m pip $(INSTALL)
PYTEST := CUCKOO_TEST_SEED=$(SEED) PYTHONHASHSEED=$(SEED) $(RUN) pytest
BOTH_CORES := $(MAKE) --no-print-directory --jobs=2

.PHONY: build dev ready lint lint-style lint-types lint-stubs quick test test-library sanitize stress \
	stress-with-seed fuzz wheel check-install check-platforms bench performance performance-packed \
	performance-cache performance-threads experiments clean

# $(call requirements,KEYS) is a list from the [project] table of pyproject.toml, as words.
requirements = $$($(PYTHON) -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb")); \
	print(*(each.replace(" ", "") for each in project["project"]$(1)))')

# A .pth file stands in for an editable install, which would compile everything a second time.
$(VENV)/installed: pyproject.toml
	@echo "Installing Cython and the dependencies in $(VENV)"
	@$(PYTHON) -m venv --without-pip $(VENV)
	@$(PYTHON) -m pip --python $(VENV) $(INSTALL) 'pip>=25.1' 2>/dev/null || \
		{ $(PYTHON) -m venv $(VENV) && $(PIP) 'pip>=25.1'; }
	@$(PIP) --group build $(call requirements,["dependencies"])
	@# Or Cython's own files would seem to have changed, and everything would be translated again.
	@find $(VENV) -name '*.pxd' -exec touch -r pyproject.toml {} +
	@pwd > "$$($(RUN) python -c 'import site; print(site.getsitepackages()[0])')/checkout.pth"
	@touch $@

$(VENV)/dev: $(VENV)/installed
	@echo "Installing the linters, and the libraries that the tests use"
	@$(PIP) --group dev $(if $(FREE_THREADED),,--group with-gil)
	@touch $@

$(VENV)/extras: $(VENV)/installed
	@echo "Installing matplotlib, and the libraries to compare with"
	@$(PIP) $(call requirements,["optional-dependencies"]["plot"]) \
		$(call requirements,["optional-dependencies"]["peers"])
	@touch $@

build: $(VENV)/installed
	@echo "Compiling what has changed (a minute or so the first time)"
	@$(RUN) python setup.py --quiet egg_info build_ext --inplace

dev: $(VENV)/dev

ready:
	@$(BOTH_CORES) build dev

lint:
	@$(BOTH_CORES) build lint-types lint-style lint-stubs

# cython-lint would start pycodestyle once for each file, and pass over these codes.
NOT_FOR_CYTHON := E121,E123,E126,E133,E203,E211,E225,E226,E227,E241,E242,E251,E271,E272,E275,E4,E704,E9,W5
lint-style: $(VENV)/dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) cython-lint --no-pycodestyle cuckoo hashfamilies
	$(RUN) pycodestyle --filename='*.pyx,*.pxd' --max-line-length=100 --ignore=$(NOT_FOR_CYTHON) \
		cuckoo hashfamilies

lint-types: $(VENV)/dev
	$(RUN) mypy
	$(RUN) mypy --platform win32 --cache-dir .mypy_cache/windows

lint-stubs: build $(VENV)/dev
	$(RUN) python -m mypy.stubtest cuckoo hashfamilies --concise \
		--allowlist tests/stubtest.txt --mypy-config-file tests/stubtest.ini

# The tests that catch most mistakes. It leaves out those that start many processes or threads.
QUICK_TESTS := $(addprefix tests/,base cache dict docs hashfamilies index packed table views package/test_layers.py)
quick:
	@$(BOTH_CORES) build lint-types lint-style
	$(PYTEST) -q -n auto $(QUICK_TESTS) $(ARGS)

test: lint
	$(PYTEST) -n auto $(ARGS)

# Without the tests that no kind of build or interpreter can change, which `make test` has run.
LIBRARY_TESTS := tests $(addprefix --ignore=tests/,bench benchmarks command docs fuzz plugins \
	integrations/test_typing.py package/test_bounds.py package/test_layers.py)
test-library: ready
	$(PYTEST) -q -n auto $(LIBRARY_TESTS) $(ARGS)

# A copy of the tree, built with the portable fall-backs, so that all memory comes from malloc.
# Python frees little at exit, so leaks are left to the tests that count bytes and references.
# A free-threaded build also checks its locks. It has no malloc for objects, but can poison them.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
CHECKING := CC='python tests/threads/checking_compiler.py $(CC)'
sanitize: ready
	sh tests/platforms/copy_tree.sh build/sanitize
	cd build/sanitize && CUCKOO_PORTABLE=1 CUCKOO_SYMBOLS=1 $(if $(FREE_THREADED),$(CHECKING)) \
		CFLAGS='-O1 $(SANITIZERS)' LDFLAGS='$(SANITIZERS)' \
		$(RUN) python setup.py --quiet build_ext --inplace
	cd build/sanitize && CUCKOO_PORTABLE=1 PYTHONPATH="$$PWD" \
		$(if $(FREE_THREADED),CUCKOO_CHECKS_LOCKS=1 PYTHONMALLOC=debug,PYTHONMALLOC=malloc) \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(PYTEST) -q -n auto --capture=sys $(LIBRARY_TESTS) $(ARGS)

# The library's tests with a new seed, and then a minute and a half for each stress test.
stress: ready
	$(MAKE) --no-print-directory stress-with-seed SEED=$$(od -An -N3 -tu4 /dev/urandom | tr -d ' ')

stress-with-seed: test-library
	STRESS_SECONDS=90 PYTHONMALLOC=debug $(PYTEST) tests/threads/test_stress*.py

# Ten minutes, once it is built. ARGS go to libFuzzer.
fuzz: ready
	@$(RUN) bash tests/fuzz/run.sh $(ARGS)

wheel: $(VENV)/installed
	@$(PIP) 'auditwheel>=6.8' build
	@$(RUN) bash tests/package/make_wheel.sh

check-install: $(VENV)/dev
	$(RUN) sh tests/package/check_install.sh

# ARGS chooses among debug, clang, levels, pages, arm, locks, bounds, windows, msvc, macos, workflow,
# and the versions 3.11 to 3.15 and 3.14t, which micromamba installs.
check-platforms: ready
	@CUCKOO_TEST_SEED=$(SEED) LIBRARY_TESTS='$(LIBRARY_TESTS)' $(RUN) bash tests/platforms/check.sh $(ARGS)

bench: build
	@$(RUN) python -m cuckoo.bench $(ARGS)

performance: build $(VENV)/extras
	$(RUN) python -m benchmarks.cuckoodict $(ARGS)

performance-packed: build $(VENV)/extras
	$(RUN) python -m benchmarks.packed $(ARGS)

performance-cache: build $(VENV)/extras
	$(RUN) python -m benchmarks.cache $(ARGS)

performance-threads: ready
	$(RUN) python -m benchmarks.threads $(ARGS)

experiments: ready
	$(RUN) python -m benchmarks.paper $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find cuckoo hashfamilies -name '*.so' -delete
