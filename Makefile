# Each target sets up what it needs, in .venv. It takes Python 3.11 or later: make run PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-image lint bench bench-analysis bench-designs bench-load bench-pages bench-related bench-specs bench-typing pictures lock grid

run:
	$(PYTHON) start.py $(ARGS)

test:
	$(PYTHON) start.py test $(ARGS)

test-image: .venv/installed-dev
	$(BIN)/pytest tests/image $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/hadolint Dockerfile

bench: .venv/installed .venv-peer/installed
	$(BIN)/python -m benchmarks.search --peer .venv-peer/bin/python $(ARGS)

bench-analysis: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.analysis $(ARGS)

bench-specs: .venv/installed
	$(BIN)/python -m benchmarks.specs $(ARGS)

bench-related: .venv/installed
	$(BIN)/python -m benchmarks.related $(ARGS)

bench-designs: .venv/installed
	$(BIN)/python -m benchmarks.designs $(ARGS)

bench-load: .venv/installed-dev
	$(if $(ARGS),,$(BIN)/python -m benchmarks.memory)
	$(BIN)/python -m benchmarks.load $(ARGS)

bench-pages: .venv/installed-dev
	$(BIN)/python -m benchmarks.pages
	$(BIN)/python -m benchmarks.looks $(ARGS)

bench-typing: .venv/installed-dev
	$(BIN)/python -m benchmarks.typists

# Plays the tutorial in Chromium, and writes docs/pictures/.
pictures: .venv/installed-dev
	$(BIN)/python -m benchmarks.pictures

# The copy of AG Grid in the package. Only this target needs Node.js.
GRID := mixdesign/ui/live/web/vendor
grid:
	npm install --silent --no-save --no-package-lock --prefix deploy/grid ag-grid-community@36.3.0 esbuild@0.28.2
	deploy/grid/node_modules/.bin/esbuild deploy/grid/entry.js --bundle --minify --format=esm --outfile=$(GRID)/ag-grid.js
	cp deploy/grid/node_modules/ag-grid-community/LICENSE.txt $(GRID)/ag-grid.LICENSE.txt
	rm -r deploy/grid/node_modules

# The image's pinned versions. Run it with the image's Python version.
lock:
	$(PYTHON) -m venv --clear .venv-lock
	.venv-lock/bin/pip install --quiet '.[dask]'
	echo '# The versions in the Docker image, written by `make lock` from requirements.txt.' > deploy/constraints.txt
	.venv-lock/bin/pip list --format=freeze --exclude mixdesign --exclude pip --exclude setuptools >> deploy/constraints.txt
	rm -rf .venv-lock

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) start.py install

.venv/installed-dev: pyproject.toml requirements.txt
	$(PYTHON) start.py install dev

.venv-peer/installed: benchmarks/peer-requirements.txt
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet -r $<
	@touch $@
