PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Which versions a new .venv gets: pinned, oldest (those of Orange's installers) or newest.
PACKAGES ?= pinned
PINS_pinned := -c constraints.txt
PINS_oldest := -c tools/installer-constraints.txt
TOUR := orangecontrib/reglab/tutorials/01-tour.ows
HELP := orangecontrib/reglab/help/index.html
OUT ?= out/tour
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup $(COVERAGE) --cov-report=

# WebEngine, which shows reports and F1 pages, will not start in its sandbox as root.
ifeq ($(shell id -u),0)
export QTWEBENGINE_DISABLE_SANDBOX := 1
endif
# pip compiles no bytecode here, which saves half its time. Python then keeps what it imports.
unexport PYTHONDONTWRITEBYTECODE
HAS_DISPLAY := $(or $(DISPLAY),$(WAYLAND_DISPLAY),$(filter Darwin,$(shell uname)),$(filter Windows_NT,$(OS)))

.PHONY: run test test-quick test-slow test-qt5 setup dist check-install check-windows screenshots bench survey

run: setup  ## Open the tour on the canvas or, with no display, render it to $(OUT)
ifeq ($(HAS_DISPLAY),)
	@echo "There is no display, so the tour is rendered to a folder."
	$(BIN)/reglab run $(TOUR) --out $(OUT)
else
	@sh tools/system_libraries.sh window
	$(BIN)/python -m Orange.canvas --no-welcome $(TOUR)
endif

test: setup  ## Lint, check types and run all but the slow tests, with no display
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# The loops compile on a second core meanwhile, which spares each test process that work.
	$(BIN)/python -m orangecontrib.reglab.compute.runtime.warm_up & $(BIN)/mypy; status=$$?; wait; exit $$status
	$(PYTEST) -m "not slow"

test-quick: setup  ## The same tests with no lint or types, which depend on the packages' versions
	$(PYTEST) -m "not slow" -k "$(ONLY)"

test-slow: setup  ## Long simulations, the wheel, every tutorial, the cluster and long sweeps of the widgets, or those that match ONLY
	$(PYTEST) -m slow -k "$(ONLY)"

test-qt5: setup $(VENV)/qt5  ## The widget tests under PyQt5, or those that match ONLY
	PYTHONPATH=$(CURDIR)/$(VENV)/qt5 QT_API=pyqt5 PYQTGRAPH_QT_LIB=PyQt5 $(PYTEST) tests/widgets -k "$(ONLY)"

dist: $(VENV)/installed  ## Build the last commit's wheel into dist
	$(BIN)/python -m tools.distribution --tag "$(TAG)"

check-install: setup  ## Install, upgrade and remove as users do, also beside other add-ons
	$(BIN)/python -m tools.check_install

check-windows: setup  ## Under Wine: the canvas, the tutorials and the quick tests, or just some PARTS
	@sh tools/system_libraries.sh wine
	$(BIN)/python -m pip install --quiet -c constraints.txt uv
	$(BIN)/python -m tools.check_windows $(PARTS) --only "$(ONLY)"

screenshots: setup  ## Redraw docs/images from the real canvas; needs xvfb-run
	@sh tools/system_libraries.sh window
	xvfb-run -a -s "-screen 0 1366x768x24" $(BIN)/python -m tools.screenshots $(TUTORIALS)

bench: setup  ## Time against R in one run; needs Rscript
	$(BIN)/python -m pip install --quiet -c constraints.txt scikit-misc interpret-core prophet statsforecast
	$(BIN)/python -m benchmarks $(BENCH)

survey: setup  ## Look for faults on public tables drawn at random; needs Rscript
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m survey $(SURVEY)

setup: $(HELP)
	@sh tools/system_libraries.sh

$(VENV)/installed: orangecontrib/reglab/__init__.py pyproject.toml setup.py constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed: make PYTHON=python3.11')"
	@PYTHON=$(PYTHON) sh tools/system_libraries.sh venv
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile $(PINS_$(PACKAGES)) -e ".[gui,dask,dev]"
	@touch $@

$(VENV)/qt5: $(VENV)/installed
	$(BIN)/python -m pip install --quiet -c constraints.txt --no-compile --upgrade --target $@ PyQt5

$(HELP): $(VENV)/installed tools/build_help.py tools/api_reference.py $(wildcard docs/*.* docs/*/*)
	$(BIN)/python tools/build_help.py
