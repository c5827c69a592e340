# Each target sets up what it needs, in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check wheel lowest docs benchmarks reproduce

demo: .venv/base
	$(BIN)/bkt-md demo --output results/demo --force

# The tests share the cores out among themselves, so each keeps to one BLAS thread.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
SHARED_OUT := --numprocesses auto --dist loadfile

test: .venv/dev
	$(ONE_THREAD) $(BIN)/pytest $(SHARED_OUT)

check: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/dev
	$(BIN)/python -m build --outdir dist
	PYTHON=$(PYTHON) bash scripts/check-install.sh $$(ls -t $(CURDIR)/dist/*.whl | head -n 1)

# A quick subset of the tests, with each dependency at the lowest version that we declare. Some of
# those versions have no wheels beyond Python 3.11.
LOWEST_TESTS := stored/test_format_2.py stored/test_result_folders.py stored/test_result_keys.py \
	storage/test_files.py protocol/test_reading.py loaders/test_arrays.py loaders/metadynamics \
	loaders/trajectory/test_formats.py spectrum/test_gedmd.py plugin/test_reporter.py \
	report/test_files.py running/test_cluster.py

lowest:
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python scripts/lowest_versions.py > build/lowest/constraints.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest/constraints.txt \
		--editable '.[openmm,cluster,hdf5,mdanalysis,pandas]' hypothesis playwright pytest-xdist
	$(ONE_THREAD) build/lowest/bin/pytest $(SHARED_OUT) --disable-warnings $(LOWEST_TESTS:%=tests/%)

# Two pages are written from the source. The site runs the tutorials, and any warning fails it.
docs: .venv/docs
	$(BIN)/python scripts/protocol_reference.py
	$(BIN)/python scripts/warning_reference.py
	$(BIN)/sphinx-build --fresh-env --fail-on-warning --quiet --conf-dir docs . build/site

# Some need the real files (BKT_MD_TEST_DATA), PLUMED or PENSA. Each says so at its top.
BENCHMARKS := accuracy speed scale loading residues calibration replicas fixed_sample reporter flatten \
	jumps jump_moves \
	equilibration picking picking_speed joint_block folded_structures reweighting_calibration \
	reweighting_speed openmm_methods states_calibration states_speed difference commands \
	false_alarms protein_intervals bias_in_water

benchmarks: .venv/dev
	for name in $(BENCHMARKS); do \
		$(BIN)/python benchmarks/$$name.py || exit; done

REPRODUCED := ou ou-10d double-well four-wells nine-wells double-well-10d \
	double-well-10d-coupled product-10d product-50d regimes clt

reproduce: $(REPRODUCED:%=results/%/results.json)

results/%/results.json: protocols/%.yaml | .venv/base
	$(BIN)/bkt-md run $< --output $(@D) --force

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("bkt_md needs Python 3.11 or later. Name one: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/base

.venv/docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	@touch $@ .venv/base
