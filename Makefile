# Each target makes the Python environment that it needs. `make help` lists them.
PYTHON ?= python3
VENV ?= .venv
UV_DIRECTORY := .uv
LOCAL_UV := $(UV_DIRECTORY)/bin/uv
UV ?= $(LOCAL_UV)
SIM ?= verilator
HEADLINE := --target minphase1 --iti 0.1 --trellis 4,2,2

BIN := $(VENV)/bin
RUN := PATH="$(abspath $(BIN)):$$PATH"
# Each worker starts on its own stretch of the files, so few build the same fixture or kernel.
PYTEST := pytest -q -n auto --dist worksteal
CHECK := $(RUN) python -m signoff

.NOTPARALLEL:
.PHONY: help test test-all test-clang lint sim sim-all wordlength synth bench formal mutate soak netlist coverage reference lock clean

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 13

# Any Python 3 can install uv. It runs outside the checkout, where pyenv would otherwise obey
# .python-version and stop if it lacks that release.
$(LOCAL_UV):
	@echo "Installing uv in $(UV_DIRECTORY)."
	@cd / && $(PYTHON) -m venv "$(CURDIR)/$(UV_DIRECTORY)"
	@$(UV_DIRECTORY)/bin/python -m pip install --quiet --disable-pip-version-check 'uv>=0.14'

# One stamp for each extra of pyproject.toml. uv finds the Python of .python-version, or downloads it.
$(VENV)/%.installed: pyproject.toml uv.lock .python-version | $(filter $(LOCAL_UV),$(UV))
	@echo "Installing rsse[$*] and its locked libraries in $(VENV), once."
	@UV_PROJECT_ENVIRONMENT=$(VENV) $(UV) sync --quiet --locked --inexact --extra $*
	@touch $@
.PRECIOUS: $(VENV)/%.installed

sim: $(VENV)/sim.installed ## cocotb: the Verilog equals the golden model (SIM=icarus for Icarus)
	$(RUN) rsse sim --suite regression --simulator $(SIM)

sim-all: $(VENV)/sim.installed ## the same on all 69 trellises of 2 to 5 taps
	$(RUN) rsse sim --suite all --simulator $(SIM)

test: $(VENV)/test.installed ## pytest
	@echo "Running the tests. The first run compiles kernels and Verilog: about 4 minutes on 2 cores."
	$(RUN) $(PYTEST) -m 'not slow and not thorough' --quick-compiles

test-all: $(VENV)/all.installed ## pytest with the thorough and slow tests too (needs the tools that .ci/run installs)
	$(RUN) $(PYTEST)

test-clang: $(VENV)/test.installed ## the kernels, the rtl engine and a bench, built by Clang
	$(RUN) CXX=clang++ pytest -q -n auto tests/test_platforms.py::test_clang_builds_a_bench_with_the_precompiled_header \
		tests/engines/test_rtl.py tests/kernel/test_boundary.py tests/kernel/test_lanes.py \
		tests/kernel/test_sova.py::test_unusual_designs tests/kernel/test_forward_backward.py::test_a_long_frame_equals_the_reference_however_it_arrives

lint: $(VENV)/test.installed ## ruff, mypy, and Verilator's and slang's lint
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy --num-workers auto
	$(CHECK) lint

wordlength: $(VENV)/test.installed ## word-length study of the headline design, in build/wordlength
	$(RUN) rsse wordlength $(HEADLINE) --max-loss 0.05 --out build/wordlength -o build/wordlength/design.toml

synth: $(VENV)/synth.installed ## area and clock of the headline design
	$(RUN) rsse synth $(HEADLINE)

bench: $(VENV)/test.installed ## speed beside GNU Radio (needs Debian's gnuradio)
	$(RUN) python benchmarks/speed.py

formal: $(VENV)/formal.installed ## proofs
	$(CHECK) formal $(ARGS)

mutate: $(VENV)/test.installed ## inject faults into the Verilog and the model (needs iverilog)
	$(CHECK) mutate $(ARGS)

soak: $(VENV)/test.installed ## 1e8 symbols and 200 random designs through the Verilog
	$(CHECK) soak $(ARGS)

netlist: $(VENV)/synth.installed ## the detector test on a synthesised netlist
	$(CHECK) netlist $(ARGS)

coverage: $(VENV)/test.installed ## line, toggle and functional coverage
	$(CHECK) coverage $(ARGS)

reference: $(VENV)/test.installed ## write docs/reference.md from the docstrings
	$(RUN) python docs/reference.py

lock: | $(filter $(LOCAL_UV),$(UV)) ## move uv.lock to each library's latest release
	$(UV) lock --upgrade

clean: ## remove the environment and all outputs
	rm -rf $(VENV) $(UV_DIRECTORY) build dist
