# Every target sets up .venv when it needs to.
PYTHON ?= python3
VENV ?= .venv
PINS ?= constraints.txt
BIN := $(VENV)/bin
READY := $(VENV)/.installed
GATES := accuracy accuracy-censored accuracy-mixture

.PHONY: install reproduce-tables test test-lowest lint check-accuracy ratchet-accuracy update-accuracy bench

# REPS=N: replications, in place of the papers' counts. OUT=DIR: where to write, results/ by default.
# DATA=DIR: the folder that holds Tarsitano's two data sets.
reproduce-tables: $(READY)
	$(BIN)/gldbench reproduce $(if $(REPS),--replications $(REPS)) $(if $(OUT),--out "$(OUT)") $(if $(DATA),--data "$(DATA)")

install: $(READY)

$(READY): pyproject.toml $(PINS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint $(PINS) --editable ".[dev]"
	touch $@

test: $(READY)
	$(BIN)/pytest --quiet --numprocesses 2 --dist loadfile

# The tests, with every dependency at the lower bound that pyproject.toml declares.
test-lowest: build/lowest.txt
	$(MAKE) test VENV=.venv-lowest PINS=build/lowest.txt

build/lowest.txt: pyproject.toml
	mkdir -p build
	sed -nE '/^requires/d; s/.*"([a-z0-9._-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' $< > $@

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The ratchet takes in what is new or better, and no loss. An update accepts any change.
check-accuracy ratchet-accuracy update-accuracy: $(READY)
	status=0; for gate in $(GATES); do \
	  $(BIN)/gldbench check experiments/$$gate.yaml --baseline results/$$gate-baseline.parquet \
	    $(if $(findstring check,$@),,--$(subst -accuracy,,$@)) || status=1; \
	done; exit $$status

bench: $(READY)
	$(BIN)/python -m benchmarks.speed
