# Every target sets up what it needs in .venv. Only Python 3.11+ and make are assumed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reference translations lock

demo: .venv/product
	$(BIN)/edo demo

# One worker more than there are cores, because many tests wait for a server.
test: .venv/development
	$(BIN)/pytest -n $$(($$(nproc) + 1)) --dist loadgroup $(ARGS)

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages of the manual that are written from the code.
reference: .venv/development
	$(BIN)/python -m tools.reference

# Adds new sentences to gateway/locale/ru/, and drops those that are gone.
translations: .venv/development
	$(BIN)/python -m tools.translations

# Pins the newest versions that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@ .venv/product
