PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PROTOC = $(BIN)/python -m grpc_tools.protoc -I proto --python_out=$(1) --pyi_out=$(1) myoline/wire/messages.proto

.PHONY: run test lint proto bench

run: $(VENV)/.run ## Start the platform on the simulated driver
	$(BIN)/myoline up $(ARGS)

test: $(VENV)/.dev ## Run the tests
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.dev ## Check style, types, imports and the generated code
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	mkdir -p build/proto
	$(call PROTOC,build/proto)
	for file in messages_pb2.py messages_pb2.pyi; do diff build/proto/myoline/wire/$$file shared/myoline/wire || exit 1; done

proto: $(VENV)/.dev ## Regenerate the protobuf code
	$(call PROTOC,shared)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run
