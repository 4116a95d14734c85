# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo quick test lint bench paper studies presets rates signoff clean

demo: .venv/.base
	$(BIN)/dlscl verify paper-l4

quick: lint
	$(BIN)/pytest --quick --numprocesses auto --dist loadfile

test: lint .venv/.test
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/.quick
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python -m scripts.benchmarks.speed
	$(BIN)/python -m scripts.benchmarks.c_model
	$(BIN)/python -m scripts.benchmarks.scaling

paper: .venv/.test
	$(BIN)/python -m scripts.studies.paper
	$(BIN)/python -m scripts.studies.outside_curves

studies: .venv/.test
	$(BIN)/python -m scripts.studies.presets
	$(BIN)/python -m scripts.studies.past_the_paper
	$(BIN)/python -m scripts.studies.pac
	$(BIN)/python -m scripts.studies.control_channels
	$(BIN)/python -m scripts.studies.guard
	$(BIN)/python -m scripts.studies.nr_plus
	$(BIN)/python -m scripts.studies.scaling

presets: .venv/.test
	$(BIN)/python -m scripts.signoff.presets
	$(BIN)/python -m scripts.studies.unrolled
	$(BIN)/python -m scripts.studies.area check
	$(BIN)/python -m scripts.signoff.encoders
	$(BIN)/python -m scripts.benchmarks.slot

rates: .venv/.test
	$(BIN)/python -m scripts.signoff.presets --only rates
	$(BIN)/python -m scripts.signoff.presets --only publish

signoff: .venv/.test
	$(BIN)/python -m scripts.signoff

clean:
	find build -mindepth 1 -maxdepth 1 ! -name README.md -exec rm -rf {} +

.venv/.base: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/.quick .venv/.test .venv/.bench: .venv/.%: .venv/.base
	$(PIP) --editable ".[$*]"
	touch $@
