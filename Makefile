# QGIS takes its Python's home from the first python3 on PATH, which must be the system's.
export PATH := /usr/bin:$(PATH)
export QT_QPA_PLATFORM ?= offscreen
# The checkout is the package `qaudal`, whatever its folder is called.
IMPORT := $(CURDIR)/build/import
export PYTHONPATH := $(IMPORT)
PYTHON := "$(CURDIR)/.venv/bin/python"
WORKERS ?= 2

.PHONY: setup demo test test-install test-qgis340 test-qgis344 test-qt6 test-wine lint zip bench screenshots

setup:
	@scripts/setup.sh
	@mkdir -p "$(IMPORT)" && ln -sfn "$(CURDIR)" "$(IMPORT)/qaudal"

demo: setup
	$(PYTHON) scripts/demo.py

# Some tests: make test TESTS=tests/valves
test: setup
	$(PYTHON) scripts/compile_kernels.py
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest --numprocesses $(WORKERS) --dist loadfile $(TESTS)

# As a new user: the zip in an empty profile, and pip in an empty venv. Both download packages.
test-install: setup
	$(PYTHON) -m pytest tests/install/test_*.py

# As root: builds a Debian 13 chroot outside the checkout (QAUDAL_CHROOT, about 3 GB).
test-qgis340:
	scripts/chroot_test.sh test "TESTS=$(TESTS)"

# Needs micromamba: builds QGIS from conda-forge outside the checkout (QAUDAL_CONDA, about 4 GB).
test-qgis344:
	scripts/conda_test.sh $(TESTS)

# PyQt6 stays out of .venv, where matplotlib would choose it over the PyQt5 of QGIS.
test-qt6: setup
	test -d build/qt6 || $(PYTHON) -m pip install -q --target build/qt6 PyQt6
	PYTHONPATH="$(IMPORT):build/qt6" $(PYTHON) -m pytest --noconftest -p no:pytest_qgis tests/qt6

# Needs micromamba and wine: builds a Windows Python outside the checkout (QAUDAL_WINE, about 2 GB).
test-wine: setup
	scripts/wine_test.sh $(or $(TESTS),tests/windows tests/runtime tests/tables tests/plugin/test_installer.py)

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m flake8 --select QGS4 __init__.py plugin ui  # what Qt 6 and QGIS 4 removed
	cd "$(IMPORT)" && $(PYTHON) -m mypy --config-file qaudal/pyproject.toml \
		$(addprefix qaudal/,__init__.py $(wildcard engine plugin ui))

zip:
	python3 scripts/build_zip.py

# One benchmark: make bench BENCH="solver --help"
bench: setup
	$(PYTHON) -m qaudal.benchmarks $(BENCH)

# The pictures under docs/images/ that the README and the tutorial show. Needs chromium and pngquant.
screenshots: demo
	$(PYTHON) scripts/screenshots.py $(SHOTS)
