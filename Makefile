PYTHON ?= python3
BIN := .venv/bin
STUBS := micropython-rp2-rpi-pico2-w-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2

.PHONY: demo test test-windows quick quick-tests docs lint rigs emulator npm-packages packages

demo: .venv/installed
	$(BIN)/myochaos demo

# The linters run while the emulator and the system's packages are installed.
test: .venv/installed-dev .cache/stubs/installed
	$(MAKE) --jobs 2 --output-sync rigs lint docs
	$(BIN)/python -m compileall -q host shared
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_OPTIONS)

test-windows: .venv/installed-dev emulator
	$(BIN)/python tools/windows.py $(PYTEST_OPTIONS)

# The linters take one core while the tests take another.
quick: .venv/installed-dev .cache/stubs/installed
	$(MAKE) --jobs 2 --output-sync lint quick-tests

quick-tests: .venv/installed-dev
	MYOCHAOS_THREADS=1 $(BIN)/pytest tests -m "not slow" --ignore tests/features/test_peers.py --quiet $(PYTEST_OPTIONS)

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --quiet

lint: .venv/installed-dev .cache/stubs/installed npm-packages
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cd hil/pico && node_modules/.bin/biome check --error-on-warnings
	PYTHONPATH=. $(BIN)/lint-imports --no-cache
	$(BIN)/pyright
	$(BIN)/pyright --project firmware

# One after the other, as both may need the system's package manager.
rigs: emulator
	$(MAKE) packages

emulator: npm-packages
	$(BIN)/python tools/pico_image.py

npm-packages: .venv/installed-dev
	$(BIN)/python tools/pico_image.py --npm-only

packages: .venv/installed-dev
	$(BIN)/python tools/system_packages.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

# Apart from the environment, where they would hide CPython's own modules from pyright.
.cache/stubs/installed: Makefile | $(BIN)/python
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target .cache/stubs $(STUBS)
	touch $@
