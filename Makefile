# Every target builds the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1
ROUNDS ?= 2
PYTEST = $(ONE_THREAD) $(BIN)/python -m pytest -q
GENERIC = NUMBA_CPU_NAME=generic NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(VENV)/bounds
RELEASED = tests/released/test_releases.py::test_the_answers_are_those_of_the_release
KERNEL_TESTS = tests/kernels --ignore tests/kernels/compiler/test_cache.py -k "not jit_off"

.PHONY: figures check test quick search lint docs bounds plain compile wheel bench compare coverage mutants oldest pandas2

figures: $(VENV)/.has-suite
	$(BIN)/kfarma-replicate

check: $(VENV)/.has-suite
	$(ONE_THREAD) $(BIN)/kfarma-replicate --check figures/claims.json --strict

test: $(VENV)/.has-test $(VENV)/.has-docs
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile

quick: $(VENV)/.has-test $(VENV)/.has-docs
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile -m "not slow"

search: $(VENV)/.has-test
	$(ONE_THREAD) $(BIN)/python -m tests.search $(ONLY)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/python docs/site/build.py

# On a generic processor, which has no fused multiply-add, and with bounds checks.
bounds: $(VENV)/.has-test
	$(GENERIC) $(PYTEST) $(KERNEL_TESTS) tests/filters/test_forms.py tests/filters/test_likelihood.py \
		tests/statespace tests/arima/test_model.py tests/components tests/varma \
		tests/adjustment/test_outliers.py::test_one_pass_gives_the_t_of_every_kind_at_every_date \
		tests/test_errors.py
	$(GENERIC) $(ONE_THREAD) $(BIN)/kfarma-replicate --check figures/claims.json --strict

# As every kernel is compiled with a Numba release that kfarma is not yet tested on.
plain: $(VENV)/.has-test
	KFARMA_PLAIN_NUMBA=1 NUMBA_CACHE_DIR=$(VENV)/plain $(PYTEST) $(KERNEL_TESTS) \
		tests/filters/test_callers.py::test_compiled_callers_get_the_same_errors \
		tests/filters/test_callers.py::test_compiled_callers_meet_the_hard_cases \
		'$(RELEASED)[0.1.0 arima_fits]' '$(RELEASED)[0.2.0 ensemble]' '$(RELEASED)[0.2.0 adjustment]'

compile: $(VENV)/.has-suite
	$(BIN)/python -m kfarma compile

wheel:
	PYTHON=$(PYTHON) bash .ci/installed

bench: $(VENV)/.has-bench
	$(PYTEST) -o addopts=--import-mode=importlib --benchmark-columns=min,median,rounds tests/benchmarks \
		--table='$(TABLE)'

compare: $(VENV)/.has-compare
	$(if $(BASE),,$(error name a git revision, as in: make compare BASE=main))
	$(BIN)/python -m tests.benchmarks.compare '$(BASE)' --only '$(ONLY)' --rounds $(ROUNDS)

coverage: $(VENV)/.has-test
	NUMBA_DISABLE_JIT=1 $(PYTEST) -n auto --cov kfarma --cov-report term-missing:skip-covered

mutants: $(VENV)/.has-test
	$(ONE_THREAD) $(BIN)/python -m tests.mutants $(ONLY)

# The oldest NumPy brings a pandas that needs the old dateutil too: see pandas2.
oldest:
	$(PYTHON) -m venv $(VENV)/oldest
	$(VENV)/oldest/bin/pip install -q -e '.[test]' 'python-dateutil<3' \
		$$(sed -n '/^dependencies/{s/^[^[]*//;s/>=/==/g;s/[]["]//g;s/,//g;p;}' pyproject.toml)
	$(ONE_THREAD) $(VENV)/oldest/bin/python -m pytest -q -n 2 --dist loadfile

# The test environment has pandas 3. This lays pandas 2 over it, and reuses its compiled kernels.
# pandas 2 reads private parts of dateutil's time zones, so it needs the dateutil of its day.
pandas2: $(VENV)/.has-test
	$(BIN)/pip install -q --upgrade --no-deps --target $(VENV)/pandas2 \
		'pandas>=2.2,<3' 'python-dateutil<3' six pytz tzdata
	$(BIN)/python -c 'import pandas; assert pandas.__version__ >= "3"'
	PYTHONPATH=$(VENV)/pandas2 $(PYTEST) tests/data

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.$(if $(filter suite,$*),,[$*])'
	touch $@
