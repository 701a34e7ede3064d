# The first of these that is supported makes .venv. `make run PYTHON=PATH` names another.
PYTHON ?= python3 python3.14 python3.13 python3.12 python3.11 python \
	$$HOME/.local/bin/python3.* $${PYENV_ROOT:-$$HOME/.pyenv}/versions/3.*/bin/python3
BIN := .venv/bin

# As `requires-python` in pyproject.toml.
SUPPORTED := Python 3.11 or later
IS_SUPPORTED := -c 'import sys; sys.exit(sys.version_info < (3, 11))'

.PHONY: run test test-slow lint

run: .venv/installed
	$(BIN)/python -m formulation.run data/example1.dat

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@advice='Install $(SUPPORTED), or name one, as in `make run PYTHON=/opt/bin/python3.13`.'; \
	for python in $(PYTHON); do \
		"$$python" $(IS_SUPPORTED) >/dev/null 2>&1 || continue; \
		"$$python" -c 'import ensurepip' 2>/dev/null && exec "$$python" -m venv .venv; \
		advice="Install the venv module of $$python. Debian and Ubuntu call it python3-venv."; \
	done; \
	echo "$$advice" >&2; exit 1

.venv/installed: pyproject.toml | $(BIN)/pip
	@$(BIN)/python $(IS_SUPPORTED) 2>/dev/null || \
		{ echo '.venv does not have $(SUPPORTED). Remove that folder, and try again.' >&2; exit 1; }
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
