PYTHON ?= python$(shell cat .python-version)
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test quick lint setup screenshots

run: setup
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" != Linux ]; then \
		$(BIN)/demviewer; \
	else \
		echo "There is no display, so the demo town runs without a window."; \
		$(BIN)/demviewer run --out demo-results && echo "The results are in $(CURDIR)/demo-results"; \
	fi

test: lint
	PYTHONDONTWRITEBYTECODE= xvfb-run -a -s "-screen 0 1920x1080x24" $(BIN)/pytest -q -n 2 --dist loadfile

quick: setup
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not gui and not slow"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

screenshots: setup
	xvfb-run -a -s "-screen 0 1920x1080x24" $(BIN)/python -m screenshots.make

setup: $(INSTALLED)
	@bash .ci/system-libraries

$(INSTALLED): pyproject.toml requirements.txt .python-version
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14) and "demviewer needs Python 3.14 or later. Name one, as in: make run PYTHON=python3.14")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || bash .ci/system-libraries python3-venv
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[cluster,dev]'
	@touch $@
