# Each target makes the virtual environment that it needs, with the versions in constraints.txt.
PYTHON ?= python3
PIP = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Too heavy for CI. The tests check that these are the versions that docs/guides/libraries.md names.
LIBRARIES = "minari[create,hdf5]==0.5.4" rl_zoo3==2.9.2 tianshou==2.1.0 torchrl==0.15.0

.PHONY: compare test test-quick test-lowest test-libraries lint docs release-check leaderboard benchmarks

compare: .venv/ready
	@.venv/bin/qenv compare $(ARGS)

test: .venv-dev/ready
	.venv-dev/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-quick:
	$(MAKE) test ARGS='-m "not slow" $(ARGS)'

# What leans hardest on other packages, on the oldest versions that pyproject.toml allows.
test-lowest: .venv-lowest/ready
	NUMBA_CACHE_DIR=.venv-lowest/numba .venv-lowest/bin/pytest -p no:cacheprovider $(ARGS) \
	  tests/cli/test_cli.py tests/envs/test_envs.py tests/exam/test_exam.py tests/test_promises.py \
	  tests/readers/test_read_bank.py tests/evaluation/test_report.py tests/evaluation/test_statistics.py tests/kernels/test_vectors.py \
	  tests/evaluation/test_study.py::test_local_workers_end_with_a_killed_study \
	  tests/training/test_training.py::test_an_interrupted_run_resumes_from_its_checkpoint \
	  -k "not browser and not stock_ppo and not paper_writes and not narrowest and not plain_python"

# The docs' blocks that need a heavy library. Here a missing library fails, and is not skipped.
test-libraries: .venv-libraries/ready
	.venv-libraries/bin/pytest -p no:cacheprovider --no-skips $(ARGS) \
	  tests/docs/test_docs.py::test_a_block_that_needs_a_library_runs

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	@# mypy and import-linter need the folders in their installed shape.
	@rm -rf build/types && mkdir -p build/types/qenv
	@ln -s "$(CURDIR)"/qenv/* $(foreach part,agents training evaluation cli,"$(CURDIR)/$(part)") build/types/qenv
	.venv-dev/bin/mypy
	cd build/types && ../../.venv-dev/bin/lint-imports --no-cache ../../pyproject.toml

docs: .venv-dev/ready
	.venv-dev/bin/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky docs build/docs
	@echo Open build/docs/index.html

release-check: .venv-dev/ready
	PYTHON="$(CURDIR)/.venv-dev/bin/python" bash .ci/release-check

leaderboard: .venv-dev/ready
	.venv-dev/bin/python benchmarks/leaderboard.py $(ARGS)

benchmarks: .venv-dev/ready
	.venv-dev/bin/python $(PIP) --editable ".[peers]"
	.venv-dev/bin/python benchmarks/speed.py
	.venv-dev/bin/python benchmarks/scaling.py
	.venv-dev/bin/python benchmarks/large_banks.py

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python $(PIP) --editable .
	@touch $@

.venv-dev/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-dev
	.venv-dev/bin/python $(PIP) torch==2.13.0
	.venv-dev/bin/python $(PIP) --editable ".[train,cluster,dev,docs]"
	@touch $@

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py >.venv-lowest/lowest.txt
	test -s .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check torch==2.13.0 \
	  --requirement .venv-lowest/lowest.txt --editable ".[train]" hypothesis pandas psutil pytest
	@touch $@

.venv-libraries/ready: pyproject.toml constraints.txt Makefile
	$(PYTHON) -m venv .venv-libraries
	.venv-libraries/bin/python $(PIP) torch==2.13.0
	@# Tianshou cannot have all of our pins (pandas, filelock), so only these are kept.
	grep -E '^(gymnasium|numba|numpy|sb3_contrib|stable_baselines3|torch)==' constraints.txt \
	  >.venv-libraries/constraints.txt
	.venv-libraries/bin/pip install --quiet --disable-pip-version-check \
	  --constraint .venv-libraries/constraints.txt --editable ".[train]" $(LIBRARIES) hypothesis pytest
	@touch $@
