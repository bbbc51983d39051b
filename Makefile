# Each target does its own set-up, in .venv and build/. It needs Python 3.11+ and a C++17 compiler.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
BIN := $(VENV)/bin
export PATH := $(BIN):$(PATH)
export VIRTUAL_ENV := $(VENV)
# Packages are installed uncompiled, so each process would otherwise compile what it imports.
unexport PYTHONDONTWRITEBYTECODE

PIP := $(BIN)/python -m pip --quiet
# One build tree serves the package, the C++ tests and clang-tidy, and is reused between runs.
BUILD := build/python
BUILD_OPTIONS := --no-compile --no-build-isolation -Ccmake.define.SPHINVERSE_TESTS=ON \
	-Ccmake.define.SPHINVERSE_WERROR=$(or $(WERROR),OFF)
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --maxprocesses 8
# pytest's arguments that select tests, as in TESTS="tests/python/mass -k grace".
TESTS ?=
# Another Python, set of versions or compiler gets its own environment and build tree.
APART = VENV=$(CURDIR)/build/$@/venv BUILD=build/$@/core
# The C++ tests alone, in one unity batch so that Eigen is instantiated once.
CONFIGURE_TESTS = $(BIN)/cmake -S . -B build/$@ -G Ninja --log-level=WARNING -DSPHINVERSE_TESTS=ON \
	-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.13
CLANG ?= clang++
CPP_FILES = $(shell find cpp tests examples -name '*.cpp' -o -name '*.hpp')
BASE ?= HEAD
FUZZ_SECONDS ?= 120
FUZZ_SEED ?= $(shell date +%s)

.PHONY: demo docs test test-quick test-python test-cpp test-kernels test-serial test-oldest \
	test-newest test-clang test-aarch64 sanitize fuzz lint format benchmark regression \
	wheel install build-tools check-tools clean
.NOTPARALLEL:
.DELETE_ON_ERROR:

demo: install $(VENV)/demo.installed
	$(BIN)/python examples/crustal_field.py output

docs: install $(VENV)/docs.installed
	$(BIN)/sphinx-build -W --keep-going -q docs build/docs

test: test-cpp test-python

test-quick: install $(VENV)/test.installed
	$(PYTEST) -m "not slow" $(TESTS)

test-python: install $(VENV)/test.installed
	$(PYTEST) $(TESTS)

test-cpp: install
	$(BIN)/cmake --build $(BUILD)
	$(BIN)/ctest --test-dir $(BUILD) --output-on-failure

# Other kernels round differently. OpenBLAS's Nehalem set crashes a processor without SSE 4.2.
test-kernels: install $(VENV)/test.installed
	@if [ "$$(uname -m)" = x86_64 ] && grep -qsw sse4_2 /proc/cpuinfo; then \
		SPHINVERSE_SIMD=baseline OPENBLAS_CORETYPE=Nehalem $(PYTEST) -m ill_conditioned; \
	else \
		echo "Skipped: the second set of kernels needs Linux on x86-64 with SSE 4.2"; \
	fi

# The results of a build without OpenMP, against those of the usual one. Unoptimised, to build fast.
test-serial: install $(VENV)/test.installed
	$(PIP) install $(BUILD_OPTIONS) --no-deps --upgrade --target build/serial/site \
		-Cbuild-dir=build/serial -Ccmake.define.SPHINVERSE_OPENMP=OFF \
		-Ccmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0 .
	SPHINVERSE_SERIAL_BUILD=build/serial/site $(BIN)/python -m pytest -q \
		tests/python/support/test_runtime.py -k without_openmp

test-oldest: build/oldest.txt
	PIP_CONSTRAINT=$< $(MAKE) test-python $(APART) PYTHON=$(OLDEST_PYTHON)

build/oldest.txt: pyproject.toml .ci/oldest.py
	mkdir -p build
	$(OLDEST_PYTHON) .ci/oldest.py >$@

# A new environment each time, since pip keeps a version that it has once installed.
test-newest:
	rm -rf build/$@/venv
	$(MAKE) test-python $(APART) PYTHON=$(NEWEST_PYTHON)

test-clang:
	$(MAKE) test $(APART) CXX=$(CLANG)

test-aarch64: build-tools
	$(CONFIGURE_TESTS) --toolchain cmake/aarch64-linux-gnu.cmake
	$(BIN)/cmake --build build/$@
	$(BIN)/ctest --test-dir build/$@ --output-on-failure -R core_baseline

sanitize: build-tools
	$(CONFIGURE_TESTS) -DSPHINVERSE_SANITIZE=ON -DCMAKE_CXX_FLAGS_RELEASE="-Og -g1"
	$(BIN)/cmake --build build/$@
	$(BIN)/ctest --test-dir build/$@ --output-on-failure

fuzz: install
	$(CXX) -std=c++17 -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all \
		-Icpp/include -Icpp/src tests/fuzz/scanner.cpp cpp/src/io/text_rows.cpp -o build/fuzz-scanner
	build/fuzz-scanner $$(($(FUZZ_SECONDS) / 10)) $(FUZZ_SEED)
	$(ONE_THREAD) $(BIN)/python tests/fuzz/readers.py --seconds $$(($(FUZZ_SECONDS) * 9 / 10)) \
		--seed $(FUZZ_SEED) --keep build/fuzz $(CASES)

# The kernels are one source for every instruction set, so clang-tidy reads them once.
lint: install $(VENV)/test.installed $(VENV)/lint.installed
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python .ci/import_cycles.py
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	find $(BUILD) -name 'unity_*.cxx' ! -path '*_kernels_avx*' | \
		xargs -n 1 -P $$(getconf _NPROCESSORS_ONLN) \
		$(BIN)/clang-tidy --quiet -p $(BUILD) --extra-arg=-fno-openmp --extra-arg=-Wno-error
	$(BIN)/clang-tidy --quiet examples/cpp/*.cpp -- -std=c++17 -Icpp/include \
		-isystem $(BUILD)/extern/eigen

format: $(VENV)/lint.installed
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	@$(BIN)/clang-format -i $(CPP_FILES)

benchmark: install $(VENV)/benchmark.installed
	$(BIN)/python tests/perf/benchmark.py $(CASES)

regression: install $(VENV)/test.installed
	$(BIN)/python tests/perf/regression.py $(BASE) $(CASES)

wheel: $(VENV)/wheel.installed
	.ci/wheel

install: build-tools
	$(PIP) install $(BUILD_OPTIONS) -Cbuild-dir=$(BUILD) .

build-tools: $(VENV)/build.installed

check-tools: $(VENV)/test.installed $(VENV)/lint.installed $(VENV)/docs.installed

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "pip>=25.1"

$(VENV)/%.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(PIP) install --no-compile --group $*
	touch $@

clean:
	rm -rf build dist wheelhouse output $(VENV)
