# Each target sets up its own environment, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A strict editable install links the files one by one, so a new or removed file needs a new one.
FILES := $(shell find app abm aggregate calibration data scenarios -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALLED = $(VENV)/installed-$(1)-$(FILES)
EXTRAS_app := [app]
EXTRAS_dev := [dev]
EXTRAS_benchmarks := [app,benchmarks]

.PHONY: run app test test-long intervals lint benchmark pictures

run: $(call INSTALLED,run)
	$(BIN)/hiv2sim run $(ARGS)

app: $(call INSTALLED,app)
	$(BIN)/hiv2sim app $(ARGS)

test: $(call INSTALLED,dev)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-long: $(call INSTALLED,dev)
	$(BIN)/pytest -m long --capture no $(ARGS)

intervals: $(call INSTALLED,run)
	$(BIN)/python benchmarks/intervals.py $(ARGS)

lint: $(call INSTALLED,dev)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p hiv2sim
	$(BIN)/lint-imports

benchmark: $(call INSTALLED,benchmarks)
	$(BIN)/python benchmarks/$(or $(NAME),engines).py $(ARGS)

pictures: $(call INSTALLED,dev)
	$(BIN)/python benchmarks/app.py --picture docs/app.png
	$(BIN)/python docs/run_tutorial.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "hiv2sim needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(call INSTALLED,%): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(EXTRAS_$*)' --config-settings editable_mode=strict
	@rm -f $(VENV)/installed-$*-*
	@touch $@
