PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(shell find src -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')

# What `clang` and `aarch64` run.
KERNEL_AND_SOLVER_TESTS := tests/kernels tests/solver tests/results/test_excitation.py \
	tests/io/test_own_decks.py
# Emulation is about 50 times slower, so it gets the quickest tests of each compiled routine.
EMULATED_TESTS := \
	tests/kernels/test_bar_kernels.py::test_stored_integrals \
	tests/kernels/test_box_kernels.py::TestClosedForms \
	tests/kernels/test_box_kernels.py::TestExactValues::test_in_batches \
	tests/kernels/test_box_kernels.py::TestExactValues::test_mean_log_distance_is_the_limit_of_long_boxes \
	tests/kernels/test_box_kernels.py::TestExactValues::test_one_by_one_and_either_way_round \
	tests/kernels/test_cell_kernels.py \
	tests/solver/test_compression.py::test_large_models_are_compressed_without_asking \
	tests/results/test_excitation.py::test_a_round_wire_has_bessels_current_density_and_field \
	tests/results/test_excitation.py::test_close_bars_repel_by_the_derivative_of_inductance \
	tests/io/test_own_decks.py \
	tests/solver/test_system.py::test_a_network_with_a_floating_piece \
	tests/solver/test_system.py::test_the_operator_multiplies_as_the_matrix_does

.PHONY: demo test validate lint docs bench packaging sanitize clang aarch64 clean

demo: .venv/built
	$(BIN)/fastpeec solve examples/twin_busduct.toml

# One process for each core. Idle threads of BLAS would spin on the cores of the others.
PARALLEL_PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto \
	--maxprocesses=8 --benchmark-disable

test: .venv/built .venv/with-test
	$(PARALLEL_PYTEST) --dist=worksteal

# Whole files go to each process, so that their fixtures are made once.
validate: .venv/built .venv/with-test
	$(PARALLEL_PYTEST) --dist=loadfile -m validation

docs: .venv/built .venv/with-docs
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build --strict

lint: .venv/built .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter-out %.h,$(COMPILED)) examples/extension/loops.pyx
	$(BIN)/mypy

# Comparisons are added by setting FASTHENRY to that program, BASELINE to a Python that has an earlier
# fastpeec, and by installing pypeec in .venv.
bench: .venv/built .venv/with-test .venv/with-bench
	mkdir -p build/bench
	$(BIN)/python -m pytest benchmarks --benchmark-json=build/bench/results.json --benchmark-columns=min,median,rounds
	$(BIN)/python benchmarks/report.py build/bench

# PYTHONS lists the interpreters to try, oldest first.
packaging: .venv/built .venv/with-test
	$(BIN)/python -m pytest -m packaging_matrix tests/project/test_packaging.py

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: .venv/built .venv/with-test
	CFLAGS="-g -fno-var-tracking $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" $(BIN)/python setup.py -q build \
		--build-base build/sanitize --build-lib build/sanitize/lib
	PYTHONPATH=build/sanitize/lib ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest --capture=sys tests/kernels tests/solver/test_compression.py \
		tests/results/test_excitation.py tests/solver/test_network_physics.py

CLANG ?= clang
clang: .venv/built .venv/with-test
	@command -v $(CLANG) >/dev/null || { echo "$(CLANG) is missing: apt-get install clang"; exit 1; }
	CC=$(CLANG) $(BIN)/python setup.py -q build --build-base build/$(CLANG) --build-lib build/$(CLANG)/lib
	PYTHONPATH=build/$(CLANG)/lib $(BIN)/python -m pytest $(KERNEL_AND_SOLVER_TESTS)

aarch64: .venv/built .venv/with-test
	HOST_PYTHON=$(BIN)/python tools/aarch64.sh $(EMULATED_TESTS)

clean:
	rm -rf .venv build dist src/*.egg-info
	find src -name '*.so' -delete

.venv/made:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

.venv/built: .venv/made pyproject.toml setup.py $(COMPILED)
	@echo "Compiling fastpeec; this takes about five minutes on two cores."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/with-%: .venv/made pyproject.toml
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
