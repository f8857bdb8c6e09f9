# Each target sets up what it needs. PYTHON=/path/to/python chooses the interpreter of a new environment.

BIN := .venv/bin
INPUTS := pyproject.toml constraints.txt
export PATH := $(PATH):$(CURDIR)/.tools/bin

.PHONY: help demo test test-fix lint surface bench lock
.NOTPARALLEL:

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1|/p' Makefile | awk -F'|' '{ printf "%-15s %s\n", $$1, $$2 }'

demo: .venv/.has-base ## Replay a bundled week through the five products
	@$(BIN)/coulisse demo $(ARGS)

test: .venv/.has-dev ## Run every test but those that need QuickFIX
	@scripts/system-program nats-server
	@scripts/system-program chromium || echo "So the console's browser tests will fail." >&2
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

test-fix: .venv/.has-dev .venv/.has-fix ## Compile QuickFIX (about 4 minutes, once), and run the tests that need it
	@scripts/system-program nats-server
	$(BIN)/python -m pytest -n auto --maxprocesses 8 -m fix $(ARGS)

lint: .venv/.has-dev ## Check the style, the types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

surface: .venv/.has-dev ## Record additions to the public surface, and rewrite the generated pages
	PYTHONPATH=tests $(BIN)/python -m support.surface $(ARGS)
	$(BIN)/python scripts/hook_reference.py > docs/hooks.md

bench: .venv-bench/.has-bench ## Run the benchmarks, in an environment of their own on Python 3.12 or later
	@scripts/system-program nats-server
	.venv-bench/bin/python -m benchmarks $(ARGS)

lock: .venv/.has-lock ## Bring constraints.txt in line with pyproject.toml; ARGS=--upgrade moves every pin
	$(BIN)/uv pip compile pyproject.toml --extra dev --extra fix --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		--quiet --output-file constraints.txt $(ARGS)

.venv/.has-base: $(INPUTS)
	@scripts/environment .venv 3.11 --constraint constraints.txt --editable .
	@touch $@

.venv/.has-dev: $(INPUTS)
	@scripts/environment .venv 3.11 --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.has-base

# Without optimisation it compiles in a third of the time, and the tests do not need its speed.
.venv/.has-fix: $(INPUTS)
	@CFLAGS="-O0 -g0" CXXFLAGS="-O0 -g0" scripts/environment .venv 3.11 --constraint constraints.txt --editable '.[fix]'
	@touch $@

# Not constrained, so that a lock file which no longer resolves can be mended.
.venv/.has-lock:
	@scripts/environment .venv 3.11 uv
	@touch $@

# Not constrained either: the lock file leaves out NautilusTrader, which must not hold back our pins.
.venv-bench/.has-bench: pyproject.toml
	@scripts/environment .venv-bench 3.12 --editable '.[bench]'
	@touch $@
